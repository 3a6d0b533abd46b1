//! Which variables are live where.

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};

use super::Cfg;
use crate::ir::{BlockId, Function, Var};

/// Ordered, so that whatever is derived from it is deterministic.
pub type VarSet = BTreeSet<Var>;

pub struct Liveness {
    /// The variables that are live on entry to each block, in order, without the block's parameters.
    pub live_in: IndexVec<BlockId, Vec<Var>>,
}

impl Liveness {
    /// Follows each use back to its definition, so the cost is the size of the answer. Variables for
    /// which `tracked` is false are left out.
    pub fn new(function: &Function, cfg: &Cfg, tracked: impl Fn(Var) -> bool) -> Liveness {
        let mut home: IndexVec<Var, BlockId> = index_vec![BlockId::ENTRY; function.vars.len()];
        let mut uses = Vec::new();
        for &id in &cfg.order {
            let block = &function.blocks[id];
            for &var in block.params.iter().chain(block.insts.iter().flat_map(|inst| &inst.outs)) {
                home[var] = id;
            }
            let args = block.insts.iter().flat_map(|inst| &inst.args).chain(block.terminator.args());
            uses.extend(args.filter(|&&var| home[var] != id && tracked(var)).map(|&var| (var, id)));
        }
        uses.sort_unstable();

        let mut live_in: IndexVec<BlockId, Vec<Var>> = index_vec![Vec::new(); function.blocks.len()];
        let mut pending = Vec::new();
        for (var, user) in uses {
            pending.push(user);
            while let Some(block) = pending.pop() {
                if block != home[var] && live_in[block].last() != Some(&var) {
                    live_in[block].push(var);
                    pending.extend_from_slice(&cfg.predecessors[block]);
                }
            }
        }
        Liveness { live_in }
    }

    pub fn is_live_in(&self, block: BlockId, var: Var) -> bool {
        self.live_in[block].binary_search(&var).is_ok()
    }

    /// The variables that are live after the block's terminator has read its operands.
    pub fn live_out(&self, function: &Function, block: BlockId) -> VarSet {
        let successors = function.blocks[block].terminator.successors();
        successors.into_iter().flat_map(|next| self.live_in[next].iter().copied()).collect()
    }
}
