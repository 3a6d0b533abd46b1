//! Reference-counted blocks: where they come from, what they hold, and how they go.

mod allocate;
pub mod cycles;
mod release;
pub mod visit;

use core::ptr;

use lingay_abi::Word;
use lingay_abi::block::{Header, MAX_SMALL_WORDS, Shape};
use lingay_abi::program::{InstanceHead, Trace};
use lingay_abi::transaction::Transactions;

pub use self::allocate::{MAX_POOLED_WORDS, Mode, Pools, capacity_for};
use self::visit::Shapes;
use crate::failure::Fallible;
use crate::support::handle::{Block, Handle, Slot};
use crate::transaction::LogHistory;

/// Counts stay below this bit, so a traversal may use it to mark a block, if it clears it afterwards.
pub const MARK: u32 = 1 << 31;

/// All that allocating and freeing need. It must not move once [`Heap::anchor`] has run.
#[repr(C)]
pub struct Heap {
    pub head: InstanceHead,
    pub shapes: Shapes,
    pub pools: Pools,
    /// A large stack that a segment has finished with, and its size in words.
    pub spare_stack: Option<(Slot, usize)>,
    /// How many `force` scopes are open, in running and suspended segments together.
    pub open_scopes: usize,
    pub log_history: LogHistory,
}

impl Heap {
    pub fn new(shapes: *const Shape, mode: Mode) -> Heap {
        let free = [ptr::null_mut(); MAX_SMALL_WORDS + 1];
        Heap {
            head: InstanceHead {
                segment: ptr::null_mut(),
                stack_limit: 0,
                transactions: Transactions::default(),
                free,
                trace: Trace::default(),
                open_library: ptr::null(),
            },
            shapes: Shapes::new(shapes),
            pools: Pools::new(mode),
            spare_stack: None,
            open_scopes: 0,
            log_history: LogHistory::default(),
        }
    }

    /// A block with a count of 1, and nothing after its header yet.
    #[inline]
    pub fn new_block<T>(&mut self, shape: u32, words: usize) -> Fallible<Handle<T>> {
        Ok(self.allocate(words)?.fill(unique(shape)).cast())
    }

    /// Moves a structure that starts with a header to the heap.
    #[inline]
    pub fn place<T>(&mut self, block: T) -> Fallible<Handle<T>> {
        Ok(self.allocate(size_of::<T>() / size_of::<Word>())?.fill(block))
    }

    /// Gives up one count.
    #[inline]
    pub fn drop(&mut self, word: Word) {
        if let Some(block) = Block::try_of(word) {
            self.drop_block(block);
        }
    }

    #[inline]
    pub fn drop_block(&mut self, mut block: Block) {
        if block.count == 1 { self.release(block) } else { block.count -= 1 }
    }
}

/// Adds a count.
#[inline]
pub fn dup(word: Word) -> Word {
    if let Some(mut block) = Block::try_of(word) {
        block.count += 1;
    }
    word
}

/// The header of a new block.
pub const fn unique(shape: u32) -> Header {
    Header { count: 1, shape }
}
