//! Carries constants between functions, and removes what nobody receives: a global that is set to a
//! constant or never read, and a parameter that is always the same constant or never used.
//!
//! Assumes no counts. Leaves dead code for `simplify`.

use index_vec::{IndexVec, index_vec};

use super::Context;
use super::prune::closure_functions;
use crate::analysis::call_sites;
use crate::edit::retain_marked;
use crate::ir::{BlockId, FuncId, GlobalId, Inst, Op, Program, Var};

pub fn run(program: &mut Program, _: &mut Context) {
    globals(program);
    params(program);
}

/// The operation that gives a variable, if it can be repeated anywhere for nothing.
fn constant(definition: Option<&Inst>) -> Option<&Op> {
    definition
        .filter(|inst| inst.args.is_empty())
        .map(|inst| &inst.op)
        .filter(|op| matches!(op, Op::Const(_) | Op::Closure { .. }))
}

#[derive(Clone, PartialEq)]
enum Received {
    Nothing,
    Always(Op),
    Various,
}

impl Received {
    fn add(&mut self, value: Option<&Op>) {
        *self = match (&*self, value) {
            (Received::Nothing, Some(op)) => Received::Always(op.clone()),
            (Received::Always(known), Some(op)) if known == op => return,
            _ => Received::Various,
        };
    }
}

fn globals(program: &mut Program) {
    let mut received: IndexVec<GlobalId, Received> =
        index_vec![Received::Nothing; program.tables.globals.len()];
    let mut is_read = index_vec![false; received.len()];
    for function in &program.functions {
        let definitions = function.definitions();
        for inst in function.insts() {
            match inst.op {
                Op::SetGlobal(global) => received[global].add(constant(definitions[inst.args[0]])),
                Op::GetGlobal(global) | Op::TakeGlobal(global) => is_read[global] = true,
                _ => {}
            }
        }
    }
    for block in program.functions.iter_mut().flat_map(|function| &mut function.blocks) {
        block.insts.retain_mut(|inst| match inst.op {
            Op::SetGlobal(global) => is_read[global] && received[global] == Received::Various,
            Op::GetGlobal(global) | Op::TakeGlobal(global) => {
                if let Received::Always(op) = &received[global] {
                    inst.op = op.clone();
                }
                true
            }
            _ => true,
        });
    }
}

fn params(program: &mut Program) {
    let mut is_fixed = closure_functions(program, program.functions.len());
    program.roots.iter().for_each(|&root| is_fixed[root] = true);
    program.functions.iter().flat_map(|function| function.insts()).for_each(|inst| {
        if let Op::Capture { function, .. } = inst.op {
            is_fixed[function] = true;
        }
    });
    let mut received: IndexVec<FuncId, Vec<Received>> =
        program.functions.iter().map(|function| vec![Received::Nothing; function.params().len()]).collect();
    let mut use_counts: IndexVec<FuncId, IndexVec<Var, u32>> =
        program.functions.iter().map(|function| function.use_counts()).collect();
    for (id, function) in program.functions.iter_enumerated() {
        let definitions = function.definitions();
        for site in call_sites(function) {
            for (position, &arg) in site.args.iter().enumerate() {
                if site.callee == id && function.params()[position] == arg {
                    use_counts[id][arg] -= 1;
                } else {
                    received[site.callee][position].add(constant(definitions[arg]));
                }
            }
        }
    }

    let mut kept: IndexVec<FuncId, Vec<bool>> = IndexVec::new();
    for (id, function) in program.functions.iter_mut_enumerated() {
        let entry = &mut function.blocks[BlockId::ENTRY];
        let keep = |(&param, received): (&Var, &Received)| match received {
            _ if is_fixed[id] => true,
            Received::Always(op) => {
                entry.insts.insert(0, Inst::new(&[param], op.clone(), &[], function.span));
                false
            }
            _ => use_counts[id][param] > 0,
        };
        kept.push(entry.params.iter().zip(&received[id]).map(keep).collect());
        retain_marked(&mut entry.params, 0, &kept[id]);
    }
    for block in program.functions.iter_mut().flat_map(|function| &mut function.blocks) {
        block.calls_mut().for_each(|(callee, args, first)| retain_marked(args, first, &kept[*callee]));
    }
}
