//! What Rust code needs where there is no standard library: a global allocator, and an end for panics.
//!
//! Only `dashu` and `lingay-library` use that allocator. Its memory must belong to an instance, so that
//! running out is a run-time error and closing frees it, yet the allocator is told of none and there is no
//! global state. So they run in an aligned window of the machine stack whose last word names the instance,
//! and the allocator finds that word from the address of any local variable.

use core::ffi::c_void;

use lingay_abi::program::InstanceHead;

use super::switch::call_on_stack;
use crate::instance::Instance;
use crate::support::handle::Handle;

/// Far more than `dashu` needs, since its recursion is logarithmic.
const WINDOW_BYTES: usize = 256 << 10;

#[inline(always)]
pub(super) fn stack_address() -> usize {
    let local = 0u8;
    core::hint::black_box(&raw const local) as usize
}

impl Instance {
    /// Runs code that uses the global allocator. It must not nest, and only such code may free what it
    /// allocates.
    pub fn with_allocator<T, F: FnOnce(Handle<Instance>) -> T>(&mut self, work: F) -> T {
        extern "C" fn run<T, F: FnOnce(Handle<Instance>) -> T>(
            instance: *mut InstanceHead,
            job: *mut c_void,
        ) {
            let mut job = Handle::<(Option<F>, Option<T>)>::at(job.cast());
            job.1 = job.0.take().map(|work| work(Handle::at(instance.cast())));
        }
        let mut job: (Option<F>, Option<T>) = (Some(work), None);
        // The margin clears the rest of this frame, and what `call_on_stack` pushes.
        let top = (stack_address() - 4096) & !(WINDOW_BYTES - 1);
        let instance = (&raw mut *self).cast();
        // SAFETY: the window lies below all that is in use, within the headroom of the machine stack.
        unsafe { call_on_stack(instance, (&raw mut job).cast(), run::<T, F>, top, &mut 0) };
        job.1.expect("the job has run")
    }
}

#[cfg(not(test))]
mod standalone {
    use core::alloc::{GlobalAlloc, Layout};

    use lingay_abi::{WORD_BYTES, Word};

    use super::{Handle, Instance, WINDOW_BYTES, stack_address};
    use lingay_library::system::write_all;

    struct WindowAllocator;

    #[global_allocator]
    static ALLOCATOR: WindowAllocator = WindowAllocator;

    fn window_instance() -> Handle<Instance> {
        let top = (stack_address() | (WINDOW_BYTES - 1)) + 1;
        *Handle::at((top - WORD_BYTES) as *mut Handle<Instance>)
    }

    // SAFETY: the heap gives distinct memory that is aligned to a word, and stricter layouts are refused.
    unsafe impl GlobalAlloc for WindowAllocator {
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            if layout.align() > align_of::<Word>() {
                return core::ptr::null_mut();
            }
            let mut instance = window_instance();
            match instance.heap.allocate(layout.size().div_ceil(WORD_BYTES)) {
                Ok(memory) => memory.pointer().cast(),
                Err(failure) => instance.raise(failure),
            }
        }

        unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
            window_instance().heap.free(Handle::at(memory), layout.size().div_ceil(WORD_BYTES));
        }
    }

    /// A panic is a bug in the runtime or in the compiler, after which nothing can be trusted.
    #[panic_handler]
    fn panic(_: &core::panic::PanicInfo) -> ! {
        abort()
    }

    // Rust's precompiled libraries name these two for unwinding, which never happens here. The symbols are
    // local, so they leave alone those of a host that is written in C++ or Rust.
    core::arch::global_asm!(".set rust_eh_personality, {0}", ".set _Unwind_Resume, {0}", sym abort);

    extern "C" fn abort() -> ! {
        _ = write_all(libc::STDERR_FILENO, b"error: internal error in the Lingay runtime\n");
        // SAFETY: `abort` has no precondition.
        unsafe { libc::abort() }
    }
}
