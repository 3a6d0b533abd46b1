//! A growable array for the runtime's own bookkeeping, which reports a failed allocation.

use core::ops::{Deref, DerefMut};
use core::ptr::NonNull;

use super::handle::Handle;
use crate::failure::{Cause, Fallible};

pub struct Buffer<T: Copy> {
    start: NonNull<T>,
    length: usize,
    capacity: usize,
}

impl<T: Copy> Buffer<T> {
    pub fn is_full(&self) -> bool {
        self.length == self.capacity
    }

    /// Makes room for this many more items.
    #[inline]
    pub fn reserve(&mut self, more: usize) -> Fallible {
        if more > self.capacity - self.length { self.grow(more) } else { Ok(()) }
    }

    #[cold]
    fn grow(&mut self, more: usize) -> Fallible {
        let capacity = self.length.saturating_add(more).max(self.capacity * 2).max(16);
        let bytes = capacity.checked_mul(size_of::<T>()).ok_or(Cause::OutOfMemory)?;
        // SAFETY: the pointer is null or this buffer's own allocation.
        let start = unsafe { libc::realloc(self.allocation(), bytes) };
        self.start = NonNull::new(start.cast()).ok_or(Cause::OutOfMemory)?;
        self.capacity = capacity;
        Ok(())
    }

    fn allocation(&self) -> *mut libc::c_void {
        if self.capacity == 0 { core::ptr::null_mut() } else { self.start.as_ptr().cast() }
    }

    /// Adds `count` items, and gives the first. The caller must fill them all.
    #[inline]
    pub fn claim(&mut self, count: usize) -> Fallible<Handle<T>> {
        self.reserve(count)?;
        self.length += count;
        Ok(self.handle(self.length - count))
    }

    /// An item, or the end. The handle is valid until the buffer grows.
    pub fn handle(&self, index: usize) -> Handle<T> {
        debug_assert!(index <= self.length);
        Handle::at(self.start.as_ptr().wrapping_add(index))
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
        self.length -= 1;
        Some(last)
    }

    pub fn truncate(&mut self, length: usize) {
        self.length = self.length.min(length);
    }

    pub fn clear(&mut self) {
        self.length = 0;
    }
}

impl<T: Copy> Default for Buffer<T> {
    fn default() -> Self {
        Buffer { start: NonNull::dangling(), length: 0, capacity: 0 }
    }
}

impl<T: Copy> Deref for Buffer<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        self.handle(0).view(self.length)
    }
}

impl<T: Copy> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        self.handle(0).items(self.length)
    }
}

impl<T: Copy> Drop for Buffer<T> {
    fn drop(&mut self) {
        // SAFETY: the pointer is null or this buffer's own allocation.
        unsafe { libc::free(self.allocation()) }
    }
}
