//! `catchcont` and `force`.

use super::{Checker, Expected, erroneous, node};
use crate::core::{Expr, ExprKind};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::source::Span;
use crate::syntax::ast;
use crate::types::{Status, Type, TypeId, find_label};

impl Checker {
    /// Rule [38].
    pub(super) fn catchcont(&mut self, written: &ast::Match<'_>, expected: Expected, span: Span) -> Expr {
        let handler =
            written.annotation.as_ref().map_or(TypeId::ERROR, |annotation| self.handler_type(annotation));
        let wanted = match self.catchcont_body_type(handler, expected.ty) {
            Some(body) => expected.part(Some(body)),
            None => {
                let outcome = self.step_outcome(expected.ty);
                expected
                    .softened()
                    .part(outcome.map(|(value, residue)| self.types().value_residue(value, residue)))
            }
        };
        // The body may be suspended, so it holds its variables as a `oncefn` does.
        self.flow.open_closure();
        let (var, body) =
            self.under_binder(&written.pattern, handler, |this| this.guided(&written.body, wanted));
        self.close_closure();
        let (Some((value, residue)), Some((query, answer))) =
            (self.outcome(&body), self.arrow_parts(handler))
        else {
            return erroneous(span);
        };
        let title = "the `value` of a `catchcont` must be ground; other results go in its `residue`";
        if !self.require_status(value, Status::Ground, written.body.span, title) {
            return erroneous(span);
        }
        let body_type = self.types().value_residue(value, residue);
        let body = self.convert(body, body_type);
        node(ExprKind::CatchCont(var, Box::new(body)), self.types().step(query, answer, value, residue), span)
    }

    fn handler_type(&mut self, written: &ast::Type<'_>) -> TypeId {
        let ty = self.resolve(written);
        let Some((query, _)) = self.arrow_parts(ty) else {
            let diagnostic = Diagnostic::error("the variable of a `catchcont` must have a `->` type");
            self.report_about(ty, diagnostic.label(written.span, format!("this is `{}`", self.show(ty))));
            return TypeId::ERROR;
        };
        let title = "the variable of a `catchcont` must take a ground argument";
        if self.require_status(query, Status::Ground, written.span, title) { ty } else { TypeId::ERROR }
    }

    /// The types of the `value` and the `residue` that a body gives.
    fn outcome(&mut self, body: &Expr) -> Option<(TypeId, TypeId)> {
        if self.types().expose(body.ty) == TypeId::NEVER {
            return Some((TypeId::NEVER, TypeId::NEVER));
        }
        let found = self.component(body.ty, "value").zip(self.component(body.ty, "residue"));
        if found.is_none() {
            let title = "the body of a `catchcont` must be a record of a `value` and a `residue`";
            self.reject_operand(body, title, Some("write `{value = ..., residue = ()}`"));
        }
        found
    }

    /// The `value` and `residue` types of something shaped like the type of a `catchcont`.
    fn step_outcome(&mut self, step: TypeId) -> Option<(TypeId, TypeId)> {
        let Type::Sum(row) = self.unfolded_shape(step) else { return None };
        let (_, finished) = find_label(&row, Name::new("result"))?;
        let more = self.component(finished, "more")?;
        Some((self.component(finished, "value")?, self.once_parts(more)?.1))
    }

    /// The type of body for which a `catchcont` on `handler` has exactly the type `step`.
    pub(super) fn catchcont_body_type(&mut self, handler: TypeId, step: TypeId) -> Option<TypeId> {
        let (query, answer) = self.arrow_parts(handler)?;
        let (value, residue) = self.step_outcome(step)?;
        let rebuilt = self.types().step(query, answer, value, residue);
        let unfolded = self.types().unfoldings(step).pop().unwrap_or(step);
        let is_exact = self.same(rebuilt, unfolded) && self.status(value) == Status::Ground;
        is_exact.then(|| self.types().value_residue(value, residue))
    }

    fn component(&mut self, record: TypeId, label: &str) -> Option<TypeId> {
        let Type::Record(row) = self.shape(record) else { return None };
        find_label(&row, Name::new(label)).map(|(_, ty)| ty)
    }

    /// Rule [29].
    pub(super) fn force(&mut self, thunk: &ast::Expr<'_>, expected: Expected, span: Span) -> Expr {
        let result = match self.shape(expected.ty) {
            Type::Bang(result) => expected.part(Some(result)),
            Type::Function(..) => expected.softened(),
            _ => Expected::NOTHING,
        };
        let wanted = Expected { ty: self.types().arrow(TypeId::UNIT, result.ty), ..result };
        let thunk = self.expr(thunk, wanted);
        let found = self.arrow_parts(thunk.ty);
        let Some((_, ty)) = found.filter(|&(param, _)| self.same(param, TypeId::UNIT)) else {
            let hint = Some("write `force (fn _: unit => ...)`");
            let title = "`force` needs a `->` function that takes `unit`";
            return if self.is_absurd(thunk.ty) { thunk } else { self.reject_operand(&thunk, title, hint) };
        };
        node(ExprKind::Force(Box::new(thunk)), self.types().intern(Type::Bang(ty)), span)
    }
}
