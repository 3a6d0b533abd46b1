//! `prom`, `der` and `force`.
//!
//! A `!t` is just a `t`, unless the type is boxed: then it is [`READY`], with the snapshot of the `force`
//! that made it, or [`DELAYED`] until its `der`.

use std::mem;

use lingay_frontend::core::Expr;
use lingay_frontend::types::TypeId;

use super::Lowerer;
use super::glue::Glue;
use super::layout::{DELAYED, READY};
use super::value::{Destination, Outcome, Value};
use crate::ir::{Const, FuncId, Op, Origin, Ty, Var};

impl<'p> Lowerer<'p> {
    /// A `!t` that holds this `t`, and restores the snapshot if there is one.
    pub(super) fn ready(&mut self, content: Var, ty: TypeId, snapshot: Option<Var>) -> Var {
        let shape = self.layouts.shape(ty);
        if self.facts.forced.contains(&shape) {
            let snapshot = snapshot.unwrap_or_else(|| self.code.constant(Const::Hole, Ty::Snapshot));
            self.compute(Op::Make(READY), &[content, snapshot], ty)
        } else if self.facts.is_boxed(shape) {
            self.compute(Op::Make(READY), &[content], ty)
        } else {
            content
        }
    }

    /// The content and snapshot of a `!t` that is known to be ready.
    pub(super) fn open_ready(&mut self, promoted: &Value) -> (Value, Option<Var>) {
        let shape = self.layouts.shape(promoted.ty());
        let inner = self.layouts.under_bang(shape);
        if !promoted.is_plain() || !self.facts.is_boxed(shape) {
            return (promoted.clone().at(inner), None);
        }
        let content = self.compute(Op::Field { variant: READY, index: 0 }, &promoted.parts, inner);
        let snapshot = (self.facts.forced.contains(&shape))
            .then(|| self.code.value(Op::Field { variant: READY, index: 1 }, &promoted.parts, Ty::Snapshot));
        (Value::plain(content, inner), snapshot)
    }

    /// The thunk of a `!t` that is known to be delayed.
    pub(super) fn open_delayed(&mut self, promoted: &Value) -> Value {
        let inner = self.layouts.under_bang(promoted.ty());
        let ty = self.layouts.thunk(inner);
        Value::plain(self.compute(Op::Field { variant: DELAYED, index: 0 }, &promoted.parts, ty), ty)
    }

    pub(super) fn may_be_delayed(&mut self, promoted: &Value) -> bool {
        promoted.is_plain() && self.facts.delayed.contains(&self.layouts.shape(promoted.ty()))
    }

    pub(super) fn prom(&mut self, value: Value, ty: TypeId) -> Value {
        if value.is_plain() { Value::plain(self.ready(value.parts[0], ty, None), ty) } else { value.at(ty) }
    }

    pub(super) fn prom_expr(&mut self, operand: &'p Expr, ty: TypeId) -> Value {
        if self.survey.is_delayed(operand) {
            return Value::plain(self.delay(operand, ty), ty);
        }
        let outer = mem::replace(&mut self.scope.promoted, true);
        let value = self.operand(operand);
        self.scope.promoted = outer;
        self.prom(value, ty)
    }

    fn delay(&mut self, operand: &'p Expr, ty: TypeId) -> Var {
        self.findings.facts.delayed.insert(self.layouts.shape(ty));
        let inner = self.layouts.under_bang(ty);
        let (environment, parts) = self.capture([operand], Vec::new());
        let (params, result) = (self.environments[environment].params([Ty::Tag]), self.layouts.lower(inner));
        let function = self.declare("delayed", Origin::Reusable, &params, &[result]);
        self.queue(function, move |this, params| {
            this.scope.peek = Some(this.open(environment, operand, params)[0]);
            this.deliver(operand, Destination::Return);
        });
        self.delayed(function, &parts, ty)
    }

    /// A `!t` whose thunk is a closure of this function.
    pub(super) fn delayed(&mut self, function: FuncId, captures: &[Var], ty: TypeId) -> Var {
        let inner = self.layouts.under_bang(ty);
        let thunk = self.layouts.thunk(inner);
        let thunk = self.compute(Op::Closure { function, affine: false }, captures, thunk);
        self.compute(Op::Make(DELAYED), &[thunk], ty)
    }

    pub(super) fn der(&mut self, promoted: Value) -> Outcome {
        self.unbox(promoted, false)
    }

    /// The content of a ground `!t`, which comparing and printing see without any effect (ruling 19).
    pub(super) fn peek(&mut self, promoted: Value) -> Value {
        let content = self.unbox(promoted, true);
        self.settle(content)
    }

    fn unbox(&mut self, promoted: Value, peek: bool) -> Outcome {
        let open = move |this: &mut Self, promoted: &Value| {
            let (content, snapshot) = this.open_ready(promoted);
            if let Some(snapshot) = snapshot.filter(|_| !peek) {
                this.code.effect(Op::Restore, &[snapshot]);
            }
            Outcome::Done(content)
        };
        if !self.may_be_delayed(&promoted) {
            return open(self, &promoted);
        }
        let ty = self.layouts.shape(promoted.ty());
        let inner = self.layouts.under_bang(ty);
        self.call_glue(Glue::Der { ty, peek }, &promoted.parts, inner, move |this, params| {
            let promoted = Value::plain(params[0], ty);
            let delayed = this.when_variant(params[0], READY);
            let content = open(this, &promoted);
            this.finish(content);
            this.code.enter(delayed);
            let (thunk, peek) = (this.open_delayed(&promoted), this.boolean(peek));
            let content = this.apply(&thunk, peek);
            this.finish(content);
        })
    }

    /// Rule [102], in which the new token is in effect for the `der` of the thunk too.
    pub(super) fn force(&mut self, thunk: &'p Expr, ty: TypeId) -> Var {
        self.findings.facts.forced.insert(self.layouts.shape(ty));
        let (thunk, unit) = (self.operand(thunk), self.unit());
        self.code.effect(Op::ForceBegin, &[]);
        let content = self.call(thunk, unit);
        let content = self.result_of(content);
        let snapshot = self.code.value(Op::ForceEnd, &[], Ty::Snapshot);
        self.ready(content, ty, Some(snapshot))
    }
}
