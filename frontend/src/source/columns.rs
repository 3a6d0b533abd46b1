//! Counts the characters in any range of a text in constant time, so that finding the columns of many
//! positions on one very long line stays linear.

use std::ops::Range;

const BLOCK_BYTES: usize = 128;

/// The number of characters before each block of the text.
#[derive(Clone, Debug)]
pub(super) struct CharacterIndex(Vec<u32>);

impl CharacterIndex {
    pub fn new(text: &str) -> CharacterIndex {
        let totals = text.as_bytes().chunks(BLOCK_BYTES).scan(0, |total, block| {
            *total += character_starts(block);
            Some(*total)
        });
        CharacterIndex(std::iter::once(0).chain(totals).collect())
    }

    pub fn count(&self, text: &str, range: Range<usize>) -> u32 {
        let before = |offset: usize| {
            let block = offset / BLOCK_BYTES;
            self.0[block] + character_starts(&text.as_bytes()[block * BLOCK_BYTES..offset])
        };
        before(range.end) - before(range.start)
    }
}

/// Every byte of UTF-8 starts a character, except those of the form `10xxxxxx`.
fn character_starts(bytes: &[u8]) -> u32 {
    bytes.iter().filter(|&&byte| byte >> 6 != 0b10).count() as u32
}
