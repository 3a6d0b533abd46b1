//! Asking the kernel for huge pages, which make a large heap or a deep stack much quicker to fill.

/// Below this, the unused part of one huge page would be a large share of the memory.
const LEAST_BYTES: usize = 4 << 20;

/// This is only advice, so a refusal is ignored.
pub fn prefer_huge_pages(address: usize, bytes: usize) {
    if bytes < LEAST_BYTES {
        return;
    }
    // SAFETY: the advice changes no contents, so it may cover the rest of the first and the last page.
    unsafe {
        let offset = address & (libc::sysconf(libc::_SC_PAGESIZE) as usize - 1);
        libc::madvise((address - offset) as *mut libc::c_void, bytes + offset, libc::MADV_HUGEPAGE);
    }
}
