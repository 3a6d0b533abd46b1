//! The instance, which holds all of a running program's state, and how it opens and closes.

use core::mem::MaybeUninit;

use lingay_abi::block::shape;
use lingay_abi::control::Segment;
use lingay_abi::program::{INSTANCE_ALIGNMENT, INSTANCE_FIXED_BYTES, Program, feature};
use lingay_abi::{WORD_BYTES, Word};

use crate::checkpoint::Checkpoints;
use crate::control::deep_copy::Copier;
use crate::embedding::Embedding;
use crate::failure::{Failure, Fallible};
use crate::force::Forces;
use crate::heap::cycles::Collector;
use crate::heap::{Heap, Mode, dup};
use crate::host::output::Output;
use crate::host::process::Arguments;
use crate::host::settings::Settings;
use crate::host::stack::MachineStack;
use crate::library::files::OpenFiles;
use crate::support::handle::{Block, Handle, Slot};

/// The fixed part of an instance. Dropping it in place closes the instance, and frees all that it holds.
#[repr(C)]
pub struct Instance {
    /// First, since it starts with the part that compiled code uses.
    pub heap: Heap,
    pub program: &'static Program,
    pub settings: Settings,
    pub stack: MachineStack,
    /// The machine stack pointer to which a failure unwinds, or zero while no code is running.
    pub unwind_to: usize,
    pub failure: Option<Failure>,
    /// Counted: the string that the program last passed to `fail`.
    pub failure_text: Word,
    pub arguments: Arguments,
    pub embedding: Embedding,
    pub output: Output,
    pub files: OpenFiles,
    pub forces: Forces,
    pub copier: Copier,
    pub collector: Collector,
    pub checkpoints: Checkpoints,
    /// The heap's footprint when the running segments were last measured.
    pub nesting_checked_at: usize,
    pub segments_made: usize,
    pub continuation_copies: usize,
}

const _: () = assert!(size_of::<Instance>() <= INSTANCE_FIXED_BYTES);
const _: () = assert!(align_of::<Instance>() <= INSTANCE_ALIGNMENT);

impl Instance {
    /// Makes an instance that can report a failure and be closed, in zeroed memory of the size that the
    /// program asks for. It must not move afterwards.
    pub fn create(
        memory: Handle<MaybeUninit<Instance>>,
        program: &'static Program,
        settings: Settings,
    ) -> Handle<Instance> {
        let mode = match (program.features & feature::COUNTING != 0, settings.pools) {
            (false, _) => Mode::Fast,
            (true, true) => Mode::Counting,
            (true, false) => Mode::Unpooled,
        };
        let mut instance = memory.fill(Instance {
            heap: Heap::new(program.shapes, mode),
            program,
            settings,
            stack: MachineStack::default(),
            unwind_to: 0,
            failure: None,
            failure_text: 0,
            arguments: Arguments::default(),
            embedding: Embedding::default(),
            output: Output::default(),
            files: OpenFiles::default(),
            forces: Forces::default(),
            copier: Copier::default(),
            collector: Collector::new(),
            checkpoints: Checkpoints::default(),
            nesting_checked_at: 0,
            segments_made: 0,
            continuation_copies: 0,
        });
        instance.heap.anchor();
        instance.collector.anchor();
        instance
    }

    pub fn has(&self, feature: u32) -> bool {
        self.program.features & feature != 0
    }
}

/// These reach past the fixed part, so they work on the handle and not on a reference.
impl Handle<Instance> {
    /// Makes the instance ready to run code.
    pub fn open(mut self) -> Fallible {
        self.stack = MachineStack::reserve(self.settings.stack_limit, self.program.machine_stack_slack)?;
        self.heap.head.stack_limit = self.stack.limit;
        self.heap.head.segment = self.heap.new_segment(0)?.pointer();
        let mut description = self.program.statics.cast::<Word>().cast_mut();
        for mut slot in self.statics().run(self.program.slots.statics as usize) {
            let (word, words_read) = self.build_static(Slot::at(description))?;
            *slot = word;
            description = description.wrapping_add(words_read);
        }
        Ok(())
    }

    pub fn statics(self) -> Slot {
        self.slot(self.program.slots.static_offset(0) / WORD_BYTES)
    }

    /// Gives a static, and the size of its description.
    fn build_static(mut self, description: Slot) -> Fallible<(Word, usize)> {
        let (shape_id, size, body) = (*description as u32, *description >> 32, description.slot(1));
        match shape_id {
            shape::TEXT => {
                Ok((self.heap.new_text(body.cast::<u8>().view(size))?, 1 + size.div_ceil(WORD_BYTES)))
            }
            shape::BIG_INT => Ok((
                self.heap.int_from_limbs(size % 2 == 1, body.cast::<u64>().view(size / 2))?,
                1 + size / 2,
            )),
            _ => {
                let shape = self.heap.shapes.get(shape_id);
                let block: Block = self.heap.new_block(shape_id, shape.words as usize)?;
                block.tail().copy_from(body, shape.words as usize - 1);
                for mut field in block.tail().run(shape.counted as usize).filter(|field| **field & 1 == 1) {
                    *field = dup(*self.statics().slot(*field >> 1));
                }
                Ok((block.word(), shape.words as usize))
            }
        }
    }

    /// Releases all that the instance itself holds, and gives the number of blocks that are left, which
    /// have leaked. No code can run afterwards.
    pub fn count_leaks(mut self) -> Fallible<usize> {
        self.close_files();
        let slots = self.program.slots;
        let globals = self.slot(slots.global_offset(0) / WORD_BYTES).run(slots.counted_globals as usize);
        let held = globals.chain(self.statics().run(slots.statics as usize));
        let Instance { heap, collector, failure_text, .. } = &mut *self;
        held.for_each(|slot| heap.drop(slot.replace(0)));
        heap.drop(core::mem::take(failure_text));
        collector.collect_all(heap)?;
        heap.free_segment(Handle::<Segment>::at(heap.head.segment));
        heap.free_spare_stack();
        Ok(heap.usage().blocks)
    }

    pub fn close(mut self) {
        self.close_files();
        self.heap.free_transactions();
        // SAFETY: `create` initialised the instance, and nothing uses it after this.
        unsafe { self.pointer().drop_in_place() }
    }
}
