//! An instance's open files. Their buffers come from the global allocator, so only code that runs under
//! [`Instance::with_allocator`] may touch them.

use core::ffi::c_void;
use core::mem::ManuallyDrop;

use lingay_abi::Word;
use lingay_abi::program::{Entry, InstanceHead};
use lingay_library::Fault;
use lingay_library::files::Files;
use lingay_library::system::{self, Status};

use crate::failure::Fallible;
use crate::instance::Instance;
use crate::support::handle::Handle;

#[derive(Default)]
pub struct OpenFiles {
    table: ManuallyDrop<Files>,
    /// Set on first use, so that a program with no files links none of their code.
    closer: Option<Entry>,
}

/// These allocate nothing, so a checkpoint may call them.
impl OpenFiles {
    pub fn flush_all(&mut self) {
        self.table.flush_all();
    }

    pub fn last_handle(&self) -> usize {
        self.table.last_handle()
    }

    pub fn leave_behind(&mut self, last_handle: usize) {
        self.table.leave_behind(last_handle);
    }
}

type Input<'a> = &'a mut dyn FnMut(&mut [u8]) -> Result<usize, Status>;

impl Instance {
    #[inline]
    pub(super) fn with_files<T>(
        &mut self,
        work: impl FnOnce(&mut Files, Handle<Instance>) -> Fallible<T>,
    ) -> Fallible<T> {
        self.files.closer = Some(close_all);
        self.with_allocator(|instance| {
            let mut owner = instance;
            work(&mut owner.files.table, instance)
        })
    }

    /// Runs `work` with a way to read standard input. That flushes the output first, so that a prompt shows.
    #[inline]
    pub(super) fn reading(
        &mut self,
        work: impl FnOnce(&mut Files, Input) -> Fallible<Word>,
    ) -> Fallible<Word> {
        self.with_files(|files, mut instance| {
            let mut flushed = Ok(());
            let result = work(files, &mut |buffer| {
                flushed = flushed.and(instance.output.flush());
                system::read(libc::STDIN_FILENO, buffer)
            });
            flushed.and(result)
        })
    }

    #[inline]
    pub(super) fn read_text(
        &mut self,
        read: impl for<'f> FnOnce(&'f mut Files, Input) -> Result<&'f str, Fault>,
    ) -> Fallible<Word> {
        let mut instance = Handle::at(&raw mut *self);
        self.reading(|files, input| instance.heap.new_text(read(files, input)?.as_bytes()))
    }
}

impl Handle<Instance> {
    /// Flushes and closes the files that are still open. Nobody is left to hear of a failure.
    pub fn close_files(mut self) {
        if let Some(closer) = self.files.closer.take() {
            // The allocator needs the room of the instance's own stack.
            _ = self.enter(closer, core::ptr::null_mut());
        }
    }
}

extern "C" fn close_all(instance: *mut InstanceHead, _: *mut c_void) {
    Handle::<Instance>::at(instance.cast())
        .with_allocator(|mut instance| drop(core::mem::take(&mut *instance.files.table)));
}
