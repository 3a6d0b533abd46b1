//! The C functions behind the standard library. They unpack their operands for `lingay-library`, or for the C
//! library's mathematics.

pub mod files;

use dashu_int::{IBig, Sign, UBig};
use lingay_abi::block::{Text, small_int};
use lingay_abi::{Word, hash};
use lingay_library::{Fault, numbers, system, text};

use crate::exports::exports;
use crate::failure::{Cause, Fallible};
use crate::instance::Instance;
use crate::integer::big::signed;
use crate::integer::{natural, small, to_i64};
use crate::support::handle::Handle;
use crate::text::bytes;

unsafe extern "C" {
    safe fn floor(number: f64) -> f64;
    safe fn round(number: f64) -> f64;
    safe fn sqrt(number: f64) -> f64;
    safe fn exp(exponent: f64) -> f64;
    safe fn log(number: f64) -> f64;
    safe fn log2(number: f64) -> f64;
    safe fn log10(number: f64) -> f64;
    safe fn sin(angle: f64) -> f64;
    safe fn cos(angle: f64) -> f64;
    safe fn tan(angle: f64) -> f64;
    safe fn asin(sine: f64) -> f64;
    safe fn acos(cosine: f64) -> f64;
    safe fn pow(base: f64, exponent: f64) -> f64;
    safe fn atan2(y: f64, x: f64) -> f64;
}

exports! { |instance|
    lgy_text_compare[site](left: Word, right: Word) -> Word = Ok(small_int(bytes(left).cmp(bytes(right)) as i64));
    lgy_hash_int[site](state: Word, value: Word) -> Word = hashed(state, |state| hash_integer(state, value));
    lgy_hash_float[site](state: Word, value: f64) -> Word = hashed(state, |state| hash::float(state, value));
    lgy_hash_text[site](state: Word, value: Word) -> Word = hashed(state, |state| hash::text(state, bytes(value)));

    lgy_bit_and[site](left: Word, right: Word) -> Word = instance.bitwise(left, right, |a, b| a & b, |a, b| a & b);
    lgy_bit_or[site](left: Word, right: Word) -> Word = instance.bitwise(left, right, |a, b| a | b, |a, b| a | b);
    lgy_bit_xor[site](left: Word, right: Word) -> Word = instance.bitwise(left, right, |a, b| a ^ b, |a, b| a ^ b);
    lgy_shift_left[site](number: Word, count: Word) -> Word = instance.shift_left(number, count);
    lgy_shift_right[site](number: Word, count: Word) -> Word = instance.shift_right(number, count);
    lgy_bit_length[site](number: Word) -> Word = Ok(small_int(numbers::bit_length(signed(number).limbs())));
    lgy_count_ones[site](number: Word) -> Word = Ok(small_int(numbers::count_ones(signed(number).limbs())));

    lgy_int_to_float[site](number: Word) -> f64 = Ok(numbers::to_float(signed(number).negative, signed(number).limbs()));
    lgy_float_to_int[site](number: f64) -> Word = instance.int_from(|| numbers::to_integer(number));
    lgy_abs[site](number: f64) -> f64 = Ok(number.abs());
    lgy_floor[site](number: f64) -> f64 = Ok(floor(number));
    lgy_round[site](number: f64) -> f64 = Ok(round(number));
    lgy_sqrt[site](number: f64) -> f64 = Ok(sqrt(number));
    lgy_exp[site](exponent: f64) -> f64 = Ok(exp(exponent));
    lgy_log[site](number: f64) -> f64 = Ok(log(number));
    lgy_log2[site](number: f64) -> f64 = Ok(log2(number));
    lgy_log10[site](number: f64) -> f64 = Ok(log10(number));
    lgy_sin[site](angle: f64) -> f64 = Ok(sin(angle));
    lgy_cos[site](angle: f64) -> f64 = Ok(cos(angle));
    lgy_tan[site](angle: f64) -> f64 = Ok(tan(angle));
    lgy_asin[site](sine: f64) -> f64 = Ok(asin(sine));
    lgy_acos[site](cosine: f64) -> f64 = Ok(acos(cosine));
    lgy_power[site](base: f64, exponent: f64) -> f64 = Ok(pow(base, exponent));
    lgy_atan2[site](y: f64, x: f64) -> f64 = Ok(atan2(y, x));
    lgy_float_to_fixed[site](number: f64, places: Word) -> Word =
        instance.text_from(|| numbers::to_fixed(number, index(places)));
    lgy_parse_float[site](text: Word) -> f64 = Ok(numbers::parse_float(string(text)));

    lgy_char_properties[site](code: Word) -> Word = Ok(small_int(text::properties(index(code))));
    lgy_append_char[site](text: Word, code: Word) -> Word = lift(text::character(index(code)))
        .and_then(|character| instance.heap.append(text, character.encode_utf8(&mut [0; 4]).as_bytes()));
    lgy_text_length[site](text: Word) -> Word = Ok(small_int(bytes(text).len() as i64));
    lgy_text_byte[site](text: Word, position: Word) -> Word =
        lift(text::byte(string(text), index(position))).map(|byte| small_int(byte.into()));
    lgy_slice[site](text: Word, low: Word, high: Word) -> Word =
        lift(text::slice(string(text), index(low), index(high))).and_then(|part| instance.heap.new_text(part.as_bytes()));
    lgy_search[site](text: Word, wanted: Word, start: Word) -> Word =
        lift(text::search(string(text), string(wanted), index(start))).map(small_int);
    lgy_search_back[site](text: Word, wanted: Word) -> Word = Ok(small_int(text::search_back(string(text), string(wanted))));
    lgy_to_lower[site](text: Word) -> Word = instance.change_case(text, u8::to_ascii_lowercase, str::to_lowercase);
    lgy_to_upper[site](text: Word) -> Word = instance.change_case(text, u8::to_ascii_uppercase, str::to_uppercase);

    lgy_open_file[site](path: Word, mode: Word) -> Word =
        instance.with_files(|files, _| Ok(small_int(files.open(string(path), index(mode)))));
    lgy_close_file[site](handle: Word) -> Word = instance.with_files(|files, _| Ok(status(files.close(index(handle))?)));
    lgy_flush_file[site](handle: Word) -> Word = instance.with_files(|files, _| Ok(status(files.flush(index(handle))?)));
    lgy_has_more[site](handle: Word) -> Word = instance.reading(|files, input| Ok(files.has_more(index(handle), input)?.into()));
    lgy_next_line[site](handle: Word) -> Word = instance.read_text(|files, input| files.next_line(index(handle), input));
    lgy_next_chunk[site](handle: Word) -> Word = instance.read_text(|files, input| files.next_chunk(index(handle), input));
    lgy_put[site](handle: Word, text: Word) = instance.with_files(|files, _| lift(files.put(index(handle), string(text))));
    lgy_exists[site](path: Word) -> Word = Ok(instance.with_allocator(|_| system::exists(string(path))).into());
    lgy_remove[site](path: Word) -> Word = Ok(status(instance.with_allocator(|_| system::remove(string(path)))));
    lgy_rename[site](path: Word, new_path: Word) -> Word =
        Ok(status(instance.with_allocator(|_| system::rename(string(path), string(new_path)))));
    lgy_describe[site](number: Word) -> Word = instance.text_from(|| Ok(system::describe(index(number) as system::Status)));
    lgy_flush_output[site]() = instance.output.flush();
    lgy_variable[site](name: Word) -> Word = instance.text_from(|| Ok(system::marked_variable(string(name))));
    lgy_time[site]() -> f64 = Ok(system::time());
    lgy_monotonic_time[site]() -> f64 = Ok(system::monotonic_time());
    lgy_exit[site](code: Word) = instance.exit(code);
}

/// The text of a string, for as long as the caller keeps it alive and unchanged.
fn string<'a>(text: Word) -> &'a str {
    // SAFETY: every operation that makes a string makes valid UTF-8.
    unsafe { str::from_utf8_unchecked(bytes(text)) }
}

/// An integer that is negative or huge is out of every range.
fn index(integer: Word) -> usize {
    natural(integer).unwrap_or(usize::MAX)
}

fn status(number: system::Status) -> Word {
    small_int(number.into())
}

fn lift<T>(outcome: Result<T, Fault>) -> Fallible<T> {
    Ok(outcome?)
}

fn hashed(state: Word, absorb: impl FnOnce(u64) -> u64) -> Fallible<Word> {
    Ok(small_int(absorb(state as u64 >> 1) as i64))
}

fn hash_integer(state: u64, value: Word) -> u64 {
    match to_i64(value) {
        Ok(word) => hash::word(state, word as u64),
        Err(_) => hash::big_integer(state, signed(value).negative, signed(value).limbs()),
    }
}

/// Needs the allocator.
fn big(integer: Word) -> IBig {
    let value = signed(integer);
    IBig::from_parts(Sign::from(value.negative), UBig::from_words(value.limbs()))
}

impl Instance {
    fn int_from(&mut self, compute: impl FnOnce() -> Result<IBig, Fault>) -> Fallible<Word> {
        self.with_allocator(|mut instance| {
            let result = compute()?;
            let (sign, limbs) = result.as_sign_words();
            instance.heap.int_from_limbs(sign == Sign::Negative, limbs)
        })
    }

    fn text_from<T: AsRef<str>>(&mut self, compute: impl FnOnce() -> Result<T, Fault>) -> Fallible<Word> {
        self.with_allocator(|mut instance| instance.heap.new_text(compute()?.as_ref().as_bytes()))
    }

    /// Integers of up to 127 bits, such as a 64-bit hash and its products, need no allocator.
    #[inline]
    fn bitwise(
        &mut self,
        left: Word,
        right: Word,
        on_double: impl FnOnce(i128, i128) -> i128,
        on_big: impl FnOnce(IBig, IBig) -> IBig,
    ) -> Fallible<Word> {
        match double(left).zip(double(right)) {
            Some((left, right)) => self.int_from_double(on_double(left, right)),
            None => self.int_from(|| Ok(on_big(big(left), big(right)))),
        }
    }

    fn shift_left(&mut self, number: Word, count: Word) -> Fallible<Word> {
        match (double(number), index(count)) {
            (Some(value), count @ ..128) if value << count >> count == value => {
                self.int_from_double(value << count)
            }
            _ => self.int_from(|| numbers::shift_left(big(number), &big(count))),
        }
    }

    fn shift_right(&mut self, number: Word, count: Word) -> Fallible<Word> {
        match (double(number), index(count)) {
            (Some(value), count @ ..128) => self.int_from_double(value >> count),
            _ => self.int_from(|| numbers::shift_right(big(number), &big(count))),
        }
    }

    #[inline]
    fn int_from_double(&mut self, value: i128) -> Fallible<Word> {
        if let Ok(word) = i64::try_from(value) {
            return self.heap.int(word);
        }
        let magnitude = value.unsigned_abs();
        self.heap.int_from_limbs(value < 0, &[magnitude as u64, (magnitude >> 64) as u64])
    }

    /// Consumes the string. ASCII is changed in place, if the string is unique.
    #[inline]
    fn change_case<T: AsRef<str>>(
        &mut self,
        text: Word,
        on_ascii: impl Fn(&u8) -> u8,
        on_unicode: impl FnOnce(&str) -> T,
    ) -> Fallible<Word> {
        let (seen, changes) = bytes(text)
            .iter()
            .fold((0, 0), |(seen, changes), byte| (seen | byte, changes | (on_ascii(byte) ^ byte)));
        if !u8::is_ascii(&seen) {
            let changed = self.text_from(|| Ok(on_unicode(string(text))))?;
            self.heap.drop(text);
            return Ok(changed);
        }
        if changes == 0 {
            return Ok(text);
        }
        let unique: Handle<Text> = self.heap.with_room(text, 0)?;
        unique.tail().cast::<u8>().items(unique.length).iter_mut().for_each(|byte| *byte = on_ascii(byte));
        Ok(unique.word())
    }

    fn exit(&mut self, code: Word) -> Fallible {
        let status = u8::try_from(index(code)).map_err(|_| Cause::OutOfBounds)?;
        self.output.flush()?;
        Err(Cause::Exit(status).into())
    }
}

/// The value of an integer that fits two words.
#[inline]
fn double(integer: Word) -> Option<i128> {
    if let Some(value) = small(integer) {
        return Some(value.into());
    }
    let value = signed(integer);
    let magnitude = match *value.limbs() {
        [low] => i128::from(low),
        [low, high] => i128::from(i64::try_from(high).ok()?) << 64 | i128::from(low),
        _ => return None,
    };
    Some(if value.negative { -magnitude } else { magnitude })
}
