//! Strings, and how values print.

use lingay_abi::Word;
use lingay_abi::block::small_int;

use super::machine::Machine;
use crate::failure::{Cause, Fallible};
use crate::heap::dup;
use crate::text::bytes;

/// Checks what an operation makes of a string, which it consumes.
#[track_caller]
fn check(start: &[u8], operation: impl FnOnce(&mut Machine, Word) -> Fallible<Word>, expected: &str) {
    let mut machine = Machine::new();
    let start = machine.heap.lossy_text(start).unwrap();
    let result = operation(&mut machine, start).unwrap();
    assert_eq!(str::from_utf8(bytes(result)), Ok(expected));
    // SAFETY: the block has room for one byte after the text.
    assert_eq!(unsafe { *bytes(result).as_ptr_range().end }, 0);
    machine.finish([result]);
}

#[test]
fn floats_print_in_their_shortest_form() {
    for (value, expected) in [
        (0.0, "0.0"),
        (-0.0, "~0.0"),
        (-2000.0, "~2000.0"),
        (0.1 + 0.2, "0.30000000000000004"),
        (1e-4, "0.0001"),
        (-1.234_567_890_123_456_7e-4, "~0.00012345678901234567"),
        (9.9e-5, "9.9e~5"),
        (1e-7, "1.0e~7"),
        (1.5e20, "150000000000000000000.0"),
        (1e21, "1.0e21"),
        (f64::MIN, "~1.7976931348623157e308"),
        (5e-324, "5.0e~324"),
        (f64::NEG_INFINITY, "~inf"),
        (-f64::NAN, "nan"),
    ] {
        check(b"", |machine, text| machine.heap.append_float(text, value), expected);
    }
}

#[test]
fn quoting_escapes_only_quotes_backslashes_and_control_characters() {
    for (text, expected) in [
        ("", r#""""#),
        ("a\n\t\"\\b'", r#""a\n\t\"\\b'""#),
        ("\0\r\x1b\x7f\u{85}", r#""\u{0}\u{d}\u{1b}\u{7f}\u{85}""#),
        ("\u{a0}é\u{2028}😀", "\"\u{a0}é\u{2028}😀\""),
    ] {
        let quote_itself = |machine: &mut Machine, text| machine.heap.append_quoted(text, text);
        check(text.as_bytes(), quote_itself, &format!("{text}{expected}"));
    }
}

#[test]
fn a_negative_integer_takes_the_given_sign() {
    check(b"n=", |machine, text| machine.write_int(Some(text), small_int(-50), b'~'), "n=~50");
}

#[test]
fn bytes_that_are_not_utf8_are_replaced() {
    check(b"a\xffb\xe2\x82", |_, text| Ok(text), "a\u{fffd}b\u{fffd}");
}

#[test]
fn a_string_can_be_joined_to_itself() {
    let double =
        |machine: &mut Machine, text| (0..12).try_fold(text, |text, _| machine.heap.concat(text, text));
    check(b"ab", double, &"ab".repeat(1 << 12));
}

#[test]
fn a_unique_string_grows_in_place_and_a_shared_one_stays() {
    let mut machine = Machine::new();
    let piece = machine.heap.new_text(b"xyz").unwrap();
    let (mut text, mut moves) = (dup(piece), 0);
    for _ in 0..10_000 {
        let longer = machine.heap.concat(text, piece).unwrap();
        moves += usize::from(core::mem::replace(&mut text, longer) != longer);
    }
    assert!(moves < 30, "moved {moves} times");
    assert_eq!((bytes(text), bytes(piece)), ("xyz".repeat(10_001).as_bytes(), &b"xyz"[..]));
    machine.finish([text, piece]);
}

#[test]
fn only_digits_after_an_optional_minus_are_an_integer() {
    let mut machine = Machine::new();
    let refused =
        ["", "-", "+1", "~1", " 1", "1 ", "--1", "1_000000000000000000000", "٣"].map(|text| (text, None));
    let accepted = [("-0", Some(0)), ("007", Some(7)), ("-0000000000000000000000012", Some(-12))];
    for (source, expected) in refused.into_iter().chain(accepted) {
        let text = machine.heap.new_text(source.as_bytes()).unwrap();
        assert_eq!(
            machine.text_to_int(text),
            expected.map(small_int).ok_or(Cause::NotAnInteger.into()),
            "{source}"
        );
        machine.heap.drop(text);
    }
    machine.finish([]);
}
