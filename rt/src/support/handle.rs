//! Pointers to blocks, and to runs of words.
//!
//! These are to the Lingay heap what references are to Rust's, except that reference counts, and not
//! lifetimes, keep them valid. A borrow through a handle lasts for one expression.

use core::ops::{Deref, DerefMut};
use core::ptr::{self, NonNull};

use lingay_abi::block::Header;
use lingay_abi::{WORD_BYTES, Word};

#[repr(transparent)]
pub struct Handle<T>(NonNull<T>);

/// A block of any kind.
pub type Block = Handle<Header>;

impl<T> Handle<T> {
    pub fn at(address: *mut T) -> Self {
        debug_assert!(!address.is_null());
        // SAFETY: handles are made only from the addresses of live memory.
        Handle(unsafe { NonNull::new_unchecked(address) })
    }

    pub fn at_nullable(address: *mut T) -> Option<Self> {
        NonNull::new(address).map(Handle)
    }

    /// The block of a word that is known to have one.
    pub fn of(word: Word) -> Self {
        // SAFETY: callers know what the word holds. Saying so saves a test when it is counted again.
        unsafe { core::hint::assert_unchecked(word & 1 == 1) };
        Handle::at((word - 1) as *mut T)
    }

    /// The block of a word, unless the word is immediate.
    pub fn try_of(word: Word) -> Option<Self> {
        (word & 1 == 1).then(|| Handle::of(word))
    }

    pub fn word(self) -> Word {
        self.address() + 1
    }

    pub fn address(self) -> usize {
        self.0.as_ptr() as usize
    }

    pub fn pointer(self) -> *mut T {
        self.0.as_ptr()
    }

    pub fn cast<U>(self) -> Handle<U> {
        Handle(self.0.cast())
    }

    /// Initialises the memory, as whatever type the value has.
    pub fn fill<U>(self, value: U) -> Handle<U> {
        // SAFETY: the memory is live, and callers have made room for a `U`.
        unsafe { self.0.cast::<U>().write(value) };
        self.cast()
    }

    /// The word at this distance from the start.
    pub fn slot(self, index: usize) -> Slot {
        // SAFETY: callers stay within the allocation, whose size they have from its shape or its head.
        Handle(unsafe { self.0.cast::<Word>().add(index) })
    }

    /// The first word after the `T`.
    pub fn tail(self) -> Slot {
        self.slot(size_of::<T>() / WORD_BYTES)
    }

    /// The item after this one in an array, or the array's end.
    pub fn next(self) -> Self {
        self.tail().cast()
    }

    pub fn previous(self) -> Self {
        self.cast::<Word>().back(size_of::<T>() / WORD_BYTES).cast()
    }

    /// The `length` items that start here.
    pub fn items<'a>(self, length: usize) -> &'a mut [T] {
        // SAFETY: callers stay within the allocation, and neither free it nor write it another way while
        // they hold the slice.
        unsafe { core::slice::from_raw_parts_mut(self.pointer(), length) }
    }

    /// Like [`Handle::items`], for memory that is only read, and so may be borrowed twice.
    pub fn view<'a>(self, length: usize) -> &'a [T] {
        // SAFETY: callers stay within the allocation, and neither free nor write it meanwhile.
        unsafe { core::slice::from_raw_parts(self.pointer(), length) }
    }
}

/// One word of a block, a stack or a log.
pub type Slot = Handle<Word>;

impl Slot {
    pub fn back(self, words: usize) -> Slot {
        // SAFETY: callers stay within the allocation.
        Handle(unsafe { self.0.sub(words) })
    }

    /// How many words lie between `start` and here.
    pub fn distance_from<T>(self, start: Handle<T>) -> usize {
        (self.address() - start.address()) / WORD_BYTES
    }

    /// This slot and the ones after it, `count` in all.
    pub fn run(self, count: usize) -> impl Iterator<Item = Slot> {
        (0..count).map(move |index| self.slot(index))
    }

    pub fn replace(mut self, word: Word) -> Word {
        core::mem::replace(&mut *self, word)
    }

    pub fn copy_from(self, source: Slot, words: usize) {
        // SAFETY: both runs are within their allocations; `copy` allows them to overlap.
        unsafe { ptr::copy(source.pointer(), self.pointer(), words) }
    }

    /// Copies a separate run that was just written. A few words go one by one, since a wide load would
    /// have to wait for the narrow stores to reach the cache.
    #[inline(always)]
    pub fn copy_fresh_from(self, source: Slot, words: usize) {
        if words > 32 {
            return self.copy_from(source, words);
        }
        for index in 0..words {
            // SAFETY: the source is live. The read is volatile only so that it stays one word wide.
            *self.slot(index) = unsafe { source.slot(index).pointer().read_volatile() };
        }
    }
}

impl<T> Deref for Handle<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the memory is live, and the borrow ends before anything else touches it.
        unsafe { self.0.as_ref() }
    }
}

impl<T> DerefMut for Handle<T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as for `deref`; an instance is used by one thread at a time.
        unsafe { self.0.as_mut() }
    }
}

impl<T> Clone for Handle<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Handle<T> {}

impl<T> PartialEq for Handle<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}
