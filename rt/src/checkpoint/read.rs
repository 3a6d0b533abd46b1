//! Rebuilding a heap from the records that [`super::write`] describes. One pass makes the blocks, and a
//! second, which cannot fail, links and counts them. The checksum has vouched for the words.

use lingay_abi::block::{MAX_SHAPES, shape};
use lingay_abi::control::{Descriptor, Segment};
use lingay_abi::{WORD_BYTES, Word};

use super::write::SegmentHead;
use crate::failure::Fallible;
use crate::force::membership::{Membership, enlist};
use crate::force::tokens::{bearers_of, clear_lists, enlist_set};
use crate::heap::dup;
use crate::instance::Instance;
use crate::support::buffer::Buffer;
use crate::support::handle::{Block, Handle, Slot};

pub struct Reader<'a> {
    /// What is yet to be read.
    pub words: &'a [Word],
    /// By their numbers.
    blocks: Buffer<Block>,
}

/// A segment's record, which waits until the blocks that it names have been made.
#[derive(Clone, Copy)]
struct SavedSegment<'a> {
    number: usize,
    head: SegmentHead,
    frames: &'a [Word],
}

impl<'a> Reader<'a> {
    /// Makes all the blocks. The outermost running segment goes into `root`, which is empty.
    pub fn with_heap(
        instance: &mut Instance,
        records: &'a [Word],
        count: usize,
        root: Handle<Segment>,
    ) -> Fallible<Reader<'a>> {
        let mut reader = Reader { words: records, blocks: Buffer::default() };
        reader.blocks.reserve(count)?;
        let (mut segments, mut root) = (Buffer::default(), Some(root));
        for number in 0..count {
            let start = reader.word();
            let (shape_id, size) = ((start % MAX_SHAPES) as u32, start / MAX_SHAPES);
            let mut block = match shape_id {
                shape::TEXT => Block::of(instance.heap.new_text(reader.bytes(size))?),
                shape::SEGMENT => {
                    let head: SegmentHead =
                        *handle(reader.take(size_of::<SegmentHead>() / WORD_BYTES)).cast();
                    segments.push(SavedSegment { number, head, frames: reader.take(size) })?;
                    empty_segment(instance, root.take_if(|_| head.chain != 0), head.capacity)?.cast()
                }
                _ => reader.copy_block(instance, shape_id, size)?,
            };
            block.count = 0;
            reader.blocks.push(block)?;
        }
        for &block in reader.blocks.iter().filter(|block| block.shape != shape::SEGMENT) {
            reader.link_block(instance, block);
        }
        segments.iter().for_each(|&saved| reader.fill_segment(instance, saved));
        Ok(reader)
    }

    pub fn take(&mut self, count: usize) -> &'a [Word] {
        let taken;
        (taken, self.words) = self.words.split_at(count);
        taken
    }

    pub fn word(&mut self) -> Word {
        self.take(1)[0]
    }

    pub fn bytes(&mut self, length: usize) -> &'a [u8] {
        handle(self.take(length.div_ceil(WORD_BYTES))).cast::<u8>().view(length)
    }

    /// Reads a word that may name a block, and adds no count.
    pub fn reference(&mut self) -> Word {
        let encoded = self.word();
        self.decode(encoded)
    }

    /// Fills slots of which the first are counted.
    pub fn mixed(&mut self, start: Slot, words: usize, counted: usize) {
        start.items(words).copy_from_slice(self.take(words));
        start.run(counted).for_each(|slot| self.link(slot));
    }

    pub fn current_segment(&self) -> Handle<Segment> {
        self.blocks[0].cast()
    }

    fn decode(&self, encoded: Word) -> Word {
        if encoded & 1 == 1 { self.blocks[encoded >> 1].word() } else { encoded }
    }

    fn link(&self, mut slot: Slot) {
        *slot = dup(self.decode(*slot));
    }

    fn copy_block(&mut self, instance: &mut Instance, shape_id: u32, size: usize) -> Fallible<Block> {
        let has_lists = matches!(shape_id, shape::MEMBERSHIP | shape::TOKEN | shape::TOKEN_SET);
        let words = if has_lists { instance.heap.shapes.get(shape_id).words as usize } else { 1 + size };
        let block: Block = instance.heap.new_block(shape_id, words)?;
        block.tail().items(size).copy_from_slice(self.take(size));
        clear_lists(block);
        Ok(block)
    }

    fn link_block(&self, instance: &mut Instance, block: Block) {
        instance.heap.shapes.visit(block, |slot| self.link(slot));
        match block.shape {
            shape::SCOPE => instance.heap.open_scopes += 1,
            shape::TOKEN_SET => enlist_set(block.cast()),
            shape::MEMBERSHIP => {
                let mut membership = block.cast::<Membership>();
                membership.member = Block::of(self.decode(membership.member.address()));
                let set = Handle::try_of(membership.list_owner);
                enlist(set.map_or_else(|| instance.collector.registry(), bearers_of), membership);
            }
            _ => {}
        }
    }

    fn fill_segment(&mut self, instance: &Instance, SavedSegment { number, head, frames }: SavedSegment<'a>) {
        let mut segment = self.blocks[number].cast::<Segment>();
        (segment.cell, segment.scopes) = (dup(self.decode(head.cell)), dup(self.decode(head.scopes)));
        if head.is_armed != 0 {
            *Block::of(segment.cell).tail() = segment.address();
        }
        let mut top = Slot::at(segment.base).slot(frames.len());
        segment.top = top.pointer();
        self.words = frames;
        while !self.words.is_empty() {
            let address = self.word().wrapping_add((&raw const *instance.program) as usize);
            let Descriptor { words, counted, .. } = *Handle::at(address as *mut Descriptor);
            *top.back(1) = address;
            top = top.back(words as usize);
            self.mixed(top, words as usize - 1, counted as usize);
        }

        let chain = &self.blocks[number + 1 - head.chain..][..head.chain];
        for pair in chain.windows(2) {
            let mut inner = pair[0].cast::<Segment>();
            (inner.header.count, inner.parent) = (1, pair[1].cast::<Segment>().pointer());
        }
        if let Some(innermost) = chain.first() {
            segment.innermost = innermost.cast::<Segment>().pointer();
            // The running chain, which comes first, is the only one that no word names.
            segment.header.count += u32::from(head.chain == number + 1);
        }
    }
}

fn handle(words: &[Word]) -> Slot {
    Slot::at(words.as_ptr().cast_mut())
}

fn empty_segment(
    instance: &mut Instance,
    existing: Option<Handle<Segment>>,
    capacity: usize,
) -> Fallible<Handle<Segment>> {
    let Some(mut segment) = existing else { return instance.heap.new_segment(capacity) };
    if capacity > segment.capacity() {
        segment.top = instance.grow(segment, Slot::at(segment.base), capacity)?.pointer();
    }
    Ok(segment)
}
