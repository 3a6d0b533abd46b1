//! Transaction levels and their log, and the sequences that open, close and write to them.
//!
//! In these, `levels`, `log` and the other bare names are fields of [`Transactions`].
//!
//! ```text
//! open:    if levels is full: OpenLevel(segment, sp)
//!          else: serial = latest_serial += 1
//!                push Level { serial, log.top, log.top + UNPRUNED_ENTRIES, segment, its depth, its scopes }
//!
//! close:   parent = levels.top[-2]
//!          if the program can commit early, or (log.top | heap_has_grown) > parent.prune_above:
//!              CloseLevel(segment, sp)
//!          else: pop levels; serial = parent.serial
//!
//! save:    if the stamp covers tokens or many words, or the log lacks room:
//!              LogBlock(block), or LogElement(array, i)
//!          else: for each word under the stamp: push Entry, with a count of the word, and of the block
//!                    unless a global holds it; after taking any count, holds_counts = 1
//!                stamp = serial
//! ```

use core::ptr;

use crate::Word;
use crate::control::Segment;

/// How many entries inner commits may leave to a level before it is first pruned.
pub const UNPRUNED_ENTRIES: usize = 128;

#[repr(C)]
#[derive(Default)]
pub struct Transactions {
    /// The serial number of the newest open level, or 0. Later levels have greater numbers.
    pub serial: usize,
    /// That of the level that was opened last.
    pub latest_serial: usize,
    /// All ones if the heap has grown since the runtime last closed a level, and otherwise zero.
    pub heap_has_grown: usize,
    /// Zero only if no entry of the log holds a count, so that none need be looked at to drop it.
    pub holds_counts: usize,
    /// Unless it is empty, it starts with one that stands for no level: its serial number is 0, it has no
    /// segment, and it keeps no entries.
    pub levels: Vector<Level>,
    /// Each level has a part of it, the oldest level first.
    pub log: Vector<Entry>,
}

/// Memory from `malloc`, which is in use below `top`. With no memory, `start` is `limit`.
#[repr(C)]
pub struct Vector<T> {
    pub start: *mut T,
    pub top: *mut T,
    pub limit: *mut T,
}

impl<T> Default for Vector<T> {
    fn default() -> Self {
        Vector { start: ptr::dangling_mut(), top: ptr::dangling_mut(), limit: ptr::dangling_mut() }
    }
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct Level {
    pub serial: usize,
    /// Where its part of the log starts.
    pub log_start: *mut Entry,
    /// An inner commit that takes its part past this address prunes it.
    pub prune_above: *mut Entry,
    /// The segment of its frame, which runs for as long as the level is open.
    pub segment: *mut Segment,
    /// The size in bytes of that segment's stack, up to the end of the frame.
    pub depth: usize,
    /// That segment's scopes. They cannot end before the level does, so this needs no count.
    pub scopes: Word,
}

/// One old word. Entries have one size and describe themselves, so that a commit or a rollback need not
/// look at the shape of a block.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Entry {
    /// Counted; or, if the block outlives the log, just its address.
    pub block: Word,
    /// The place in the block, and the stamp that covers it.
    pub slot: *mut Word,
    pub stamp: *mut Word,
    pub old: Word,
    pub old_stamp: usize,
    pub kind: Saved,
}

/// What an entry's old word is.
#[repr(usize)]
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Saved {
    Raw,
    Counted,
    /// Not the word itself, but the set of tokens that it stood for.
    Tokens,
}
