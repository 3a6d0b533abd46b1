//! The hash function of `order::hash`, which the evaluator, the runtime and inline code all compute.
//!
//! A state starts at 0, and takes in each number, string and tag of a value from left to right. It always
//! lies below 2^62, so it is a small integer. A boolean counts as 0 or 1, and a tag as the integer
//! `text(0, label)`. References add nothing.

/// With [`MULTIPLIERS`], odd numbers with no pattern: digits of π, the golden ratio and e.
pub const OFFSET: u64 = 0x243f_6a88_85a3_08d3;
pub const MULTIPLIERS: [u64; 2] = [0x9e37_79b9_7f4a_7c15, 0xb7e1_5162_8aed_2a6b];

/// The two halves of the full product, combined by exclusive or.
#[inline]
fn fold(left: u64, right: u64) -> u64 {
    let product = u128::from(left) * u128::from(right);
    product as u64 ^ (product >> 64) as u64
}

/// Takes in one word: an integer that fits `i64`, in two's complement.
#[inline]
pub fn word(state: u64, word: u64) -> u64 {
    MULTIPLIERS.into_iter().fold(state ^ word ^ OFFSET, fold) >> 2
}

/// Takes in an integer that does not fit `i64`, given the limbs of its magnitude.
pub fn big_integer(state: u64, is_negative: bool, limbs: &[u64]) -> u64 {
    limbs.iter().copied().fold(word(state, u64::from(is_negative)), word)
}

/// The two zeros hash alike, and so do all `nan`s.
#[inline]
pub fn float(state: u64, number: f64) -> u64 {
    word(state, if number.is_nan() { u64::MAX } else { (number + 0.0).to_bits() })
}

#[inline]
pub fn text(state: u64, bytes: &[u8]) -> u64 {
    let absorb = |state: u64, word: u64| fold(state ^ word ^ OFFSET, MULTIPLIERS[0]);
    let (words, _) = bytes.as_chunks();
    let start = absorb(state, bytes.len() as u64);
    word(words.iter().copied().map(u64::from_le_bytes).fold(start, absorb), last_word(bytes))
}

/// A word that depends on each of the last eight bytes, or on all if there are fewer.
#[inline]
fn last_word(bytes: &[u8]) -> u64 {
    if let Some(&last) = bytes.last_chunk() {
        u64::from_le_bytes(last)
    } else if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u64::from(u32::from_le_bytes(first)) << 32 | u64::from(u32::from_le_bytes(last))
    } else if let (Some(&first), Some(&last)) = (bytes.first(), bytes.last()) {
        u64::from(u32::from_le_bytes([first, bytes[bytes.len() / 2], last, 0]))
    } else {
        0
    }
}
