//! Entering compiled code, and leaving it after a run-time error.

use core::ffi::c_void;

use lingay_abi::control::Segment;
use lingay_abi::program::Entry;

use super::rust_support::stack_address;
use super::switch::{call_on_stack, unwind};
use crate::embedding::Refusal;
use crate::failure::{Cause, Failure, Fallible};
use crate::instance::Instance;
use crate::support::handle::Handle;

impl Handle<Instance> {
    /// Runs compiled code on the instance's machine stack. C that the code calls may enter again.
    ///
    /// After a failure, the levels that the code opened are rolled back. What its frames held stays
    /// allocated until the instance closes.
    #[inline]
    pub fn enter(mut self, entry: Entry, argument: *mut c_void) -> Fallible {
        if self.unwind_to != 0 {
            return self.enter_again(entry, argument);
        }
        let outcome = self.run(entry, argument, self.stack.top);
        self.unwind_to = 0;
        outcome
    }

    /// Goes on down the machine stack, but takes a new root segment, which no query or rollback can pass.
    #[cold]
    fn enter_again(mut self, entry: Entry, argument: *mut c_void) -> Fallible {
        let paused_at = self.stack.paused_at;
        let here = if paused_at == 0 { stack_address() } else { paused_at };
        if !self.stack.contains(here) {
            return Err(Refusal::Busy.into());
        }
        if here < self.stack.limit {
            return Err(Cause::StackOverflow.into());
        }
        let outer = (self.unwind_to, self.heap.head.segment, self.heap.head.trace);
        let root = self.heap.new_segment(0)?;
        self.heap.head.segment = root.pointer();
        self.stack.paused_at = 0;
        let outcome = self.run(entry, argument, paused_at);
        self.stack.paused_at = paused_at;
        self.heap.free_segment(root);
        (self.unwind_to, self.heap.head.segment, self.heap.head.trace) = outer;
        outcome
    }

    /// Runs the entry of a callback, back on the stack of the code that called the library. Interpreters
    /// and collectors that check their stack then find the one that they expect.
    pub fn call_out(mut self, entry: Entry, argument: *mut c_void) {
        let instance = self.pointer();
        if self.stack.contains(self.unwind_to) {
            // SAFETY: the caller was a C function on this very stack, whose headroom serves the entry too.
            return unsafe { entry(instance.cast(), argument) };
        }
        // SAFETY: the caller's stack is free below the place where `run` left it, which is aligned.
        unsafe {
            call_on_stack(
                instance.cast(),
                argument,
                entry,
                self.unwind_to,
                &raw mut (*instance).stack.paused_at,
            )
        };
        self.stack.paused_at = 0;
    }

    #[inline]
    fn run(mut self, entry: Entry, argument: *mut c_void, top: usize) -> Fallible {
        let (root, serial) = (self.heap.head.segment, self.heap.head.transactions.latest_serial);
        // SAFETY: `top` is where the instance's stack is free, or zero when that stack is the present one.
        let returned = unsafe {
            call_on_stack(self.pointer().cast(), argument, entry, top, &raw mut (*self.pointer()).unwind_to)
        };
        self.heap.head.segment = root;
        if returned { Ok(()) } else { self.recover(Handle::at(root), serial) }
    }
}

impl Instance {
    #[cold]
    fn recover(&mut self, mut root: Handle<Segment>, serial: usize) -> Fallible {
        self.heap.drop(core::mem::take(&mut root.scopes));
        self.heap.undo_levels_after(serial)?;
        self.failure.take().map_or(Ok(()), Err)
    }

    /// Abandons the running code, and makes the latest entry report the failure.
    #[cold]
    #[inline(never)]
    pub fn raise(&mut self, failure: Failure) -> ! {
        self.failure = Some(failure);
        // SAFETY: only running code raises, and neither it nor the runtime has frames that need dropping.
        unsafe { unwind(self.unwind_to) }
    }
}
