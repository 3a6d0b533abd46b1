//! Specialises higher-order functions. A call that passes a closure made in view, for a parameter that
//! is sooner or later applied, goes to a copy of the callee that takes the captures instead. In the copy
//! the closure is known, so its calls are direct, and a recursive call finds the same copy again.
//!
//! Assumes closures and no counts. Leaves the copies simplified, and dead originals for `prune`.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::Context;
use super::simplify::simplify;
use crate::analysis::{CallGraph, call_sites};
use crate::ir::{BlockId, FuncId, Function, Inst, Op, Program, Span, Ty, Var, Vars};

const DEEPEST_NESTING: usize = 3;
const MOST_PARAMS: usize = 12;
const LARGEST_CALLEE: usize = 600;
/// A closure that grows at each turn of a recursion would otherwise ask for copies without end.
const MOST_GENERATIONS: u32 = 4;
const FREE_GROWTH: usize = 4000;

pub fn run(program: &mut Program, context: &mut Context) {
    let mut specialiser = Specialiser {
        applied: applied_params(program),
        generations: index_vec![0; program.functions.len()],
        copies: FxHashMap::default(),
        budget: FREE_GROWTH + program.functions.iter().map(Function::size).sum::<usize>() / 2,
    };
    // Copies are made of the functions as they were, so that every call of one shape shares a copy.
    let originals = program.functions.clone();
    let mut next = FuncId::new(0);
    while next < program.functions.len() {
        let mut function = program.functions[next].clone();
        if specialiser.redirect_calls(next, &mut function, &originals, program, context) {
            simplify(next, &mut function, &program.tables, context);
            program.functions[next] = function;
        }
        next += 1;
    }
}

/// What is known of an argument.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Shape {
    Unknown(Ty),
    Closure(Op, Ty, Vec<Shape>),
}

struct Specialiser {
    applied: IndexVec<FuncId, Vec<bool>>,
    generations: IndexVec<FuncId, u32>,
    copies: FxHashMap<(FuncId, Vec<Shape>), FuncId>,
    budget: usize,
}

impl Specialiser {
    fn redirect_calls(
        &mut self,
        id: FuncId,
        caller: &mut Function,
        originals: &IndexVec<FuncId, Function>,
        program: &mut Program,
        context: &mut Context,
    ) -> bool {
        let is_closure = |inst: &&Inst| matches!(inst.op, Op::Closure { .. });
        let closures = caller.insts().filter(is_closure).map(|inst| (inst.outs[0], inst.clone())).collect();
        let view = View { closures, types: &caller.vars };
        let mut changed = false;
        for (callee, operands, first) in caller.blocks.iter_mut().flat_map(|block| block.calls_mut()) {
            let Some(original) = originals.get(*callee) else { continue };
            let mut args: Vars = operands[..first].into();
            let shapes = view.shapes(&operands[first..], &self.applied, *callee, DEEPEST_NESTING, &mut args);
            if shapes.iter().all(|shape| matches!(shape, Shape::Unknown(_)))
                || args.len() > MOST_PARAMS.max(operands.len())
            {
                continue;
            }
            let key = (*callee, shapes);
            if !self.copies.contains_key(&key) {
                let size = original.size();
                if size > LARGEST_CALLEE.min(self.budget) || self.generations[id] >= MOST_GENERATIONS {
                    continue;
                }
                self.budget -= size;
                let copy = self.generations.push(self.generations[id] + 1);
                program.functions.push(copy_for(original, &key.1));
                simplify(copy, &mut program.functions[copy], &program.tables, context);
                context.remarks.specialised(original);
                self.copies.insert(key.clone(), copy);
            }
            (*callee, *operands, changed) = (self.copies[&key], args, true);
        }
        changed
    }
}

/// The closures that a caller makes.
struct View<'a> {
    closures: FxHashMap<Var, Inst>,
    types: &'a IndexVec<Var, Ty>,
}

impl View<'_> {
    /// The shapes of the first arguments of `callee`. What they leave unknown is added to `leaves`.
    fn shapes(
        &self,
        args: &[Var],
        applied: &IndexVec<FuncId, Vec<bool>>,
        callee: FuncId,
        depth: usize,
        leaves: &mut Vars,
    ) -> Vec<Shape> {
        let shape = |(&arg, &is_applied): (&Var, &bool)| match self.closures.get(&arg) {
            Some(made @ Inst { op: Op::Closure { function, .. }, .. }) if is_applied && depth > 0 => {
                Shape::Closure(
                    made.op.clone(),
                    self.types[arg],
                    self.shapes(&made.args, applied, *function, depth - 1, leaves),
                )
            }
            _ => {
                leaves.push(arg);
                Shape::Unknown(self.types[arg])
            }
        };
        args.iter().zip(&applied[callee]).map(shape).collect()
    }
}

fn copy_for(original: &Function, shapes: &[Shape]) -> Function {
    fn rebuild(shape: &Shape, copy: &mut Function, span: Span) -> Var {
        match shape {
            Shape::Unknown(ty) => {
                let param = copy.vars.push(*ty);
                copy.blocks[BlockId::ENTRY].params.push(param);
                param
            }
            Shape::Closure(op, ty, captures) => {
                let captures: Vars = captures.iter().map(|capture| rebuild(capture, copy, span)).collect();
                let closure = copy.vars.push(*ty);
                copy.blocks[BlockId::ENTRY].insts.push(Inst::new(&[closure], op.clone(), &captures, span));
                closure
            }
        }
    }
    let mut copy = original.clone();
    copy.detach_entry();
    copy.blocks[BlockId::ENTRY].params.clear();
    let args: Vars = shapes.iter().map(|shape| rebuild(shape, &mut copy, original.span)).collect();
    copy.blocks[BlockId::ENTRY].terminator.args_mut().copy_from_slice(&args);
    copy
}

/// For each function, the parameters that it applies, or hands to a function that applies them.
fn applied_params(program: &Program) -> IndexVec<FuncId, Vec<bool>> {
    let mut applied: IndexVec<FuncId, Vec<bool>> =
        program.functions.iter().map(|function| vec![false; function.params().len()]).collect();
    let users = CallGraph::of_mentions(program).reversed();
    let mut pending: Vec<FuncId> = program.functions.indices().collect();
    let mut is_pending = index_vec![true; pending.len()];
    while let Some(id) = pending.pop() {
        is_pending[id] = false;
        let function = &program.functions[id];
        let mut is_applied: IndexVec<Var, bool> = index_vec![false; function.vars.len()];
        let mut hand_on = |callee: FuncId, args: &[Var]| {
            args.iter().zip(&applied[callee]).for_each(|(&arg, &marked)| is_applied[arg] |= marked)
        };
        call_sites(function).for_each(|site| hand_on(site.callee, site.args));
        for inst in function.insts() {
            if let Op::Closure { function, .. } = inst.op {
                hand_on(function, &inst.args);
            }
        }
        for inst in function.insts().filter(|inst| matches!(inst.op, Op::Apply | Op::Capture { .. })) {
            is_applied[inst.args[0]] = true;
        }
        let marks: Vec<bool> = function.params().iter().map(|&param| is_applied[param]).collect();
        if std::mem::replace(&mut applied[id], marks) != applied[id] {
            pending.extend(
                users.callees[id].iter().filter(|&&user| !std::mem::replace(&mut is_pending[user], true)),
            );
        }
    }
    applied
}
