//! Finds the types whose blocks never have a second owner, anywhere in the program, and takes those
//! apart without looking at their counts.
//!
//! An affine type proves nothing here, since `force` and transactions share affine values. The proof is
//! that nothing adds a count: no `Dup`, no static, and no `Open` of a holder that may be shared.
//! Assumes counts.

use super::Context;
use crate::analysis::shared_types;
use crate::ir::{Op, Program, Ty};

pub fn run(program: &mut Program, context: &mut Context) {
    let shared = shared_types(program);
    // The runtime adds counts of its own when it saves an object or copies a continuation.
    let copies =
        context.may_copy_continuations() || program.roots.len() > 1 || shared.contains(&Ty::Continuation);
    for function in &mut program.functions {
        for inst in function.blocks.iter_mut().flat_map(|block| &mut block.insts) {
            if let Op::Open { unique, .. } = &mut inst.op {
                *unique = !copies && !shared.contains(&function.vars[inst.args[0]]);
                context.remarks.count_test(inst.span, *unique);
            }
        }
    }
}
