//! Checks that each terminator gives its targets, or its caller, the types that they expect.

use rustc_hash::FxHashSet;

use super::operations::Typing;
use super::structure::Body;
use super::tables::{self, entry, expect};
use super::{Checked, ensure};
use crate::ir::{BlockId, Control, Convention, Function, Op, Program, Stage, Terminator, Ty};

pub fn check(typing: &mut Typing, program: &Program, body: &Body, terminator: &Terminator) -> Checked {
    let function = body.function;
    let args = function.types_of(terminator.args());
    let params = |block: BlockId| function.types_of(&function.blocks[block].params);
    match terminator {
        Terminator::Jump(target, _) => expect(program, "the arguments", &args, &params(*target)),
        Terminator::Return(_) => expect(program, "the results", &args, &function.results),
        Terminator::Unreachable => Ok(()),
        Terminator::Tail(inst) => {
            let is_call = matches!(inst.op, Op::Call(_) | Op::Apply | Op::Query { .. } | Op::Resume(_));
            ensure!(is_call && inst.outs.is_empty(), "this cannot be a tail call");
            typing.instruction(body, inst, &function.results)
        }
        Terminator::Switch { cases, .. } => {
            for target in terminator.successors() {
                ensure!(function.blocks[target].params.is_empty(), "b{} has parameters", target.index());
            }
            check_cases(program, args[0], cases.iter().map(|case| case.0))
        }
        Terminator::Control { op, normal, escape, .. } => {
            let [operands, results, escaping] = control_types(program, op)?;
            expect(program, "the operands", &args, &operands)?;
            expect(program, "the parameters of the normal target", &params(*normal), &results)?;
            expect(program, "the parameters of the escape", &params(*escape), &escaping)?;
            if program.stage == Stage::Counted { check_conventions(program, function, op) } else { Ok(()) }
        }
    }
}

fn check_cases(program: &Program, subject: Ty, values: impl Iterator<Item = u32>) -> Checked {
    let limit = if subject == Ty::Tag { usize::MAX } else { tables::variants(program, subject)?.len() };
    let mut seen = FxHashSet::default();
    for value in values {
        ensure!((value as usize) < limit, "there is no variant {value}");
        ensure!(seen.insert(value), "case {value} occurs twice");
    }
    Ok(())
}

/// The types of the operands, and of what the normal target and the escape receive.
fn control_types(program: &Program, op: &Control) -> Checked<[Vec<Ty>; 3]> {
    let row = |id| entry(&program.tables.rows, id, "row").map(Vec::as_slice);
    let signature = |id| {
        let callee = entry(&program.functions, id, "function");
        callee.map(|callee| (callee.types_of(callee.params()), callee.results.clone()))
    };
    let (operands, protocol) = match *op {
        Control::Attempt(callee) => {
            let (params, results) = signature(callee)?;
            return Ok([params, results, vec![Ty::Int]]);
        }
        Control::Trap(callee, protocol) => {
            let (params, results) = signature(callee)?;
            expect(program, "the results of the body", &results, row(protocol.outcome)?)?;
            row(protocol.answer)?;
            ([vec![Ty::Cell], params].concat(), protocol)
        }
        Control::Retrap(protocol) => ([&[Ty::Continuation], row(protocol.answer)?].concat(), protocol),
    };
    Ok([operands, row(protocol.outcome)?.to_vec(), [&[Ty::Continuation], row(protocol.question)?].concat()])
}

fn check_conventions(program: &Program, function: &Function, op: &Control) -> Checked {
    ensure!(function.convention == Convention::Framed, "a native function may not suspend");
    if let Some((callee, _)) = op.callee() {
        let callee = &program.functions[callee];
        ensure!(!callee.params().iter().any(|param| callee.borrowed.contains(param)), "the callee borrows");
    }
    Ok(())
}
