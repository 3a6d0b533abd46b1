//! Arithmetic on integers of any size. Operands are borrowed, and results are owned.

pub mod big;
mod limbs;

use core::cmp::Ordering;

use dashu_int::UBig;
use lingay_abi::Word;
use lingay_abi::block::small_int;

use self::big::{Signed, signed};
use crate::failure::{Cause, Fallible};
use crate::heap::{Heap, dup};
use crate::instance::Instance;

/// With a factor of at most this many limbs, long multiplication beats copying the operands for `dashu`.
const LONG_MULTIPLICATION_LIMBS: usize = 24;

pub fn small(word: Word) -> Option<i64> {
    (word & 1 == 0).then_some(word as i64 >> 1)
}

/// The value of an integer that is small and not negative.
pub fn natural(word: Word) -> Option<usize> {
    small(word).and_then(|value| usize::try_from(value).ok())
}

/// A magnitude of two limbs, as arithmetic modulo 2^64 makes them.
fn wide(limbs: &[u64]) -> u128 {
    u128::from(limbs[1]) << 64 | u128::from(limbs[0])
}

fn both_small(left: Word, right: Word) -> Option<(i64, i64)> {
    ((left | right) & 1 == 0).then_some((left as i64 >> 1, right as i64 >> 1))
}

#[inline]
pub fn compare(left: Word, right: Word) -> Ordering {
    match both_small(left, right) {
        Some((left, right)) => left.cmp(&right),
        None => compare_big(left, right),
    }
}

#[inline(never)]
fn compare_big(left: Word, right: Word) -> Ordering {
    let (left, right) = (signed(left), signed(right));
    match (left.negative, right.negative) {
        (false, false) => limbs::compare(left.limbs(), right.limbs()),
        (true, true) => limbs::compare(right.limbs(), left.limbs()),
        _ => right.negative.cmp(&left.negative),
    }
}

pub fn to_i64(word: Word) -> Fallible<i64> {
    let value = signed(word);
    let fitting = match *value.limbs() {
        [] => Some(0),
        [limb] if value.negative => 0i64.checked_sub_unsigned(limb),
        [limb] => i64::try_from(limb).ok(),
        _ => None,
    };
    Ok(fitting.ok_or(Cause::IntegerTooLarge)?)
}

/// `(a * b + c) % m`, where all are small and `m` is not zero.
pub fn small_product_remainder(a: Word, b: Word, c: Word, m: Word) -> Word {
    let [a, b, c, m] = [a, b, c, m].map(|word| i128::from(word as i64 >> 1));
    small_int((a * b + c).checked_rem(m).unwrap_or(0) as i64)
}

impl Heap {
    #[inline]
    pub fn int(&mut self, value: i64) -> Fallible<Word> {
        match value.checked_mul(2) {
            Some(_) => Ok(small_int(value)),
            None => self.int_from_limbs(value < 0, &[value.unsigned_abs()]),
        }
    }

    #[inline]
    pub fn add(&mut self, left: Word, right: Word) -> Fallible<Word> {
        match both_small(left, right) {
            Some((left, right)) => self.int(left + right),
            None => self.add_big(left, right, false),
        }
    }

    #[inline]
    pub fn subtract(&mut self, left: Word, right: Word) -> Fallible<Word> {
        match both_small(left, right) {
            Some((left, right)) => self.int(left - right),
            None => self.add_big(left, right, true),
        }
    }

    #[inline(never)]
    fn add_big(&mut self, left: Word, right: Word, negate_right: bool) -> Fallible<Word> {
        let (mut larger, mut smaller) = (signed(left), signed(right));
        smaller.negative ^= negate_right;
        if limbs::compare(larger.limbs(), smaller.limbs()).is_lt() {
            core::mem::swap(&mut larger, &mut smaller);
        }
        let (long, short) = (larger.limbs(), smaller.limbs());
        if larger.negative == smaller.negative {
            self.build_int(larger.negative, long.len() + 1, |sum| limbs::add(sum, long, short))
        } else {
            self.build_int(larger.negative, long.len(), |difference| limbs::subtract(difference, long, short))
        }
    }
}

impl Instance {
    #[inline]
    pub fn multiply(&mut self, left: Word, right: Word) -> Fallible<Word> {
        match both_small(left, right).and_then(|(left, right)| left.checked_mul(right)) {
            Some(product) => self.heap.int(product),
            None => self.multiply_big(left, right),
        }
    }

    #[inline(never)]
    fn multiply_big(&mut self, left: Word, right: Word) -> Fallible<Word> {
        let (first, second) = (signed(left), signed(right));
        let negative = first.negative != second.negative;
        let (mut long, mut short) = (first.limbs(), second.limbs());
        if long.len() < short.len() {
            core::mem::swap(&mut long, &mut short);
        }
        if short.len() <= LONG_MULTIPLICATION_LIMBS {
            let length = long.len() + short.len();
            self.heap.build_int(negative, length, |product| limbs::multiply(product, long, short))
        } else if left == right {
            self.int_from_dashu(negative, || UBig::from_words(long).sqr())
        } else {
            self.int_from_dashu(negative, || UBig::from_words(long) * UBig::from_words(short))
        }
    }

    /// Truncates toward zero.
    #[inline]
    pub fn divide(&mut self, left: Word, right: Word) -> Fallible<Word> {
        match both_small(left, right) {
            _ if right == 0 => Err(Cause::DivisionByZero.into()),
            Some((left, right)) => self.heap.int(left / right),
            None => self.divide_big(signed(left), signed(right)),
        }
    }

    #[inline(never)]
    fn divide_big(&mut self, left: Signed, right: Signed) -> Fallible<Word> {
        let (negative, dividend) = (left.negative != right.negative, left.limbs());
        match right.limbs() {
            divisor if limbs::compare(dividend, divisor).is_lt() => Ok(0),
            &[divisor] => self.heap.build_int(negative, dividend.len(), |quotient| {
                limbs::divide(dividend, divisor, |index, limb| quotient[index] = limb);
            }),
            divisor if dividend.len() == 2 => self.int_from_wide(negative, wide(dividend) / wide(divisor)),
            divisor => {
                self.int_from_dashu(negative, || UBig::from_words(dividend) / UBig::from_words(divisor))
            }
        }
    }

    /// Has the sign of the left operand.
    #[inline]
    pub fn remainder(&mut self, left: Word, right: Word) -> Fallible<Word> {
        match both_small(left, right) {
            _ if right == 0 => Err(Cause::DivisionByZero.into()),
            Some((left, right)) => Ok(small_int(left % right)),
            None => self.remainder_big(left, signed(right)),
        }
    }

    #[inline(never)]
    fn remainder_big(&mut self, word: Word, right: Signed) -> Fallible<Word> {
        let left = signed(word);
        let (negative, dividend) = (left.negative, left.limbs());
        match right.limbs() {
            divisor if limbs::compare(dividend, divisor).is_lt() => Ok(dup(word)),
            &[divisor] => self.heap.int_from_limbs(negative, &[limbs::divide(dividend, divisor, |_, _| {})]),
            divisor if dividend.len() == 2 => self.int_from_wide(negative, wide(dividend) % wide(divisor)),
            divisor => {
                self.int_from_dashu(negative, || UBig::from_words(dividend) % UBig::from_words(divisor))
            }
        }
    }

    /// `(a * b + c) % m`.
    pub fn product_remainder(&mut self, a: Word, b: Word, c: Word, m: Word) -> Fallible<Word> {
        if (a | b | c | m) & 1 == 0 && m != 0 {
            return Ok(small_product_remainder(a, b, c, m));
        }
        let product = self.multiply(a, b)?;
        let sum = if c == 0 { Ok(dup(product)) } else { self.heap.add(product, c) };
        self.heap.drop(product);
        let remainder = self.remainder(sum?, m);
        self.heap.drop(sum?);
        remainder
    }

    fn int_from_wide(&mut self, negative: bool, magnitude: u128) -> Fallible<Word> {
        self.heap.build_int(negative, 2, |limbs| {
            limbs.copy_from_slice(&[magnitude as u64, (magnitude >> 64) as u64])
        })
    }

    pub fn int_from_dashu(&mut self, negative: bool, magnitude: impl FnOnce() -> UBig) -> Fallible<Word> {
        self.with_allocator(|mut instance| {
            let magnitude = magnitude();
            instance.heap.int_from_limbs(negative, magnitude.as_words())
        })
    }
}
