//! The allocator. Memory of up to [`MAX_POOLED_WORDS`] comes from a free list for its size class, which
//! is refilled from chunks. Anything larger comes from `malloc`, and is listed so that closing frees it.

use core::ptr;

use lingay_abi::block::MAX_SMALL_WORDS;
use lingay_abi::{WORD_BYTES, Word};

use super::Heap;
use crate::failure::{Cause, Fallible};
use crate::host::pages::prefer_huge_pages;
use crate::support::handle::{Handle, Slot};
use crate::support::ring::Ring;

pub const MAX_POOLED_WORDS: usize = 512;
/// Above the small sizes, classes are this many words apart.
const MEDIUM_STEP: usize = 32;
/// How much one refill carves: enough to be rare, and little enough to be in the cache when it is used.
const RUN_WORDS: usize = 1024;
const LEAST_CHUNK_WORDS: usize = 32 << 10;
const GREATEST_CHUNK_WORDS: usize = 4 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Fast,
    /// Keeps [`Pools::allocations`] and [`Pools::peak_words`].
    Counting,
    /// Counts too, and takes each block from `malloc`, where a memory checker can watch it.
    Unpooled,
}

/// What memory from `malloc` starts with.
#[derive(Clone, Copy, PartialEq)]
enum Contents {
    Any,
    Zero,
    /// That of other memory, which is given up.
    Moved(Slot),
}

pub struct Pools {
    pub mode: Mode,
    medium: [*mut Word; MAX_POOLED_WORDS / MEDIUM_STEP + 1],
    /// The address and the size of the part of the newest chunk that is not carved yet.
    fresh: *mut Word,
    fresh_words: usize,
    /// Everything that came from `malloc`. Each starts with its place in this list.
    owned: Ring,
    /// All the blocks that were carved, and the large ones in use.
    obtained: Usage,
    pub allocations: usize,
    words_in_use: usize,
    pub peak_words: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub blocks: usize,
    pub words: usize,
}

impl Pools {
    pub fn new(mode: Mode) -> Pools {
        Pools {
            mode,
            medium: [ptr::null_mut(); _],
            fresh: ptr::null_mut(),
            fresh_words: 0,
            owned: Ring::UNLINKED,
            obtained: Usage::default(),
            allocations: 0,
            words_in_use: 0,
            peak_words: 0,
        }
    }

    /// The words that are in use or on a free list.
    pub fn footprint(&self) -> usize {
        self.obtained.words
    }

    fn owned(&mut self) -> Handle<Ring> {
        Handle::at(&raw mut self.owned)
    }

    /// Takes memory from `malloc`, or changes the size of some that it took before.
    fn obtain(&mut self, contents: Contents, words: usize) -> Fallible<Slot> {
        let bytes = words.saturating_mul(WORD_BYTES).saturating_add(size_of::<Ring>());
        if bytes > isize::MAX as usize {
            return Err(Cause::OutOfMemory.into());
        }
        let old = if let Contents::Moved(old) = contents { Some(place_in_list(old)) } else { None };
        // SAFETY: the old memory, if there is any, came from this same place.
        let new = unsafe {
            match old.inspect(|place| place.unlink()) {
                Some(old) => libc::realloc(old.pointer().cast(), bytes),
                None if contents == Contents::Zero => libc::calloc(1, bytes),
                None => libc::malloc(bytes),
            }
        };
        let new = Handle::<Ring>::at_nullable(new.cast());
        if let Some(place) = new.or(old) {
            self.owned().insert(place);
        }
        let new = new.ok_or(Cause::OutOfMemory)?;
        prefer_huge_pages(new.address(), bytes);
        Ok(new.tail())
    }

    /// Links a run of fresh blocks in the order of their addresses, and gives the first.
    fn carve(&mut self, words: usize) -> Fallible<Slot> {
        if self.fresh_words < words {
            // The end of a chunk costs nothing until it is touched.
            let chunk_words = self.footprint().clamp(LEAST_CHUNK_WORDS, GREATEST_CHUNK_WORDS);
            self.fresh = self.obtain(Contents::Any, chunk_words)?.pointer();
            self.fresh_words = chunk_words;
        }
        let first = Slot::at(self.fresh);
        let blocks = self.fresh_words.min(RUN_WORDS) / words;
        for index in 1..blocks {
            *first.slot((index - 1) * words) = first.slot(index * words).address();
        }
        *first.slot((blocks - 1) * words) = 0;
        self.fresh = first.slot(blocks * words).pointer();
        self.fresh_words -= blocks * words;
        self.obtained.blocks += blocks;
        self.obtained.words += blocks * words;
        Ok(first)
    }

    fn count_allocation(&mut self, words: usize) {
        self.allocations += 1;
        self.words_in_use += words;
        self.peak_words = self.peak_words.max(self.words_in_use);
    }
}

impl Drop for Pools {
    fn drop(&mut self) {
        for memory in self.owned().members::<Ring>(0) {
            // SAFETY: it came from `obtain`, and the instance that used it is closing.
            unsafe { libc::free(memory.pointer().cast()) }
        }
    }
}

fn place_in_list(memory: Slot) -> Handle<Ring> {
    memory.back(size_of::<Ring>() / WORD_BYTES).cast()
}

/// How many words a request really gets, for blocks that can use the surplus.
pub fn capacity_for(words: usize) -> usize {
    if (MAX_SMALL_WORDS..MAX_POOLED_WORDS).contains(&words) {
        words.next_multiple_of(MEDIUM_STEP)
    } else {
        words
    }
}

impl Heap {
    /// Completes a heap that has reached its final address.
    pub fn anchor(&mut self) {
        self.pools.owned().clear();
    }

    #[inline]
    fn free_list(&mut self, words: usize) -> Option<&mut *mut Word> {
        if words <= MAX_SMALL_WORDS {
            Some(&mut self.head.free[words])
        } else {
            self.pools.medium.get_mut(words.div_ceil(MEDIUM_STEP))
        }
    }

    #[inline]
    pub fn allocate(&mut self, words: usize) -> Fallible<Slot> {
        if self.pools.mode == Mode::Fast
            && let Some(list) = self.free_list(words)
            && let Some(first) = Slot::at_nullable(*list)
        {
            *list = *first as *mut Word;
            return Ok(first);
        }
        self.allocate_slowly(Contents::Any, words)
    }

    /// A large run of zeros takes no memory until it is written.
    pub fn allocate_zeroed(&mut self, words: usize) -> Fallible<Slot> {
        if words > MAX_POOLED_WORDS {
            return self.allocate_slowly(Contents::Zero, words);
        }
        self.allocate(words).inspect(|memory| memory.items(words).fill(0))
    }

    #[cold]
    #[inline(never)]
    fn allocate_slowly(&mut self, contents: Contents, words: usize) -> Fallible<Slot> {
        let (words, footprint) = (capacity_for(words), self.pools.footprint());
        let memory = match self.free_list(words).copied() {
            Some(head) if self.pools.mode != Mode::Unpooled => {
                let first = Slot::at_nullable(head).map_or_else(|| self.pools.carve(words), Ok)?;
                if let Some(list) = self.free_list(words) {
                    *list = *first as *mut Word;
                }
                first
            }
            _ => {
                let memory = self.pools.obtain(contents, words)?;
                self.pools.obtained.blocks += 1;
                self.pools.obtained.words += words;
                memory
            }
        };
        if self.pools.footprint() != footprint {
            self.head.transactions.heap_has_grown = usize::MAX;
        }
        if self.pools.mode != Mode::Fast {
            self.pools.count_allocation(words);
        }
        Ok(memory)
    }

    #[inline]
    pub fn free<T>(&mut self, memory: Handle<T>, words: usize) {
        if self.pools.mode == Mode::Fast {
            self.free_uncounted(memory.cast(), words);
        } else {
            self.free_counted(memory.cast(), words);
        }
    }

    #[inline]
    pub(super) fn free_uncounted(&mut self, mut memory: Slot, words: usize) {
        match self.free_list(words) {
            Some(list) => {
                *memory = *list as Word;
                *list = memory.pointer();
            }
            None => self.give_back(memory, words),
        }
    }

    #[cold]
    #[inline(never)]
    pub(super) fn free_counted(&mut self, memory: Slot, words: usize) {
        let words = capacity_for(words);
        self.pools.words_in_use -= words;
        if self.pools.mode == Mode::Unpooled {
            self.give_back(memory, words);
        } else {
            self.free_uncounted(memory, words);
        }
    }

    #[cold]
    #[inline(never)]
    fn give_back(&mut self, memory: Slot, words: usize) {
        self.pools.obtained.blocks -= 1;
        self.pools.obtained.words -= words;
        let place = place_in_list(memory);
        place.unlink();
        // SAFETY: it came from `obtain`, and its owner has finished with it.
        unsafe { libc::free(place.pointer().cast()) }
    }

    /// Moves memory to a larger place. If that fails, the old place is still valid.
    pub fn enlarge(&mut self, memory: Slot, old_words: usize, new_words: usize) -> Fallible<Slot> {
        if old_words <= MAX_POOLED_WORDS {
            let moved = self.allocate(new_words)?;
            moved.copy_from(memory, old_words);
            self.free(memory, old_words);
            return Ok(moved);
        }
        let moved = self.pools.obtain(Contents::Moved(memory), new_words)?;
        self.pools.obtained.words += new_words - old_words;
        self.head.transactions.heap_has_grown = usize::MAX;
        if self.pools.mode != Mode::Fast {
            self.pools.count_allocation(new_words - old_words);
        }
        Ok(moved)
    }

    /// What is allocated and not freed. It walks the free lists, so it is exact even though compiled code
    /// pops and pushes them without counting.
    pub fn usage(&self) -> Usage {
        let small = self.head.free.iter().enumerate();
        let medium = self.pools.medium.iter().enumerate().map(|(class, list)| (class * MEDIUM_STEP, list));
        let mut usage = self.pools.obtained;
        for (words, &list) in small.chain(medium) {
            let next = |block: &Slot| Slot::at_nullable(**block as *mut Word);
            let blocks = core::iter::successors(Slot::at_nullable(list), next).count();
            usage.blocks -= blocks;
            usage.words -= blocks * words;
        }
        usage
    }
}
