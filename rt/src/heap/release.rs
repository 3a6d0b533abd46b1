//! Freeing a block and all that only it kept alive, with no recursion and no allocation.
//!
//! A parent is freed before its children, and a later child before an earlier one. That is the reverse of
//! the order in which a tree is built, so the free lists give the next tree the same ascending addresses.

use lingay_abi::Word;
use lingay_abi::block::{Kind, MAX_SHAPES};

use super::{Heap, Mode, unique};
use crate::control::segment::{disarm, segments_of, visit_segment};
use crate::support::handle::{Block, Slot};

/// A stack of dead blocks. Each one's header is replaced by its shape and the address of the next.
#[derive(Clone, Copy)]
struct Doomed(usize);

impl Doomed {
    /// Addresses have 48 bits, of which the low three are zero and can overlap the shape.
    const ADDRESS_SHIFT: u32 = MAX_SHAPES.ilog2() - 3;

    /// Gives up one count, and takes the block if that was its last.
    #[inline(always)]
    fn drop(&mut self, word: Word) {
        let Some(mut block) = Block::try_of(word) else { return };
        if block.count == 1 {
            *block.slot(0) = self.0 << Self::ADDRESS_SHIFT | block.shape as usize;
            self.0 = block.address();
        } else {
            block.count -= 1;
        }
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<(Block, u32)> {
        let slot = Slot::at_nullable(self.0 as *mut Word)?;
        self.0 = *slot >> Self::ADDRESS_SHIFT & !7;
        Some((slot.cast(), (*slot % MAX_SHAPES) as u32))
    }
}

impl Heap {
    /// Frees a block whose last count is being given up.
    #[inline]
    pub fn release(&mut self, block: Block) {
        if self.pools.mode == Mode::Fast {
            self.release_all::<false>(block);
        } else {
            self.release_all::<true>(block);
        }
    }

    #[inline(never)]
    fn release_all<const COUNTING: bool>(&mut self, mut block: Block) {
        let (shapes, mut doomed, mut shape_id) = (self.shapes, Doomed(0), block.shape);
        loop {
            let shape = shapes.get(shape_id);
            if shape.kind == Kind::Plain {
                block.tail().run(shape.counted as usize).for_each(|slot| doomed.drop(*slot));
                if COUNTING {
                    self.free_counted(block.cast(), shape.words as usize);
                } else {
                    self.free_uncounted(block.cast(), shape.words as usize);
                }
            } else {
                doomed = self.dismantle(block.fill(unique(shape_id)), shape.kind, doomed);
            }
            let Some(next) = doomed.pop() else { return };
            (block, shape_id) = next;
        }
    }

    /// Frees a block that its shape does not describe in full, and first cuts the uncounted links to it.
    #[inline(never)]
    fn dismantle(&mut self, block: Block, kind: Kind, mut doomed: Doomed) -> Doomed {
        match kind {
            Kind::Segment => {
                for segment in segments_of(block.cast()) {
                    disarm(segment);
                    visit_segment(segment, |slot| doomed.drop(*slot));
                    self.free_segment(segment);
                }
                return doomed;
            }
            Kind::Membership => crate::force::membership::leave(block.cast()),
            Kind::TokenSet => crate::force::tokens::forget_set(block.cast()),
            Kind::Scope => self.retire_scope(block.cast()),
            Kind::Plain | Kind::Array | Kind::Text | Kind::BigInt | Kind::Snapshot => {}
        }
        self.shapes.visit(block, |slot| doomed.drop(*slot));
        self.free(block, self.shapes.words(block));
        doomed
    }
}
