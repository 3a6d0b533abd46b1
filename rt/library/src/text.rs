//! Strings and characters. An integer operand that is negative or huge arrives as `usize::MAX`.

use crate::Fault;

#[inline]
pub fn byte(text: &str, index: usize) -> Result<u8, Fault> {
    text.as_bytes().get(index).copied().ok_or(Fault::OutOfBounds)
}

#[inline]
pub fn slice(text: &str, low: usize, high: usize) -> Result<&str, Fault> {
    text.get(low..high).ok_or(if low > high || high > text.len() {
        Fault::OutOfBounds
    } else {
        Fault::InsideCharacter
    })
}

/// The C library's search is vectorised, and costs next to nothing to set up.
#[inline]
pub(crate) fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    // SAFETY: each pointer and length are those of one slice.
    let found =
        unsafe { libc::memmem(bytes.as_ptr().cast(), bytes.len(), wanted.as_ptr().cast(), wanted.len()) };
    (!found.is_null()).then(|| found.addr() - bytes.as_ptr().addr())
}

/// The index of the first occurrence from `start` on, or -1.
pub fn search(text: &str, wanted: &str, start: usize) -> Result<i64, Fault> {
    let found = find(slice(text, start, text.len())?.as_bytes(), wanted.as_bytes());
    Ok(found.map_or(-1, |index| (start + index) as i64))
}

/// The index of the last occurrence, or -1.
pub fn search_back(text: &str, wanted: &str) -> i64 {
    text.rfind(wanted).map_or(-1, |index| index as i64)
}

#[inline]
pub fn character(code: usize) -> Result<char, Fault> {
    u32::try_from(code).ok().and_then(char::from_u32).ok_or(Fault::NotCharacter)
}

/// The bits that `std/char.lgy` tests.
pub fn properties(code: usize) -> i64 {
    let tests = [char::is_alphabetic, char::is_uppercase, char::is_lowercase, char::is_whitespace];
    let Ok(character) = character(code) else { return 0 };
    tests.into_iter().enumerate().map(|(bit, test)| i64::from(test(character)) << bit).sum()
}
