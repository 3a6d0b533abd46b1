//! Running `:<` and `:>`. Data is converted at once, and functions are wrapped.

use super::context::Frame;
use super::{Machine, Next, Step};
use crate::code::{Cast, CastId};
use crate::value::{Class, Forced, Handle, Member, Node, Value, ill_typed, slot};

impl Machine<'_, '_> {
    pub(super) fn cast(&mut self, cast: CastId, value: Value) -> Next {
        if let Value::Pending = value {
            return Next::Return(value);
        }
        match &self.code.casts[cast] {
            Cast::Identity => Next::Return(value),
            Cast::Unfolded(inner) => Next::Cast(*inner, value),
            Cast::Record(_) => self.cast_components(cast, value.handle(), 0),
            Cast::Sum(payloads) => {
                let (label, payload) = self.store.heap.as_tag(value);
                let Some(&inner) = payloads.get(&label) else { return Next::Return(value) };
                self.push(Frame::Tag(label));
                Next::Cast(inner, payload)
            }
            Cast::Bang(inner) => {
                let content = match self.store.heap.node(value) {
                    Some(Node::Prom(content) | Node::Delayed { preview: content, .. }) => *content,
                    Some(Node::Forced(forced)) => forced.value,
                    Some(Node::Variable(_)) => Value::Pending,
                    _ => value,
                };
                self.push(Frame::Repromote { original: value, cast: *inner });
                Next::Cast(*inner, content)
            }
            Cast::Function { argument, result } => Next::Return(self.convert(value, *argument, *result)),
            Cast::Class(argument) => Next::Return(self.cast_class(value, *argument)),
            Cast::Promote(inner, _) => {
                self.push(Frame::Guard(cast));
                Next::Cast(*inner, value)
            }
            Cast::Demote(inner) => {
                self.push(Frame::Cast(*inner));
                Next::Der(value)
            }
        }
    }

    /// Goes on with a record, the first of whose new components are already on the stack.
    pub(super) fn cast_components(&mut self, cast: CastId, record: Handle, done: usize) -> Next {
        let Cast::Record(kept) = &self.code.casts[cast] else { ill_typed("a cast of a record") };
        if let Some(&(position, inner)) = kept.get(done) {
            self.push(Frame::CastComponent { cast, record, done });
            return Next::Cast(inner, self.store.heap.components(Value::Node(record))[position]);
        }
        let stack = &mut self.context.stack.values;
        let components: Vec<_> = stack.drain(stack.len() - done..).collect();
        Next::Return(self.store.heap.record(components))
    }

    /// A promoted value like the original, with its resets or its wait, but with the cast content.
    pub(super) fn repromote(&mut self, original: Value, cast: CastId, content: Value) -> Value {
        let node = match self.store.heap.node(original) {
            Some(Node::Forced(forced)) => {
                Node::Forced(Box::new(Forced { value: content, ..(**forced).clone() }))
            }
            Some(&Node::Delayed { thunk, .. }) => {
                Node::Delayed { thunk: self.convert(thunk, CastId::IDENTITY, cast), preview: content }
            }
            Some(Node::Variable(_)) => {
                let thunk = Value::Member(Member::Der, original.handle());
                Node::Delayed { thunk: self.convert(thunk, CastId::IDENTITY, cast), preview: content }
            }
            _ => return self.store.heap.prom(content),
        };
        self.store.heap.value(node)
    }

    fn convert(&mut self, function: Value, argument: CastId, result: CastId) -> Value {
        let really_affine = self.is_really_affine(function);
        self.store.heap.value(Node::Converted { function, argument, result, really_affine })
    }

    fn cast_class(&mut self, class: Value, argument: CastId) -> Value {
        // The constructor of `root` ignores its argument.
        let Value::Node(handle) = class else { return class };
        let class = self.store.heap.class(handle);
        let constructor = self.convert(class.constructor, argument, CastId::IDENTITY);
        self.store.heap.value(Node::Class(Box::new(Class { constructor, ..class })))
    }

    pub(super) fn guard(&mut self, cast: CastId, function: Value) -> Value {
        if !self.is_really_affine(function) {
            return self.store.heap.prom(function);
        }
        let tokens = self.tokens_in_effect();
        Value::Member(Member::Guarded(cast), self.store.new_object(vec![tokens, function]))
    }

    pub(super) fn call_guarded(&mut self, guard: Handle, cast: CastId, argument: Value) -> Step {
        let function = self.store.read(guard, slot::CONTENT);
        if let Value::Taken = function {
            let Cast::Promote(_, blame) = self.code.casts[cast] else { ill_typed("a promotion") };
            self.span = Some(blame.span);
            let culprit = if blame.on_value { "value" } else { "context" };
            return Err(self.error(format!("called twice: blames the {culprit}")));
        }
        self.store.write(guard, slot::CONTENT, Value::Taken);
        Ok(Next::Apply(function, argument))
    }
}
