//! The calls on the operating system that need no state.

use alloc::ffi::CString;
use alloc::string::String;
use core::ffi::{CStr, c_int, c_short};

/// 0, or the system's number for an error.
pub type Status = c_int;

/// The result of a call that gives a negative number on failure. It is made again if a signal cuts it short.
pub(crate) fn attempt(mut call: impl FnMut() -> isize) -> Result<usize, Status> {
    loop {
        match usize::try_from(call()).map_err(|_| last_error()) {
            Err(libc::EINTR) => {}
            outcome => return outcome,
        }
    }
}

/// The same for a transfer, which waits for the descriptor if someone has made that non-blocking.
fn transfer(fd: c_int, events: c_short, mut call: impl FnMut() -> isize) -> Result<usize, Status> {
    loop {
        match attempt(&mut call) {
            Err(libc::EAGAIN) => {
                // SAFETY: the pointer is to one valid entry.
                unsafe { libc::poll(&mut libc::pollfd { fd, events, revents: 0 }, 1, -1) };
            }
            outcome => return outcome,
        }
    }
}

pub(crate) fn last_error() -> Status {
    // SAFETY: this is the address of the thread's own `errno`.
    unsafe { *libc::__errno_location() }
}

pub(crate) fn c_path(path: &str) -> Result<CString, Status> {
    CString::new(path).map_err(|_| libc::EINVAL)
}

/// Fills the start of the buffer from a file descriptor, and says how far.
pub fn read(descriptor: c_int, buffer: &mut [u8]) -> Result<usize, Status> {
    // SAFETY: the pointer and the length are those of one slice.
    transfer(descriptor, libc::POLLIN, || unsafe {
        libc::read(descriptor, buffer.as_mut_ptr().cast(), buffer.len())
    })
}

pub fn write_all(descriptor: c_int, mut bytes: &[u8]) -> Result<(), Status> {
    while !bytes.is_empty() {
        // SAFETY: the pointer and the length are those of one slice.
        let write = || unsafe { libc::write(descriptor, bytes.as_ptr().cast(), bytes.len()) };
        bytes = &bytes[transfer(descriptor, libc::POLLOUT, write)?..];
    }
    Ok(())
}

pub fn exists(path: &str) -> bool {
    // SAFETY: the path ends in a zero byte.
    c_path(path).is_ok_and(|path| unsafe { libc::access(path.as_ptr(), libc::F_OK) } == 0)
}

pub fn remove(path: &str) -> Status {
    // SAFETY: the path ends in a zero byte.
    let outcome = c_path(path).and_then(|path| attempt(|| unsafe { libc::unlink(path.as_ptr()) } as isize));
    outcome.err().unwrap_or(0)
}

pub fn rename(path: &str, new_path: &str) -> Status {
    let (Ok(path), Ok(new_path)) = (c_path(path), c_path(new_path)) else { return libc::EINVAL };
    // SAFETY: both paths end in a zero byte.
    attempt(|| unsafe { libc::rename(path.as_ptr(), new_path.as_ptr()) } as isize).err().unwrap_or(0)
}

/// The system's words for an error.
pub fn describe(status: Status) -> String {
    let mut buffer = [0u8; 128];
    // SAFETY: the pointer and the length are those of one array.
    unsafe { libc::strerror_r(status, buffer.as_mut_ptr().cast(), buffer.len()) };
    CStr::from_bytes_until_nul(&buffer).unwrap_or_default().to_string_lossy().into_owned()
}

/// `=` and the value of an environment variable, or `""` if there is none.
pub fn marked_variable(name: &str) -> String {
    let Some(name) = CString::new(name).ok().filter(|_| !name.contains('=')) else { return String::new() };
    // SAFETY: the name ends in a zero byte.
    let value = unsafe { libc::getenv(name.as_ptr()) };
    if value.is_null() {
        return String::new();
    }
    // SAFETY: `getenv` gave a C string, which lasts until the environment is changed.
    String::from("=") + &unsafe { CStr::from_ptr(value) }.to_string_lossy()
}

pub fn time() -> f64 {
    seconds_on(libc::CLOCK_REALTIME)
}

pub fn monotonic_time() -> f64 {
    seconds_on(libc::CLOCK_MONOTONIC)
}

fn seconds_on(clock: libc::clockid_t) -> f64 {
    let mut reading = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a live `timespec`.
    unsafe { libc::clock_gettime(clock, &raw mut reading) };
    reading.tv_sec as f64 + reading.tv_nsec as f64 / 1e9
}
