//! The entry points for expressions, and the rules too small for a file of their own.

use super::flow::Repetition;
use super::{Checker, Expected, erroneous, node};
use crate::core::{Expr, ExprKind, Literal};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind as Written};
use crate::types::{Type, TypeId};

impl Checker {
    /// An expression for which the context has no type in mind.
    pub(super) fn infer(&mut self, expr: &ast::Expr<'_>) -> Expr {
        self.expr(expr, Expected::NOTHING)
    }

    /// An expression where a type is expected, converted to that type.
    pub(super) fn check(&mut self, expr: &ast::Expr<'_>, ty: TypeId) -> Expr {
        self.guided(expr, Expected::firm(ty))
    }

    /// An expression, converted to the expected type if that is firm.
    pub(super) fn guided(&mut self, expr: &ast::Expr<'_>, expected: Expected) -> Expr {
        if !expected.is_firm {
            return self.expr(expr, expected);
        }
        self.reconsidering(|this| {
            let expr = this.expr(expr, expected);
            this.convert(expr, expected.ty)
        })
    }

    /// An expression at the type that it turns out to have, which need not be the expected one.
    pub(super) fn expr(&mut self, expr: &ast::Expr<'_>, expected: Expected) -> Expr {
        if self.has_given_up() {
            return erroneous(expr.span);
        }
        let expected = if self.is_lenient() { expected } else { Expected::NOTHING };
        let mut result = self.reconsidering(|this| this.form(expr, expected));
        result.ty = self.within_limits(result.ty, expr.span);
        self.flow.has_diverged |= self.is_absurd(result.ty);
        result
    }

    /// Looks for further mistakes in an expression whose context is already wrong.
    pub(super) fn skip(&mut self, expr: &ast::Expr<'_>) {
        self.expr(expr, Expected::hint(TypeId::ERROR));
    }

    fn form(&mut self, expr: &ast::Expr<'_>, expected: Expected) -> Expr {
        let span = expr.span;
        match expr.kind {
            Written::Var(_) | Written::Apply(..) | Written::ApplyOnce(..) => self.application(expr, expected),
            Written::Literal(written) => {
                let (literal, ty) = literal(written);
                node(ExprKind::Literal(literal), ty, span)
            }
            Written::Record(_) | Written::Tuple(_) | Written::ValueState(..) => self.record(expr, expected),
            Written::List(elements) => self.list(elements, expected, span),
            Written::Project(subject, label) => self.projection(subject, label, span),
            Written::Tag(label, payload) => self.tag(label, payload, expected, span),
            Written::Operators(first, operations) => self.operators(first, operations, expected),
            Written::Negate(operand) => self.negation(operand, span),
            Written::Upcast(operand, target) => self.upcast(operand, target, span),
            Written::Promote(operand, target, operator) => self.promote(operand, target, operator, span),
            Written::Fn(function) => self.reusable_function(function, expected, span),
            Written::OnceFn(function) => self.once_function(function, expected, span),
            Written::Rec(definition) => self.rec(definition, span),
            Written::CatchCont(handler) => self.catchcont(handler, expected, span),
            Written::If { branches, otherwise } => self.conditional(branches, otherwise, expected, span),
            Written::Case(subject, clauses) => self.case(subject, clauses, expected, span),
            Written::Split { subject, pattern, body } => {
                let binding = ast::Decl::Val { pattern, annotation: None, value: subject };
                self.block(&[binding], body, expected, span)
            }
            Written::Block(decls, last) => self.block(decls, last, expected, span),
            Written::Prom(operand) => self.prom(operand, expected, span),
            Written::Der(operand) => self.der(operand, expected, span),
            Written::Force(thunk) => self.force(thunk, expected, span),
            Written::Fold(target, operand) => self.fold(target, operand, span),
            Written::Unfold(operand) => self.unfold(operand, span),
            Written::Root { is_linear } => self.root(is_linear, span),
            Written::Extend { is_linear, parent, generator, constructor } => {
                self.extend(is_linear, parent, [generator, constructor], span)
            }
            Written::Class(class) => self.class(class, span),
            Written::New(class) => self.new_object(class, span),
            Written::Make(class, argument) => self.make(class, argument, span),
            Written::ReadField(field) => self.field_access(field, None, span),
            Written::WriteField(field, value) => self.field_access(field, Some(value), span),
            Written::Reftype { name, content, body } => self.reftype(name, content, body, expected, span),
            Written::Ref(path, operand) => self.reference(*path, operand, span),
            Written::Deref(operand) => self.dereference(operand, span),
            Written::Error => erroneous(span),
        }
    }

    /// Rule [27].
    fn prom(&mut self, operand: &ast::Expr<'_>, expected: Expected, span: Span) -> Expr {
        let inner = if let Type::Bang(inner) = self.shape(expected.ty) { Some(inner) } else { None };
        self.flow.open_repeated(Repetition::Prom, span);
        let value = self.expr(operand, expected.softened().part(inner));
        self.close_closure();
        self.require_value(operand, &value, "the operand of `prom`");
        let ty = self.types().intern(Type::Bang(value.ty));
        node(ExprKind::Prom(Box::new(value)), ty, span)
    }

    /// Checks that an expression is a value by Figure 6, as written and after its conversions.
    pub(super) fn require_value(&mut self, written: &ast::Expr<'_>, elaborated: &Expr, what: &str) -> bool {
        let Some(span) = computation(written).or_else(|| implicit_der(elaborated)) else { return true };
        let diagnostic =
            Diagnostic::error(format!("{what} must be a value")).label(span, "this must be computed");
        self.report_about(elaborated.ty, diagnostic.hint("give it a name with `val` first"));
        false
    }

    /// Rule [28].
    fn der(&mut self, operand: &ast::Expr<'_>, expected: Expected, span: Span) -> Expr {
        let hint = self.types().intern(Type::Bang(expected.ty));
        let operand = self.expr(operand, Expected::hint(hint));
        match self.shape(operand.ty) {
            Type::Bang(inner) => node(ExprKind::Der(Box::new(operand)), inner, span),
            Type::Never => operand,
            _ => self.reject_operand(&operand, "`der` needs a value of a `!` type or a `->` type", None),
        }
    }

    /// Rule [30].
    fn fold(&mut self, target: &ast::Type<'_>, operand: &ast::Expr<'_>, span: Span) -> Expr {
        let ty = self.resolve(target);
        let Some(unfolded) = self.unfolded_once(ty) else {
            let label = format!("this is `{}`", self.show(ty));
            self.report_about(ty, Diagnostic::error("`fold` needs a `rectype`").label(target.span, label));
            self.skip(operand);
            return erroneous(span);
        };
        node(ExprKind::Fold(Box::new(self.subsume(operand, unfolded))), ty, span)
    }

    /// Rule [31].
    fn unfold(&mut self, operand: &ast::Expr<'_>, span: Span) -> Expr {
        let operand = self.infer(operand);
        match self.unfolded_once(operand.ty) {
            Some(unfolded) => node(ExprKind::Unfold(Box::new(operand)), unfolded, span),
            None if self.is_absurd(operand.ty) => operand,
            None => self.reject_operand(&operand, "`unfold` needs a value of a `rectype`", None),
        }
    }

    pub(super) fn unfolded_once(&mut self, ty: TypeId) -> Option<TypeId> {
        let types = self.types();
        let exposed = types.expose(ty);
        matches!(types[exposed], Type::Rec(_)).then(|| types.unfold(exposed))
    }
}

/// Rule [21].
pub(super) fn literal(written: ast::Literal<'_>) -> (Literal, TypeId) {
    match written {
        ast::Literal::Int(digits) => (Literal::Int(digits.value()), TypeId::INT),
        ast::Literal::Bool(value) => (Literal::Bool(value), TypeId::BOOL),
        ast::Literal::Float(value) => (Literal::Float(value), TypeId::FLOAT),
        ast::Literal::String(text) => (Literal::String(text.into()), TypeId::STRING),
    }
}

/// The first part of an expression that keeps it from being a value.
fn computation(expr: &ast::Expr<'_>) -> Option<Span> {
    let is_root = |parent: &ast::Expr<'_>| matches!(parent.kind, Written::Root { .. });
    match expr.kind {
        Written::Var(_)
        | Written::Literal(_)
        | Written::Fn(_)
        | Written::OnceFn(_)
        | Written::Root { .. } => None,
        // These check their own operands.
        Written::Prom(_) | Written::Tag(_, None) => None,
        Written::Extend { parent, .. } if is_root(parent) => None,
        Written::Class(class) if class.parent.as_ref().is_none_or(|parent| is_root(&parent.class)) => None,
        Written::Record(components) => components.iter().find_map(|it| computation(&it.value)),
        Written::Tuple(parts) | Written::List(parts) => parts.iter().find_map(computation),
        Written::ValueState(value, state) => computation(value).or_else(|| computation(state)),
        Written::Tag(_, Some(inner)) | Written::Fold(_, inner) | Written::Upcast(inner, _) => {
            computation(inner)
        }
        Written::Reftype { body, .. } => computation(body),
        _ => Some(expr.span),
    }
}

/// A `der` that a conversion put into what was written as a value.
fn implicit_der(expr: &Expr) -> Option<Span> {
    match &expr.kind {
        ExprKind::Der(_) => Some(expr.span),
        ExprKind::Record(components) => components.iter().find_map(|(_, it)| implicit_der(it)),
        ExprKind::List(elements) => elements.iter().find_map(implicit_der),
        ExprKind::Tag(_, inner) | ExprKind::Fold(inner) | ExprKind::Upcast(inner) => implicit_der(inner),
        _ => None,
    }
}
