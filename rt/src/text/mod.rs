//! Strings. An operation that appends consumes the string, and extends it in place if it is unique.

pub mod format;

use dashu_int::UBig;
use lingay_abi::block::{Text, shape};
use lingay_abi::{WORD_BYTES, Word};

use self::format::{Digits, LONGEST_FLOAT, Writer, quote, write_float};
use crate::failure::{Cause, Fallible};
use crate::heap::{Heap, capacity_for, dup};
use crate::instance::Instance;
use crate::integer::big::signed;
use crate::support::handle::Handle;

/// Any number of this many digits fits an `i64`.
const SHORT_DIGITS: usize = 18;
const MOST_DIGITS_PER_LIMB: usize = 20;

/// The bytes of a string, for as long as the caller keeps it alive and unchanged.
pub fn bytes<'a>(text: Word) -> &'a [u8] {
    let text = Handle::<Text>::of(text);
    text.tail().cast::<u8>().view(text.length)
}

/// The size of a block for this many bytes and the zero byte after them.
fn words_for(length: usize) -> usize {
    size_of::<Text>() / WORD_BYTES + length / WORD_BYTES + 1
}

/// Lets `write` append up to `room` bytes to a unique string that has space for them.
#[inline]
fn extend(mut text: Handle<Text>, room: usize, write: impl FnOnce(&mut Writer)) -> Word {
    let space = &mut text.tail().cast::<u8>().items(text.length + room + 1)[text.length..];
    let mut writer = Writer::new(space);
    write(&mut writer);
    text.length += writer.length;
    writer.put(&[0]);
    text.word()
}

impl Heap {
    /// An empty string with space for this many bytes.
    #[inline]
    fn empty_text(&mut self, room: usize) -> Fallible<Handle<Text>> {
        let words = capacity_for(words_for(room));
        let mut text = self.new_block::<Text>(shape::TEXT, words)?;
        (text.length, text.words) = (0, words);
        Ok(text)
    }

    pub fn new_text(&mut self, bytes: &[u8]) -> Fallible<Word> {
        Ok(extend(self.empty_text(bytes.len())?, bytes.len(), |out| out.put(bytes)))
    }

    /// A string of bytes from outside, with U+FFFD for each sequence that is not UTF-8.
    pub fn lossy_text(&mut self, bytes: &[u8]) -> Fallible<Word> {
        bytes.utf8_chunks().try_fold(self.new_text(b"")?, |text, chunk| {
            let text = self.append(text, chunk.valid().as_bytes())?;
            self.append(text, if chunk.invalid().is_empty() { b"" } else { "\u{fffd}".as_bytes() })
        })
    }

    /// Consumes a string, and gives a unique one with the same bytes and space for `room` more.
    #[inline]
    pub fn with_room(&mut self, word: Word, room: usize) -> Fallible<Handle<Text>> {
        let mut text = Handle::<Text>::of(word);
        let needed = words_for(text.length + room);
        if text.header.count > 1 {
            let copy = self.empty_text(text.length + room)?;
            extend(copy, text.length, |out| out.put(bytes(word)));
            text.header.count -= 1;
            return Ok(copy);
        }
        if needed > text.words {
            let words = capacity_for(needed.max(text.words + text.words / 2));
            text = self.enlarge(text.cast(), text.words, words)?.cast();
            text.words = words;
        }
        Ok(text)
    }

    #[inline]
    pub fn append(&mut self, text: Word, bytes: &[u8]) -> Fallible<Word> {
        if bytes.is_empty() {
            return Ok(text);
        }
        Ok(extend(self.with_room(text, bytes.len())?, bytes.len(), |out| out.put(bytes)))
    }

    pub fn concat(&mut self, left: Word, right: Word) -> Fallible<Word> {
        // The count keeps `right` in its place, should it be the very string that is extended.
        let joined = self.append(left, bytes(dup(right)))?;
        self.drop(right);
        Ok(joined)
    }

    pub fn append_quoted(&mut self, text: Word, quoted: Word) -> Fallible<Word> {
        let mut room = 0;
        quote(bytes(dup(quoted)), |piece| room += piece.len());
        let joined =
            extend(self.with_room(text, room)?, room, |out| quote(bytes(quoted), |piece| out.put(piece)));
        self.drop(quoted);
        Ok(joined)
    }

    pub fn append_float(&mut self, text: Word, value: f64) -> Fallible<Word> {
        Ok(extend(self.with_room(text, LONGEST_FLOAT)?, LONGEST_FLOAT, |out| write_float(out, value)))
    }
}

impl Instance {
    /// Writes an integer at the end of a string, which it consumes, or else into a new one.
    pub fn write_int(&mut self, text: Option<Word>, value: Word, minus: u8) -> Fallible<Word> {
        let value = signed(value);
        let sign = &[minus][..usize::from(value.negative)];
        let mut with_room = |room| match text {
            Some(text) => self.heap.with_room(text, room),
            None => self.heap.empty_text(room),
        };
        if let [] | [_] = value.limbs() {
            let digits = Digits::of(value.limbs().first().copied().unwrap_or(0));
            let room = sign.len() + digits.len();
            return Ok(extend(with_room(room)?, room, |out| {
                [sign, &digits].iter().for_each(|part| out.put(part))
            }));
        }
        let room = sign.len() + value.limbs().len() * MOST_DIGITS_PER_LIMB;
        Ok(extend(with_room(room)?, room, |out| {
            out.put(sign);
            self.with_allocator(|_| out.put_formatted(format_args!("{}", UBig::from_words(value.limbs()))));
        }))
    }

    /// Reads ASCII digits, with an optional `-` before them.
    pub fn text_to_int(&mut self, text: Word) -> Fallible<Word> {
        let (negative, digits) = match bytes(text) {
            [b'-', digits @ ..] => (true, digits),
            digits => (false, digits),
        };
        if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
            return Err(Cause::NotAnInteger.into());
        }
        if digits.len() <= SHORT_DIGITS {
            let magnitude = digits.iter().fold(0, |total, digit| total * 10 + i64::from(digit - b'0'));
            return self.heap.int(if negative { -magnitude } else { magnitude });
        }
        let digits = str::from_utf8(digits).map_err(|_| Cause::NotAnInteger)?;
        self.int_from_dashu(negative, || UBig::from_str_radix(digits, 10).expect("the digits are checked"))
    }
}
