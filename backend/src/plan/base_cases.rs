//! The base cases of a recursive function, which its recursive calls test for inline.
//!
//! In a tree recursion half of the calls reach a base case, and each would pay for a machine frame.

use lingay_middle::ir::{Arithmetic, BlockId, Inst, Op, Terminator, Ty};
use rustc_hash::FxHashSet;

use super::flow::Flow;

/// The most blocks on a path to a base case, and the most instructions in one of them.
const DEPTH_LIMIT: usize = 5;
const LENGTH_LIMIT: usize = 4;
/// The most blocks in all.
const BLOCK_LIMIT: usize = 8;

/// Which of the paths from a block return quickly.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Returning {
    All,
    Some,
    None,
}

/// Blocks at the head of the function that lead to a quick return. A path that leaves them has had no
/// effect, so it can start the function again.
pub fn base_cases(flow: &Flow) -> Option<FxHashSet<BlockId>> {
    let mut blocks = FxHashSet::default();
    let paths = explore(flow, BlockId::ENTRY, DEPTH_LIMIT, &mut blocks);
    (paths == Returning::Some && blocks.len() <= BLOCK_LIMIT).then_some(blocks)
}

fn explore(flow: &Flow, id: BlockId, depth: usize, blocks: &mut FxHashSet<BlockId>) -> Returning {
    let block = &flow.function.blocks[id];
    let insts: Vec<&Inst> =
        block.insts.iter().filter(|inst| !flow.vanishes_when_fast(inst)).take(LENGTH_LIMIT + 1).collect();
    let is_cheap = |inst: &&Inst| is_test(flow, inst) || matches!(inst.op, Op::Dup | Op::Drop | Op::Link);
    if depth == 0 || insts.len() > LENGTH_LIMIT || !insts.iter().all(is_cheap) {
        return Returning::None;
    }
    let successors = block.terminator.successors();
    let paths = match block.terminator {
        Terminator::Return(_) => Returning::All,
        Terminator::Jump(..) | Terminator::Switch { .. } if successors.len() <= 2 => {
            let onward = successors.into_iter().map(|next| match flow.cfg.is_back_edge(id, next) {
                true => Returning::None,
                false => explore(flow, next, depth - 1, blocks),
            });
            onward
                .reduce(|left, right| if left == right { left } else { Returning::Some })
                .unwrap_or(Returning::None)
        }
        _ => Returning::None,
    };
    let can_start_again = || insts.iter().all(|inst| is_test(flow, inst));
    if paths == Returning::None || paths == Returning::Some && !can_start_again() {
        return Returning::None;
    }
    blocks.insert(id);
    paths
}

/// Whether the instruction has no effect, and no exit to generic code.
fn is_test(flow: &Flow, inst: &Inst) -> bool {
    match inst.op {
        Op::Arithmetic(Arithmetic::Equal | Arithmetic::Less | Arithmetic::LessEqual) | Op::NoSlot => true,
        Op::Field { .. } => flow.function.vars[inst.outs[0]] != Ty::Int,
        _ => false,
    }
}
