//! The linear and short operations on magnitudes, which work on the operands where they lie.
//! Limbs run from the lowest, and operands have no leading zero.

use core::cmp::Ordering;

pub fn compare(left: &[u64], right: &[u64]) -> Ordering {
    left.len().cmp(&right.len()).then_with(|| left.iter().rev().cmp(right.iter().rev()))
}

/// `sum` has one limb more than `long`.
pub fn add(sum: &mut [u64], long: &[u64], short: &[u64]) {
    sum[long.len()] = u64::from(combine(sum, long, short, u64::carrying_add));
}

/// `difference` has as many limbs as `larger`.
pub fn subtract(difference: &mut [u64], larger: &[u64], smaller: &[u64]) {
    combine(difference, larger, smaller, u64::borrowing_sub);
}

/// Applies an operation with a carry limb by limb, and gives the last carry.
#[inline(always)]
fn combine(
    result: &mut [u64],
    long: &[u64],
    short: &[u64],
    step: impl Fn(u64, u64, bool) -> (u64, bool),
) -> bool {
    let mut carry = false;
    for ((result, &left), &right) in result.iter_mut().zip(long).zip(short) {
        (*result, carry) = step(left, right, carry);
    }
    for (result, &left) in result[short.len()..].iter_mut().zip(&long[short.len()..]) {
        (*result, carry) = step(left, 0, carry);
    }
    carry
}

/// `product` has as many limbs as both factors together.
pub fn multiply(product: &mut [u64], long: &[u64], short: &[u64]) {
    let Some((&lowest, higher)) = short.split_first() else { return product.fill(0) };
    let mut carry = 0;
    for (result, &limb) in product.iter_mut().zip(long) {
        (*result, carry) = limb.carrying_mul(lowest, carry);
    }
    product[long.len()] = carry;
    for (shift, &factor) in (1..).zip(higher) {
        let mut carry = 0;
        for (result, &limb) in product[shift..].iter_mut().zip(long) {
            (*result, carry) = limb.carrying_mul_add(factor, *result, carry);
        }
        product[shift + long.len()] = carry;
    }
}

/// Passes each limb of the quotient, with its index, to `emit`, and gives the remainder.
#[inline]
pub fn divide(dividend: &[u64], divisor: u64, mut emit: impl FnMut(usize, u64)) -> u64 {
    let mut remainder = 0;
    for (index, &limb) in dividend.iter().enumerate().rev() {
        let quotient = ((u128::from(remainder) << 64 | u128::from(limb)) / u128::from(divisor)) as u64;
        remainder = limb.wrapping_sub(quotient.wrapping_mul(divisor));
        emit(index, quotient);
    }
    remainder
}
