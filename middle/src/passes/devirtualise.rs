//! Makes a call direct when flow analysis finds that only one function can reach it, while closures are
//! still values that `inline`, `fuse` and `specialise` can see through.
//!
//! Assumes closures. Calls of `catchcont` variables stay unknown, since `fuse` may yet replace those.

use index_vec::IndexVec;

use super::Context;
use crate::analysis::{Flow, Lambda};
use crate::ir::{Const, FuncId, Function, Inst, Op, Program, Terminator, Ty, Vars};

pub fn run(program: &mut Program, context: &mut Context) {
    let flow = Flow::new(program);
    let params: IndexVec<FuncId, Vec<Ty>> =
        program.functions.iter().map(|function| function.types_of(function.params())).collect();
    for (id, Function { blocks, vars, .. }) in program.functions.iter_mut_enumerated() {
        let mut resolve = |inst: &mut Inst, before: &mut Vec<Inst>| {
            if !matches!(inst.op, Op::Apply | Op::IsClosure(_) | Op::IsAffine) {
                return;
            }
            let lambdas = flow.lambdas(flow.places.var(id, inst.args[0]));
            let captures = |lambda: Lambda| &params[lambda.function][..lambda.captures];
            let only = match *lambdas {
                [lambda] if !captures(lambda).contains(&Ty::Cell) => Some(lambda),
                _ => None,
            };
            match (&inst.op, only) {
                (Op::Apply, Some(lambda @ Lambda { function, .. })) => {
                    let mut args: Vars = captures(lambda).iter().map(|&ty| vars.push(ty)).collect();
                    let read = |(index, &out)| {
                        Inst::new(&[out], Op::Capture { function, index }, &inst.args[..1], inst.span)
                    };
                    before.extend((0..).zip(&args).map(read));
                    args.extend_from_slice(&inst.args[1..]);
                    (inst.op, inst.args) = (Op::Call(function), args);
                }
                (&Op::IsClosure(wanted), Some(lambda)) => {
                    inst.become_constant(Const::bool(lambda.function == wanted))
                }
                (&Op::IsClosure(wanted), None) if lambdas.iter().all(|lambda| lambda.function != wanted) => {
                    inst.become_constant(Const::bool(false));
                }
                (Op::IsAffine, _) if lambdas.iter().all(|lambda| !lambda.affine) => {
                    context.remarks.guard_on_unlimited(inst.span);
                    inst.become_constant(Const::bool(false));
                }
                (Op::IsAffine, _) if lambdas.iter().all(|lambda| lambda.affine) => {
                    inst.become_constant(Const::bool(true))
                }
                _ => {}
            }
        };
        for block in blocks {
            for mut inst in std::mem::take(&mut block.insts) {
                resolve(&mut inst, &mut block.insts);
                block.insts.push(inst);
            }
            if let Terminator::Tail(inst) = &mut block.terminator {
                resolve(inst, &mut block.insts);
            }
        }
    }
}
