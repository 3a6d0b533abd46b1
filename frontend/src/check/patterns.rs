//! Patterns: matching their shape to a type, and binding their variables.

use rustc_hash::FxHashSet;

use super::Checker;
use super::expr::literal;
use super::scope::{Local, Value};
use super::spelling::{alternatives, counted, labels, listed};
use crate::core::{Pattern, PatternKind};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::source::Span;
use crate::syntax::ast::{self, Ident, PatternKind as Written, Rest};
use crate::types::{Row, Type, TypeId, find_label};

/// How faithfully a core pattern stands for the written one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Exactness {
    Exact,
    /// A part that takes apart a `never` is left out, since it is never reached.
    Vacuous,
    Wrong,
}

/// Elaborates one whole pattern.
struct Matcher<'a> {
    checker: &'a mut Checker,
    exactness: Exactness,
}

impl Checker {
    /// Binds the variables of a pattern that matches a value of type `ty`.
    pub(super) fn pattern(&mut self, written: &ast::Pattern<'_>, ty: TypeId) -> Pattern {
        self.clause_pattern(written, ty).0
    }

    pub(super) fn clause_pattern(&mut self, written: &ast::Pattern<'_>, ty: TypeId) -> (Pattern, Exactness) {
        if !matches!(written.kind, Written::Bind(_)) {
            // Rule [24].
            self.require_distinct(variables(written), "variable");
        }
        let mut matcher = Matcher { checker: self, exactness: Exactness::Exact };
        (matcher.pattern(written, ty), matcher.exactness)
    }
}

impl Matcher<'_> {
    fn pattern(&mut self, written: &ast::Pattern<'_>, ty: TypeId) -> Pattern {
        let span = written.span;
        let kind = match written.kind {
            Written::Wildcard => {
                if self.checker.transitions(ty).is_some() {
                    self.checker.module.locals.push(Local::Discarded(span, ty));
                }
                PatternKind::Wildcard
            }
            Written::Bind(name) => PatternKind::Bind(self.checker.bind(name, ty)),
            _ if self.checker.is_absurd(ty) => self.absurd(written, ty),
            Written::Fold(annotation, inner) => self.fold(written, annotation, inner, ty),
            Written::List(elements) => return self.list(written, elements, ty),
            _ => {
                let stages =
                    if self.checker.is_lenient() { self.checker.types().unfoldings(ty) } else { Vec::new() };
                let inner_type = stages.last().copied().unwrap_or(ty);
                let inner = Pattern { kind: self.structure(written, inner_type, ty), ty: inner_type, span };
                let folded_types = std::iter::once(ty).chain(stages.iter().copied()).take(stages.len());
                let fold = |inner, ty| Pattern { kind: PatternKind::Fold(Box::new(inner)), ty, span };
                return folded_types.collect::<Vec<_>>().into_iter().rev().fold(inner, fold);
            }
        };
        Pattern { kind, ty, span }
    }

    /// A pattern on a value that cannot exist. All its names stand for that one value.
    fn absurd(&mut self, written: &ast::Pattern<'_>, ty: TypeId) -> PatternKind {
        let exactness = if ty == TypeId::ERROR { Exactness::Wrong } else { Exactness::Vacuous };
        self.exactness = self.exactness.max(exactness);
        let names = variables(written);
        let Some(first) = names.first() else { return PatternKind::Wildcard };
        let var = self.checker.bind_implicit(first.name.as_str(), ty, first.span);
        names.iter().for_each(|name| self.checker.module.names.values.bind(name.name, Value::Var(var)));
        PatternKind::Bind(var)
    }

    fn reject(&mut self, written: &ast::Pattern<'_>, ty: TypeId, diagnostic: Diagnostic) -> PatternKind {
        self.checker.report_about(ty, diagnostic);
        self.absurd(written, TypeId::ERROR)
    }

    /// Reports that a pattern for `what` meets a value of another type.
    fn misfit(&mut self, written: &ast::Pattern<'_>, what: &str, ty: TypeId) -> PatternKind {
        let title =
            format!("this pattern matches {what}, but the value has type `{}`", self.checker.show(ty));
        let hint = match (written.kind, self.checker.shape(ty)) {
            (_, Type::Rec(_)) if !self.checker.is_lenient() => Some("open the value with `unfold` first"),
            (_, Type::Bang(_)) if self.checker.arrow_parts(ty).is_none() => {
                Some("open the value with `der` first")
            }
            (Written::Tag(_, None), _) if self.checker.is_lenient() => {
                Some("a name at the head of a clause is a label; write `_` to match anything")
            }
            _ => None,
        };
        let diagnostic =
            Diagnostic { hint: hint.map(str::to_owned), ..Diagnostic::error(title).at(written.span) };
        self.reject(written, ty, diagnostic)
    }

    /// A record, tag or literal pattern at `ty`, which is `whole` unfolded.
    fn structure(&mut self, written: &ast::Pattern<'_>, ty: TypeId, whole: TypeId) -> PatternKind {
        match (written.kind, self.checker.shape(ty)) {
            (Written::Literal(value), _) => match literal(value) {
                (value, literal_type) if self.checker.same(literal_type, ty) => PatternKind::Literal(value),
                (_, literal_type) => {
                    self.misfit(written, &format!("`{}`", self.checker.show(literal_type)), whole)
                }
            },
            (Written::Tag(label, payload), Type::Sum(row)) => self.tag(written, label, payload, &row, whole),
            (Written::Tag(..), _) => self.misfit(written, "a sum", whole),
            (Written::Tuple(parts), Type::Record(row))
                if row.len() == parts.len() && labels(&row).is_empty() =>
            {
                self.record(written, &row, whole)
            }
            (Written::Tuple(parts), _) => {
                self.misfit(written, &format!("a tuple of {}", counted(parts.len(), "component")), whole)
            }
            (Written::Record([], Rest::Forbidden), shape) if !matches!(shape, Type::Record(_)) => {
                self.misfit(written, "`unit`", whole)
            }
            (_, Type::Record(row)) => self.record(written, &row, whole),
            _ => self.misfit(written, "a record", whole),
        }
    }

    fn tag(
        &mut self,
        written: &ast::Pattern<'_>,
        label: Ident,
        payload: Option<&ast::Pattern<'_>>,
        row: &Row,
        whole: TypeId,
    ) -> PatternKind {
        let Ident { name, span } = label;
        let Some((_, ty)) = find_label(row, name) else {
            let diagnostic =
                Diagnostic::error(format!("`{}` has no label `{name}`", self.checker.show(whole))).at(span);
            return self.reject(
                written,
                whole,
                Diagnostic { hint: alternatives(name, &labels(row), "labels"), ..diagnostic },
            );
        };
        let payload = match payload {
            Some(payload) => self.pattern(payload, ty),
            None if self.checker.same(ty, TypeId::UNIT) || self.checker.is_absurd(ty) => wildcard(ty, span),
            None => {
                let diagnostic = Diagnostic::error(format!(
                    "`{name}` carries a value of type `{}`",
                    self.checker.show(ty)
                ));
                return self.reject(
                    written,
                    ty,
                    diagnostic.at(span).hint(format!("match it too, as in `{name} _`")),
                );
            }
        };
        PatternKind::Tag(name, Box::new(payload))
    }

    /// Rule [24] and ruling 4.
    fn record(&mut self, written: &ast::Pattern<'_>, row: &Row, whole: TypeId) -> PatternKind {
        let (parts, rest) = components(written);
        if !self.checker.require_distinct(parts.iter().map(|(label, _)| *label), "label") {
            return self.absurd(written, TypeId::ERROR);
        }
        if let Some((Ident { name, span }, _)) =
            parts.iter().find(|(label, _)| find_label(row, label.name).is_none())
        {
            let diagnostic =
                Diagnostic::error(format!("`{}` has no component `{name}`", self.checker.show(whole)));
            let hint = alternatives(*name, &labels(row), "components");
            return self.reject(written, whole, Diagnostic { hint, ..diagnostic.at(*span) });
        }
        let others = || {
            let named: FxHashSet<Name> = parts.iter().map(|(label, _)| label.name).collect();
            row.iter().copied().filter(|(label, _)| !named.contains(label)).collect::<Vec<_>>()
        };
        if matches!(rest, Rest::Forbidden) && parts.len() < row.len() {
            let left_out = labels(&others());
            if left_out.is_empty() {
                return self.misfit(written, "`unit`", whole);
            }
            let diagnostic =
                Diagnostic::error(format!("this pattern leaves out {}", listed(&left_out))).at(written.span);
            return self.reject(
                written,
                whole,
                diagnostic.hint("end the pattern with `...` to ignore the other components"),
            );
        }
        let type_of = |label: Ident| find_label(row, label.name).map_or(TypeId::ERROR, |(_, ty)| ty);
        let matched =
            parts.iter().map(|&(label, part)| (label.name, self.pattern(part, type_of(label)))).collect();
        let Rest::Bound(name) = rest else { return PatternKind::Record(matched, None) };
        let rest_type = self.checker.types().record(others());
        PatternKind::Record(matched, Some(self.checker.bind(name, rest_type)))
    }

    fn fold(
        &mut self,
        written: &ast::Pattern<'_>,
        annotation: &ast::Type<'_>,
        inner: &ast::Pattern<'_>,
        ty: TypeId,
    ) -> PatternKind {
        match self.checker.resolve(annotation) {
            TypeId::ERROR => self.absurd(written, TypeId::ERROR),
            named if !self.checker.same(named, ty) => {
                self.misfit(written, &format!("`{}`", self.checker.show(named)), ty)
            }
            _ => match self.checker.unfolded_once(ty) {
                Some(unfolded) => PatternKind::Fold(Box::new(self.pattern(inner, unfolded))),
                None => self.misfit(written, "a `rectype`", ty),
            },
        }
    }

    /// `[p, q]`, which is a nest of `cons` patterns.
    fn list(&mut self, written: &ast::Pattern<'_>, elements: &[ast::Pattern<'_>], ty: TypeId) -> Pattern {
        let span = written.span;
        let types = self.checker.types();
        let list = types.expose(ty);
        let Some(element) = types.list_element(list) else {
            return Pattern { kind: self.misfit(written, "a list", ty), ty, span };
        };
        let (head, tail) = (Name::new("head"), Name::new("tail"));
        let (unfolded, cell) = (types.unfold(list), types.record([(head, element), (tail, list)]));
        let tagged = |label: &str, payload: Pattern| {
            let tag =
                Pattern { kind: PatternKind::Tag(Name::new(label), Box::new(payload)), ty: unfolded, span };
            Pattern { kind: PatternKind::Fold(Box::new(tag)), ty: list, span }
        };
        let elements: Vec<_> = elements.iter().map(|it| self.pattern(it, element)).collect();
        elements.into_iter().rev().fold(tagged("nil", wildcard(TypeId::UNIT, span)), |rest, first| {
            tagged(
                "cons",
                Pattern {
                    kind: PatternKind::Record(vec![(head, first), (tail, rest)], None),
                    ty: cell,
                    span,
                },
            )
        })
    }
}

fn wildcard(ty: TypeId, span: Span) -> Pattern {
    Pattern { kind: PatternKind::Wildcard, ty, span }
}

/// The labelled parts of a record, tuple or value-state pattern, and what it says of the others.
fn components<'a>(pattern: &ast::Pattern<'a>) -> (Vec<(Ident, &'a ast::Pattern<'a>)>, Rest) {
    let labelled = |name, part: &'a ast::Pattern<'a>| (Ident { name, span: part.span }, part);
    let parts = match pattern.kind {
        Written::Record(fields, rest) => {
            return (fields.iter().map(|it| (it.label, &it.value)).collect(), rest);
        }
        Written::Tuple(parts) => {
            parts.iter().enumerate().map(|(index, part)| labelled(Name::tuple_label(index), part)).collect()
        }
        Written::ValueState(value, state) => {
            vec![labelled(Name::new("value"), value), labelled(Name::new("state"), state)]
        }
        _ => Vec::new(),
    };
    (parts, Rest::Forbidden)
}

/// The variables of a pattern, in source order.
fn variables(pattern: &ast::Pattern<'_>) -> Vec<Ident> {
    fn collect(pattern: &ast::Pattern<'_>, found: &mut Vec<Ident>) {
        match pattern.kind {
            Written::Wildcard | Written::Literal(_) | Written::Tag(_, None) => {}
            Written::Bind(name) => found.push(name),
            Written::Fold(_, inner) | Written::Tag(_, Some(inner)) => collect(inner, found),
            Written::Tuple(parts) | Written::List(parts) => {
                parts.iter().for_each(|part| collect(part, found))
            }
            Written::ValueState(value, state) => {
                [value, state].into_iter().for_each(|part| collect(part, found))
            }
            Written::Record(fields, rest) => {
                fields.iter().for_each(|field| collect(&field.value, found));
                found.extend(if let Rest::Bound(name) = rest { Some(name) } else { None });
            }
        }
    }
    let mut found = Vec::new();
    collect(pattern, &mut found);
    found
}
