//! Precise reference counting, after Perceus (Reinking, Xie, de Moura and Leijen, PLDI 2021), with
//! borrowing. It also chooses each function's convention, since frames must own what they hold.
//!
//! A value that is read from an immutable block is on loan from it, and has no count while that block is
//! live. So whether a variable owns a count follows from which variables are live, and all paths into a
//! join agree. A block that dies hands its counts to the values read from it, in one `Open`.
//!
//! Assumes a first-order program with final layouts. Leaves it counted.

mod borrow;
mod insert;

use self::borrow::Ownership;
use super::Context;
use crate::analysis::may_suspend;
use crate::edit::{compact, split_edges};
use crate::ir::{Convention, Op, Program, Stage, Terminator};

pub fn run(program: &mut Program, context: &mut Context) {
    for (suspends, function) in may_suspend(program).into_iter().zip(&mut program.functions) {
        function.convention = if suspends { Convention::Framed } else { Convention::Native };
        // A query borrows its cell, which someone must still own when it returns.
        for block in function.blocks.indices() {
            if matches!(&function.blocks[block].terminator, Terminator::Tail(inst) if matches!(inst.op, Op::Query { .. }))
            {
                function.untail(block);
            }
        }
        split_edges(function);
        compact(function);
    }
    let ownership = Ownership::infer(program, context);
    for (id, function) in program.functions.iter_mut_enumerated() {
        insert::run(id, function, &ownership, &program.tables);
    }
    program.stage = Stage::Counted;
}
