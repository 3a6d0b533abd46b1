//! How numbers and strings print (ruling 28). Nothing here touches the heap.

use core::fmt::{self, Write};
use core::ops::Deref;

/// The decimal digits of a number.
pub struct Digits {
    bytes: [u8; 20],
    start: usize,
}

impl Digits {
    pub fn of(mut number: u64) -> Digits {
        let mut bytes = [0; 20];
        let mut start = 0;
        for (index, byte) in bytes.iter_mut().enumerate().rev() {
            (*byte, number, start) = (b'0' + (number % 10) as u8, number / 10, index);
            if number == 0 {
                break;
            }
        }
        Digits { bytes, start }
    }
}

impl Deref for Digits {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[self.start..]
    }
}

/// Writes into bytes that have been made long enough beforehand.
pub struct Writer<'a> {
    space: &'a mut [u8],
    pub length: usize,
}

impl Writer<'_> {
    pub fn new(space: &mut [u8]) -> Writer<'_> {
        Writer { space, length: 0 }
    }

    pub fn put(&mut self, bytes: &[u8]) {
        self.space[self.length..][..bytes.len()].copy_from_slice(bytes);
        self.length += bytes.len();
    }

    pub fn put_formatted(&mut self, arguments: fmt::Arguments) {
        // Only a writer can make formatting fail, and this one never does.
        _ = self.write_fmt(arguments);
    }
}

impl Write for Writer<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.put(text.as_bytes());
        Ok(())
    }
}

pub const LONGEST_FLOAT: usize = 32;

/// Writes the shortest digits that read back as the same float.
pub fn write_float(out: &mut Writer, value: f64) {
    if value.is_nan() {
        return out.put(b"nan");
    }
    if value.is_sign_negative() {
        out.put(b"~");
    }
    let magnitude = value.abs();
    let mut space = [0; LONGEST_FLOAT];
    let mut plain = Writer::new(&mut space);
    if magnitude.is_infinite() {
        return out.put(b"inf");
    } else if magnitude == 0.0 || (1e-4..1e21).contains(&magnitude) {
        plain.put_formatted(format_args!("{magnitude}"));
    } else {
        plain.put_formatted(format_args!("{magnitude:e}"));
    }
    let length = plain.length;
    let plain = &space[..length];
    let (digits, exponent) = plain.split_at(plain.iter().position(|&byte| byte == b'e').unwrap_or(length));
    out.put(digits);
    if !digits.contains(&b'.') {
        out.put(b".0");
    }
    exponent.iter().for_each(|&byte| out.put(&[if byte == b'-' { b'~' } else { byte }]));
}

/// Passes the pieces of a string's quoted form to `emit`.
pub fn quote(text: &[u8], mut emit: impl FnMut(&[u8])) {
    emit(b"\"");
    let (mut plain, mut next) = (0, 0);
    while next < text.len() {
        let (code, width) = match text[next..] {
            [code @ (..0x20 | 0x7f | b'"' | b'\\'), ..] => (code, 1),
            // The UTF-8 of the second range of control characters.
            [0xc2, code @ 0x80..0xa0, ..] => (code, 2),
            _ => {
                next += 1;
                continue;
            }
        };
        emit(&text[plain..next]);
        let hex = |digit: u8| b"0123456789abcdef"[usize::from(digit & 15)];
        match code {
            b'\n' => emit(b"\\n"),
            b'\t' => emit(b"\\t"),
            b'"' | b'\\' => emit(&[b'\\', code]),
            ..0x10 => emit(&[b'\\', b'u', b'{', hex(code), b'}']),
            _ => emit(&[b'\\', b'u', b'{', hex(code >> 4), hex(code), b'}']),
        }
        next += width;
        plain = next;
    }
    emit(&text[plain..]);
    emit(b"\"");
}
