//! Transaction levels, and the log that undoes them.
//!
//! The log is a run of words in which each level has a part, the oldest first. A part saves no word twice,
//! so the order within it does not matter.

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

/// The head of an entry in the log. The old words follow, and hold their own counts. An entry describes
/// itself, so that a commit or a rollback need not look at its block.
#[repr(C)]
#[derive(Clone, Copy)]
struct Entry {
    /// Counted.
    block: Block,
    /// Where in the block the words came from, or `None` if the one word is the set of tokens that it bore.
    origin: Option<Slot>,
    /// The stamp in the block that covers them.
    stamp: Slot,
    old_stamp: usize,
    words: u32,
    /// How many of the words, from the first, are counted.
    counted: u32,
}

const ENTRY_WORDS: usize = size_of::<Entry>() / WORD_BYTES;

/// Calls `visit` with each number below `count`. Most entries have one word, which this takes without a loop.
#[inline(always)]
fn for_each_word(count: u32, mut visit: impl FnMut(usize)) {
    if count == 1 { visit(0) } else { (0..count as usize).for_each(visit) }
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
            let words = ENTRY_WORDS + entry.words as usize;
            if entry.old_stamp >= parent_serial {
                for_each_word(entry.counted, |index| heap.drop(*entry.tail().slot(index)));
                heap.drop(entry.block.word());
            } else {
                if kept != read {
                    let (head, moved) = (*entry, self.log.handle(kept));
                    moved.fill(head);
                    for_each_word(head.words, |index| {
                        *moved.slot(ENTRY_WORDS + index) = *entry.tail().slot(index);
                    });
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
                let (Entry { block, origin, mut stamp, old_stamp, words, counted }, saved) =
                    (*entry, entry.tail());
                match origin {
                    Some(origin) => for_each_word(words, |index| {
                        let newer = origin.slot(index).replace(*saved.slot(index));
                        if index < counted as usize {
                            heap.drop(newer);
                        }
                    }),
                    None => {
                        outcome = outcome.and(heap.set_tokens(block, *saved));
                        heap.drop(*saved);
                    }
                }
                *stamp = old_stamp;
                heap.drop(block.word());
                read += ENTRY_WORDS + words as usize;
            }
            self.log.truncate(level.log_start);
            self.levels.pop();
        }
        self.publish_serial(heap);
        outcome
    }

    /// The write barrier for the tokens of a block and, unless it is an array, its fields.
    #[inline]
    pub fn log_block(&mut self, heap: &Heap, block: Block) -> Fallible {
        let (serial, shape) = (heap.head.level_serial, heap.shapes.of(block));
        let is_array = shape.kind == Kind::Array;
        let stamp_index =
            if is_array { offset_of!(Array, stamp) / WORD_BYTES } else { shape.words as usize - 1 };
        let mut stamp = block.slot(stamp_index);
        // In a program that opens no level, the block has no stamp at all.
        if serial == 0 || *stamp >= serial {
            return Ok(());
        }
        if shape.has(flag::BEARS_TOKENS) {
            let entry = Entry { block, origin: None, stamp, old_stamp: *stamp, words: 1, counted: 1 };
            *self.append(entry)? = dup(tokens_of(block));
        }
        if !is_array {
            let fields = Rows::of_fields(block, shape, true);
            self.save(block, stamp, fields.start, fields.width, fields.counted)?;
        }
        *stamp = serial;
        Ok(())
    }

    /// The write barrier for one element. A level must be open.
    #[inline]
    pub fn log_element(&mut self, heap: &Heap, array: Handle<Array>, index: usize) -> Fallible {
        if array.chunk_shift != 0 {
            return self.log_chunk(heap, array, index >> array.chunk_shift);
        }
        let shape = heap.shapes.of(array.cast());
        let (mut stamp, width) = (chunk_stamp(array, shape, index), shape.words as usize);
        if *stamp < heap.head.level_serial {
            self.save(array.cast(), stamp, array.tail().slot(index * width), width, shape.counted as usize)?;
            *stamp = heap.head.level_serial;
        }
        Ok(())
    }

    #[inline(never)]
    fn log_chunk(&mut self, heap: &Heap, array: Handle<Array>, chunk: usize) -> Fallible {
        let shape = heap.shapes.of(array.cast());
        let mut stamp = chunk_stamp(array, shape, chunk);
        if *stamp < heap.head.level_serial {
            let rows = Rows::of_elements(array, shape, chunk_elements(array, chunk));
            rows.starts()
                .try_for_each(|row| self.save(array.cast(), stamp, row, rows.width, rows.counted))?;
            *stamp = heap.head.level_serial;
        }
        Ok(())
    }

    /// The write barrier for one counted word of any block with identity.
    pub fn log_slot(&mut self, heap: &Heap, block: Block, slot: Slot) -> Fallible {
        let shape = heap.shapes.of(block);
        if self.levels.is_empty() || shape.kind != Kind::Array {
            return self.log_block(heap, block);
        }
        let array = block.cast::<Array>();
        self.log_element(heap, array, slot.distance_from(array.tail()) / shape.words as usize)
    }

    /// The write barrier for all of a block.
    pub fn log_all(&mut self, heap: &Heap, block: Block) -> Fallible {
        if !self.levels.is_empty() && heap.shapes.of(block).kind == Kind::Array {
            (0..chunk_count(block.cast())).try_for_each(|chunk| self.log_chunk(heap, block.cast(), chunk))?;
        }
        self.log_block(heap, block)
    }

    #[inline(always)]
    fn save(&mut self, block: Block, stamp: Slot, origin: Slot, words: usize, counted: usize) -> Fallible {
        let (words, counted) = (words as u32, counted as u32);
        let saved =
            self.append(Entry { block, origin: Some(origin), stamp, old_stamp: *stamp, words, counted })?;
        for_each_word(words, |index| {
            let word = *origin.slot(index);
            *saved.slot(index) = if index < counted as usize { dup(word) } else { word };
        });
        Ok(())
    }

    /// Adds the head of an entry, and gives the place for its words.
    #[inline(always)]
    fn append(&mut self, mut entry: Entry) -> Fallible<Slot> {
        let words = ENTRY_WORDS + entry.words as usize;
        let place = self.log.claim(words)?;
        self.logged_words += words;
        entry.block.count += 1;
        Ok(place.fill(entry).tail())
    }
}
