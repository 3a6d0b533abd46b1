//! The `lingay-llvm` command.

mod cli;
mod commands;
mod failure;
mod interrupts;
mod library;
mod makefile;
mod output;
mod pipeline;
mod progress;
mod repl;
mod report;

use std::process::ExitCode;
use std::thread;

use crate::cli::Cli;

/// It replaces `malloc` too, in which LLVM would otherwise spend a sixth of its time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Every phase recurses on the nesting of the source. Only the pages that are touched take memory.
const STACK_BYTES: usize = 2 << 30;
const LEAST_STACK_BYTES: usize = 16 << 20;

fn main() -> ExitCode {
    let command = Cli::read();
    on_large_stack(|| commands::execute(&command))
}

/// Runs `work` on a thread with as large a stack as the system grants, up to [`STACK_BYTES`].
fn on_large_stack(work: impl Fn() -> ExitCode + Sync) -> ExitCode {
    thread::scope(|scope| {
        // Under a cap on address space, most of it must be left for the heap.
        let mut size = STACK_BYTES.min(address_space_limit() / 3);
        while size >= LEAST_STACK_BYTES {
            match thread::Builder::new().name("compiler".into()).stack_size(size).spawn_scoped(scope, &work) {
                Ok(worker) => return worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                Err(_) => size /= 2,
            }
        }
        work()
    })
}

fn address_space_limit() -> usize {
    let limit = rustix::process::getrlimit(rustix::process::Resource::As).current;
    limit.and_then(|bytes| usize::try_from(bytes).ok()).unwrap_or(usize::MAX)
}
