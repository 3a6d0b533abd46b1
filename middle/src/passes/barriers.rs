//! Puts a write barrier before each write that a rollback may have to undo. A write needs none if no
//! level can be open while it runs, if its object was made since the last point at which one could have
//! opened, or if the object has passed a barrier since then.
//!
//! Assumes a first-order program. No code may move afterwards.

use rustc_hash::FxHashSet;

use super::Context;
use crate::analysis::{Cfg, Extents, Liveness, live_across, may_suspend};
use crate::ir::{Control, Function, Inst, Op, Program, Terminator, Var};

pub fn run(program: &mut Program, context: &mut Context) {
    if !context.has_transactions {
        return;
    }
    let blocks = program.functions.iter().flat_map(|function| &function.blocks);
    let bodies = blocks.filter_map(|block| match block.terminator {
        Terminator::Control { op: Control::Attempt(body), .. } => Some(body),
        _ => None,
    });
    let in_a_level = Extents::new(program).within(bodies);
    let suspends = may_suspend(program);
    let may_open_a_level =
        |inst: &Inst| if let Op::Call(callee) = inst.op { suspends[callee] } else { inst.op.needs_frames() };

    for (id, function) in program.functions.iter_mut_enumerated() {
        let fresh = fresh_blocks(function, may_open_a_level);
        for block in &mut function.blocks {
            let mut logged: FxHashSet<&[Var]> = FxHashSet::default();
            let mut insts = Vec::with_capacity(block.insts.len());
            for inst in &block.insts {
                if may_open_a_level(inst) {
                    logged.clear();
                }
                if let Some((barrier, place)) = barrier_for(inst) {
                    let erasure = if !in_a_level[id] {
                        Some("no transaction can be open")
                    } else if fresh.contains(&place[0]) {
                        Some("what is written is newer than any open level")
                    } else {
                        (!logged.insert(place)).then_some("an earlier write has passed one")
                    };
                    context.remarks.barrier(inst.span, erasure);
                    insts.extend(erasure.is_none().then(|| Inst::new(&[], barrier, place, inst.span)));
                }
                insts.push(inst.clone());
            }
            block.insts = insts;
        }
    }
}

/// The barrier of a write, with its operands.
fn barrier_for(inst: &Inst) -> Option<(Op, &[Var])> {
    match inst.op {
        Op::SetField { variant, .. } => Some((Op::Barrier(variant), &inst.args[..1])),
        Op::ArraySet => Some((Op::ElementBarrier, &inst.args[..2])),
        _ => None,
    }
}

/// The objects and arrays that the function makes, and is done with before another level can open.
fn fresh_blocks(function: &Function, may_open_a_level: impl Fn(&Inst) -> bool) -> FxHashSet<Var> {
    let made = function.insts().filter(|inst| matches!(inst.op, Op::Make(_) | Op::ArrayFilled));
    let mut fresh: FxHashSet<Var> = made.map(|inst| inst.outs[0]).collect();
    let liveness = Liveness::new(function, &Cfg::new(function), |var| fresh.contains(&var));
    let crosses = live_across(function, &liveness, may_open_a_level);
    fresh.retain(|&var| !crosses[var]);
    fresh
}
