//! Which code may be suspended, unwound or saved, and which variables are live while it is.

use index_vec::{IndexVec, index_vec};

use super::{CallGraph, Liveness};
use crate::ir::{Block, FuncId, Function, Inst, Op, Program, Terminator, Var};

/// Marks the functions that need explicit frames. An unknown call is taken to need them.
pub fn may_suspend(program: &Program) -> IndexVec<FuncId, bool> {
    let mut sources = Vec::new();
    for (id, function) in program.functions.iter_enumerated() {
        if function.insts().any(|inst| inst.op.needs_frames() || inst.op == Op::Apply) {
            sources.push(id);
        }
        for block in &function.blocks {
            if let Terminator::Control { op, .. } = &block.terminator {
                sources.push(id);
                sources.extend(op.callee().map(|(callee, _)| callee));
            }
        }
    }
    CallGraph::new(program).reversed().reachable(sources)
}

/// Marks the functions that may end by resuming a continuation, perhaps after other tail calls. A loop of traps
/// takes no space only if none of them waits for its last call.
pub fn may_end_by_resuming(program: &Program, tail_calls: &CallGraph) -> IndexVec<FuncId, bool> {
    let resumes =
        |block: &Block| matches!(block.terminator, Terminator::Tail(Inst { op: Op::Resume(_), .. }));
    let resumers = program.functions.indices().filter(|&id| program.functions[id].blocks.iter().any(resumes));
    tail_calls.reversed().reachable(resumers)
}

/// Marks the variables that are live across a [`Terminator::Control`], or across an instruction for which
/// `is_barrier` holds.
pub fn live_across(
    function: &Function,
    liveness: &Liveness,
    is_barrier: impl Fn(&Inst) -> bool,
) -> IndexVec<Var, bool> {
    let mut crosses = index_vec![false; function.vars.len()];
    for (id, block) in function.blocks.iter_enumerated() {
        // Holds only what is not marked yet, so that many barriers in one block cost no more than one.
        let mut live = liveness.live_out(function, id);
        if let Terminator::Control { .. } = block.terminator {
            std::mem::take(&mut live).into_iter().for_each(|var| crosses[var] = true);
        }
        live.extend(block.terminator.args());
        for inst in block.insts.iter().rev() {
            inst.outs.iter().for_each(|out| _ = live.remove(out));
            if is_barrier(inst) {
                std::mem::take(&mut live).into_iter().for_each(|var| crosses[var] = true);
            }
            live.extend(&inst.args);
        }
    }
    crosses
}
