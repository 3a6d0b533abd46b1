//! Calls of the generic functions in `library.lgy`.

use super::Generator;
use super::recursion::TYPICAL_SIZE;
use super::rules::Feature;
use super::types::{Status, Ty};

impl Generator {
    pub(super) fn library_call(&mut self, ty: &Ty) -> Option<String> {
        let other = self.any_type(Status::Affine);
        let list = Ty::List(other.clone().into());
        let (name, args) = match ty {
            Ty::List(element) if self.chance(80) => self.list_call(ty, element, &other),
            Ty::Int if self.chance(25) => ("length", vec![self.expression(&list)]),
            Ty::Once(param, result) => {
                let parts = [Ty::once(other.clone(), (**result).clone()), Ty::once((**param).clone(), other)];
                ("chain", parts.map(|part| self.expression(&part)).into())
            }
            _ if let Some((param, result)) = ty.as_function() => {
                let parts = [Ty::function(other.clone(), result.clone()), Ty::function(param.clone(), other)];
                ("compose", parts.map(|part| self.expression(&part)).into())
            }
            _ if self.chance(60) => {
                let step = self.lambda(TYPICAL_SIZE, &Ty::Tuple(vec![ty.clone(), other]), ty);
                ("reduce", vec![step, self.shallow(1, ty), self.expression(&list)])
            }
            _ => ("or_else", vec![self.expression(&Ty::Option(ty.clone().into())), self.shallow(1, ty)]),
        };
        // The annotation keeps an expected supertype out of the inference of the type arguments.
        Some(format!("(val it : {ty} = {name} {}; it)", args.join(" ")))
    }

    fn list_call(&mut self, ty: &Ty, element: &Ty, other: &Ty) -> (&'static str, Vec<String>) {
        let is_reusable = element.status() >= Status::Reusable;
        match self.random.u8(..7) {
            0 if is_reusable => {
                ("filter", vec![self.lambda(TYPICAL_SIZE, element, &Ty::Bool), self.expression(ty)])
            }
            1 if is_reusable && self.context.runs < 10 => {
                let less = self.lambda(TYPICAL_SIZE * 4, &Ty::Tuple(vec![element.clone(); 2]), &Ty::Bool);
                ("sort", vec![less, self.expression(ty)])
            }
            2 if element.is_ground() && self.has(Feature::Control) => {
                ("collect", vec![self.lambda(1, &Ty::function(element.clone(), Ty::UNIT), &Ty::UNIT)])
            }
            3 | 4 => {
                let first = self.expression(ty);
                let second = if self.context.may_repeat {
                    format!("[{}]", self.expression(element))
                } else {
                    self.expression(ty)
                };
                (self.pick(&["append", "reverse_onto"]), vec![first, second])
            }
            _ => (
                "map",
                vec![
                    self.lambda(TYPICAL_SIZE, other, element),
                    self.expression(&Ty::List(other.clone().into())),
                ],
            ),
        }
    }
}
