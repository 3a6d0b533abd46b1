//! The blocks of big integers. One never has a leading zero limb, and is never in the small range.

use lingay_abi::block::{Header, shape, small_int};
use lingay_abi::{WORD_BYTES, Word};

use super::small;
use crate::failure::{Cause, Fallible};
use crate::heap::Heap;
use crate::support::handle::Handle;

/// The limbs of the magnitude follow, the lowest first.
#[repr(C)]
pub struct BigInt {
    header: Header,
    /// The number of limbs, with the sign of the integer.
    size: i32,
    /// How many limbs the block has room for.
    capacity: u32,
}

const HEAD_WORDS: usize = size_of::<BigInt>() / WORD_BYTES;

impl BigInt {
    pub fn words(&self) -> usize {
        HEAD_WORDS + self.capacity as usize
    }
}

/// Any integer, seen as a sign and a magnitude. It borrows a big one.
#[derive(Clone, Copy)]
pub struct Signed {
    pub negative: bool,
    big: Option<Handle<BigInt>>,
    small: [u64; 1],
}

#[inline]
pub fn signed(word: Word) -> Signed {
    match small(word) {
        Some(value) => Signed { negative: value < 0, big: None, small: [value.unsigned_abs()] },
        None => {
            let big = Handle::<BigInt>::of(word);
            Signed { negative: big.size < 0, big: Some(big), small: [0] }
        }
    }
}

impl Signed {
    /// The magnitude, with no leading zero.
    #[inline]
    pub fn limbs(&self) -> &[u64] {
        match self.big {
            Some(big) => big.tail().cast::<u64>().view(big.size.unsigned_abs() as usize),
            None => &self.small[..usize::from(self.small != [0])],
        }
    }
}

/// The word of an integer, if it is small.
fn as_small(negative: bool, limbs: &[u64]) -> Option<Word> {
    match *limbs {
        [] => Some(0),
        [limb] if limb < (1 << 62) + u64::from(negative) => {
            Some(small_int(if negative { -(limb as i64) } else { limb as i64 }))
        }
        _ => None,
    }
}

impl Heap {
    /// The integer whose magnitude `fill` writes into `capacity` limbs.
    #[inline]
    pub fn build_int(
        &mut self,
        negative: bool,
        capacity: usize,
        fill: impl FnOnce(&mut [u64]),
    ) -> Fallible<Word> {
        let capacity = i32::try_from(capacity).map_err(|_| Cause::OutOfMemory)? as usize;
        let mut big = self.new_block::<BigInt>(shape::BIG_INT, HEAD_WORDS + capacity)?;
        let limbs = big.tail().cast::<u64>().items(capacity);
        fill(limbs);
        let length = limbs.iter().rposition(|&limb| limb != 0).map_or(0, |last| last + 1);
        if let Some(word) = as_small(negative, &limbs[..length]) {
            self.free(big, HEAD_WORDS + capacity);
            return Ok(word);
        }
        (big.size, big.capacity) = (if negative { -(length as i32) } else { length as i32 }, capacity as u32);
        Ok(big.word())
    }

    #[inline(never)]
    pub fn int_from_limbs(&mut self, negative: bool, limbs: &[u64]) -> Fallible<Word> {
        match as_small(negative, limbs) {
            Some(word) => Ok(word),
            None => self.build_int(negative, limbs.len(), |target| target.copy_from_slice(limbs)),
        }
    }
}
