//! Freeing a block and all that only it kept alive, with no recursion and no allocation.
//!
//! A parent is freed before its children, and a later child before an earlier one. That is the reverse of
//! the order in which a tree is built, so the free lists give the next tree the same ascending addresses.

use lingay_abi::Word;
use lingay_abi::block::{Kind, MAX_SHAPES, Text, flag};
use lingay_abi::control::Segment;
use lingay_abi::object::Array;

use super::visit::for_each_field;
use super::{Heap, Mode, unique};
use crate::array::array_words;
use crate::control::segment::{segments_of, visit_stack};
use crate::force::membership::leave;
use crate::force::tokens::forget_set;
use crate::integer::big::BigInt;
use crate::support::handle::{Block, Handle, Slot};

/// A stack of dead blocks.
#[derive(Clone, Copy, Default)]
struct Doomed {
    /// Held apart, so that following a list goes through registers only.
    top: Option<Block>,
    /// The address of the second. From there on, a header is replaced by its shape and the next address.
    rest: usize,
}

impl Doomed {
    /// Addresses have 48 bits, of which the low three are zero and can overlap the shape.
    const ADDRESS_SHIFT: u32 = MAX_SHAPES.ilog2() - 3;

    /// Gives up one count, and takes the block if that was its last.
    #[inline(always)]
    fn drop(&mut self, word: Word) {
        let Some(mut block) = Block::try_of(word) else { return };
        if block.count != 1 {
            block.count -= 1;
        } else if let Some(second) = self.top.replace(block) {
            *second.slot(0) = self.rest << Self::ADDRESS_SHIFT | second.shape as usize;
            self.rest = second.address();
        }
    }

    /// Gives a block, whose header may be spoilt, and its shape.
    #[inline(always)]
    fn pop(&mut self) -> Option<(Block, u32)> {
        if let Some(block) = self.top.take() {
            return Some((block, block.shape));
        }
        let slot = Slot::at_nullable(self.rest as *mut Word)?;
        self.rest = *slot >> Self::ADDRESS_SHIFT & !7;
        Some((slot.cast(), (*slot % MAX_SHAPES) as u32))
    }
}

impl Heap {
    /// Frees a block whose last count is being given up.
    #[inline(never)]
    pub fn release(&mut self, block: Block) {
        if let Some(words) = self.size_of_leaf(block) {
            self.free(block, words);
        } else if self.pools.mode == Mode::Fast {
            self.release_all::<false>(block);
        } else {
            self.release_all::<true>(block);
        }
    }

    /// The size of a string, a big integer, or an array that holds no block. These need only be freed.
    #[inline(always)]
    fn size_of_leaf(&self, block: Block) -> Option<usize> {
        let shape = self.shapes.of(block);
        match shape.kind {
            Kind::Text => Some(block.cast::<Text>().words),
            Kind::BigInt => Some(block.cast::<BigInt>().words()),
            Kind::Array if !shape.has(flag::BEARS_TOKENS | flag::REGISTERED) => {
                let array = block.cast::<Array>();
                let words = if shape.counted == 0 { 0 } else { array.length / 2 * shape.words as usize };
                // An odd raw word only sends the array the longer way.
                array.tail().view(words).iter().all(|word| word & 1 == 0).then(|| array_words(array, shape))
            }
            _ => None,
        }
    }

    #[inline(never)]
    fn release_all<const COUNTING: bool>(&mut self, mut block: Block) {
        let (shapes, mut doomed, mut shape_id) = (self.shapes, Doomed::default(), block.shape);
        loop {
            let shape = shapes.get(shape_id);
            if shape.kind == Kind::Plain {
                for_each_field(block.tail(), shape.counted as usize, |slot| doomed.drop(*slot));
                if COUNTING {
                    self.free_counted(block.cast(), shape.words as usize);
                } else {
                    self.free_uncounted(block.cast(), shape.words as usize);
                }
            } else if shape.kind == Kind::Segment {
                doomed = self.dismantle_continuation(block.cast(), doomed);
            } else {
                doomed = self.dismantle(block.fill(unique(shape_id)), shape.kind, doomed);
            }
            let Some(next) = doomed.pop() else { return };
            (block, shape_id) = next;
        }
    }

    #[inline(never)]
    fn dismantle_continuation(&mut self, outermost: Handle<Segment>, mut doomed: Doomed) -> Doomed {
        for segment in segments_of(outermost) {
            // Most frames hold the segment's own cell, whose count the segment itself keeps above zero.
            let (cell, mut uses) = (segment.cell, 0);
            visit_stack(segment, |slot| if *slot == cell { uses += 1 } else { doomed.drop(*slot) });
            if let Some(mut cell) = Block::try_of(cell) {
                cell.count -= uses;
            }
            doomed.drop(self.disarm(segment));
            self.free_segment(segment);
        }
        doomed
    }

    /// Frees a block that its shape does not describe in full, and first cuts the uncounted links to it.
    #[inline(never)]
    fn dismantle(&mut self, block: Block, kind: Kind, mut doomed: Doomed) -> Doomed {
        match kind {
            Kind::Membership => leave(block.cast()),
            Kind::TokenSet => forget_set(block.cast()),
            Kind::Scope => self.retire_scope(block.cast()),
            Kind::Plain | Kind::Array | Kind::Text | Kind::BigInt | Kind::Segment | Kind::Snapshot => {}
        }
        self.shapes.visit(block, |slot| doomed.drop(*slot));
        self.free(block, self.shapes.words(block));
        doomed
    }
}
