//! Removes the variants that nothing makes, and the fields that nothing reads or that always hold the
//! same constant. A type may then be small enough to unbox.
//!
//! Assumes a first-order program without static blocks. Leaves dead code for `simplify`.

use index_vec::IndexVec;

use super::Context;
use crate::edit::{compact, retain_marked};
use crate::ir::{Block, Const, DataId, Function, Op, Program, Terminator, Ty, Var, VariantKind};

pub fn run(program: &mut Program, _: &mut Context) {
    let mut usages = Usages::find(program);
    for (data, usages) in program.tables.datas.iter_mut().zip(&mut usages.0) {
        let is_never_made = usages.iter().all(|usage| !usage.is_made);
        for (mut variant, usage) in std::mem::take(&mut data.variants).into_iter().zip(usages) {
            let is_pinned = variant.kind == VariantKind::Pinned;
            usage.kept = usage
                .fields
                .iter()
                .map(|field| is_pinned || (field.is_read && field.contents == Contents::Various))
                .collect();
            let mut marks = usage.kept.iter();
            variant.fields.retain(|_| marks.next() == Some(&true));
            // Dead code may still ask for a pinned block, or compare identities, so the type must stay boxed.
            if usage.is_made || is_pinned || is_never_made && variant.has_identity() {
                usage.number = data.variants.len() as u32;
                data.variants.push(variant);
            }
        }
    }
    for function in &mut program.functions {
        let Function { blocks, vars, .. } = function;
        blocks.iter_mut().for_each(|block| usages.rewrite(block, vars));
        compact(function);
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Contents {
    #[default]
    Nothing,
    Always(Const),
    Various,
}

#[derive(Clone, Default)]
struct FieldUsage {
    is_read: bool,
    contents: Contents,
}

#[derive(Default)]
struct Usage {
    is_made: bool,
    fields: Vec<FieldUsage>,
    /// What becomes of the variant.
    number: u32,
    kept: Vec<bool>,
}

impl Usage {
    fn new_index(&self, index: u32) -> u32 {
        self.kept[..index as usize].iter().filter(|&&is_kept| is_kept).count() as u32
    }
}

struct Usages(IndexVec<DataId, Vec<Usage>>);

/// The variant that an instruction makes or touches.
fn subject(op: &Op, outs: &[Var], args: &[Var], types: &IndexVec<Var, Ty>) -> Option<(DataId, usize)> {
    let (var, variant) = match *op {
        Op::Make(variant) | Op::Const(Const::Immediate(variant)) => (outs[0], variant),
        Op::Field { variant, .. } | Op::SetField { variant, .. } => (args[0], variant),
        _ => return None,
    };
    let Ty::Data(data) = types[var] else { return None };
    Some((data, variant as usize))
}

impl Usages {
    fn find(program: &Program) -> Usages {
        let unused =
            |fields: usize| Usage { fields: vec![FieldUsage::default(); fields], ..Usage::default() };
        let datas = program.tables.datas.iter();
        let mut usages = Usages(
            datas
                .map(|data| data.variants.iter().map(|variant| unused(variant.fields.len())).collect())
                .collect(),
        );
        for function in &program.functions {
            let definitions = function.definitions();
            let store = |field: &mut FieldUsage, value: Var| {
                field.contents = match (field.contents, definitions[value].map(|inst| &inst.op)) {
                    // An immediate's number is about to change.
                    (_, Some(Op::Const(Const::Immediate(_)))) => Contents::Various,
                    (Contents::Nothing, Some(&Op::Const(constant))) => Contents::Always(constant),
                    (Contents::Always(known), Some(&Op::Const(constant))) if known == constant => {
                        field.contents
                    }
                    _ => Contents::Various,
                };
            };
            for inst in function.insts() {
                let Some((data, variant)) = subject(&inst.op, &inst.outs, &inst.args, &function.vars) else {
                    continue;
                };
                let usage = &mut usages.0[data][variant];
                match inst.op {
                    Op::Field { index, .. } => usage.fields[index as usize].is_read = true,
                    Op::SetField { index, .. } => store(&mut usage.fields[index as usize], inst.args[1]),
                    _ => {
                        usage.is_made = true;
                        usage.fields.iter_mut().zip(&inst.args).for_each(|(field, &arg)| store(field, arg));
                    }
                }
            }
        }
        usages
    }

    fn rewrite(&self, block: &mut Block, types: &IndexVec<Var, Ty>) {
        for mut inst in std::mem::take(&mut block.insts) {
            if matches!(inst.op, Op::IsBound(target) if !self.0[target].iter().any(|usage| usage.is_made)) {
                inst.become_constant(Const::bool(false));
            }
            if let Some((data, variant)) = subject(&inst.op, &inst.outs, &inst.args, types) {
                let usage = &self.0[data][variant];
                if !usage.is_made {
                    block.terminator = Terminator::Unreachable;
                    return;
                }
                let variant = usage.number;
                inst.op = match inst.op {
                    Op::Make(_) => {
                        retain_marked(&mut inst.args, 0, &usage.kept);
                        Op::Make(variant)
                    }
                    Op::Field { index, .. } => match usage.fields[index as usize].contents {
                        Contents::Always(constant) => {
                            inst.args.clear();
                            Op::Const(constant)
                        }
                        _ => Op::Field { variant, index: usage.new_index(index) },
                    },
                    Op::SetField { index, .. } if usage.kept[index as usize] => {
                        Op::SetField { variant, index: usage.new_index(index) }
                    }
                    Op::SetField { .. } => continue,
                    _ => Op::Const(Const::Immediate(variant)),
                };
            }
            block.insts.push(inst);
        }
        if let Terminator::Switch { on, cases, default } = &mut block.terminator
            && let Ty::Data(data) = types[*on]
        {
            let usages = &self.0[data];
            cases.retain(|&(variant, _)| usages[variant as usize].is_made);
            cases.iter_mut().for_each(|(variant, _)| *variant = usages[*variant as usize].number);
            *default = default.filter(|_| cases.len() < usages.iter().filter(|usage| usage.is_made).count());
            if cases.is_empty() && default.is_none() {
                block.terminator = Terminator::Unreachable;
            }
        }
    }
}
