//! The changeable words of objects, references and arrays, as logs and snapshots save them.

use core::ops::Range;

use lingay_abi::block::{Kind, Shape, flag};
use lingay_abi::object::Array;

use crate::support::handle::{Block, Handle, Slot};

/// Consecutive words, in rows that each start with their counted words.
#[derive(Clone, Copy)]
pub struct Rows {
    pub start: Slot,
    pub count: usize,
    pub width: usize,
    pub counted: usize,
}

impl Rows {
    /// The fields of an object or a reference, without its hidden words.
    #[inline]
    pub fn of_fields(block: Block, shape: Shape, stamped: bool) -> Rows {
        let hidden = usize::from(shape.has(flag::BEARS_TOKENS)) + usize::from(shape.has(flag::REGISTERED));
        Rows {
            start: block.slot(1 + hidden),
            count: 1,
            width: shape.words as usize - 1 - hidden - usize::from(stamped),
            counted: shape.counted as usize - hidden,
        }
    }

    #[inline]
    pub fn of_elements(array: Handle<Array>, shape: Shape, elements: Range<usize>) -> Rows {
        let (width, counted) = (shape.words as usize, shape.counted as usize);
        let (start, count) = (array.tail().slot(elements.start * width), elements.end - elements.start);
        if counted == width || counted == 0 {
            // One long row is quicker, and makes an array of units take no time.
            Rows { start, count: 1, width: count * width, counted: count * counted }
        } else {
            Rows { start, count, width, counted }
        }
    }

    /// All the fields or elements of a block with identity.
    pub fn of_block(block: Block, shape: Shape, stamped: bool) -> Rows {
        if shape.kind == Kind::Array {
            Rows::of_elements(block.cast(), shape, 0..block.cast::<Array>().length / 2)
        } else {
            Rows::of_fields(block, shape, stamped)
        }
    }

    pub fn words(self) -> usize {
        self.count * self.width
    }

    /// The first word of each row.
    #[inline]
    pub fn starts(self) -> impl Iterator<Item = Slot> {
        (0..self.count).map(move |row| self.start.slot(row * self.width))
    }

    /// Calls `visit` on each counted word.
    #[inline]
    pub fn visit(self, mut visit: impl FnMut(Slot)) {
        self.starts().for_each(|row| row.run(self.counted).for_each(&mut visit));
    }
}
