//! The running executable's own file, and the mark in it that tells a checkpoint from an original.
//!
//! The mark lies among the program's constants. So whatever becomes of the end of a checkpoint, it still
//! knows that it is one.

use core::ptr;

use lingay_abi::{WORD_BYTES, Word};
use xxhash_rust::xxh64::xxh64;

use super::Problem;
use super::file::{CHECKSUM_SEED, Descriptor, Sink, checked};
use crate::failure::Fallible;
use crate::support::handle::Handle;

const ORIGINAL: Word = usize::from_le_bytes(*b"original");

/// In a checkpoint, this is where in the file the image starts.
static MARK: Word = ORIGINAL;

fn mark() -> Word {
    // SAFETY: the static is valid. The read is volatile because a checkpoint has another value there.
    unsafe { ptr::read_volatile(&raw const MARK) }
}

pub fn is_checkpoint() -> bool {
    mark() != ORIGINAL
}

/// Where the mark is in the file, by the table that the kernel loaded the file from.
fn mark_offset() -> Option<usize> {
    // SAFETY: `getauxval` takes any number.
    let [table, count] = [libc::AT_PHDR, libc::AT_PHNUM].map(|key| unsafe { libc::getauxval(key) });
    let headers = Handle::at_nullable(table as *mut libc::Elf64_Phdr)?.view(count as usize);
    let displacement = table - headers.iter().find(|header| header.p_type == libc::PT_PHDR)?.p_vaddr;
    let address = (&raw const MARK) as u64 - displacement;
    headers.iter().filter(|header| header.p_type == libc::PT_LOAD).find_map(|header| {
        let within = address.checked_sub(header.p_vaddr).filter(|&within| within < header.p_filesz)?;
        Some((header.p_offset + within) as usize)
    })
}

/// The file, mapped into memory.
pub struct Executable {
    start: Handle<u8>,
    length: usize,
}

impl Executable {
    /// This works even when the file has been deleted or replaced.
    pub fn open() -> Fallible<Executable> {
        let map = || {
            let file = Descriptor::open(libc::AT_FDCWD, c"/proc/self/exe", libc::O_RDONLY)?;
            // SAFETY: the descriptor is open, and the mapping is a fresh one.
            unsafe {
                let length = checked(libc::lseek(file.number, 0, libc::SEEK_END))? as usize;
                let start =
                    libc::mmap(ptr::null_mut(), length, libc::PROT_READ, libc::MAP_PRIVATE, file.number, 0);
                checked(start as i64)?;
                Ok(Executable { start: Handle::at(start.cast()), length })
            }
        };
        Ok(map().map_err(Problem::NoExecutable)?)
    }

    /// Writes the file, without any image that it has, and with a mark that points at its end.
    pub fn copy_marked(&self, sink: &mut Sink) -> Fallible {
        let code = self.start.view(if is_checkpoint() { mark().min(self.length) } else { self.length });
        // When the dynamic loader is run by name, the file is the loader's and not this program's.
        let (before, after) = mark_offset()
            .and_then(|offset| code.split_at_checked(offset))
            .and_then(|(before, rest)| Some((before, rest.strip_prefix(&mark().to_ne_bytes())?)))
            .ok_or(Problem::NoExecutable(libc::ENOEXEC))?;
        sink.bytes(before);
        sink.word(code.len().next_multiple_of(WORD_BYTES));
        sink.bytes(after);
        Ok(())
    }

    /// The image of a checkpoint, without the checksum, which must be that of all the rest of the file.
    pub fn image(&self) -> Fallible<&[Word]> {
        let words = self.start.cast::<Word>().view(self.length / WORD_BYTES);
        let (&checksum, covered) = words.split_last().ok_or(Problem::Damaged)?;
        let is_intact = self.length.is_multiple_of(WORD_BYTES)
            && xxh64(self.start.view(size_of_val(covered)), CHECKSUM_SEED) == checksum as u64;
        Ok(covered.get(mark() / WORD_BYTES..).filter(|_| is_intact).ok_or(Problem::Damaged)?)
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `open` made, and nothing borrows it any more.
        unsafe { libc::munmap(self.start.pointer().cast(), self.length) };
    }
}
