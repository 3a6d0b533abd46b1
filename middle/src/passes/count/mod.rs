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

use std::collections::{BTreeMap, BTreeSet};

use self::borrow::Ownership;
use super::Context;
use crate::analysis::{may_suspend, shared_types};
use crate::edit::{compact, split_edges};
use crate::ir::{Convention, FuncId, Inst, Op, Program, Stage, Terminator, Ty};

pub fn run(program: &mut Program, context: &mut Context) {
    for (suspends, function) in may_suspend(program).into_iter().zip(&mut program.functions) {
        function.convention = if suspends { Convention::Framed } else { Convention::Native };
        // A query borrows its cell, which someone must still own when it returns.
        for block in function.blocks.indices() {
            if let Terminator::Tail(Inst { op: Op::Query { .. }, .. }) = function.blocks[block].terminator {
                function.untail(block);
            }
        }
        split_edges(function);
        compact(function);
    }
    program.stage = Stage::Counted;
    // Which types are shared shows only in the counts, and what that teaches changes the counts.
    let uncounted = program.functions.clone();
    insert_counts(program, context, &[]);
    let last_readers = last_readers(program);
    if !last_readers.is_empty() {
        program.functions = uncounted;
        insert_counts(program, context, &last_readers);
    }
}

/// `owned` names parameters, by function and position, that must not be borrowed.
fn insert_counts(program: &mut Program, context: &Context, owned: &[(FuncId, usize)]) {
    let ownership = Ownership::infer(program, context, owned);
    for (id, function) in program.functions.iter_mut_enumerated() {
        insert::run(id, function, &ownership, &program.tables);
    }
}

/// The borrowed parameters of recursive functions, at types that are never shared, which every other caller
/// drops straight after the call. Such a function had better free the structure as it goes, in one visit.
fn last_readers(program: &Program) -> Vec<(FuncId, usize)> {
    let shared = shared_types(program);
    let mut is_dropped: BTreeMap<(FuncId, usize), bool> = BTreeMap::new();
    let mut calls_itself = BTreeSet::new();
    for (id, function) in program.functions.iter_enumerated() {
        for block in &function.blocks {
            for (index, inst) in block.all_insts().enumerate() {
                let Op::Call(callee) = inst.op else { continue };
                if callee == id {
                    calls_itself.insert(id);
                    continue;
                }
                let drops = || block.insts.iter().skip(index + 1).take_while(|next| next.op == Op::Drop);
                for (position, &arg) in inst.args.iter().enumerate() {
                    let is_unique = matches!(function.vars[arg], ty @ Ty::Data(_) if !shared.contains(&ty));
                    *is_dropped.entry((callee, position)).or_insert(true) &=
                        is_unique && drops().any(|drop| drop.args[0] == arg);
                }
            }
        }
    }
    is_dropped
        .into_iter()
        .filter(|&((callee, _), always)| always && calls_itself.contains(&callee))
        .map(|(param, _)| param)
        .collect()
}
