//! Building records, tags and lists, and taking components out of records.

use super::spelling::{alternatives, labels};
use super::{Checker, Expected, erroneous, node, unit, wrap};
use crate::core::{Expr, ExprKind};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind as Written, Ident};
use crate::types::{Row, Type, TypeId, find_label};

/// The labelled components of a record, a tuple or a value-state pair.
pub(super) fn components<'a>(expr: &ast::Expr<'a>) -> Option<Vec<(Ident, &'a ast::Expr<'a>)>> {
    let labelled = |name, value: &'a ast::Expr<'a>| (Ident { name, span: value.span }, value);
    Some(match expr.kind {
        Written::Record(fields) => fields.iter().map(|field| (field.label, &field.value)).collect(),
        Written::Tuple(parts) => {
            parts.iter().enumerate().map(|(index, part)| labelled(Name::tuple_label(index), part)).collect()
        }
        Written::ValueState(value, state) => {
            vec![labelled(Name::new("value"), value), labelled(Name::new("state"), state)]
        }
        _ => return None,
    })
}

impl Checker {
    /// The components that the context expects a record to have.
    pub(super) fn expected_components(&mut self, expected: Expected) -> Option<Row> {
        match self.unfolded_shape(expected.ty) {
            Type::Record(row) => Some(row),
            _ => None,
        }
    }

    /// Rule [22].
    pub(super) fn record(&mut self, written: &ast::Expr<'_>, expected: Expected) -> Expr {
        let wanted = self.expected_components(expected);
        let wanted = |label: Ident| {
            expected.part(wanted.as_ref().and_then(|row| Some(find_label(row, label.name)?.1)))
        };
        let parts = components(written).unwrap_or_default().into_iter();
        let parts = parts.map(|(label, value)| (label, self.guided(value, wanted(label)))).collect();
        self.record_of(parts, written.span)
    }

    pub(super) fn record_of(&mut self, parts: Vec<(Ident, Expr)>, span: Span) -> Expr {
        if !self.require_distinct(parts.iter().map(|(label, _)| *label), "label") {
            return erroneous(span);
        }
        let ty = self.types().record(parts.iter().map(|(label, value)| (label.name, value.ty)));
        node(
            ExprKind::Record(parts.into_iter().map(|(label, value)| (label.name, value)).collect()),
            ty,
            span,
        )
    }

    /// Rule [25].
    pub(super) fn tag(
        &mut self,
        label: Ident,
        payload: Option<&ast::Expr<'_>>,
        expected: Expected,
        span: Span,
    ) -> Expr {
        let wanted = match self.unfolded_shape(expected.ty) {
            Type::Sum(row) => find_label(&row, label.name).map(|(_, ty)| ty),
            _ => None,
        };
        let payload = payload.map_or(unit(span), |payload| self.guided(payload, expected.part(wanted)));
        let ty = self.types().sum([(label.name, payload.ty)]);
        node(ExprKind::Tag(label.name, Box::new(payload)), ty, span)
    }

    pub(super) fn list(&mut self, written: &[ast::Expr<'_>], expected: Expected, span: Span) -> Expr {
        let exposed = self.types().expose(expected.ty);
        let expected = expected.part(self.types().list_element(exposed));
        let mut elements: Vec<Expr> = Vec::with_capacity(written.len());
        for element in written {
            elements.push(self.guided(element, like_earlier(expected, &elements)));
        }
        let element = self.unify(&mut elements, expected, "elements of this list");
        node(ExprKind::List(elements), self.types().list(element), span)
    }

    /// `subject.label`, which uses up all of the subject (ruling 9).
    pub(super) fn projection(&mut self, written: &ast::Expr<'_>, label: Ident, span: Span) -> Expr {
        let before = self.snapshot();
        let subject = self.infer(written);
        let projected = self.project(subject, label, span);
        // Ruling 5 surprises: `f x.k` is `(f x).k`.
        if self.error_count > before.error_count
            && let Written::Apply(_, argument) = written.kind
            && written.span.end + 1 == label.span.start
            && let Some(diagnostic) = self.diagnostics.last()
            && diagnostic.span().is_some_and(|at| at == label.span || at == argument.span)
        {
            let at_argument =
                self.diagnostics[before.diagnostics..].iter().position(|it| it.span() == Some(argument.span));
            let kept = at_argument.map_or(self.diagnostics.len(), |index| before.diagnostics + index + 1);
            let is_bracketed = argument.span.end < written.span.end;
            let path =
                format!("{}.{}", if is_bracketed { "(...)" } else { self.text(argument.span) }, label.name);
            self.diagnostics.truncate(kept);
            self.diagnostics[kept - 1].hint =
                Some(format!("`f {path}` takes `.{}` of the result; write `f ({path})`", label.name));
            return erroneous(span);
        }
        projected
    }

    pub(super) fn project(&mut self, mut subject: Expr, label: Ident, span: Span) -> Expr {
        let written_type = subject.ty;
        if self.is_lenient() {
            for unfolded in self.types().unfoldings(subject.ty) {
                subject = wrap(ExprKind::Unfold, subject, unfolded);
            }
        }
        let hint = match self.shape(subject.ty) {
            Type::Record(row) => match find_label(&row, label.name) {
                Some((_, ty)) => return node(ExprKind::Project(Box::new(subject), label.name), ty, span),
                None if labels(&row).len() < row.len() => {
                    Some("take a tuple apart with `val (a, b) = ...;`".to_owned())
                }
                None => alternatives(label.name, &labels(&row), "components"),
            },
            _ if self.is_absurd(subject.ty) => return subject,
            _ if self.transitions(subject.ty).is_some() => {
                return self.project_under_usage(subject, label, span);
            }
            Type::Int | Type::Float | Type::String | Type::Array(_) if self.is_lenient() => {
                Some("only an object has methods; call a function, as in `string::length text`".to_owned())
            }
            Type::Rec(_) => Some("open it with `unfold` first".to_owned()),
            Type::Sum(_) => Some("take a sum apart with `case`".to_owned()),
            Type::Bang(_) if self.arrow_parts(subject.ty).is_none() => {
                Some("open it with `der` first".to_owned())
            }
            Type::Class(_) => Some("make an object of the class with `new` first".to_owned()),
            _ => None,
        };
        let diagnostic =
            Diagnostic::error(format!("`{}` has no component `{}`", self.show(written_type), label.name));
        self.report_about(subject.ty, Diagnostic { hint, ..diagnostic.at(label.span) });
        erroneous(span)
    }
}

/// What to expect of a branch or an element: with nothing else to go on, the type of the first.
pub(super) fn like_earlier(expected: Expected, earlier: &[Expr]) -> Expected {
    match earlier.first() {
        Some(first) if expected.ty == TypeId::UNKNOWN && first.ty != TypeId::NEVER => {
            Expected::hint(first.ty)
        }
        _ => expected,
    }
}
