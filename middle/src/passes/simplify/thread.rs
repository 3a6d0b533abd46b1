//! Case-of-case on a control-flow graph: a jump that passes a known tag or variant to a small block
//! that decides on it gets its own copy of that block, in which the decision is made.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::Cfg;
use crate::edit::{jump_or_stop, repair_ssa, switch_target};
use crate::ir::{Block, BlockId, Const, Function, Op, Terminator, Var};

const LARGEST_COPY: usize = 10;

/// Says whether anything changed. Assumes a compact function.
pub fn run(function: &mut Function) -> bool {
    let decisive = decisive_params(function);
    if decisive.iter().all(Option::is_none) {
        return false;
    }
    let cfg = Cfg::new(function);
    let cases: IndexVec<Var, Option<u32>> = (function.definitions().iter())
        .map(|definition| match definition.as_ref()?.op {
            Op::Const(Const::Tag(case) | Const::Immediate(case)) | Op::Make(case) => Some(case),
            _ => None,
        })
        .collect();

    let mut assigned = FxHashSet::default();
    for (id, position) in decisive.iter_enumerated().filter_map(|(id, position)| Some((id, (*position)?))) {
        let mut copies: FxHashMap<u32, BlockId> = FxHashMap::default();
        // Threading a loop's entry would only peel it. Once the back edges are gone, it is no loop.
        let is_header = cfg.is_loop_header(id);
        for &source in
            cfg.predecessors[id].iter().filter(|&&source| !is_header || cfg.is_back_edge(source, id))
        {
            let Terminator::Jump(_, args) = &function.blocks[source].terminator else { continue };
            let Some(case) = cases[args[position]] else { continue };
            let args = args.clone();
            let copy = *copies.entry(case).or_insert_with(|| decided_copy(function, id, case));
            function.blocks[source].terminator = Terminator::Jump(copy, args);
        }
        if !copies.is_empty() {
            assigned.extend(function.blocks[id].definitions());
        }
    }
    if !assigned.is_empty() {
        repair_ssa(function, &assigned);
    }
    !assigned.is_empty()
}

/// For each small block, the position of a parameter that it switches on, or hands on to such a block.
fn decisive_params(function: &Function) -> IndexVec<BlockId, Option<usize>> {
    let mut decisive: IndexVec<BlockId, Option<usize>> = index_vec![None; function.blocks.len()];
    let is_small = |id: &BlockId| {
        function.blocks[*id].insts.iter().filter(|inst| !matches!(inst.op, Op::Const(_))).count()
            <= LARGEST_COPY
    };
    let candidates: Vec<BlockId> = function
        .blocks
        .indices()
        .skip(1)
        .filter(|&id| !function.blocks[id].params.is_empty())
        .filter(is_small)
        .collect();
    let position = |id: BlockId, var: Var| function.blocks[id].params.iter().position(|&param| param == var);
    for &id in &candidates {
        if let Terminator::Switch { on, .. } = function.blocks[id].terminator {
            decisive[id] = position(id, on);
        }
    }
    for &id in candidates.iter().rev() {
        if let Terminator::Jump(target, args) = &function.blocks[id].terminator {
            decisive[id] = decisive[*target].and_then(|next| position(id, args[next]));
        }
    }
    decisive
}

/// A copy of the block, under the same variable names, for when its decisive parameter is `case`.
fn decided_copy(function: &mut Function, id: BlockId, case: u32) -> BlockId {
    let original = &function.blocks[id];
    let terminator = match &original.terminator {
        Terminator::Switch { cases, default, .. } => jump_or_stop(switch_target(cases, *default, case)),
        other => other.clone(),
    };
    let copy = Block { params: original.params.clone(), insts: original.insts.clone(), terminator };
    function.blocks.push(copy)
}
