//! From the bytes of a file to text in which every line ends with a line feed alone.

#[derive(Debug, Default)]
pub(super) struct Decoded {
    pub text: String,
    /// The offsets, in order, of the replacement characters that stand for undecodable input.
    pub undecodable: Vec<u32>,
    after_carriage_return: bool,
}

/// Reads UTF-8, or whichever of UTF-8 and UTF-16 a byte-order mark announces.
pub(super) fn decode(bytes: &[u8]) -> Decoded {
    let mut decoded = Decoded { text: String::with_capacity(bytes.len()), ..Decoded::default() };
    match bytes {
        [0xFF, 0xFE, rest @ ..] => decoded.push_utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => decoded.push_utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => decoded.push_utf8(rest),
    }
    decoded
}

impl Decoded {
    fn push_utf8(&mut self, bytes: &[u8]) {
        for chunk in bytes.utf8_chunks() {
            self.push_str(chunk.valid());
            // One character for each byte keeps the columns of a Latin-1 file right.
            chunk.invalid().iter().for_each(|_| self.push_undecodable());
        }
    }

    fn push_utf16(&mut self, bytes: &[u8], to_unit: fn([u8; 2]) -> u16) {
        let (pairs, odd_byte) = bytes.as_chunks();
        for character in char::decode_utf16(pairs.iter().copied().map(to_unit)) {
            match character {
                Ok(character) => self.push_str(character.encode_utf8(&mut [0; 4])),
                Err(_) => self.push_undecodable(),
            }
        }
        if !odd_byte.is_empty() {
            self.push_undecodable();
        }
    }

    fn push_str(&mut self, text: &str) {
        for (index, piece) in text.split('\r').enumerate() {
            if index > 0 {
                self.text.push('\n');
                self.after_carriage_return = true;
            }
            if !piece.is_empty() {
                let skipped = usize::from(self.after_carriage_return && piece.starts_with('\n'));
                self.text.push_str(&piece[skipped..]);
                self.after_carriage_return = false;
            }
        }
    }

    fn push_undecodable(&mut self) {
        self.undecodable.push(self.text.len() as u32);
        self.text.push(char::REPLACEMENT_CHARACTER);
        self.after_carriage_return = false;
    }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn encodings_and_line_ends() {
        let cases: &[(&[u8], &str, &[u32])] = &[
            (b"", "", &[]),
            (b"a\r\nb\rc\n\r\r\n\n", "a\nb\nc\n\n\n\n", &[]),
            (b"\xEF\xBB\xBFa\xC3\xA9", "a\u{e9}", &[]),
            (b"\xFF\xFEa\0\r\0\n\0\x3D\xD8\x00\xDE", "a\n\u{1f600}", &[]),
            (b"\xFE\xFF\0a\0\r\0b", "a\nb", &[]),
            (b"\xFF\xFE\x3D\xD8a\0b", "\u{fffd}a\u{fffd}", &[0, 4]),
            (b"\r\xE9\n\xEF\xBF\xBD", "\n\u{fffd}\n\u{fffd}", &[1]),
        ];
        for &(bytes, text, undecodable) in cases {
            let decoded = decode(bytes);
            assert_eq!((decoded.text.as_str(), &decoded.undecodable[..]), (text, undecodable));
        }
    }
}
