//! Cells: following them, binding them, checking a query, and handing a segment's place to another.

use lingay_abi::Word;
use lingay_abi::block::{Header, flag, shape};
use lingay_abi::control::{Cell, Segment};
use lingay_abi::program::feature;

use super::segment::running_from;
use crate::failure::{Cause, Failure, Fallible};
use crate::heap::{Heap, dup, unique};
use crate::instance::Instance;
use crate::support::handle::Handle;

pub fn as_cell(word: Word) -> Option<Handle<Cell>> {
    let block = Handle::<Cell>::try_of(word)?;
    (block.cast::<Header>().shape == shape::CELL).then_some(block)
}

/// The cell at the end of a chain of cells that stand for one another.
pub fn chain_end(mut cell: Handle<Cell>) -> Handle<Cell> {
    while let Some(next) = as_cell(cell.link) {
        cell = next;
    }
    cell
}

impl Heap {
    /// An unbound cell for the same variable of the source.
    #[inline]
    pub fn fresh_cell(&mut self, like: Handle<Cell>) -> Fallible<Handle<Cell>> {
        self.place(Cell { header: unique(shape::CELL), link: 0, registration: 0, site: like.site })
    }

    /// Gives the end of a chain, and points every cell on the way straight at it.
    #[inline]
    pub fn resolve(&mut self, mut cell: Handle<Cell>) -> Handle<Cell> {
        let end = chain_end(cell);
        // The count that a link held keeps the next cell alive until that has been redirected too.
        let mut held = 0;
        while cell != end && cell.link != end.word() {
            let next = core::mem::replace(&mut cell.link, dup(end.word()));
            self.drop(core::mem::replace(&mut held, next));
            cell = Handle::of(next);
        }
        self.drop(held);
        end
    }

    /// Puts a continuation in the place of the current segment, and gives its innermost segment.
    pub fn take_over(&mut self, mut old: Handle<Segment>, mut new: Handle<Segment>) -> Handle<Segment> {
        if let Some(mut armed) = old.armed_cell() {
            let mut resumed = Handle::<Cell>::of(new.cell);
            if resumed.link == armed.word() {
                // The frames know the resumed cell, so that is the one to arm. The other usually dies.
                resumed.link = new.address();
                armed.header.count -= 1;
                armed.link = dup(resumed.word());
            } else {
                armed.link = new.address();
                core::mem::swap(&mut old.cell, &mut new.cell);
            }
        }
        new.parent = self.finish(old).pointer();
        self.head.segment = new.innermost;
        Handle::at(new.innermost)
    }
}

impl Instance {
    /// Consumes the target.
    pub fn bind(&mut self, cell: Handle<Cell>, target: Word) -> Fallible {
        let mut cell = self.heap.resolve(cell);
        debug_assert!(cell.link & 1 == 0, "the cell is bound already");
        if as_cell(target).is_some_and(|other| self.heap.resolve(other) == cell) {
            // Binding a leaked variable to itself leaves it unbound, and no longer armed.
            cell.link = 0;
            self.heap.drop(target);
            return Ok(());
        }
        cell.link = target;
        // A function that calls the variable, having got it through a leak, closes a cycle.
        let may_close_cycle = self.has(feature::LEAKS)
            && cell.header.count > 1
            && as_cell(target).is_none()
            && self.heap.shapes.block_with(target, flag::REACHES_CELL).is_some();
        if may_close_cycle { self.collector.register(&mut self.heap, cell.cast()) } else { Ok(()) }
    }

    /// The running segment at which a cell is armed, if a query from `current` may suspend it.
    #[inline]
    pub fn query_target(
        &mut self,
        cell: Handle<Cell>,
        current: Handle<Segment>,
    ) -> Fallible<Handle<Segment>> {
        let cell = self.heap.resolve(cell);
        let newest_level = self.heap.newest_level_segment();
        if !self.has(feature::LEAKS) && newest_level.is_none() && cell.link != 0 {
            return Ok(Handle::at(cell.link as *mut Segment));
        }
        let fail = |cause| Err(Failure { cause, site: cell.site as u32 });
        let mut crosses = false;
        for segment in running_from(current) {
            crosses |= Some(segment) == newest_level;
            if segment.address() == cell.link {
                return if crosses { fail(Cause::CrossesTransaction) } else { Ok(segment) };
            }
        }
        fail(Cause::OutsideCatchcont)
    }
}
