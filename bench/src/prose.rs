//! Seeded text that has the shape of prose: a few words are very common, and most are rare.

use std::io::{self, BufWriter, Write};

/// The vocabulary has about two to this power of words.
const RANK_BITS: u64 = 17;
const LINE_BYTES: usize = 72;
const LETTERS: &[u8] = b"eeeeettttaaaoooiiinnnssshhrrddllcumwfgypbvk";
const SEPARATORS: [&str; 16] =
    [". ", ", ", "; ", " - ", " ", " ", " ", " ", " ", " ", " ", " ", " ", " ", " ", " "];

/// A linear congruential generator, written out so that the answers never depend on a crate's version.
struct Numbers(u64);

impl Numbers {
    fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) % bound
    }
}

/// Writes whole lines, until they come to `size` bytes.
pub fn write(output: impl Write, size: usize) -> io::Result<()> {
    let (mut output, mut numbers, mut written) = (BufWriter::new(output), Numbers(1), 0);
    let mut separator = ". ";
    while written < size {
        let mut line = Vec::new();
        while line.len() < LINE_BYTES {
            let start = line.len();
            add_word(&mut line, &mut numbers);
            if separator == ". " {
                line[start].make_ascii_uppercase();
            }
            separator = SEPARATORS[numbers.below(SEPARATORS.len() as u64) as usize];
            line.extend(separator.bytes());
        }
        line.pop();
        line.push(b'\n');
        output.write_all(&line)?;
        written += line.len();
    }
    output.flush()
}

/// Each doubling of the rank is as likely as the last, which is Zipf's law. Rarer words are longer.
fn add_word(line: &mut Vec<u8>, numbers: &mut Numbers) {
    let magnitude = numbers.below(RANK_BITS);
    let mut spelling = Numbers((1 << magnitude) + numbers.below(1 << magnitude));
    let length = 2 + magnitude / 4 + spelling.below(2 + magnitude / 3);
    line.extend((0..length).map(|_| LETTERS[spelling.below(LETTERS.len() as u64) as usize]));
}
