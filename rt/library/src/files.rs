//! The open files of one running program. A handle is never given out twice, so a stale one is always
//! noticed. Each stream remembers its first failure, and does nothing after it.

use alloc::vec::Vec;
use core::ffi::c_int;

use crate::Fault;
use crate::reader::{Reader, Source};
use crate::system::{self, Status};

const STANDARD_INPUT: usize = 0;
const WRITE_BYTES: usize = 1 << 16;

/// Reads standard input, as [`system::read`] does.
pub trait Input: FnMut(&mut [u8]) -> Result<usize, Status> {}

impl<F: FnMut(&mut [u8]) -> Result<usize, Status>> Input for F {}

/// Dropping this flushes and closes every file.
#[derive(Default)]
pub struct Files {
    standard_input: Stream,
    /// In ascending order of their handles.
    open: Vec<(usize, Stream)>,
    last_handle: usize,
    /// The handles up to this one were given out by the process that wrote the checkpoint.
    left_behind: usize,
}

#[derive(Default)]
struct Stream {
    /// Standard input has none.
    descriptor: Option<c_int>,
    status: Status,
    reader: Reader,
    unwritten: Vec<u8>,
}

impl Files {
    /// The mode is 0 to read, 1 to write or 2 to append. Gives a handle, or a negated status.
    pub fn open(&mut self, path: &str, mode: usize) -> i64 {
        match Stream::open(path, mode) {
            Ok(stream) => {
                self.last_handle += 1;
                self.open.push((self.last_handle, stream));
                self.last_handle as i64
            }
            Err(status) => -i64::from(status),
        }
    }

    /// Standard input stays open.
    pub fn close(&mut self, handle: usize) -> Result<Status, Fault> {
        if handle == STANDARD_INPUT {
            return Ok(self.standard_input.status);
        }
        let (_, mut stream) = self.open.remove(self.position(handle)?);
        Ok(stream.close())
    }

    pub fn flush(&mut self, handle: usize) -> Result<Status, Fault> {
        Ok(self.stream(handle)?.flush())
    }

    /// A failure stays with its stream.
    pub fn flush_all(&mut self) {
        self.open.iter_mut().for_each(|(_, stream)| _ = stream.flush());
    }

    pub fn last_handle(&self) -> usize {
        self.last_handle
    }

    /// Goes on from another process, whose files are not open here.
    pub fn leave_behind(&mut self, last_handle: usize) {
        (self.last_handle, self.left_behind) = (last_handle, last_handle);
    }

    pub fn put(&mut self, handle: usize, text: &str) -> Result<(), Fault> {
        let stream = self.stream(handle)?;
        if stream.unwritten.len() + text.len() > WRITE_BYTES {
            stream.flush();
        }
        match text.len() {
            ..=WRITE_BYTES => stream.unwritten.extend_from_slice(text.as_bytes()),
            _ => write(stream.descriptor, &mut stream.status, text.as_bytes()),
        }
        Ok(())
    }

    pub fn has_more(&mut self, handle: usize, input: impl Input) -> Result<bool, Fault> {
        let (reader, mut source) = self.stream(handle)?.reading(input);
        Ok(reader.has_more(&mut source))
    }

    pub fn next_line(&mut self, handle: usize, input: impl Input) -> Result<&str, Fault> {
        let (reader, mut source) = self.stream(handle)?.reading(input);
        Ok(reader.next_line(&mut source))
    }

    pub fn next_chunk(&mut self, handle: usize, input: impl Input) -> Result<&str, Fault> {
        let (reader, mut source) = self.stream(handle)?.reading(input);
        Ok(reader.next_chunk(&mut source))
    }

    fn position(&self, handle: usize) -> Result<usize, Fault> {
        let fault = if handle <= self.left_behind { Fault::FileLeftBehind } else { Fault::FileClosed };
        self.open.binary_search_by_key(&handle, |entry| entry.0).map_err(|_| fault)
    }

    #[inline]
    fn stream(&mut self, handle: usize) -> Result<&mut Stream, Fault> {
        if handle == STANDARD_INPUT {
            return Ok(&mut self.standard_input);
        }
        let position = self.position(handle)?;
        Ok(&mut self.open[position].1)
    }
}

impl Stream {
    fn open(path: &str, mode: usize) -> Result<Stream, Status> {
        let path = system::c_path(path)?;
        let flags = libc::O_CLOEXEC
            | match mode {
                0 => libc::O_RDONLY,
                1 => libc::O_WRONLY | libc::O_CREAT | libc::O_TRUNC,
                _ => libc::O_WRONLY | libc::O_CREAT | libc::O_APPEND,
            };
        // SAFETY: the path ends in a zero byte, and the permissions that `O_CREAT` needs are passed.
        let descriptor = system::attempt(|| unsafe { libc::open(path.as_ptr(), flags, 0o666) } as isize)?;
        let descriptor = Some(descriptor as c_int);
        Ok(Stream { descriptor, status: 0, reader: Reader::default(), unwritten: Vec::new() })
    }

    /// The reader, and its source, which ends at a failure.
    fn reading(&mut self, mut input: impl Input) -> (&mut Reader, impl Source) {
        let Stream { descriptor, status, reader, .. } = self;
        (reader, move |buffer: &mut [u8]| {
            let outcome = match *descriptor {
                Some(descriptor) => system::read(descriptor, buffer),
                None => input(buffer),
            };
            outcome.inspect_err(|&failure| *status = failure).unwrap_or(0)
        })
    }

    fn flush(&mut self) -> Status {
        write(self.descriptor, &mut self.status, &self.unwritten);
        self.unwritten.clear();
        self.status
    }

    fn close(&mut self) -> Status {
        self.flush();
        // SAFETY: the stream owns the descriptor, and gives it up here.
        let has_failed =
            self.descriptor.take().is_some_and(|descriptor| unsafe { libc::close(descriptor) } < 0);
        if has_failed && self.status == 0 { system::last_error() } else { self.status }
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.close();
    }
}

fn write(descriptor: Option<c_int>, status: &mut Status, bytes: &[u8]) {
    if let (Some(descriptor), 0) = (descriptor, *status) {
        *status = system::write_all(descriptor, bytes).err().unwrap_or(0);
    }
}
