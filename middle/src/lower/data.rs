//! Building records and sums, and taking them apart with patterns that are known to match.

use lingay_frontend::core::{Pattern, PatternKind};
use lingay_frontend::names::Name;
use lingay_frontend::types::{TypeId, find_label};

use super::Lowerer;
use super::value::Value;
use crate::ir::{Op, Var};

impl Lowerer<'_> {
    /// A record of components that are in the order of their labels.
    pub(super) fn record(&mut self, ty: TypeId, components: &[Var]) -> Var {
        let variant = if self.is_object_type(ty) { self.plain_variant(ty) } else { 0 };
        self.compute(Op::Make(variant), components, ty)
    }

    /// A record whose components are made in the order of their labels.
    pub(super) fn record_with(
        &mut self,
        ty: TypeId,
        mut component: impl FnMut(&mut Self, Name, TypeId) -> Var,
    ) -> Var {
        let row = self.layouts.row(ty);
        let components: Vec<Var> = row.iter().map(|&(label, ty)| component(self, label, ty)).collect();
        self.record(ty, &components)
    }

    pub(super) fn component(&mut self, record: &Value, label: Name) -> Var {
        let component = self.project(record, label);
        self.materialise(&component)
    }

    /// A record of type `ty`, with those components of `record`.
    pub(super) fn select(&mut self, record: &Value, ty: TypeId) -> Var {
        self.record_with(ty, |this, label, _| this.component(record, label))
    }

    /// `left +> right`.
    pub(super) fn merge(&mut self, left: &Value, right: &Value, ty: TypeId) -> Var {
        let overrides = self.layouts.row(right.ty());
        self.record_with(ty, |this, label, _| {
            this.component(if find_label(&overrides, label).is_some() { right } else { left }, label)
        })
    }

    pub(super) fn tag(&mut self, sum: TypeId, label: Name, payload: Var) -> Var {
        let (variant, _) = self.layouts.label(sum, label);
        self.compute(Op::Make(variant), &[payload], sum)
    }

    /// The payload of a sum that is known to have this label.
    pub(super) fn payload(&mut self, sum: &Value, label: Name) -> Value {
        let (variant, ty) = self.layouts.label(sum.ty(), label);
        Value::plain(self.compute(Op::Field { variant, index: 0 }, &sum.parts, ty), ty)
    }

    /// Switches on a sum, and has `branch` write the code for each label and its payload.
    pub(super) fn for_each_summand(&mut self, sum: &Value, mut branch: impl FnMut(&mut Self, Name, Value)) {
        let row = self.layouts.row(sum.ty());
        for (block, &(label, _)) in self.code.switch(sum.parts[0], row.len()).into_iter().zip(row.iter()) {
            self.code.enter(block);
            let payload = self.payload(sum, label);
            branch(self, label, payload);
        }
    }

    /// Binds the variables of a pattern that the value matches.
    pub(super) fn bind(&mut self, pattern: &Pattern, value: Value) {
        match &pattern.kind {
            PatternKind::Wildcard | PatternKind::Literal(_) => {}
            PatternKind::Bind(var) => self.scope.bind(*var, value),
            PatternKind::Fold(inner) => self.bind(inner, value),
            PatternKind::Tag(label, inner) => {
                let payload = self.payload(&value, *label);
                self.bind(inner, payload);
            }
            PatternKind::Record(components, rest) => {
                for (label, inner) in components {
                    let component = self.project(&value, *label);
                    self.bind(inner, component);
                }
                if let Some(rest) = *rest {
                    let ty = self.concrete(self.vars[rest].ty);
                    let others = self.select(&value, ty);
                    self.scope.bind(rest, Value::plain(others, ty));
                }
            }
        }
    }
}
