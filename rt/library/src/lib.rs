//! The routines behind the standard library's primitives. The evaluator and the runtime both call them, so
//! the two cannot disagree. They know nothing of how either represents a value.
#![no_std]

extern crate alloc;

pub mod files;
pub mod numbers;
mod reader;
pub mod system;
pub mod text;

/// An operand that a routine refuses, which is a run-time error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    OutOfBounds,
    OutOfMemory,
    InsideCharacter,
    NotCharacter,
    NotFinite,
    FileClosed,
    FileLeftBehind,
    UnorderedReferences,
}

impl Fault {
    pub const fn cause(self) -> &'static str {
        match self {
            Fault::OutOfBounds => "out of bounds",
            Fault::OutOfMemory => "out of memory",
            Fault::InsideCharacter => "inside a character",
            Fault::NotCharacter => "not a character",
            Fault::NotFinite => "not a finite number",
            Fault::FileClosed => "the file is closed",
            Fault::FileLeftBehind => "the file was opened before the checkpoint, and is not open now",
            Fault::UnorderedReferences => "references have no order",
        }
    }
}
