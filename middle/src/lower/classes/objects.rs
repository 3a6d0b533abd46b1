//! Objects, and the record types that they can have.
//!
//! Such an *object type* has a variant for each class that is instantiated at it. The block holds the
//! class's parts and the fields, so an object is one allocation and needs no table. A call of a method
//! goes through a dispatcher, which switches on the variant.

use lingay_frontend::core::Expr;
use lingay_frontend::names::Name;
use lingay_frontend::types::{ClassType, Status, TypeId, find_label};
use rustc_hash::FxHashMap;

use super::routines::{Adaptor, Routine, Suite};
use super::{ClassId, accessors_type, class_id, table_type};
use crate::ir::{FuncId, Op, Origin, Span, Ty, Var, Variant, VariantKind, Vars};
use crate::lower::Lowerer;
use crate::lower::value::{Form, Meaning, Outcome, Value};

index_vec::define_index_type! { pub struct BreedId = u32; }

/// The objects of one class. Each holds the class's parts, then the fields, and then, if it is `guarded`,
/// whether its state is there.
#[derive(Clone)]
pub struct Breed {
    class: Form,
    /// How many parts the class has.
    width: usize,
    pub ty: ClassType,
    /// The class, if it is fixed.
    pub fixed: Option<ClassId>,
    /// Whether calling the object while its state is taken is an error.
    guarded: bool,
    variant: u32,
    pub span: Span,
}

/// What a variant of an object type is.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Member {
    /// An ordinary record of functions.
    Record,
    Breed(BreedId),
    /// A value of this wider object type, which a cast has left as it was.
    View(TypeId),
}

/// What a dispatcher does with a method.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Access {
    Call,
    /// Gives it as a value.
    Get,
}

pub struct ObjectType {
    ty: TypeId,
    variants: Vec<Member>,
    variant_ids: FxHashMap<Member, u32>,
    dispatchers: Vec<(Name, Access, FuncId)>,
    dispatcher_ids: FxHashMap<(Name, Access), FuncId>,
}

impl<'p> Lowerer<'p> {
    pub(in crate::lower) fn is_object_type(&mut self, ty: TypeId) -> bool {
        self.facts.objects.contains(&self.layouts.shape(ty))
    }

    /// Whether a suite is an object with none of its methods hidden.
    pub(in crate::lower) fn is_whole_object(&mut self, suite: &Suite, ty: TypeId) -> bool {
        let ty = self.layouts.shape(ty);
        matches!(suite, Suite::Object(breed) if self.classes.breeds[*breed].ty.methods == ty)
    }

    fn object_type(&mut self, ty: TypeId) -> &mut ObjectType {
        let ty = self.layouts.shape(ty);
        let types = &mut self.classes.object_types;
        let index = *self.classes.object_type_ids.entry(ty).or_insert(types.len());
        if index == types.len() {
            let (variant_ids, dispatcher_ids) = Default::default();
            types.push(ObjectType {
                ty,
                variants: Vec::new(),
                variant_ids,
                dispatchers: Vec::new(),
                dispatcher_ids,
            });
        }
        &mut types[index]
    }

    /// The variant of an object type that is for this member, which `layout` describes if it is new.
    fn variant_of(&mut self, ty: TypeId, member: Member, layout: impl FnOnce(&mut Self) -> Variant) -> u32 {
        if let Some(&variant) = self.object_type(ty).variant_ids.get(&member) {
            return variant;
        }
        let (layout, lowered) = (layout(self), self.layouts.lower(ty));
        let Ty::Data(data) = lowered else { unreachable!("a record is data") };
        let variants = &mut self.layouts.tables.datas[data].variants;
        let variant = variants.len() as u32;
        variants.push(layout);
        let object_type = self.object_type(ty);
        object_type.variants.push(member);
        object_type.variant_ids.insert(member, variant);
        for (method, access, _) in object_type.dispatchers.clone() {
            self.demand(member, method, access);
        }
        variant
    }

    pub(in crate::lower) fn plain_variant(&mut self, ty: TypeId) -> u32 {
        self.variant_of(ty, Member::Record, |this| {
            let row = this.layouts.row(ty);
            this.layouts.record_variant(&row)
        })
    }

    /// The cast of a record that may be an object, if it only hides methods.
    pub(in crate::lower) fn view(&mut self, record: &Value, to: TypeId) -> Option<Var> {
        let from = record.ty();
        let (wide, narrow) = (self.layouts.row(from), self.layouts.row(to));
        let is_kept =
            |&(label, ty): &(Name, TypeId)| find_label(&wide, label).is_some_and(|found| found.1 == ty);
        if narrow.is_empty() || !narrow.iter().all(is_kept) {
            return None;
        }
        self.findings.narrowings.push((from, to));
        (self.is_object_type(from) && self.is_object_type(to)).then(|| {
            let layout = |this: &mut Self| Variant::value(Name::new("view"), [this.layouts.lower(from)]);
            let variant = self.variant_of(to, Member::View(from), layout);
            self.compute(Op::Make(variant), &record.parts, to)
        })
    }

    /// `object.method`, of a value of an object type.
    pub(in crate::lower) fn method_of(&mut self, object: &Value, method: Name) -> Value {
        let ty = self.layouts.shape(object.ty());
        let (_, method_type) = self.layouts.label(ty, method);
        if !self.facts.is_boxed(method_type) {
            return Value::new(Meaning::Routine(Routine::Dispatch(ty, method)), method_type, &object.parts);
        }
        // The `der` may have effects, which cannot wait for the call.
        let getter = self.dispatcher(ty, method, Access::Get);
        Value::plain(self.compute(Op::Call(getter), &object.parts, method_type), method_type)
    }

    /// Declares a dispatcher, whose body is written once all the variants are known.
    pub(super) fn dispatcher(&mut self, ty: TypeId, method: Name, access: Access) -> FuncId {
        if let Some(&function) = self.object_type(ty).dispatcher_ids.get(&(method, access)) {
            return function;
        }
        let (_, method_type) = self.layouts.label(ty, method);
        let (argument, result) = self.layouts.arrow(method_type);
        let (params, result) = match access {
            Access::Call => (vec![ty, argument], result),
            Access::Get => (vec![ty], method_type),
        };
        let params: Vec<Ty> = params.into_iter().map(|ty| self.layouts.lower(ty)).collect();
        let result = self.layouts.lower(result);
        let function = self.declare(method.as_str(), Origin::Glue, &params, &[result]);
        let object_type = self.object_type(ty);
        object_type.dispatchers.push((method, access, function));
        object_type.dispatcher_ids.insert((method, access), function);
        for member in object_type.variants.clone() {
            self.demand(member, method, access);
        }
        function
    }

    /// Declares what a dispatcher will need for one variant.
    fn demand(&mut self, member: Member, method: Name, access: Access) {
        match member {
            Member::Record => {}
            Member::View(wider) => _ = self.dispatcher(wider, method, access),
            Member::Breed(breed) => {
                let methods = self.classes.breeds[breed].ty.methods;
                let (routine, (_, ty)) =
                    (self.object_member(breed, method), self.layouts.label(methods, method));
                let object = self.layouts.lower(methods);
                self.routine_function(&routine, ty, vec![object]);
            }
        }
    }

    pub(in crate::lower) fn queue_dispatchers(&mut self) {
        for index in 0..self.classes.object_types.len() {
            let ObjectType { ty, ref dispatchers, .. } = self.classes.object_types[index];
            for (method, _, function) in dispatchers.clone() {
                self.queue(function, move |this, params| this.dispatch(ty, method, params));
            }
        }
    }

    /// Writes a dispatcher, which calls the method if it has an argument.
    fn dispatch(&mut self, ty: TypeId, method: Name, params: &[Var]) {
        let members = self.object_type(ty).variants.clone();
        if members.is_empty() {
            return;
        }
        let (index, method_type) = self.layouts.label(ty, method);
        let object = params[0];
        for ((variant, member), block) in (0..).zip(&members).zip(self.code.switch(object, members.len())) {
            self.code.enter(block);
            let function = match *member {
                Member::Record => Value::plain(self.field(object, variant, index as usize), method_type),
                Member::Breed(breed) => {
                    self.project(&Value::new(Meaning::Suite(Suite::Object(breed)), ty, &[object]), method)
                }
                Member::View(wider) => {
                    let viewed = Value::plain(self.field(object, variant, 0), wider);
                    self.project(&viewed, method)
                }
            };
            let outcome = match params.get(1) {
                Some(&argument) => self.call(function, argument),
                None => Outcome::Done(function),
            };
            self.finish(outcome);
        }
    }

    /// `new class`.
    pub(in crate::lower) fn new_class(&mut self, class: &'p Expr, ty: TypeId) -> Value {
        let value = self.operand(class);
        self.instantiator(class, value, ty)
    }

    /// `make class argument`.
    pub(in crate::lower) fn make_object(&mut self, class: &'p Expr, argument: &'p Expr) -> Outcome {
        let (value, argument) = (self.operand(class), self.value(argument));
        let ClassType { methods, argument: argument_type, .. } = self.layouts.class(value.ty());
        let ty = self.layouts.types.function(argument_type, methods);
        let instantiator = self.instantiator(class, value, ty);
        self.apply(&instantiator, argument)
    }

    /// The function that makes objects of a class, which bear the tokens that are in effect now.
    fn instantiator(&mut self, expr: &Expr, mut class: Value, ty: TypeId) -> Value {
        // Only `root` has no methods.
        if self.layouts.class(class.ty()).methods == TypeId::UNIT {
            return Value::new(Meaning::Routine(Routine::Initialise(None)), ty, &[]);
        }
        let breed = self.breed(expr, &class);
        class.parts.extend(self.current_tokens());
        Value::new(Meaning::Routine(Routine::New(breed)), ty, &class.parts)
    }

    fn breed(&mut self, expr: &Expr, class: &Value) -> BreedId {
        let id = class_id(&class.form);
        let (guarded, fixed, span) = match id.map(|id| &self.classes.definitions[id]) {
            Some(known) => (known.has_affine_state, id.filter(|_| known.is_fixed), known.span),
            None => (self.has_affine_state(expr), None, expr.span),
        };
        let key = (class.form.clone(), guarded);
        if let Some(&breed) = self.classes.breed_ids.get(&key) {
            return breed;
        }
        let (ty, width) = (self.layouts.class(class.ty()), class.parts.len());
        let breed = Breed { class: class.form.clone(), width, ty, fixed, guarded, variant: 0, span };
        let breed = self.classes.breeds.push(breed);
        self.classes.breed_ids.insert(key, breed);
        self.classes.breeds[breed].variant = self.variant_of(ty.methods, Member::Breed(breed), |this| {
            let mut slots = this.types_of(&class.parts);
            slots.extend(this.layouts.row(ty.fields).iter().map(|&(_, field)| this.layouts.lower(field)));
            slots.extend(guarded.then_some(Ty::Tag));
            let is_knotted =
                this.layouts.row(ty.fields).iter().any(|&(name, _)| this.survey.is_knotted(name));
            let kind = if is_knotted && !ty.linear { VariantKind::Knot } else { VariantKind::Object };
            Variant { kind, ..Variant::value(Name::new(this.classes.name(id)), slots) }
        });
        self.findings.facts.objects.insert(ty.methods);
        if !self.is_object_type(ty.methods) {
            // This attempt has no dispatchers for the type, but the next needs the facts in its methods.
            for &(method, _) in self.layouts.row(ty.methods).iter() {
                self.demand(Member::Breed(breed), method, Access::Call);
            }
        }
        breed
    }

    /// Writes [`Routine::New`] (rules [118] and [121]).
    pub(super) fn allocate(&mut self, breed: BreedId, parts: &[Var], argument: Var) {
        let Breed { class, width, ty, guarded, variant, span, .. } = self.classes.breeds[breed].clone();
        self.code.span = span;
        let (class, tokens) = (class.with(&parts[..width]), parts.get(width));
        let constructor = self.project(&class, Name::new("constructor"));
        let fields = self.apply(&constructor, argument);
        let fields = self.settle(fields);
        let mut slots = class.parts;
        slots.extend(self.layouts.row(ty.fields).iter().map(|&(field, _)| self.component(&fields, field)));
        slots.extend(guarded.then(|| self.boolean(true)));
        let object = self.compute(Op::Make(variant), &slots, ty.methods);
        if let Some(&tokens) = tokens {
            self.code.effect(Op::Enrol, &[object, tokens]);
        }
        self.code.ret(&[object]);
    }

    pub(super) fn class_of(&mut self, breed: BreedId, object: Var) -> Value {
        let Breed { class, width, variant, .. } = self.classes.breeds[breed].clone();
        class.with(&(0..width).map(|index| self.field(object, variant, index)).collect::<Vars>())
    }

    /// The variant and position of a field.
    fn slot(&mut self, breed: BreedId, field: Name) -> (u32, usize) {
        let Breed { width, ty, variant, .. } = self.classes.breeds[breed];
        (variant, width + self.layouts.label(ty.fields, field).0 as usize)
    }

    pub(super) fn read_field(&mut self, breed: BreedId, object: Var, field: Name) -> Var {
        let (variant, index) = self.slot(breed, field);
        self.field(object, variant, index)
    }

    pub(super) fn write_field(&mut self, breed: BreedId, object: Var, field: Name, content: Var) {
        let (variant, index) = self.slot(breed, field);
        self.set_field(object, variant, index, content);
    }

    pub(super) fn object_member(&mut self, breed: BreedId, method: Name) -> Routine {
        match self.classes.breeds[breed] {
            Breed { fixed: Some(class), ty, .. } if !ty.linear => self.resolve(breed, Some(class), method),
            _ => Routine::Enter(breed, method),
        }
    }

    /// Writes [`Routine::Enter`].
    pub(super) fn enter_object(&mut self, breed: BreedId, method: Name, object: Var, argument: Var) {
        let Breed { ty, fixed, span, .. } = self.classes.breeds[breed];
        self.code.span = span;
        let (class, table) = (self.class_of(breed, object), table_type(self.layouts.types, ty));
        let table = match fixed {
            Some(_) => Value::new(Meaning::Suite(Suite::Lineage(breed, fixed)), table, &class.parts),
            None => class.adapted(Adaptor::Tied, &[], table),
        };
        if ty.linear {
            let function = self.project(&table, method);
            return self.call_with_state(breed, object, function, argument);
        }
        let accessors = accessors_type(self.layouts.types, ty.fields);
        let accessors =
            self.materialise(&Value::new(Meaning::Suite(Suite::Fields(breed)), accessors, &[object]));
        let function = self.project(&table.adapted(Adaptor::Sugared, &[accessors], ty.methods), method);
        let outcome = self.call(function, argument);
        self.finish(outcome);
    }

    /// Ruling 25: takes a linear object's state, calls the function, and puts back the state that it gives.
    fn call_with_state(&mut self, breed: BreedId, object: Var, function: Value, argument: Var) {
        let Breed { width, ty, guarded, variant, .. } = self.classes.breeds[breed];
        let fields = self.layouts.row(ty.fields);
        let mark_present = |this: &mut Self, present: bool| {
            let present = this.boolean(present);
            this.set_field(object, variant, width + fields.len(), present);
        };
        if guarded {
            let present = self.field(object, variant, width + fields.len());
            let (present, taken) = self.code.branch(present);
            self.code.enter(taken);
            self.fail("re-entered");
            self.code.enter(present);
            mark_present(self, false);
        }
        let state = self.record_with(ty.fields, |this, field, field_type| {
            let (variant, index) = this.slot(breed, field);
            let is_taken = guarded && this.layouts.types.status(field_type) == Status::Affine;
            if is_taken {
                this.take_field(object, variant, index)
            } else {
                this.field(object, variant, index)
            }
        });
        let (input_type, _) = self.layouts.arrow(function.ty());
        let input = self.pair(input_type, argument, state);
        let output = self.call(function, input);
        let output = self.settle(output);
        let (result, state) = self.unpair(&output);
        for &(field, _) in fields.iter() {
            let content = self.component(&state, field);
            self.write_field(breed, object, field, content);
        }
        if guarded {
            mark_present(self, true);
        }
        self.code.ret(&[result]);
    }
}
