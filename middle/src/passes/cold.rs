//! Marks the functions that are not worth the time that fast code takes to compile: long ones that are sure
//! to run only a few times. Each of their loops first moves to a function of its own, which stays fast.
//!
//! Assumes a first-order program with no counts, in which nothing more will be inlined.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::Context;
use crate::analysis::{Cfg, Liveness, seldom_run};
use crate::edit::{Extractor, compact, split_edges};
use crate::ir::{Block, BlockId, Const, FuncId, Function, Inst, Program, Terminator, Ty, Var};

/// With less code than this outside its loops, a function costs too little to matter.
const LEAST_SIZE: usize = 40;
/// The most results that the exits of a loop may return in all.
const MOST_RETURNED: usize = 4000;

pub fn run(program: &mut Program, context: &mut Context) {
    let is_seldom = seldom_run(program, context.may_copy_continuations());
    for id in is_seldom.indices().filter(|&id| is_seldom[id]) {
        let first = program.functions.next_idx();
        let function = &mut program.functions[id];
        split_edges(function);
        let Some(loops) = movable_loops(function, context) else { continue };
        let extractor = Extractor::new(function);
        let moved: Vec<Function> = (0..)
            .zip(loops)
            .map(|(offset, found)| found.move_out(function, first + offset, &extractor))
            .collect();
        compact(function);
        function.is_cold = true;
        program.functions.extend(moved);
    }
}

/// All the outermost loops, or `None` if the function is to stay as it is.
fn movable_loops(function: &Function, context: &Context) -> Option<Vec<Loop>> {
    let cfg = Cfg::new(function);
    let loops = cfg.loops();
    let looping: usize = loops.iter().flatten().map(|&block| function.blocks[block].size()).sum();
    if function.size() - looping < LEAST_SIZE {
        return None;
    }
    if loops.is_empty() {
        return Some(Vec::new());
    }
    // A debugger would show a frame that the source does not have.
    if context.keeps_frames {
        return None;
    }
    let defined: FxHashSet<Var> =
        loops.iter().flatten().flat_map(|&block| function.blocks[block].definitions()).collect();
    let liveness = Liveness::new(function, &cfg, |var| defined.contains(&var));
    loops.into_iter().map(|blocks| Loop::new(function, &cfg, &liveness, blocks)).collect()
}

struct Loop {
    /// The header, which is the only way in, comes first.
    blocks: Vec<BlockId>,
    /// What it uses but does not define.
    inputs: Vec<Var>,
    /// The blocks by which it is left, each with what that needs of it.
    exits: Vec<(BlockId, FxHashSet<Var>)>,
    /// What any exit needs.
    outputs: Vec<Var>,
}

impl Loop {
    fn new(function: &Function, cfg: &Cfg, liveness: &Liveness, mut blocks: Vec<BlockId>) -> Option<Loop> {
        blocks.sort_unstable_by_key(|&block| cfg.rank(block));
        let members: FxHashSet<BlockId> = blocks.iter().copied().collect();
        if blocks[1..].iter().flat_map(|&block| &cfg.predecessors[block]).any(|from| !members.contains(from))
        {
            return None;
        }
        let code = || blocks.iter().map(|&block| &function.blocks[block]);
        let defined: FxHashSet<Var> = code().flat_map(Block::definitions).collect();
        let inputs = sorted(code().flat_map(Block::uses).filter(|var| !defined.contains(var)));
        let targets = code().flat_map(|block| block.terminator.successors());
        let exit = |target: BlockId| {
            let live = liveness.live_in[target].iter().filter(|var| defined.contains(var));
            (target, live.chain(&function.blocks[target].params).copied().collect())
        };
        let exits: Vec<(BlockId, FxHashSet<Var>)> =
            sorted(targets.filter(|target| !members.contains(target))).into_iter().map(exit).collect();
        let outputs = sorted(exits.iter().flat_map(|(_, needed)| needed).copied());
        (exits.len() * outputs.len() <= MOST_RETURNED).then_some(Loop { blocks, inputs, exits, outputs })
    }

    /// Gives the loop as a function, which returns the number of the exit and then the outputs. Its header
    /// becomes a call, which defines the outputs under their old names.
    fn move_out(self, caller: &mut Function, callee: FuncId, extractor: &Extractor) -> Function {
        let header = self.blocks[0];
        let doorway = extractor.doorway(caller, header, &self.inputs, callee);
        let mut blocks: Vec<(BlockId, Block)> =
            self.blocks.iter().map(|&block| (block, std::mem::take(&mut caller.blocks[block]))).collect();
        let cases: Vec<(u32, BlockId)> = (0..).zip(self.exits.iter().map(|&(target, _)| target)).collect();
        blocks.extend(cases.iter().map(|&(number, target)| (target, self.way_out(caller, number))));

        let exit = caller.vars.push(Ty::Tag);
        let outs = [&[exit], &self.outputs[..]].concat();
        caller.blocks[header] = Block {
            params: doorway.params.clone(),
            insts: vec![doorway.call(&outs, caller)],
            terminator: Terminator::Switch { on: exit, cases, default: None },
        };
        extractor.extract(caller, &doorway, blocks, caller.types_of(&outs))
    }

    /// The block that returns in the place of an exit, and takes over its parameters.
    fn way_out(&self, caller: &mut Function, number: u32) -> Block {
        let (target, needed) = &self.exits[number as usize];
        let mut block =
            Block { params: std::mem::take(&mut caller.blocks[*target].params), ..Block::default() };
        let mut results = caller.new_vars(&[Ty::Tag]);
        block.insts.push(Inst::constant(results[0], Const::Tag(number), caller.span));
        for &output in &self.outputs {
            if needed.contains(&output) {
                results.push(output);
            } else {
                let hole = caller.vars.push(caller.vars[output]);
                block.insts.push(Inst::constant(hole, Const::Hole, caller.span));
                results.push(hole);
            }
        }
        Block { terminator: Terminator::Return(results), ..block }
    }
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.collect::<BTreeSet<T>>().into_iter().collect()
}
