//! What code leaves in the instance's [`Trace`], from which a run-time error gets its backtrace.

use std::mem::offset_of;

use lingay_abi::program::{Call, InstanceHead, Trace};

use super::{Code, Stack};
use crate::alias::Alias;
use crate::llvm::Value;

impl<'a> Code<'_, 'a> {
    /// Keeps a [`Call`] on the list while the code that `call` emits runs.
    pub fn traced<T>(&self, site: Value<'a>, call: impl FnOnce() -> T) -> T {
        let link =
            self.call_link.get_or_init(|| self.local(self.const_array(&[self.const_word(0); 2]).get_type()));
        let newest = self.trace_field(offset_of!(Trace, call));
        let caller = self.load(self.pointer, newest, Alias::Instance);
        self.store(self.offset(*link, offset_of!(Call, caller) as i64), caller, Alias::Instance);
        self.store(self.offset(*link, offset_of!(Call, site) as i64), site, Alias::Instance);
        self.store(newest, *link, Alias::Instance);
        let results = call();
        self.store(newest, caller, Alias::Instance);
        results
    }

    /// With tracing, framed code calls this whenever its stack changes.
    pub fn trace_stack(&self, stack: Stack<'a>) {
        if self.unit.features().tracing {
            self.note_stack(stack);
        }
    }

    /// Without tracing, framed code still says where its frames are when it is about to fail.
    pub(super) fn trace_before_stopping(&self) {
        if let Some(sp) = self.sp.filter(|_| !self.unit.features().tracing) {
            self.note_stack(Stack { sp: self.load_local(self.pointer, sp), ..self.incoming().0 });
        }
    }

    fn note_stack(&self, stack: Stack<'a>) {
        self.store(self.trace_field(offset_of!(Trace, segment)), stack.segment, Alias::Instance);
        self.store(self.trace_field(offset_of!(Trace, sp)), stack.sp, Alias::Instance);
    }

    fn trace_field(&self, offset: usize) -> Value<'a> {
        self.instance_field(offset_of!(InstanceHead, trace) + offset)
    }
}
