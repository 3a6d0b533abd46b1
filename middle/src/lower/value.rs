//! Values that are known in part at compile time, and the ways of using them.
//!
//! Projecting from or applying such a value often needs no code. Only when it is passed, stored or
//! returned is it *materialised* as the closure or record that its type calls for.

use lingay_frontend::names::Name;
use lingay_frontend::types::{Type, TypeId};

use super::Lowerer;
use super::classes::{Routine, Suite};
use super::functions::{BundleId, KnownId};
use crate::ir::{BlockId, Const, FuncId, Inst, Op, Terminator, Var, Vars};

#[derive(Clone)]
pub struct Value {
    pub form: Form,
    /// What is left for run time.
    pub parts: Vars,
}

/// All that is known of a value at compile time.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Form {
    pub meaning: Meaning,
    /// A concrete type.
    pub ty: TypeId,
}

/// Every meaning but `Plain` and `Recursion` ignores `prom` and `der`, which change only the type.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Meaning {
    /// The one part is the value.
    Plain,
    Constant(Const),
    /// The parts are the function's environment if it has one, and the arguments that it has been given.
    Function(KnownId),
    /// A record of functions that share an environment.
    Bundle(BundleId),
    /// A `rec` variable, each use of which calls this function on the parts (ruling 20).
    Recursion(FuncId),
    /// A class, an object, or a record through which a method sees its object.
    Suite(Suite),
    /// A function that belongs to a class or an object.
    Routine(Routine),
}

/// A value, or the call that gives it, which is held back in case it is in tail position.
#[must_use]
pub enum Outcome {
    Done(Value),
    Call(Inst, Form),
}

/// Where the value of an expression goes.
#[derive(Clone, Copy)]
pub enum Destination {
    Return,
    Jump(BlockId),
    /// The end of an inherited linear method: a block that adds the fields that pass through, and returns.
    Widen(BlockId),
}

impl Value {
    pub fn new(meaning: Meaning, ty: TypeId, parts: &[Var]) -> Value {
        Value { form: Form { meaning, ty }, parts: parts.into() }
    }

    pub fn plain(var: Var, ty: TypeId) -> Value {
        Value::new(Meaning::Plain, ty, &[var])
    }

    pub fn is_plain(&self) -> bool {
        self.form.meaning == Meaning::Plain
    }

    pub fn ty(&self) -> TypeId {
        self.form.ty
    }

    #[must_use]
    pub fn at(mut self, ty: TypeId) -> Value {
        self.form.ty = ty;
        self
    }
}

impl Form {
    pub fn with(&self, parts: &[Var]) -> Value {
        Value { form: self.clone(), parts: parts.into() }
    }
}

impl Outcome {
    pub fn plain(var: Var, ty: TypeId) -> Outcome {
        Outcome::Done(Value::plain(var, ty))
    }
}

impl Lowerer<'_> {
    pub(super) fn pending(&self, op: Op, args: &[Var], result: TypeId) -> Outcome {
        let inst = Inst { outs: Vars::new(), op, args: args.into(), span: self.code.span };
        Outcome::Call(inst, Form { meaning: Meaning::Plain, ty: result })
    }

    /// Makes the call, if there is one.
    pub(super) fn settle(&mut self, outcome: Outcome) -> Value {
        match outcome {
            Outcome::Done(value) => value,
            Outcome::Call(inst, form) => {
                let ty = self.layouts.lower(form.ty);
                let outs = self.code.new_vars(&[ty]);
                self.code.push(Inst { outs: outs.clone(), ..inst });
                Value { form, parts: outs }
            }
        }
    }

    pub(super) fn result_of(&mut self, outcome: Outcome) -> Var {
        let value = self.settle(outcome);
        self.materialise(&value)
    }

    /// Ends the block by passing the outcome on.
    pub(super) fn send(&mut self, outcome: Outcome, destination: Destination) {
        match (outcome, destination) {
            (Outcome::Call(inst, _), Destination::Return) => self.code.terminate(Terminator::Tail(inst)),
            (outcome, destination) => {
                let result = self.result_of(outcome);
                match destination {
                    Destination::Return => self.code.ret(&[result]),
                    Destination::Jump(block) | Destination::Widen(block) => self.code.jump(block, &[result]),
                }
            }
        }
    }

    pub(super) fn finish(&mut self, outcome: Outcome) {
        self.send(outcome, Destination::Return);
    }

    pub(super) fn project(&mut self, record: &Value, label: Name) -> Value {
        let (index, ty) = self.layouts.label(record.ty(), label);
        match &record.form.meaning {
            Meaning::Bundle(bundle) => {
                Value::new(Meaning::Function(self.known.member(*bundle, index)), ty, &record.parts)
            }
            Meaning::Suite(suite) => Value::new(self.suite_member(suite, label), ty, &record.parts),
            _ if self.is_object_type(record.ty()) => self.method_of(record, label),
            _ => Value::plain(self.compute(Op::Field { variant: 0, index }, &record.parts, ty), ty),
        }
    }

    /// `function $ argument`.
    pub(super) fn apply(&mut self, function: &Value, argument: Var) -> Outcome {
        let (_, result) = self.layouts.arrow(function.ty());
        match &function.form.meaning {
            Meaning::Function(known) => self.apply_known(*known, &function.parts, argument, result),
            Meaning::Routine(routine) => self.apply_routine(routine, function, argument),
            _ => self.pending(Op::Apply, &[function.parts[0], argument], result),
        }
    }

    /// `function argument`, of a reusable function.
    pub(super) fn call(&mut self, function: Value, argument: Var) -> Outcome {
        let function = self.der(function);
        let function = self.settle(function);
        self.apply(&function, argument)
    }

    /// The value as one variable. This has no effect but to allocate.
    pub(super) fn materialise(&mut self, value: &Value) -> Var {
        match (&value.form.meaning, self.layouts.inspect(value.ty())) {
            (Meaning::Plain, _) => value.parts[0],
            (_, Type::Bang(inner)) => {
                let content = self.materialise(&value.clone().at(inner));
                self.ready(content, value.ty(), None)
            }
            (Meaning::Constant(constant), _) => self.compute(Op::Const(*constant), &[], value.ty()),
            (Meaning::Function(known), _) => self.known_closure(*known, value),
            (Meaning::Routine(routine), _) => self.routine_closure(routine, value),
            (Meaning::Suite(suite), _) if self.is_whole_object(suite, value.ty()) => value.parts[0],
            (Meaning::Suite(_) | Meaning::Bundle(_), _) => self.select(value, value.ty()),
            (Meaning::Recursion(_), _) => unreachable!("a `rec` variable is evaluated where it is named"),
        }
    }
}
