//! The verifier. It never panics, takes near-linear time, and ignores blocks that cannot be reached.
//! It enforces the following.
//!
//! Tables:
//! - Every index is in range. Only an object has mutable fields.
//! - A static fits its type and names only earlier statics. A big integer is not a small one.
//! - The first root has no parameters or results.
//!
//! Structure:
//! - A variable is defined once, and its definition dominates its uses.
//! - Nothing jumps to the entry, and each target of a `Control` has no other predecessor.
//!
//! Types:
//! - Every operation and terminator has the operands and results that its comment gives.
//! - The cases of a switch are distinct, and its targets have no parameters.
//! - All closures of one function have the same number of captures.
//! - What an `Open` keeps was read from the fields that it names, and its spare is reused at its size.
//!
//! Stages:
//! - Closures occur only at [`Stage::HigherOrder`].
//! - Count operations, spares and borrowed parameters occur only at [`Stage::Counted`].
//!
//! Conventions, at [`Stage::Counted`]:
//! - A native function does not suspend and has no `Control`.
//! - Roots and the callees of a `Control` own their parameters.
//!
//! Ownership, at [`Stage::Counted`]:
//! - On every path each count and each spare is consumed exactly once, and paths agree where they join.
//!   A path that ends the program may leak; a `Rollback` may not.
//! - A value is used only while it, or something that it was read from, has a count. What is lent to a
//!   call stays alive through the call. Statics, globals and borrowed parameters are always alive.
//! - A value that was read from a mutable place gets its count before that place can be overwritten.
//! - Across a suspension, a function owns one count of each live variable, and nothing else.
//! - Constant words need no count, nor does the subject of a switch where it is known to be immediate.
//! - A jump consumes its arguments, except those for borrowed block parameters. Such a parameter is
//!   alive while its argument is; one that may stand for several values is taken on trust.

mod operations;
mod ownership;
mod structure;
mod tables;
mod terminators;

use std::fmt;

use self::operations::Typing;
use self::structure::Body;
use crate::ir::{BlockId, FuncId, Program, Stage};
use crate::text;

/// The first broken rule that the verifier found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// The function at fault, unless a table is.
    pub function: Option<FuncId>,
    /// The function, block and instruction, as they are printed.
    pub place: String,
    pub problem: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.place, self.problem)
    }
}

impl std::error::Error for Fault {}

pub fn verify(program: &Program) -> Result<(), Fault> {
    // Each step may index with whatever the earlier ones have checked.
    for (id, function) in program.functions.iter_enumerated() {
        structure::check_header(program, function)
            .map_err(|problem| Site::Header.fault(program, id, problem))?;
    }
    tables::check(program).map_err(|problem| Fault {
        function: None,
        place: "in the tables".into(),
        problem,
    })?;
    let mut typing = Typing::new(program);
    for (id, function) in program.functions.iter_enumerated() {
        let checked = Body::new(program, function).and_then(|body| {
            typing.check(&body)?;
            if program.stage == Stage::Counted { ownership::check(program, &body) } else { Ok(()) }
        });
        checked.map_err(|(site, problem)| site.fault(program, id, problem))?;
    }
    Ok(())
}

/// A result whose error says what is wrong, but not yet where.
type Checked<T = ()> = Result<T, String>;

/// A result whose error says where in a function it is.
type Located<T = ()> = Result<T, (Site, String)>;

#[derive(Clone, Copy)]
enum Site {
    Header,
    Block(BlockId),
    Inst(BlockId, usize),
    Terminator(BlockId),
}

impl Site {
    fn locate<T>(self, checked: Checked<T>) -> Located<T> {
        checked.map_err(|problem| (self, problem))
    }

    fn fault(self, program: &Program, id: FuncId, problem: String) -> Fault {
        let function = &program.functions[id];
        let within = match self {
            Site::Header => String::new(),
            Site::Block(block) => format!(", b{}", block.index()),
            Site::Inst(block, position) => {
                let inst = &function.blocks[block].insts[position];
                format!(", b{}, at `{}`", block.index(), text::instruction(program, function, inst))
            }
            Site::Terminator(block) => {
                let terminator = &function.blocks[block].terminator;
                format!(", b{}, at `{}`", block.index(), text::terminator(program, function, terminator))
            }
        };
        Fault {
            function: Some(id),
            place: format!("in {}{within}", text::function_name(program, id)),
            problem,
        }
    }
}

/// Returns the formatted problem unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($problem:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($problem)+));
        }
    }};
}
use ensure;
