//! Expressions that make a value of a given type from its parts.

use super::Generator;
use super::rules::{Feature, Risk};
use super::scope::Traits;
use super::types::{Status, Ty, braces, commas};

impl Generator {
    pub(super) fn construct(&mut self, ty: &Ty) -> String {
        match ty {
            Ty::Bool | Ty::Int | Ty::Float | Ty::Text => self.scalar(ty),
            Ty::Record(row) if row.is_empty() => {
                if self.is_exhausted() {
                    "()".into()
                } else {
                    self.block(ty)
                }
            }
            Ty::Record(row) => {
                let mut row = row.clone();
                self.random.shuffle(&mut row);
                braces(row.iter().map(|(label, ty)| format!("{label} = {}", self.expression(ty))))
            }
            Ty::Tuple(parts) => format!("({})", commas(parts.iter().map(|part| self.expression(part)))),
            Ty::List(element) if self.chance(60) => {
                format!("[{}]", commas((0..self.random.u32(1..=3)).map(|_| self.expression(element))))
            }
            Ty::Step(protocol) if self.chance(85) => self.trap(protocol),
            Ty::Sum(_) | Ty::List(_) | Ty::Option(_) | Ty::Data(..) | Ty::Step(_) => self.variant(ty),
            Ty::Once(param, result) => {
                self.note("oncefn");
                self.scoped(|this| {
                    // A `force` or a guard may let it run again.
                    this.context.may_repeat = true;
                    format!("(oncefn {})", this.function_clause(param, result))
                })
            }
            Ty::Bang(inner) => self.reusable(ty, inner),
            Ty::Array(element) => {
                let length = if self.dares(Risk::Bounds) {
                    "spare - 1"
                } else {
                    self.pick(&["1", "3", "spare + 2", "spare + 70"])
                };
                format!("(array::filled ({length}) {})", self.expression(element))
            }
            Ty::Ref(index) => self.reference(*index),
            Ty::Param(witness, _) => witness.clone(),
        }
    }

    /// What follows `fn` or `oncefn`.
    pub(super) fn function_clause(&mut self, param: &Ty, result: &Ty) -> String {
        let pattern = self.pattern(param, Traits::UNKNOWN);
        format!("({pattern}): {param} => {}", self.expression(result))
    }

    /// A reusable function that is thought to run this many times.
    pub(super) fn lambda(&mut self, runs: u64, param: &Ty, result: &Ty) -> String {
        self.note("fn");
        self.repeated(runs, |this| format!("(fn {})", this.function_clause(param, result)))
    }

    fn reusable(&mut self, ty: &Ty, inner: &Ty) -> String {
        let forces = self.has(Feature::Force) && self.chance(15);
        match ty.as_function() {
            Some((param, result)) if !forces => self.lambda(1, param, result),
            _ if inner.status() >= Status::Reusable && self.chance(25) => {
                let name = self.name("x");
                format!("(val {name} = {}; prom {name})", self.expression(inner))
            }
            _ => self.force(inner),
        }
    }

    pub(super) fn force(&mut self, ty: &Ty) -> String {
        self.note("force");
        self.repeated(1, |this| {
            let body = if this.is_exhausted() { this.expression(ty) } else { this.block(ty) };
            format!("(force (fn _: unit => {body}))")
        })
    }

    fn variant(&mut self, ty: &Ty) -> String {
        let variants = self.variants(ty).unwrap_or_default();
        let must_end = matches!(ty, Ty::List(_) | Ty::Data(..)) && self.is_exhausted() && self.chance(65);
        let (label, payload) = if must_end { variants[0].clone() } else { self.pick(&variants) };
        let parts = payload.parts();
        let text = if self.context.may_repeat && parts.iter().filter(|part| *part == ty).count() > 1 {
            // Two arbitrary subtrees could double the tree at each turn.
            let grows = parts.iter().rposition(|part| part == ty);
            let texts = parts.iter().enumerate().map(|(position, part)| {
                if part == ty && Some(position) != grows { self.simplest(ty) } else { self.expression(part) }
            });
            payload.assemble(&Vec::from_iter(texts))
        } else if payload == Ty::UNIT {
            "()".into()
        } else {
            self.expression(&payload)
        };
        if matches!(ty, Ty::Data(..)) && self.chance(15) {
            return format!("(fold {ty} (tag {label} {text}))");
        }
        inject(ty, &label, &payload, &text)
    }

    pub(super) fn merge(&mut self, ty: &Ty) -> Option<String> {
        let Ty::Record(row) = ty else { return None };
        let right: Vec<_> = row.iter().filter(|_| self.random.bool()).cloned().collect();
        if right.is_empty() {
            return None;
        }
        let overrides = self.chance(60);
        let left = row.iter().filter(|field| overrides || !right.contains(field)).cloned().collect();
        Some(format!("({} +> {})", self.expression(&Ty::Record(left)), self.expression(&Ty::Record(right))))
    }

    /// A short expression that does nothing.
    pub(super) fn simplest(&self, ty: &Ty) -> String {
        match ty {
            Ty::Bool => "false".into(),
            Ty::Int => "0".into(),
            Ty::Float => "0.0".into(),
            Ty::Text => "\"\"".into(),
            Ty::Record(_) | Ty::Tuple(_) => {
                ty.assemble(&Vec::from_iter(ty.parts().iter().map(|part| self.simplest(part))))
            }
            Ty::Sum(_) | Ty::List(_) | Ty::Option(_) | Ty::Data(..) | Ty::Step(_) => {
                let (label, payload) = &self.variants(ty).unwrap_or_default()[0];
                inject(ty, label, payload, &self.simplest(payload))
            }
            Ty::Once(param, result) => format!("(oncefn _: {param} => {})", self.simplest(result)),
            Ty::Bang(inner) => match ty.as_function() {
                Some((param, result)) => format!("(fn _: {param} => {})", self.simplest(result)),
                None => format!("(force (fn _: unit => {}))", self.simplest(inner)),
            },
            Ty::Array(element) => format!("(array::filled 1 {})", self.simplest(element)),
            Ty::Ref(index) => format!("(ref {ty} {})", self.simplest(&self.reftypes[*index])),
            Ty::Param(witness, _) => witness.clone(),
        }
    }
}

/// The variant of `ty` with this label, around an atom of type `payload`.
pub fn inject(ty: &Ty, label: &str, payload: &Ty, atom: &str) -> String {
    match ty {
        Ty::Data(..) if *payload == Ty::UNIT => label.into(),
        Ty::Data(..) => format!("({label} {atom})"),
        _ if matches!(label, "cons" | "some") => format!("({label} {atom})"),
        _ if matches!(label, "nil" | "none") => format!("({label} :< {ty})"),
        _ if *payload == Ty::UNIT => format!("(tok {label} :< {ty})"),
        _ => format!("(tag {label} {atom} :< {ty})"),
    }
}
