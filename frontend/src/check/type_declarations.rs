//! `type` and `datatype` declarations (section 7), with their parameters and seals.

use std::rc::Rc;

use super::Checker;
use super::scope::{Builtin, Scheme, SchemeKind, TypeBinding, Value};
use crate::syntax::ast::{self, Ident};
use crate::types::{Alias, Nominal, NominalKind, Param, ParamId, Status, Type, TypeId, find_label};

impl Checker {
    pub(super) fn new_type_params(&mut self, written: &[ast::TypeParam]) -> Rc<[ParamId]> {
        self.require_distinct(written.iter().map(|param| param.name), "type parameter");
        let param = |it: &ast::TypeParam| Param { name: it.name.name, bound: status_of(it.bound) };
        written.iter().map(|it| self.types().params.push(param(it))).collect()
    }

    /// Runs `inside` with the names of some type parameters in scope.
    pub(super) fn with_type_params<T>(
        &mut self,
        params: &[ParamId],
        inside: impl FnOnce(&mut Checker) -> T,
    ) -> T {
        let mark = self.module.names.types.mark();
        for &param in params {
            let ty = self.types().intern(Type::Param(param));
            self.module.names.types.bind(self.program.types.params[param].name, TypeBinding::plain(ty));
        }
        let result = inside(self);
        self.module.names.types.undo(mark);
        result
    }

    /// Binds a type name at top level, and lets messages use it.
    pub(super) fn declare_type(&mut self, name: Ident, params: Rc<[ParamId]>, ty: TypeId) {
        let ty = if self.types().has_error(ty) { TypeId::ERROR } else { self.within_limits(ty, name.span) };
        let name = name.name;
        let alias = Alias { module: self.module.name, name, params: params.clone(), ty };
        self.type_names.declare(&self.program.types, alias);
        self.module.names.types.bind(name, TypeBinding::Alias { params, ty });
    }

    pub(super) fn type_declaration(
        &mut self,
        name: Ident,
        params: &[ast::TypeParam],
        seal: Option<ast::Status>,
        definition: &ast::Type<'_>,
    ) {
        let params = self.new_type_params(params);
        let mut ty = self.with_type_params(&params, |this| this.resolve(definition));
        if let Some(status) = seal.map(status_of).filter(|_| ty != TypeId::ERROR) {
            self.require_status(
                ty,
                status,
                definition.span,
                "a seal cannot raise the status of its representation",
            );
            let kind = NominalKind::Sealed;
            ty = self.nominal_type(Nominal {
                name: name.name,
                kind,
                status,
                params: params.to_vec(),
                inner: ty,
            });
        }
        self.declare_type(name, params, ty);
    }

    /// A new nominal type, applied to its own parameters. A seal is open until its module ends.
    pub(super) fn nominal_type(&mut self, nominal: Nominal) -> TypeId {
        let arguments = nominal.params.iter().map(|&param| self.types().intern(Type::Param(param))).collect();
        let is_seal = nominal.kind == NominalKind::Sealed;
        let id = self.types().nominals.push(nominal);
        if is_seal {
            self.types().open_seal(id);
        }
        self.types().intern(Type::Nominal(id, arguments))
    }

    /// A datatype is a `rectype` even if it does not recur, and its constructors are reusable (ruling 8).
    pub(super) fn datatype_declaration(
        &mut self,
        name: Ident,
        params: &[ast::TypeParam],
        summands: &[ast::Summand<'_>],
    ) {
        let params = self.new_type_params(params);
        let ty = self.with_type_params(&params, |this| {
            this.recursive_type(name, params.clone(), |this| this.sum_type(summands, name.span))
        });
        let is_usable = !self.types().has_error(ty) && !self.types().is_oversized(ty);
        self.declare_type(name, params.clone(), ty);
        let payloads = match self.unfolded_shape(if is_usable { ty } else { TypeId::ERROR }) {
            Type::Sum(row) => row,
            _ => Rc::new([]),
        };
        for summand in summands {
            let name = summand.label.name;
            let Some((_, payload)) = find_label(&payloads, name) else {
                let var = self.fresh_var(name, TypeId::ERROR, summand.label.span);
                self.module.names.values.bind(name, Value::Var(var));
                continue;
            };
            let (ty, arity) =
                if summand.value.is_some() { (self.types().arrow(payload, ty), 1) } else { (ty, 0) };
            let kind = SchemeKind::Builtin(Builtin::Constructor, arity);
            let scheme = Scheme { name, type_params: params.clone(), ty, kind };
            self.module.names.values.bind(name, Value::Scheme(Rc::new(scheme)));
        }
    }
}

fn status_of(written: ast::Status) -> Status {
    match written {
        ast::Status::Affine => Status::Affine,
        ast::Status::Reusable => Status::Reusable,
        ast::Status::Ground => Status::Ground,
    }
}
