//! An instance of a made-up program, with the sequences that compiled code does inline.

use core::ops::{Deref, DerefMut};
use core::ptr;

use lingay_abi::Word;
use lingay_abi::block::{BUILTIN_SHAPES, Kind, Shape, flag, shape, small_int};
use lingay_abi::control::{Cell, Descriptor, Segment};
use lingay_abi::object::Array;
use lingay_abi::program::{Program, Site, Slots, feature};

use crate::heap::{dup, unique};
use crate::host::settings::Settings;
use crate::instance::Instance;
use crate::support::handle::{Block, Handle, Slot};

/// Two counted fields.
pub const PAIR: u32 = shape::FIRST_OF_PROGRAM;
/// A cell and one more counted field.
pub const OWNER: u32 = PAIR + 1;
/// Two counted fields and a raw one.
pub const OBJECT: u32 = PAIR + 2;
/// Elements of a counted word and a raw one.
pub const ARRAY: u32 = PAIR + 3;
const FIRST_FIELD: usize = 3;

pub const LARGEST_FRAME: usize = 8;

pub struct Machine {
    pub instance: Handle<Instance>,
    /// Indexed by the number of counted words. Each frame has one raw word too.
    descriptors: Vec<Descriptor>,
    _memory: Vec<u128>,
}

pub fn int(value: usize) -> Word {
    small_int(value as i64)
}

fn program(features: u32, statics: Vec<u64>, static_count: u32) -> &'static Program {
    let mutable = flag::IDENTITY | flag::BEARS_TOKENS | flag::REGISTERED | flag::REACHES_CELL;
    let own = [
        Shape { words: 3, counted: 2, kind: Kind::Plain, flags: flag::REACHES_CELL },
        Shape { words: 3, counted: 2, kind: Kind::Plain, flags: flag::REACHES_CELL | flag::OWNS_CELL },
        Shape { words: 7, counted: 4, kind: Kind::Plain, flags: mutable },
        Shape { words: 2, counted: 1, kind: Kind::Array, flags: mutable },
    ];
    Box::leak(Box::new(Program {
        shapes: [&BUILTIN_SHAPES[..], &own].concat().leak().as_ptr(),
        sites: &Site { file: 0, line: 12, column: 5, function: 8 },
        names: c"test.lgy".as_ptr(),
        statics: statics.leak().as_ptr(),
        slots: Slots { statics: static_count, ..Slots::default() },
        features: features | feature::FORCE | feature::TRANSACTIONS | feature::LEAKS,
        largest_frame: LARGEST_FRAME as u32,
        machine_stack_slack: 0,
    }))
}

impl Machine {
    pub fn new() -> Machine {
        Machine::with(0, Settings::DEFAULT, Vec::new(), 0)
    }

    pub fn with(features: u32, settings: Settings, statics: Vec<u64>, static_count: u32) -> Machine {
        let program = program(features, statics, static_count);
        let mut memory = vec![0; program.slots.instance_bytes().div_ceil(size_of::<u128>())];
        let instance = Instance::create(Handle::at(memory.as_mut_ptr().cast()), program, settings);
        instance.open().unwrap();
        let descriptor = |counted| Descriptor {
            normal: ptr::null(),
            escape: ptr::null(),
            words: counted + 2,
            counted,
            site: 0,
        };
        Machine { instance, descriptors: (0..7).map(descriptor).collect(), _memory: memory }
    }

    /// Drops the words, and checks that nothing is left.
    #[track_caller]
    pub fn finish(mut self, words: impl IntoIterator<Item = Word>) {
        words.into_iter().for_each(|word| self.heap.drop(word));
        assert_eq!(self.instance.count_leaks(), Ok(0));
        self.instance.close();
    }

    /// Consumes the fields.
    pub fn make(&mut self, shape: u32, first: Word, second: Word) -> Word {
        let block: Block = self.heap.new_block(shape, 3).unwrap();
        block.tail().fill([first, second]);
        block.word()
    }

    /// Makes an object that bears the tokens in effect, and consumes the value of its first field.
    pub fn object(&mut self, value: Word) -> Word {
        let Instance { heap, collector, .. } = &mut *self.instance;
        let block: Block = heap.new_block(OBJECT, 7).unwrap();
        block.tail().fill([0, 0, value, 0, 1, heap.head.transactions.serial]);
        collector.register(heap, block).unwrap();
        self.enrol(block.word())
    }

    pub fn array(&mut self, length: usize, value: Word) -> Word {
        let array = self.array_filled(ARRAY, int(length), [value, 1].as_ptr()).unwrap();
        self.enrol(array)
    }

    fn enrol(&mut self, bearer: Word) -> Word {
        let Instance { heap, forces, .. } = &mut *self.instance;
        let tokens = forces.current_tokens(heap).unwrap();
        heap.set_tokens(Block::of(bearer), tokens).unwrap();
        heap.drop(tokens);
        bearer
    }

    /// A counted field of any block, or the counted word of an element.
    pub fn place(&self, word: Word, index: usize) -> Slot {
        match Block::of(word).shape {
            OBJECT => Block::of(word).slot(FIRST_FIELD + index),
            ARRAY => Handle::<Array>::of(word).tail().slot(2 * index),
            _ => Block::of(word).slot(1 + index),
        }
    }

    pub fn get(&self, word: Word, index: usize) -> Word {
        *self.place(word, index)
    }

    /// Writes through the barrier, and consumes the value.
    pub fn set(&mut self, word: Word, index: usize, value: Word) {
        let slot = self.place(word, index);
        self.heap.save_slot(Block::of(word), slot).unwrap();
        self.heap.drop(slot.replace(value));
    }

    /// The current segment. Its `top` is kept up to date, and serves as the stack pointer.
    pub fn segment(&self) -> Handle<Segment> {
        Handle::at(self.heap.head.segment)
    }

    pub fn sp(&self) -> Slot {
        Slot::at(self.segment().top)
    }

    /// Pushes a frame, which consumes the words. Its raw word looks like a block.
    pub fn push(&mut self, counted: &[Word]) {
        let (mut segment, mut sp, words) = (self.segment(), self.sp(), counted.len() + 2);
        if segment.depth() + words > segment.capacity() {
            sp = self.grow(segment, sp, words).unwrap();
        }
        let descriptor = &raw const self.descriptors[counted.len()] as Word;
        sp.items(words).copy_from_slice(&[counted, &[1, descriptor]].concat());
        segment.top = sp.slot(words).pointer();
    }

    /// Pops the top frame, and gives its counted words.
    pub fn pop(&mut self) -> Vec<Word> {
        let descriptor = Handle::at(*self.sp().back(1) as *mut Descriptor);
        self.segment().top = self.sp().back(descriptor.words as usize).pointer();
        self.sp().view(descriptor.counted as usize).to_vec()
    }

    pub fn cell(&mut self) -> Word {
        self.heap
            .place(Cell { header: unique(shape::CELL), link: 0, registration: 0, site: 0 })
            .unwrap()
            .word()
    }

    /// Enters a new segment, and gives its cell, borrowed.
    pub fn trap(&mut self) -> Word {
        let mut segment = self.heap.new_segment(0).unwrap();
        (segment.cell, segment.parent) = (self.cell(), self.heap.head.segment);
        Handle::<Cell>::of(segment.cell).link = segment.address();
        self.heap.head.segment = segment.pointer();
        segment.cell
    }

    /// Gives the continuation.
    pub fn query(&mut self, cell: Word) -> Word {
        let current = self.segment();
        let mut target = self.query_target(Handle::of(cell), current).unwrap();
        target.innermost = current.pointer();
        self.heap.head.segment = target.parent;
        target.word()
    }

    /// Consumes the continuation, and gives the cell, borrowed, of it or of its copy.
    pub fn retrap(&mut self, mut continuation: Word) -> Word {
        if Block::of(continuation).count > 1 {
            continuation = self.unshare(Block::of(continuation)).unwrap();
        }
        let mut outermost = Handle::<Segment>::of(continuation);
        outermost.parent = self.heap.head.segment;
        self.heap.head.segment = outermost.innermost;
        outermost.cell
    }

    /// Like [`Machine::retrap`], but leaves the caller its count.
    pub fn retrap_copy(&mut self, continuation: Word) -> Word {
        self.retrap(dup(continuation))
    }

    /// Drops the frames of the current segment, and goes back to its parent.
    pub fn leave(&mut self) {
        let segment = self.segment();
        self.heap.drop_frames(segment, 0);
        self.heap.finish(segment);
    }

    pub fn open_level(&mut self) {
        self.push(&[]);
        let (segment, sp) = (self.segment(), self.sp());
        self.heap.open_level(segment, sp).unwrap();
    }

    /// Returns from the body whose frame is on top.
    pub fn close_level(&mut self) {
        let (segment, sp) = (self.segment(), self.sp());
        self.heap.close_level(segment, sp);
        self.pop();
    }

    /// Also pops the frame of the level.
    pub fn roll_back(&mut self, level: usize) {
        let (segment, sp) = (self.segment(), self.sp());
        self.heap.roll_back(segment, sp, int(level)).unwrap();
        self.pop();
    }
}

impl Deref for Machine {
    type Target = Instance;

    fn deref(&self) -> &Instance {
        &self.instance
    }
}

impl DerefMut for Machine {
    fn deref_mut(&mut self) -> &mut Instance {
        &mut self.instance
    }
}
