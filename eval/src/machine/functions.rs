//! `$` and `der`, for each kind of value that they can meet.

use super::context::Frame;
use super::{Machine, Next, Step};
use crate::code::{CastId, FunctionId};
use crate::value::{Handle, Member, Node, Value, ill_typed, slot};

impl Machine<'_, '_> {
    pub(super) fn apply(&mut self, function: Value, argument: Value) -> Step {
        match function {
            Value::Closure(function, captured) => self.enter(function, captured, argument),
            Value::Member(member, owner) => self.apply_member(member, owner, argument),
            Value::Node(handle) => self.apply_node(handle, argument),
            Value::Root => Ok(Next::Return(Value::Unit)),
            _ => ill_typed("a function"),
        }
    }

    /// `function argument`, which is `der function $ argument`.
    pub(super) fn call(&mut self, function: Value, argument: Value) -> Next {
        self.push(Frame::ApplyTo(argument));
        Next::Der(function)
    }

    /// Rule [106].
    fn enter(&mut self, function: FunctionId, captured: Option<Handle>, argument: Value) -> Step {
        let function = &self.code.functions[function];
        let stack = &mut self.context.stack;
        if stack.values.try_reserve(function.slots).and(stack.frames.try_reserve(2)).is_err() {
            return Err(self.out_of_memory());
        }
        stack.frames.push(Frame::Leave { caller_base: stack.base });
        stack.base = stack.values.len();
        stack.values.push(captured.map_or(Value::Unit, Value::Node));
        stack.values.resize(stack.base + function.slots, Value::Unit);
        self.matches(&function.param, argument);
        Ok(Next::Eval(function.body))
    }

    pub(super) fn leave(&mut self, caller_base: usize) {
        let stack = &mut self.context.stack;
        stack.values.truncate(stack.base);
        stack.base = caller_base;
    }

    fn apply_member(&mut self, member: Member, owner: Handle, argument: Value) -> Step {
        match member {
            Member::Read(field) => {
                Ok(Next::Return(self.store.read(owner, slot::FIRST_FIELD + field as usize)))
            }
            Member::Write(field) => {
                self.store.write(owner, slot::FIRST_FIELD + field as usize, argument);
                Ok(Next::Return(Value::Unit))
            }
            Member::Method(method) => self.call_method(owner, method, argument),
            Member::OfSelf(method) => self.self_method(owner, method, argument),
            Member::OfSuper(method) => self.super_method(owner, method, argument),
            Member::Guarded(cast) => self.call_guarded(owner, cast, argument),
            Member::Der => Ok(Next::Der(Value::Node(owner))),
        }
    }

    fn apply_node(&mut self, handle: Handle, argument: Value) -> Step {
        Ok(match self.store.heap[handle] {
            Node::Converted { function, argument: cast, result, .. } => {
                if result != CastId::IDENTITY {
                    self.push(Frame::Cast(result));
                }
                self.push(Frame::PassTo(function));
                Next::Cast(cast, argument)
            }
            Node::Partial { function, first } => {
                self.push(Frame::ApplyTo(argument));
                self.push(Frame::Der);
                self.call(function, first)
            }
            Node::Variable(_) => self.call_variable(handle, argument)?,
            Node::Continuation(_) => {
                Next::Return(self.store.heap.value(Node::Answered { continuation: handle, answer: argument }))
            }
            Node::Answered { continuation, answer } => self.resume(continuation, answer, argument),
            Node::Constructor { class, .. } => self.construct(handle, class, argument),
            _ => ill_typed("a function"),
        })
    }

    /// Rule [101].
    pub(super) fn der(&mut self, value: Value) -> Next {
        match self.store.heap.node(value) {
            Some(Node::Prom(inner)) => Next::Return(*inner),
            Some(Node::Delayed { thunk, .. }) => Next::Apply(*thunk, Value::Unit),
            Some(Node::Forced(_)) => Next::Return(self.store.restore(value.handle(), self.context.tokens())),
            // Once it is bound, the variable is its function (rule [114]). Until then `der` waits for the call.
            Some(Node::Variable(_)) => {
                let last = self.store.heap.last_variable(value.handle());
                self.store.heap.variable(last).bound.map_or(Next::Return(Value::Node(last)), Next::Der)
            }
            _ => Next::Return(value),
        }
    }

    pub(super) fn is_really_affine(&self, function: Value) -> bool {
        match (function, self.store.heap.node(function)) {
            (Value::Closure(function, _), _) => self.code.functions[function].really_affine,
            (_, Some(Node::Converted { really_affine, .. })) => *really_affine,
            (Value::Member(Member::Guarded(_), _), _) => true,
            (_, Some(Node::Continuation(_) | Node::Answered { .. })) => true,
            _ => false,
        }
    }
}
