//! Saying why a type is not the one that was wanted.

use super::spelling::{closest, counted, labels};
use super::{Checker, erroneous};
use crate::core::Expr;
use crate::diagnostic::Diagnostic;
use crate::types::{NominalKind, Row, Status, Type, TypeId, find_label};

/// How far into two types to look for the place where they differ.
const SEARCH_DEPTH: usize = 32;

/// What is wrong at the place where two types differ.
#[derive(Default)]
struct Difference {
    note: Option<String>,
    hint: Option<String>,
}

impl Difference {
    fn noted(note: impl Into<String>, hint: Option<String>) -> Difference {
        Difference { note: Some(note.into()), hint }
    }

    fn hinted(hint: impl Into<String>) -> Difference {
        Difference { note: None, hint: Some(hint.into()) }
    }
}

impl Checker {
    /// Reports that an expression does not convert to a type.
    pub(super) fn mismatch(&mut self, expr: &Expr, expected: TypeId) -> Expr {
        self.flow.has_diverged = true;
        if !self.has_given_up() {
            let (found, wanted) = self.show_apart(expr.ty, expected);
            let mut diagnostic =
                Diagnostic::error(format!("expected `{wanted}`, but found `{found}`")).at(expr.span);
            let difference = match self.strictness(expr, expected) {
                Some(difference) => difference,
                None => self.difference(expr.ty, expected, 0),
            };
            let homonyms =
                || (found == wanted).then(|| "these are different types with the same name".to_owned());
            diagnostic.notes.extend(difference.note.or_else(homonyms));
            self.report(Diagnostic { hint: difference.hint, ..diagnostic });
        }
        erroneous(expr.span)
    }

    /// Reports that some expressions have no common type.
    pub(super) fn report_disagreement(&mut self, exprs: &[Expr], plural: &str) {
        let Some(first) = exprs.iter().find(|expr| expr.ty != TypeId::NEVER) else { return };
        let mut differs = |expr: &&Expr| match self.is_lenient() {
            true => self.types().join(&[first.ty, expr.ty]).is_none() && !self.converts(expr, first.ty),
            false => expr.ty != first.ty,
        };
        let Some(other) = exprs.iter().find(&mut differs).or(exprs.last()) else { return };
        let (other_type, first_type) = self.show_apart(other.ty, first.ty);
        let mut diagnostic = Diagnostic::error(format!("the {plural} have different types"))
            .label(other.span, format!("this has type `{other_type}`"))
            .label(first.span, format!("this has type `{first_type}`"));
        if first_type == other_type {
            diagnostic = diagnostic.note("these are different types with the same name");
        } else if self.types().join(&[first.ty, other.ty]).is_some() {
            diagnostic = diagnostic.hint("cast them all to one type with `:<`");
        } else {
            diagnostic = diagnostic.hint("convert one of them, or make each a case of one `datatype`");
        }
        self.report(diagnostic);
    }

    /// Two types as text, spelt out if their names alone would be the same.
    fn show_apart(&self, a: TypeId, b: TypeId) -> (String, String) {
        let spelt_out = |ty| self.type_names.show_definition(&self.program.types, self.module.name, ty);
        let names = (self.show(a), self.show(b));
        if names.0 == names.1 { (spelt_out(a), spelt_out(b)) } else { names }
    }

    /// The explanation for a conversion that only the default dialect makes unasked.
    fn strictness(&mut self, expr: &Expr, expected: TypeId) -> Option<Difference> {
        if self.is_lenient() || !self.converts(expr, expected) {
            return None;
        }
        let hint = match self.shape(expected) {
            _ if self.types().is_subtype(expr.ty, expected) => format!("add `:< {}`", self.show(expected)),
            Type::Function(..) => "put `der` before it".to_owned(),
            Type::Rec(_) => format!("put `fold {}` before it", self.show(expected)),
            _ => "write out each `fold` and `der` inside it".to_owned(),
        };
        Some(Difference::noted("Lingay 0.2 makes no conversion implicitly", Some(hint)))
    }

    fn difference(&mut self, found: TypeId, expected: TypeId, depth: usize) -> Difference {
        let (found_shape, expected_shape) = (self.shape(found), self.shape(expected));
        match (&found_shape, &expected_shape) {
            _ if depth > SEARCH_DEPTH => Difference::default(),
            (Type::Record(found), Type::Record(expected)) => self.record_difference(found, expected, depth),
            (Type::Sum(found), Type::Sum(row)) => {
                match found.iter().find(|it| find_label(row, it.0).is_none()) {
                    Some(&(label, _)) => Difference::noted(
                        format!("the label `{label}` is not one of those expected"),
                        closest(label, labels(row)).map(|other| format!("did you mean `{other}`?")),
                    ),
                    None => self.component_difference(found, row, depth),
                }
            }
            (Type::Rec(_), Type::Rec(_)) | (Type::Record(_) | Type::Sum(_), Type::Rec(_)) => {
                let types = self.types();
                let (found, expected) = (types.expose(found), types.expose(expected));
                let (found, expected) = (types.unfold(found), types.unfold(expected));
                self.difference(found, expected, depth + SEARCH_DEPTH / 4)
            }
            (Type::Rec(_), Type::Record(_) | Type::Sum(_)) => {
                Difference::hinted("`unfold` opens a recursive type")
            }
            (Type::Function(..), Type::Bang(_)) if self.arrow_parts(expected).is_some() => Difference::noted(
                "a `-o` function may be called only once, and a `->` function any number of times",
                Some("write `fn` in place of `oncefn`, or check the calls at run time with `:>`".to_owned()),
            ),
            (Type::Array(_), Type::Array(_)) => self.argument_difference(found, expected),
            (Type::Nominal(id, _), Type::Nominal(other, _)) if id == other => {
                self.argument_difference(found, expected)
            }
            (_, Type::Nominal(id, _)) | (Type::Nominal(id, _), _) if depth == 0 => {
                match self.program.types.nominals[*id].kind {
                    NominalKind::Sealed => {
                        Difference::noted("only its own module can see through a sealed type", None)
                    }
                    NominalKind::UsageState if matches!(found_shape, Type::Record(_)) => Difference::noted(
                        "an object goes under a usage at its first state only, and needs all its methods",
                        None,
                    ),
                    _ => Difference::default(),
                }
            }
            (_, Type::Never) => {
                Difference::hinted("a type argument that nothing decides is `never`; add an annotation")
            }
            (Type::Int, Type::Float) => {
                Difference::hinted("an `int` is never taken for a `float`; write `1.0` for `1`")
            }
            (Type::Int | Type::Float | Type::Bool, Type::String) => {
                Difference::hinted("`show` turns a value into text")
            }
            (Type::Int, Type::Bool) => Difference::hinted("compare it with 0 to get a `bool`"),
            _ => self.function_difference(found, expected, depth),
        }
    }

    fn argument_difference(&mut self, found: TypeId, expected: TypeId) -> Difference {
        let has_default = [found, expected].iter().any(|&ty| self.program.types.mentions(ty, TypeId::NEVER));
        let hint =
            "a type argument that nothing decides is `never`; annotate the `val` where this value is made";
        let note = "the arguments of an array type or a sealed type must match exactly";
        Difference::noted(note, has_default.then(|| hint.to_owned()))
    }

    fn function_difference(&mut self, found: TypeId, expected: TypeId, depth: usize) -> Difference {
        match (self.function_parts(found), self.function_parts(expected)) {
            (Some((from, _)), Some((given, _))) if !self.types().is_subtype(given, from) => {
                Difference::noted(
                    format!(
                        "the function takes `{}`, but would be given `{}`",
                        self.show(from),
                        self.show(given)
                    ),
                    None,
                )
            }
            (Some((_, to)), Some((_, wanted))) => self.difference(to, wanted, depth + 1),
            (Some((from, _)), None) if depth == 0 => Difference::hinted(format!(
                "this function is waiting for an argument of type `{}`",
                self.show(from)
            )),
            _ => Difference::default(),
        }
    }

    fn record_difference(&mut self, found: &Row, expected: &Row, depth: usize) -> Difference {
        let is_tuple = |row: &Row| row.first().is_some_and(|(label, _)| label.is_tuple_label());
        if is_tuple(found) && is_tuple(expected) && found.len() != expected.len() {
            let note = format!("the tuple has {}, not {}", counted(found.len(), "component"), expected.len());
            return Difference::noted(note, None);
        }
        if is_tuple(found) != is_tuple(expected) {
            return Difference::default();
        }
        let extra: Vec<_> = found.iter().copied().filter(|it| find_label(expected, it.0).is_none()).collect();
        if let Some(&(missing, _)) = expected.iter().find(|it| find_label(found, it.0).is_none()) {
            let hint =
                closest(missing, labels(&extra)).map(|slip| format!("should `{slip}` be `{missing}`?"));
            return Difference::noted(format!("the component `{missing}` is missing"), hint);
        }
        match extra.iter().find(|&&(_, ty)| !self.is_groundless(ty)) {
            Some((label, _)) => Difference::noted(
                format!(
                    "the component `{label}` cannot be hidden, since only groundless ones can, such as functions"
                ),
                Some("build a record of the components that are wanted".to_owned()),
            ),
            None => self.component_difference(found, expected, depth),
        }
    }

    fn component_difference(&mut self, found: &Row, expected: &Row, depth: usize) -> Difference {
        let pairs = found.iter().filter_map(|&(label, ty)| Some((label, ty, find_label(expected, label)?.1)));
        let Some((label, found, expected)) =
            pairs.into_iter().find(|it| !self.types().is_subtype(it.1, it.2))
        else {
            return Difference::default();
        };
        let mut difference = self.difference(found, expected, depth + 1);
        let place = if label.is_tuple_label() { "a component".to_owned() } else { format!("`{label}`") };
        let plainly =
            format!("{place} has type `{}` where `{}` is expected", self.show(found), self.show(expected));
        difference.note.get_or_insert(plainly);
        difference
    }

    /// Points to the part of a type that keeps it below a status.
    pub(super) fn why_not(&mut self, status: Status, ty: TypeId) -> String {
        let whole = self.types().expose(ty);
        let mut culprit = whole;
        loop {
            let shape = self.shape(culprit);
            let has_parts = matches!(shape, Type::Record(_) | Type::Sum(_) | Type::Rec(_) | Type::Bang(_));
            let parts =
                if has_parts && self.arrow_parts(culprit).is_none() { shape.parts() } else { Vec::new() };
            match parts.into_iter().find(|&part| self.status(part) < status) {
                Some(part) => culprit = self.types().expose(part),
                None => break,
            }
        }
        let bound = if status == Status::Ground { "ground" } else { "reusable" };
        let reason = match self.shape(culprit) {
            Type::Function(..) if status == Status::Reusable => {
                "a `-o` function may be called only once".to_owned()
            }
            Type::Function(..) | Type::Bang(_) => "a function is not ground data".to_owned(),
            Type::Param(_) => {
                format!("the type parameter `{0}` is not declared `{0}: {bound}`", self.show(culprit))
            }
            Type::Nominal(..) if self.transitions(culprit).is_none() => {
                format!("the seal on `{}` does not make it {bound}", self.show(culprit))
            }
            Type::Nominal(..) if status == Status::Reusable => {
                "an object in a `lin` state has one owner".to_owned()
            }
            Type::Array(_) => "an array is mutable, so it is not ground data".to_owned(),
            Type::Class(_) => "a class is not ground data".to_owned(),
            _ => "an object is not ground data".to_owned(),
        };
        if culprit == whole {
            reason
        } else {
            format!("that type contains `{}`, and {reason}", self.show(culprit))
        }
    }
}
