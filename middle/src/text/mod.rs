//! The textual form of the IR. It leaves out spans, blocks that cannot be reached, and table entries
//! that nothing mentions.
//!
//! ```text
//! stage counted
//! roots @main.0
//!
//! data $list.0 recursive = nil | cons(int, $list.0)
//! data $counter.1 = object counter(mut int)
//! signature s0 = (int) -> (int)
//! row r0 = (int, text)
//! global g0 = $list.0
//! static k0 = "hello"
//! static k1 = $list.0 cons(1, immediate nil)
//!
//! fn @head.1(&%0: $list.0) -> (int) {
//!   switch %0 [nil: b1, cons: b2]
//! b1:
//!   %1: int = const 0
//!   return %1
//! b2:
//!   %2: int = field cons[0] %0
//!   dup %2
//!   return %2
//! }
//! ```
//!
//! An instruction is its results, its operation and its operands, on one line. `&` marks a borrowed
//! parameter. A function's origin, unless it is reusable, `cold` and `framed` come before its brace. A variant
//! whose name does not identify it is followed by its number, as in `cons#1`.
//!
//! Text that is written by hand may have `//` comments, name its variables (`%rest`), and leave the
//! numbers off functions and data types (`@head`, `$list`). A variable is defined above its uses, and a
//! data type above the uses of its variants.

mod mentions;
mod parse;
mod print;
mod words;

use std::fmt::{self, Display};

pub use self::parse::{ParseError, parse};
use self::print::Printer;
use crate::ir::{FuncId, Function, Inst, Program, Terminator, Ty};

impl Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Printer::new(self).program(f)
    }
}

/// One function, after the table entries that it mentions.
pub fn function(program: &Program, id: FuncId) -> String {
    fmt::from_fn(|f| Printer::new(program).functions(f, &[id])).to_string()
}

pub fn function_name(program: &Program, id: FuncId) -> String {
    Printer::new(program).function_name(id).to_string()
}

pub fn instruction(program: &Program, function: &Function, inst: &Inst) -> String {
    fmt::from_fn(|f| Printer::new(program).instruction(f, function, inst)).to_string()
}

pub fn terminator(program: &Program, function: &Function, terminator: &Terminator) -> String {
    fmt::from_fn(|f| Printer::new(program).terminator(f, function, terminator)).to_string()
}

/// A list of types, in parentheses.
pub fn types(program: &Program, types: &[Ty]) -> String {
    Printer::new(program).types(types).to_string()
}
