//! Standard output, which is buffered, and standard error, which is not.

use core::ffi::{CStr, c_int};

use lingay_library::system::write_all;

use crate::failure::{Cause, Failure, Fallible};
use crate::support::buffer::Buffer;

const BUFFER_BYTES: usize = 32 << 10;

#[derive(Default)]
pub struct Output {
    pending: Buffer<u8>,
    /// Whether standard output is a terminal, once that has been asked.
    is_terminal: Option<bool>,
    /// The `errno` of the last write that failed.
    error: c_int,
}

impl Output {
    pub fn print(&mut self, text: &[u8], end_line: bool) -> Fallible {
        if self.pending.len() + text.len() >= BUFFER_BYTES {
            self.flush()?;
        }
        if text.len() >= BUFFER_BYTES {
            write_all(libc::STDOUT_FILENO, text).map_err(|error| self.failed(error))?;
        } else {
            self.pending.extend(text)?;
        }
        if end_line {
            self.pending.push(b'\n')?;
        }
        // SAFETY: `isatty` takes any number.
        let is_terminal =
            *self.is_terminal.get_or_insert_with(|| unsafe { libc::isatty(libc::STDOUT_FILENO) } == 1);
        if is_terminal && (end_line || text.contains(&b'\n')) { self.flush() } else { Ok(()) }
    }

    /// Writes the line in one piece, after all that was printed before it.
    pub fn print_error_line(&mut self, text: &[u8]) -> Fallible {
        self.flush()?;
        self.pending.reserve(text.len() + 1)?;
        self.pending.extend(text)?;
        self.pending.push(b'\n')?;
        self.drain_to(libc::STDERR_FILENO)
    }

    pub fn is_empty(&self) -> bool {
        self.pending.is_empty()
    }

    pub fn flush(&mut self) -> Fallible {
        self.drain_to(libc::STDOUT_FILENO)
    }

    /// What cannot be written is dropped, so that a failure is reported once.
    fn drain_to(&mut self, descriptor: c_int) -> Fallible {
        let written = write_all(descriptor, &self.pending);
        self.pending.clear();
        written.map_err(|error| self.failed(error))
    }

    fn failed(&mut self, error: c_int) -> Failure {
        self.error = error;
        if error == libc::EPIPE { Cause::ClosedPipe } else { Cause::CannotWrite }.into()
    }

    /// The system's words for why the last write failed.
    pub fn last_error(&self) -> &[u8] {
        // SAFETY: `strerror` gives a C string, which for a number that the kernel gave is constant.
        unsafe { CStr::from_ptr(libc::strerror(self.error)) }.to_bytes()
    }
}
