//! How a run ends.

use std::ops::AddAssign;
use std::{fmt, io};

use lingay_frontend::source::Span;

#[derive(Debug)]
pub struct Outcome {
    /// The exit status, or why the program did not reach its end.
    pub result: Result<u8, Stop>,
    /// Set if the run may have depended on something that the language leaves open, so that another
    /// correct implementation could differ. It errs towards being set.
    pub open_case: Option<OpenCase>,
    pub checkpoints: Checkpoints,
}

/// The checkpoints that a run [skipped](crate::Host::skips_checkpoints), and where they fell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Checkpoints {
    pub total: u64,
    pub in_catchcont: u64,
    pub in_force: u64,
    pub in_transaction: u64,
    /// The rollbacks to a level that was opened before a checkpoint.
    pub rollbacks_past: u64,
}

impl AddAssign for Checkpoints {
    fn add_assign(&mut self, other: Checkpoints) {
        self.total += other.total;
        self.in_catchcont += other.in_catchcont;
        self.in_force += other.in_force;
        self.in_transaction += other.in_transaction;
        self.rollbacks_past += other.rollbacks_past;
    }
}

#[derive(Debug)]
pub enum Stop {
    Error(RuntimeError),
    /// The program called `system::exit`. A whole run gives this as its status instead.
    Exit(u8),
    OutOfSteps,
    Interrupted,
    /// The host's output could not be written.
    Output(io::Error),
}

/// A run-time error (ruling 29).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RuntimeError {
    pub cause: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OpenCase {
    /// A `catchcont` variable was out of its continuation at a resumption (ruling 21).
    LeakedVariable,
    /// The method generator of an unsugared `extend` had an effect (ruling 24).
    GeneratorEffect,
    /// A continuation was copied while fields were passing through an inherited method (ruling 25).
    CopiedInheritedCall,
    OutOfMemory,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Stop::Error(error) => f.write_str(&error.cause),
            Stop::Exit(status) => write!(f, "exit with status {status}"),
            Stop::OutOfSteps => f.write_str("out of steps"),
            Stop::Interrupted => f.write_str("interrupted"),
            Stop::Output(error) => write!(f, "cannot write the output: {error}"),
        }
    }
}

impl std::error::Error for Stop {}
