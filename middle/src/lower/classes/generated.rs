//! Classes that are not fixed: those with an unsugared `extend` or a run-time value among their ancestors.
//!
//! This is the translation of section 6.2, one method at a time. Each call makes the table for `self`
//! afresh from the class, so nothing is tied into a cycle.

use lingay_frontend::names::Name;
use lingay_frontend::types::{ClassType, TypeId, find_label};

use super::routines::{Adaptor, Routine};
use super::{ClassId, Definition, GENERATOR, PARENT, accessors_type, table_type};
use crate::ir::{Op, Ty, Var};
use crate::lower::Lowerer;
use crate::lower::emit::{joined, split_last};
use crate::lower::value::{Destination, Form, Meaning, Outcome, Value};

impl Lowerer<'_> {
    fn own_table(&mut self, class: ClassId, table: Var) -> Value {
        Value::plain(table, table_type(self.layouts.types, self.classes.definitions[class].ty))
    }

    /// The table for `super`, given the parts of the class and its table for `self`.
    fn inherited_table(&mut self, class: ClassId, parts: &[Var], own: Var) -> Value {
        let parent = self.class_operand(class, PARENT, parts);
        let methods = self.layouts.class(parent.ty()).methods;
        let ty = table_type(self.layouts.types, ClassType { methods, ..self.classes.definitions[class].ty });
        parent.adapted(Adaptor::Inherited(class), &[own], ty)
    }

    /// Calls a class's entry for a method.
    fn call_entry(&mut self, class: &Value, name: Name, own: Var, input: Var) -> Outcome {
        let entries = self.project(class, Name::new("entries"));
        let entry = self.project(&entries, name);
        let (both, _) = self.layouts.arrow(entry.ty());
        let both = self.record(both, &[input, own]);
        self.apply(&entry, both)
    }

    /// Writes [`Routine::Entry`].
    pub(super) fn entry(&mut self, class: ClassId, name: Name, ty: TypeId, parts: &[Var], argument: Var) {
        let (both, output) = self.layouts.arrow(ty);
        let both = Value::plain(argument, both);
        let [input, own] = ["input", "self"].map(|label| self.component(&both, Name::new(label)));
        let inherited = self.inherited_table(class, parts, own);
        let Definition { sugared, ty: class_type, span, ref methods, .. } = self.classes.definitions[class];
        if sugared.is_none() {
            self.generate(class, name, parts, &inherited, own, input);
        } else if !methods.contains_key(&name) {
            if find_label(&self.layouts.row(inherited.ty()), name).is_none() {
                return self.fail_as_abstract(span);
            }
            let function = self.project(&inherited, name);
            let outcome = self.call(function, input);
            self.finish(outcome);
        } else if class_type.linear {
            let (method, own) = (self.open_method(class, name, parts), self.own_table(class, own));
            self.scope.bind(method.self_var, own);
            self.scope.bind(method.super_var, inherited);
            self.bind_parameter(&method.function, input);
            self.deliver(&method.function.body, Destination::Return);
        } else {
            let meaning = Meaning::Routine(Routine::Generated(class, name));
            self.finish(Outcome::Done(Value::new(meaning, output, &joined(parts, &[own, input]))));
        }
    }

    /// Writes [`Routine::Generated`].
    pub(super) fn generated_method(&mut self, class: ClassId, name: Name, parts: &[Var], argument: Var) {
        let &[ref parts @ .., own, accessors] = parts else { unreachable!("the entry added two parts") };
        let method = self.open_method(class, name, parts);
        let tables = [self.own_table(class, own), self.inherited_table(class, parts, own)];
        for (var, table) in [method.self_var, method.super_var].into_iter().zip(tables) {
            let ty = self.concrete(self.vars[var].ty);
            self.scope.bind(var, table.adapted(Adaptor::Sugared, &[accessors], ty));
        }
        let ty = accessors_type(self.layouts.types, self.classes.definitions[class].ty.fields);
        self.ordinary_method(class, method, Value::plain(accessors, ty), argument);
    }

    /// Runs the generator of an unsugared `extend`, and calls one of the methods that it gives. If that is
    /// the very one that it was given in `self`, the method is abstract (ruling 24).
    fn generate(
        &mut self,
        class: ClassId,
        name: Name,
        parts: &[Var],
        inherited: &Value,
        own: Var,
        input: Var,
    ) {
        let own = self.own_table(class, own);
        let (member, (_, ty)) = (self.component(&own, name), self.layouts.label(own.ty(), name));
        let mark = Routine::Own(class, name);
        let marked = self.materialise(&Value::new(Meaning::Routine(mark.clone()), ty, &[member]));
        let marked =
            self.record_with(
                own.ty(),
                |this, label, _| {
                    if label == name { marked } else { this.component(&own, label) }
                },
            );

        let mut methods = self.class_operand(class, GENERATOR, parts);
        for table in [self.materialise(inherited), marked] {
            let outcome = self.call(methods, table);
            methods = self.settle(outcome);
        }
        let function = self.project(&methods, name);
        let function = self.der(function);
        let function = self.result_of(function);

        let mark = self.routine_function(&mark, ty, self.types_of(&[member]));
        let is_own = self.code.value(Op::IsClosure(mark), &[function], Ty::Tag);
        let defined = self.when(is_own);
        self.fail_as_abstract(self.classes.definitions[class].span);
        self.code.enter(defined);
        self.code.tail(Op::Apply, &[function, input]);
    }

    /// Writes [`Routine::Own`].
    pub(super) fn forward_to_own(&mut self, class: ClassId, name: Name, member: Var, input: Var) {
        let table = table_type(self.layouts.types, self.classes.definitions[class].ty);
        let (_, ty) = self.layouts.label(table, name);
        let outcome = self.call(Value::plain(member, ty), input);
        self.finish(outcome);
    }

    /// Writes [`Routine::Adapted`].
    pub(super) fn adapt(
        &mut self,
        adaptor: Adaptor,
        inner: &Form,
        name: Name,
        ty: TypeId,
        parts: &[Var],
        input: Var,
    ) {
        let (input_type, output_type) = self.layouts.arrow(ty);
        let member = |this: &mut Self| {
            let (added, parts) = split_last(parts);
            (this.project(&inner.with(parts), name), added)
        };
        let outcome = match adaptor {
            Adaptor::Tied => {
                let (class, class_type) = (inner.with(parts), self.layouts.class(inner.ty));
                let table = table_type(self.layouts.types, class_type);
                let own = self.materialise(&class.adapted(Adaptor::Tied, &[], table));
                self.call_entry(&class, name, own, input)
            }
            Adaptor::Inherited(child) => {
                let (own, parts) = split_last(parts);
                let own = self.own_table(child, own);
                self.inherit(child, &inner.with(parts), name, &own, input)
            }
            Adaptor::Sugared => {
                let (function, accessors) = member(self);
                let function = self.call(function, accessors);
                let function = self.settle(function);
                self.apply(&function, input)
            }
            Adaptor::Extended => {
                let (function, accessors) = member(self);
                let (all, _) = self.layouts.arrow(function.ty());
                let merged = self.merge(&Value::plain(accessors, all), &Value::plain(input, input_type), all);
                self.call(function, merged)
            }
            Adaptor::Contracted => {
                let (function, carrier) = member(self);
                let output = self.call_unloading(function, carrier, &Value::plain(input, input_type));
                let output = self.settle(output);
                Outcome::plain(self.load_carrier(carrier, &output, output_type), output_type)
            }
        };
        self.finish(outcome);
    }

    /// Calls a parent's method on a child's input, hiding the child's fields from it.
    fn inherit(&mut self, child: ClassId, parent: &Value, name: Name, own: &Value, input: Var) -> Outcome {
        let (child, parent_type) = (self.classes.definitions[child].ty, self.layouts.class(parent.ty()));
        let table = table_type(self.layouts.types, parent_type);
        if child.fields == parent_type.fields {
            let own = if table == own.ty() { own.parts[0] } else { self.select(own, table) };
            return self.call_entry(parent, name, own, input);
        }
        let [(input_type, output_type), (seen_input, _)] = [own.ty(), table].map(|table| {
            let (_, member) = self.layouts.label(table, name);
            self.layouts.arrow(member)
        });
        if !child.linear {
            let own = self.materialise(&own.adapted(Adaptor::Extended, &[input], table));
            let accessors = self.select(&Value::plain(input, input_type), seen_input);
            return self.call_entry(parent, name, own, accessors);
        }
        let (input, hidden) = self.hide_fields(&Value::plain(input, input_type), seen_input);
        let carrier = self.new_carrier(&hidden);
        let own = self.materialise(&own.adapted(Adaptor::Contracted, &[carrier], table));
        let output = self.call_entry(parent, name, own, input);
        let output = self.settle(output);
        Outcome::plain(self.unload_carrier(carrier, &output, output_type), output_type)
    }
}
