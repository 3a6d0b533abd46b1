//! Finds the roots that C can run on its own stack, with no way back from an error prepared.
//!
//! Such a root only computes with numbers, and then writes its results. So wherever it would fail, or leave
//! its fast version, it can give up instead and be run again in the usual way.

use lingay_abi::service::Service;
use lingay_middle::ir::{Const, Convention, Function, Inst, Op, Terminator, Ty};

use super::Plan;

impl Plan<'_> {
    pub fn has_shortcut(&self) -> bool {
        let function = self.flow.function;
        let stays_here = |terminator: &Terminator| !matches!(terminator, Terminator::Control { .. });
        function.convention == Convention::Native
            && self.fast.as_ref().is_some_and(|fast| fast.shared.is_empty())
            && function.blocks.iter().all(|block| stays_here(&block.terminator))
            && function.insts().all(|inst| needs_no_runtime(function, inst))
    }
}

fn needs_no_runtime(function: &Function, inst: &Inst) -> bool {
    use Service::*;
    match inst.op {
        Op::Const(constant) => !matches!(constant, Const::Static(_)),
        Op::Arithmetic(_) | Op::GetGlobal(_) => true,
        Op::Dup | Op::Drop => function.vars[inst.args[0]] == Ty::Int,
        Op::Service(RequirePointer | Offset | IntFromC | IntToC) => true,
        Op::Service(ReadWord | ReadFloat | ReadBool | WriteWord | WriteFloat | WriteBool) => true,
        Op::Service(Abs | Floor | Sqrt | IntToFloat | FloatToInt) => true,
        Op::Service(BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight | BitLength | CountOnes) => true,
        _ => false,
    }
}
