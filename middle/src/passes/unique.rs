//! Finds the types whose blocks never have a second owner, anywhere in the program, and takes those
//! apart without looking at their counts.
//!
//! An affine type proves nothing here, since `force` and transactions share affine values. The proof is
//! that nothing adds a count: no `Dup`, no static, and no `Open` of a holder that may be shared.
//! Assumes counts.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Context;
use crate::ir::{Op, Program, Static, Ty};

pub fn run(program: &mut Program, context: &mut Context) {
    let shared = shared_types(program);
    // The runtime adds counts of its own when it saves an object or copies a continuation.
    let copies = context.has_force
        || context.has_transactions
        || program.roots.len() > 1
        || shared.contains(&Ty::Continuation);
    for function in &mut program.functions {
        for inst in function.blocks.iter_mut().flat_map(|block| &mut block.insts) {
            if let Op::Open { unique, .. } = &mut inst.op {
                *unique = !copies && !shared.contains(&function.vars[inst.args[0]]);
                context.remarks.count_test(inst.span, *unique);
            }
        }
    }
}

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
