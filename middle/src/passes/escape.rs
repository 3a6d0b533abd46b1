//! Keeps an object or a reference in variables when only its own function can see it. Its write barriers
//! and its `force` tokens go with it, and the guard of a function that is called once folds away.
//! Inlining and specialisation have brought the uses together, across functions, beforehand.
//!
//! With `force`, an object that is live across a suspension or the end of a thunk stays on the heap, since
//! copies of its frame must share it and a `der` must find it.
//!
//! Assumes no counts. Leaves the functions that it changes simplified.

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Context;
use super::simplify::simplify;
use crate::analysis::{Cfg, Liveness, live_across, may_suspend};
use crate::edit::repair_ssa;
use crate::ir::{Block, FuncId, Function, Inst, Op, Program, Tables, Terminator, Var, Variant, Vars};

/// Why an object needs a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Escape {
    Stored,
    Returned,
    Passed(FuncId),
    Merged,
    Restorable,
}

pub fn run(program: &mut Program, context: &mut Context) {
    let suspends = may_suspend(program);
    for (id, function) in program.functions.iter_mut_enumerated() {
        // Taking one object apart can free another that it held.
        loop {
            let objects = objects(function, &program.tables, context, &suspends);
            if !scalarise(function, &program.tables, &objects, context) {
                break;
            }
            simplify(id, function, &program.tables, context);
        }
    }
}

/// The objects that a function makes, each with a reason why it must be on the heap, if there is one.
pub fn objects(
    function: &Function,
    tables: &Tables,
    context: &Context,
    suspends: &IndexVec<FuncId, bool>,
) -> FxHashMap<Var, Option<Escape>> {
    let makes_object = |inst: &&Inst| function.made_by(inst, tables).is_some_and(Variant::has_identity);
    let mut objects: FxHashMap<Var, Option<Escape>> =
        function.insts().filter(makes_object).map(|inst| (inst.outs[0], None)).collect();
    if context.has_force && !objects.is_empty() {
        let liveness = Liveness::new(function, &Cfg::new(function), |var| objects.contains_key(&var));
        let crosses = live_across(function, &liveness, |inst| match inst.op {
            Op::Call(callee) => suspends[callee],
            ref op => op.needs_frames() || matches!(op, Op::Apply | Op::ForceEnd),
        });
        objects
            .iter_mut()
            .for_each(|(&object, escape)| *escape = crosses[object].then_some(Escape::Restorable));
    }
    let mut lose = |vars: &[Var], reason: Escape| {
        vars.iter().for_each(|&var| _ = objects.entry(var).and_modify(|escape| *escape = Some(reason)))
    };
    for block in &function.blocks {
        for inst in block.all_insts() {
            match inst.op {
                Op::Field { .. } | Op::Enrol => {}
                Op::SetField { .. } => lose(&inst.args[1..], Escape::Stored),
                Op::Call(callee) => lose(&inst.args, Escape::Passed(callee)),
                Op::Same => lose(&inst.args, Escape::Merged),
                _ => lose(&inst.args, Escape::Stored),
            }
        }
        match &block.terminator {
            Terminator::Return(args) => lose(args, Escape::Returned),
            Terminator::Control { op, args, .. } => {
                lose(args, op.callee().map_or(Escape::Stored, |(callee, _)| Escape::Passed(callee)))
            }
            other @ (Terminator::Jump(..) | Terminator::Switch { .. }) => lose(other.args(), Escape::Merged),
            Terminator::Tail(_) | Terminator::Unreachable => {}
        }
    }
    objects
}

/// Gives each field of the objects that do not escape a variable. Says whether there were any.
fn scalarise(
    function: &mut Function,
    tables: &Tables,
    objects: &FxHashMap<Var, Option<Escape>>,
    context: &mut Context,
) -> bool {
    let is_local = |inst: &&Inst| matches!(inst.op, Op::Make(_)) && objects.get(&inst.outs[0]) == Some(&None);
    let mut fields: FxHashMap<Var, (u32, Vars)> = FxHashMap::default();
    for made in function.insts().filter(is_local).cloned().collect::<Vec<Inst>>() {
        let Op::Make(variant) = made.op else { continue };
        context.remarks.kept_off_the_heap(made.span, tables.variant(function.vars[made.outs[0]], variant));
        fields.insert(made.outs[0], (variant, function.twins(&made.args)));
    }
    if fields.is_empty() {
        return false;
    }
    for mut current in function.blocks.indices() {
        let Block { insts, terminator, .. } = &mut function.blocks[current];
        let (insts, terminator) = (std::mem::take(insts), std::mem::take(terminator));
        for inst in insts {
            let object = if let Op::Make(_) = inst.op { inst.outs.first() } else { inst.args.first() };
            let Some((made, vars)) = object.and_then(|object| fields.get(object)) else {
                function.blocks[current].insts.push(inst);
                continue;
            };
            let (params, args): (&[Var], &[Var]) = match inst.op {
                Op::Make(_) => (vars, &inst.args),
                Op::Field { variant, index } if variant == *made => {
                    (&inst.outs, &vars[index as usize..][..1])
                }
                Op::SetField { variant, index } if variant == *made => {
                    (&vars[index as usize..][..1], &inst.args[1..])
                }
                _ => continue,
            };
            // The only assignment that the IR has is a jump.
            let next = function.blocks.push(Block { params: params.into(), ..Block::default() });
            function.blocks[current].terminator = Terminator::Jump(next, args.into());
            current = next;
        }
        function.blocks[current].terminator = terminator;
    }
    let assigned: FxHashSet<Var> = fields.into_values().flat_map(|(_, vars)| vars).collect();
    repair_ssa(function, &assigned);
    true
}
