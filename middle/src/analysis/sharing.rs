//! Which types of a counted program may have a block with a second owner.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Op, Program, Static, Ty};

/// The types to whose values compiled code may add a count.
pub fn shared_types(program: &Program) -> FxHashSet<Ty> {
    let mut pending: Vec<Ty> = Vec::new();
    let mut kept_from: FxHashMap<Ty, Vec<Ty>> = FxHashMap::default();
    for block in &program.statics {
        if let Static::Block { data, .. } = block {
            pending.push(Ty::Data(*data));
        }
    }
    for function in &program.functions {
        for inst in function.insts() {
            match inst.op {
                Op::Dup | Op::ArrayFilled => pending.extend(function.types_of(&inst.args)),
                Op::Open { .. } => kept_from
                    .entry(function.vars[inst.args[0]])
                    .or_default()
                    .extend(function.types_of(&inst.args[1..])),
                // Unsharing a block is like unsharing a continuation.
                Op::Unshare => {
                    kept_from.entry(function.vars[inst.args[0]]).or_default().push(Ty::Continuation)
                }
                _ => {}
            }
        }
    }
    let mut shared = FxHashSet::default();
    while let Some(ty) = pending.pop() {
        shared.insert(ty);
        pending.extend(kept_from.remove(&ty).unwrap_or_default());
    }
    shared
}
