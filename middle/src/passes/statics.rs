//! Builds each value whose fields are all constants once, when the instance opens, so that using it
//! allocates nothing and reading it needs no count.
//!
//! Assumes that layouts are final. Leaves no `Make` of an immediate variant.

use rustc_hash::FxHashMap;

use super::Context;
use super::simplify::clean;
use crate::edit::compact;
use crate::ir::{Const, Op, Program, Static, StaticId, Ty, Var, VariantKind};

pub fn run(program: &mut Program, _: &mut Context) {
    let mut interned: FxHashMap<Static, StaticId> = FxHashMap::default();
    for function in &mut program.functions {
        compact(function);
        let mut constants: FxHashMap<Var, Const> = FxHashMap::default();
        for inst in function.blocks.iter_mut().flat_map(|block| &mut block.insts) {
            if let Op::Make(variant) = inst.op
                && let Ty::Data(data) = function.vars[inst.outs[0]]
                && program.tables.datas[data].variants[variant as usize].kind == VariantKind::Value
                && let Some(fields) =
                    inst.args.iter().map(|arg| constants.get(arg).copied()).collect::<Option<Vec<Const>>>()
            {
                inst.become_constant(if fields.is_empty() {
                    Const::Immediate(variant)
                } else {
                    let entry = interned.entry(Static::Block { data, variant, fields });
                    Const::Static(*entry.or_insert_with_key(|block| program.statics.push(block.clone())))
                });
            }
            if let Op::Const(constant) = inst.op {
                constants.insert(inst.outs[0], constant);
            }
        }
        clean(function);
    }
}
