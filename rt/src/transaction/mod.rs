//! Transaction levels: opening, committing and rolling back. `lingay_abi::transaction` has their layout.

mod log;

use core::ptr;

use lingay_abi::block::small_int;
use lingay_abi::control::Segment;
use lingay_abi::transaction::{Entry, Level, UNPRUNED_ENTRIES};
use lingay_abi::{WORD_BYTES, Word};

use crate::control::segment::running_from;
use crate::failure::{Cause, Fallible};
use crate::heap::{Heap, dup};
use crate::integer::natural;
use crate::support::buffer::Buffer;
use crate::support::handle::{Handle, Slot};

/// What the runtime knows of the log beyond what compiled code does.
#[derive(Default)]
pub struct LogHistory {
    /// The size of all the entries that have been taken out again.
    removed_bytes: usize,
    /// The heap's footprint when the log was last pruned.
    footprint: usize,
}

impl Heap {
    /// All the levels, from the one that stands for none. So an open level's number is its index.
    pub fn levels(&mut self) -> &mut Buffer<Level> {
        Buffer::of(&mut self.head.transactions.levels)
    }

    /// Frees the memory of the levels and the log, as the instance closes.
    pub fn free_transactions(&mut self) {
        (*self.levels(), *self.log()) = (Buffer::default(), Buffer::default());
    }

    pub fn open_levels(&mut self) -> &[Level] {
        self.levels().get(1..).unwrap_or(&[])
    }

    pub fn level_count(&mut self) -> Word {
        small_int(self.open_levels().len() as i64)
    }

    /// The segment that holds the frame of the newest level.
    pub fn newest_level_segment(&mut self) -> Option<Handle<Segment>> {
        Handle::at_nullable(self.levels().last()?.segment)
    }

    /// Makes room for this many more open levels.
    pub fn reserve_levels(&mut self, more: usize) -> Fallible {
        if self.levels().is_empty() {
            let (log_start, segment) = (self.head.transactions.log.start, ptr::null_mut());
            let none = Level { serial: 0, log_start, prune_above: log_start, segment, depth: 0, scopes: 0 };
            self.levels().push(none)?;
        }
        self.levels().reserve(more)
    }

    pub fn open_level(&mut self, segment: Handle<Segment>, sp: Slot) -> Fallible {
        self.reserve_levels(1)?;
        self.head.transactions.latest_serial += 1;
        let (serial, log_start) = (self.head.transactions.latest_serial, self.head.transactions.log.top);
        self.push_level(Level {
            serial,
            log_start,
            prune_above: log_start.wrapping_add(UNPRUNED_ENTRIES),
            segment: segment.pointer(),
            depth: depth_of(segment, sp),
            scopes: segment.scopes,
        })
    }

    pub fn push_level(&mut self, level: Level) -> Fallible {
        self.levels().push(level)?;
        self.head.transactions.serial = level.serial;
        Ok(())
    }

    /// Commits the level of the top frame. If it is still open it is the newest, since the later ones
    /// were opened by its body, which has returned.
    #[inline]
    pub fn close_level(&mut self, segment: Handle<Segment>, sp: Slot) {
        let newest = self.newest_level();
        if newest.segment == segment.pointer() && newest.depth == depth_of(segment, sp) {
            self.fold(newest);
        }
    }

    pub fn commit(&mut self, number: Word) -> Fallible {
        let level = self.level(number)?;
        self.fold(level);
        Ok(())
    }

    /// A level must have been opened at some time.
    fn newest_level(&self) -> Handle<Level> {
        Handle::at(self.head.transactions.levels.top).previous()
    }

    #[inline]
    fn level(&mut self, number: Word) -> Fallible<Handle<Level>> {
        if number == 0 && self.head.transactions.serial != 0 {
            return Ok(self.newest_level());
        }
        let index = natural(number).filter(|index| (1..self.levels().len()).contains(index));
        Ok(self.levels().handle(index.ok_or(Cause::NoSuchLevel)?))
    }

    /// Gives a level's entries to the one before it, and removes it.
    #[inline(always)]
    fn fold(&mut self, mut level: Handle<Level>) {
        let (newest, top) = (self.newest_level(), self.head.transactions.log.top);
        let end = if level == newest { top } else { level.next().log_start };
        self.prune_if_due(level.previous(), end, allowance(level));
        let dropped = top.addr() - self.head.transactions.log.top.addr();
        while level != newest {
            *level = moved(*level.next(), |entry| entry.wrapping_byte_sub(dropped));
            level = level.next();
        }
        self.close_from(newest);
    }

    /// Drops the entries that a level does not need, but only when its part or the heap has grown enough to
    /// pay for that, so that a commit takes constant time on average.
    #[inline(always)]
    fn prune_if_due(&mut self, mut level: Handle<Level>, end: *mut Entry, inherited_allowance: usize) {
        let start = level.log_start;
        self.head.transactions.heap_has_grown = 0;
        if level.serial == 0 {
            return self.forget(end);
        }
        let (bytes, mut allowed) = (end.addr() - start.addr(), allowance(level).max(inherited_allowance));
        let growth = self.pools.footprint().abs_diff(self.log_history.footprint);
        if bytes > allowed || growth * size_of::<Entry>() > bytes {
            let kept = self.prune(start..end, level.serial).addr() - start.addr();
            allowed = 2 * kept + UNPRUNED_ENTRIES * size_of::<Entry>();
            self.log_history.footprint = self.pools.footprint();
        }
        level.prune_above = start.wrapping_byte_add(allowed);
    }

    /// Removes a level and the later ones, and leaves the log alone.
    fn close_from(&mut self, level: Handle<Level>) {
        self.head.transactions.levels.top = level.pointer();
        self.head.transactions.serial = level.previous().serial;
    }

    /// Undoes and closes a level and the later ones, and frees the frames above that of the level.
    #[inline]
    pub fn roll_back(
        &mut self,
        mut current: Handle<Segment>,
        sp: Slot,
        number: Word,
    ) -> Fallible<Handle<Segment>> {
        let level = self.level(number)?;
        let (mut segment, depth, scopes) = (Handle::at(level.segment), level.depth, level.scopes);
        if !running_from(current).any(|running| running == segment) {
            return Err(Cause::CrossesForeignCall.into());
        }
        self.close_from(level);
        self.undo(level.log_start)?;
        current.top = sp.pointer();
        while current != segment {
            self.drop_frames(current, 0);
            current = self.finish(current);
        }
        if segment.depth() != depth / WORD_BYTES {
            self.drop_frames(segment, depth / WORD_BYTES);
        }
        if segment.scopes != scopes {
            self.drop(core::mem::replace(&mut segment.scopes, dup(scopes)));
        }
        Ok(segment)
    }

    /// Undoes and closes the levels whose serial numbers are greater than this one.
    pub fn undo_levels_after(&mut self, serial: usize) -> Fallible {
        let Some(index) = self.levels().iter().position(|level| level.serial > serial) else { return Ok(()) };
        let level = self.levels().handle(index);
        self.close_from(level);
        self.undo(level.log_start)
    }
}

fn depth_of(segment: Handle<Segment>, sp: Slot) -> usize {
    sp.address() - segment.base.addr()
}

/// How many bytes of the log a level may have before it is pruned.
fn allowance(level: Handle<Level>) -> usize {
    level.prune_above.addr() - level.log_start.addr()
}

/// A level whose part of the log is somewhere else now.
fn moved(level: Level, new_place: impl Fn(*mut Entry) -> *mut Entry) -> Level {
    Level { log_start: new_place(level.log_start), prune_above: new_place(level.prune_above), ..level }
}
