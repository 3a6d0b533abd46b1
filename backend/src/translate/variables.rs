//! Where the values of variables are kept.

use lingay_middle::ir::{Const, Ty, Var};

use super::Translator;
use crate::alias::Alias;
use crate::layout::constant_word;
use crate::llvm::{Type, Value};

#[derive(Clone, Copy)]
pub(super) enum Home<'a> {
    /// The variable has one definition in this piece.
    Value(Value<'a>),
    /// It has several, so it is a local at this address.
    Local(Value<'a>),
    /// It is still at this position in the frame to which this piece returned.
    Frame(usize),
}

impl<'a> Translator<'_, 'a> {
    pub(super) fn ty(&self, var: Var) -> Ty {
        self.flow.function.vars[var]
    }

    pub(super) fn machine_type(&self, var: Var) -> Type<'a> {
        self.code.unit.machine_type(self.ty(var))
    }

    pub(super) fn value(&self, var: Var) -> Value<'a> {
        let code = &self.code;
        if let Some(constant) = self.flow.constants[var] {
            let word = constant_word(constant);
            return if self.ty(var) == Ty::Float {
                code.const_float(word)
            } else {
                code.const_word(word as i64)
            };
        }
        match self.homes[&var] {
            Home::Value(value) => value,
            Home::Local(local) => code.load_local(self.machine_type(var), local),
            Home::Frame(position) => self.read_frame(var, position),
        }
    }

    pub(super) fn values(&self, vars: &[Var]) -> Vec<Value<'a>> {
        vars.iter().map(|&var| self.value(var)).collect()
    }

    /// Reads a word of the frame that has just been popped.
    pub(super) fn read_frame(&self, var: Var, position: usize) -> Value<'a> {
        self.code.load(
            self.machine_type(var),
            self.code.words_above(self.stack().sp, position as i64),
            Alias::Frame,
        )
    }

    pub(super) fn define(&mut self, var: Var, value: Value<'a>) {
        match self.homes.get(&var) {
            Some(&Home::Local(local)) => self.code.store_local(local, value),
            _ => _ = self.homes.insert(var, Home::Value(value)),
        }
    }

    pub(super) fn define_all(&mut self, vars: &[Var], values: &[Value<'a>]) {
        for (&var, &value) in vars.iter().zip(values) {
            self.define(var, value);
        }
    }

    /// Sets a variable that other places set too.
    pub(super) fn assign(&mut self, var: Var, value: Value<'a>) {
        self.make_local(var);
        self.define(var, value);
    }

    pub(super) fn make_local(&mut self, var: Var) {
        let ty = self.machine_type(var);
        self.homes.entry(var).or_insert_with(|| Home::Local(self.code.local(ty)));
    }

    pub(super) fn int_constant(&self, var: Var) -> Option<i64> {
        match self.flow.constants[var] {
            Some(Const::Int(value)) => Some(value),
            _ => None,
        }
    }

    pub(super) fn may_be_big(&self, var: Var) -> bool {
        self.fast.is_none() && self.ty(var) == Ty::Int && self.flow.constants[var].is_none()
    }

    /// Whether the variable may point at a block.
    pub(super) fn needs_counts(&self, var: Var) -> bool {
        match self.ty(var) {
            Ty::Int => self.may_be_big(var),
            ty => ty.is_counted() && self.flow.constants[var].is_none(),
        }
    }

    /// Whether it is sure to.
    pub(super) fn is_block(&self, var: Var) -> bool {
        self.fast.is_some_and(|fast| fast.evidence.is_block(var, self.at))
    }
}
