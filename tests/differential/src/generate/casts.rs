//! Subtyping, implicit conversions and checked promotion.

use super::Generator;
use super::rules::{Feature, Risk};
use super::types::{Protocol, Ty};
use super::universe::LABELS;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Subtype,
    Supertype,
}

impl Generator {
    /// An expression for a place where the type is expected, so that it may rely on conversions.
    pub(super) fn argument(&mut self, ty: &Ty) -> String {
        if self.chance(80) {
            return self.expression(ty);
        }
        let source = match ty {
            Ty::Once(param, result) if self.chance(50) => Ty::function((**param).clone(), (**result).clone()),
            _ => self.related(ty, Direction::Subtype, false),
        };
        if source != *ty {
            self.note("implicit conversion");
        }
        self.expression(&source)
    }

    pub(super) fn upcast(&mut self, ty: &Ty) -> Option<String> {
        let source = self.related(ty, Direction::Subtype, false);
        (source != *ty).then(|| format!("({} :< {ty})", self.expression(&source)))
    }

    /// A subtype or a supertype, which is still ground if `stays_ground`.
    fn related(&mut self, ty: &Ty, direction: Direction, stays_ground: bool) -> Ty {
        let opposite =
            if direction == Direction::Subtype { Direction::Supertype } else { Direction::Subtype };
        let mut related = match ty {
            Ty::Array(_) => return ty.clone(),
            Ty::Once(param, result) => {
                Ty::once(self.related(param, opposite, false), self.related(result, direction, false))
            }
            Ty::Step(step) => Protocol {
                question: self.related(&step.question, direction, true),
                answer: self.related(&step.answer, opposite, false),
                value: self.related(&step.value, direction, true),
                residue: self.related(&step.residue, direction, false),
            }
            .step(),
            _ => ty.map(&mut |inner| self.related(inner, direction, stays_ground)),
        };
        let extra = self.pick(&LABELS).to_string();
        let is_new = |row: &[(String, Ty)]| row.iter().all(|part| part.0 != extra);
        match (&mut related, direction) {
            _ if self.chance(40) => {}
            (Ty::Record(row), Direction::Subtype) if !row.is_empty() && is_new(row) => {
                let groundless = [Ty::UNIT, Ty::function(Ty::Int, Ty::Text), Ty::once(Ty::Int, Ty::Int)];
                row.push((extra, if stays_ground { Ty::UNIT } else { self.pick(&groundless) }));
            }
            (Ty::Record(row), Direction::Supertype) => {
                let is_groundless = |ty: &Ty| matches!(ty, Ty::Once(..)) || ty.as_function().is_some();
                row.retain(|part| !is_groundless(&part.1) || self.random.bool());
            }
            (Ty::Sum(row), Direction::Subtype) if row.len() > 1 => {
                _ = row.remove(self.random.usize(..row.len()))
            }
            (Ty::Sum(row), Direction::Supertype) if is_new(row) => row.push((extra, self.scalar_type())),
            _ => {}
        }
        if let Ty::Record(row) | Ty::Sum(row) = &mut related {
            row.sort_by(|left, right| left.0.cmp(&right.0));
        }
        related
    }

    pub(super) fn promotion(&mut self, ty: &Ty) -> Option<String> {
        let flipped = self.flip_arrows(ty);
        if flipped == *ty {
            return None;
        }
        let source =
            if self.chance(25) { self.related(&flipped, Direction::Subtype, false) } else { flipped };
        // With no affine variable to capture, few of the functions are really affine.
        let may_trip = self.risk == Some(Risk::CalledTwice);
        let operand = self.restricted(
            |_, variable| may_trip || !variable.is_once,
            |this| {
                if may_trip { this.expression(&source) } else { this.shallow(1, &source) }
            },
        );
        Some(format!("({operand} :> {ty})"))
    }

    fn flip_arrows(&mut self, ty: &Ty) -> Ty {
        let (param, result, is_reusable) = match ty {
            _ if let Some((param, result)) = ty.as_function() => (param, result, true),
            Ty::Once(param, result) => (&**param, &**result, false),
            Ty::Bang(_) | Ty::Step(_) => return ty.clone(),
            _ => return ty.map(&mut |inner| self.flip_arrows(inner)),
        };
        let (param, result) = (self.flip_arrows(param), self.flip_arrows(result));
        if is_reusable == self.chance(35) { Ty::function(param, result) } else { Ty::once(param, result) }
    }

    /// Promotes a function that is really affine, and calls it once, or twice if the program may fail.
    pub(super) fn guarded_call(&mut self, ty: &Ty) -> Option<String> {
        let (inner, guard, param) = (self.name("x"), self.name("guard"), self.scalar_type());
        let (once, many) = (Ty::once(param.clone(), ty.clone()), Ty::function(param.clone(), ty.clone()));
        let (function, traits) = self.measured(|this| this.expression(&once));
        let promote =
            format!("val {inner} = {function};\nval {guard} = (oncefn x: {param} => {inner} x) :> {many};\n");
        let argument = self.expression(&param);
        if self.dares(Risk::CalledTwice) {
            let (between, again) = (self.statements(2), self.expression(&param));
            return Some(format!("({promote}{guard} {argument};\n{between}{guard} {again})"));
        }
        if self.has(Feature::Transactions) && !traits.is_tainted && self.chance(60) {
            self.note("guard rolled back");
            let (code, simplest) = (self.name("code"), self.simplest(&param));
            let retry = format!("(if {code} = 0 then ({guard} {simplest}; tx::rollback 0 1) else ())");
            return Some(format!("({promote}tx::atomic (fn {code}: int => {retry});\n{guard} {argument})"));
        }
        Some(format!("({promote}{}{guard} {argument})", self.statements(2)))
    }
}
