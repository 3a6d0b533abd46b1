//! Lowers what runs later: functions, recursion, generic functions and a `prom` that waits.

use lingay_frontend::core::{Expr, ExprKind, Fun, Lambda, VarId};
use lingay_frontend::types::{ParamId, Status, Type, TypeId};
use rustc_hash::FxHashSet;

use super::scopes::Binder;
use super::{Declarations, Level, Lowering};
use crate::code::{Atom, Function, FunctionId, Matcher, Operation, TermId};
use crate::value::{Value, ill_typed};

impl Lowering<'_> {
    pub(super) fn reserve_function(&mut self) -> FunctionId {
        self.code.functions.push(Function {
            param: Matcher::Any,
            body: TermId::UNIT,
            slots: 1,
            really_affine: false,
        })
    }

    /// Fills in a function of the innermost scope, from its parameter and its body.
    pub(super) fn define(
        &mut self,
        function: FunctionId,
        really_affine: bool,
        parts: impl FnOnce(&mut Self) -> (Matcher, TermId),
    ) {
        self.scopes.start_function();
        let (param, body) = parts(self);
        self.code.functions[function] =
            Function { param, body, slots: self.scopes.most_slots(), really_affine };
    }

    /// Closes the innermost scope, and gives the record of what it captured.
    fn captured(&mut self) -> TermId {
        let captures = self.scopes.close().into_iter().map(|place| self.atom(place)).collect();
        self.tuple(captures)
    }

    pub(super) fn closure(
        &mut self,
        really_affine: bool,
        parts: impl FnOnce(&mut Self) -> (Matcher, TermId),
    ) -> TermId {
        let function = self.reserve_function();
        self.scopes.open();
        self.define(function, really_affine, parts);
        let captured = self.captured();
        self.operation(Operation::Close(function), [captured])
    }

    pub(super) fn lambda(&mut self, lambda: &Lambda) -> TermId {
        self.closure(lambda.really_affine, |this| this.lambda_parts(lambda))
    }

    pub(super) fn lambda_parts(&mut self, lambda: &Lambda) -> (Matcher, TermId) {
        (self.pattern(&lambda.param, Level::Local), self.expr(&lambda.body))
    }

    /// Rule [111]: the variable stands for a thunk of the body.
    pub(super) fn rec(&mut self, var: VarId, body: &Expr) -> TermId {
        let function = self.reserve_function();
        self.recursive.insert(var);
        self.scopes.open();
        self.scopes.bind_sibling(var, function);
        self.define(function, false, |this| (Matcher::Any, this.expr(body)));
        let captured = self.captured();
        let thunk = self.operation(Operation::Close(function), [captured]);
        self.operation(Operation::Apply, [thunk, TermId::UNIT])
    }

    pub(super) fn function_group(&mut self, funs: &[Fun], level: Level, declarations: &mut Declarations) {
        let functions: Vec<_> = funs.iter().map(|_| self.reserve_function()).collect();
        self.scopes.open();
        for (fun, &function) in funs.iter().zip(&functions) {
            self.scopes.bind_sibling(fun.var, function);
        }
        for (fun, &function) in funs.iter().zip(&functions) {
            let lambda = lambda_of(fun);
            self.define(function, lambda.really_affine, |this| this.lambda_parts(lambda));
        }
        let captured = self.captured();
        let slot = self.scopes.fresh_slot();
        declarations.push((Matcher::Local(slot), captured));
        let captured = self.atom(Atom::Local(slot));
        for (fun, function) in funs.iter().zip(functions) {
            declarations
                .push((self.bind(fun.var, level), self.operation(Operation::Close(function), [captured])));
        }
    }

    /// A generic function with ground parameters becomes a function of the record of their types.
    pub(super) fn generic_functions(&mut self, funs: &[Fun], declarations: &mut Declarations) {
        for fun in funs {
            let is_ground =
                |&position: &usize| self.types.params[fun.type_params[position]].bound == Status::Ground;
            self.code.passed_types.insert(fun.var, (0..fun.type_params.len()).filter(is_ground).collect());
        }
        for fun in funs {
            let passed = self.code.passed_types[&fun.var].clone();
            let value = if passed.is_empty() {
                self.lambda(lambda_of(fun))
            } else {
                self.closure(false, |this| {
                    let binders =
                        passed.iter().map(|&at| this.scopes.bind(Binder::Type(fun.type_params[at])));
                    let param = Matcher::Record { components: binders.enumerate().collect(), rest: None };
                    (param, this.lambda(lambda_of(fun)))
                })
            };
            declarations.push((Matcher::Global(fun.var), value));
        }
    }

    pub(super) fn instance(&mut self, var: VarId, arguments: &[TypeId]) -> TermId {
        let function = self.atom(Atom::Global(var));
        let passed = self.code.passed_types[&var].clone();
        if passed.is_empty() {
            return function;
        }
        let types = passed.into_iter().map(|position| self.type_value(arguments[position])).collect();
        let types = self.tuple(types);
        self.operation(Operation::Apply, [function, types])
    }

    /// A term for the type, with the enclosing function's type arguments filled in.
    pub(super) fn type_value(&mut self, ty: TypeId) -> TermId {
        let passed = self.params_in(ty).into_iter().filter_map(|param| {
            let place = self.scopes.find(Binder::Type(param))?;
            Some((param, self.atom(place)))
        });
        let (params, operands): (Vec<_>, Vec<_>) = passed.unzip();
        match (&self.types[ty], &operands[..]) {
            (_, []) => self.constant(Value::Type(ty)),
            (Type::Param(_), &[argument]) => argument,
            _ => self.operation(Operation::Type(ty, params.into()), operands),
        }
    }

    fn params_in(&self, ty: TypeId) -> Vec<ParamId> {
        let (mut params, mut pending, mut seen) = (Vec::new(), vec![ty], FxHashSet::default());
        while let Some(ty) = pending.pop() {
            if self.types.has_params(ty) && seen.insert(ty) {
                match &self.types[ty] {
                    Type::Param(param) => params.push(*param),
                    shape => pending.extend(shape.parts()),
                }
            }
        }
        params
    }

    pub(super) fn prom(&mut self, value: &Expr) -> TermId {
        if let ExprKind::Lambda(lambda) = &value.kind {
            return self.lambda(lambda);
        }
        if self.evaluates_rec_variable(value) {
            let thunk = self.closure(false, |this| (Matcher::Any, this.expr(value)));
            let preview = self.preview(value);
            return self.operation(Operation::Delay, [thunk, preview]);
        }
        let value = self.expr(value);
        self.operation(Operation::Prom, [value])
    }

    fn evaluates_rec_variable(&self, value: &Expr) -> bool {
        let mut found = false;
        match &value.kind {
            ExprKind::Var(var) => found = self.recursive.contains(var),
            ExprKind::Lambda(_) | ExprKind::Prom(_) => {}
            ExprKind::Class(class) => found = self.evaluates_rec_variable(&class.parent),
            _ => value.for_each_child(|part| found = found || self.evaluates_rec_variable(part)),
        }
        found
    }

    /// The ground content of a syntactic value, to which no `rec` variable contributes (rule [37]).
    fn preview(&mut self, value: &Expr) -> TermId {
        match &value.kind {
            ExprKind::Var(var) if !self.recursive.contains(var) => self.variable(*var),
            ExprKind::Literal(literal) => self.literal(literal),
            ExprKind::Record(components) => self.record(components, Self::preview),
            ExprKind::Tag(label, payload) => {
                let payload = self.preview(payload);
                self.operation(Operation::Tag(*label), [payload])
            }
            ExprKind::List(elements) => {
                let elements: Vec<_> = elements.iter().map(|element| self.preview(element)).collect();
                self.operation(Operation::List, elements)
            }
            ExprKind::Prom(inner) => {
                let inner = self.preview(inner);
                self.operation(Operation::Prom, [inner])
            }
            ExprKind::Fold(inner) | ExprKind::Block(_, inner) => self.preview(inner),
            ExprKind::Upcast(inner) => {
                let operand = self.preview(inner);
                self.convert(operand, inner.ty, value)
            }
            _ => self.constant(Value::Pending),
        }
    }
}

fn lambda_of(fun: &Fun) -> &Lambda {
    match &fun.value.kind {
        ExprKind::Prom(inner) if let ExprKind::Lambda(lambda) = &inner.kind => lambda,
        _ => ill_typed("a function after `fun`"),
    }
}
