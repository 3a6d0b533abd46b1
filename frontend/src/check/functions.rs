//! `fn`, `oncefn`, `rec` and `fun`.

use std::rc::Rc;

use super::flow::Repetition;
use super::scope::{Local, Scheme, SchemeKind, Value};
use super::{Checker, Expected, node, wrap};
use crate::core::{Decl, Expr, ExprKind, Fun, Lambda, Pattern, PatternKind, VarId};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::source::Span;
use crate::syntax::ast;
use crate::types::{ParamId, Status, Type, TypeId};

/// The resolved heading of a `fun`.
pub(super) struct Signature {
    pub type_params: Rc<[ParamId]>,
    pub params: Vec<TypeId>,
    pub result: TypeId,
    /// How many of its arrows are `->`. The others are `-o`.
    reusable_arrows: usize,
    pub ty: TypeId,
}

impl Checker {
    /// Rules [27] and [32].
    pub(super) fn reusable_function(
        &mut self,
        written: &ast::Match<'_>,
        expected: Expected,
        span: Span,
    ) -> Expr {
        self.flow.open_repeated(Repetition::Fn, span);
        let function = self.once_function(written, expected, span);
        self.close_closure();
        self.promoted(function)
    }

    /// Rule [32].
    pub(super) fn once_function(&mut self, written: &ast::Match<'_>, expected: Expected, span: Span) -> Expr {
        let wanted = self.function_parts(expected.ty);
        let takes_unit = matches!(written.pattern.kind, ast::PatternKind::Record([], ast::Rest::Forbidden));
        let param = match (&written.annotation, wanted) {
            (Some(annotation), _) => self.resolve(annotation),
            (None, Some((param, _)))
                if !self.types().has_unknown(param) && (!takes_unit || self.hints.prefer()) =>
            {
                param
            }
            (None, _) if takes_unit => TypeId::UNIT,
            (None, _) => {
                self.report_untyped_parameter(&written.pattern, expected, span);
                TypeId::ERROR
            }
        };
        let result = expected.part(wanted.map(|(_, result)| result));
        let result =
            if param == TypeId::ERROR && wanted.is_none() { Expected::hint(TypeId::ERROR) } else { result };
        let lambda = self.lambda(&written.pattern, param, &written.body, result);
        self.lambda_node(lambda, span)
    }

    fn report_untyped_parameter(&mut self, pattern: &ast::Pattern<'_>, expected: Expected, span: Span) {
        let diagnostic = if expected.is_firm {
            Diagnostic::error(format!("expected `{}`, but found a function", self.show(expected.ty))).at(span)
        } else {
            Diagnostic::error("the type of this parameter is not known")
                .at(pattern.span)
                .note("a parameter can go without a type only where a function type is expected")
                .hint("annotate it, as in `fn x: int => ...`")
        };
        self.report_about(expected.ty, diagnostic);
    }

    pub(super) fn lambda(
        &mut self,
        pattern: &ast::Pattern<'_>,
        param: TypeId,
        body: &ast::Expr<'_>,
        result: Expected,
    ) -> Lambda {
        self.flow.open_closure();
        let scope = self.open_scope();
        let param = self.pattern(pattern, param);
        let body = self.guided(body, result);
        self.close_scope(scope);
        Lambda { param, body, really_affine: self.close_closure() }
    }

    pub(super) fn lambda_node(&mut self, lambda: Lambda, span: Span) -> Expr {
        let ty = self.types().function(lambda.param.ty, lambda.body.ty);
        node(ExprKind::Lambda(Rc::new(lambda)), ty, span)
    }

    pub(super) fn promoted(&mut self, value: Expr) -> Expr {
        let ty = self.types().intern(Type::Bang(value.ty));
        wrap(ExprKind::Prom, value, ty)
    }

    /// Rule [37].
    pub(super) fn rec(&mut self, written: &ast::Match<'_>, span: Span) -> Expr {
        let ty = written.annotation.as_ref().map_or(TypeId::ERROR, |annotation| self.resolve(annotation));
        if let Some(annotation) = written.annotation.filter(|_| !self.is_groundless(ty)) {
            let diagnostic = Diagnostic::error("a recursive value must have a groundless type")
                .label(annotation.span, format!("`{}` holds data", self.show(ty)))
                .note("only functions, classes and records of them can be defined in terms of themselves");
            self.report_about(ty, diagnostic.hint("define a function that returns the data"));
        }
        self.flow.open_repeated(Repetition::Rec, span);
        let (var, body) = self.under_binder(&written.pattern, ty, |this| this.check(&written.body, ty));
        self.close_closure();
        node(ExprKind::Rec(var, Rc::new(body)), ty, span)
    }

    /// The variable and body of a `rec` or a `catchcont`. Any other pattern is matched inside the body.
    pub(super) fn under_binder(
        &mut self,
        pattern: &ast::Pattern<'_>,
        ty: TypeId,
        body: impl FnOnce(&mut Checker) -> Expr,
    ) -> (VarId, Expr) {
        let scope = self.open_scope();
        let (var, unpacking) = match pattern.kind {
            ast::PatternKind::Bind(name) => (self.bind_implicit(name.name.as_str(), ty, name.span), None),
            ast::PatternKind::Wildcard => (self.fresh_var(Name::new("unnamed"), ty, pattern.span), None),
            _ => {
                let var = self.fresh_var(Name::new("whole"), ty, pattern.span);
                (var, Some(Decl::Val(self.pattern(pattern, ty), node(ExprKind::Var(var), ty, pattern.span))))
            }
        };
        let body = body(self);
        self.close_scope(scope);
        let (ty, span) = (body.ty, body.span);
        match unpacking {
            Some(decl) => (var, node(ExprKind::Block(vec![decl], Box::new(body)), ty, span)),
            None => (var, body),
        }
    }

    /// A public function's arrows go by the seals' statuses, or an importer could copy an affine
    /// argument by copying a partial application.
    pub(super) fn signature(&mut self, written: &ast::Signature<'_>, is_public: bool) -> Signature {
        let type_params = self.new_type_params(written.type_params);
        let (params, result) = self.with_type_params(&type_params, |this| {
            let params: Vec<_> = written.params.iter().map(|param| this.resolve(&param.annotation)).collect();
            (params, this.resolve(written.result))
        });
        let is_affine = |&ty: &TypeId| {
            self.status(ty) == Status::Affine || (is_public && self.types().status(ty) == Status::Affine)
        };
        let reusable_arrows = params.iter().position(is_affine).map_or(params.len(), |index| index + 1);
        let types = self.types();
        let ty = params.iter().enumerate().rev().fold(result, |to, (index, &from)| {
            if index < reusable_arrows { types.arrow(from, to) } else { types.function(from, to) }
        });
        Signature { type_params, params, result, reusable_arrows, ty: self.within_limits(ty, written.span) }
    }

    /// Mutually recursive functions. If any has type parameters, all are named through instances.
    pub(super) fn function_group(&mut self, group: &[ast::Fun<'_>], is_public: bool) -> Vec<Fun> {
        self.require_distinct(group.iter().map(|fun| fun.signature.name), "function");
        let signatures: Vec<_> = group.iter().map(|fun| self.signature(&fun.signature, is_public)).collect();
        let is_generic = signatures.iter().any(|signature| !signature.type_params.is_empty());
        let bind = |(fun, signature): (&ast::Fun<'_>, &Signature)| match is_generic {
            true => self.bind_generic(fun.signature.name, signature),
            false => self.bind(fun.signature.name, signature.ty),
        };
        let vars: Vec<_> = group.iter().zip(&signatures).map(bind).collect();
        let mut funs = Vec::new();
        for ((fun, signature), &var) in group.iter().zip(&signatures).zip(&vars) {
            if is_generic {
                self.generics.enter(vars[0]..=vars[vars.len() - 1], signature.type_params.clone());
            }
            let value = self.with_type_params(&signature.type_params, |this| this.curried(fun, signature));
            funs.push(Fun { var, type_params: signature.type_params.to_vec(), value });
        }
        if is_generic {
            self.generics.leave();
        }
        funs
    }

    fn bind_generic(&mut self, name: ast::Ident, signature: &Signature) -> VarId {
        let Signature { ty, ref type_params, .. } = *signature;
        let var = self.fresh_var(name.name, ty, name.span);
        let scheme =
            Scheme { name: name.name, type_params: type_params.clone(), ty, kind: SchemeKind::Generic(var) };
        self.module.names.values.bind(name.name, Value::Scheme(Rc::new(scheme)));
        self.module.locals.push(Local::Named(var));
        var
    }

    /// The nested lambdas of a `fun`. Its parameters share one scope, so none counts as passed on merely
    /// because a later parameter's lambda holds it.
    fn curried(&mut self, fun: &ast::Fun<'_>, signature: &Signature) -> Expr {
        let span = fun.signature.span.to(fun.body.span);
        let scope = self.open_scope();
        let mut params: Vec<Pattern> = Vec::new();
        for (index, (written, &ty)) in fun.signature.params.iter().zip(&signature.params).enumerate() {
            if index == 0 {
                self.flow.open_repeated(Repetition::Fun, span);
            } else {
                self.flow.open_closure();
            }
            params.push(self.pattern(&written.pattern, ty));
        }
        let body = self.check(fun.body, signature.result);
        self.close_scope(scope);
        params.into_iter().enumerate().rev().fold(body, |body, (index, param)| {
            let lambda = Lambda { param, body, really_affine: self.close_closure() };
            let function = self.lambda_node(lambda, span);
            if index < signature.reusable_arrows { self.promoted(function) } else { function }
        })
    }
}

/// A pattern that binds a variable, and the expression that uses it.
pub(super) fn binding_and_use(var: VarId, ty: TypeId, span: Span) -> (Pattern, Expr) {
    (Pattern { kind: PatternKind::Bind(var), ty, span }, node(ExprKind::Var(var), ty, span))
}
