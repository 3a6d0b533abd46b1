//! The safety of methods (sections 4.5 and 4.6, under rulings 12 to 16), and warnings about classes.
//!
//! The core must be free of type errors. Each top-level item is walked a bounded number of times.

mod explain;
mod faults;
mod lints;
mod ranks;
mod stores;
mod tags;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

use self::lints::KnownClass;
use self::tags::Environment;
use crate::core::{Expr, ExprKind, Item, Lambda, Program, VarId};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::types::{ClassType, Type, TypeId, Types};

/// The errors and warnings for a whole program.
pub fn check_program(program: &Program) -> Vec<Diagnostic> {
    if program.items.iter().any(has_class) {
        Safety::default().check(program, &program.items)
    } else {
        Vec::new()
    }
}

/// What is known of the items checked so far, for a program that arrives in parts.
#[derive(Default)]
pub struct Safety {
    environment: Environment,
    classes: FxHashMap<VarId, KnownClass>,
}

impl Safety {
    pub fn check(&mut self, program: &Program, items: &[Item]) -> Vec<Diagnostic> {
        let mut diagnostics = Vec::new();
        for item in items {
            diagnostics.extend(tags::check(program, &mut self.environment, item));
            if has_class(item) {
                diagnostics.extend(ranks::check(program, item));
            }
            diagnostics.extend(lints::check(program, &mut self.classes, item));
        }
        diagnostics
    }

    /// Whether a top-level variable is `newsafe` (section 7).
    pub fn is_newsafe(&self, var: VarId) -> bool {
        self.environment.is_newsafe(var)
    }
}

fn has_class(item: &Item) -> bool {
    fn is_in(expr: &Expr) -> bool {
        let mut found = matches!(expr.kind, ExprKind::Class(_) | ExprKind::Extend(_));
        expr.for_each_child(|child| found = found || is_in(child));
        found
    }
    let mut found = false;
    match item {
        Item::Decl(decl) => decl.for_each_expr(|expr| found = found || is_in(expr)),
        Item::Generic(funs) => found = funs.iter().any(|fun| is_in(&fun.value)),
        Item::Print(..) => {}
    }
    found
}

/// The function of a `fn`.
fn as_fn(expr: &Expr) -> Option<&Lambda> {
    match &expr.kind {
        ExprKind::Prom(inner) if let ExprKind::Lambda(lambda) = &inner.kind => Some(lambda),
        _ => None,
    }
}

/// The two functions of `fn super => fn self => e`, the form that rules [67] and [68] ask for.
fn as_generator(expr: &Expr) -> Option<(&Lambda, &Lambda)> {
    let outer = as_fn(expr)?;
    Some((outer, as_fn(&outer.body)?))
}

/// The variable and the field of `x.k.read` or `x.k.write`, as `half` says.
fn as_access(expr: &Expr, half: Name) -> Option<(VarId, Name)> {
    let ExprKind::Project(field, label) = &expr.kind else { return None };
    let ExprKind::Project(rw, name) = &field.kind else { return None };
    let ExprKind::Var(rw) = rw.kind else { return None };
    (*label == half).then_some((rw, *name))
}

fn class_type(types: &Types, ty: TypeId) -> Option<ClassType> {
    match types[ty] {
        Type::Class(class) => Some(class),
        _ => None,
    }
}

/// The components of a record type. A type that hides its form has none.
fn components(types: &Types, ty: TypeId) -> &[(Name, TypeId)] {
    match &types[ty] {
        Type::Record(row) => row,
        _ => &[],
    }
}
