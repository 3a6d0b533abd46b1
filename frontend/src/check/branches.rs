//! `if` and `case`.

use super::calls::spine;
use super::data::like_earlier;
use super::patterns::Exactness;
use super::scope::{Builtin, SchemeKind, Value};
use super::usages::Choice;
use super::{Checker, Expected, erroneous, node, unit};
use crate::core::{Expr, ExprKind};
use crate::primitive::Primitive;
use crate::source::Span;
use crate::syntax::ast;
use crate::types::TypeId;

impl Checker {
    /// Rule [36], for a whole run of `else if`s.
    pub(super) fn conditional(
        &mut self,
        branches: &[ast::Branch<'_>],
        otherwise: Option<&ast::Expr<'_>>,
        expected: Expected,
        span: Span,
    ) -> Expr {
        let expected = if otherwise.is_some() { expected } else { Expected::firm(TypeId::UNIT) };
        let errors = self.error_count;
        let (mut conditions, mut bodies) = (Vec::new(), Vec::new());
        let mut fork = None;
        for branch in branches {
            let (condition, choice) = self.condition(&branch.condition);
            conditions.push(condition);
            let fork = fork.get_or_insert_with(|| self.flow.fork());
            self.flow.begin_arm(fork);
            self.choose(choice, true);
            bodies.push(self.branch(&branch.body, like_earlier(expected, &bodies), otherwise.is_some()));
            self.flow.end_arm(fork, branch.body.span);
            self.choose(choice, false);
        }
        let mut fork = fork.unwrap_or_else(|| self.flow.fork());
        self.flow.begin_arm(&mut fork);
        let at_end = Span { start: span.end, ..span };
        bodies.push(otherwise.map_or(unit(span), |last| self.guided(last, like_earlier(expected, &bodies))));
        self.flow.end_last_arm(&mut fork, otherwise.map_or(at_end, |last| last.span));
        self.merge(fork);
        if otherwise.is_none() && self.error_count > errors {
            return erroneous(span);
        }
        let ty = self.unify(&mut bodies, expected, "branches of this `if`");
        let last = bodies.pop().unwrap_or_else(|| unit(span));
        let chain = conditions.into_iter().zip(bodies).rev().fold(last, |rest, (condition, body)| {
            let span = condition.span.to(rest.span);
            node(ExprKind::If(Box::new(condition), Box::new(body), Box::new(rest)), ty, span)
        });
        Expr { span, ..chain }
    }

    fn branch(&mut self, body: &ast::Expr<'_>, expected: Expected, has_else: bool) -> Expr {
        let errors = self.error_count;
        let body = self.guided(body, expected);
        if !has_else
            && self.error_count > errors
            && let Some(error) =
                self.diagnostics.last_mut().filter(|it| it.title.starts_with("expected `unit`"))
        {
            error.hint = Some("an `if` with no `else` has type `unit`; add an `else` branch".to_owned());
        }
        body
    }

    /// A condition, which may be a call that decides the next state of a usage.
    fn condition(&mut self, written: &ast::Expr<'_>) -> (Expr, Option<Choice>) {
        let (head, arguments) = spine(written);
        if let [argument] = &arguments[..] {
            if let Some(receiver) = self.receiver(head) {
                let (call, choice) = self.usage_test(receiver, argument);
                return (self.convert(call, TypeId::BOOL), choice);
            }
            if self.is_not(head) {
                let (operand, choice) = self.condition(argument.expr);
                let negation = ExprKind::Primitive(Primitive::Not, vec![operand]);
                return (node(negation, TypeId::BOOL, written.span), choice.map(Choice::negated));
            }
        }
        (self.check(written, TypeId::BOOL), None)
    }

    fn is_not(&self, expr: &ast::Expr<'_>) -> bool {
        let ast::ExprKind::Var(path) = expr.kind else { return false };
        let Some(Value::Scheme(scheme)) = self.find_value(path) else { return false };
        matches!(scheme.kind, SchemeKind::Builtin(Builtin::Primitive(Primitive::Not), _))
    }

    /// Rule [26] and ruling 10.
    pub(super) fn case(
        &mut self,
        subject: &ast::Expr<'_>,
        clauses: &[ast::Clause<'_>],
        expected: Expected,
        span: Span,
    ) -> Expr {
        let subject = self.infer(subject);
        if clauses.is_empty() && self.is_absurd(subject.ty) {
            return subject;
        }
        let (mut patterns, mut bodies) = (Vec::new(), Vec::new());
        let mut exactness = Exactness::Exact;
        let mut fork = self.flow.fork();
        for (index, clause) in clauses.iter().enumerate() {
            self.flow.begin_arm(&mut fork);
            let scope = self.open_scope();
            // After one clause has failed to fit the subject, the others are likely to fail alike.
            let ty = if exactness == Exactness::Wrong { TypeId::ERROR } else { subject.ty };
            let (pattern, pattern_exactness) = self.clause_pattern(&clause.pattern, ty);
            patterns.push(pattern);
            exactness = exactness.max(pattern_exactness);
            bodies.push(self.guided(&clause.body, like_earlier(expected, &bodies)));
            self.close_scope(scope);
            if index + 1 < clauses.len() {
                self.flow.end_arm(&mut fork, clause.body.span);
            } else {
                self.flow.end_last_arm(&mut fork, clause.body.span);
            }
        }
        self.merge(fork);
        if exactness != Exactness::Wrong {
            self.check_coverage(&subject, &patterns, exactness == Exactness::Exact);
        }
        let ty = if bodies.is_empty() {
            TypeId::ERROR
        } else {
            self.unify(&mut bodies, expected, "clauses of this `case`")
        };
        node(ExprKind::Case(Box::new(subject), patterns.into_iter().zip(bodies).collect()), ty, span)
    }
}
