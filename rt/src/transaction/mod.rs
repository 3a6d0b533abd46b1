//! Transaction levels. Each has a part of the log, the oldest level first.

pub mod log;

use lingay_abi::Word;
use lingay_abi::block::small_int;
use lingay_abi::control::Segment;

use self::log::Log;
use crate::control::segment::running_from;
use crate::failure::{Cause, Fallible};
use crate::heap::{Heap, dup};
use crate::integer::natural;
use crate::support::buffer::Buffer;
use crate::support::handle::{Handle, Slot};

/// How many entries inner commits may leave to a level before it is first pruned.
const UNPRUNED_ENTRIES: usize = 128;

#[derive(Default)]
pub struct Transactions {
    pub levels: Buffer<Level>,
    pub log: Log,
    /// The serial number of the level that was opened last.
    pub latest_serial: usize,
    /// The heap's footprint when the log was last pruned.
    footprint: usize,
}

#[derive(Clone, Copy)]
pub struct Level {
    pub serial: usize,
    /// Where its part of the log starts.
    pub log_start: usize,
    /// The longest that its part, or one that was folded into it, was just after being pruned.
    pub pruned: usize,
    /// The segment of its frame, which runs for as long as the level is open.
    pub segment: Handle<Segment>,
    /// The size of that segment's stack, up to the end of the frame.
    pub depth: usize,
    /// That segment's scopes. They cannot end before the level does, so this needs no count.
    pub scopes: Word,
}

impl Transactions {
    pub fn level_count(&self) -> Word {
        small_int(self.levels.len() as i64)
    }

    /// The segment that holds the frame of the newest level.
    pub fn newest_segment(&self) -> Option<Handle<Segment>> {
        self.levels.last().map(|level| level.segment)
    }

    #[inline(always)]
    pub fn open(&mut self, heap: &mut Heap, segment: Handle<Segment>, sp: Slot) -> Fallible {
        self.latest_serial += 1;
        self.levels.push(Level {
            serial: self.latest_serial,
            log_start: self.log.length(),
            pruned: 0,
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

    /// Gives a level's entries to the one before it. Those that it does not need are pruned only when its
    /// part or the heap has grown enough to pay for that, so a commit takes constant time on average.
    #[inline(always)]
    fn fold(&mut self, heap: &mut Heap, index: usize) {
        let end = self.levels.get(index + 1).map_or(self.log.length(), |later| later.log_start);
        let (pruned, footprint) = (self.levels[index].pruned, heap.pools.footprint());
        let mut dropped = 0;
        if let Some(parent) = self.levels[..index].last_mut() {
            parent.pruned = parent.pruned.max(pruned);
            let length = end - parent.log_start;
            if length > 2 * parent.pruned + UNPRUNED_ENTRIES || footprint.abs_diff(self.footprint) > length {
                dropped = self.log.prune(heap, parent.log_start..end, parent.serial);
                (parent.pruned, self.footprint) = (length - dropped, heap.pools.footprint());
            }
        } else {
            dropped = self.log.prune(heap, 0..end, 0);
        }
        for later in index + 1..self.levels.len() {
            let level = self.levels[later];
            self.levels[later - 1] = Level { log_start: level.log_start - dropped, ..level };
        }
        self.levels.pop();
        self.publish_serial(heap);
    }

    pub fn publish_serial(&self, heap: &mut Heap) {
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
        let mut log_start = self.log.length();
        while let Some(&level) = self.levels.last().filter(|level| level.serial > serial) {
            log_start = level.log_start;
            self.levels.pop();
        }
        self.publish_serial(heap);
        self.log.undo(heap, log_start)
    }
}
