//! The shape of a function's control-flow graph: order, predecessors and dominators.

use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

use super::strong_components;
use crate::ir::{BlockId, Function};

const UNREACHED: u32 = u32::MAX;

pub struct Cfg {
    /// The reachable blocks in reverse postorder: each comes after the blocks that dominate it.
    pub order: Vec<BlockId>,
    /// The reachable predecessors, once for each edge.
    pub predecessors: IndexVec<BlockId, SmallVec<[BlockId; 2]>>,
    rank: IndexVec<BlockId, u32>,
}

impl Cfg {
    pub fn new(function: &Function) -> Cfg {
        let count = function.blocks.len();
        let mut predecessors: IndexVec<BlockId, SmallVec<[BlockId; 2]>> = index_vec![SmallVec::new(); count];
        let mut order = Vec::with_capacity(count);
        let mut path = vec![(BlockId::ENTRY, function.blocks[BlockId::ENTRY].terminator.successors())];
        while let Some((block, pending)) = path.last_mut() {
            let Some(next) = pending.pop() else {
                order.push(*block);
                path.pop();
                continue;
            };
            predecessors[next].push(*block);
            if predecessors[next].len() == 1 && next != BlockId::ENTRY {
                path.push((next, function.blocks[next].terminator.successors()));
            }
        }
        order.reverse();
        let mut rank = index_vec![UNREACHED; count];
        for (position, &block) in order.iter().enumerate() {
            rank[block] = position as u32;
        }
        Cfg { order, predecessors, rank }
    }

    /// The block's position in [`Cfg::order`].
    pub fn rank(&self, block: BlockId) -> u32 {
        self.rank[block]
    }

    /// Whether an edge closes a cycle.
    pub fn is_back_edge(&self, from: BlockId, to: BlockId) -> bool {
        self.rank[from] >= self.rank[to]
    }

    pub fn is_loop_header(&self, block: BlockId) -> bool {
        self.predecessors[block].iter().any(|&from| self.is_back_edge(from, block))
    }

    /// The blocks of each outermost loop.
    pub fn loops(&self) -> Vec<Vec<BlockId>> {
        self.loops_avoiding([])
    }

    /// The same, counting only the cycles that pass through none of these blocks.
    pub fn loops_avoiding(&self, avoided: impl IntoIterator<Item = BlockId>) -> Vec<Vec<BlockId>> {
        if !self.has_loop() {
            return Vec::new();
        }
        let mut edges: IndexVec<BlockId, Vec<BlockId>> =
            self.predecessors.iter().map(|sources| sources.to_vec()).collect();
        avoided.into_iter().for_each(|block| edges[block].clear());
        let is_cycle = |blocks: &Vec<BlockId>| blocks.len() > 1 || edges[blocks[0]].contains(&blocks[0]);
        strong_components(&edges).into_iter().filter(is_cycle).collect()
    }

    pub fn has_loop(&self) -> bool {
        self.order.iter().any(|&block| self.is_loop_header(block))
    }
}

/// The dominator tree, by the iterative method of Cooper, Harvey and Kennedy.
pub struct Dominators {
    /// The immediate dominator of each reachable block; the entry is its own.
    pub parent: IndexVec<BlockId, BlockId>,
    /// In reverse postorder.
    pub children: IndexVec<BlockId, SmallVec<[BlockId; 2]>>,
    /// The range of preorder numbers in each subtree.
    subtree: IndexVec<BlockId, (u32, u32)>,
}

impl Dominators {
    pub fn new(cfg: &Cfg) -> Dominators {
        let parent = immediate_dominators(cfg);
        let mut children: IndexVec<BlockId, SmallVec<[BlockId; 2]>> =
            index_vec![SmallVec::new(); parent.len()];
        let mut size: IndexVec<BlockId, u32> = index_vec![1; parent.len()];
        for &block in &cfg.order[1..] {
            children[parent[block]].push(block);
        }
        for &block in cfg.order[1..].iter().rev() {
            size[parent[block]] += size[block];
        }
        let mut subtree = index_vec![(0, 0); parent.len()];
        subtree[BlockId::ENTRY] = (0, size[BlockId::ENTRY]);
        for &block in &cfg.order {
            let mut next = subtree[block].0 + 1;
            for &child in &children[block] {
                subtree[child] = (next, next + size[child]);
                next += size[child];
            }
        }
        Dominators { parent, children, subtree }
    }

    /// Whether every path to `below` passes through `above`. A block dominates itself.
    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        let (start, end) = self.subtree[above];
        (start..end).contains(&self.subtree[below].0)
    }
}

fn immediate_dominators(cfg: &Cfg) -> IndexVec<BlockId, BlockId> {
    let mut parent: IndexVec<BlockId, Option<BlockId>> = index_vec![None; cfg.rank.len()];
    parent[BlockId::ENTRY] = Some(BlockId::ENTRY);
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &block in &cfg.order[1..] {
            let mut known: SmallVec<[BlockId; 2]> =
                cfg.predecessors[block].iter().copied().filter(|&from| parent[from].is_some()).collect();
            // Deepest first, so that a long chain of tests that share a join is climbed only once.
            known.sort_by_key(|&from| std::cmp::Reverse(cfg.rank[from]));
            let common = known.into_iter().reduce(|mut left, mut right| {
                while left != right {
                    let later = if cfg.rank[left] > cfg.rank[right] { &mut left } else { &mut right };
                    *later = parent[*later].unwrap_or(BlockId::ENTRY);
                }
                left
            });
            changed |= std::mem::replace(&mut parent[block], common) != common;
        }
    }
    parent.into_iter().map(|block| block.unwrap_or(BlockId::ENTRY)).collect()
}
