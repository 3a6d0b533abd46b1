//! The instance's own machine stack: a range of addresses that the kernel fills as it is touched.
//!
//! ```text
//! | guard | headroom | slack | usable, growing downward | gap |
//!                            ^ limit                    ^ top
//! ```

use core::ptr;

use super::pages::prefer_huge_pages;
use crate::failure::{Cause, Fallible};

/// A multiple of every page size.
const GUARD_BYTES: usize = 64 << 10;
/// For the runtime and for C functions, which do not look at the limit.
const HEADROOM_BYTES: usize = 2 << 20;
/// Valgrind takes a smaller move of the stack pointer for a call, and would spoil a neighbouring stack.
const GAP_BYTES: usize = 2 << 20;
/// Most programs never go deeper, and should not pay for a huge page.
const SHALLOW_BYTES: usize = 2 << 20;
/// When even this much cannot be mapped, memory has run out.
const LEAST_FALLBACK_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct MachineStack {
    start: usize,
    bytes: usize,
    pub limit: usize,
    pub top: usize,
    /// While a callback runs on the host's stack, where the free part of this one starts. Otherwise zero.
    pub paused_at: usize,
}

impl MachineStack {
    /// Reserves `wanted` bytes, or as many as the system allows, and `slack` more below the limit.
    pub fn reserve(wanted: usize, slack: usize) -> Fallible<MachineStack> {
        // Where addresses are rationed, most of them are left for the heap.
        let mut usable = wanted.min(address_space_limit() / 4);
        loop {
            if let Some(stack) = MachineStack::map(usable, slack) {
                return Ok(stack);
            }
            usable /= 2;
            if usable < LEAST_FALLBACK_BYTES {
                return Err(Cause::OutOfMemory.into());
            }
        }
    }

    fn map(usable: usize, slack: usize) -> Option<MachineStack> {
        let below_top = (GUARD_BYTES + HEADROOM_BYTES + slack + usable).next_multiple_of(GUARD_BYTES);
        let bytes = below_top + GAP_BYTES;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE | libc::MAP_STACK;
        // SAFETY: this maps fresh memory, and protects a part of that alone.
        let start = unsafe {
            let start = libc::mmap(ptr::null_mut(), bytes, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0);
            if start == libc::MAP_FAILED {
                return None;
            }
            if libc::mprotect(start, GUARD_BYTES, libc::PROT_NONE) != 0 {
                libc::munmap(start, bytes);
                return None;
            }
            start as usize
        };
        let top = start + below_top;
        prefer_huge_pages(top - usable, usable.saturating_sub(SHALLOW_BYTES));
        Some(MachineStack { start, bytes, limit: top - usable, top, paused_at: 0 })
    }

    pub fn contains(&self, address: usize) -> bool {
        (self.start..self.start + self.bytes).contains(&address)
    }

    /// Gives back the memory that a deep recursion has touched. No code may be running on the stack.
    pub fn shrink(&mut self) {
        let deep_bytes = (self.top - self.start).saturating_sub(SHALLOW_BYTES);
        // SAFETY: the range lies in this stack's mapping, and holds nothing that is needed.
        unsafe { libc::madvise(self.start as *mut libc::c_void, deep_bytes, libc::MADV_DONTNEED) };
    }
}

impl Drop for MachineStack {
    fn drop(&mut self) {
        if self.bytes != 0 {
            // SAFETY: this is the mapping that `map` made, and no code is running on it.
            unsafe { libc::munmap(self.start as *mut libc::c_void, self.bytes) };
        }
    }
}

fn address_space_limit() -> usize {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the pointer is valid; after a failure the structure still says that there is no limit.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
    limit.rlim_cur as usize
}
