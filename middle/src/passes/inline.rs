//! Linearity-aware inlining, from callees up to callers, with simplification after each step.
//!
//! A one-shot function runs at most once for each closure, so when its closure is applied in view its
//! body moves to the call and the closure goes. The same holds of any function with one call. Others
//! are copied under a budget, which is larger when the copy will see a closure or an object made.
//!
//! Assumes no counts. Leaves every function simplified, and dead ones for `prune`.

use index_vec::{IndexVec, index_vec};

use super::Context;
use super::prune::needed_by;
use super::simplify::simplify;
use crate::analysis::{CallGraph, Cfg, Components, call_sites};
use crate::ir::{
    Block, BlockId, Control, FuncId, Function, Inst, Op, Origin, Program, Span, Terminator, Ty, Var, Variant,
    Vars,
};

/// No bigger than the call that it replaces.
const TINY: usize = 6;
const SMALL: usize = 36;
/// For a copy that is likely to remove an allocation or an unknown call.
const PROMISING: usize = 160;
/// A body that moves costs no space. The bound keeps the time to simplify a chain of them linear.
const MOVABLE: usize = 500;
/// How many calls deep a body may have grown and still move, since each move simplifies it all again.
const DEEPEST_MOVE: u32 = 32;
const LARGEST_CALLER: usize = 1500;
const ROUNDS: usize = 6;

pub fn run(program: &mut Program, context: &mut Context) {
    let Components { members, component, .. } = CallGraph::of_mentions(program).components();
    let order = members.concat();
    let mut uses = index_vec![0; program.functions.len()];
    let mentions = program.functions.iter().flat_map(needed_by).chain(program.roots.iter().copied());
    mentions.for_each(|function| uses[function] += 1);
    let mut inliner = Inliner {
        summaries: index_vec![Summary::default(); uses.len()],
        depths: index_vec![0; uses.len()],
        uses,
        component,
        program,
        context,
    };
    for &id in &order {
        inliner.revise(id, |_, _| {});
    }
    for &id in &order {
        inliner.grow(id);
    }
}

#[derive(Clone, Copy, Default)]
struct Summary {
    size: usize,
    calls_itself: bool,
    has_loop: bool,
    /// Whether it switches stack segments, as the two halves of a handler loop do.
    traps: bool,
    takes_closure: bool,
}

impl Summary {
    fn of(id: FuncId, function: &Function) -> Summary {
        let traps = |block: &Block| {
            matches!(block.terminator, Terminator::Control { op: Control::Trap(..) | Control::Retrap(_), .. })
        };
        Summary {
            size: function.size(),
            calls_itself: call_sites(function).any(|site| site.callee == id),
            has_loop: Cfg::new(function).has_loop(),
            traps: function.blocks.iter().any(traps),
            takes_closure: function
                .params()
                .iter()
                .any(|&param| matches!(function.vars[param], Ty::Closure(_))),
        }
    }
}

struct Inliner<'a> {
    program: &'a mut Program,
    context: &'a mut Context,
    /// How many places call each function, or make a closure of it.
    uses: IndexVec<FuncId, u32>,
    /// Functions that lead to each other have the same number.
    component: IndexVec<FuncId, usize>,
    summaries: IndexVec<FuncId, Summary>,
    /// The longest chain of calls that has been inlined into each function.
    depths: IndexVec<FuncId, u32>,
}

impl Inliner<'_> {
    fn grow(&mut self, id: FuncId) {
        let mut allowance = 2 * self.summaries[id].size + 2 * PROMISING;
        for round in 0..ROUNDS {
            let chosen = if self.uses[id] == 0 { Vec::new() } else { self.choose(id, round, &mut allowance) };
            if chosen.is_empty() {
                break;
            }
            self.revise(id, |function, others| splice_all(function, others, &chosen));
        }
    }

    /// Edits and simplifies a function, and brings the counts of uses up to date.
    fn revise(&mut self, id: FuncId, edit: impl FnOnce(&mut Function, &IndexVec<FuncId, Function>)) {
        if self.uses[id] == 0 {
            return;
        }
        let mut function = take_body(&mut self.program.functions[id]);
        let mut released: Vec<FuncId> = needed_by(&function).collect();
        edit(&mut function, &self.program.functions);
        simplify(id, &mut function, &self.program.tables, self.context);
        needed_by(&function).for_each(|needed| self.uses[needed] += 1);
        self.summaries[id] = Summary::of(id, &function);
        self.program.functions[id] = function;
        while let Some(unneeded) = released.pop() {
            self.uses[unneeded] -= 1;
            if self.uses[unneeded] == 0 {
                released.extend(needed_by(&take_body(&mut self.program.functions[unneeded])));
            }
        }
    }

    /// The calls to inline, as a block and a position in it, in order.
    fn choose(&mut self, id: FuncId, round: usize, allowance: &mut usize) -> Vec<(BlockId, usize)> {
        let caller = &self.program.functions[id];
        let definitions = caller.definitions();
        let is_made_here = |&arg: &Var| match definitions[arg] {
            Some(Inst { op: Op::Closure { .. }, .. }) => true,
            made => made
                .and_then(|inst| caller.made_by(inst, &self.program.tables))
                .is_some_and(Variant::has_identity),
        };
        let mut size = self.summaries[id].size;
        let mut chosen = Vec::new();
        for (block, code) in caller.blocks.iter_enumerated() {
            for (position, inst) in code.all_insts().enumerate() {
                let Op::Call(callee) = inst.op else { continue };
                let (summary, function) = (self.summaries[callee], &self.program.functions[callee]);
                if callee == id || summary.calls_itself || function.origin == Origin::TopLevel {
                    continue;
                }
                if self.context.keeps_frames && position < code.insts.len() {
                    continue;
                }
                let is_promising = function.origin == Origin::OneShot
                    || inst.args.iter().any(is_made_here)
                    || (summary.traps && self.summaries[id].traps)
                    || function.results.iter().any(|ty| matches!(ty, Ty::Closure(_)));
                // The top level runs once and is compiled for size, so only a saving moves code there.
                let is_wasted = caller.origin == Origin::TopLevel && !is_promising && !summary.takes_closure;
                // One big integer sends the rest of a function to its generic version, so a loop keeps its own.
                let stays_apart = summary.has_loop
                    && !is_promising
                    && !summary.takes_closure
                    && position < code.insts.len();
                let fits = size + summary.size <= LARGEST_CALLER;
                let is_movable = summary.size <= MOVABLE && self.depths[callee] < DEEPEST_MOVE;
                let moves = self.uses[callee] == 1 && is_movable && fits && !is_wasted && !stays_apart;
                // Each copy within a recursion shows more calls of it, and following those only unrolls it.
                let unrolls = round > 0 && self.component[callee] == self.component[id];
                let limit = match (is_promising, is_wasted || summary.has_loop || unrolls) {
                    (true, _) => PROMISING,
                    (false, true) => TINY,
                    (false, false) => SMALL,
                };
                let is_copied = summary.size <= limit && summary.size <= *allowance && fits;
                if moves || is_copied || summary.size <= TINY {
                    *allowance -= if is_copied && !moves && summary.size > TINY { summary.size } else { 0 };
                    size += summary.size;
                    self.depths[id] = self.depths[id].max(self.depths[callee] + 1);
                    chosen.push((block, position));
                    self.context.remarks.inlined(inst.span, function);
                }
            }
        }
        chosen
    }
}

/// Takes a function, and leaves one of the same signature with no code.
fn take_body(function: &mut Function) -> Function {
    let params = function.types_of(function.params());
    let empty =
        Function::new(function.name, function.span, function.origin, &params, function.results.clone());
    std::mem::replace(function, empty)
}

fn splice_all(caller: &mut Function, functions: &IndexVec<FuncId, Function>, calls: &[(BlockId, usize)]) {
    // Going backwards keeps the positions right, and moves each instruction once.
    for &(block, position) in calls.iter().rev() {
        let mut after = caller.blocks[block].insts.split_off(position).into_iter();
        let terminator = std::mem::take(&mut caller.blocks[block].terminator);
        let (call, next) = match (after.next(), terminator) {
            (Some(call), terminator) => {
                let next = caller.blocks.push(Block {
                    params: call.outs.clone(),
                    insts: after.collect(),
                    terminator,
                });
                (call, Some(next))
            }
            (None, Terminator::Tail(call)) => (call, None),
            (None, _) => unreachable!("the position is that of a call"),
        };
        let Inst { op: Op::Call(callee), args, span, .. } = call else {
            unreachable!("only calls are chosen")
        };
        let entry = splice(caller, &functions[callee], next, span);
        caller.blocks[block].terminator = Terminator::Jump(entry, args);
    }
}

/// Copies the callee's blocks, and gives the first. They return to `next`, or else from the caller.
fn splice(caller: &mut Function, callee: &Function, next: Option<BlockId>, span: Span) -> BlockId {
    let (first_var, first_block) = (caller.vars.len(), caller.blocks.next_idx());
    caller.vars.extend(callee.vars.iter().copied());
    for block in &callee.blocks {
        let mut block = block.clone();
        block.rename(|var| var + first_var, |target| target + first_block.index());
        if callee.origin == Origin::Glue {
            // Glue has no source of its own, so what it makes and calls is put down to the call.
            let placed =
                block.all_insts_mut().filter(|inst| matches!(inst.op, Op::Make(_) | Op::Call(_) | Op::Apply));
            placed.for_each(|inst| inst.span = span);
        }
        if let Some(next) = next {
            block.terminator = match block.terminator {
                Terminator::Return(results) => Terminator::Jump(next, results),
                Terminator::Tail(call) => {
                    let outs: Vars = caller.new_vars(&callee.results);
                    block.insts.push(Inst { outs: outs.clone(), ..call });
                    Terminator::Jump(next, outs)
                }
                other => other,
            };
        }
        caller.blocks.push(block);
    }
    first_block
}
