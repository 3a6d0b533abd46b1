//! Making arrays, and finding their stamps.

use lingay_abi::block::{Shape, flag};
use lingay_abi::object::Array;
use lingay_abi::program::feature;
use lingay_abi::{WORD_BYTES, Word};

use crate::failure::{Cause, Fallible};
use crate::heap::{MARK, MAX_POOLED_WORDS, unique};
use crate::instance::Instance;
use crate::integer::{compare, natural};
use crate::support::handle::{Block, Handle, Slot};

const HEAD_WORDS: usize = size_of::<Array>() / WORD_BYTES;

impl Instance {
    /// A short array of one immediate word is made without any of the general case's tests.
    pub fn array_filled(&mut self, shape_id: u32, length: Word, element: *const Word) -> Fallible<Word> {
        let shape = self.heap.shapes.get(shape_id);
        let is_simple = shape.words == 1 && !shape.has(flag::REGISTERED) && !self.has(feature::TRANSACTIONS);
        if is_simple && length & 1 == 0 && length / 2 <= MAX_POOLED_WORDS {
            let word = *Slot::at(element.cast_mut());
            if shape.counted == 0 || word & 1 == 0 {
                let memory = self.heap.allocate(HEAD_WORDS + length / 2)?;
                let array = memory.fill(head(shape_id, length, 0, 0));
                array.tail().items(length / 2).fill(word);
                return Ok(array.word());
            }
        }
        self.any_array_filled(shape_id, length, element)
    }

    #[inline(never)]
    fn any_array_filled(&mut self, shape_id: u32, length: Word, element: *const Word) -> Fallible<Word> {
        let shape = self.heap.shapes.get(shape_id);
        if compare(length, 0).is_lt() {
            return Err(Cause::OutOfBounds.into());
        }
        let (count, width) = (natural(length).ok_or(Cause::OutOfMemory)?, shape.words as usize);
        let element = if width == 0 { &[] } else { Slot::at(element.cast_mut()).view(width) };
        let element_words = count.checked_mul(width).filter(|&words| words < 1 << 56);
        let element_words = element_words.ok_or(Cause::OutOfMemory)?;
        let stamps = if width > 0 && self.has(feature::TRANSACTIONS) { count } else { 0 };

        let (words, stamp) = (HEAD_WORDS + element_words + stamps, self.heap.head.transactions.serial);
        // Outside any level the stamps are zero, and cost nothing until a level writes to their elements.
        let has_zero_stamps = stamps > 0 && stamp == 0;
        let memory =
            if has_zero_stamps { self.heap.allocate_zeroed(words) } else { self.heap.allocate(words) }?;
        for mut block in element[..shape.counted as usize].iter().filter_map(|&word| Block::try_of(word)) {
            // Half of the range is left for all the other holders of the block.
            let total = u32::try_from(block.count as usize + count).ok().filter(|&total| total < MARK / 2);
            block.count = total.ok_or(Cause::OutOfMemory)?;
        }
        let array = memory.fill(head(shape_id, length, stamps, stamp));
        let elements = array.tail().items(element_words);
        match *element {
            [] => {}
            [word] => elements.fill(word),
            _ => elements.chunks_exact_mut(width).for_each(|row| row.copy_from_slice(element)),
        }
        if !has_zero_stamps {
            element_stamp(array, shape, 0).items(stamps).fill(stamp);
        }
        if shape.has(flag::REGISTERED) {
            self.collector.register(&mut self.heap, array.cast())?;
        }
        Ok(array.word())
    }
}

fn head(shape: u32, length: Word, stamps: usize, stamp: usize) -> Array {
    Array { header: unique(shape), tokens: 0, registration: 0, length, stamps, stamp }
}

pub fn array_words(array: Handle<Array>, shape: Shape) -> usize {
    element_stamp(array, shape, array.stamps).distance_from(array)
}

#[inline]
pub fn element_stamp(array: Handle<Array>, shape: Shape, index: usize) -> Slot {
    array.tail().slot(array.length / 2 * shape.words as usize + index)
}
