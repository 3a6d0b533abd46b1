//! Segments: walking their frames, growing their stacks, and freeing them.

use core::iter::successors;
use core::mem::offset_of;
use core::ptr;

use lingay_abi::block::shape;
use lingay_abi::control::{CELL_WORDS, Cell, Descriptor, INLINE_STACK_WORDS, SEGMENT_WORDS, Segment};
use lingay_abi::{WORD_BYTES, Word};

use crate::failure::{Cause, Fallible};
use crate::heap::visit::for_each_field;
use crate::heap::{Heap, MAX_POOLED_WORDS, capacity_for};
use crate::instance::Instance;
use crate::support::handle::{Handle, Slot};

/// A larger stack is not kept as the spare, since a much shallower segment may end up holding it.
const GREATEST_SPARE_WORDS: usize = 32 << 10;

/// In a stack no larger than this, looking for runs of like frames costs more than it saves.
const SHORT_STACK_WORDS: usize = 64;

impl Handle<Segment> {
    fn inline_stack(self) -> Slot {
        self.slot(offset_of!(Segment, frames) / WORD_BYTES)
    }

    pub fn capacity(self) -> usize {
        Slot::at(self.limit).distance_from(Slot::at(self.base))
    }

    /// The size of the frames of a segment that is not current.
    pub fn depth(self) -> usize {
        Slot::at(self.top).distance_from(Slot::at(self.base))
    }

    /// The segment's cell, if that is armed here.
    #[inline]
    pub fn armed_cell(self) -> Option<Handle<Cell>> {
        Handle::<Cell>::try_of(self.cell).filter(|cell| cell.link == self.address())
    }

    fn set_stack(mut self, base: Slot, capacity: usize) {
        self.base = base.pointer();
        self.limit = base.slot(capacity).pointer();
    }
}

/// The segments of a continuation, from the innermost. The latest one given may be freed.
#[inline]
pub fn segments_of(outermost: Handle<Segment>) -> impl Iterator<Item = Handle<Segment>> {
    let outward =
        move |segment: &Handle<Segment>| (*segment != outermost).then(|| Handle::at(segment.parent));
    successors(Some(Handle::at(outermost.innermost)), outward)
}

/// A running segment, and those that it runs under.
pub fn running_from(segment: Handle<Segment>) -> impl Iterator<Item = Handle<Segment>> {
    successors(Some(segment), |segment| Handle::at_nullable(segment.parent))
}

/// The start and the descriptor of each frame of a segment, from `top` downward.
pub fn frames_below(
    segment: Handle<Segment>,
    mut top: Slot,
) -> impl Iterator<Item = (Slot, Handle<Descriptor>)> {
    core::iter::from_fn(move || {
        (top.pointer() != segment.base).then(|| {
            let descriptor = Handle::at(*top.back(1) as *mut Descriptor);
            top = top.back(descriptor.words as usize);
            (top, descriptor)
        })
    })
}

/// Calls `visit` on each counted word of one segment and its frames.
#[inline(always)]
pub fn visit_segment(segment: Handle<Segment>, mut visit: impl FnMut(Slot)) {
    visit(segment.slot(offset_of!(Segment, cell) / WORD_BYTES));
    visit_stack(segment, visit);
}

/// The same, but for the segment's cell.
#[inline(always)]
pub fn visit_stack(segment: Handle<Segment>, mut visit: impl FnMut(Slot)) {
    visit(segment.slot(offset_of!(Segment, scopes) / WORD_BYTES));
    visit_frames(Slot::at(segment.base), Slot::at(segment.top), visit);
}

#[inline(always)]
fn visit_frames(bottom: Slot, mut top: Slot, mut visit: impl FnMut(Slot)) {
    if top.distance_from(bottom) > SHORT_STACK_WORDS {
        return visit_runs(bottom, top, &mut visit);
    }
    while top != bottom {
        let descriptor = Handle::at(*top.back(1) as *mut Descriptor);
        top = top.back(descriptor.words as usize);
        for_each_field(top, descriptor.counted as usize, &mut visit);
    }
}

#[inline(always)]
fn visit_runs(bottom: Slot, mut top: Slot, mut visit: impl FnMut(Slot)) {
    while top != bottom {
        let address = *top.back(1);
        let descriptor = Handle::at(address as *mut Descriptor);
        let (words, counted) = (descriptor.words as usize, descriptor.counted as usize);
        // Within a run of one recursive call, finding the next frame does not wait for a load.
        loop {
            if counted == 0 {
                top = skip_run(bottom, top, words);
            }
            top = top.back(words);
            for_each_field(top, counted, &mut visit);
            if top == bottom || *top.back(1) != address {
                break;
            }
        }
    }
}

/// Passes, several at a time, all but the last few of the frames that are like the top one.
#[inline(always)]
fn skip_run(bottom: Slot, mut top: Slot, words: usize) -> Slot {
    const STRIDE: usize = 4;
    let address = *top.back(1);
    while top.distance_from(bottom) > STRIDE * words
        && (1..=STRIDE).all(|frame| *top.back(frame * words + 1) == address)
    {
        top = top.back(STRIDE * words);
    }
    top
}

impl Heap {
    /// A segment with no frames, cell, scopes or parent, and with room for this many words.
    #[inline(always)]
    pub fn new_segment(&mut self, capacity: usize) -> Fallible<Handle<Segment>> {
        let mut segment = self.new_block::<Segment>(shape::SEGMENT, SEGMENT_WORDS)?;
        if capacity <= INLINE_STACK_WORDS {
            segment.set_stack(segment.inline_stack(), INLINE_STACK_WORDS);
        } else {
            let (base, capacity) = self.new_stack(capacity)?;
            segment.set_stack(base, capacity);
        }
        (segment.cell, segment.scopes) = (0, 0);
        (segment.top, segment.parent) = (segment.base, ptr::null_mut());
        Ok(segment)
    }

    #[inline]
    fn new_stack(&mut self, capacity: usize) -> Fallible<(Slot, usize)> {
        match self.spare_stack.take_if(|spare| capacity > MAX_POOLED_WORDS && spare.1 >= capacity) {
            Some(spare) => Ok(spare),
            None => Ok((self.allocate(capacity)?, capacity_for(capacity))),
        }
    }

    #[inline(always)]
    fn free_stack(&mut self, segment: Handle<Segment>) {
        let (base, capacity) = (Slot::at(segment.base), segment.capacity());
        if base == segment.inline_stack() {
            return;
        }
        if (MAX_POOLED_WORDS + 1..=GREATEST_SPARE_WORDS).contains(&capacity) {
            self.free_spare_stack();
            self.spare_stack = Some((base, capacity));
        } else {
            self.free(base, capacity);
        }
    }

    #[cold]
    pub fn free_spare_stack(&mut self) {
        if let Some((base, capacity)) = self.spare_stack.take() {
            self.free(base, capacity);
        }
    }

    /// Frees the memory of a segment, and nothing that it holds.
    #[inline(always)]
    pub fn free_segment(&mut self, segment: Handle<Segment>) {
        self.free_stack(segment);
        self.free(segment, SEGMENT_WORDS);
    }

    /// Clears the link to a segment that is going, and gives what is left to drop of its cell. Mostly that
    /// is nothing, since the cell goes too, and is freed here.
    #[inline(always)]
    pub fn disarm(&mut self, segment: Handle<Segment>) -> Word {
        let Some(mut cell) = segment.armed_cell() else { return segment.cell };
        if cell.header.count == 1 {
            self.free(cell, CELL_WORDS);
            return 0;
        }
        cell.link = 0;
        segment.cell
    }

    /// Pops and releases frames until `depth` words are left.
    pub fn drop_frames(&mut self, mut segment: Handle<Segment>, depth: usize) {
        let bottom = Slot::at(segment.base).slot(depth);
        visit_frames(bottom, Slot::at(segment.top), |slot| self.drop(*slot));
        segment.top = bottom.pointer();
    }

    /// Frees the current segment, whose frames hold nothing, and makes its parent current.
    #[inline(always)]
    pub fn finish(&mut self, segment: Handle<Segment>) -> Handle<Segment> {
        let parent = Handle::at(segment.parent);
        let cell = self.disarm(segment);
        self.drop(cell);
        self.drop(segment.scopes);
        self.free_segment(segment);
        self.head.segment = parent.pointer();
        parent
    }
}

impl Instance {
    /// Makes room for `words` more above `sp`, and gives the new `sp`.
    pub fn grow(&mut self, segment: Handle<Segment>, sp: Slot, words: usize) -> Fallible<Slot> {
        let (base, old_capacity) = (Slot::at(segment.base), segment.capacity());
        let depth = sp.distance_from(base);
        let limit = self.settings.stack_limit / WORD_BYTES;
        if depth + words > limit {
            return Err(Cause::StackOverflow.into());
        }
        self.check_nesting(segment)?;
        let wanted = (old_capacity * 2).min(limit).max(depth + words).max(old_capacity + 1);
        if old_capacity > MAX_POOLED_WORDS {
            segment.set_stack(self.heap.enlarge(base, old_capacity, wanted)?, wanted);
        } else {
            // A segment that grows is likely to go as deep as the last one did.
            let spare = self.heap.spare_stack.take_if(|spare| (wanted..=limit).contains(&spare.1));
            let (new_base, capacity) = spare.map_or_else(|| self.heap.new_stack(wanted), Ok)?;
            new_base.copy_from(base, depth);
            self.heap.free_stack(segment);
            segment.set_stack(new_base, capacity);
        }
        Ok(Slot::at(segment.base).slot(depth))
    }

    pub fn allocate_segment(&mut self, parent: Handle<Segment>) -> Fallible<Slot> {
        self.check_nesting(parent)?;
        self.segments_made += 1;
        self.heap.allocate(SEGMENT_WORDS)
    }

    /// Catches a recursion that nests segments without end. It adds up the running segments only when the
    /// heap has grown by an eighth of the limit, which pays for the walk.
    fn check_nesting(&mut self, current: Handle<Segment>) -> Fallible {
        let (footprint, limit) = (self.heap.pools.footprint(), self.settings.stack_limit / WORD_BYTES);
        if footprint < self.nesting_checked_at + limit / 8 {
            return Ok(());
        }
        let words: usize = running_from(current).skip(1).map(|outer| SEGMENT_WORDS + outer.depth()).sum();
        if words > limit {
            return Err(Cause::StackOverflow.into());
        }
        self.nesting_checked_at = footprint;
        Ok(())
    }
}
