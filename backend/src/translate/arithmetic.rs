//! Arithmetic. A small integer `n` is the word `2n`, so a machine overflow is exactly the end of their range.

use inkwell::{FloatPredicate, IntPredicate};
use lingay_abi::function::Function as Runtime;
use lingay_abi::program::Fault;
use lingay_middle::ir::{Arithmetic, Ty, Var};

use super::Translator;
use crate::llvm::{Checked, Likely, Value};

impl<'a> Translator<'_, 'a> {
    pub(super) fn arithmetic(&mut self, operation: Arithmetic, args: &[Var]) -> Value<'a> {
        let values = self.values(args);
        // A small integer never equals a big one.
        let compares_words = operation == Arithmetic::Equal && !args.iter().all(|&arg| self.may_be_big(arg));
        if self.ty(args[0]) == Ty::Float {
            self.float_arithmetic(operation, &values)
        } else if self.fast.is_some() || compares_words {
            self.small_arithmetic(operation, args, &values)
        } else if self.lingers() {
            self.mixed_arithmetic(operation, args, &values)
        } else {
            self.generic_arithmetic(operation, &values)
        }
    }

    /// Tries small arithmetic, with the runtime's in the place of the exit.
    fn mixed_arithmetic(&mut self, operation: Arithmetic, args: &[Var], values: &[Value<'a>]) -> Value<'a> {
        let (slow, join) = (self.code.new_block(), self.code.new_block());
        let result = self.code.local(self.code.word);
        self.path.exit = Some(slow);
        self.exit_if(self.any_is_big(args, values));
        let small = self.small_arithmetic(operation, args, values);
        self.path.exit = None;

        let code = &self.code;
        code.store_local(result, small);
        code.jump(join);
        code.enter(slow);
        code.store_local(result, self.generic_arithmetic(operation, values));
        code.jump(join);
        code.enter(join);
        code.load_local(code.word, result)
    }

    fn float_arithmetic(&self, operation: Arithmetic, values: &[Value<'a>]) -> Value<'a> {
        let code = &self.code;
        let compare = |predicate| code.cast(code.float_compare(predicate, values[0], values[1]), code.word);
        match operation {
            Arithmetic::Add => code.float_add(values[0], values[1]),
            Arithmetic::Subtract => code.float_subtract(values[0], values[1]),
            Arithmetic::Multiply => code.float_multiply(values[0], values[1]),
            Arithmetic::Divide => code.float_divide(values[0], values[1]),
            Arithmetic::Remainder => code.float_remainder(values[0], values[1]),
            Arithmetic::Negate => code.float_negate(values[0]),
            Arithmetic::Equal => compare(FloatPredicate::OEQ),
            Arithmetic::Less => compare(FloatPredicate::OLT),
            Arithmetic::LessEqual => compare(FloatPredicate::OLE),
        }
    }

    fn small_arithmetic(&mut self, operation: Arithmetic, args: &[Var], values: &[Value<'a>]) -> Value<'a> {
        let code = &self.code;
        let compare = |predicate| code.cast(code.compare(predicate, values[0], values[1]), code.word);
        match operation {
            Arithmetic::Add => self.checked(Checked::Add, values[0], values[1]),
            Arithmetic::Subtract => self.checked(Checked::Subtract, values[0], values[1]),
            Arithmetic::Negate => self.checked(Checked::Subtract, code.const_word(0), values[0]),
            Arithmetic::Multiply => {
                let [left, right] = self.factors(args, values);
                self.checked(Checked::Multiply, left, right)
            }
            Arithmetic::Divide => self.divide(args[1], values[0], values[1]),
            Arithmetic::Remainder => self.remainder(args[1], values[0], self.nonzero(args[1], values[1])),
            Arithmetic::Equal => compare(IntPredicate::EQ),
            Arithmetic::Less => compare(IntPredicate::SLT),
            Arithmetic::LessEqual => compare(IntPredicate::SLE),
        }
    }

    /// Two words whose product is the word of the product.
    fn factors(&self, args: &[Var], values: &[Value<'a>]) -> [Value<'a>; 2] {
        let untagged = usize::from(self.int_constant(args[0]).is_none());
        [values[1 - untagged], self.untag(values[untagged])]
    }

    /// `(a * b + c) % m` in fast code, which it never leaves.
    pub(super) fn product_remainder(&self, args: &[Var], values: &[Value<'a>]) -> Value<'a> {
        let (code, divisor) = (&self.code, self.nonzero(args[3], values[3]));
        if self.int_constant(args[3]).is_some_and(|m| m > 0 && m.count_ones() == 1) {
            // With no sign to find, the low bits of the product are enough, and they survive an overflow.
            let signs = code.or(code.or(values[0], values[1]), values[2]);
            let [left, right] = self.factors(args, values);
            let low_bits =
                || code.remainder_unsigned(code.add(code.multiply(left, right), values[2]), divisor);
            let is_natural = code.compare(IntPredicate::SGE, signs, code.const_word(0));
            return code
                .choose(is_natural, Likely::True, low_bits, || self.exact_product_remainder(args, values));
        }
        self.exact_product_remainder(args, values)
    }

    fn exact_product_remainder(&self, args: &[Var], values: &[Value<'a>]) -> Value<'a> {
        let (code, divisor) = (&self.code, values[3]);
        let (wide, join, dividend) = (code.new_block(), code.new_block(), code.local(code.word));
        let [left, right] = self.factors(args, values);
        let (product, overflowed) = code.checked(Checked::Multiply, left, right);
        code.leave_if(overflowed, wide, Likely::False);
        let (sum, overflowed) = code.checked(Checked::Add, product, values[2]);
        code.store_local(dividend, sum);
        code.branch(overflowed, wide, join, Likely::False);

        code.enter(wide);
        code.store_local(dividend, code.runtime_rarely(Runtime::SmallProductRemainder, values)[0]);
        code.jump(join);
        // Dividing a remainder again changes nothing, and shows LLVM the range of the result on both paths.
        code.enter(join);
        self.remainder(args[3], code.load_local(code.word, dividend), divisor)
    }

    /// A tagged divisor is even, so the machine never divides the least word by -1.
    fn remainder(&self, divisor: Var, left: Value<'a>, right: Value<'a>) -> Value<'a> {
        let code = &self.code;
        self.by_sign(divisor, left, || code.remainder_unsigned(left, right), || code.remainder(left, right))
    }

    /// Dividing by a constant is shorter when there is no sign to correct for, and there seldom is.
    fn by_sign(
        &self,
        divisor: Var,
        dividend: Value<'a>,
        unsigned: impl FnOnce() -> Value<'a>,
        signed: impl FnOnce() -> Value<'a>,
    ) -> Value<'a> {
        let code = &self.code;
        if self.fast.is_none() || self.int_constant(divisor).is_none_or(|divisor| divisor <= 0) {
            return signed();
        }
        let is_natural = code.compare(IntPredicate::SGE, dividend, code.const_word(0));
        code.choose(is_natural, Likely::True, unsigned, signed)
    }

    fn divide(&mut self, divisor: Var, left: Value<'a>, right: Value<'a>) -> Value<'a> {
        let (code, right) = (&self.code, self.nonzero(divisor, right));
        let quotient =
            self.by_sign(divisor, left, || code.divide_unsigned(left, right), || code.divide(left, right));
        if self.int_constant(divisor).is_some_and(|divisor| divisor != -1) {
            self.code.shift_left(quotient, self.code.const_word(1))
        } else {
            self.checked(Checked::Add, quotient, quotient)
        }
    }

    fn nonzero(&self, divisor: Var, value: Value<'a>) -> Value<'a> {
        if self.int_constant(divisor).is_none_or(|divisor| divisor == 0) {
            self.fault_if(self.code.is_zero(value), Fault::DivisionByZero);
        }
        value
    }

    fn checked(&mut self, operation: Checked, left: Value<'a>, right: Value<'a>) -> Value<'a> {
        let (result, overflowed) = self.code.checked(operation, left, right);
        self.exit_if(overflowed);
        result
    }

    pub(super) fn untag(&self, small: Value<'a>) -> Value<'a> {
        self.code.shift_right(small, self.code.const_word(1))
    }

    fn generic_arithmetic(&self, operation: Arithmetic, values: &[Value<'a>]) -> Value<'a> {
        let function = match operation {
            Arithmetic::Add => Runtime::IntAdd,
            Arithmetic::Subtract => Runtime::IntSubtract,
            Arithmetic::Multiply => Runtime::IntMultiply,
            Arithmetic::Divide => Runtime::IntDivide,
            Arithmetic::Remainder => Runtime::IntRemainder,
            Arithmetic::Negate => Runtime::IntNegate,
            Arithmetic::Equal => Runtime::IntEqual,
            Arithmetic::Less => Runtime::IntLess,
            Arithmetic::LessEqual => Runtime::IntLessEqual,
        };
        let can_fail = matches!(operation, Arithmetic::Divide | Arithmetic::Remainder);
        let site = can_fail.then(|| self.code.unit.site(self.span));
        self.code.runtime(function, &[site.as_slice(), values].concat())[0]
    }
}
