//! Checkpoints: a copy of the running executable, followed by an image of the instance.
//!
//! ```text
//! | executable, marked | roots | records | blocks | start of the records | VERSION | checksum |
//! ```
//!
//! Only framed code writes one, so the segments hold all that is live, and the machine stack nothing. The
//! image is a run of words with no address in it: a block is named by the position of its record, and a
//! descriptor by its distance from the program's table. Counts and uncounted lists are rebuilt on reading.

mod executable;
mod file;
mod read;
mod roots;
mod write;

use core::ffi::{CStr, c_char, c_int};

use lingay_abi::Word;
use lingay_abi::control::Segment;

use self::executable::Executable;
use self::file::{Replacement, Sink};
use self::read::Reader;
use self::write::Writer;
use crate::control::segment::running_from;
use crate::exports::exports;
use crate::failure::{Cause, Failure, Fallible};
use crate::heap::dup;
use crate::instance::Instance;
use crate::support::buffer::Buffer;
use crate::support::handle::{Handle, Slot};
use crate::text::bytes;

/// Changes whenever the layout of an image does.
const VERSION: Word = usize::from_le_bytes(*b"Lingay\x00\x01");

exports! { |instance|
    lgy_checkpoint[site](segment: Handle<Segment>, sp: Slot, path: Word, exits: Word) =
        instance.checkpoint(segment, sp, path, exits != 0);
    lgy_revive() -> *mut Segment = instance.revive();
}

#[derive(Default)]
pub struct Checkpoints {
    /// The root segment of an executable. A library has none that could be saved.
    root: Option<Handle<Segment>>,
    /// The arguments that came from an image, each ended by a zero byte, and a vector like `argv`.
    argument_bytes: Buffer<u8>,
    argument_vector: Buffer<*const c_char>,
}

/// Why a checkpoint cannot be written or resumed. A number is an `errno`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Problem {
    InLibrary,
    NoExecutable(c_int),
    /// For this and the next, the instance's `failure_text` is the path.
    CannotWrite(c_int),
    NotAFile,
    Damaged,
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Failure {
        Cause::Checkpoint(problem).into()
    }
}

impl Problem {
    pub fn describe(self, failure_text: Word, mut emit: impl FnMut(&[u8])) {
        // SAFETY: `strerror` gives a C string, which for a number that the kernel gave is constant.
        let reason = |error| unsafe { CStr::from_ptr(libc::strerror(error)) }.to_bytes();
        let unwritable = |why| [b"cannot write the checkpoint ", bytes(failure_text), b": ", why];
        let pieces: &[&[u8]] = match self {
            Problem::InLibrary => &[b"a library cannot write a checkpoint"],
            Problem::NoExecutable(error) => &[b"a checkpoint needs to read /proc/self/exe: ", reason(error)],
            Problem::CannotWrite(error) => &unwritable(reason(error)),
            Problem::NotAFile => &unwritable(b"something other than a file has that name"),
            Problem::Damaged => &[b"cannot resume: this checkpoint has been truncated or altered"],
        };
        pieces.iter().for_each(|piece| emit(piece));
    }
}

impl Instance {
    fn checkpoint(&mut self, mut current: Handle<Segment>, sp: Slot, path: Word, exits: bool) -> Fallible {
        let root = self.checkpoints.root.ok_or(Problem::InLibrary)?;
        if running_from(current).last() != Some(root) {
            return Err(Cause::CrossesForeignCall.into());
        }
        current.top = sp.pointer();
        self.output.flush()?;
        self.files.flush_all();
        self.write_checkpoint(current, bytes(path)).inspect_err(|_| {
            self.heap.drop(core::mem::replace(&mut self.failure_text, dup(path)));
        })?;
        if exits { Err(Cause::Exit(0).into()) } else { Ok(()) }
    }

    fn write_checkpoint(&mut self, current: Handle<Segment>, path: &[u8]) -> Fallible {
        let executable = Executable::open()?;
        let replacement = Replacement::begin(path)?;
        let mut sink = Sink::new(&replacement)?;
        executable.copy_marked(&mut sink)?;
        let image_start = sink.position();

        let mut writer = Writer::new(self, sink, current);
        roots::write(Handle::at(self), &mut writer);
        let records_start = writer.sink.position() - image_start;
        let blocks = writer.records()?;
        writer.sink.words(&[blocks, records_start, VERSION]);
        writer.sink.finish()?;
        replacement.commit()
    }

    /// Takes on the state in the executable's image, and gives the current segment; or null if it has none.
    fn revive(&mut self) -> Fallible<*mut Segment> {
        let root = Handle::at(self.heap.head.segment);
        self.checkpoints.root = Some(root);
        if !executable::is_checkpoint() {
            return Ok(core::ptr::null_mut());
        }
        let executable = Executable::open()?;
        let [image @ .., blocks, records_start, VERSION] = executable.image()? else {
            return Err(Problem::Damaged.into());
        };
        let (roots, records) = image.split_at_checked(*records_start).ok_or(Problem::Damaged)?;
        let mut reader = Reader::with_heap(self, records, *blocks, root)?;
        reader.words = roots;
        roots::read(Handle::at(self), &mut reader)?;
        Ok(reader.current_segment().pointer())
    }
}
