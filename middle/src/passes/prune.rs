//! Removes the blocks and functions that cannot be reached, and renumbers the rest.
//!
//! Assumes nothing. Leaves only reachable blocks, which every other pass assumes and keeps true.

use index_vec::{IndexVec, index_vec};

use super::Context;
use crate::analysis::{CallGraph, call_sites};
use crate::edit::compact;
use crate::ir::{Const, FuncId, Function, Op, Program, Terminator};

pub fn run(program: &mut Program, _: &mut Context) {
    program.functions.iter_mut().for_each(compact);
    let callees = program.functions.iter().map(|function| needed_by(function).collect()).collect();
    let reached = CallGraph { callees }.reachable(program.roots.iter().copied());

    let mut renumbered: IndexVec<FuncId, Option<FuncId>> = index_vec![None; reached.len()];
    for (id, function) in std::mem::take(&mut program.functions).into_iter_enumerated() {
        renumbered[id] = reached[id].then(|| program.functions.push(function));
    }
    let renumber = |id: &mut FuncId| *id = renumbered[*id].unwrap_or(*id);
    let closed_over = closure_functions(program, renumbered.len());
    program.roots.iter_mut().for_each(renumber);
    for block in program.functions.iter_mut().flat_map(|function| &mut function.blocks) {
        for inst in block.all_insts_mut() {
            match inst.op {
                Op::IsClosure(function) if !closed_over[function] => inst.become_constant(Const::bool(false)),
                Op::Capture { function, .. } if !closed_over[function] => inst.become_constant(Const::Hole),
                _ => inst.op.function_mut().into_iter().for_each(renumber),
            }
        }
        if let Terminator::Control { op, .. } = &mut block.terminator {
            op.callee_mut().into_iter().for_each(renumber);
        }
    }
}

/// The functions that this one calls or makes closures of, once for each place.
pub fn needed_by(function: &Function) -> impl Iterator<Item = FuncId> {
    call_sites(function).map(|site| site.callee).chain(closures_in(function))
}

fn closures_in(function: &Function) -> impl Iterator<Item = FuncId> {
    function.insts().filter_map(|inst| match inst.op {
        Op::Closure { function, .. } => Some(function),
        _ => None,
    })
}

/// Marks the functions, of the first `count`, of which the program makes closures.
pub fn closure_functions(program: &Program, count: usize) -> IndexVec<FuncId, bool> {
    let mut marked = index_vec![false; count];
    program.functions.iter().flat_map(closures_in).for_each(|function| marked[function] = true);
    marked
}
