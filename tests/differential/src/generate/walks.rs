//! Recursive walks that the optimiser reshapes: sums over a structure or a counter, and interpreters.

use super::Generator;
use super::patterns::case;
use super::recursion::{TYPICAL_SIZE, is_recursive};
use super::scope::Traits;
use super::types::Ty;

/// An interpreter stands for this many compound expressions.
const INTERPRETER_SIZE: u32 = 16;

impl Generator {
    pub(super) fn printed_sum(&mut self) -> Option<String> {
        if self.context.runs > 8 || self.is_exhausted() {
            return None;
        }
        let sum = if self.chance(70) { self.sum_over_structure()? } else { self.sum_over_counter() };
        Some(self.declaration(format!("println (show {sum})")))
    }

    fn sum_over_structure(&mut self) -> Option<String> {
        let ty = self.random.choice(Vec::from_iter(self.favourites.iter().filter(|ty| is_recursive(ty))))?;
        let (ty, name, subject) = (ty.clone(), self.name("total"), self.name("x"));
        let (variants, structure) = (self.variants(&ty)?, self.build(&ty)?);
        let definition = self.repeated(TYPICAL_SIZE, |this| {
            let weight = this.bind_fresh(&Ty::Int, Traits::PLAIN);
            let clauses = this.branches(variants, |this, (label, payload)| {
                format!("{label} {}", this.summing_clause(&name, &ty, &payload))
            });
            format!("({subject}: {ty}) ({weight}: int) : int = {}", case(&subject, &clauses))
        });
        Some(format!("(fun {name} {definition};\n{name} {structure} {})", self.near_the_limit()))
    }

    fn summing_clause(&mut self, function: &str, ty: &Ty, payload: &Ty) -> String {
        let parts = payload.parts();
        if !parts.contains(ty) {
            return format!("_ => {}", self.addend());
        }
        let name = |part| if part == ty { self.name("x") } else { self.bind_fresh(part, Traits::UNKNOWN) };
        let names = Vec::from_iter(parts.iter().map(name));
        let children = names.iter().zip(&parts).filter(|(_, part)| *part == ty);
        let calls =
            Vec::from_iter(children.map(|(child, _)| format!("{function} {child} {}", self.addend())));
        let skip =
            self.chance(30).then(|| format!("if {} then {} else ", self.shallow(1, &Ty::Bool), calls[0]));
        format!("{} => {}{}", payload.assemble(&names), skip.unwrap_or_default(), self.sum_with(calls))
    }

    fn sum_over_counter(&mut self) -> String {
        let name = self.name("total");
        let definition = self.repeated(TYPICAL_SIZE * 3, |this| {
            let counter = this.bind_fresh(&Ty::Int, Traits::PLAIN);
            let calls = Vec::from([1, 2].map(|step| format!("{name} ({counter} - {step})")));
            let (base, sum) = (this.addend(), this.sum_with(calls));
            format!("({counter}: int) : int = if {counter} <= 0 then {base} else {sum}")
        });
        format!("(fun {name} {definition};\n{name} (spare + 3))")
    }

    /// Adds up the calls and a few other numbers. Mostly a call comes last.
    fn sum_with(&mut self, calls: Vec<String>) -> String {
        let mut terms = Vec::from_iter((0..self.random.u32(1..=2)).map(|_| self.addend()).chain(calls));
        if self.chance(30) {
            self.random.shuffle(&mut terms);
        }
        terms.join(" + ")
    }

    fn addend(&mut self) -> String {
        if self.chance(30) { self.near_the_limit() } else { self.shallow(1, &Ty::Int) }
    }

    /// Runs terms of the library's type `formula`. Its tail calls pass new terms and new environments.
    pub(super) fn interpreter(&mut self) -> Option<String> {
        if self.context.runs > 2 || self.is_exhausted() {
            return None;
        }
        self.budget = self.budget.saturating_sub(INTERPRETER_SIZE);
        let name = self.name("interpret");
        let clauses = self.repeated(50, |this| this.interpreter_clauses(&name));
        let (first, second) = (self.formula(3), self.formula(2));
        Some(self.declaration(format!(
            "(fun {name} (fuel: int) (term: formula) (env: list[meaning]) : meaning = {};
            val (term, env) = ({first}, [{name} 1 {second} []]);
            println (show ({name} 2 term env, {name} 1 (applying (abstracting term, term)) env)))",
            case("term", &clauses)
        )))
    }

    fn interpreter_clauses(&mut self, name: &str) -> Vec<String> {
        let run = |term: &str| format!("({name} fuel {term} env)");
        let (left, right) = (run("left"), run("right"));
        let constant = if self.chance(50) { "n".into() } else { format!("(n + {})", self.addend()) };
        let test = self.pick(&["% 2 = 0", "< spare"]);
        let otherwise = self.pick(&["right", "(constant 1)", "(adding (right, constant spare))"]);
        let closure = self.pick(&["(body, env)", "(body, [])"]);
        let afterwards = self.pick(&["", "", "print \".\"; "]);
        vec![
            format!("constant n => quantity {constant}"),
            "naming n => look_up n env".into(),
            format!("adding (left, right) => quantity (amount_of {left} + amount_of {right})"),
            format!(
                "choosing (test, left, right) => if amount_of {} {test} then {left} else {}",
                run("test"),
                run(otherwise)
            ),
            format!("binding (left, right) => {name} fuel right (cons {{head = {left}, tail = env}})"),
            format!("abstracting body => procedure {closure}"),
            format!(
                "applying (left, right) => val (callee, head) = ({left}, {right}); {afterwards}
                case callee of quantity _ => head | procedure (body, tail) =>
                if fuel = 0 then callee else {name} (fuel - 1) body (cons {{head, tail}}) end"
            ),
        ]
    }

    fn formula(&mut self, depth: u32) -> String {
        let kind = if depth == 0 { self.random.u8(..2) } else { self.random.u8(1..8) };
        let mut part = || self.formula(depth - 1);
        match kind {
            0 => format!("(constant {})", self.near_the_limit()),
            1 => format!("(naming {})", self.pick(&["0", "1", "spare"])),
            2 => format!("(adding ({}, {}))", part(), part()),
            3 => format!("(choosing ({}, {}, {}))", part(), part(), part()),
            4 => format!("(binding ({}, {}))", part(), part()),
            5 => format!("(abstracting {})", part()),
            6 => format!("(applying ({}, {}))", part(), part()),
            _ => format!("(applying (abstracting {}, {}))", part(), part()),
        }
    }
}
