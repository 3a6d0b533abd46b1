//! Merging records with `+>`.

use std::collections::BTreeMap;

use super::data::components;
use super::{Checker, Expected, erroneous, node};
use crate::core::{Expr, ExprKind};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{self, Ident};
use crate::types::{Row, Type, TypeId, find_label};

impl Checker {
    /// Rule [23]: `left +> right`.
    pub(super) fn merge_records(&mut self, left: Expr, right: &ast::Expr<'_>, expected: Expected) -> Expr {
        let span = left.span.to(right.span);
        let Some(overridden) = self.merge_operand(&left) else {
            self.skip(right);
            return if self.is_absurd(left.ty) { left } else { erroneous(span) };
        };
        let right = match components(right) {
            Some(parts) if self.is_lenient() => {
                let wanted = self.expected_components(expected);
                let find = |row: &Row, label: Ident| find_label(row, label.name).map(|(_, ty)| ty);
                let parts = parts.into_iter().map(|(label, value)| {
                    let hint = expected.softened().part(wanted.as_ref().and_then(|row| find(row, label)));
                    match find(&overridden, label) {
                        Some(ty) => (label, self.overriding(value, ty)),
                        None => (label, self.expr(value, hint)),
                    }
                });
                let parts = parts.collect();
                let right = self.record_of(parts, right.span);
                self.compatible(&left, &overridden, right)
            }
            // To take the left side's type would hide the components that only the right one has.
            _ => self.unguessed_first(|this| {
                let right = this.expr(right, Expected::hint(left.ty));
                this.compatible(&left, &overridden, right)
            }),
        };
        if self.is_absurd(right.ty) {
            return self.sequence(left, right);
        }
        let ty = self.merged(left.ty, right.ty);
        node(ExprKind::Merge(Box::new(left), Box::new(right)), ty, span)
    }

    /// A component that replaces one of type `ty`. If that type is still being inferred, as in a fold
    /// that starts from `{seen = []}`, a component that does not fit keeps the type which would.
    fn overriding(&mut self, value: &ast::Expr<'_>, ty: TypeId) -> Expr {
        if self.generics.deferred_depth == 0 || !self.types().mentions(ty, TypeId::NEVER) {
            return self.check(value, ty);
        }
        let value = self.expr(value, Expected::hint(ty));
        if self.converts(&value, ty) { self.convert(value, ty) } else { value }
    }

    /// Checks that the right side is a record which changes the type of no component.
    fn compatible(&mut self, left: &Expr, overridden: &Row, right: Expr) -> Expr {
        let Some(overriding) = self.merge_operand(&right) else {
            return if self.is_absurd(right.ty) { right } else { erroneous(right.span) };
        };
        let change = overriding.iter().find_map(|&(label, new)| {
            let (_, old) = find_label(overridden, label)?;
            (!self.same(old, new)).then_some((label, old, new))
        });
        if let Some((label, old, new)) = change {
            let diagnostic = Diagnostic::error(format!("`+>` cannot change the type of `{label}`"))
                .label(right.span, format!("here it is `{}`", self.show(new)))
                .label(left.span, format!("here it is `{}`", self.show(old)));
            self.report(diagnostic.hint("annotate the record where it is made, or build a new one"));
            // An argument that is checked again may yet widen the left side to fit.
            if self.generics.deferred_depth == 0 || self.types().join(&[old, new]).is_none() {
                return erroneous(right.span);
            }
        }
        right
    }

    fn merge_operand(&mut self, operand: &Expr) -> Option<Row> {
        match self.shape(operand.ty) {
            Type::Record(row) => return Some(row),
            Type::Never => {}
            shape => {
                let hint = matches!(shape, Type::Rec(_)).then_some("open it with `unfold` first");
                self.reject_operand(operand, "each side of `+>` must be a record", hint);
            }
        }
        None
    }

    /// The `⊕` of section 2.1, on two record types.
    pub(super) fn merged(&mut self, left: TypeId, right: TypeId) -> TypeId {
        let (Type::Record(left), Type::Record(right)) = (self.shape(left), self.shape(right)) else {
            return TypeId::ERROR;
        };
        let components: BTreeMap<_, _> = left.iter().chain(right.iter()).copied().collect();
        self.types().record(components)
    }
}
