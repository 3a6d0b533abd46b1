//! An executable's `main`: its arguments, its statistics and its exit status.

use core::ffi::{CStr, c_char, c_int};
use core::mem::MaybeUninit;

use lingay_abi::program::{Entry, Program, feature};
use lingay_abi::{WORD_BYTES, Word};
use lingay_library::system::write_all;

use super::settings::Settings;
use crate::failure::{Cause, Failure, Fallible};
use crate::instance::Instance;
use crate::integer::natural;
use crate::support::handle::Handle;
use crate::text::format::Digits;

const RUN_TIME_ERROR_STATUS: c_int = 70;

/// The command line, without the name of the program.
#[derive(Clone, Copy, Default)]
pub struct Arguments(&'static [*const c_char]);

impl Arguments {
    pub fn new(count: c_int, vector: *const *const c_char) -> Arguments {
        let all = Handle::at(vector.cast_mut()).view(count as usize);
        Arguments(all.get(1..).unwrap_or_default())
    }

    pub fn count(self) -> usize {
        self.0.len()
    }

    /// Counts from 1.
    pub fn get(self, number: Word) -> Fallible<&'static [u8]> {
        let argument = natural(number).and_then(|number| self.0.get(number.checked_sub(1)?));
        // SAFETY: each argument is a C string that lasts as long as the process.
        Ok(unsafe { CStr::from_ptr(*argument.ok_or(Cause::OutOfBounds)?) }.to_bytes())
    }
}

pub fn main(
    memory: Handle<MaybeUninit<Instance>>,
    program: &'static Program,
    entry: Entry,
    arguments: Arguments,
) -> c_int {
    let settings = Settings::from_environment();
    let mut instance = Instance::create(memory, program, settings.unwrap_or(Settings::DEFAULT));
    instance.arguments = arguments;
    let ran =
        settings.and_then(|_| instance.open()).and_then(|()| instance.enter(entry, core::ptr::null_mut()));
    let flushed = instance.output.flush();
    let status = match ran.and(flushed).and_then(|()| report_statistics(instance)) {
        Err(Failure { cause: Cause::Exit(status), .. }) => status.into(),
        Err(failure) if failure.cause != Cause::ClosedPipe => {
            report(b"error: ");
            instance.describe(failure, report);
            report(b"\n");
            if ran.is_err() {
                instance.describe_backtrace(failure, report);
            }
            RUN_TIME_ERROR_STATUS
        }
        _ => 0,
    };
    instance.close();
    status
}

/// If standard error cannot be written, there is nowhere left to say so.
fn report(bytes: &[u8]) {
    _ = write_all(libc::STDERR_FILENO, bytes);
}

pub fn report_statistics(mut instance: Handle<Instance>) -> Fallible {
    if !instance.settings.stats {
        return Ok(());
    }
    let live = instance.count_leaks()?;
    let if_counting = |number: usize| instance.has(feature::COUNTING).then_some(number);
    let lines = [
        ("allocations: ", if_counting(instance.heap.pools.allocations)),
        ("live: ", Some(live)),
        ("peak_bytes: ", if_counting(instance.heap.pools.peak_words * WORD_BYTES)),
        ("segments: ", if_counting(instance.segments_made)),
        ("continuation_copies: ", Some(instance.continuation_copies)),
        ("logged_bytes: ", Some(instance.heap.logged_bytes())),
    ];
    for (label, number) in lines {
        if let Some(number) = number {
            [label.as_bytes(), &Digits::of(number as u64), b"\n"].into_iter().for_each(report);
        }
    }
    Ok(())
}
