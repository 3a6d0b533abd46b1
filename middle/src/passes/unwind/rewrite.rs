//! Rewrites the queries, calls, returns and traps of one function, given its exits.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::exits::{Exit, Exits};
use crate::analysis::call_sites;
use crate::edit::compact;
use crate::ir::{
    Block, BlockId, Builder, Const, Control, FuncId, Function, Inst, Op, Program, Terminator, Ty, Var, Vars,
};
use crate::remarks::Remarks;

/// What a function with exits returns: a tag, its own results, and more words where questions need them.
/// The tag is 0 if it finished, and otherwise one more than the position of the exit.
pub struct Outcome {
    types: Vec<Ty>,
    exits: Vec<Departure>,
}

struct Departure {
    exit: Exit,
    /// The position of the cell among the parameters.
    param: usize,
    /// The position of each word of the question among the results.
    places: Vec<usize>,
}

pub type Outcomes = IndexVec<FuncId, Option<Outcome>>;

pub fn outcomes(program: &Program, exits: &Exits) -> Outcomes {
    program.functions.iter_enumerated().map(|(id, function)| Outcome::new(id, function, exits)).collect()
}

impl Outcome {
    fn new(id: FuncId, function: &Function, exits: &Exits) -> Option<Outcome> {
        let params = function.params().iter().enumerate();
        let mut cells: Vec<(Exit, usize)> =
            params.filter_map(|(position, &param)| Some((exits.of(id, param)?, position))).collect();
        cells.sort_unstable();
        let mut types = [&[Ty::Tag], &function.results[..]].concat();
        let mut departure = |(exit, param)| {
            let mut places = Vec::new();
            for &ty in exits.question(exit) {
                let free = (1..types.len()).find(|place| types[*place] == ty && !places.contains(place));
                places.push(free.unwrap_or(types.len()));
                types.extend(free.is_none().then_some(ty));
            }
            Departure { exit, param, places }
        };
        let exits: Vec<Departure> = cells.into_iter().map(&mut departure).collect();
        (!exits.is_empty()).then_some(Outcome { types, exits })
    }

    fn has_exits_of(&self, other: &Outcome) -> bool {
        let exits = |outcome: &Outcome| outcome.exits.iter().map(|each| each.exit).collect::<Vec<_>>();
        exits(self) == exits(other)
    }
}

pub fn rewrite(
    id: FuncId,
    function: &mut Function,
    exits: &Exits,
    outcomes: &Outcomes,
    remarks: &mut Remarks,
) {
    let has_exit_cell = function.vars.indices().any(|var| exits.of(id, var).is_some());
    let gives_holes = call_sites(function).any(|site| outcomes[site.callee].is_some());
    if !has_exit_cell && !gives_holes {
        return;
    }
    let empty = Function::new(function.name, function.span, function.origin, &[], Vec::new());
    let code = Builder::new(std::mem::replace(function, empty));
    let mut rewriter = Rewriter { id, code, exits, outcomes, handlers: FxHashMap::default() };
    for block in rewriter.code.function.blocks.indices() {
        rewriter.block(block, remarks);
    }
    *function = rewriter.code.function;
    if let Some(outcome) = &outcomes[id] {
        function.results.clone_from(&outcome.types);
    }
    compact(function);
}

struct Rewriter<'a> {
    id: FuncId,
    code: Builder,
    exits: &'a Exits,
    outcomes: &'a Outcomes,
    /// For each cell that the function makes, the block that receives its queries.
    handlers: FxHashMap<Var, BlockId>,
}

impl Rewriter<'_> {
    fn block(&mut self, id: BlockId, remarks: &mut Remarks) {
        if matches!(&self.code.function.blocks[id].terminator, Terminator::Tail(inst) if !self.stays_tail(inst))
        {
            self.code.function.untail(id);
        }
        let Block { insts, terminator, .. } = &mut self.code.function.blocks[id];
        let (insts, terminator) = (std::mem::take(insts), std::mem::take(terminator));
        self.code.block = id;
        insts.into_iter().for_each(|inst| self.inst(inst));
        match terminator {
            Terminator::Return(results) if self.outcomes[self.id].is_some() => {
                self.give(0, &results, &(1..=results.len()).collect::<Vec<_>>());
            }
            Terminator::Tail(mut inst) => {
                inst.args = self.without_cells(&inst.args);
                self.code.terminate(Terminator::Tail(inst));
            }
            Terminator::Control { op: Control::Trap(body, _), args, span, normal, escape }
                if self.exits.of(self.id, args[0]).is_some() =>
            {
                remarks.early_exit(span);
                self.handlers.insert(args[0], escape);
                let outs = self.code.function.twins(&self.code.params(normal));
                self.inst(Inst::new(&outs, Op::Call(body), &args[1..], span));
                self.code.jump(normal, &outs);
            }
            other => self.code.terminate(other),
        }
    }

    /// Whether the callee's results are still this function's.
    fn stays_tail(&self, inst: &Inst) -> bool {
        let of_callee = inst.op.function().and_then(|callee| self.outcomes[callee].as_ref());
        match (&self.outcomes[self.id], of_callee) {
            (Some(own), Some(other)) => own.has_exits_of(other),
            (own, other) => own.is_none() && other.is_none(),
        }
    }

    fn inst(&mut self, mut inst: Inst) {
        self.code.span = inst.span;
        let is_exit = |vars: &Vars| vars.first().is_some_and(|&var| self.exits.of(self.id, var).is_some());
        match inst.op {
            Op::Call(callee) => {
                if let Some(outcome) = &self.outcomes[callee] {
                    return self.call(inst, outcome);
                }
            }
            Op::Query { .. } if is_exit(&inst.args) => {
                self.leave_for(inst.args[0], &inst.args[1..]);
                let params = inst.outs;
                self.code.block = self.code.function.blocks.push(Block { params, ..Block::default() });
                return;
            }
            Op::IsBound(_) if is_exit(&inst.args) => inst.become_constant(Const::bool(false)),
            Op::Target if is_exit(&inst.args) => inst.become_constant(Const::Hole),
            Op::NewCell if is_exit(&inst.outs) => inst.become_constant(Const::Hole),
            _ => {}
        }
        self.code.push(inst);
    }

    fn call(&mut self, inst: Inst, outcome: &Outcome) {
        let args = self.without_cells(&inst.args);
        let returned = self.code.emit(inst.op, &args, &outcome.types);
        let ways = self.code.switch(returned[0], 1 + outcome.exits.len());
        for (departure, &way) in outcome.exits.iter().zip(&ways[1..]) {
            self.code.block = way;
            let question: Vars = departure.places.iter().map(|&place| returned[place]).collect();
            self.leave_for(inst.args[departure.param], &question);
        }
        let finished = 1..=inst.outs.len();
        let next = self.code.function.blocks.push(Block { params: inst.outs, ..Block::default() });
        self.code.block = ways[0];
        self.code.jump(next, &returned[finished]);
        self.code.block = next;
    }

    /// Ends the block by taking a question to the cell's handler. Nothing can query a hole.
    fn leave_for(&mut self, cell: Var, question: &[Var]) {
        if let Some(&handler) = self.handlers.get(&cell) {
            let continuation = self.code.constant(Const::Hole, Ty::Continuation);
            self.code.jump(handler, &[&[continuation], question].concat());
        } else if let (Some(exit), Some(own)) = (self.exits.of(self.id, cell), &self.outcomes[self.id]) {
            let position = own.exits.partition_point(|departure| departure.exit < exit);
            self.give(position as u32 + 1, question, &own.exits[position].places);
        }
    }

    fn give(&mut self, tag: u32, values: &[Var], places: &[usize]) {
        let types = self.outcomes[self.id].iter().flat_map(|outcome| &outcome.types);
        let word = |(place, &ty): (usize, &Ty)| match places.iter().position(|&each| each == place) {
            Some(position) => values[position],
            None => self.code.constant(if place == 0 { Const::Tag(tag) } else { Const::Hole }, ty),
        };
        let results: Vars = types.enumerate().map(word).collect();
        self.code.ret(&results);
    }

    fn without_cells(&mut self, args: &[Var]) -> Vars {
        let replace = |&arg: &Var| match self.exits.of(self.id, arg) {
            Some(_) => self.code.constant(Const::Hole, Ty::Cell),
            None => arg,
        };
        args.iter().map(replace).collect()
    }
}
