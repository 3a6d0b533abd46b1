//! Arithmetic agrees with `dashu`, and gives a small word whenever the result is small.

use dashu_int::{IBig, UBig};
use lingay_abi::Word;
use lingay_abi::block::small_int;

use super::machine::Machine;
use crate::failure::{Cause, Fallible};
use crate::integer::big::signed;
use crate::integer::{compare, to_i64};
use crate::text::bytes;

fn edge_values() -> Vec<IBig> {
    let powers = [0, 31, 61, 62, 63, 64, 124, 128].map(|exponent| IBig::ONE << exponent);
    let near = powers.iter().flat_map(|power| [power - 1, power.clone(), power + 1]);
    near.flat_map(|value| [-value.clone(), value]).collect()
}

fn random_value(random: &mut fastrand::Rng) -> IBig {
    let length = random.choice([1, 1, 2, 3, 5, 24, 25, 70]).unwrap();
    let limb = |_| {
        let any = random.u64(..);
        random.choice([0, 1, u64::MAX, any, any >> 7]).unwrap()
    };
    let magnitude = IBig::from(UBig::from_words(&(0..length).map(limb).collect::<Vec<_>>()));
    if random.bool() { -magnitude } else { magnitude }
}

#[track_caller]
fn check_result(machine: &mut Machine, result: Fallible<Word>, expected: IBig) {
    let word = result.unwrap();
    match i64::try_from(&expected) {
        Ok(value) if (-(1 << 62)..1 << 62).contains(&value) => assert_eq!(word, small_int(value)),
        _ => assert_eq!(
            (signed(word).negative, signed(word).limbs()),
            (expected < IBig::ZERO, expected.as_sign_words().1)
        ),
    }
    machine.heap.drop(word);
}

fn check(machine: &mut Machine, a: &IBig, b: &IBig) {
    let [left, right] = [a, b]
        .map(|value| machine.heap.int_from_limbs(*value < IBig::ZERO, value.as_sign_words().1).unwrap());
    let mut results = vec![
        (machine.heap.add(left, right), a + b),
        (machine.heap.subtract(left, right), a - b),
        (machine.heap.subtract(0, left), -a),
        (machine.multiply(left, right), a * b),
        (machine.multiply(left, left), a * a),
    ];
    if b.is_zero() {
        assert_eq!(machine.divide(left, right), Err(Cause::DivisionByZero.into()));
        assert_eq!(machine.remainder(left, right), Err(Cause::DivisionByZero.into()));
    } else {
        results.extend([(machine.divide(left, right), a / b), (machine.remainder(left, right), a % b)]);
    }
    assert_eq!(compare(left, right), a.cmp(b));
    assert_eq!(to_i64(left).ok(), i64::try_from(a).ok());
    results.extend(i64::try_from(a).map(|value| (machine.heap.int(value), a.clone())));
    let text = machine.write_int(None, left, b'-').unwrap();
    assert_eq!(bytes(text), a.to_string().as_bytes());
    results.push((machine.text_to_int(text), a.clone()));

    results.into_iter().for_each(|(result, expected)| check_result(machine, result, expected));
    [left, right, text].into_iter().for_each(|word| machine.heap.drop(word));
}

#[test]
fn at_the_edges_of_words() {
    let (mut machine, values) = (Machine::new(), edge_values());
    values.iter().for_each(|a| values.iter().for_each(|b| check(&mut machine, a, b)));
    machine.finish([]);
}

#[test]
fn on_random_operands() {
    let (mut machine, mut random) = (Machine::new(), fastrand::Rng::with_seed(2));
    for _ in 0..1500 {
        let (a, b) = (random_value(&mut random), random_value(&mut random));
        check(&mut machine, &a, &b);
        check(&mut machine, &(&a + 1), &a);
    }
    machine.finish([]);
}
