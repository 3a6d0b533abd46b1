//! Writing the records of the live blocks, breadth first. Each starts with a word that holds its shape and a
//! size, and a counted word that names a block becomes twice the block's number, plus one.
//!
//! | Block | Size | Then |
//! |---|---|---|
//! | string | its length | the bytes |
//! | segment | the words of its frames | a [`SegmentHead`], and each frame from the top, its descriptor first |
//! | any other | the words that follow | its words after the header, up to any uncounted list |

use lingay_abi::Word;
use lingay_abi::block::{MAX_SHAPES, shape};
use lingay_abi::control::{Cell, Segment};
use lingay_abi::program::Program;

use super::file::Sink;
use crate::control::segment::{frames_below, running_from, segments_of};
use crate::failure::{Cause, Fallible};
use crate::force::membership::Membership;
use crate::force::tokens::{Token, TokenSet};
use crate::heap::MARK;
use crate::heap::visit::Shapes;
use crate::instance::Instance;
use crate::support::buffer::Buffer;
use crate::support::handle::{Block, Handle, Slot};
use crate::text::bytes;

#[repr(C)]
#[derive(Clone, Copy)]
pub struct SegmentHead {
    pub cell: Word,
    pub scopes: Word,
    pub capacity: usize,
    pub is_armed: Word,
    /// The segments of a continuation, like the running ones, have consecutive numbers from the innermost.
    /// This is how many they are in the outermost, and zero in the others.
    pub chain: usize,
}

#[derive(Clone, Copy)]
struct Numbered {
    block: Block,
    /// The block's count, whose place its number and [`MARK`] take while the writer lasts.
    count: u32,
    chain: u32,
}

pub struct Writer {
    pub sink: Sink,
    shapes: Shapes,
    program: &'static Program,
    numbered: Buffer<Numbered>,
}

impl Writer {
    /// The running segments get the first numbers.
    pub fn new(instance: &Instance, sink: Sink, current: Handle<Segment>) -> Writer {
        let (shapes, program) = (instance.heap.shapes, instance.program);
        let mut writer = Writer { sink, shapes, program, numbered: Buffer::default() };
        writer.number_chain(running_from(current));
        writer
    }

    /// Writes a word that may name a block, whose record will follow.
    #[inline]
    pub fn reference(&mut self, word: Word) {
        let encoded = self.encode(word);
        self.sink.word(encoded);
    }

    /// Writes words of which the first are counted.
    pub fn mixed(&mut self, start: Slot, words: usize, counted: usize) {
        start.run(counted).for_each(|slot| self.reference(*slot));
        self.sink.words(start.slot(counted).view(words - counted));
    }

    #[inline]
    fn encode(&mut self, word: Word) -> Word {
        let Some(block) = Block::try_of(word) else { return word };
        match block.shape {
            _ if block.count & MARK != 0 => {}
            shape::SEGMENT => self.number_chain(segments_of(block.cast())),
            _ => self.number(block),
        }
        ((block.count & !MARK) as Word) << 1 | 1
    }

    fn number(&mut self, mut block: Block) {
        let number = self.numbered.len() as u32;
        if number < MARK && self.numbered.push(Numbered { block, count: block.count, chain: 0 }).is_ok() {
            block.count = number | MARK;
        } else {
            self.sink.outcome = Err(Cause::OutOfMemory.into());
        }
    }

    fn number_chain(&mut self, segments: impl Iterator<Item = Handle<Segment>>) {
        let first = self.numbered.len();
        segments.for_each(|segment| self.number(segment.cast()));
        let length = self.numbered.len() - first;
        if let Some(outermost) = self.numbered[first..].last_mut() {
            outermost.chain = length as u32;
        }
    }

    /// Writes the record of every block that has been named, and of all that those reach. Gives their number.
    pub fn records(&mut self) -> Fallible<usize> {
        let mut next = 0;
        while let Some(&Numbered { block, chain, .. }) = self.numbered.get(next) {
            self.sink.outcome?;
            self.record(block, chain as usize);
            next += 1;
        }
        Ok(next)
    }

    fn record(&mut self, block: Block, chain: usize) {
        match block.shape {
            shape::TEXT => {
                self.start(block, bytes(block.word()).len());
                self.sink.bytes(bytes(block.word()));
            }
            shape::SEGMENT => self.segment(block.cast(), chain),
            shape::CELL => {
                // The segment at which a cell is armed says so itself.
                let Cell { link, registration, site, .. } = *block.cast();
                self.short_record(block, &[if link & 1 == 1 { link } else { 0 }, registration], &[site]);
            }
            shape::MEMBERSHIP => {
                let Membership { list_owner, member, .. } = *block.cast();
                self.short_record(block, &[list_owner, member.word()], &[]);
            }
            shape::TOKEN => {
                let Token { serial, open, .. } = *block.cast();
                self.short_record(block, &[], &[serial, open.into()]);
            }
            shape::TOKEN_SET => {
                let TokenSet { token, rest, .. } = *block.cast();
                self.short_record(block, &[token, rest], &[]);
            }
            _ => self.whole_block(block),
        }
    }

    fn start(&mut self, block: Block, size: usize) {
        self.sink.word(size * MAX_SHAPES + block.shape as usize);
    }

    fn short_record(&mut self, block: Block, references: &[Word], numbers: &[Word]) {
        self.start(block, references.len() + numbers.len());
        references.iter().for_each(|&word| self.reference(word));
        self.sink.words(numbers);
    }

    fn whole_block(&mut self, block: Block) {
        let (shapes, words) = (self.shapes, self.shapes.words(block));
        self.start(block, words - 1);
        let mut next = block.tail();
        shapes.visit(block, |slot| {
            self.sink.words(next.view(slot.distance_from(next)));
            self.reference(*slot);
            next = slot.slot(1);
        });
        self.sink.words(next.view(block.slot(words).distance_from(next)));
    }

    fn segment(&mut self, segment: Handle<Segment>, chain: usize) {
        self.start(segment.cast(), segment.depth());
        let mut head = SegmentHead {
            cell: self.encode(segment.cell),
            scopes: self.encode(segment.scopes),
            capacity: segment.capacity().min(segment.depth() + self.program.largest_frame as usize),
            is_armed: segment.armed_cell().is_some().into(),
            chain,
        };
        self.sink.words(Handle::at(&raw mut head).slot(0).view(size_of::<SegmentHead>() / size_of::<Word>()));
        for (frame, descriptor) in frames_below(segment, Slot::at(segment.top)) {
            self.sink.word(descriptor.address().wrapping_sub((&raw const *self.program) as usize));
            self.mixed(frame, descriptor.words as usize - 1, descriptor.counted as usize);
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.numbered.iter().copied().for_each(|Numbered { mut block, count, .. }| block.count = count);
    }
}
