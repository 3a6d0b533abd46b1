//! Transaction levels, and the log that undoes them.
//!
//! The log is a run of words in which each level has a part, the oldest first. A part has at most one entry
//! for each object or chunk of an array, so the order within it does not matter.

use core::mem::offset_of;

use lingay_abi::block::{Kind, flag, small_int};
use lingay_abi::control::Segment;
use lingay_abi::object::Array;
use lingay_abi::{WORD_BYTES, Word};

use crate::array::{chunk_count, chunk_elements, chunk_stamp};
use crate::contents::Rows;
use crate::control::segment::running_from;
use crate::failure::{Cause, Fallible};
use crate::force::tokens::tokens_of;
use crate::heap::visit::Shapes;
use crate::heap::{Heap, dup};
use crate::integer::natural;
use crate::support::buffer::Buffer;
use crate::support::handle::{Block, Handle, Slot};

#[derive(Default)]
pub struct Transactions {
    levels: Buffer<Level>,
    log: Buffer<Word>,
    /// The serial number of the level that was opened last.
    pub latest_serial: usize,
    pub logged_words: usize,
}

#[derive(Clone, Copy)]
struct Level {
    serial: usize,
    /// Where its part of the log starts.
    log_start: usize,
    /// The segment of its frame, which runs for as long as the level is open.
    segment: Handle<Segment>,
    /// The size of that segment's stack, up to the end of the frame.
    depth: usize,
    /// That segment's scopes. They cannot end before the level does, so this needs no count.
    scopes: Word,
}

/// The head of an entry in the log. The old contents follow, and hold their own counts.
#[repr(C)]
struct Entry {
    /// Counted.
    block: Word,
    /// Counted: the tokens that the block bore, in an entry for [`WHOLE`].
    tokens: Word,
    chunk: usize,
    old_stamp: usize,
}

const ENTRY_WORDS: usize = size_of::<Entry>() / WORD_BYTES;
/// In the place of a chunk: the block's tokens and, unless it is an array, its fields.
const WHOLE: usize = usize::MAX;

/// The words that one stamp covers, and that stamp.
#[inline(always)]
fn covered(shapes: Shapes, block: Block, chunk: usize) -> (Rows, Slot) {
    let shape = shapes.of(block);
    let array = block.cast::<Array>();
    if chunk != WHOLE {
        (Rows::of_elements(array, shape, chunk_elements(array, chunk)), chunk_stamp(array, shape, chunk))
    } else if shape.kind == Kind::Array {
        (Rows::of_elements(array, shape, 0..0), block.slot(offset_of!(Array, stamp) / WORD_BYTES))
    } else {
        (Rows::of_fields(block, shape, true), block.slot(shape.words as usize - 1))
    }
}

impl Transactions {
    pub fn level_count(&self) -> Word {
        small_int(self.levels.len() as i64)
    }

    /// The segment that holds the frame of the newest level.
    pub fn newest_segment(&self) -> Option<Handle<Segment>> {
        self.levels.last().map(|level| level.segment)
    }

    #[inline]
    pub fn open(&mut self, heap: &mut Heap, segment: Handle<Segment>, sp: Slot) -> Fallible {
        self.latest_serial += 1;
        self.levels.push(Level {
            serial: self.latest_serial,
            log_start: self.log.len(),
            segment,
            depth: sp.distance_from(Slot::at(segment.base)),
            scopes: segment.scopes,
        })?;
        heap.head.level_serial = self.latest_serial;
        Ok(())
    }

    /// Commits the level of the top frame. If it is still open it is the newest, since the later ones
    /// were opened by its body, which has returned.
    #[inline]
    pub fn close(&mut self, heap: &mut Heap, segment: Handle<Segment>, sp: Slot) {
        let depth = sp.distance_from(Slot::at(segment.base));
        if self.levels.last().is_some_and(|level| level.segment == segment && level.depth == depth) {
            self.fold(heap, self.levels.len() - 1);
        }
    }

    pub fn commit(&mut self, heap: &mut Heap, number: Word) -> Fallible {
        self.fold(heap, self.index_of(number)?);
        Ok(())
    }

    fn index_of(&self, number: Word) -> Fallible<usize> {
        let number = natural(number).filter(|&number| number <= self.levels.len());
        let number = number.map(|number| if number == 0 { self.levels.len() } else { number });
        Ok(number.and_then(|number| number.checked_sub(1)).ok_or(Cause::NoSuchLevel)?)
    }

    /// Gives a level's entries to the one before it, but for those that it already covers.
    fn fold(&mut self, heap: &mut Heap, index: usize) {
        let parent_serial = index.checked_sub(1).map_or(0, |parent| self.levels[parent].serial);
        let start = self.levels[index].log_start;
        let end = self.levels.get(index + 1).map_or(self.log.len(), |later| later.log_start);
        let (mut read, mut kept) = (start, start);
        while read < end {
            let entry = self.log.handle(read).cast::<Entry>();
            let saved = covered(heap.shapes, Block::of(entry.block), entry.chunk).0.at(entry.tail());
            let words = ENTRY_WORDS + saved.words();
            if entry.old_stamp >= parent_serial {
                saved.visit(|slot| heap.drop(*slot));
                heap.drop(entry.tokens);
                heap.drop(entry.block);
            } else {
                if kept != read {
                    self.log.handle(kept).copy_from(entry.cast(), words);
                }
                kept += words;
            }
            read += words;
        }
        let later_words = self.log.len() - end;
        if index + 1 < self.levels.len() {
            self.log.copy_within(end.., kept);
            self.levels.copy_within(index + 1.., index);
            self.levels[index..].iter_mut().for_each(|later| later.log_start -= end - kept);
        }
        self.log.truncate(kept + later_words);
        self.levels.pop();
        self.publish_serial(heap);
    }

    fn publish_serial(&self, heap: &mut Heap) {
        heap.head.level_serial = self.levels.last().map_or(0, |level| level.serial);
    }

    /// Undoes and closes a level and the later ones, and frees the frames above that of the level.
    pub fn roll_back(
        &mut self,
        heap: &mut Heap,
        mut current: Handle<Segment>,
        sp: Slot,
        number: Word,
    ) -> Fallible<Handle<Segment>> {
        let Level { serial, mut segment, depth, scopes, .. } = self.levels[self.index_of(number)?];
        if !running_from(current).any(|running| running == segment) {
            return Err(Cause::CrossesForeignCall.into());
        }
        self.undo_after(heap, serial - 1)?;
        current.top = sp.pointer();
        while current != segment {
            heap.drop_frames(current, 0);
            current = heap.finish(current);
        }
        heap.drop_frames(segment, depth);
        heap.drop(core::mem::replace(&mut segment.scopes, dup(scopes)));
        Ok(segment)
    }

    /// Undoes and closes the levels whose serial numbers are greater than this one.
    pub fn undo_after(&mut self, heap: &mut Heap, serial: usize) -> Fallible {
        let mut outcome = Ok(());
        while let Some(&level) = self.levels.last().filter(|level| level.serial > serial) {
            let mut read = level.log_start;
            while read < self.log.len() {
                let entry = self.log.handle(read).cast::<Entry>();
                let block = Block::of(entry.block);
                let (rows, mut stamp) = covered(heap.shapes, block, entry.chunk);
                rows.visit(|slot| heap.drop(*slot));
                copy_few(rows.start, entry.tail(), rows.words());
                *stamp = entry.old_stamp;
                if entry.chunk == WHOLE && heap.shapes.of(block).has(flag::BEARS_TOKENS) {
                    outcome = outcome.and(heap.set_tokens(block, entry.tokens));
                    heap.drop(entry.tokens);
                }
                heap.drop(entry.block);
                read += ENTRY_WORDS + rows.words();
            }
            self.log.truncate(level.log_start);
            self.levels.pop();
        }
        self.publish_serial(heap);
        outcome
    }

    /// The write barrier for the fields and the tokens of a block.
    #[inline]
    pub fn log_block(&mut self, heap: &Heap, block: Block) -> Fallible {
        self.log_chunk(heap, block, WHOLE)
    }

    /// The write barrier for one element.
    #[inline]
    pub fn log_element(&mut self, heap: &Heap, array: Handle<Array>, index: usize) -> Fallible {
        // The mask changes no index, but shows the compiler that this is not `WHOLE`.
        self.log_chunk(heap, array.cast(), index >> array.chunk_shift & (WHOLE >> 1))
    }

    /// The write barrier for one counted word of any block with identity.
    pub fn log_slot(&mut self, heap: &Heap, block: Block, slot: Slot) -> Fallible {
        let shape = heap.shapes.of(block);
        if shape.kind != Kind::Array {
            return self.log_block(heap, block);
        }
        let array = block.cast::<Array>();
        self.log_element(heap, array, slot.distance_from(array.tail()) / shape.words as usize)
    }

    /// The write barrier for all of a block.
    pub fn log_all(&mut self, heap: &Heap, block: Block) -> Fallible {
        if !self.levels.is_empty() && heap.shapes.of(block).kind == Kind::Array {
            (0..chunk_count(block.cast())).try_for_each(|chunk| self.log_chunk(heap, block, chunk))?;
        }
        self.log_block(heap, block)
    }

    #[inline(always)]
    fn log_chunk(&mut self, heap: &Heap, block: Block, chunk: usize) -> Fallible {
        let serial = heap.head.level_serial;
        // With no level open, the block may have no stamp at all.
        if serial == 0 {
            return Ok(());
        }
        let (rows, stamp) = covered(heap.shapes, block, chunk);
        if *stamp >= serial {
            return Ok(());
        }
        let entry = self.log.claim(ENTRY_WORDS + rows.words())?.cast::<Entry>();
        let has_tokens = chunk == WHOLE && heap.shapes.of(block).has(flag::BEARS_TOKENS);
        let tokens = if has_tokens { dup(tokens_of(block)) } else { 0 };
        entry.fill(Entry { block: dup(block.word()), tokens, chunk, old_stamp: stamp.replace(serial) });
        copy_few(entry.tail(), rows.start, rows.words());
        rows.visit(|slot| _ = dup(*slot));
        self.logged_words += ENTRY_WORDS + rows.words();
        Ok(())
    }
}

/// Most entries have one or two words, for which a call of `memmove` would cost more than all the rest.
#[inline(always)]
fn copy_few(target: Slot, source: Slot, words: usize) {
    match words {
        1 => target.copy_from(source, 1),
        2 => target.copy_from(source, 2),
        _ => target.copy_from(source, words),
    }
}
