//! Makes one operation of `(a * b + c) % m` and of `a * b % m`. The product often passes the range of small
//! integers where the result does not, as in hashes and modular powers, and then needs no big integer.
//!
//! Assumes no counts, and that nothing folds arithmetic afterwards.

use lingay_abi::service::Service;
use rustc_hash::FxHashMap;

use super::Context;
use crate::ir::{Arithmetic, Const, Function, Inst, Op, Program, Ty, Var};

pub fn run(program: &mut Program, _: &mut Context) {
    let has_remainder = |function: &&mut Function| {
        function.insts().any(|inst| inst.op == Op::Arithmetic(Arithmetic::Remainder))
    };
    program.functions.iter_mut().filter(has_remainder).for_each(combine);
}

fn combine(function: &mut Function) {
    let use_counts = function.use_counts();
    for block in &mut function.blocks {
        // The block's sums and products that have one use, by result, with their positions.
        let mut parts: FxHashMap<Var, usize> = FxHashMap::default();
        let mut insts: Vec<Option<Inst>> = Vec::with_capacity(block.insts.len());
        for mut inst in block.insts.drain(..) {
            match inst.op {
                _ if inst.outs.first().is_none_or(|&out| function.vars[out] != Ty::Int) => {}
                Op::Arithmetic(Arithmetic::Add | Arithmetic::Multiply) if use_counts[inst.outs[0]] == 1 => {
                    parts.insert(inst.outs[0], insts.len());
                }
                Op::Arithmetic(Arithmetic::Remainder) => {
                    if let Some((factors, addend)) = take_dividend(inst.args[0], &parts, &mut insts) {
                        let addend = addend.unwrap_or_else(|| {
                            let zero = function.vars.push(Ty::Int);
                            insts.push(Some(Inst::constant(zero, Const::Int(0), inst.span)));
                            zero
                        });
                        inst.op = Op::Service(Service::ProductRemainder);
                        inst.args = [factors[0], factors[1], addend, inst.args[1]].into();
                    }
                }
                _ => {}
            }
            insts.push(Some(inst));
        }
        block.insts = insts.into_iter().flatten().collect();
    }
}

/// If the dividend is a product, or a sum with one, removes those and gives the factors and the addend.
fn take_dividend(
    dividend: Var,
    parts: &FxHashMap<Var, usize>,
    insts: &mut [Option<Inst>],
) -> Option<([Var; 2], Option<Var>)> {
    let operands = |var: Var, operator: Arithmetic| {
        let inst = insts[*parts.get(&var)?].as_ref().filter(|inst| inst.op == Op::Arithmetic(operator))?;
        Some([inst.args[0], inst.args[1]])
    };
    let candidates = match operands(dividend, Arithmetic::Add) {
        Some([left, right]) => vec![(left, Some(right)), (right, Some(left))],
        None => vec![(dividend, None)],
    };
    let (product, factors, addend) = candidates
        .into_iter()
        .find_map(|(product, addend)| Some((product, operands(product, Arithmetic::Multiply)?, addend)))?;
    (insts[parts[&product]], insts[parts[&dividend]]) = (None, None);
    Some((factors, addend))
}
