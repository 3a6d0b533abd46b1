//! The services that are short enough to write inline. Where one meets a case that is rare, fast code leaves
//! for the generic version, which calls the runtime.

use std::mem::offset_of;

use inkwell::{FloatPredicate, IntPredicate};
use lingay_abi::block::{Text, small_int};
use lingay_abi::hash;
use lingay_abi::program::Fault;
use lingay_abi::service::Service;
use lingay_middle::ir::Var;

use super::Translator;
use crate::alias::Alias;
use crate::llvm::Value;

/// The least magnitude that is too great for a small integer of either sign.
const SMALL_LIMIT: f64 = (1u64 << 62) as f64;

impl<'a> Translator<'_, 'a> {
    /// Gives `None` if the service must be called.
    pub(super) fn inline_service(&mut self, service: Service, args: &[Var]) -> Option<Value<'a>> {
        let (code, values) = (&self.code, self.values(args));
        Some(match service {
            Service::Abs => code.apply("llvm.fabs", &values),
            Service::Floor => code.apply("llvm.floor", &values),
            Service::Sqrt => code.apply("llvm.sqrt", &values),
            Service::TextLength => self.tag(self.text_length(values[0])),
            _ if self.fast.is_none() => return None,

            Service::ProductRemainder => self.product_remainder(args, &values),
            Service::BitAnd => code.and(values[0], values[1]),
            Service::BitOr => code.or(values[0], values[1]),
            Service::BitXor => code.xor(values[0], values[1]),
            Service::ShiftLeft => self.shift_left(values[0], values[1]),
            Service::ShiftRight => self.shift_right(values[0], values[1]),
            Service::BitLength => self.bit_length(values[0]),
            Service::CountOnes => self.tag(code.apply("llvm.ctpop", &[self.magnitude(values[0])])),
            Service::IntToFloat => code.int_to_float(self.untag(values[0])),
            Service::FloatToInt => self.float_to_int(values[0]),
            Service::TextByte => self.text_byte(values[0], values[1]),
            Service::HashInt => self.hash_int(values[0], values[1]),
            _ => return None,
        })
    }

    fn tag(&self, number: Value<'a>) -> Value<'a> {
        self.code.shift_left(number, self.code.const_word(1))
    }

    fn shift_left(&mut self, number: Value<'a>, count: Value<'a>) -> Value<'a> {
        let longest = self.code.const_word(small_int(63) as i64);
        self.exit_if(self.code.compare(IntPredicate::UGT, count, longest));
        let count = self.untag(count);
        let shifted = self.code.shift_left(number, count);
        self.exit_if(self.code.compare(IntPredicate::NE, self.code.shift_right(shifted, count), number));
        shifted
    }

    fn shift_right(&mut self, number: Value<'a>, count: Value<'a>) -> Value<'a> {
        self.exit_if(self.code.compare(IntPredicate::SLT, count, self.code.const_word(0)));
        let code = &self.code;
        let count = code.apply("llvm.umin", &[self.untag(count), code.const_word(63)]);
        code.and(code.shift_right(number, count), code.const_word(!1))
    }

    /// The absolute value of a small integer, as a plain number.
    fn magnitude(&self, small: Value<'a>) -> Value<'a> {
        let number = self.untag(small);
        self.code.apply("llvm.smax", &[number, self.code.multiply(number, self.code.const_word(-1))])
    }

    fn bit_length(&self, small: Value<'a>) -> Value<'a> {
        let code = &self.code;
        let zero_is_poison = code.is_nonzero(code.const_word(0));
        let leading_zeros = code.apply("llvm.ctlz", &[self.magnitude(small), zero_is_poison]);
        self.tag(code.add_constant(code.multiply(leading_zeros, code.const_word(-1)), 64))
    }

    fn float_to_int(&mut self, number: Value<'a>) -> Value<'a> {
        let (size, limit) =
            (self.code.apply("llvm.fabs", &[number]), self.code.const_float(SMALL_LIMIT.to_bits()));
        self.exit_if(self.code.float_compare(FloatPredicate::UGE, size, limit));
        self.tag(self.code.float_to_int(number))
    }

    fn text_length(&self, text: Value<'a>) -> Value<'a> {
        let code = &self.code;
        let length = code.load(code.word, code.address(text, offset_of!(Text, length)), Alias::Text);
        // From this LLVM sees that a step from a valid index cannot overflow.
        code.bound(length, 0..1 << 56);
        length
    }

    fn text_byte(&self, text: Value<'a>, index: Value<'a>) -> Value<'a> {
        let code = &self.code;
        let is_outside = code.compare(IntPredicate::UGE, index, self.tag(self.text_length(text)));
        code.fault_if(is_outside, Fault::OutOfBounds, self.span);
        let address = code.index(code.address(text, size_of::<Text>()), self.untag(index));
        self.tag(code.cast(code.load(code.byte, address, Alias::Text), code.word))
    }

    /// [`hash::word`].
    fn hash_int(&self, state: Value<'a>, number: Value<'a>) -> Value<'a> {
        let code = &self.code;
        let start = code.xor(self.untag(code.xor(state, number)), code.const_word(hash::OFFSET as i64));
        let mixed = hash::MULTIPLIERS.into_iter().fold(start, |word, multiplier| {
            let [low, high] = code.multiply_wide(word, code.const_word(multiplier as i64));
            code.xor(low, high)
        });
        self.tag(code.shift_right_unsigned(mixed, code.const_word(2)))
    }
}
