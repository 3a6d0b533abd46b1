//! The constant table that describes a program, and the part of an instance that compiled code uses.
//!
//! An executable defines a [`Program`], a zeroed instance of [`Slots::instance_bytes`] aligned to
//! [`INSTANCE_ALIGNMENT`], and `main(argc, argv) = Main(instance, program, entry, argc, argv)`.

use core::ffi::{c_char, c_void};

use crate::block::{MAX_SMALL_WORDS, Shape};
use crate::control::Segment;
use crate::transaction::Transactions;
use crate::{WORD_BYTES, Word};

/// Compiled code that the runtime calls on the instance's machine stack, with the instance and one more
/// pointer, which is null for an executable's top level.
pub type Entry = unsafe extern "C" fn(*mut InstanceHead, *mut c_void);

#[repr(C)]
pub struct Program {
    /// [`BUILTIN_SHAPES`](crate::block::BUILTIN_SHAPES), and then the program's own.
    pub shapes: *const Shape,
    pub sites: *const Site,
    /// The names of the source files and functions, each ended by a zero byte.
    pub names: *const c_char,
    /// A description of each static in turn; see [`static_head`].
    pub statics: *const u64,
    pub slots: Slots,
    /// A set of [`feature`]s.
    pub features: u32,
    /// The most words that one activation of a framed function checks for. A segment never shrinks, and
    /// its copy has this much room above the top frame, or else all the room of the original.
    pub largest_frame: u32,
    /// How many bytes of machine stack the code may use without comparing with the limit.
    pub machine_stack_slack: usize,
}

/// The bits of [`Program::features`].
pub mod feature {
    /// Code never touches the free lists, so that the runtime can count every allocation.
    pub const COUNTING: u32 = 1;
    /// The program opens `force` scopes.
    pub const FORCE: u32 = 2;
    /// The program opens transaction levels.
    pub const TRANSACTIONS: u32 = 4;
    /// A `catchcont` variable may be called where it is not armed: the program has references, or has
    /// objects and can share a continuation.
    pub const LEAKS: u32 = 8;
    /// Code keeps the instance's [`Trace`](super::Trace) up to date at all times.
    pub const TRACING: u32 = 16;
}

/// A place in the source. Code names one by its index in [`Program::sites`].
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Site {
    /// An offset into [`Program::names`].
    pub file: u32,
    pub line: u32,
    pub column: u32,
    /// Likewise for the function of the source that the site is in. At the top level the name is empty.
    pub function: u32,
}

/// Stands for a site where there is none to name.
pub const NO_SITE: u32 = u32::MAX;

/// The first word of the description of a static. What follows depends on the shape:
///
/// | Shape | `size` | Then |
/// |---|---|---|
/// | `TEXT` | its length in bytes | the bytes, padded to a whole word |
/// | `BIG_INT` | twice the number of limbs, plus 1 if negative | the magnitude, low limb first |
/// | any other | 0 | the words after the header; an odd counted one is a [`static_reference`] |
pub const fn static_head(shape: u32, size: u32) -> u64 {
    (size as u64) << 32 | shape as u64
}

/// How the description of a static names an earlier one.
pub const fn static_reference(index: u32) -> u64 {
    (index as u64) << 1 | 1
}

/// How many words of each sort follow the fixed part of an instance.
///
/// ```text
/// | InstanceHead | the runtime's own | counted globals | raw globals | statics | scratch |
/// ```
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Slots {
    /// Counted and raw together. Each starts as zero.
    pub globals: u32,
    pub counted_globals: u32,
    pub statics: u32,
    /// For the arguments and results that do not fit in registers. The runtime never touches them.
    pub scratch: u32,
}

/// The size of an instance without its [`Slots`].
pub const INSTANCE_FIXED_BYTES: usize = 2048;
pub const INSTANCE_ALIGNMENT: usize = 16;

/// Offsets are in bytes from the start of the instance.
impl Slots {
    pub const fn global_offset(&self, index: usize) -> usize {
        INSTANCE_FIXED_BYTES + index * WORD_BYTES
    }

    pub const fn static_offset(&self, index: usize) -> usize {
        self.global_offset(self.globals as usize + index)
    }

    pub const fn scratch_offset(&self, index: usize) -> usize {
        self.static_offset(self.statics as usize + index)
    }

    pub const fn instance_bytes(&self) -> usize {
        self.scratch_offset(self.scratch as usize)
    }
}

#[repr(C)]
pub struct InstanceHead {
    /// The current segment. Only a program with `FORCE` keeps it up to date.
    pub segment: *mut Segment,
    /// A recursive native function starts with
    /// `if its stack pointer < stack_limit: Fault(site, StackOverflow)`.
    pub stack_limit: usize,
    pub transactions: Transactions,
    /// By size in words, the address of a free block, whose first word is the address of the next.
    pub free: [*mut Word; MAX_SMALL_WORDS + 1],
    /// In a library whose top level has run, its program. Otherwise null.
    pub open_library: *const Program,
    pub trace: Trace,
}

/// Where a backtrace starts. Without [`feature::TRACING`] there are no calls, and the other two are set only
/// by framed code that is about to fail.
///
/// ```text
/// native call:   link = Call { caller: trace.call, site }, on the machine stack
///                trace.call = &link; call; trace.call = link.caller
/// ```
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Trace {
    /// The innermost call of a native function, or null.
    pub call: *mut Call,
    /// The current segment, or null.
    pub segment: *mut Segment,
    /// Just past the frames of that segment that wait for the running framed function.
    pub sp: *mut Word,
}

#[repr(C)]
pub struct Call {
    pub caller: *mut Call,
    pub site: u32,
}

/// The run-time errors that compiled code detects itself.
#[repr(u32)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    DivisionByZero,
    OutOfBounds,
    StackOverflow,
}
