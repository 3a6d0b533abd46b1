//! Splits a function at its suspensions. Each region becomes an LLVM function.

use index_vec::{IndexVec, index_vec};
use lingay_middle::ir::{BlockId, Terminator, Var};
use rustc_hash::FxHashSet;

use super::flow::{Flow, Point};

/// The most instructions that are copied into each region that reaches them.
const COPY_LIMIT: usize = 48;
/// The same for a loop, where a copy saves a jump and a frame's worth of moves on every turn.
const LOOP_COPY_LIMIT: usize = 160;

/// The code that runs from some starting points until it suspends or leaves.
pub struct Region {
    /// Where its straight-line stretches start. A definition comes before its uses.
    pub stretches: Vec<Point>,
    /// The variables that it sets.
    pub assigned: FxHashSet<Var>,
    size: usize,
}

impl Region {
    /// The region enters only those blocks for which `enters` holds.
    pub fn new(flow: &Flow, starts: &[Point], enters: impl Fn(BlockId) -> bool) -> Region {
        let mut seen: FxHashSet<Point> = starts.iter().copied().collect();
        let mut pending: Vec<Point> = seen.iter().copied().collect();
        let (mut assigned, mut size) = (FxHashSet::default(), 0);
        while let Some(mut point) = pending.pop() {
            while !flow.frames.contains_key(&point) {
                size += 1;
                let Some(inst) = flow.inst(point) else {
                    let successors = flow.function.blocks[point.block].terminator.successors();
                    for next in successors.into_iter().filter(|&next| enters(next)) {
                        assigned.extend(&flow.function.blocks[next].params);
                        pending.extend(seen.insert(Point::start(next)).then_some(Point::start(next)));
                    }
                    break;
                };
                assigned.extend(&inst.outs);
                point = point.next();
                if seen.contains(&point) {
                    break;
                }
            }
        }
        let mut stretches: Vec<Point> = seen.into_iter().collect();
        stretches.sort_unstable_by_key(|point| (flow.cfg.rank(point.block), point.index));
        Region { stretches, assigned, size }
    }
}

/// The blocks that start regions of their own, because several regions reach them and they lead to too
/// much code to copy.
pub fn shared_blocks(flow: &Flow) -> FxHashSet<BlockId> {
    let mut shared = meeting_places(flow);
    for &block in flow.cfg.order.iter().rev() {
        if shared.remove(&block) {
            let limit = if flow.cfg.is_loop_header(block) { LOOP_COPY_LIMIT } else { COPY_LIMIT };
            if Region::new(flow, &[Point::start(block)], |next| !shared.contains(&next)).size > limit {
                shared.insert(block);
            }
        }
    }
    shared
}

/// The blocks that would have to start regions if nothing were copied.
fn meeting_places(flow: &Flow) -> FxHashSet<BlockId> {
    let (cfg, blocks) = (&flow.cfg, &flow.function.blocks);
    let after_last_suspension = |block: BlockId| {
        let within = Point::start(block)..Point { block, index: blocks[block].insts.len() };
        flow.frames.range(within).next_back().map(|(&point, _)| point.next())
    };
    let is_landing = |block: BlockId| {
        cfg.predecessors[block]
            .iter()
            .any(|&from| matches!(blocks[from].terminator, Terminator::Control { .. }))
    };
    let mut meetings = FxHashSet::default();
    // The regions, named by their starts, in which each block begins and ends.
    let mut at_start: IndexVec<BlockId, Point> = index_vec![Point::ENTRY; blocks.len()];
    let mut at_end = at_start.clone();
    loop {
        for &block in &cfg.order {
            let forward = cfg.predecessors[block].iter().filter(|&&from| !cfg.is_back_edge(from, block));
            let mut arriving = forward.map(|&from| at_end[from]);
            let first = arriving.next().unwrap_or(Point::ENTRY);
            if arriving.any(|other| other != first) {
                meetings.insert(block);
            }
            at_start[block] =
                if meetings.contains(&block) || is_landing(block) { Point::start(block) } else { first };
            at_end[block] = after_last_suspension(block).unwrap_or(at_start[block]);
        }
        let known = meetings.len();
        meetings.extend(cfg.order.iter().filter(|&&block| {
            let disagrees =
                |&from: &BlockId| cfg.is_back_edge(from, block) && at_end[from] != at_start[block];
            cfg.predecessors[block].iter().any(disagrees)
        }));
        if meetings.len() == known {
            return meetings;
        }
    }
}
