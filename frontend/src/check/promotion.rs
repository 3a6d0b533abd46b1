//! Checked promotion, `e :> t`, which does all that `:<` does and may also change the kind of arrows.

use super::convert::{Step, results_mut};
use super::{Checker, Expected, node, rewrite, wrap};
use crate::core::{Expr, ExprKind};
use crate::source::Span;
use crate::syntax::ast;
use crate::types::{Type, TypeId};

impl Checker {
    /// `operand :> target`, whose guards name the operator.
    pub(super) fn promote(
        &mut self,
        operand: &ast::Expr<'_>,
        target: &ast::Type<'_>,
        operator: Span,
        span: Span,
    ) -> Expr {
        let target = self.resolve(target);
        let operand = self.expr(operand, Expected::hint(target));
        node(ExprKind::Upcast(Box::new(self.guard(operand, target, operator))), target, span)
    }

    /// Promotes the whole if its type allows that. Otherwise it needs an implicit conversion, and perhaps
    /// some of its parts need promoting.
    fn guard(&mut self, mut expr: Expr, target: TypeId, operator: Span) -> Expr {
        let mut stages = vec![target];
        if matches!(self.shape(expr.ty), Type::Record(_) | Type::Sum(_)) {
            stages.extend(self.types().unfoldings(target));
        }
        let unfolded = stages.pop().unwrap_or(target);
        let types = self.types();
        if types.is_subtype(expr.ty, unfolded) {
            return self.coerce(expr, target, target);
        }
        let guarded = if types.is_promotable(expr.ty, unfolded) {
            node(ExprKind::Promote(Box::new(expr)), unfolded, operator)
        } else if self.converts(&expr, target) {
            return self.coerce(expr, target, target);
        } else if let (ExprKind::Lambda(_), Type::Bang(once)) = (&expr.kind, self.shape(unfolded))
            && self.once_parts(once).is_some()
        {
            node(ExprKind::Promote(Box::new(self.guard(expr, once, operator))), unfolded, operator)
        } else if let Some(Step::Rebuild { ty, parts }) = self.step(&expr, unfolded)
            && !matches!(expr.kind, ExprKind::Prom(_) | ExprKind::Force(_) | ExprKind::CatchCont(..))
        {
            let errors = self.error_count;
            for (result, part) in results_mut(&mut expr).into_iter().zip(parts) {
                if self.error_count == errors {
                    rewrite(result, |result| self.guard(result, part, operator));
                }
            }
            wrap(ExprKind::Upcast, Expr { ty, ..expr }, unfolded)
        } else {
            return self.coerce(expr, target, target);
        };
        stages.into_iter().rev().fold(guarded, |inner, ty| wrap(ExprKind::Fold, inner, ty))
    }
}
