//! Conversions: upcasts (rule [39]), and the `fold` and `der` that the default dialect inserts.
//!
//! A conversion goes inside a literal record, tag, list or function, and builds it at the wanted type.
//! An explicit cast is always left as an `Upcast` until the module is finished, so that a type which
//! the program wrote is never reconsidered.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::{Checker, Expected, erroneous, node, rewrite, wrap};
use crate::core::{Expr, ExprKind};
use crate::source::Span;
use crate::syntax::ast;
use crate::types::{Row, Type, TypeId, find_label};

/// How many of the different types of some branches are tried as the one to which all convert.
const COMMON_TYPE_ATTEMPTS: usize = 16;

/// The first step in converting an expression to a type.
pub(super) enum Step {
    Keep,
    Upcast,
    /// Convert to this `->` type, take its `der`, and upcast that.
    Der(TypeId),
    /// Convert to this unfolding of the type, and fold.
    Fold(TypeId),
    /// Convert the expression's [`results`] to `parts`, which gives it the type `ty`, and upcast that.
    Rebuild {
        ty: TypeId,
        parts: Vec<TypeId>,
    },
}

impl Checker {
    /// Converts an expression where a type is expected. Lingay 0.2 converts nothing.
    pub(super) fn convert(&mut self, expr: Expr, target: TypeId) -> Expr {
        if self.is_lenient() || self.same(expr.ty, target) {
            return self.coerce(expr, target, target);
        }
        self.mismatch(&expr, target)
    }

    /// Converts the operand of `:<` or `fold`.
    pub(super) fn subsume(&mut self, operand: &ast::Expr<'_>, target: TypeId) -> Expr {
        let operand = self.expr(operand, Expected::firm(target));
        if self.is_lenient() || self.types().is_subtype(operand.ty, target) {
            return self.coerce(operand, target, target);
        }
        self.mismatch(&operand, target)
    }

    /// Rule [39].
    pub(super) fn upcast(&mut self, operand: &ast::Expr<'_>, target: &ast::Type<'_>, span: Span) -> Expr {
        let target = self.resolve(target);
        node(ExprKind::Upcast(Box::new(self.subsume(operand, target))), target, span)
    }

    /// Converts to `target`. A failure is reported against `written`, of which it is an unfolding.
    pub(super) fn coerce(&mut self, mut expr: Expr, target: TypeId, written: TypeId) -> Expr {
        match self.step(&expr, target) {
            None => self.mismatch(&expr, written),
            Some(Step::Keep) => Expr { ty: target, ..expr },
            Some(Step::Upcast) => wrap(ExprKind::Upcast, expr, target),
            Some(Step::Fold(unfolded)) => wrap(ExprKind::Fold, self.coerce(expr, unfolded, written), target),
            Some(Step::Der(arrow)) => {
                let function = self.coerce(expr, arrow, written);
                let function = self.derelict(function);
                self.coerce(function, target, written)
            }
            Some(Step::Rebuild { ty, parts }) => {
                let errors = self.error_count;
                for (result, part) in results_mut(&mut expr).into_iter().zip(parts) {
                    if self.error_count == errors {
                        rewrite(result, |result| self.coerce(result, part, part));
                    }
                }
                expr.ty = ty;
                if ty == target { expr } else { wrap(ExprKind::Upcast, expr, target) }
            }
        }
    }

    /// Whether the default dialect would convert an expression to a type.
    pub(super) fn converts(&mut self, expr: &Expr, target: TypeId) -> bool {
        match self.step(expr, target) {
            None => false,
            Some(Step::Keep | Step::Upcast) => true,
            Some(Step::Fold(next) | Step::Der(next)) => self.converts(expr, next),
            Some(Step::Rebuild { parts, .. }) => {
                results(expr).into_iter().zip(parts).all(|(result, part)| self.converts(result, part))
            }
        }
    }

    /// `der` of an expression of type `!t`. That of a written `fn` is its `oncefn`.
    fn derelict(&mut self, expr: Expr) -> Expr {
        let Type::Bang(inner) = self.shape(expr.ty) else { return erroneous(expr.span) };
        match expr.kind {
            ExprKind::Prom(function) if matches!(function.kind, ExprKind::Lambda(_)) => *function,
            _ => wrap(ExprKind::Der, expr, inner),
        }
    }

    pub(super) fn step(&mut self, expr: &Expr, target: TypeId) -> Option<Step> {
        if self.same(expr.ty, target) {
            return Some(Step::Keep);
        }
        if let Some((ty, parts)) = self.rebuilding(expr, target)
            && self.types().is_subtype(ty, target)
        {
            return Some(Step::Rebuild { ty, parts });
        }
        if self.types().is_subtype(expr.ty, target) {
            return Some(Step::Upcast);
        }
        match (self.shape(expr.ty), self.shape(target)) {
            (Type::Record(_) | Type::Sum(_), Type::Rec(_)) => {
                self.types().unfoldings(target).first().map(|&unfolded| Step::Fold(unfolded))
            }
            (Type::Bang(inner), Type::Function(..)) if self.once_parts(inner).is_some() => {
                let types = self.types();
                Some(Step::Der(if types.is_subtype(inner, target) {
                    expr.ty
                } else {
                    types.intern(Type::Bang(target))
                }))
            }
            _ => None,
        }
    }

    /// The type that an expression would have if it were built for `target`, and those of its results.
    fn rebuilding(&mut self, expr: &Expr, target: TypeId) -> Option<(TypeId, Vec<TypeId>)> {
        let exposed = self.types().expose(target);
        match (&expr.kind, self.shape(target)) {
            (ExprKind::Tag(label, _), Type::Sum(row)) => Some((target, vec![find_label(&row, *label)?.1])),
            (ExprKind::Record(components), Type::Record(row)) => {
                let wanted =
                    |(label, it): &(_, Expr)| (*label, find_label(&row, *label).map_or(it.ty, |it| it.1));
                let wanted: Vec<_> = components.iter().map(wanted).collect();
                let parts = wanted.iter().map(|&(_, ty)| ty).collect();
                Some((self.types().record(wanted), parts))
            }
            (ExprKind::Merge(left, right), Type::Record(row)) => {
                let parts = vec![self.merged_side(left, right, &row)?, self.merged_side(right, left, &row)?];
                Some((self.merged(parts[0], parts[1]), parts))
            }
            (ExprKind::List(elements), _) => {
                Some((target, vec![self.types().list_element(exposed)?; elements.len()]))
            }
            (ExprKind::Fold(_), Type::Rec(_)) if self.types().is_subtype(expr.ty, target) => {
                Some((target, vec![self.types().unfold(exposed)]))
            }
            (ExprKind::Prom(_), Type::Bang(inner)) if self.once_parts(inner).is_some() => {
                written_function(expr).map(|_| (target, vec![inner]))
            }
            (ExprKind::Lambda(lambda), Type::Function(_, result)) => {
                Some((self.types().function(lambda.param.ty, result), vec![result]))
            }
            (ExprKind::Force(thunk), Type::Bang(result)) if written_function(thunk).is_some() => {
                Some((target, vec![self.types().arrow(TypeId::UNIT, result)]))
            }
            (ExprKind::CatchCont(var, _), Type::Sum(_)) => {
                Some((target, vec![self.catchcont_body_type(self.program.vars[*var].ty, target)?]))
            }
            (ExprKind::If(..) | ExprKind::Case(..) | ExprKind::Block(..), _)
                if !self.types().is_subtype(expr.ty, target) =>
            {
                Some((target, vec![target; results(expr).len()]))
            }
            _ => None,
        }
    }

    /// The type at which to build one side of a `+>`. A label on both sides keeps the type it has.
    fn merged_side(&mut self, side: &Expr, other: &Expr, wanted: &Row) -> Option<TypeId> {
        let (Type::Record(own), Type::Record(others)) = (self.shape(side.ty), self.shape(other.ty)) else {
            return None;
        };
        let is_literal = matches!(side.kind, ExprKind::Record(_) | ExprKind::Merge(..));
        let component = |&(label, ty): &(_, TypeId)| match find_label(wanted, label) {
            Some((_, wanted)) if is_literal && find_label(&others, label).is_none() => (label, wanted),
            _ => (label, ty),
        };
        Some(self.types().record(own.iter().map(component)))
    }

    /// Brings branches, list elements or the sides of `=` to one type. Messages call them `plural`.
    pub(super) fn unify(&mut self, exprs: &mut [Expr], expected: Expected, plural: &str) -> TypeId {
        if expected.is_firm {
            return expected.ty;
        }
        let mut seen = FxHashSet::default();
        let types: Vec<_> = exprs.iter().map(|expr| expr.ty).filter(|&ty| seen.insert(ty)).collect();
        let common = match types[..] {
            [only] => return only,
            _ if types.iter().any(|&ty| self.program.types.has_error(ty)) => return TypeId::ERROR,
            _ if self.is_lenient() => self.common_type(exprs, &types, expected.ty),
            _ => None,
        };
        let Some(common) = common else {
            self.report_disagreement(exprs, plural);
            return TypeId::ERROR;
        };
        exprs.iter_mut().for_each(|expr| rewrite(expr, |expr| self.coerce(expr, common, common)));
        common
    }

    /// The least common supertype, or else a type to which all convert. That may be the `hint`, if the
    /// least common supertype would not serve for it.
    fn common_type(&mut self, exprs: &[Expr], types: &[TypeId], hint: TypeId) -> Option<TypeId> {
        let joined = self.types().join(types);
        let hint = Some(hint).filter(|&hint| {
            !self.types().has_unknown(hint)
                && joined.is_none_or(|joined| !self.types().is_subtype(joined, hint))
                && self.all_convert(exprs, hint)
        });
        if hint.is_some() && self.hints.prefer() {
            return hint;
        }
        let own = joined.or_else(|| {
            let mut candidates = types.to_vec();
            candidates
                .sort_by_key(|&ty| !matches!(self.program.types[ty], Type::Rec(_) | Type::Function(..)));
            candidates.into_iter().take(COMMON_TYPE_ATTEMPTS).find(|&ty| self.all_convert(exprs, ty))
        });
        own.or(hint)
    }

    fn all_convert(&mut self, exprs: &[Expr], target: TypeId) -> bool {
        exprs.iter().all(|expr| self.converts(expr, target))
    }
}

/// The `oncefn` inside a `fn`.
fn written_function(expr: &Expr) -> Option<&Expr> {
    match &expr.kind {
        ExprKind::Prom(function) if matches!(function.kind, ExprKind::Lambda(_)) => Some(function),
        _ => None,
    }
}

/// The expressions whose types make up the type of this one, for the forms that can be rebuilt.
fn results(expr: &Expr) -> Vec<&Expr> {
    let mut results = Vec::new();
    match &expr.kind {
        ExprKind::Block(_, last) => results.push(&**last),
        _ => expr.for_each_child(|child| results.push(child)),
    }
    results.split_off(usize::from(matches!(expr.kind, ExprKind::If(..) | ExprKind::Case(..))))
}

pub(super) fn results_mut(expr: &mut Expr) -> Vec<&mut Expr> {
    let tests = usize::from(matches!(expr.kind, ExprKind::If(..) | ExprKind::Case(..)));
    let is_block = matches!(expr.kind, ExprKind::Block(..));
    let mut children = super::finish::children_mut(expr);
    children.split_off(if is_block { children.len() - 1 } else { tests })
}

/// The contents of a node that nothing else shares yet.
pub(super) fn unshared<T>(shared: &mut Rc<T>) -> &mut T {
    Rc::get_mut(shared).expect("the core is not shared while it is checked")
}
