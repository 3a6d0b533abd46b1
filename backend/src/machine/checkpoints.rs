//! Writing a checkpoint, and going on from one.

use lingay_abi::function::Function as Runtime;
use lingay_middle::ir::Span;

use super::{Code, FRAMED_ARITY, Stack};
use crate::llvm::{Likely, Value};
use crate::plan::Way;

impl<'a> Code<'_, 'a> {
    /// Saves the program, and returns `false` to the top frame.
    pub fn checkpoint(&self, stack: Stack<'a>, operands: &[Value<'a>], span: Span) {
        self.runtime(
            Runtime::Checkpoint,
            &[&[self.unit.site(span), stack.segment, stack.sp], operands].concat(),
        );
        self.return_to(stack, Way::Normal, &self.send(FRAMED_ARITY, &[self.const_word(0)]));
    }

    /// In an executable's entry. If the executable is a checkpoint, this returns `true` to its top frame, and
    /// the entry ends when the program does.
    pub fn revive_if_checkpoint(&self) {
        let revived = self.unit.define_framed("lingay.revived");
        let code = Code::new(self.unit, revived);
        code.enter_segment(
            code.incoming().0.segment,
            Way::Normal,
            &code.send(FRAMED_ARITY, &[code.const_word(1)]),
        );

        let segment = self.runtime(Runtime::Revive, &[])[0];
        let (checkpoint, original) =
            self.fork(self.is_nonzero(self.cast(segment, self.word)), Likely::Unknown);
        self.enter(checkpoint);
        let stack = [segment, self.poison(self.pointer)];
        self.call_own(revived, &[&stack, &self.send(FRAMED_ARITY, &[])[..]].concat());
        self.ret(&[]);
        self.enter(original);
    }
}
