//! Expressions that take the variables in scope apart, and code that prints what they hold.

use super::Generator;
use super::patterns::case;
use super::rules::Risk;
use super::scope::{Role, Traits};
use super::types::{Status, Ty};

/// One way to get a value out of another.
#[derive(Clone)]
enum Access {
    Field(String),
    Call(Ty),
    Der,
    Deref,
    Element,
    Length,
}

impl Generator {
    pub(super) fn variable(&mut self, ty: &Ty) -> Option<String> {
        let position = self.find(|variable| variable.is_value() && variable.ty == *ty)?;
        Some(self.take(position).text)
    }

    /// An expression, often a variable, of a type that fits.
    pub(super) fn subject(&mut self, fits: impl Fn(&Ty) -> bool) -> Option<(String, Ty, Traits)> {
        let found = if self.chance(70) {
            self.find(|variable| variable.is_value() && fits(&variable.ty))
        } else {
            None
        };
        if let Some(position) = found {
            let variable = self.take(position);
            return Some((self.marked(&variable.ty, &variable.text), variable.ty, variable.traits));
        }
        let ty = (0..8).map(|_| self.any_type(Status::Affine)).find(fits)?;
        let (text, traits) = self.measured(|this| this.expression(&ty));
        Some((text, ty, traits))
    }

    /// Calls and projects a variable until it gives the type.
    pub(super) fn reach(&mut self, ty: &Ty) -> Option<String> {
        for _ in 0..6 {
            let position = self.find(|variable| variable.is_value() && !is_scalar(&variable.ty))?;
            if let Some(path) = self.path(&self.scope[position].ty.clone(), ty, 4) {
                let start = self.take(position).text;
                return Some(path.iter().rev().fold(start, |text, access| self.access(&text, access)));
            }
        }
        None
    }

    /// The accesses that lead from one type to the other, last first.
    fn path(&mut self, from: &Ty, to: &Ty, longest: u32) -> Option<Vec<Access>> {
        let mut accesses = if longest == 0 { Vec::new() } else { self.accesses(from) };
        self.random.shuffle(&mut accesses);
        accesses.into_iter().find_map(|(access, next)| {
            let mut path = if next == *to { Vec::new() } else { self.path(&next, to, longest - 1)? };
            path.push(access);
            Some(path)
        })
    }

    /// Applies a few accesses to an atom, and gives the type that they lead to.
    pub(super) fn wander(&mut self, mut text: String, mut ty: Ty) -> (String, Ty) {
        for _ in 0..self.random.u32(1..=3) {
            let accesses = self.accesses(&ty);
            let Some((access, next)) = self.random.choice(accesses) else { break };
            (text, ty) = (self.access(&text, &access), next);
        }
        (text, ty)
    }

    fn accesses(&self, ty: &Ty) -> Vec<(Access, Ty)> {
        let call = |param: &Ty, result: &Ty| (Access::Call(param.clone()), result.clone());
        match ty {
            Ty::Record(row) => {
                row.iter().map(|(label, ty)| (Access::Field(label.clone()), ty.clone())).collect()
            }
            Ty::Once(param, result) => vec![call(param, result)],
            Ty::Bang(inner) => {
                let calls =
                    ty.as_function().into_iter().flat_map(|(param, result)| vec![call(param, result); 3]);
                calls.chain([(Access::Der, (**inner).clone())]).collect()
            }
            Ty::Array(element) => vec![(Access::Element, (**element).clone()), (Access::Length, Ty::Int)],
            Ty::Ref(index) if !self.context.is_in_reference => {
                vec![(Access::Deref, self.reftypes[*index].clone())]
            }
            _ => Vec::new(),
        }
    }

    fn access(&mut self, atom: &str, access: &Access) -> String {
        match access {
            Access::Field(label) => format!("({atom}.{label})"),
            Access::Call(param) => format!("({atom} {}{})", self.pick(&["", "", "$ "]), self.argument(param)),
            Access::Der => format!("(der {atom})"),
            Access::Deref => format!("(deref {atom})"),
            Access::Length => format!("(array::length {atom})"),
            Access::Element => {
                let getter = if self.dares(Risk::Bounds) { "array::get" } else { "element" };
                format!("({getter} {atom} {})", self.expression(&Ty::Int))
            }
        }
    }

    pub(super) fn observation(&mut self) -> Option<String> {
        if self.context.runs > 40 {
            return None;
        }
        let position = self.find(|variable| !matches!(variable.role, Role::Rollback))?;
        Some(self.observation_of(position))
    }

    /// A declaration that prints something of the variable at this position.
    pub(super) fn observation_of(&mut self, position: usize) -> String {
        let variable = self.take(position);
        let text = self.scoped(|this| {
            this.context.depth = this.context.depth.min(1);
            let atom = match &variable.role {
                Role::Class(class) => this.instantiate(&variable.text, class),
                _ => variable.text,
            };
            this.observe(&atom, &variable.ty, if this.context.may_repeat { 3 } else { 5 })
        });
        self.declaration(text)
    }

    /// An expression of type `unit` that evaluates the atom once, and prints what it can get from it.
    pub(super) fn observe(&mut self, atom: &str, ty: &Ty, depth: u32) -> String {
        let accesses = self.accesses(ty);
        let looks_inside = matches!(ty, Ty::Ref(_) | Ty::Bang(_)) && depth > 0 && !accesses.is_empty();
        if ty.is_ground() && !looks_inside {
            return format!("(println (show {atom}))");
        }
        let name = self.name("x");
        match ty {
            _ if depth == 0 => format!("({atom}; ())"),
            Ty::Record(_) | Ty::Tuple(_) => {
                let parts = ty.parts();
                let names: Vec<String> = parts.iter().map(|_| self.name("x")).collect();
                let looks = names.iter().zip(&parts).map(|(name, part)| {
                    let look = self.observe(name, part, depth - 1);
                    self.declaration(look)
                });
                format!("(val {} = {atom};\n{}())", ty.assemble(&names), String::from_iter(looks))
            }
            Ty::List(element) => {
                let look = self.repeated(4, |this| this.observe(&name, element, depth - 1));
                format!("(each (fn {name}: {element} => {look}) {atom})")
            }
            _ if let Some(variants) = self.variants(ty) => {
                let depth = if matches!(ty, Ty::Data(..)) { (depth - 1).min(2) } else { depth - 1 };
                let clauses = self.branches(variants, |this, (label, payload)| {
                    format!("{label} {name} => {}", this.observe(&name, &payload, depth))
                });
                case(atom, &clauses)
            }
            _ => {
                let Some((access, next)) = accesses.first() else { return format!("({atom}; ())") };
                let look = |this: &mut Self, atom: &str| {
                    let accessed = this.access(atom, access);
                    this.observe(&accessed, next, depth - 1)
                };
                if ty.status() == Status::Affine || depth < 4 || self.chance(50) {
                    return look(self, atom);
                }
                let first = look(self, &name);
                format!("(val {name} = {atom};\n{}{})", self.declaration(first), look(self, &name))
            }
        }
    }
}

pub fn is_scalar(ty: &Ty) -> bool {
    matches!(ty, Ty::Bool | Ty::Int | Ty::Float | Ty::Text) || *ty == Ty::UNIT
}
