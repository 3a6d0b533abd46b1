//! The write barrier, and the log of old words that it keeps.
//!
//! The first write under a stamp in a level saves every word that the stamp covers, each in an entry of its
//! own. Entries have one size and describe themselves, so a commit or a rollback need not look at a block.

use core::mem::offset_of;
use core::ops::Range;

use lingay_abi::block::{Kind, flag};
use lingay_abi::object::Array;
use lingay_abi::{WORD_BYTES, Word};

use crate::array::{chunk_elements, chunk_stamp};
use crate::contents::Rows;
use crate::failure::Fallible;
use crate::force::tokens::tokens_of;
use crate::heap::{Heap, dup};
use crate::support::buffer::Buffer;
use crate::support::handle::{Block, Handle, Slot};

#[derive(Default)]
pub struct Log {
    pub entries: Buffer<Entry>,
    /// How many entries have been taken out again.
    removed: usize,
}

#[derive(Clone, Copy)]
pub struct Entry {
    /// Counted.
    pub block: Block,
    /// The place in the block, and the stamp that covers it.
    pub slot: Slot,
    pub stamp: Slot,
    pub old: Word,
    pub old_stamp: usize,
    pub kind: Saved,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Saved {
    Raw,
    Counted,
    /// Not the word itself but, with a count, the set of tokens that it stood for.
    Tokens,
}

impl Entry {
    /// Takes the counts that the entry will hold.
    #[inline(always)]
    fn new(mut block: Block, slot: Slot, stamp: Slot, kind: Saved) -> Entry {
        block.count += 1;
        let old = match kind {
            Saved::Raw => *slot,
            Saved::Counted => dup(*slot),
            Saved::Tokens => dup(tokens_of(block)),
        };
        Entry { block, slot, stamp, old, old_stamp: *stamp, kind }
    }

    #[inline(always)]
    fn discard(&self, heap: &mut Heap) {
        if self.old & 1 == 1 && self.kind != Saved::Raw {
            heap.drop(self.old);
        }
        heap.drop_block(self.block);
    }
}

impl Log {
    pub fn length(&self) -> usize {
        self.entries.len()
    }

    /// All that has ever been written.
    pub fn total_bytes(&self) -> usize {
        (self.removed + self.length()) * size_of::<Entry>()
    }

    /// The barrier for the tokens of a block and, unless it is an array, its fields. A level must be open.
    pub fn save_block(&mut self, heap: &Heap, block: Block) -> Fallible {
        let shape = heap.shapes.of(block);
        let is_array = shape.kind == Kind::Array;
        let stamp_index =
            if is_array { offset_of!(Array, stamp) / WORD_BYTES } else { shape.words as usize - 1 };
        let mut stamp = block.slot(stamp_index);
        if *stamp >= heap.head.level_serial {
            return Ok(());
        }
        if shape.has(flag::BEARS_TOKENS) {
            self.entries.claim(1)?.fill(Entry::new(block, block.tail(), stamp, Saved::Tokens));
        }
        if !is_array {
            self.save_rows(block, stamp, Rows::of_fields(block, shape, true))?;
        }
        *stamp = heap.head.level_serial;
        Ok(())
    }

    /// The barrier for one element. A level must be open. The usual case, a word with a stamp of its own,
    /// makes no call.
    #[inline(always)]
    pub fn save_element(&mut self, heap: &Heap, array: Handle<Array>, index: usize) -> Fallible {
        let shape = heap.shapes.of(array.cast());
        if array.chunk_shift != 0 || shape.words != 1 || self.entries.is_full() {
            return self.save_chunk(heap, array, index);
        }
        let mut stamp = chunk_stamp(array, shape, index);
        if *stamp < heap.head.level_serial {
            let kind = if shape.counted == 0 { Saved::Raw } else { Saved::Counted };
            self.entries.claim(1)?.fill(Entry::new(array.cast(), array.tail().slot(index), stamp, kind));
            *stamp = heap.head.level_serial;
        }
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn save_chunk(&mut self, heap: &Heap, array: Handle<Array>, index: usize) -> Fallible {
        let (shape, chunk) = (heap.shapes.of(array.cast()), index >> array.chunk_shift);
        let mut stamp = chunk_stamp(array, shape, chunk);
        if *stamp < heap.head.level_serial {
            self.save_rows(
                array.cast(),
                stamp,
                Rows::of_elements(array, shape, chunk_elements(array, chunk)),
            )?;
            *stamp = heap.head.level_serial;
        }
        Ok(())
    }

    /// The barrier for one field, or one word of an element, whether or not a level is open.
    #[inline]
    pub fn save_slot(&mut self, heap: &Heap, block: Block, slot: Slot) -> Fallible {
        let (shape, array) = (heap.shapes.of(block), block.cast::<Array>());
        match shape.kind {
            _ if heap.head.level_serial == 0 => Ok(()),
            Kind::Array => {
                self.save_chunk(heap, array, slot.distance_from(array.tail()) / shape.words as usize)
            }
            _ => self.save_block(heap, block),
        }
    }

    #[inline(always)]
    fn save_rows(&mut self, block: Block, stamp: Slot, rows: Rows) -> Fallible {
        let mut entries = self.entries.claim(rows.words())?;
        for row in rows.starts() {
            for (index, slot) in row.run(rows.width).enumerate() {
                let kind = if index < rows.counted { Saved::Counted } else { Saved::Raw };
                entries = entries.fill(Entry::new(block, slot, stamp, kind)).tail().cast();
            }
        }
        Ok(())
    }

    /// Drops those of a range of entries that a level with this serial number does not need, since it had
    /// saved their words before, or made their blocks. Gives how many went.
    #[inline(never)]
    pub fn prune(&mut self, heap: &mut Heap, range: Range<usize>, serial: usize) -> usize {
        let (mut kept, length) = (range.start, self.length());
        for index in range.clone() {
            let entry = self.entries.handle(index);
            if entry.old_stamp >= serial {
                entry.discard(heap);
            } else {
                self.entries.handle(kept).fill(*entry);
                kept += 1;
            }
        }
        if range.end < length {
            self.entries.copy_within(range.end.., kept);
        }
        self.truncate(length - (range.end - kept));
        range.end - kept
    }

    /// Puts back the words of the entries from `start` on, the latest first.
    #[inline]
    pub fn undo(&mut self, heap: &mut Heap, start: usize) -> Fallible {
        let mut outcome = Ok(());
        for &Entry { block, slot, mut stamp, old, old_stamp, kind } in self.entries[start..].iter().rev() {
            match kind {
                Saved::Raw => _ = slot.replace(old),
                Saved::Counted => heap.drop(slot.replace(old)),
                Saved::Tokens => {
                    outcome = outcome.and(heap.set_tokens(block, old));
                    heap.drop(old);
                }
            }
            *stamp = old_stamp;
            heap.drop_block(block);
        }
        self.truncate(start);
        outcome
    }

    fn truncate(&mut self, length: usize) {
        self.removed += self.length() - length;
        self.entries.truncate(length);
    }
}
