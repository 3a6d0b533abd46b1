//! The records and functions that classes are made of, as values known at compile time.

use std::rc::Rc;

use lingay_frontend::names::Name;
use lingay_frontend::types::TypeId;

use super::ClassId;
use super::objects::{Access, BreedId};
use crate::ir::{FuncId, Op, Origin, Span, Ty, Var};
use crate::lower::Lowerer;
use crate::lower::emit::{joined, split_last};
use crate::lower::glue::Glue;
use crate::lower::value::{Form, Meaning, Outcome, Value};

/// A record whose components have the same parts as it has.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Suite {
    /// `root`, or its entries.
    Root,
    /// A class. The parts are its environment.
    Class(ClassId),
    Entries(ClassId),
    /// The methods of an object, which is the part. This is also `self` in a fixed ordinary class.
    Object(BreedId),
    /// `rw` for an object, which is the part.
    Fields(BreedId),
    /// `rw.k`.
    Field(BreedId, Name),
    /// The methods of a fixed class as they are found from one of its ancestors, or from `root`. The part is
    /// the object or, if it is linear, the parts are those of its class.
    Lineage(BreedId, Option<ClassId>),
    /// A record that is made from another value. The parts are that value's, and what the adaptor adds.
    Adapted(Adaptor, Rc<Form>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Adaptor {
    /// `selfbind`: the table of a class, each member of which gives that table to its entry. Adds nothing.
    Tied,
    /// `extendImp`: the table of a parent, for this child. Adds the child's `self`.
    Inherited(ClassId),
    /// The methods of a table, as sugar shows them. Adds the accessors that each is given.
    Sugared,
    /// `extendSelf`: a table, for those who have fewer accessors. Adds all the accessors.
    Extended,
    /// `contract`: a linear table, for those who have fewer fields. Adds the carrier of the others.
    Contracted,
}

/// A function of its parts and one argument.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Routine {
    /// The constructor of a class, or of `root`.
    Initialise(Option<ClassId>),
    /// `new c`. The parts are those of the class, and then the tokens if the program has `force`.
    New(BreedId),
    Read(BreedId, Name),
    Write(BreedId, Name),
    /// A method of any object of this type.
    Dispatch(TypeId, Name),
    /// A method, called from outside, of an object whose class is linear or is not fixed.
    Enter(BreedId, Name),
    /// A member of a [`Suite::Lineage`], and the class that defines it.
    Method(BreedId, ClassId, Name),
    /// A method that no ancestor of the class at this span defines.
    Abstract(Span),
    Entry(ClassId, Name),
    /// What the entry gives for a method that a sugared ordinary class defines. The parts are those of the
    /// class, the table for `self`, and the accessors.
    Generated(ClassId, Name),
    /// Stands for its part, the class's own `self.m`, in a way that can be recognised.
    Own(ClassId, Name),
    Adapted(Adaptor, Rc<Form>, Name),
}

impl Value {
    /// The record that an adaptor makes of this value and of what it adds.
    pub(super) fn adapted(&self, adaptor: Adaptor, added: &[Var], ty: TypeId) -> Value {
        let suite = Suite::Adapted(adaptor, Rc::new(self.form.clone()));
        Value::new(Meaning::Suite(suite), ty, &joined(&self.parts, added))
    }
}

impl Lowerer<'_> {
    pub(in crate::lower) fn suite_member(&mut self, suite: &Suite, label: Name) -> Meaning {
        let is_constructor = || label.as_str() == "constructor";
        Meaning::Routine(match *suite {
            Suite::Root if is_constructor() => Routine::Initialise(None),
            Suite::Root => return Meaning::Suite(Suite::Root),
            Suite::Class(class) if is_constructor() => Routine::Initialise(Some(class)),
            Suite::Class(class) => return Meaning::Suite(Suite::Entries(class)),
            Suite::Entries(class) => Routine::Entry(class, label),
            Suite::Object(breed) => self.object_member(breed, label),
            Suite::Fields(breed) => return Meaning::Suite(Suite::Field(breed, label)),
            Suite::Field(breed, field) if label.as_str() == "read" => Routine::Read(breed, field),
            Suite::Field(breed, field) => Routine::Write(breed, field),
            Suite::Lineage(breed, start) => self.resolve(breed, start, label),
            Suite::Adapted(adaptor, ref inner) => Routine::Adapted(adaptor, inner.clone(), label),
        })
    }

    pub(in crate::lower) fn apply_routine(
        &mut self,
        routine: &Routine,
        value: &Value,
        argument: Var,
    ) -> Outcome {
        let (_, result) = self.layouts.arrow(value.ty());
        let function = match *routine {
            Routine::Read(breed, field) => {
                return Outcome::plain(self.read_field(breed, value.parts[0], field), result);
            }
            Routine::Write(breed, field) => {
                self.write_field(breed, value.parts[0], field, argument);
                return Outcome::plain(self.unit(), result);
            }
            Routine::Dispatch(ty, method) => self.dispatcher(ty, method, Access::Call),
            _ => self.routine_function(routine, value.ty(), self.types_of(&value.parts)),
        };
        let mut outcome = self.pending(Op::Call(function), &joined(&value.parts, &[argument]), result);
        if let (Routine::New(breed), Outcome::Call(_, form)) = (routine, &mut outcome) {
            form.meaning = Meaning::Suite(Suite::Object(*breed));
        }
        outcome
    }

    pub(in crate::lower) fn routine_closure(&mut self, routine: &Routine, value: &Value) -> Var {
        let op = match *routine {
            Routine::Dispatch(ty, method) => Op::Call(self.dispatcher(ty, method, Access::Get)),
            _ => {
                let function = self.routine_function(routine, value.ty(), self.types_of(&value.parts));
                Op::Closure { function, affine: false }
            }
        };
        self.compute(op, &value.parts, value.ty())
    }

    /// The function that takes a routine's parts and its argument.
    pub(super) fn routine_function(&mut self, routine: &Routine, ty: TypeId, parts: Vec<Ty>) -> FuncId {
        let (argument, result) = self.layouts.arrow(ty);
        let ty = self.layouts.types.function(argument, result);
        let (purpose, next) = (Glue::Routine(routine.clone(), ty, parts.clone()), self.functions.next_idx());
        let performed = routine.clone();
        let function = self.closure_glue(purpose, parts, ty, move |this, params| {
            let (argument, parts) = split_last(params);
            this.perform(performed, ty, parts, argument);
        });
        if function == next {
            self.describe(routine, function);
        }
        function
    }

    /// Gives a routine's function the name and place of the source that it holds.
    fn describe(&mut self, routine: &Routine, function: FuncId) {
        let function = &mut self.functions[function];
        let (class, name) = match *routine {
            Routine::Initialise(Some(class)) => (class, Name::new("constr")),
            Routine::Method(_, class, name)
            | Routine::Generated(class, name)
            | Routine::Entry(class, name) => (class, name),
            _ => return,
        };
        let definition = &self.classes.definitions[class];
        function.name = Name::new(&format!("{}_{name}", self.classes.name(Some(class))));
        function.span = definition.methods.get(&name).map_or(definition.span, |method| method.span);
        if !matches!(routine, Routine::Entry(..)) {
            function.origin = Origin::Reusable;
        }
    }

    /// Writes the body of a routine's function.
    fn perform(&mut self, routine: Routine, ty: TypeId, parts: &[Var], argument: Var) {
        match routine {
            Routine::Initialise(Some(class)) => self.initialise(class, parts, argument),
            Routine::Initialise(None) => {
                let unit = self.unit();
                self.code.ret(&[unit]);
            }
            Routine::New(breed) => self.allocate(breed, parts, argument),
            Routine::Read(..) | Routine::Write(..) | Routine::Dispatch(..) => {
                let outcome = self.apply(&Value::new(Meaning::Routine(routine), ty, parts), argument);
                self.finish(outcome);
            }
            Routine::Enter(breed, name) => self.enter_object(breed, name, parts[0], argument),
            Routine::Method(breed, class, name) => self.fixed_method(breed, class, name, parts, argument),
            Routine::Abstract(span) => self.fail_as_abstract(span),
            Routine::Entry(class, name) => self.entry(class, name, ty, parts, argument),
            Routine::Generated(class, name) => self.generated_method(class, name, parts, argument),
            Routine::Own(class, name) => self.forward_to_own(class, name, parts[0], argument),
            Routine::Adapted(adaptor, inner, name) => self.adapt(adaptor, &inner, name, ty, parts, argument),
        }
    }

    pub(super) fn fail_as_abstract(&mut self, class: Span) {
        self.code.span = class;
        self.fail("abstract method");
    }
}
