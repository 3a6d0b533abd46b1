//! Framed code: its prototype, its descriptors, and the moves between segments.

use std::mem::offset_of;

use inkwell::IntPredicate;
use lingay_abi::WORD_BYTES;
use lingay_abi::block::shape;
use lingay_abi::control::{Descriptor, SEGMENT_WORDS, Segment};
use lingay_abi::function::Function as Runtime;
use lingay_abi::program::{InstanceHead, NO_SITE};
use lingay_middle::ir::Span;

use super::cells::LINK;
use super::{Code, Helper, Scratch, Unit};
use crate::alias::Alias;
use crate::llvm::{Callee, CallingConvention, Function, FunctionType, Likely, Value};
use crate::plan::{Arity, Way};

/// With the instance, the segment and `sp`, this leaves x86-64 one register for an indirect jump.
pub const FRAMED_ARITY: Arity = Arity { words: 8, floats: 4 };

const CONVENTION: CallingConvention = CallingConvention::PreserveNone;

#[derive(Clone, Copy)]
pub struct Stack<'a> {
    pub segment: Value<'a>,
    /// Just past the top frame.
    pub sp: Value<'a>,
}

/// What a descriptor says of its frames, apart from their code.
#[derive(Clone, Copy)]
pub struct FrameFacts {
    pub words: usize,
    pub counted: usize,
    /// The call, if a backtrace should show it.
    pub call: Option<Span>,
}

/// A frame that is only its descriptor.
const BARE: FrameFacts = FrameFacts { words: 1, counted: 0, call: None };

/// What follows the descriptor of a frame that returns to a generic function.
pub struct GenericReturn<'a> {
    pub function: Function<'a>,
    /// The function's entries, for each [`Way`] that the frame has.
    pub entries: Vec<u32>,
}

impl<'a> Unit<'a> {
    pub fn define_framed(&self, name: &str) -> Function<'a> {
        self.module.define(name, self.framed_prototype(), CONVENTION)
    }

    fn framed_prototype(&self) -> FunctionType<'a> {
        self.prototype(&[vec![self.module.pointer; 2], self.register_types(FRAMED_ARITY)].concat(), &[])
    }

    /// A descriptor with code for each [`Way`] that the frame has.
    pub fn descriptor(&self, code: &[Function<'a>], facts: FrameFacts) -> Value<'a> {
        self.extended_descriptor(code, facts, &[])
    }

    pub fn generic_descriptor(&self, target: &GenericReturn<'a>, facts: FrameFacts) -> Value<'a> {
        let ways = [Way::Normal, Way::Escape].into_iter().take(target.entries.len());
        let code: Vec<Function> = ways.map(|way| self.helper(Helper::GenericReturn(way))).collect();
        let mut extension = vec![self.module.address_of(target.function)];
        extension.extend(target.entries.iter().map(|&entry| self.module.const_word(entry.into())));
        self.extended_descriptor(&code, facts, &extension)
    }

    fn extended_descriptor(
        &self,
        code: &[Function<'a>],
        FrameFacts { words, counted, call }: FrameFacts,
        extension: &[Value<'a>],
    ) -> Value<'a> {
        let module = &self.module;
        let address = |way: Way| {
            code.get(way as usize).map_or(module.pointer.const_zero(), |&code| module.address_of(code))
        };
        let [words, counted] = [words, counted].map(|size| module.const_half(size as u32));
        let site = call.map_or(module.const_half(NO_SITE), |span| self.site(span));
        let fields = [address(Way::Normal), address(Way::Escape), words, counted, site];
        module.constant("lingay.frame", module.const_struct(&[&fields, extension].concat()))
    }

    fn base_descriptor(&self) -> Value<'a> {
        let known = self.base_descriptor.get();
        let descriptor = known.unwrap_or_else(|| self.descriptor(&[self.helper(Helper::Finish)], BARE));
        self.base_descriptor.set(Some(descriptor));
        descriptor
    }
}

/// Within one segment.
impl<'a> Code<'_, 'a> {
    /// The stack and the registers with which this framed function was entered.
    pub fn incoming(&self) -> (Stack<'a>, &[Value<'a>]) {
        (Stack { segment: self.params[0], sp: self.params[1] }, &self.params[2..])
    }

    pub fn transfer_framed(&self, callee: impl Into<Callee<'a>>, stack: Stack<'a>, registers: &[Value<'a>]) {
        self.transfer_own(callee, &[&[stack.segment, stack.sp], registers].concat());
    }

    /// Jumps to the code of the top frame.
    pub fn return_to(&self, stack: Stack<'a>, way: Way, registers: &[Value<'a>]) {
        let offset = match way {
            Way::Normal => offset_of!(Descriptor, normal),
            Way::Escape => offset_of!(Descriptor, escape),
        };
        self.transfer_through(self.top_descriptor(stack), offset, stack, registers);
    }

    /// The body of [`Helper::GenericReturn`].
    pub(super) fn return_to_generic(&self, way: Way) {
        let (stack, registers) = self.incoming();
        let descriptor = self.top_descriptor(stack);
        let entry =
            self.offset(descriptor, (size_of::<Descriptor>() + (1 + way as usize) * WORD_BYTES) as i64);
        self.store_scratch(Scratch::Entry, self.load(self.word, entry, Alias::Descriptor));
        self.transfer_through(descriptor, size_of::<Descriptor>(), stack, registers);
    }

    fn transfer_through(
        &self,
        descriptor: Value<'a>,
        offset: usize,
        stack: Stack<'a>,
        registers: &[Value<'a>],
    ) {
        let code = self.load(self.pointer, self.offset(descriptor, offset as i64), Alias::Descriptor);
        self.transfer_framed(
            Callee::indirect(code, self.unit.framed_prototype(), CONVENTION),
            stack,
            registers,
        );
    }

    fn top_descriptor(&self, stack: Stack<'a>) -> Value<'a> {
        self.load(self.pointer, self.words_above(stack.sp, -1), Alias::Frame)
    }

    pub fn make_room(&self, stack: Stack<'a>, words: usize, span: Span) -> Stack<'a> {
        let limit = self.segment_field(stack.segment, offset_of!(Segment, limit));
        let is_full = self.compare(IntPredicate::UGT, self.words_above(stack.sp, words as i64), limit);
        let args = [self.unit.site(span), stack.segment, stack.sp, self.const_word(words as i64)];
        let grow = || self.runtime_rarely(Runtime::Grow, &args)[0];
        let stack = Stack { sp: self.choose(is_full, Likely::False, grow, || stack.sp), ..stack };
        self.trace_stack(stack);
        stack
    }

    /// Runs framed code on the root segment, from native code. `landing` is the framed function that
    /// receives the results, and its machine return ends the call.
    pub fn call_framed(&self, callee: Function<'a>, args: &[Value<'a>], landing: Function<'a>) {
        let segment = self.load(self.pointer, self.current_segment_field(), Alias::Instance);
        let base = self.segment_field(segment, offset_of!(Segment, base));
        self.store(base, self.unit.descriptor(&[landing], BARE), Alias::Frame);
        let stack = [segment, self.words_above(base, 1)];
        self.call_own(callee, &[&stack, &self.send(FRAMED_ARITY, args)[..]].concat());
    }
}

/// Between segments.
impl<'a> Code<'_, 'a> {
    /// Arms the cell at a new segment, and gives that segment's stack.
    pub fn trap(&self, stack: Stack<'a>, cell: Value<'a>, span: Span) -> Stack<'a> {
        self.leave(stack);
        let segment = self.take_memory(
            SEGMENT_WORDS as u32,
            Runtime::AllocateSegment,
            &[self.unit.site(span), stack.segment],
        );
        let base = self.offset(segment, offset_of!(Segment, frames) as i64);
        let fields = [
            (offset_of!(Segment, header), self.header(shape::SEGMENT)),
            (offset_of!(Segment, cell), cell),
            (offset_of!(Segment, scopes), self.const_word(0)),
            (offset_of!(Segment, limit), self.offset(segment, size_of::<Segment>() as i64)),
            (offset_of!(Segment, parent), stack.segment),
            (offset_of!(Segment, base), base),
            (offset_of!(Segment, frames), self.unit.base_descriptor()),
        ];
        // The memory may have been an ordinary block a moment ago.
        self.fill(segment, &fields, Alias::Anything);
        self.dup_block(cell);
        self.store_field(cell, LINK, self.cast(segment, self.word));
        self.note_current(segment);
        Stack { segment, sp: self.words_above(base, 1) }
    }

    /// The body of [`Helper::Finish`].
    pub(super) fn finish_segment(&self) {
        let (stack, registers) = self.incoming();
        self.enter_segment(self.runtime(Runtime::Finish, &[stack.segment])[0], Way::Normal, registers);
    }

    /// Suspends the segments up to the one at which the cell is armed, and escapes to its handler.
    pub fn query(&self, stack: Stack<'a>, cell: Value<'a>, question: &[Value<'a>]) {
        self.leave(stack);
        let escape_from = |target| {
            self.set_segment_field(target, offset_of!(Segment, innermost), stack.segment);
            let registers = self.send(FRAMED_ARITY, &[&[self.word_for(target)], question].concat());
            self.enter_segment(
                self.segment_field(target, offset_of!(Segment, parent)),
                Way::Escape,
                &registers,
            );
        };
        let look_up = || self.runtime(Runtime::QueryTarget, &[cell, stack.segment])[0];
        if self.is_compact {
            return escape_from(look_up());
        }
        let (features, checked) = (self.unit.features(), self.new_block());
        if features.transactions {
            self.leave_if(self.is_nonzero(self.level_serial()), checked, Likely::False);
        }
        // With code of its own for the usual target, the processor goes on without waiting for the link.
        let link = self.load_field(self.pointer, cell, LINK);
        let further = self.new_block();
        self.leave_if(self.compare(IntPredicate::NE, link, stack.segment), further, Likely::Unknown);
        escape_from(stack.segment);

        self.enter(further);
        if features.leaks {
            self.jump(checked);
        } else {
            self.leave_if(self.is_odd(self.cast(link, self.word)), checked, Likely::False);
            escape_from(link);
        }
        self.enter(checked);
        escape_from(look_up());
    }

    /// Links an unshared continuation under the current segment, and returns to its top frame.
    pub fn resume(&self, stack: Stack<'a>, continuation: Value<'a>, answer: &[Value<'a>]) {
        self.leave(stack);
        let outermost = self.address(continuation, 0);
        self.set_segment_field(outermost, offset_of!(Segment, parent), stack.segment);
        let innermost = self.segment_field(outermost, offset_of!(Segment, innermost));
        self.enter_segment(innermost, Way::Normal, &self.send(FRAMED_ARITY, answer));
    }

    /// The same, but the continuation takes the place of a segment that has nothing left to do.
    pub fn tail_resume(&self, stack: Stack<'a>, continuation: Value<'a>, answer: &[Value<'a>]) {
        let is_empty =
            self.compare(IntPredicate::EQ, self.top_descriptor(stack), self.unit.base_descriptor());
        let (empty, in_use) = self.fork(is_empty, Likely::Unknown);
        self.enter(in_use);
        self.resume(stack, continuation, answer);
        self.enter(empty);
        let innermost = self.runtime(Runtime::TakeOver, &[stack.segment, continuation])[0];
        self.enter_segment(innermost, Way::Normal, &self.send(FRAMED_ARITY, answer));
    }

    pub fn roll_back(&self, stack: Stack<'a>, level: Value<'a>, code: Value<'a>, span: Span) {
        let segment =
            self.runtime(Runtime::Rollback, &[self.unit.site(span), stack.segment, stack.sp, level])[0];
        self.enter_segment(segment, Way::Escape, &self.send(FRAMED_ARITY, &[code]));
    }

    pub fn cell_of(&self, continuation: Value<'a>) -> Value<'a> {
        self.load(self.word, self.address(continuation, offset_of!(Segment, cell)), Alias::Segment)
    }

    fn leave(&self, stack: Stack<'a>) {
        self.set_segment_field(stack.segment, offset_of!(Segment, top), stack.sp);
    }

    pub(super) fn enter_segment(&self, segment: Value<'a>, way: Way, registers: &[Value<'a>]) {
        self.note_current(segment);
        let sp = self.segment_field(segment, offset_of!(Segment, top));
        self.return_to(Stack { segment, sp }, way, registers);
    }

    fn note_current(&self, segment: Value<'a>) {
        if self.unit.features().force {
            self.store(self.current_segment_field(), segment, Alias::Instance);
        }
    }

    fn current_segment_field(&self) -> Value<'a> {
        self.instance_field(offset_of!(InstanceHead, segment))
    }

    pub(super) fn segment_field(&self, segment: Value<'a>, offset: usize) -> Value<'a> {
        self.load(self.pointer, self.offset(segment, offset as i64), Alias::Segment)
    }

    fn set_segment_field(&self, segment: Value<'a>, offset: usize, value: Value<'a>) {
        self.store(self.offset(segment, offset as i64), value, Alias::Segment);
    }
}
