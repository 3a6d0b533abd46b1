//! `:<` and `:>`. Data is converted at once, and so really loses what the cast hides (ruling 18); a
//! function is wrapped.

use lingay_frontend::types::{Type, TypeId};

use super::Glue;
use crate::ir::{FuncId, Op, Span, Ty, Var};
use crate::lower::Lowerer;
use crate::lower::layout::{Auxiliary, DELAYED, READY};
use crate::lower::value::{Outcome, Value};

/// The fields of a guard.
const UNUSED: usize = 0;
const FUNCTION: usize = 1;

/// A conversion between two different shapes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Cast {
    from: TypeId,
    to: TypeId,
    /// Only `:>` has any.
    blame: Option<Blame>,
}

/// Who is at fault if a guard trips.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Blame {
    span: Span,
    is_context: bool,
}

impl Blame {
    /// The blame under no function argument of the `:>` at this span.
    pub fn context(span: Span) -> Blame {
        Blame { span, is_context: true }
    }

    fn reversed(self) -> Blame {
        Blame { is_context: !self.is_context, ..self }
    }
}

impl Lowerer<'_> {
    pub(in crate::lower) fn cast(&mut self, value: Value, to: TypeId, blame: Option<Blame>) -> Outcome {
        let cast = Cast { from: self.layouts.shape(value.ty()), to: self.layouts.shape(to), blame };
        if cast.from == cast.to {
            return Outcome::Done(value.at(to));
        }
        if cast.from == TypeId::NEVER {
            return Outcome::plain(self.diverge(to), to);
        }
        let operand = self.materialise(&value);
        self.call_glue(Glue::Cast(cast), &[operand], to, move |this, params| {
            this.convert(Value::plain(params[0], cast.from), cast);
        })
    }

    fn cast_to_var(&mut self, value: Value, to: TypeId, blame: Option<Blame>) -> Var {
        let converted = self.cast(value, to, blame);
        self.result_of(converted)
    }

    /// Writes the body of a cast.
    fn convert(&mut self, value: Value, cast: Cast) {
        let Cast { from, to, blame } = cast;
        match (self.layouts.inspect(from), self.layouts.inspect(to), blame) {
            (Type::Record(_), Type::Record(_), _) => {
                let record = self.view(&value, to).unwrap_or_else(|| {
                    self.record_with(to, |this, label, ty| {
                        let component = this.project(&value, label);
                        this.cast_to_var(component, ty, blame)
                    })
                });
                self.code.ret(&[record]);
            }
            (Type::Sum(_), Type::Sum(_), _) => self.for_each_summand(&value, |this, label, payload| {
                let (_, ty) = this.layouts.label(to, label);
                let payload = this.cast_to_var(payload, ty, blame);
                let sum = this.tag(to, label, payload);
                this.code.ret(&[sum]);
            }),
            (Type::Function(..), Type::Function(..), _) => self.wrap(value.parts[0], cast),
            (Type::Bang(_), Type::Bang(inner), _) => self.convert_promoted(&value, cast, inner),
            (Type::Bang(_), _, _) => {
                let function = self.der(value);
                let function = self.settle(function);
                let converted = self.cast(function, to, blame);
                self.finish(converted);
            }
            (Type::Function(..), Type::Bang(inner), Some(blame)) => {
                let function = self.cast_to_var(value, inner, Some(blame));
                self.guard(function, to, blame);
            }
            (from, to, _) => unreachable!("{from:?} does not convert to {to:?}"),
        }
    }

    /// Returns the `!t` with its content converted, and with no `der` made.
    fn convert_promoted(&mut self, value: &Value, cast: Cast, inner: TypeId) {
        self.findings.bang_casts.push((cast.from, cast.to));
        let delayed = self.may_be_delayed(value).then(|| self.when_variant(value.parts[0], READY));
        let (content, snapshot) = self.open_ready(value);
        let content = self.cast_to_var(content, inner, cast.blame);
        let ready = self.ready(content, cast.to, snapshot);
        self.code.ret(&[ready]);
        if let Some(delayed) = delayed {
            self.code.enter(delayed);
            let (thunk, ty) = (self.open_delayed(value), self.layouts.thunk(inner));
            let thunk = self.cast_to_var(thunk, ty, cast.blame);
            let delayed = self.compute(Op::Make(DELAYED), &[thunk], cast.to);
            self.code.ret(&[delayed]);
        }
    }

    /// Returns a wrapper, which is really affine if the function is.
    fn wrap(&mut self, function: Var, cast: Cast) {
        let captures = self.types_of(&[function]);
        let wrapper = self.closure_glue(Glue::Wrapper(cast), captures, cast.to, move |this, params| {
            let ((inner_argument, inner_result), (argument, result)) =
                (this.layouts.arrow(cast.from), this.layouts.arrow(cast.to));
            let argument = Value::plain(params[1], argument);
            let argument = this.cast_to_var(argument, inner_argument, cast.blame.map(Blame::reversed));
            let mut outcome = this.apply(&Value::plain(params[0], cast.from), argument);
            if this.layouts.shape(inner_result) != this.layouts.shape(result) {
                let returned = this.settle(outcome);
                outcome = this.cast(returned, result, cast.blame);
            }
            this.finish(outcome);
        });
        let give = |this: &mut Self, affine| {
            let closure = this.compute(Op::Closure { function: wrapper, affine }, &[function], cast.to);
            this.code.ret(&[closure]);
        };
        if self.facts.has_guards {
            let is_affine = self.code.value(Op::IsAffine, &[function], Ty::Tag);
            let unlimited = self.when(is_affine);
            give(self, true);
            self.code.enter(unlimited);
        }
        give(self, false);
    }

    /// Returns the function at the reusable type `to`, behind a guard if it is really affine.
    fn guard(&mut self, function: Var, to: TypeId, blame: Blame) {
        self.findings.facts.has_guards = true;
        let ty = self.layouts.under_bang(to);
        let is_affine = self.code.value(Op::IsAffine, &[function], Ty::Tag);
        let unlimited = self.when(is_affine);
        let (data, unused) = (self.layouts.auxiliary(Auxiliary::Guard(ty)), self.boolean(true));
        let guard = self.code.value(Op::Make(0), &[unused, function], Ty::Data(data));
        self.enrol(guard);
        let body = self.guard_function(Ty::Data(data), ty, blame);
        let guarded = self.compute(Op::Closure { function: body, affine: true }, &[guard], ty);
        let promoted = self.ready(guarded, to, None);
        self.code.ret(&[promoted]);

        self.code.enter(unlimited);
        let promoted = self.ready(function, to, None);
        self.code.ret(&[promoted]);
    }

    fn guard_function(&mut self, guard: Ty, ty: TypeId, blame: Blame) -> FuncId {
        self.closure_glue(Glue::Guard(ty, blame), vec![guard], ty, move |this, params| {
            this.code.span = blame.span;
            let unused = this.field(params[0], 0, UNUSED);
            let spent = this.when(unused);
            let no = this.boolean(false);
            this.set_field(params[0], 0, UNUSED, no);
            let function = this.take_field(params[0], 0, FUNCTION);
            this.code.tail(Op::Apply, &[function, params[1]]);
            this.code.enter(spent);
            let party = if blame.is_context { "context" } else { "value" };
            this.fail(&format!("called twice: blames the {party}"));
        })
    }
}
