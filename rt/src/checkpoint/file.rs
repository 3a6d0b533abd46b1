//! Replacing a file so that, whenever the process or the machine stops, it is the old one or the new one.

use core::ffi::{CStr, c_int};
use core::mem::MaybeUninit;

use lingay_abi::{WORD_BYTES, Word};
use lingay_library::system::write_all;
use xxhash_rust::xxh64::Xxh64;

use super::Problem;
use crate::failure::{Failure, Fallible};
use crate::support::buffer::Buffer;
use crate::support::handle::Handle;
use crate::text::format::Digits;

pub const CHECKSUM_SEED: u64 = 0;
const BUFFER_WORDS: usize = 16 << 10;

/// Turns the result of a system call into its `errno`, if it is negative.
pub fn checked<T: Copy + Into<i64>>(result: T) -> Result<T, c_int> {
    // SAFETY: every thread has an `errno`.
    if result.into() < 0 { Err(unsafe { *libc::__errno_location() }) } else { Ok(result) }
}

fn cannot_write(error: c_int) -> Failure {
    Problem::CannotWrite(error).into()
}

/// An open file.
pub struct Descriptor {
    pub number: c_int,
}

impl Descriptor {
    /// A file that this creates is executable, as far as the umask allows.
    pub fn open(folder: c_int, name: &CStr, flags: c_int) -> Result<Descriptor, c_int> {
        // SAFETY: the name ends in a zero byte, and the permissions that creating needs are passed.
        let number = checked(unsafe { libc::openat(folder, name.as_ptr(), flags | libc::O_CLOEXEC, 0o777) })?;
        Ok(Descriptor { number })
    }

    fn sync(&self) -> Result<(), c_int> {
        // SAFETY: the descriptor is open.
        match checked(unsafe { libc::fsync(self.number) }) {
            // Some file systems cannot sync a folder.
            Ok(_) | Err(libc::EINVAL) => Ok(()),
            Err(error) => Err(error),
        }
    }
}

impl Drop for Descriptor {
    fn drop(&mut self) {
        // SAFETY: the descriptor is open, and is given up here.
        unsafe { libc::close(self.number) };
    }
}

/// Bytes that end in their only zero byte.
struct Name(Buffer<u8>);

impl Name {
    fn joining(pieces: &[&[u8]]) -> Fallible<Name> {
        let mut bytes = Buffer::default();
        pieces.iter().try_for_each(|piece| bytes.extend(piece))?;
        if bytes.contains(&0) {
            return Err(cannot_write(libc::EINVAL));
        }
        bytes.push(0)?;
        Ok(Name(bytes))
    }

    fn get(&self) -> &CStr {
        CStr::from_bytes_until_nul(&self.0).unwrap_or_default()
    }
}

/// A temporary name, which is removed unless the file has left it.
struct Temporary {
    folder: Descriptor,
    name: Name,
}

impl Temporary {
    fn remove(&self) {
        // SAFETY: the name ends in a zero byte.
        unsafe { libc::unlinkat(self.folder.number, self.name.get().as_ptr(), 0) };
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        self.remove();
    }
}

/// A file that is being written beside the one whose place it will take.
pub struct Replacement {
    file: Descriptor,
    /// Where the file system allows, the file gets no name until it is whole, so a kill leaves no litter.
    is_nameless: bool,
    temporary: Temporary,
    path: Name,
}

impl Replacement {
    pub fn begin(path: &[u8]) -> Fallible<Replacement> {
        let folder = path.iter().rposition(|&byte| byte == b'/').map_or(&b"."[..], |slash| &path[..=slash]);
        let (folder, path) = (Name::joining(&[folder])?, Name::joining(&[path])?);
        if is_special(path.get()) {
            return Err(Problem::NotAFile.into());
        }
        let folder = Descriptor::open(libc::AT_FDCWD, folder.get(), libc::O_RDONLY | libc::O_DIRECTORY);
        // SAFETY: `getpid` has no precondition.
        let process = Digits::of(unsafe { libc::getpid() } as u64);
        let name = Name::joining(&[b".lingay-checkpoint-", &process])?;
        let temporary = Temporary { folder: folder.map_err(cannot_write)?, name };
        // A process that had this number may have been killed just before its rename.
        temporary.remove();

        let create = |name, flags| Descriptor::open(temporary.folder.number, name, flags | libc::O_WRONLY);
        let nameless = create(c".", libc::O_TMPFILE);
        let is_nameless = nameless.is_ok();
        let file = nameless.or_else(|_| create(temporary.name.get(), libc::O_CREAT | libc::O_EXCL));
        Ok(Replacement { file: file.map_err(cannot_write)?, is_nameless, temporary, path })
    }

    pub fn commit(self) -> Fallible {
        let Replacement { file, is_nameless, temporary, path } = self;
        let (folder, name) = (temporary.folder.number, temporary.name.get().as_ptr());
        file.sync().map_err(cannot_write)?;
        if is_nameless {
            let link = Name::joining(&[b"/proc/self/fd/", &Digits::of(file.number as u64)])?;
            let link = link.get().as_ptr();
            // SAFETY: both names end in a zero byte.
            checked(unsafe { libc::linkat(libc::AT_FDCWD, link, folder, name, libc::AT_SYMLINK_FOLLOW) })
                .map_err(cannot_write)?;
        }
        // A file that is open for writing cannot be run.
        drop(file);
        // SAFETY: both names end in a zero byte.
        checked(unsafe { libc::renameat(folder, name, libc::AT_FDCWD, path.get().as_ptr()) })
            .map_err(cannot_write)?;
        temporary.folder.sync().map_err(cannot_write)
    }
}

/// Whether the path leads to a folder, a device or the like, which a rename must not replace.
fn is_special(path: &CStr) -> bool {
    let mut status = MaybeUninit::<libc::stat>::uninit();
    // SAFETY: the path ends in a zero byte, and a call that succeeds fills the structure.
    unsafe {
        libc::stat(path.as_ptr(), status.as_mut_ptr()) == 0
            && status.assume_init_ref().st_mode & libc::S_IFMT != libc::S_IFREG
    }
}

/// Buffers words on their way to a file, and sums them. A failure is kept until the end.
pub struct Sink {
    file: c_int,
    pending: Buffer<Word>,
    written: usize,
    checksum: Xxh64,
    pub outcome: Fallible,
}

impl Sink {
    pub fn new(replacement: &Replacement) -> Fallible<Sink> {
        let mut pending = Buffer::default();
        pending.reserve(BUFFER_WORDS)?;
        let (file, checksum) = (replacement.file.number, Xxh64::new(CHECKSUM_SEED));
        Ok(Sink { file, pending, written: 0, checksum, outcome: Ok(()) })
    }

    /// In words.
    pub fn position(&self) -> usize {
        self.written + self.pending.len()
    }

    #[inline]
    pub fn word(&mut self, word: Word) {
        if self.pending.len() == BUFFER_WORDS {
            self.flush();
        }
        // The room was reserved at the start.
        _ = self.pending.push(word);
    }

    #[inline]
    pub fn words(&mut self, words: &[Word]) {
        words.iter().for_each(|&word| self.word(word));
    }

    /// Pads the bytes to a whole word.
    pub fn bytes(&mut self, bytes: &[u8]) {
        let (whole, rest) = bytes.as_chunks();
        whole.iter().for_each(|&word| self.word(Word::from_ne_bytes(word)));
        if !rest.is_empty() {
            let mut last = [0; WORD_BYTES];
            last[..rest.len()].copy_from_slice(rest);
            self.word(Word::from_ne_bytes(last));
        }
    }

    #[cold]
    fn flush(&mut self) {
        let bytes = Handle::cast::<u8>(self.pending.handle(0)).view(self.pending.len() * WORD_BYTES);
        if self.outcome.is_ok() {
            self.checksum.update(bytes);
            self.outcome = write_all(self.file, bytes).map_err(cannot_write);
        }
        self.written += self.pending.len();
        self.pending.clear();
    }

    /// Ends the file with the checksum of all that came before.
    pub fn finish(&mut self) -> Fallible {
        self.flush();
        self.word(self.checksum.digest() as Word);
        self.flush();
        self.outcome
    }
}
