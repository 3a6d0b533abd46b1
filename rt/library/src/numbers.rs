//! Bits, conversions and the text of floats.

use alloc::string::String;
use core::fmt::Write;

use dashu_int::IBig;
use dashu_int::ops::BitTest;

use crate::Fault;

/// Enough for the exact value of any float.
const MOST_PLACES: usize = 1100;

/// A shift to the left by more bits than this is refused, rather than left to exhaust the machine.
const LONGEST_SHIFT: usize = 1 << 34;

const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const EXPONENT_BIAS: u64 = f64::MAX_EXP as u64 - 1;

fn shift_count(count: &IBig) -> Result<usize, Fault> {
    if *count < IBig::ZERO { Err(Fault::OutOfBounds) } else { Ok(count.try_into().unwrap_or(usize::MAX)) }
}

pub fn shift_left(number: IBig, count: &IBig) -> Result<IBig, Fault> {
    match shift_count(count)? {
        _ if number.is_zero() => Ok(number),
        count @ ..=LONGEST_SHIFT => Ok(number << count),
        _ => Err(Fault::OutOfMemory),
    }
}

pub fn shift_right(number: IBig, count: &IBig) -> Result<IBig, Fault> {
    let count = shift_count(count)?.min(number.bit_len() + 1);
    Ok(number >> count)
}

/// How many bits a magnitude has, given its limbs with no leading zero.
pub fn bit_length(limbs: &[u64]) -> i64 {
    limbs.last().map_or(0, |top| limbs.len() as i64 * 64 - i64::from(top.leading_zeros()))
}

pub fn count_ones(limbs: &[u64]) -> i64 {
    limbs.iter().map(|limb| i64::from(limb.count_ones())).sum()
}

/// Rounds to the nearest, and a tie to even.
pub fn to_float(is_negative: bool, limbs: &[u64]) -> f64 {
    let magnitude = match *limbs {
        [] => 0.0,
        [only] => only as f64,
        [ref lower @ .., second, top] => {
            // The lowest bit stands for all those below it, which can only break a tie.
            let is_inexact = lower.iter().any(|&limb| limb != 0);
            let leading = u128::from(top) << 64 | u128::from(second) | u128::from(is_inexact);
            lower.iter().fold(leading as f64, |scaled, _| scaled * (1u128 << 64) as f64)
        }
    };
    if is_negative { -magnitude } else { magnitude }
}

/// Truncates.
pub fn to_integer(number: f64) -> Result<IBig, Fault> {
    if !number.is_finite() {
        return Err(Fault::NotFinite);
    }
    if number.abs() < i64::MAX as f64 {
        return Ok(IBig::from(number as i64));
    }
    let bits = number.abs().to_bits();
    let significand = bits & ((1 << FRACTION_BITS) - 1) | 1 << FRACTION_BITS;
    let exponent = (bits >> FRACTION_BITS) - EXPONENT_BIAS - u64::from(FRACTION_BITS);
    let magnitude = IBig::from(significand) << exponent as usize;
    Ok(if number < 0.0 { -magnitude } else { magnitude })
}

pub fn to_fixed(number: f64, places: usize) -> Result<String, Fault> {
    if places > MOST_PLACES {
        return Err(Fault::OutOfBounds);
    }
    // `format!` comes precompiled with code for unwinding, which the runtime cannot link.
    let mut text = String::new();
    let written = if number.is_nan() { text.write_str("nan") } else { write!(text, "{number:.places$}") };
    written.map(|()| text).map_err(|_| Fault::OutOfMemory)
}

/// Gives `nan` for text that is not a number.
pub fn parse_float(text: &str) -> f64 {
    text.parse().unwrap_or(f64::NAN)
}
