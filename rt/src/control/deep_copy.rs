//! Copying a shared continuation whose cells are held by other blocks too (ruling 23).
//!
//! The copier lists the blocks that may reach a cell, with the edges between them, and follows the edges
//! backward from the old cells. Each block that it meets is copied, once, so sharing is kept. A block with
//! identity is rewritten instead, and the search stops there. A continuation or an owner of a cell that is
//! copied gets fresh cells, whose holders are then copied in turn.

use lingay_abi::Word;
use lingay_abi::block::{flag, shape};
use lingay_abi::control::{Cell, Segment};

use super::cell::chain_end;
use super::segment::segments_of;
use crate::failure::{Cause, Fallible};
use crate::heap::visit::Shapes;
use crate::heap::{Heap, MARK, dup};
use crate::instance::Instance;
use crate::support::buffer::Buffer;
use crate::support::handle::{Block, Handle, Slot};

/// The tables of one copy, which are kept for the next.
#[derive(Default)]
pub struct Copier {
    /// The first is the original. A listed block has [`MARK`] and its index in the place of its count.
    nodes: Buffer<Node>,
    edges: Buffer<Edge>,
    work: Buffer<u32>,
    rewrites: Buffer<Rewrite>,
}

#[derive(Clone, Copy)]
struct Node {
    block: Block,
    count: u32,
    /// The first of the edges that lead here.
    holders: u32,
    /// Whether the block reaches an old cell, and so is copied or rewritten.
    affected: bool,
    copy: Option<Block>,
}

#[derive(Clone, Copy)]
struct Edge {
    holder: u32,
    next: u32,
}

const NO_EDGE: u32 = u32::MAX;
const ORIGINAL: u32 = 0;

/// A store into a block with identity. It waits until the counts are back in their places.
#[derive(Clone, Copy)]
struct Rewrite {
    block: Block,
    slot: Slot,
    value: Word,
}

fn index_of(block: Block) -> Option<u32> {
    (block.count & MARK != 0).then_some(block.count & !MARK)
}

/// Visits the counted words of a block up to the first failure.
fn try_visit(shapes: Shapes, block: Block, mut visit: impl FnMut(Slot) -> Fallible) -> Fallible {
    let mut outcome = Ok(());
    shapes.visit(block, |slot| outcome = outcome.and_then(|()| visit(slot)));
    outcome
}

impl Instance {
    #[inline(never)]
    pub(super) fn deep_copy(&mut self, original: Block) -> Fallible<Word> {
        let Instance { heap, copier, collector, .. } = self;
        let copied = copier.copy(heap, original, self.program.largest_frame as usize);
        for mut node in copier.nodes.iter().copied() {
            node.block.count = node.count;
        }
        let copy = copied?;
        for node in copier.nodes.iter().filter(|node| node.block.shape == shape::CELL) {
            if let Some(copy) = node.copy.filter(|_| node.block.cast::<Cell>().registration != 0) {
                collector.register_only(heap, copy)?;
            }
        }
        for &Rewrite { block, slot, value } in copier.rewrites.iter() {
            heap.save_slot(block, slot)?;
            heap.drop(slot.replace(value));
        }
        Ok(copy)
    }
}

impl Copier {
    fn copy(&mut self, heap: &mut Heap, original: Block, room: usize) -> Fallible<Word> {
        self.nodes.clear();
        self.edges.clear();
        self.work.clear();
        self.rewrites.clear();
        self.list_from(heap.shapes, original)?;
        self.find_affected(heap.shapes)?;
        self.duplicate(heap, room)?;
        self.redirect(heap.shapes)?;
        Ok(self.nodes[ORIGINAL as usize].copy.map_or(0, |copy| dup(copy.word())))
    }

    fn list(&mut self, mut block: Block) -> Fallible<u32> {
        if let Some(index) = index_of(block) {
            return Ok(index);
        }
        let index = self.nodes.len() as u32;
        self.nodes.push(Node { block, count: block.count, holders: NO_EDGE, affected: false, copy: None })?;
        block.count = MARK | index;
        Ok(index)
    }

    fn list_from(&mut self, shapes: Shapes, original: Block) -> Fallible {
        let mut holder = self.list(original)?;
        while let Some(&Node { block, .. }) = self.nodes.get(holder as usize) {
            try_visit(shapes, block, |slot| {
                // The original binds its own cells, so whatever holds it, such as a forced value, keeps it.
                let child = shapes.block_with(*slot, flag::REACHES_CELL).filter(|&child| child != original);
                let Some(child) = child else { return Ok(()) };
                // No more nodes than edges are listed, so this bounds both kinds of index.
                let edge = self.edges.len() as u32;
                if edge == MARK - 1 {
                    return Err(Cause::OutOfMemory.into());
                }
                let child = self.list(child)? as usize;
                let next = core::mem::replace(&mut self.nodes[child].holders, edge);
                self.edges.push(Edge { holder, next })
            })?;
            holder += 1;
        }
        Ok(())
    }

    fn affect(&mut self, index: u32) -> Fallible {
        let seen = core::mem::replace(&mut self.nodes[index as usize].affected, true);
        if seen { Ok(()) } else { self.work.push(index) }
    }

    fn find_affected(&mut self, shapes: Shapes) -> Fallible {
        self.affect(ORIGINAL)?;
        while let Some(index) = self.work.pop() {
            let Node { block, mut holders, .. } = self.nodes[index as usize];
            let shape = shapes.of(block);
            if shape.has(flag::IDENTITY) {
                continue;
            }
            if block.shape == shape::SEGMENT {
                for cell in segments_of(block.cast()).filter_map(Handle::armed_cell) {
                    self.affect(cell.header.count & !MARK)?;
                }
            } else if shape.has(flag::OWNS_CELL) {
                self.affect(chain_end(Handle::of(*block.tail())).header.count & !MARK)?;
            }
            while let Some(&Edge { holder, next }) = self.edges.get(holders as usize) {
                self.affect(holder)?;
                holders = next;
            }
        }
        Ok(())
    }

    /// Makes the copies, with counts of zero and the words of their originals.
    fn duplicate(&mut self, heap: &mut Heap, room: usize) -> Fallible {
        let shapes = heap.shapes;
        for node in self.nodes.iter_mut().filter(|node| node.affected) {
            let mut copy = match node.block.shape {
                _ if shapes.of(node.block).has(flag::IDENTITY) => continue,
                shape::SEGMENT => heap.duplicate_segments(node.block.cast(), room, |_, _, _| Ok(()))?.cast(),
                _ => heap.duplicate_block(node.block)?,
            };
            copy.count = 0;
            if copy.shape == shape::CELL {
                copy.cast::<Cell>().registration = 0;
            }
            node.copy = Some(copy);
        }
        Ok(())
    }

    fn copy_of(&self, word: Word) -> Option<Block> {
        let index = Block::try_of(word).and_then(index_of).filter(|&index| index != ORIGINAL)?;
        self.nodes[index as usize].copy
    }

    /// Points the copies at one another, gives them their counts, and notes the rewrites.
    fn redirect(&mut self, shapes: Shapes) -> Fallible {
        for index in 0..self.nodes.len() {
            let Node { block, affected, copy, .. } = self.nodes[index];
            if let Some(copy) = copy {
                shapes.visit(copy, |slot| self.redirect_slot(slot));
                if copy.shape == shape::SEGMENT {
                    arm_fresh_cells(block.cast(), copy.cast());
                }
            } else if affected {
                try_visit(shapes, block, |slot| match self.copy_of(*slot) {
                    Some(copy) => self.rewrites.push(Rewrite { block, slot, value: dup(copy.word()) }),
                    None => Ok(()),
                })?;
            }
        }
        Ok(())
    }

    fn redirect_slot(&mut self, mut slot: Slot) {
        if let Some(copy) = self.copy_of(*slot) {
            *slot = dup(copy.word());
        } else if let Some(index) = Block::try_of(*slot).and_then(index_of) {
            self.nodes[index as usize].count += 1;
        } else {
            dup(*slot);
        }
    }
}

fn arm_fresh_cells(original: Handle<Segment>, copy: Handle<Segment>) {
    for (old, new) in segments_of(original).zip(segments_of(copy)) {
        if old.armed_cell().is_some() {
            Handle::<Cell>::of(new.cell).link = new.address();
        }
    }
}
