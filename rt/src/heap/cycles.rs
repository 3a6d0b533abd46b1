//! The cycle collector, by trial deletion from a registry of the blocks that every cycle must pass through.

use core::mem::offset_of;

use lingay_abi::block::{Kind, flag, shape};
use lingay_abi::control::Cell;
use lingay_abi::object::Array;

use super::visit::Shapes;
use super::{Heap, MARK};
use crate::failure::Fallible;
use crate::force::membership::members;
use crate::support::buffer::Buffer;
use crate::support::handle::{Block, Handle, Slot};
use crate::support::ring::Ring;

/// A block with none of these flags is on no cycle.
const SUSPECT: u8 = flag::CYCLIC | flag::REACHES_CELL | flag::REGISTERED;
const LEAST_REGISTRATIONS: usize = 2048;
/// How many words of live blocks each registration pays for looking at again.
const WORK_PER_REGISTRATION: usize = 4;
const LEAST_FOOTPRINT_WORDS: usize = 1 << 20;

/// It must not move once [`Collector::anchor`] has run.
pub struct Collector {
    registry: Ring,
    /// A collection is due after this many more registrations, or when the heap outgrows `footprint_limit`.
    registrations_left: usize,
    footprint_limit: usize,
    suspects: Buffer<Block>,
    work: Buffer<Block>,
}

impl Collector {
    pub fn new() -> Collector {
        Collector {
            registry: Ring::UNLINKED,
            registrations_left: LEAST_REGISTRATIONS,
            footprint_limit: LEAST_FOOTPRINT_WORDS,
            suspects: Buffer::default(),
            work: Buffer::default(),
        }
    }

    pub fn anchor(&mut self) {
        self.registry().clear();
    }

    pub fn registry(&mut self) -> Handle<Ring> {
        Handle::at(&raw mut self.registry)
    }

    /// Registers a block, and collects if it is time to. Every count must be right.
    pub fn register(&mut self, heap: &mut Heap, block: Block) -> Fallible {
        self.register_only(heap, block)?;
        if heap.pools.footprint() > self.footprint_limit {
            self.collect_for_space(heap)
        } else if self.registrations_left == 0 {
            self.collect(heap)
        } else {
            Ok(())
        }
    }

    pub fn register_only(&mut self, heap: &mut Heap, block: Block) -> Fallible {
        *registration(heap.shapes, block) = heap.join(self.registry(), block)?.word();
        self.registrations_left = self.registrations_left.saturating_sub(1);
        Ok(())
    }

    /// The heap may double only when collecting it does not pay, so few but heavy cycles take flat memory.
    fn collect_for_space(&mut self, heap: &mut Heap) -> Fallible {
        let (footprint, before) = (heap.pools.footprint(), heap.usage().words);
        self.collect(heap)?;
        let paid = before - heap.usage().words >= footprint / 4;
        self.footprint_limit = if paid { footprint } else { footprint * 2 };
        Ok(())
    }

    /// One collection spares a dead cycle that another holds through a block which is no suspect.
    pub fn collect_all(&mut self, heap: &mut Heap) -> Fallible {
        let mut left = usize::MAX;
        while members(self.registry()).next().is_some() && heap.usage().blocks < left {
            left = heap.usage().blocks;
            self.collect(heap)?;
        }
        Ok(())
    }

    #[cold]
    pub fn collect(&mut self, heap: &mut Heap) -> Fallible {
        let shapes = heap.shapes;
        self.mark_suspects(shapes).inspect_err(|_| {
            self.suspects.iter().copied().for_each(|mut block| block.count &= !MARK);
        })?;
        for &block in self.suspects.iter() {
            visit_suspects(shapes, block, |mut child| child.count -= 1);
        }
        self.registrations_left =
            (self.unmark_live(shapes)? / WORK_PER_REGISTRATION).max(LEAST_REGISTRATIONS);
        self.free_marked(heap)
    }

    /// Lists and marks what the registry reaches.
    fn mark_suspects(&mut self, shapes: Shapes) -> Fallible {
        self.suspects.clear();
        for mut block in members(self.registry()) {
            self.suspects.push(block)?;
            block.count |= MARK;
        }
        let (mut next, mut outcome) = (0, Ok(()));
        while let Some(&block) = self.suspects.get(next) {
            next += 1;
            visit_suspects(shapes, block, |mut child| {
                if child.count & MARK == 0 && outcome.is_ok() {
                    outcome = self.suspects.push(child).map(|()| child.count |= MARK);
                }
            });
            outcome?;
        }
        // From here on counts are wrong for a while, so nothing may fail.
        self.work.clear();
        self.work.reserve(self.suspects.len())
    }

    /// Unmarks what is held from outside the suspects, and what that reaches, and gives them back the
    /// counts that they hold. The result is the work that the next collection will repeat.
    fn unmark_live(&mut self, shapes: Shapes) -> Fallible<usize> {
        let mut work = 0;
        for mut root in self.suspects.iter().copied() {
            if root.count <= MARK {
                continue;
            }
            root.count &= !MARK;
            self.work.push(root)?;
            while let Some(block) = self.work.pop() {
                let mut outcome = Ok(());
                work += 1 + visit_suspects(shapes, block, |mut child| {
                    if child.count & MARK != 0 {
                        outcome = self.work.push(child);
                    }
                    child.count = (child.count & !MARK) + 1;
                });
                outcome?;
            }
        }
        Ok(work)
    }

    /// Empties the registered blocks among the garbage. That cuts every cycle, and counting does the rest.
    fn free_marked(&mut self, heap: &mut Heap) -> Fallible {
        let shapes = heap.shapes;
        for mut block in members(self.registry()).filter(|block| block.count & MARK != 0) {
            block.count += 1;
            self.work.push(block)?;
        }
        for mut block in self.suspects.iter().copied().filter(|block| block.count & MARK != 0) {
            block.count &= !MARK;
            visit_suspects(shapes, block, |mut child| child.count += 1);
        }
        while let Some(block) = self.work.pop() {
            shapes.visit(block, |slot| heap.drop(slot.replace(0)));
            heap.drop(block.word());
        }
        Ok(())
    }
}

/// Visits the children of a block that may be on a cycle, and gives the number of words that it looked at.
fn visit_suspects(shapes: Shapes, block: Block, mut visit: impl FnMut(Block)) -> usize {
    let mut words = 0;
    shapes.visit(block, |slot| {
        words += 1;
        if let Some(child) = shapes.block_with(*slot, SUSPECT) {
            visit(child);
        }
    });
    words
}

/// The hidden word that holds a block's place in the registry.
fn registration(shapes: Shapes, block: Block) -> Slot {
    const _: () = assert!(offset_of!(Cell, registration) == 16 && offset_of!(Array, registration) == 16);
    let shape = shapes.of(block);
    let is_second = block.shape == shape::CELL || shape.kind == Kind::Array || shape.has(flag::BEARS_TOKENS);
    block.slot(1 + usize::from(is_second))
}
