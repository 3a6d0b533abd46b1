//! The one description of what a block holds, which freeing, copying and cycle collection share.

use lingay_abi::Word;
use lingay_abi::block::{Kind, Shape, Text};
use lingay_abi::control::Segment;
use lingay_abi::object::Array;

use crate::array::array_words;
use crate::contents::Rows;
use crate::control::segment::{segments_of, visit_segment};
use crate::force::snapshot::Snapshot;
use crate::integer::big::BigInt;
use crate::support::handle::{Block, Slot};

/// The program's table of shapes.
#[derive(Clone, Copy)]
pub struct Shapes(*const Shape);

impl Shapes {
    pub fn new(table: *const Shape) -> Shapes {
        Shapes(table)
    }

    #[inline]
    pub fn get(self, shape: u32) -> Shape {
        // SAFETY: the table is constant, and has every shape that a header or compiled code names.
        unsafe { *self.0.add(shape as usize) }
    }

    #[inline]
    pub fn of(self, block: Block) -> Shape {
        self.get(block.shape)
    }

    /// The block of a word, if it has one whose shape has any of these flags.
    #[inline]
    pub fn block_with(self, word: Word, flags: u8) -> Option<Block> {
        Block::try_of(word).filter(|&block| self.of(block).has(flags))
    }

    /// The size of a block.
    pub fn words(self, block: Block) -> usize {
        let shape = self.of(block);
        match shape.kind {
            Kind::Array => array_words(block.cast(), shape),
            Kind::Text => block.cast::<Text>().words,
            Kind::BigInt => block.cast::<BigInt>().words(),
            Kind::Snapshot => block.cast::<Snapshot>().words,
            _ => shape.words as usize,
        }
    }

    /// Calls `visit` on each counted word of a block. A segment stands for its whole continuation.
    #[inline]
    pub fn visit(self, block: Block, mut visit: impl FnMut(Slot)) {
        let shape = self.of(block);
        match shape.kind {
            Kind::Segment => {
                segments_of(block.cast::<Segment>()).for_each(|segment| visit_segment(segment, &mut visit));
            }
            Kind::Array => {
                let array = block.cast::<Array>();
                block.tail().run(2).for_each(&mut visit);
                Rows::of_elements(array, shape, 0..array.length / 2).visit(visit);
            }
            Kind::Snapshot => {
                let snapshot = block.cast::<Snapshot>();
                snapshot.tail().run(snapshot.counted).for_each(visit);
            }
            _ => block.tail().run(shape.counted as usize).for_each(visit),
        }
    }
}

/// Calls `visit` on a run of words. Most blocks and frames have only a few, which it takes without a loop.
#[inline(always)]
pub fn for_each_field(first: Slot, count: usize, mut visit: impl FnMut(Slot)) {
    const UNROLLED: usize = 4;
    for index in 0..UNROLLED {
        if index == count {
            return;
        }
        visit(first.slot(index));
    }
    first.slot(UNROLLED).run(count - UNROLLED).for_each(visit);
}
