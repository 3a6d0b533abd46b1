//! Making arrays, and finding their stamps.

use core::ops::Range;

use lingay_abi::block::{Shape, flag};
use lingay_abi::object::Array;
use lingay_abi::program::feature;
use lingay_abi::{WORD_BYTES, Word};

use crate::failure::{Cause, Fallible};
use crate::heap::{MARK, unique};
use crate::instance::Instance;
use crate::integer::{compare, natural};
use crate::support::handle::{Block, Handle, Slot};

const HEAD_WORDS: usize = size_of::<Array>() / WORD_BYTES;
/// An array of at most this many words has a stamp for each element, so that a write logs only that.
const FINELY_STAMPED_WORDS: usize = 4096;
/// About how many words share a stamp in a larger array.
const CHUNK_WORDS: usize = 4;
/// Makes the whole array one chunk.
const ONE_CHUNK: usize = 63;

impl Instance {
    pub fn array_filled(&mut self, shape_id: u32, length: Word, element: *const Word) -> Fallible<Word> {
        let shape = self.heap.shapes.get(shape_id);
        if compare(length, 0).is_lt() {
            return Err(Cause::OutOfBounds.into());
        }
        let (count, width) = (natural(length).ok_or(Cause::OutOfMemory)?, shape.words as usize);
        let element = if width == 0 { &[] } else { Slot::at(element.cast_mut()).view(width) };
        let element_words = count.checked_mul(width).filter(|&words| words < 1 << 56);
        let element_words = element_words.ok_or(Cause::OutOfMemory)?;
        let chunk_shift = match element_words {
            _ if width == 0 || !self.has(feature::TRANSACTIONS) => ONE_CHUNK,
            ..=FINELY_STAMPED_WORDS => 0,
            _ => (CHUNK_WORDS / width).max(1).ilog2() as usize,
        };
        let stamps = (count >> chunk_shift) + 1;

        let memory = self.heap.allocate(HEAD_WORDS + element_words + stamps)?;
        for mut block in element[..shape.counted as usize].iter().filter_map(|&word| Block::try_of(word)) {
            // Half of the range is left for all the other holders of the block.
            let total = u32::try_from(block.count as usize + count).ok().filter(|&total| total < MARK / 2);
            block.count = total.ok_or(Cause::OutOfMemory)?;
        }
        let (header, stamp) = (unique(shape_id), self.heap.head.level_serial);
        let array = memory.fill(Array { header, tokens: 0, registration: 0, length, chunk_shift, stamp });
        let elements = array.tail().items(element_words);
        match *element {
            [] => {}
            [word] => elements.fill(word),
            _ => elements.chunks_exact_mut(width).for_each(|row| row.copy_from_slice(element)),
        }
        chunk_stamp(array, shape, 0).items(stamps).fill(stamp);
        if shape.has(flag::REGISTERED) {
            self.collector.register(&mut self.heap, array.cast())?;
        }
        Ok(array.word())
    }
}

pub fn array_words(array: Handle<Array>, shape: Shape) -> usize {
    chunk_stamp(array, shape, chunk_count(array)).distance_from(array)
}

/// The last chunk may be short, or empty.
fn chunk_count(array: Handle<Array>) -> usize {
    ((array.length / 2) >> array.chunk_shift) + 1
}

#[inline]
pub fn chunk_stamp(array: Handle<Array>, shape: Shape, chunk: usize) -> Slot {
    array.tail().slot(array.length / 2 * shape.words as usize + chunk)
}

#[inline]
pub fn chunk_elements(array: Handle<Array>, chunk: usize) -> Range<usize> {
    chunk << array.chunk_shift..((chunk + 1) << array.chunk_shift).min(array.length / 2)
}
