//! The reference evaluator of the typed core.
//!
//! It is the oracle that compiled code is tested against, so it follows the definition and has no
//! optimiser. `lower` resolves names and labels to positions, `machine` runs the result with an
//! explicit continuation, and `store` holds the values. Nothing recurses on the depth of a program's
//! calls or data.

mod code;
mod equal;
mod lower;
mod machine;
mod order;
mod outcome;
mod show;
mod store;
#[cfg(test)]
mod tests;
mod value;

use std::io::{Read, Write};
use std::sync::atomic::AtomicBool;

use lingay_frontend::core::{Item, Program, VarId};
use lingay_frontend::types::{TypeId, Types};

use crate::code::Code;
use crate::lower::Lowering;
use crate::machine::Machine;
pub use crate::outcome::{Checkpoints, OpenCase, Outcome, RuntimeError, Stop};
use crate::store::Store;

/// What a running program sees of the world, and what may cut it short.
pub struct Host<'a> {
    /// The program's arguments, without its own name.
    pub args: &'a [String],
    /// Without this, standard input is empty.
    pub stdin: Option<&'a mut dyn Read>,
    pub stdout: &'a mut dyn Write,
    pub stderr: &'a mut dyn Write,
    /// How many more steps the machine may take. It counts down.
    pub step_budget: Option<u64>,
    /// The run stops soon after this is set.
    pub interrupt: Option<&'a AtomicBool>,
    /// Whether a checkpoint, which is otherwise an error, writes nothing and goes on as if resumed.
    pub skips_checkpoints: bool,
}

impl<'a> Host<'a> {
    /// A host that lets the program run for as long as it likes.
    pub fn new(args: &'a [String], stdout: &'a mut dyn Write, stderr: &'a mut dyn Write) -> Host<'a> {
        Host {
            args,
            stdin: None,
            stdout,
            stderr,
            step_budget: None,
            interrupt: None,
            skips_checkpoints: false,
        }
    }
}

/// Runs a whole program. Its output has been flushed when this returns.
pub fn run(
    program: &mut Program,
    args: &[String],
    stdout: &mut dyn Write,
    stderr: &mut dyn Write,
) -> Outcome {
    run_on(program, &mut Host::new(args, stdout, stderr))
}

/// As [`run`], within the host's limits.
pub fn run_on(program: &mut Program, host: &mut Host<'_>) -> Outcome {
    let mut evaluator = Evaluator::default();
    let result = match evaluator.run_items(&mut program.types, &program.items, host) {
        Ok(()) => Ok(0),
        Err(Stop::Exit(status)) => Ok(status),
        Err(stop) => Err(stop),
    };
    Outcome { result, open_case: evaluator.store.open_case, checkpoints: evaluator.store.checkpoints }
}

/// The top-level values and the heap of a program that arrives a few items at a time.
#[derive(Default)]
pub struct Evaluator {
    code: Code,
    store: Store,
}

impl Evaluator {
    /// Runs further items. If they do not all finish, the heap and the earlier values are left as
    /// they were.
    pub fn extend(&mut self, types: &mut Types, items: &[Item], host: &mut Host<'_>) -> Result<(), Stop> {
        self.store.begin_attempt();
        let result = self.run_items(types, items, host);
        match result {
            Ok(()) => self.store.keep_attempt(),
            Err(_) => self.store.undo_attempt(),
        }
        result
    }

    /// The value of a top-level variable of ground type, as ruling 28 prints it.
    pub fn show(&self, types: &mut Types, var: VarId, ty: TypeId) -> String {
        show::show(&self.store.heap, types, self.store.global(var), ty)
    }

    fn run_items(&mut self, types: &mut Types, items: &[Item], host: &mut Host<'_>) -> Result<(), Stop> {
        let mut lowering = Lowering::new(&mut self.code, types);
        let entries: Vec<_> = items.iter().map(|item| lowering.item(item)).collect();
        let mut machine = Machine::new(&self.code, types, &mut self.store, host);
        let result = entries.into_iter().try_for_each(|entry| machine.run(entry));
        let flushed = host.stdout.flush();
        result.and(flushed.map_err(Stop::Output))
    }
}
