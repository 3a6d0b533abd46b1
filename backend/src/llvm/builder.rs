//! Appends instructions to one LLVM function.

use std::ops::{Deref, Range};
use std::rc::Rc;

use inkwell::attributes::AttributeLoc;
use inkwell::builder::BuilderError;
use inkwell::debug_info::DILocation;
use inkwell::llvm_sys::LLVMTailCallKind;
use inkwell::values::{
    BasicMetadataValueEnum, BasicValue, CallSiteValue, InstructionOpcode, InstructionValue, IntValue,
};
use inkwell::{FloatPredicate, IntPredicate};

use super::{Block, CallingConvention, Function, FunctionType, Module, Type, Value};
use crate::alias::Alias;

/// How many times likelier the expected side of a branch is said to be.
const ODDS: u32 = 2000;

/// Which way a branch usually goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likely {
    True,
    False,
    Unknown,
}

/// Signed arithmetic that reports overflow.
#[derive(Clone, Copy, Debug)]
pub enum Checked {
    Add,
    Subtract,
    Multiply,
}

#[derive(Clone, Copy)]
pub struct Callee<'a> {
    pub address: Value<'a>,
    pub ty: FunctionType<'a>,
    pub convention: u32,
}

impl<'a> Callee<'a> {
    pub fn indirect(address: Value<'a>, ty: FunctionType<'a>, convention: CallingConvention) -> Callee<'a> {
        Callee { address, ty, convention: convention as u32 }
    }
}

impl<'a> From<Function<'a>> for Callee<'a> {
    fn from(function: Function<'a>) -> Callee<'a> {
        let address = function.as_global_value().as_pointer_value().into();
        Callee { address, ty: function.get_type(), convention: function.get_call_conventions() }
    }
}

pub struct Builder<'a> {
    module: Rc<Module<'a>>,
    raw: inkwell::builder::Builder<'a>,
    pub function: Function<'a>,
    /// Whether LLVM may inline the calls that are made from now on.
    pub inlines_calls: bool,
}

impl<'a> Deref for Builder<'a> {
    type Target = Module<'a>;

    fn deref(&self) -> &Module<'a> {
        &self.module
    }
}

fn built<T>(result: Result<T, BuilderError>) -> T {
    result.expect("the instruction is well formed")
}

macro_rules! binary_operations {
    ($($name:ident = $opcode:ident,)*) => {
        $(pub fn $name(&self, left: Value<'a>, right: Value<'a>) -> Value<'a> {
            built(self.raw.build_binop(InstructionOpcode::$opcode, left, right, ""))
        })*
    };
}

/// Values.
impl<'a> Builder<'a> {
    /// Starts the function's entry block.
    pub fn new(module: &Rc<Module<'a>>, function: Function<'a>) -> Builder<'a> {
        let raw = module.context.create_builder();
        let builder = Builder { module: Rc::clone(module), raw, function, inlines_calls: true };
        builder.enter(builder.new_block());
        builder
    }

    pub fn params(&self) -> Vec<Value<'a>> {
        self.function.get_params()
    }

    pub(super) fn locate(&self, location: DILocation<'a>) {
        self.raw.set_current_debug_location(location);
    }

    binary_operations! {
        add = Add, multiply = Mul, divide = SDiv, remainder = SRem,
        divide_unsigned = UDiv, remainder_unsigned = URem,
        and = And, or = Or, xor = Xor, shift_left = Shl, shift_right = AShr, shift_right_unsigned = LShr,
        float_add = FAdd, float_subtract = FSub, float_multiply = FMul, float_divide = FDiv,
        float_remainder = FRem,
    }

    /// Adds a constant to an integer of any width.
    pub fn add_constant(&self, value: Value<'a>, constant: i64) -> Value<'a> {
        self.add(value, self.const_int(value.get_type(), constant))
    }

    pub fn float_negate(&self, value: Value<'a>) -> Value<'a> {
        built(self.raw.build_float_neg(value.into_float_value(), "")).into()
    }

    /// The low and the high word of an unsigned product.
    pub fn multiply_wide(&self, left: Value<'a>, right: Value<'a>) -> [Value<'a>; 2] {
        let wide = self.context.i128_type().into();
        let product = self.multiply(self.cast(left, wide), self.cast(right, wide));
        [product, self.shift_right_unsigned(product, self.const_int(wide, 64))]
            .map(|half| self.cast(half, self.word))
    }

    pub fn int_to_float(&self, word: Value<'a>) -> Value<'a> {
        built(self.raw.build_cast(InstructionOpcode::SIToFP, word, self.float, ""))
    }

    /// Truncates a float whose whole part fits a word.
    pub fn float_to_int(&self, float: Value<'a>) -> Value<'a> {
        built(self.raw.build_cast(InstructionOpcode::FPToSI, float, self.word, ""))
    }

    /// Calls an intrinsic whose one result has the type of its first operand.
    pub fn apply(&self, intrinsic: &str, operands: &[Value<'a>]) -> Value<'a> {
        self.call(self.intrinsic(intrinsic, &[operands[0].get_type()]), operands)[0]
    }

    /// Gives the result, and whether it overflowed.
    pub fn checked(&self, operation: Checked, left: Value<'a>, right: Value<'a>) -> (Value<'a>, Value<'a>) {
        let name = match operation {
            Checked::Add => "llvm.sadd.with.overflow",
            Checked::Subtract => "llvm.ssub.with.overflow",
            Checked::Multiply => "llvm.smul.with.overflow",
        };
        let pair = self.call(self.intrinsic(name, &[self.word]), &[left, right]);
        (pair[0], pair[1])
    }

    /// Compares integers, or pointers.
    pub fn compare(&self, predicate: IntPredicate, left: Value<'a>, right: Value<'a>) -> Value<'a> {
        built(match (left, right) {
            (Value::PointerValue(left), Value::PointerValue(right)) => {
                self.raw.build_int_compare(predicate, left, right, "")
            }
            _ => self.raw.build_int_compare(predicate, left.into_int_value(), right.into_int_value(), ""),
        })
        .into()
    }

    pub fn equals(&self, value: Value<'a>, constant: i64) -> Value<'a> {
        self.compare(IntPredicate::EQ, value, self.const_int(value.get_type(), constant))
    }

    pub fn is_zero(&self, value: Value<'a>) -> Value<'a> {
        self.compare(IntPredicate::EQ, value, value.get_type().const_zero())
    }

    pub fn is_nonzero(&self, value: Value<'a>) -> Value<'a> {
        self.compare(IntPredicate::NE, value, value.get_type().const_zero())
    }

    pub fn is_odd(&self, word: Value<'a>) -> Value<'a> {
        self.is_nonzero(self.and(word, self.const_word(1)))
    }

    pub fn float_compare(&self, predicate: FloatPredicate, left: Value<'a>, right: Value<'a>) -> Value<'a> {
        built(self.raw.build_float_compare(predicate, left.into_float_value(), right.into_float_value(), ""))
            .into()
    }

    pub fn select(&self, condition: Value<'a>, if_true: Value<'a>, if_false: Value<'a>) -> Value<'a> {
        built(self.raw.build_select(condition.into_int_value(), if_true, if_false, ""))
    }

    /// Keeps the bits: an integer is cut short or extended with zeros, and a word turns into a pointer or
    /// a float, or back.
    pub fn cast(&self, value: Value<'a>, to: Type<'a>) -> Value<'a> {
        let opcode = match (value.get_type(), to) {
            (from, to) if from == to => return value,
            (Type::IntType(from), Type::IntType(to)) if from.get_bit_width() < to.get_bit_width() => {
                InstructionOpcode::ZExt
            }
            (Type::IntType(_), Type::IntType(_)) => InstructionOpcode::Trunc,
            (_, Type::PointerType(_)) => InstructionOpcode::IntToPtr,
            (Type::PointerType(_), _) => InstructionOpcode::PtrToInt,
            _ => InstructionOpcode::BitCast,
        };
        built(self.raw.build_cast(opcode, value, to, ""))
    }
}

/// Memory.
impl<'a> Builder<'a> {
    /// A place on the machine stack, which LLVM will turn into registers.
    pub fn local(&self, ty: Type<'a>) -> Value<'a> {
        let entry = self.function.get_first_basic_block().expect("the function has an entry block");
        let at_entry = self.context.create_builder();
        match entry.get_first_instruction() {
            Some(first) => at_entry.position_before(&first),
            None => at_entry.position_at_end(entry),
        }
        built(at_entry.build_alloca(ty, "")).into()
    }

    pub fn load_local(&self, ty: Type<'a>, local: Value<'a>) -> Value<'a> {
        built(self.raw.build_load(ty, local.into_pointer_value(), ""))
    }

    pub fn store_local(&self, local: Value<'a>, value: Value<'a>) {
        built(self.raw.build_store(local.into_pointer_value(), value));
    }

    pub fn offset(&self, pointer: Value<'a>, bytes: i64) -> Value<'a> {
        if bytes == 0 { pointer } else { self.index(pointer, self.const_word(bytes)) }
    }

    pub fn index(&self, pointer: Value<'a>, bytes: Value<'a>) -> Value<'a> {
        let (pointer, bytes) = (pointer.into_pointer_value(), bytes.into_int_value());
        // SAFETY: LLVM's builder needs the indices to fit the element type, and one index always does.
        built(unsafe { self.raw.build_gep(self.byte, pointer, &[bytes], "") }).into()
    }

    pub fn load(&self, ty: Type<'a>, pointer: Value<'a>, alias: Alias) -> Value<'a> {
        let value = built(self.raw.build_load(ty, pointer.into_pointer_value(), ""));
        self.annotate(instruction(value), "tbaa", self.alias_tag(alias));
        value
    }

    pub fn store(&self, pointer: Value<'a>, value: Value<'a>, alias: Alias) {
        let store = built(self.raw.build_store(pointer.into_pointer_value(), value));
        self.annotate(store, "tbaa", self.alias_tag(alias));
    }

    /// Tells LLVM the range of a value that has just been loaded.
    pub fn bound(&self, loaded: Value<'a>, range: Range<i64>) {
        let ends = [range.start, range.end].map(|end| self.const_int(loaded.get_type(), end).into());
        self.annotate(instruction(loaded), "range", self.context.metadata_node(&ends));
    }

    /// An effect that emits no code, but that LLVM cannot move or remove.
    pub fn opaque_effect(&self) {
        self.call(self.intrinsic("llvm.sideeffect", &[]), &[]);
    }

    pub fn machine_stack_pointer(&self) -> Value<'a> {
        self.call(self.intrinsic("llvm.stacksave", &[self.pointer]), &[])[0]
    }

    fn annotate(
        &self,
        instruction: InstructionValue<'a>,
        kind: &str,
        node: inkwell::values::MetadataValue<'a>,
    ) {
        instruction.set_metadata(node, self.context.get_kind_id(kind)).expect("the metadata is a node");
    }
}

/// Control.
impl<'a> Builder<'a> {
    pub fn new_block(&self) -> Block<'a> {
        self.context.append_basic_block(self.function, "")
    }

    pub fn block(&self) -> Block<'a> {
        self.raw.get_insert_block().expect("the builder is in a block")
    }

    pub fn enter(&self, block: Block<'a>) {
        self.raw.position_at_end(block);
    }

    pub fn jump(&self, target: Block<'a>) {
        built(self.raw.build_unconditional_branch(target));
    }

    pub fn branch(&self, condition: Value<'a>, if_true: Block<'a>, if_false: Block<'a>, likely: Likely) {
        let branch = built(self.raw.build_conditional_branch(condition.into_int_value(), if_true, if_false));
        let weights = match likely {
            Likely::True => [ODDS, 1],
            Likely::False => [1, ODDS],
            Likely::Unknown => return,
        };
        let [first, second] = weights.map(|weight| self.const_half(weight).into());
        let label = self.context.metadata_string("branch_weights").into();
        self.annotate(branch, "prof", self.context.metadata_node(&[label, first, second]));
    }

    /// Branches to two new blocks: for true, and for false.
    pub fn fork(&self, condition: Value<'a>, likely: Likely) -> (Block<'a>, Block<'a>) {
        let (if_true, if_false) = (self.new_block(), self.new_block());
        self.branch(condition, if_true, if_false, likely);
        (if_true, if_false)
    }

    /// Goes to `target` if the condition holds, and otherwise carries on in a new block.
    pub fn leave_if(&self, condition: Value<'a>, target: Block<'a>, likely: Likely) {
        let next = self.new_block();
        self.branch(condition, target, next, likely);
        self.enter(next);
    }

    /// Runs the code that `body` emits only if the condition holds.
    pub fn when(&self, condition: Value<'a>, likely: Likely, body: impl FnOnce()) {
        let (taken, join) = self.fork(condition, likely);
        self.enter(taken);
        body();
        self.jump(join);
        self.enter(join);
    }

    /// Runs one of two pieces of code.
    pub fn either(
        &self,
        condition: Value<'a>,
        likely: Likely,
        if_true: impl FnOnce(),
        if_false: impl FnOnce(),
    ) {
        let ((first, second), join) = (self.fork(condition, likely), self.new_block());
        self.enter(first);
        if_true();
        self.jump(join);
        self.enter(second);
        if_false();
        self.jump(join);
        self.enter(join);
    }

    /// Gives the value of one of two pieces of code.
    pub fn choose(
        &self,
        condition: Value<'a>,
        likely: Likely,
        if_true: impl FnOnce() -> Value<'a>,
        if_false: impl FnOnce() -> Value<'a>,
    ) -> Value<'a> {
        let (mut first, mut second) = (None, None);
        let run_first = || first = Some((if_true(), self.block()));
        self.either(condition, likely, run_first, || second = Some((if_false(), self.block())));
        let (first, second) = first.zip(second).expect("both pieces were emitted");
        let phi = built(self.raw.build_phi(first.0.get_type(), ""));
        phi.add_incoming(&[(&first.0, first.1), (&second.0, second.1)]);
        phi.as_basic_value()
    }

    pub fn switch(&self, on: Value<'a>, cases: &[(i64, Block<'a>)], default: Block<'a>) {
        let cases: Vec<(IntValue, Block)> = cases
            .iter()
            .map(|&(case, target)| (self.const_int(on.get_type(), case).into_int_value(), target))
            .collect();
        built(self.raw.build_switch(on.into_int_value(), default, &cases));
    }

    pub fn unreachable(&self) {
        built(self.raw.build_unreachable());
    }

    pub fn ret(&self, results: &[Value<'a>]) {
        built(match results {
            [] => self.raw.build_return(None),
            [only] => self.raw.build_return(Some(only)),
            several => self.raw.build_aggregate_return(several),
        });
    }

    /// Gives the results one by one.
    pub fn call(&self, callee: impl Into<Callee<'a>>, args: &[Value<'a>]) -> Vec<Value<'a>> {
        match self.call_site(callee.into(), args).try_as_basic_value().basic() {
            Some(Value::StructValue(results)) => (0..results.get_type().count_fields())
                .map(|index| built(self.raw.build_extract_value(results, index, "")))
                .collect(),
            result => result.into_iter().collect(),
        }
    }

    /// Returns the callee's results. LLVM makes the call a jump if it can.
    pub fn tail_call(&self, callee: impl Into<Callee<'a>>, args: &[Value<'a>]) {
        self.return_call(callee.into(), args, LLVMTailCallKind::LLVMTailCallKindTail);
    }

    /// A tail call that is sure to be a jump. The callee has this function's prototype.
    pub fn transfer(&self, callee: impl Into<Callee<'a>>, args: &[Value<'a>]) {
        self.return_call(callee.into(), args, LLVMTailCallKind::LLVMTailCallKindMustTail);
    }

    fn return_call(&self, callee: Callee<'a>, args: &[Value<'a>], kind: LLVMTailCallKind) {
        let site = self.call_site(callee, args);
        site.set_tail_call_kind(kind);
        self.ret(site.try_as_basic_value().basic().as_slice());
    }

    fn call_site(&self, callee: Callee<'a>, args: &[Value<'a>]) -> CallSiteValue<'a> {
        let args: Vec<BasicMetadataValueEnum> = args.iter().map(|&arg| arg.into()).collect();
        let site =
            built(self.raw.build_indirect_call(callee.ty, callee.address.into_pointer_value(), &args, ""));
        site.set_call_convention(callee.convention);
        if !self.inlines_calls {
            site.add_attribute(AttributeLoc::Function, self.attribute("noinline"));
        }
        site
    }
}

fn instruction(value: Value<'_>) -> InstructionValue<'_> {
    value.as_instruction_value().expect("the value is an instruction's")
}
