//! Erases the bookkeeping of `force` where it can save nothing. Code that no thunk can run has no tokens
//! in effect; and if no object is made anywhere else, a `force` is a call and a `der` is free.
//!
//! Assumes a first-order program. Leaves dead code for `simplify`.

use index_vec::{IndexVec, index_vec};

use super::Context;
use crate::analysis::{Cfg, Extents};
use crate::ir::{BlockId, Const, FuncId, Function, Inst, Op, Program, Terminator};

pub fn run(program: &mut Program, context: &mut Context) {
    if !context.has_force {
        return;
    }
    let depths: IndexVec<FuncId, IndexVec<BlockId, u32>> =
        program.functions.iter().map(thunk_depths).collect();
    let under_thunk = run_by_thunks(program, &depths);
    let mut has_tokens = false;
    for (id, function) in program.functions.iter_mut_enumerated() {
        for (block, &(mut depth)) in function.blocks.iter_mut().zip(&depths[id]) {
            for inst in &mut block.insts {
                depth = depth_after(inst, depth);
                match inst.op {
                    Op::CurrentTokens if depth == 0 && !under_thunk[id] => inst.become_constant(Const::Hole),
                    Op::CurrentTokens => has_tokens = true,
                    _ => {}
                }
            }
        }
    }
    for block in program.functions.iter_mut().flat_map(|function| &mut function.blocks) {
        for inst in block.insts.iter_mut().filter(|inst| inst.op == Op::ForceEnd) {
            context.remarks.force(inst.span, has_tokens);
            if !has_tokens {
                inst.become_constant(Const::Hole);
            }
        }
        block.insts.retain(|inst| has_tokens || !matches!(inst.op, Op::ForceBegin | Op::Enrol | Op::Restore));
    }
}

fn depth_after(inst: &Inst, depth: u32) -> u32 {
    match inst.op {
        Op::ForceBegin => depth + 1,
        Op::ForceEnd => depth.saturating_sub(1),
        _ => depth,
    }
}

/// How many of the function's own thunks are running at the start of each block.
fn thunk_depths(function: &Function) -> IndexVec<BlockId, u32> {
    let mut depths = index_vec![0; function.blocks.len()];
    for id in Cfg::new(function).order {
        let block = &function.blocks[id];
        let at_end = block.insts.iter().fold(depths[id], |depth, inst| depth_after(inst, depth));
        block.terminator.successors().into_iter().for_each(|next| depths[next] = at_end.max(depths[next]));
    }
    depths
}

/// Marks the functions that may run inside a thunk.
fn run_by_thunks(
    program: &Program,
    depths: &IndexVec<FuncId, IndexVec<BlockId, u32>>,
) -> IndexVec<FuncId, bool> {
    let extents = Extents::new(program);
    let mut entered = Vec::new();
    for (function, depths) in program.functions.iter().zip(depths) {
        for (block, &(mut depth)) in function.blocks.iter().zip(depths) {
            for inst in block.all_insts() {
                depth = depth_after(inst, depth);
                entered.extend(extents.entered_by(&inst.op).filter(|_| depth > 0));
            }
            if let (Terminator::Control { op, .. }, 1..) = (&block.terminator, depth) {
                entered.push(extents.entered_by_control(op));
            }
        }
    }
    extents.within(entered)
}
