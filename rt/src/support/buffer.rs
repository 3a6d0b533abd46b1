//! A growable array for the runtime's own bookkeeping, which reports a failed allocation.

use core::ops::{Deref, DerefMut};

use lingay_abi::transaction::Vector;

use super::handle::Handle;
use crate::failure::{Cause, Fallible};

#[repr(transparent)]
pub struct Buffer<T: Copy>(Vector<T>);

impl<T: Copy> Buffer<T> {
    /// A vector that compiled code uses too.
    pub fn of(vector: &mut Vector<T>) -> &mut Buffer<T> {
        // SAFETY: the types have one layout, and compiled code only moves `top` between the two ends.
        unsafe { &mut *core::ptr::from_mut(vector).cast() }
    }

    /// Makes room for this many more items.
    #[inline]
    pub fn reserve(&mut self, more: usize) -> Fallible {
        let is_short = more.saturating_mul(size_of::<T>()) > self.0.limit.addr() - self.0.top.addr();
        if is_short { self.grow(more) } else { Ok(()) }
    }

    #[cold]
    fn grow(&mut self, more: usize) -> Fallible {
        let length = self.len();
        let capacity = length.saturating_add(more).max(self.count_to(self.0.limit) * 2).max(16);
        let bytes = capacity.checked_mul(size_of::<T>()).ok_or(Cause::OutOfMemory)?;
        // SAFETY: the pointer is null or this buffer's own allocation.
        let start = unsafe { libc::realloc(self.allocation(), bytes) };
        let start = Handle::<T>::at_nullable(start.cast()).ok_or(Cause::OutOfMemory)?.pointer();
        self.0 = Vector { start, top: start.wrapping_add(length), limit: start.wrapping_add(capacity) };
        Ok(())
    }

    fn allocation(&self) -> *mut libc::c_void {
        if self.0.start == self.0.limit { core::ptr::null_mut() } else { self.0.start.cast() }
    }

    fn count_to(&self, end: *mut T) -> usize {
        // SAFETY: both ends lie in the allocation, or are the same.
        unsafe { end.offset_from_unsigned(self.0.start) }
    }

    /// Adds `count` items, and gives the first. The caller must fill them all.
    #[inline]
    pub fn claim(&mut self, count: usize) -> Fallible<Handle<T>> {
        self.reserve(count)?;
        let first = Handle::at(self.0.top);
        self.0.top = self.0.top.wrapping_add(count);
        Ok(first)
    }

    /// An item, or the end. The handle is valid until the buffer grows.
    pub fn handle(&self, index: usize) -> Handle<T> {
        debug_assert!(index <= self.count_to(self.0.top));
        Handle::at(self.0.start.wrapping_add(index))
    }

    #[inline]
    pub fn push(&mut self, item: T) -> Fallible {
        self.claim(1)?.fill(item);
        Ok(())
    }

    pub fn extend(&mut self, items: &[T]) -> Fallible {
        self.claim(items.len())?.items(items.len()).copy_from_slice(items);
        Ok(())
    }

    pub fn pop(&mut self) -> Option<T> {
        let last = *self.last()?;
        self.0.top = self.0.top.wrapping_sub(1);
        Some(last)
    }

    pub fn clear(&mut self) {
        self.0.top = self.0.start;
    }
}

impl<T: Copy> Default for Buffer<T> {
    fn default() -> Self {
        Buffer(Vector::default())
    }
}

impl<T: Copy> Deref for Buffer<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        self.handle(0).view(self.count_to(self.0.top))
    }
}

impl<T: Copy> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        self.handle(0).items(self.count_to(self.0.top))
    }
}

impl<T: Copy> Drop for Buffer<T> {
    fn drop(&mut self) {
        // SAFETY: the pointer is null or this buffer's own allocation.
        unsafe { libc::free(self.allocation()) }
    }
}
