//! Finds `catchcont y => g $ y`, where `g` does not mention `y`.
//!
//! Such a `g` cannot tell whether the trap is set, so it can be evaluated first; and if it turns out to
//! be `resume $ z`, the old trap serves again. The same goes for the declarations, conditions and
//! subjects on the way to `g $ y`. The expressions on such a way are *untrapped*.

use index_vec::{IndexVec, index_vec};
use lingay_frontend::core::{Expr, ExprKind, Item, VarId};
use lingay_frontend::types::Types;
use rustc_hash::FxHashSet;

pub fn find(items: &[Item], var_count: usize, types: &mut Types) -> FxHashSet<*const Expr> {
    let mut finder = Finder { types, uses: index_vec![0; var_count], untrapped: FxHashSet::default() };
    for item in items {
        match item {
            Item::Decl(decl) => decl.for_each_expr(|value| finder.expr(value)),
            Item::Generic(funs) => funs.iter().for_each(|fun| finder.expr(&fun.value)),
            Item::Print(..) => {}
        }
    }
    finder.untrapped
}

struct Finder<'t> {
    types: &'t mut Types,
    /// How often each variable has been met so far.
    uses: IndexVec<VarId, u32>,
    untrapped: FxHashSet<*const Expr>,
}

impl Finder<'_> {
    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Var(var) => self.uses[*var] += 1,
            ExprKind::CatchCont(var, body) => _ = self.part(body, *var),
            _ => expr.for_each_child(|child| self.expr(child)),
        }
    }

    /// Walks a part of the body that is in tail position, and says whether it is untrapped.
    fn part(&mut self, part: &Expr, variable: VarId) -> bool {
        let untrapped = match &part.kind {
            ExprKind::Apply(function, argument) => {
                let avoids = self.avoids(variable, |this| this.expr(function));
                self.expr(argument);
                avoids && self.is_variable(argument, variable)
            }
            ExprKind::Block(decls, last) => {
                let walk =
                    |this: &mut Self| decls.iter().for_each(|decl| decl.for_each_expr(|e| this.expr(e)));
                self.avoids(variable, walk) & self.part(last, variable)
            }
            ExprKind::If(condition, yes, no) => {
                let avoids = self.avoids(variable, |this| this.expr(condition));
                avoids & (self.part(yes, variable) | self.part(no, variable))
            }
            ExprKind::Case(subject, arms) => {
                let avoids = self.avoids(variable, |this| this.expr(subject));
                avoids & arms.iter().fold(false, |any, (_, arm)| any | self.part(arm, variable))
            }
            _ => {
                self.expr(part);
                false
            }
        };
        if untrapped {
            self.untrapped.insert(part);
        }
        untrapped
    }

    fn avoids(&mut self, variable: VarId, walk: impl FnOnce(&mut Self)) -> bool {
        let before = self.uses[variable];
        walk(self);
        self.uses[variable] == before
    }

    fn is_variable(&mut self, expr: &Expr, variable: VarId) -> bool {
        match &expr.kind {
            ExprKind::Var(var) => *var == variable,
            ExprKind::Upcast(operand) => {
                self.types.erase(operand.ty) == self.types.erase(expr.ty)
                    && self.is_variable(operand, variable)
            }
            _ => false,
        }
    }
}
