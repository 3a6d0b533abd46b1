//! Turns a stream of bytes into lines and chunks of valid text.
//!
//! The encoding is UTF-8, unless a byte-order mark says UTF-16. What is not a character becomes U+FFFD. The
//! text does not depend on how the bytes are divided among reads.

use alloc::string::String;
use alloc::vec::Vec;

use crate::text::find;

const READ_BYTES: usize = 1 << 16;

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
}

const MARKS: [(&[u8], Encoding); 3] = [
    (b"\xef\xbb\xbf", Encoding::Utf8),
    (b"\xff\xfe", Encoding::Utf16(u16::from_le_bytes)),
    (b"\xfe\xff", Encoding::Utf16(u16::from_be_bytes)),
];

/// Fills the start of a buffer, and says how far. 0 is the end.
pub trait Source: FnMut(&mut [u8]) -> usize {}

impl<F: FnMut(&mut [u8]) -> usize> Source for F {}

#[derive(Default)]
pub struct Reader {
    /// Unknown until the first bytes are seen to be a mark, or not to be one.
    encoding: Option<Encoding>,
    bytes: Vec<u8>,
    /// How many of `bytes` are not yet decoded.
    pending: usize,
    text: String,
    /// How much of `text` has been handed out.
    position: usize,
    has_ended: bool,
}

impl Reader {
    #[inline]
    pub fn has_more(&mut self, source: &mut impl Source) -> bool {
        while self.position == self.text.len() && !self.has_ended {
            self.refill(source);
        }
        self.position < self.text.len()
    }

    /// The next line without its end, or `""` if there is none.
    pub fn next_line(&mut self, source: &mut impl Source) -> &str {
        let mut searched = 0;
        loop {
            let rest = &self.text.as_bytes()[self.position..];
            if let Some(offset) = find(&rest[searched..], b"\n") {
                let line = &self.text[self.position..][..searched + offset];
                self.position += line.len() + 1;
                return line.strip_suffix('\r').unwrap_or(line);
            }
            if self.has_ended {
                return self.next_chunk(source);
            }
            searched = rest.len();
            self.refill(source);
        }
    }

    /// The text that is at hand, which is `""` only at the end.
    pub fn next_chunk(&mut self, source: &mut impl Source) -> &str {
        self.has_more(source);
        let start = core::mem::replace(&mut self.position, self.text.len());
        &self.text[start..]
    }

    fn refill(&mut self, source: &mut impl Source) {
        self.text.drain(..core::mem::take(&mut self.position));
        self.bytes.resize(READ_BYTES, 0);
        let count = source(&mut self.bytes[self.pending..]);
        self.has_ended = count == 0;
        self.pending += count;
        let used = self.decode();
        self.bytes.copy_within(used..self.pending, 0);
        self.pending -= used;
    }

    /// Decodes the pending bytes but for those that may yet be completed, and says how many it used.
    fn decode(&mut self) -> usize {
        let mut bytes = &self.bytes[..self.pending];
        if self.encoding.is_none() {
            match MARKS.iter().find(|(mark, _)| bytes.starts_with(mark)) {
                Some(&(mark, encoding)) => (bytes, self.encoding) = (&bytes[mark.len()..], Some(encoding)),
                None if !self.has_ended && MARKS.iter().any(|(mark, _)| mark.starts_with(bytes)) => return 0,
                None => self.encoding = Some(Encoding::Utf8),
            }
        }
        let left_over = match self.encoding {
            Some(Encoding::Utf16(unit_of)) => decode_utf16(bytes, unit_of, &mut self.text),
            _ => decode_utf8(bytes, &mut self.text),
        };
        if self.has_ended && left_over > 0 {
            self.text.push(char::REPLACEMENT_CHARACTER);
        }
        self.pending - left_over
    }
}

/// Gives the length of the unfinished character at the end.
fn decode_utf8(mut bytes: &[u8], text: &mut String) -> usize {
    loop {
        let error = match str::from_utf8(bytes) {
            Ok(valid) => break text.push_str(valid),
            Err(error) => error,
        };
        let (valid, rest) = bytes.split_at(error.valid_up_to());
        // SAFETY: `from_utf8` has just found these bytes to be valid.
        text.push_str(unsafe { str::from_utf8_unchecked(valid) });
        let Some(invalid) = error.error_len() else { return rest.len() };
        text.push(char::REPLACEMENT_CHARACTER);
        bytes = &rest[invalid..];
    }
    0
}

/// Gives the length of the unfinished character at the end.
fn decode_utf16(bytes: &[u8], unit_of: fn([u8; 2]) -> u16, text: &mut String) -> usize {
    let (mut pairs, _) = bytes.as_chunks();
    if let [earlier @ .., last] = pairs
        && (0xd800..0xdc00).contains(&unit_of(*last))
    {
        pairs = earlier;
    }
    let characters = char::decode_utf16(pairs.iter().copied().map(unit_of));
    text.extend(characters.map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER)));
    bytes.len() - 2 * pairs.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads the bytes in pieces of every size.
    fn check(bytes: &[u8], expected: &[&str]) {
        for size in 1..=bytes.len().max(1) {
            let mut pieces = bytes.chunks(size);
            let mut source = |buffer: &mut [u8]| {
                let piece = pieces.next().unwrap_or_default();
                buffer[..piece.len()].copy_from_slice(piece);
                piece.len()
            };
            let (mut reader, mut lines) = (Reader::default(), Vec::new());
            while reader.has_more(&mut source) {
                lines.push(String::from(reader.next_line(&mut source)));
            }
            assert_eq!(lines, expected, "{bytes:x?} in pieces of {size}");
        }
    }

    #[test]
    fn lines_do_not_depend_on_the_size_of_reads() {
        check(b"", &[]);
        check(b"a\n\nb\r\nc\rd", &["a", "", "b", "c\rd"]);
        check(b"\xef\xbb\xbf", &[]);
        check("\u{feff}é\n\u{feff}😀\n".as_bytes(), &["é", "\u{feff}😀"]);
        check(b"\xef\xbb", &["\u{fffd}"]);
        check(b"caf\xe9\n\xff\xf0\x9fx\xe2\x82", &["caf\u{fffd}", "\u{fffd}\u{fffd}x\u{fffd}"]);
        check(b"\xff\xfea\0\r\0\n\0\x3d\xd8\x00\xde", &["a", "😀"]);
        check(b"\xfe\xff\xd8\x3d\0a\0\n\xd8\x3d", &["\u{fffd}a", "\u{fffd}"]);
    }
}
