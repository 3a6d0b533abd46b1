//! Classes and objects: the auxiliary programs of section 6.2, under rulings 24 and 25.
//!
//! A method's implementation takes its class's `rw`, or in a linear class a value-state pair. Both
//! are called its input here. A `super` call hides the subclass's fields from the input, and a
//! `self` call puts them back.

use super::context::Frame;
use super::{Machine, Next, Step};
use crate::code::{ClassId, MethodSource, STATE, VALUE};
use crate::outcome::{OpenCase, Stop};
use crate::value::{Class, Handle, Member, Node, Time, Value, View, ill_typed, slot};

impl Machine<'_, '_> {
    /// Rule [115].
    pub(super) fn extend(
        &mut self,
        shape: ClassId,
        parent: Value,
        methods: Value,
        constructor: Value,
    ) -> Value {
        let first = self.constructor_of(parent);
        let constructor = self.store.heap.value(Node::Partial { function: constructor, first });
        self.store.heap.value(Node::Class(Box::new(Class { shape, parent, constructor, methods })))
    }

    fn constructor_of(&self, class: Value) -> Value {
        match class {
            Value::Root => Value::Root,
            _ => self.store.heap.class(class.handle()).constructor,
        }
    }

    /// Rule [118].
    pub(super) fn construct(&mut self, constructor: Handle, class: Value, argument: Value) -> Next {
        self.push(Frame::Allocate(constructor));
        Next::Apply(self.constructor_of(class), argument)
    }

    /// Rule [121]. An object is the record of its methods.
    pub(super) fn allocate(&mut self, constructor: Handle, fields: Value) -> Value {
        let Node::Constructor { class, tokens } = self.store.heap[constructor] else { ill_typed("`new c`") };
        let Value::Node(handle) = class else { return Value::Unit };
        let shape = &self.code.classes[self.store.heap.class(handle).shape];
        let object = if shape.linear {
            self.store.new_object(vec![tokens, class, fields])
        } else {
            let slots = [&[tokens, class, Value::Unit], self.store.heap.components(fields)].concat();
            let object = self.store.new_object(slots);
            let rw = self.record_of(shape.field_count, |machine, field| {
                let access = [Member::Read(field), Member::Write(field)];
                machine.store.heap.record(access.map(|member| Value::Member(member, object)))
            });
            self.store.write(object, slot::RW, rw);
            object
        };
        self.record_of(shape.methods.len(), |_, method| Value::Member(Member::Method(method), object))
    }

    fn record_of(&mut self, count: usize, mut component: impl FnMut(&mut Self, u32) -> Value) -> Value {
        let components: Vec<_> = (0..count as u32).map(|position| component(self, position)).collect();
        self.store.heap.record(components)
    }

    /// A call from outside the object.
    pub(super) fn call_method(&mut self, object: Handle, method: u32, argument: Value) -> Step {
        let class = self.store.read(object, slot::CLASS).handle();
        let shape = &self.code.classes[self.store.heap.class(class).shape];
        let view = self.store.heap.add(Node::View(View { class, subclass: None }));
        if !shape.linear {
            self.push(Frame::ApplyTo(argument));
            let rw = self.store.read(object, slot::RW);
            return self.own_method(view, method, rw);
        }
        let state = self.store.read(object, slot::LINEAR_STATE);
        if let Value::Taken = state {
            return Err(self.class_error(view, "re-entered"));
        }
        if shape.affine_state {
            self.store.write(object, slot::LINEAR_STATE, Value::Taken);
        }
        self.push(Frame::PutBack(object));
        let pair = self.pair(argument, state);
        self.own_method(view, method, pair)
    }

    /// A run-time error at the class of a view.
    fn class_error(&mut self, view: Handle, cause: &str) -> Box<Stop> {
        let class = self.store.heap.class(self.store.heap.view(view).class);
        self.span = Some(self.code.classes[class.shape].span);
        self.error(cause)
    }

    pub(super) fn put_back(&mut self, object: Handle, pair: Value) -> Value {
        let (result, state) = self.unpair(pair);
        self.store.write(object, slot::LINEAR_STATE, state);
        result
    }

    /// Applies the implementation that the view's own class has for a method.
    fn own_method(&mut self, view: Handle, method: u32, input: Value) -> Step {
        let class = self.store.heap.class(self.store.heap.view(view).class);
        let shape = &self.code.classes[class.shape];
        let (own_count, parent_count) = (shape.methods.len(), shape.parent_methods.len());
        match shape.methods[method as usize] {
            MethodSource::Abstract => Err(self.class_error(view, "abstract method")),
            MethodSource::Inherited(in_parent) => {
                Ok(Next::Apply(Value::Member(Member::OfSuper(in_parent), view), input))
            }
            MethodSource::Defined { position, uses_self, uses_super } => {
                let rw = (!shape.linear).then_some(input);
                let own = self.methods(view, if uses_self { own_count } else { 0 }, Member::OfSelf, rw);
                let parent =
                    self.methods(view, if uses_super { parent_count } else { 0 }, Member::OfSuper, rw);
                if shape.linear {
                    self.push(Frame::ApplyTo(input));
                }
                let scope = self.store.heap.record([rw.unwrap_or(Value::Unit), own, parent]);
                Ok(Next::Apply(self.store.heap.components(class.methods)[position], scope))
            }
            MethodSource::Generated => {
                let own = self.methods(view, own_count, Member::OfSelf, None);
                let parent = self.methods(view, parent_count, Member::OfSuper, None);
                self.push(Frame::ApplyTo(input));
                self.push(Frame::Generated { view, method, started: self.store.now() });
                self.push(Frame::ApplyTo(own));
                self.push(Frame::Der);
                Ok(self.call(class.methods, parent))
            }
        }
    }

    /// The record for `self` or `super`. In a sugared ordinary class, each method has its `rw` already.
    fn methods(&mut self, view: Handle, count: usize, member: fn(u32) -> Member, rw: Option<Value>) -> Value {
        self.record_of(count, |machine, method| {
            let function = Value::Member(member(method), view);
            rw.map_or(function, |first| machine.store.heap.value(Node::Partial { function, first }))
        })
    }

    pub(super) fn generated_method(&mut self, view: Handle, method: u32, started: Time, all: Value) -> Step {
        if started != self.store.now() {
            self.store.note(OpenCase::GeneratorEffect);
        }
        match self.store.heap.components(all)[method as usize] {
            Value::Member(member, owner) if (member, owner) == (Member::OfSelf(method), view) => {
                Err(self.class_error(view, "abstract method"))
            }
            implementation => Ok(Next::Der(implementation)),
        }
    }

    /// `extendImp`.
    pub(super) fn super_method(&mut self, view: Handle, in_parent: u32, input: Value) -> Step {
        let class = self.store.heap.class(self.store.heap.view(view).class);
        let shape = &self.code.classes[class.shape];
        let (whole, input) = if shape.parent_fields.len() == shape.field_count {
            (Value::Unit, input)
        } else if shape.linear {
            let temporary = self.store.heap.add(Node::Temporary(Value::Unit));
            self.push(Frame::RestoreFields { subclass: class.shape, temporary });
            (Value::Node(temporary), self.hide_fields(class.shape, temporary, input))
        } else {
            (input, self.store.heap.select(input, &shape.parent_fields))
        };
        let parent = View { class: class.parent.handle(), subclass: Some((view, whole)) };
        let parent = self.store.heap.add(Node::View(parent));
        self.own_method(parent, in_parent, input)
    }

    /// `extendSelf` and `contract`: `self` is bound late, so the call goes to the subclass.
    pub(super) fn self_method(&mut self, view: Handle, method: u32, input: Value) -> Step {
        let heap = &mut self.store.heap;
        let Some((outer, whole)) = heap.view(view).subclass else {
            return self.own_method(view, method, input);
        };
        let subclass = heap.class(heap.view(outer).class).shape;
        let shape = &self.code.classes[subclass];
        let input = if shape.parent_fields.len() == shape.field_count {
            input
        } else if shape.linear {
            self.push(Frame::HideFields { subclass, temporary: whole.handle() });
            self.restore_fields(subclass, whole.handle(), input)
        } else {
            heap.replace(whole, &shape.parent_fields, input)
        };
        Ok(Next::Apply(Value::Member(Member::OfSelf(shape.parent_methods[method as usize]), outer), input))
    }

    /// Keeps the pair's state in the temporary, and gives the pair with the parent's fields alone.
    pub(super) fn hide_fields(&mut self, subclass: ClassId, temporary: Handle, pair: Value) -> Value {
        let (value, whole) = self.unpair(pair);
        *self.store.heap.temporary(temporary) = whole;
        let part = self.store.heap.select(whole, &self.code.classes[subclass].parent_fields);
        self.pair(value, part)
    }

    pub(super) fn restore_fields(&mut self, subclass: ClassId, temporary: Handle, pair: Value) -> Value {
        let (value, part) = self.unpair(pair);
        let whole = *self.store.heap.temporary(temporary);
        let whole = self.store.heap.replace(whole, &self.code.classes[subclass].parent_fields, part);
        self.pair(value, whole)
    }

    fn pair(&mut self, value: Value, state: Value) -> Value {
        let mut pair = [value; 2];
        pair[STATE] = state;
        self.store.heap.record(pair)
    }

    fn unpair(&self, pair: Value) -> (Value, Value) {
        let pair = self.store.heap.components(pair);
        (pair[VALUE], pair[STATE])
    }
}
