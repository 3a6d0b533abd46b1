//! Copying a shared continuation (ruling 23), when nothing but its own frames holds its cells.
//!
//! That is the inner loop of a backtracking search. The counts of the cells tell whether it is the case;
//! if it is not, [`super::deep_copy`] does the work.

use lingay_abi::Word;
use lingay_abi::block::shape;
use lingay_abi::control::{Cell, Segment};

use super::segment::{segments_of, visit_segment};
use crate::failure::Fallible;
use crate::heap::{Heap, dup};
use crate::instance::Instance;
use crate::support::handle::{Block, Handle, Slot};

impl Instance {
    /// Consumes a shared continuation, or a shared block that owns a cell, and gives a copy.
    #[inline]
    pub fn unshare(&mut self, original: Block) -> Fallible<Word> {
        self.continuation_copies += 1;
        let room = self.program.largest_frame as usize;
        let shallow = if original.shape == shape::SEGMENT {
            self.heap.copy_continuation(original.cast(), room)?
        } else {
            self.heap.copy_cell_owner(original)?
        };
        let copy = shallow.map_or_else(|| self.deep_copy(original), Ok)?;
        self.heap.drop(original.word());
        Ok(copy)
    }
}

impl Heap {
    /// Copies the words of one segment, and adds no counts. The copy has `room` above its top frame, unless
    /// the original has less.
    #[inline(always)]
    fn duplicate_segment(&mut self, original: Handle<Segment>, room: usize) -> Fallible<Handle<Segment>> {
        let depth = original.depth();
        let mut copy = self.new_segment(original.capacity().min(depth + room))?;
        Slot::at(copy.base).copy_fresh_from(Slot::at(original.base), depth);
        copy.top = Slot::at(copy.base).slot(depth).pointer();
        (copy.cell, copy.scopes) = (original.cell, original.scopes);
        Ok(copy)
    }

    /// Copies and links the segments of a continuation, and adds no counts. `then` sees each with its copy.
    #[inline(always)]
    pub(super) fn duplicate_segments(
        &mut self,
        original: Handle<Segment>,
        room: usize,
        mut then: impl FnMut(&mut Heap, Handle<Segment>, Handle<Segment>) -> Fallible,
    ) -> Fallible<Handle<Segment>> {
        let mut segment = Handle::at(original.innermost);
        let innermost = self.duplicate_segment(segment, room)?;
        let mut copy = innermost;
        then(self, segment, copy)?;
        while segment != original {
            segment = Handle::at(segment.parent);
            let parent = self.duplicate_segment(segment, room)?;
            copy.parent = parent.pointer();
            copy = parent;
            then(self, segment, copy)?;
        }
        copy.innermost = innermost.pointer();
        Ok(copy)
    }

    #[inline]
    fn copy_continuation(&mut self, original: Handle<Segment>, room: usize) -> Fallible<Option<Word>> {
        let (copy, complete) = match original.armed_cell() {
            Some(cell) if original.innermost == original.pointer() => self.copy_one(original, cell, room)?,
            _ => self.copy_several(original, room)?,
        };
        if !complete {
            self.release(copy.cast());
        }
        Ok(complete.then_some(copy.word()))
    }

    /// Gives a copy, and whether it accounts for every count of the old cell.
    #[inline]
    fn copy_one(
        &mut self,
        original: Handle<Segment>,
        cell: Handle<Cell>,
        room: usize,
    ) -> Fallible<(Handle<Segment>, bool)> {
        let mut copy = self.duplicate_segment(original, room)?;
        let mut fresh = self.fresh_cell(cell)?;
        copy.innermost = copy.pointer();
        let mut uses = 0;
        visit_segment(copy, |mut slot| {
            if *slot == cell.word() {
                (*slot, uses) = (fresh.word(), uses + 1);
            } else {
                dup(*slot);
            }
        });
        (fresh.header.count, fresh.link) = (uses, copy.address());
        Ok((copy, uses == cell.header.count))
    }

    /// Like [`Heap::copy_one`]. While the frames are walked, each old cell is forwarded to its fresh one.
    #[inline(never)]
    fn copy_several(&mut self, original: Handle<Segment>, room: usize) -> Fallible<(Handle<Segment>, bool)> {
        let copied = self.duplicate_segments(original, room, |heap, old, new| {
            if let Some(mut cell) = old.armed_cell() {
                let mut fresh = heap.fresh_cell(cell)?;
                (fresh.header.count, fresh.link) = (0, new.address());
                (cell.header.shape, cell.link) = (shape::FORWARDED_CELL, fresh.word());
            }
            Ok(())
        });
        for segment in copied.into_iter().flat_map(segments_of) {
            visit_segment(segment, |mut slot| {
                let Some(mut block) = Block::try_of(*slot) else { return };
                if block.shape == shape::FORWARDED_CELL {
                    block = Block::of(block.cast::<Cell>().link);
                    *slot = block.word();
                }
                block.count += 1;
            });
        }
        let mut complete = true;
        for segment in segments_of(original) {
            let mut cell = Handle::<Cell>::of(segment.cell);
            if cell.header.shape == shape::FORWARDED_CELL {
                complete &= Block::of(cell.link).count == cell.header.count;
                (cell.header.shape, cell.link) = (shape::CELL, segment.address());
            }
        }
        copied.map(|copy| (copy, complete))
    }

    /// Copies the words of a block that is not a segment, and adds no counts.
    pub(super) fn duplicate_block(&mut self, original: Block) -> Fallible<Block> {
        let words = self.shapes.words(original);
        let copy: Block = self.new_block(original.shape, words)?;
        copy.tail().copy_from(original.tail(), words - 1);
        Ok(copy)
    }

    /// Copies a block whose first word is its cell, if nothing else holds that.
    #[inline(never)]
    fn copy_cell_owner(&mut self, original: Block) -> Fallible<Option<Word>> {
        let cell = Handle::<Cell>::of(*original.tail());
        if cell.header.count != 1 || cell.link != 0 {
            return Ok(None);
        }
        let (fresh, copy) = (self.fresh_cell(cell)?, self.duplicate_block(original)?);
        *copy.tail() = 0;
        self.shapes.visit(copy, |slot| _ = dup(*slot));
        *copy.tail() = fresh.word();
        Ok(Some(copy.word()))
    }
}
