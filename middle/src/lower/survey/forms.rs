//! The forms of source that the survey and lowering must read in the same way.

use lingay_frontend::core::{Decl, Expr, ExprKind, Lambda, VarId};
use lingay_frontend::names::Name;

/// The most parameters that are uncurried into one function.
const MAX_ARITY: usize = 64;

/// A list with more elements than this is built by one function for each piece of this length.
pub const LIST_PIECE: usize = 64;

/// What the body of a `rec` is.
pub enum Recursion<'p> {
    Function,
    /// A record of functions.
    Bundle(&'p [(Name, Expr)]),
    /// Anything whose evaluation might be noticed.
    General,
}

impl Recursion<'_> {
    pub fn of(body: &Expr) -> Recursion<'_> {
        match &unwrapped(body).kind {
            ExprKind::Lambda(_) => Recursion::Function,
            ExprKind::Record(components)
                if components.iter().all(|(_, value)| as_lambda(value).is_some()) =>
            {
                Recursion::Bundle(components)
            }
            _ => Recursion::General,
        }
    }
}

fn unwrapped(mut expr: &Expr) -> &Expr {
    while let ExprKind::Prom(inner) | ExprKind::Fold(inner) = &expr.kind {
        expr = inner;
    }
    expr
}

/// The function that an expression is, under any `prom` and `fold`.
pub fn as_lambda(expr: &Expr) -> Option<&Lambda> {
    match &unwrapped(expr).kind {
        ExprKind::Lambda(lambda) => Some(lambda),
        _ => None,
    }
}

/// A function, and those that it returns with no work in between.
pub fn curried(first: &Lambda) -> Vec<&Lambda> {
    std::iter::successors(Some(first), |lambda| as_lambda(&lambda.body)).take(MAX_ARITY).collect()
}

pub fn for_each_declared(decl: &Decl, mut f: impl FnMut(VarId)) {
    match decl {
        Decl::Val(pattern, _) => pattern.for_each_var(&mut f),
        Decl::Funs(funs) => funs.iter().for_each(|fun| f(fun.var)),
    }
}
