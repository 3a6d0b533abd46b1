//! The write barrier, and the log of old words that it keeps.
//!
//! The first write under a stamp in a level saves every word that the stamp covers, each in an entry of its
//! own. Fast code does the usual cases inline.

use core::mem::offset_of;
use core::ops::Range;

use lingay_abi::block::{Kind, flag};
use lingay_abi::object::Array;
use lingay_abi::transaction::{Entry, Saved, Transactions, Vector};
use lingay_abi::{WORD_BYTES, Word};

use super::moved;
use crate::array::element_stamp;
use crate::contents::Rows;
use crate::failure::Fallible;
use crate::force::tokens::tokens_of;
use crate::heap::{Heap, dup};
use crate::support::buffer::Buffer;
use crate::support::handle::{Block, Handle, Slot};

/// Takes the counts that the entry will hold.
#[inline(always)]
fn new_entry(block: Block, slot: Slot, stamp: Slot, kind: Saved) -> Entry {
    let old = match kind {
        Saved::Raw => *slot,
        Saved::Counted => dup(*slot),
        Saved::Tokens => dup(tokens_of(block)),
    };
    let (block, old_stamp) = (dup(block.word()), *stamp);
    Entry { block, slot: slot.pointer(), stamp: stamp.pointer(), old, old_stamp, kind }
}

impl Heap {
    pub fn log(&mut self) -> &mut Buffer<Entry> {
        Buffer::of(&mut self.head.transactions.log)
    }

    /// All that has ever been written.
    pub fn logged_bytes(&mut self) -> usize {
        self.log_history.removed_bytes + size_of_val::<[Entry]>(self.log())
    }

    /// Makes room for this many more entries, which will hold counts.
    #[inline]
    pub fn reserve_log(&mut self, more: usize) -> Fallible {
        self.head.transactions.holds_counts = 1;
        let old_start = self.head.transactions.log.start;
        self.log().reserve(more)?;
        let start = self.head.transactions.log.start;
        if start != old_start {
            for level in self.levels().iter_mut() {
                *level = moved(*level, |entry| start.wrapping_byte_add(entry.addr() - old_start.addr()));
            }
        }
        Ok(())
    }

    /// The barrier for the tokens of a block and, unless it is an array, its fields.
    pub fn save_block(&mut self, block: Block) -> Fallible {
        let shape = self.shapes.of(block);
        let is_array = shape.kind == Kind::Array;
        let stamp_index =
            if is_array { offset_of!(Array, stamp) / WORD_BYTES } else { shape.words as usize - 1 };
        let mut stamp = block.slot(stamp_index);
        if *stamp >= self.head.transactions.serial {
            return Ok(());
        }
        if shape.has(flag::BEARS_TOKENS) {
            self.reserve_log(1)?;
            self.log().push(new_entry(block, block.tail(), stamp, Saved::Tokens))?;
        }
        if !is_array {
            self.save_rows(block, stamp, Rows::of_fields(block, shape, true))?;
        }
        *stamp = self.head.transactions.serial;
        Ok(())
    }

    /// The barrier for one element, which must have words.
    pub fn save_element(&mut self, array: Handle<Array>, index: usize) -> Fallible {
        let shape = self.shapes.of(array.cast());
        let mut stamp = element_stamp(array, shape, index);
        if *stamp < self.head.transactions.serial {
            let rows = Rows::of_elements(array, shape, index..index + 1);
            self.save_rows(array.cast(), stamp, rows)?;
            *stamp = self.head.transactions.serial;
        }
        Ok(())
    }

    /// The barrier for one field, or one word of an element, whether or not a level is open.
    #[inline]
    pub fn save_slot(&mut self, block: Block, slot: Slot) -> Fallible {
        let (shape, array) = (self.shapes.of(block), block.cast::<Array>());
        match shape.kind {
            _ if self.head.transactions.serial == 0 => Ok(()),
            Kind::Array => self.save_element(array, slot.distance_from(array.tail()) / shape.words as usize),
            _ => self.save_block(block),
        }
    }

    #[inline(always)]
    fn save_rows(&mut self, block: Block, stamp: Slot, rows: Rows) -> Fallible {
        self.reserve_log(rows.words())?;
        let mut entry = self.log().claim(rows.words())?;
        for row in rows.starts() {
            for (index, slot) in row.run(rows.width).enumerate() {
                let kind = if index < rows.counted { Saved::Counted } else { Saved::Raw };
                entry = entry.fill(new_entry(block, slot, stamp, kind)).next();
            }
        }
        Ok(())
    }

    /// Drops those of a range of entries that a level with this serial number does not need, since it had
    /// saved their words before, or made their blocks. Gives the new end of the range.
    #[inline(always)]
    pub(super) fn prune(&mut self, range: Range<*mut Entry>, serial: usize) -> *mut Entry {
        let (mut entry, mut kept) = (Handle::at(range.start), Handle::at(range.start));
        while entry.pointer() != range.end {
            if entry.old_stamp >= serial {
                self.drop_saved(entry.old, entry);
                self.drop(entry.block);
            } else {
                kept = kept.fill(*entry).next();
            }
            entry = entry.next();
        }
        let new_end = kept.pointer();
        while entry.pointer() != self.head.transactions.log.top {
            (kept, entry) = (kept.fill(*entry).next(), entry.next());
        }
        self.truncate_log(kept.pointer());
        new_end
    }

    /// Drops all the entries below `end`, as the oldest level commits.
    #[inline(always)]
    pub(super) fn forget(&mut self, end: *mut Entry) {
        let Transactions { holds_counts, log: Vector { start, top, .. }, .. } = self.head.transactions;
        if holds_counts == 0 && end == top {
            self.truncate_log(start);
        } else {
            self.prune(start..end, 0);
            self.head.transactions.holds_counts &= usize::from(end != top);
        }
    }

    /// Puts back the words of the entries from `start` on, the latest first.
    #[inline(always)]
    pub(super) fn undo(&mut self, start: *mut Entry) -> Fallible {
        if self.head.transactions.holds_counts == 0 {
            self.undo_with::<false>(start)
        } else {
            self.undo_with::<true>(start)
        }
    }

    #[inline(always)]
    fn undo_with<const COUNTS: bool>(&mut self, start: *mut Entry) -> Fallible {
        let (mut entry, mut outcome) = (Handle::at(self.head.transactions.log.top), Ok(()));
        while entry.pointer() != start {
            entry = entry.previous();
            *Slot::at(entry.stamp) = entry.old_stamp;
            if COUNTS && entry.kind == Saved::Tokens {
                outcome = outcome.and(self.undo_tokens(entry));
            } else {
                self.drop_saved(Slot::at(entry.slot).replace(entry.old), entry);
            }
            if COUNTS {
                self.drop(entry.block);
            }
        }
        self.truncate_log(start);
        outcome
    }

    /// Drops a word of the kind that the entry saves.
    #[inline(always)]
    fn drop_saved(&mut self, word: Word, entry: Handle<Entry>) {
        if word & 1 == 1 && entry.kind != Saved::Raw {
            self.drop(word);
        }
    }

    #[cold]
    fn undo_tokens(&mut self, entry: Handle<Entry>) -> Fallible {
        let outcome = self.set_tokens(Block::of(entry.block), entry.old);
        self.drop(entry.old);
        outcome
    }

    fn truncate_log(&mut self, top: *mut Entry) {
        let old_top = core::mem::replace(&mut self.head.transactions.log.top, top);
        self.log_history.removed_bytes += old_top.addr() - top.addr();
    }
}
