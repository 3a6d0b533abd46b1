//! Finds the fields in which a method may store its own object.
//!
//! A function that mentions `rw` or `self` is not `safe`, and cannot be stored. But rules [37] and [38] ask only
//! that the body of a `rec` or a `catchcont` be `safe`, and what they give may hold on to anything that
//! the body mentions. So a method with one of those in it may *tie a knot* in any field that it writes.

use lingay_frontend::core::{ClassKind, Expr, ExprKind, Item, VarId};
use lingay_frontend::names::Name;
use lingay_frontend::types::{Status, Type, TypeId, Types};
use rustc_hash::{FxHashMap, FxHashSet};

use super::forms::Recursion;

/// Fields go by name, which serves for every class that inherits the method too.
pub fn find(items: &[Item], types: &Types) -> FxHashSet<Name> {
    let mut finder = Finder {
        types,
        write: Name::new("write"),
        holders: 0,
        written: FxHashMap::default(),
        knotted: FxHashSet::default(),
    };
    for item in items {
        match item {
            Item::Decl(decl) => decl.for_each_expr(|value| finder.expr(value)),
            Item::Generic(funs) => funs.iter().for_each(|fun| finder.expr(&fun.value)),
            Item::Print(..) => {}
        }
    }
    finder.knotted
}

struct Finder<'t> {
    types: &'t Types,
    write: Name,
    /// How many `catchcont`s and general `rec`s have been met so far.
    holders: usize,
    /// The fields, other than ground ones, that are written through each `rwvar`.
    written: FxHashMap<VarId, Vec<Name>>,
    knotted: FxHashSet<Name>,
}

impl Finder<'_> {
    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Rec(_, body) if matches!(Recursion::of(body), Recursion::General) => self.holders += 1,
            ExprKind::CatchCont(..) => self.holders += 1,
            ExprKind::Apply(function, value) => {
                if let Some((rw, field)) = self.as_write(function).filter(|_| !self.is_ground(value.ty)) {
                    self.written.entry(rw).or_default().push(field);
                }
            }
            ExprKind::Lambda(lambda) => {
                if self.has_holder(&lambda.body) {
                    lambda.param.for_each_var(&mut |var| self.tie_written(var));
                }
                return;
            }
            ExprKind::Class(class) => {
                self.expr(&class.parent);
                for method in &class.methods {
                    if self.has_holder(&method.function.body) {
                        method.rw.into_iter().for_each(|rw| self.tie_written(rw));
                        if class.kind == ClassKind::Funclass {
                            self.tie_all(expr.ty);
                        }
                    }
                }
                return self.expr(&class.constructor.body);
            }
            _ => {}
        }
        expr.for_each_child(|child| self.expr(child));
    }

    fn has_holder(&mut self, body: &Expr) -> bool {
        let before = self.holders;
        self.expr(body);
        self.holders > before
    }

    fn tie_written(&mut self, rw: VarId) {
        self.knotted.extend(self.written.remove(&rw).unwrap_or_default());
    }

    /// A method of a `funclass` writes every field.
    fn tie_all(&mut self, class: TypeId) {
        if let Type::Class(class) = self.types[class]
            && let Type::Record(fields) = &self.types[class.fields]
        {
            let names: Vec<Name> =
                fields.iter().filter(|&&(_, ty)| !self.is_ground(ty)).map(|&(name, _)| name).collect();
            self.knotted.extend(names);
        }
    }

    /// The variable and the field of `der (x.k.write)`.
    fn as_write(&self, function: &Expr) -> Option<(VarId, Name)> {
        let ExprKind::Der(writer) = &function.kind else { return None };
        let ExprKind::Project(accessors, half) = &writer.kind else { return None };
        let ExprKind::Project(rw, field) = &accessors.kind else { return None };
        let ExprKind::Var(rw) = rw.kind else { return None };
        (*half == self.write).then_some((rw, *field))
    }

    fn is_ground(&self, ty: TypeId) -> bool {
        self.types.status(ty) == Status::Ground
    }
}
