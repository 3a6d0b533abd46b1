//! Moves pure instructions down to the branch that uses them. LLVM cannot, since an allocation, a test
//! for overflow and the test that a loaded integer is small all look like effects to it.
//!
//! Nothing moves into a loop. A read moves only to where its block is still needed, because a block that
//! lived longer would keep its fields shared. Assumes no counts.

use index_vec::{IndexVec, index_vec};

use super::Context;
use crate::analysis::{Cfg, Dominators, Liveness};
use crate::edit::{compact, split_edges};
use crate::ir::{BlockId, Function, Inst, Op, Program, Tables, Var};

/// How many dominators are climbed in search of a place.
const LONGEST_MOVE: usize = 32;

pub fn run(program: &mut Program, _: &mut Context) {
    for function in program.functions.iter_mut().filter(|function| function.blocks.len() > 1) {
        split_edges(function);
        compact(function);
        sink(function, &program.tables);
    }
}

fn sink(function: &mut Function, tables: &Tables) {
    let cfg = Cfg::new(function);
    let is_constant: IndexVec<Var, bool> = function
        .definitions()
        .iter()
        .map(|inst| inst.is_some_and(|inst| matches!(inst.op, Op::Const(_))))
        .collect();
    let liveness = Liveness::new(function, &cfg, |var| !is_constant[var]);
    let mut uses = Uses { dominators: Dominators::new(&cfg), meeting: index_vec![None; function.vars.len()] };
    let is_needed_near = |function: &Function, var: Var, block: BlockId| {
        let siblings = match cfg.predecessors[block][..] {
            [source] => function.blocks[source].terminator.successors(),
            _ => [block].into_iter().collect(),
        };
        is_constant[var]
            || siblings.iter().take(LONGEST_MOVE).any(|&sibling| liveness.is_live_in(sibling, var))
    };

    // Going backwards meets every use before its definition, so a chain of instructions sinks together.
    let mut arrivals: IndexVec<BlockId, Vec<Inst>> = index_vec![Vec::new(); function.blocks.len()];
    for home in function.blocks.indices().rev() {
        uses.add(function.blocks[home].terminator.args(), home);
        let mut staying = Vec::new();
        for inst in std::mem::take(&mut function.blocks[home].insts).into_iter().rev() {
            let is_fit = |&place: &BlockId| {
                matches!(inst.op, Op::Make(_))
                    || inst.args.iter().all(|&arg| is_needed_near(function, arg, place))
            };
            let place = is_movable(&inst, function, tables)
                .then(|| uses.places(inst.outs[0], home, &cfg).into_iter().find(is_fit))
                .flatten();
            uses.add(&inst.args, place.unwrap_or(home));
            place.map_or(&mut staying, |place| &mut arrivals[place]).push(inst);
        }
        staying.reverse();
        function.blocks[home].insts = staying;
    }
    for (block, arrived) in function.blocks.iter_mut().zip(arrivals) {
        block.insts.splice(0..0, arrived.into_iter().rev());
    }
}

fn is_movable(inst: &Inst, function: &Function, tables: &Tables) -> bool {
    !matches!(inst.op, Op::Const(_) | Op::GetGlobal(_)) && inst.can_move(function, tables)
}

struct Uses {
    dominators: Dominators,
    /// For each variable, the deepest block that dominates all its uses so far.
    meeting: IndexVec<Var, Option<BlockId>>,
}

impl Uses {
    fn add(&mut self, vars: &[Var], block: BlockId) {
        for &var in vars {
            let mut meeting = self.meeting[var].unwrap_or(block);
            while !self.dominators.dominates(meeting, block) {
                meeting = self.dominators.parent[meeting];
            }
            self.meeting[var] = Some(meeting);
        }
    }

    /// The blocks below `home` in which the variable could be defined, the deepest first.
    fn places(&self, var: Var, home: BlockId, cfg: &Cfg) -> Vec<BlockId> {
        let upwards = std::iter::successors(self.meeting[var], |&block| Some(self.dominators.parent[block]));
        let path: Vec<BlockId> = upwards.take_while(|&block| block != home).take(LONGEST_MOVE + 1).collect();
        let outside_loops =
            path.iter().rposition(|&block| cfg.is_loop_header(block)).map_or(0, |header| header + 1);
        if path.len() > LONGEST_MOVE { Vec::new() } else { path[outside_loops..].to_vec() }
    }
}
