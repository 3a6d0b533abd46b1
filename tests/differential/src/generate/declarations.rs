//! Blocks, and the declarations of values and functions.

use super::Generator;
use super::rules::Risk;
use super::scope::Traits;
use super::types::{Status, Ty};
use super::uses::is_scalar;

impl Generator {
    pub(super) fn block(&mut self, ty: &Ty) -> String {
        self.scoped(|this| format!("(\n{}{})", this.statements(3), this.expression(ty)))
    }

    /// Declares a pattern for what `generate` gives.
    pub(super) fn declare(&mut self, generate: impl FnOnce(&mut Self) -> (String, Ty)) -> String {
        let ((text, ty), traits) = self.measured(generate);
        let text = self.marked(&ty, &text);
        let pattern = self.pattern(&ty, traits);
        self.declaration(format!("val {pattern} = {text}"))
    }

    pub(super) fn value_declaration(&mut self) -> Option<String> {
        let ty = self.any_type(Status::Affine);
        if self.chance(70) {
            return Some(self.declare(|this| (this.expression(&ty), ty)));
        }
        let (text, traits) = self.measured(|this| this.argument(&ty));
        let pattern = self.pattern(&ty, traits);
        Some(self.declaration(format!("val {pattern} : {ty} = {text}")))
    }

    pub(super) fn use_declaration(&mut self) -> Option<String> {
        let position = self.find(|variable| variable.is_value() && !is_scalar(&variable.ty))?;
        Some(self.declare(|this| {
            let variable = this.take(position);
            this.wander(variable.text, variable.ty)
        }))
    }

    pub(super) fn trace(&mut self) -> Option<String> {
        let label = self.name("at");
        (self.context.runs <= 40).then(|| self.declaration(format!("println \"{label}\"")))
    }

    pub(super) fn printed_expression(&mut self) -> Option<String> {
        let ty = self.any_type(Status::Ground);
        let text = self.expression(&ty);
        Some(self.declaration(text))
    }

    pub(super) fn failure(&mut self, ty: &Ty) -> Option<String> {
        // In other programs the failing path is there, but is never taken.
        let condition =
            if self.dares(Risk::Failure) { self.shallow(1, &Ty::Bool) } else { "spare < 0".into() };
        Some(format!("(if {condition} then fail \"{}\" else {})", self.name("failure"), self.expression(ty)))
    }

    pub(super) fn redex(&mut self, ty: &Ty) -> Option<String> {
        let param = self.any_type(Status::Affine);
        let function = if self.chance(50) {
            Ty::once(param.clone(), ty.clone())
        } else {
            Ty::function(param.clone(), ty.clone())
        };
        Some(format!("({} {})", self.expression(&function), self.argument(&param)))
    }

    pub(super) fn function_declaration(&mut self) -> Option<String> {
        if self.is_exhausted() {
            return None;
        }
        let (name, result) = (self.name("f"), self.any_type(Status::Affine));
        let params: Vec<Ty> = (0..self.random.u32(1..=3)).map(|_| self.any_type(Status::Affine)).collect();
        let (definition, traits) = self.measured(|this| this.definition(&params, &result));
        self.bind(name.clone(), curried(&params, result), traits);
        Some(self.declaration(format!("fun {name}{definition}")))
    }

    /// What follows the name of a `fun`.
    fn definition(&mut self, params: &[Ty], result: &Ty) -> String {
        self.repeated(1, |this| {
            this.context.depth = this.context.depth.saturating_sub(1);
            let params = this.params(params);
            format!(
                "{params} : {result} =\n{}",
                if this.chance(40) { this.block(result) } else { this.expression(result) }
            )
        })
    }

    /// The parameters of a `fun`, whose variables come into scope.
    pub(super) fn params(&mut self, types: &[Ty]) -> String {
        types.iter().map(|ty| format!(" ({}: {ty})", self.pattern(ty, Traits::UNKNOWN))).collect()
    }

    /// Declares a generic function, and applies it at two types.
    pub(super) fn generic_declaration(&mut self) -> Option<String> {
        let (name, witness) = (self.name("g"), self.name("w"));
        let (status, bound) = self.pick(&[(Status::Ground, "ground"), (Status::Reusable, "reusable")]);
        let param = Ty::Param(witness.clone(), status);
        let known = self.favourites.len();
        self.favourites.extend([
            param.clone(),
            Ty::List(param.clone().into()),
            Ty::function(param.clone(), param.clone()),
        ]);
        self.favourites.extend(vec![param.clone(); 4]);
        let params = [self.any_type(Status::Affine), Ty::function(Ty::Int, param.clone())];
        let result = Ty::Tuple(vec![param.clone(), self.any_type(Status::Affine)]);
        let (definition, traits) = self.measured(|this| this.definition(&params, &result));
        self.favourites.truncate(known);

        let mut text =
            self.declaration(format!("fun {name}[{param}: {bound}] ({witness}: {param}){definition}"));
        for _ in 0..2 {
            let argument = self.any_type(status);
            text += &self.declare(|this| {
                this.cost += traits.cost;
                let types = [&param].into_iter().chain(&params).map(|ty| ty.substitute(&param, &argument));
                let args = Vec::from_iter(types.map(|ty| this.shallow(1, &ty)));
                (format!("({name} {})", args.join(" ")), result.substitute(&param, &argument))
            });
        }
        Some(text)
    }

    pub(super) fn array_declaration(&mut self) -> Option<String> {
        let ty = Ty::Array(self.any_type(Status::Ground).into());
        Some(self.declare(|this| (this.construct(&ty), ty)))
    }

    pub(super) fn array_write(&mut self) -> Option<String> {
        let position = self.find(|variable| matches!(variable.ty, Ty::Array(_)))?;
        let array = self.take(position);
        let Ty::Array(element) = &array.ty else { return None };
        let (index, value) = (self.shallow(1, &Ty::Int), self.expression(element));
        let setter = if self.dares(Risk::Bounds) { "array::set" } else { "store" };
        Some(self.declaration(format!("{setter} {} {index} {value}", array.text)))
    }
}

/// The type of a `fun`: the arrows after an affine parameter are `-o`.
fn curried(params: &[Ty], result: Ty) -> Ty {
    params.iter().enumerate().rev().fold(result, |result, (position, param)| {
        let is_once = params[..position].iter().any(|earlier| earlier.status() == Status::Affine);
        if is_once { Ty::once(param.clone(), result) } else { Ty::function(param.clone(), result) }
    })
}
