//! Frames, segments and cells, and the sequences that transfer control.
//!
//! Framed code holds `segment` (an address, not a word) and `sp`, which points just past the top frame.
//! `segment.top` is out of date while the segment is current. The runtime never jumps to a frame: it does
//! the bookkeeping, and returns the segment to go on in. With `FORCE`, code that changes `segment` inline
//! also stores it in `instance.segment`.
//!
//! ```text
//! | counted words ... | raw words ... | descriptor | <- sp           the stack grows upward
//!
//! push(frame):    if sp + words > segment.limit: sp = Grow(site, segment, sp, words)
//!                 store the frame at sp; sp += words
//! return:         jump to sp[-1].normal, which pops its own frame
//! enter(s, way):  segment = s; sp = s.top; jump to sp[-1].way
//!
//! new cell:       allocate(CELL_WORDS): Cell { link: 0, registration: 0, site }
//! resolve(cell):  if cell.link is odd and its shape is CELL: Resolve(cell) else: cell
//! is bound:       link = resolve(cell).link; link is odd, and has one of the type's shapes
//! target:         resolve(cell).link
//! bind:           if cell.link is even, the target is not a cell, and the program has no LEAKS:
//!                     cell.link = target
//!                 else: Bind(cell, target)
//! unshare(v):     if v.count == 1: v else: Unshare(v)
//! cell of(k):     k.cell
//!
//! trap:           push(frame); segment.top = sp
//!                 new = pop instance.free[SEGMENT_WORDS]; if it is empty, or with COUNTING:
//!                     new = AllocateSegment(site, segment)
//!                 new.header = { 1, SEGMENT }; new.scopes = 0; new.parent = segment
//!                 new.base = new.frames; new.limit = new.frames + INLINE_STACK_WORDS
//!                 dup(cell); new.cell = cell; cell.link = new, an even word
//!                 new.frames[0] = the base descriptor
//!                 segment = new; sp = new.frames + 1; jump to the body
//!
//! body finish:    enter(Finish(segment), normal), passing the results on
//!                 This is the `normal` of the base descriptor, which has 1 word and none counted.
//!
//! query:          target = cell.link
//!                 if target is odd, or with LEAKS target != segment,
//!                         or with TRANSACTIONS instance.transactions.serial != 0:
//!                     target = QueryTarget(cell, segment)
//!                 push(frame), unless in tail position; segment.top = sp
//!                 target.innermost = segment
//!                 enter(target.parent, escape) with the word target + 1, and the question
//!
//! resume:         push(frame); segment.top = sp; k.parent = segment
//!                 enter(k.innermost, normal) with the answer
//! retrap:         k = unshare(k); then as resume, with a frame that has an escape
//! tail resume:    if sp[-1] is the base descriptor: enter(TakeOver(segment, k), normal)
//!                 else: as resume, with no frame
//!
//! attempt:        push(frame); open a level; jump to the body
//!                 The frame's `normal` first closes the level, with the frame still pushed.
//! rollback:       enter(Rollback(site, segment, sp, level), escape) with the code
//!
//! checkpoint:     push(frame); Checkpoint(site, segment, sp, path, exits); return false
//! revive:         saved = Revive(); if saved != null: enter(saved, normal) with true
//! ```
//!
//! An [`Entry`](crate::program::Entry) finds an empty root segment in `instance.segment`. To run framed
//! code it sets `sp = segment.base`, pushes a frame whose `normal` makes a machine return, and calls.

use crate::block::Header;
use crate::{WORD_BYTES, Word};

/// Describes the frames of one return point. The backend may put fields of its own after these.
#[repr(C)]
pub struct Descriptor {
    /// The code that receives results or an answer.
    pub normal: *const u8,
    /// The code that receives a query or a rollback, or null.
    pub escape: *const u8,
    /// The size of the frame, with the word that points here.
    pub words: u32,
    /// How many words at the start of the frame are counted.
    pub counted: u32,
    /// The call that the frame waits for, or [`NO_SITE`](crate::program::NO_SITE) if no backtrace shows it.
    pub site: u32,
}

/// The identity of a `catchcont` variable.
#[repr(C)]
pub struct Cell {
    pub header: Header,
    /// Zero when the cell is not armed; the address of the segment at which it is armed, which is even
    /// and so not counted; the target to which it is bound; or the cell for which it stands.
    pub link: Word,
    pub registration: Word,
    /// The place that an error in calling the variable names.
    pub site: usize,
}

/// A stack of frames. A continuation is the word of the outermost of its segments.
#[repr(C)]
pub struct Segment {
    pub header: Header,
    /// Counted. Zero in a root segment.
    pub cell: Word,
    /// Counted: the innermost `force` scope that is open in this segment, or zero.
    pub scopes: Word,
    pub top: *mut Word,
    pub limit: *mut Word,
    /// Null in a root segment, and meaningless in the outermost segment of a continuation.
    pub parent: *mut Segment,
    /// Meaningful only in the outermost segment of a continuation.
    pub innermost: *mut Segment,
    /// The bottom of the stack: `frames`, until that is outgrown.
    pub base: *mut Word,
    pub frames: [Word; INLINE_STACK_WORDS],
}

/// Chosen so that a segment and its cell take 256 bytes.
pub const INLINE_STACK_WORDS: usize = 20;
pub const SEGMENT_WORDS: usize = size_of::<Segment>() / WORD_BYTES;
pub const CELL_WORDS: usize = size_of::<Cell>() / WORD_BYTES;
