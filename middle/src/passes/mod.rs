//! The passes, one to a file, each headed by what it assumes and what it leaves true.

pub mod accumulate;
pub mod barriers;
pub mod cold;
pub mod count;
pub mod defunctionalise;
pub mod devirtualise;
pub mod erase_tokens;
pub mod escape;
pub mod explain;
pub mod fuse;
pub mod inline;
pub mod modular;
pub mod modulo_cons;
pub mod peel;
pub mod propagate;
pub mod prune;
pub mod reuse;
pub mod simplify;
pub mod sink;
pub mod specialise;
pub mod split;
pub mod statics;
pub mod trim;
pub mod unbox;
pub mod unique;
pub mod unwind;

use crate::ir::{Control, Op, Program, Terminator, Ty, Variant};
use crate::remarks::Remarks;

/// What every pass is given beside the program.
pub struct Context {
    /// Whether the source has `force`, so that a continuation may have several live copies. This stays
    /// true after the last trace of `force` has been optimised away.
    pub has_force: bool,
    pub has_transactions: bool,
    /// Whether every call that waits for its result must keep its frame, for backtraces and debuggers.
    pub keeps_frames: bool,
    pub remarks: Remarks,
}

impl Context {
    pub fn new(program: &Program, remarks: Remarks) -> Context {
        let blocks = || program.functions.iter().flat_map(|function| &function.blocks);
        Context {
            has_force: blocks().flat_map(|block| &block.insts).any(|inst| inst.op == Op::ForceBegin),
            has_transactions: blocks()
                .any(|block| matches!(block.terminator, Terminator::Control { op: Control::Attempt(_), .. })),
            keeps_frames: false,
            remarks,
        }
    }

    pub fn may_copy_continuations(&self) -> bool {
        self.has_force || self.has_transactions
    }

    /// Whether a field keeps its first value. Copying a continuation rewrites the objects that reach it.
    pub fn is_fixed(&self, variant: &Variant, index: u32) -> bool {
        let field = variant.fields[index as usize];
        let is_plain = matches!(field.ty, Ty::Tag | Ty::Int | Ty::Float | Ty::Text | Ty::Array(_));
        let is_rewritten = variant.has_identity() && !is_plain && self.may_copy_continuations();
        !field.mutable && !is_rewritten
    }
}
