//! Cuts a huge function into parts that reach each other by tail calls, since several of LLVM's passes take
//! time in the square of a function's size.
//!
//! Assumes a first-order program with no counts, in which nothing more will be inlined.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::{IndexVec, index_vec};

use super::Context;
use crate::analysis::{Cfg, Liveness};
use crate::edit::{Doorway, Extractor, compact};
use crate::ir::{Block, BlockId, FuncId, Function, Program, Terminator, Vars};

/// The lengths are in instructions and terminators.
const HUGE: usize = 4000;
const LONGEST_PART: usize = 800;
const LONGEST_BLOCK: usize = 200;
/// Fast code for a longer function would take too long to compile even in parts.
const LONGEST_FAST: usize = 12_000;
/// A function stays whole if a part would need more variables than this.
const MOST_INPUTS: usize = 64;

pub fn run(program: &mut Program, context: &mut Context) {
    // A debugger would show frames that the source does not have.
    if context.keeps_frames {
        return;
    }
    for id in program.functions.indices() {
        let first = program.functions.next_idx();
        let function = &mut program.functions[id];
        let length: usize = function.blocks.iter().map(length).sum();
        if length > HUGE {
            function.is_cold |= length > LONGEST_FAST;
            let parts = split(function, first);
            program.functions.extend(parts);
        }
    }
}

fn length(block: &Block) -> usize {
    block.insts.len() + 1
}

/// Leaves the first part in place, and gives the others, which are numbered from `first`.
fn split(function: &mut Function, first: FuncId) -> Vec<Function> {
    shorten_blocks(function);
    let (cfg, extractor) = (Cfg::new(function), Extractor::new(function));
    let liveness = Liveness::new(function, &cfg, |var| !extractor.is_constant(var));
    let parts = partition(function, &cfg);
    if parts
        .keys()
        .any(|&head| liveness.live_in[head].len() + function.blocks[head].params.len() > MOST_INPUTS)
    {
        return Vec::new();
    }
    let doorways: BTreeMap<BlockId, Doorway> = (parts.keys().zip(0..))
        .map(|(&head, offset)| {
            (head, extractor.doorway(function, head, &liveness.live_in[head], first + offset))
        })
        .collect();
    let stub = |function: &Function, head: BlockId| Block {
        params: doorways[&head].params.clone(),
        insts: Vec::new(),
        terminator: Terminator::Tail(doorways[&head].call(&[], function)),
    };

    let extract = |(head, members): (BlockId, Vec<BlockId>)| {
        let mut blocks: Vec<(BlockId, Block)> =
            members.into_iter().map(|id| (id, std::mem::take(&mut function.blocks[id]))).collect();
        let targets = blocks.iter().flat_map(|(_, block)| block.terminator.successors());
        let others: BTreeSet<BlockId> =
            targets.filter(|target| *target != head && doorways.contains_key(target)).collect();
        blocks.extend(others.into_iter().map(|other| (other, stub(function, other))));
        function.blocks[head] = stub(function, head);
        let part = extractor.extract(function, &doorways[&head], blocks, function.results.clone());
        Function { is_cold: function.is_cold, ..part }
    };
    let parts = parts.into_iter().map(extract).collect();
    compact(function);
    parts
}

fn shorten_blocks(function: &mut Function) {
    for id in function.blocks.indices() {
        while let Some(kept) =
            function.blocks[id].insts.len().checked_sub(LONGEST_BLOCK).filter(|&kept| kept > 0)
        {
            let jump = Terminator::Jump(function.blocks.next_idx(), Vars::new());
            let block = &mut function.blocks[id];
            let (insts, terminator) =
                (block.insts.split_off(kept), std::mem::replace(&mut block.terminator, jump));
            function.blocks.push(Block { params: Vars::new(), insts, terminator });
        }
    }
}

/// The blocks of each part but the entry's, by the first of them, which is the only way in.
fn partition(function: &Function, cfg: &Cfg) -> BTreeMap<BlockId, Vec<BlockId>> {
    let mut heads: IndexVec<BlockId, BlockId> = index_vec![BlockId::ENTRY; function.blocks.len()];
    let mut lengths: IndexVec<BlockId, usize> = index_vec![0; function.blocks.len()];
    let mut parts: BTreeMap<BlockId, Vec<BlockId>> = BTreeMap::new();
    for &id in &cfg.order {
        let sources = &cfg.predecessors[id];
        let before = sources.first().map_or(id, |&source| heads[source]);
        let carries_on = !cfg.is_loop_header(id)
            && lengths[before] < LONGEST_PART
            && sources.iter().all(|&source| heads[source] == before);
        heads[id] = if carries_on { before } else { id };
        lengths[heads[id]] += length(&function.blocks[id]);
        parts.entry(heads[id]).or_default().push(id);
    }
    parts.remove(&BlockId::ENTRY);
    parts
}
