//! What variables stand for, and how they reach the functions that mention them.
//!
//! The run-time parts of a function's free variables travel in one record, which is left out if there
//! are none. What is known of those variables at compile time is known inside the function too.

use lingay_frontend::core::{Expr, VarId};
use lingay_frontend::names::Name;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Lowerer;
use super::layout::InstanceId;
use super::value::{Form, Value};
use crate::ir::{Op, Ty, Var, Variant, Vars};

index_vec::define_index_type! { pub struct EnvironmentId = u32; }

/// What holds within the function that is being written.
#[derive(Default)]
pub struct Scope {
    values: FxHashMap<VarId, Value>,
    pub instance: InstanceId,
    /// Whether the operand of a `prom` is being lowered.
    pub promoted: bool,
    /// In a [thunk](super::layout::Layouts::thunk), its argument.
    pub peek: Option<Var>,
}

pub struct Environment {
    /// The type of the record.
    pub ty: Option<Ty>,
    pub instance: InstanceId,
    variables: FxHashMap<VarId, Captured>,
    /// Values that have no variable: the operands of a class.
    operands: Vec<Captured>,
}

#[derive(Clone)]
enum Captured {
    /// The parts are these fields of the record.
    Fields(Form, SmallVec<[usize; 2]>),
    /// The record itself is the part, as it is for the functions of a recursive group.
    Whole(Form),
}

/// The fields of a record that is being put together.
#[derive(Default)]
struct Packer {
    fields: Vec<Var>,
    positions: FxHashMap<Var, usize>,
}

impl Packer {
    fn add(&mut self, value: Value) -> Captured {
        let positions = value.parts.iter().map(|&part| {
            *self.positions.entry(part).or_insert_with(|| {
                self.fields.push(part);
                self.fields.len() - 1
            })
        });
        Captured::Fields(value.form, positions.collect())
    }
}

impl Scope {
    pub fn bind(&mut self, var: VarId, value: Value) {
        self.values.insert(var, value);
    }

    pub fn get(&self, var: VarId) -> Option<&Value> {
        self.values.get(&var)
    }
}

impl Environment {
    /// Makes a variable stand for something whose part is this very environment.
    pub fn tie(&mut self, var: VarId, form: Form) {
        self.variables.insert(var, Captured::Whole(form));
    }

    /// The parameters with which a function takes the environment, and then the others.
    pub fn params(&self, others: impl IntoIterator<Item = Ty>) -> Vec<Ty> {
        self.ty.into_iter().chain(others).collect()
    }

    /// How many parts the environment has at run time.
    pub fn width(&self) -> usize {
        usize::from(self.ty.is_some())
    }
}

impl<'p> Lowerer<'p> {
    /// What a variable stands for, if it has been bound.
    pub(super) fn look_up(&mut self, var: VarId) -> Option<Value> {
        self.scope.get(var).cloned().or_else(|| self.load_published(var))
    }

    /// Packs some operands and the free variables of some bodies, and gives the run-time parts. The
    /// variables that are not bound yet are for the bodies' own functions to bind.
    pub(super) fn capture(
        &mut self,
        bodies: impl IntoIterator<Item = &'p Expr>,
        operands: Vec<Value>,
    ) -> (EnvironmentId, Vars) {
        let mut packer = Packer::default();
        let mut variables = FxHashMap::default();
        let survey = self.survey;
        for &var in bodies.into_iter().flat_map(|body| survey.free_variables(body)) {
            if !variables.contains_key(&var)
                && let Some(value) = self.look_up(var)
            {
                variables.insert(var, packer.add(value));
            }
        }
        let operands = operands.into_iter().map(|value| packer.add(value)).collect();
        let record = (!packer.fields.is_empty()).then(|| {
            let variant = Variant::value(Name::new("environment"), self.types_of(&packer.fields));
            let data = self.layouts.new_data("environment", vec![variant]);
            self.code.value(Op::Make(0), &packer.fields, Ty::Data(data))
        });
        let ty = record.map(|record| self.code.ty(record));
        let environment = Environment { ty, instance: self.scope.instance, variables, operands };
        (self.environments.push(environment), record.into_iter().collect())
    }

    /// Starts a function by binding the free variables of its body. The environment's parts come first
    /// in `params`, and the others are given back.
    pub(super) fn open<'v>(&mut self, id: EnvironmentId, body: &Expr, params: &'v [Var]) -> &'v [Var] {
        let (parts, others) = params.split_at(self.environments[id].width());
        self.scope.instance = self.environments[id].instance;
        for &var in self.survey.free_variables(body) {
            if let Some(captured) = self.environments[id].variables.get(&var).cloned() {
                let value = self.unpack(captured, parts);
                self.scope.bind(var, value);
            }
        }
        others
    }

    /// One of the operands that were captured, from an environment whose parts come first in `parts`.
    pub(super) fn captured_operand(&mut self, id: EnvironmentId, index: usize, parts: &[Var]) -> Value {
        self.unpack(self.environments[id].operands[index].clone(), parts)
    }

    fn unpack(&mut self, captured: Captured, parts: &[Var]) -> Value {
        match captured {
            Captured::Whole(form) => form.with(parts),
            Captured::Fields(form, positions) => {
                Value { form, parts: positions.iter().map(|&index| self.field(parts[0], 0, index)).collect() }
            }
        }
    }
}
