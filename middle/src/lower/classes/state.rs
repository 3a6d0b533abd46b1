//! Value-state pairs, and the fields that pass through an inherited linear method (ruling 25).
//!
//! The method's `self` calls may change those fields, so they wait in a mutable *carrier*, which is the
//! definition's temporary location.

use lingay_frontend::names::Name;
use lingay_frontend::types::{TypeId, find_label};

use crate::ir::{Op, Ty, Var};
use crate::lower::Lowerer;
use crate::lower::layout::Auxiliary;
use crate::lower::value::{Outcome, Value};

impl Lowerer<'_> {
    /// `value \ state`.
    pub(super) fn pair(&mut self, ty: TypeId, value: Var, state: Var) -> Var {
        self.record(ty, &[state, value])
    }

    pub(super) fn unpair(&mut self, pair: &Value) -> (Var, Value) {
        (self.component(pair, Name::new("value")), self.project(pair, Name::new("state")))
    }

    /// A pair of a type with fewer fields, and the fields that are left over.
    pub(super) fn hide_fields(&mut self, pair: &Value, ty: TypeId) -> (Var, Vec<Var>) {
        let (value, state) = self.unpair(pair);
        let seen = self.layouts.component(ty, "state");
        let (all, kept) = (self.layouts.row(state.ty()), self.layouts.row(seen));
        let hidden = all.iter().filter(|&&(field, _)| find_label(&kept, field).is_none());
        let hidden = hidden.map(|&(field, _)| self.component(&state, field)).collect();
        let state = self.select(&state, seen);
        (self.pair(ty, value, state), hidden)
    }

    /// Undoes [`hide_fields`](Self::hide_fields).
    pub(super) fn restore_fields(&mut self, pair: &Value, hidden: Vec<Var>, ty: TypeId) -> Var {
        let (value, state) = self.unpair(pair);
        let (all, seen) = (self.layouts.component(ty, "state"), self.layouts.row(state.ty()));
        let mut hidden = hidden.into_iter();
        let state = self.record_with(all, |this, field, _| match find_label(&seen, field) {
            Some(_) => this.component(&state, field),
            None => hidden.next().expect("every other field was hidden"),
        });
        self.pair(ty, value, state)
    }

    pub(super) fn new_carrier(&mut self, hidden: &[Var]) -> Var {
        let data = self.layouts.auxiliary(Auxiliary::Carrier(self.types_of(hidden)));
        let carrier = self.code.value(Op::Make(0), hidden, Ty::Data(data));
        self.enrol(carrier);
        carrier
    }

    /// Gives a pair the fields in a carrier. They are moved out, so that the carrier does not share them,
    /// unless `force` may have made another copy of the call, which will look for them too.
    pub(super) fn unload_carrier(&mut self, carrier: Var, pair: &Value, ty: TypeId) -> Var {
        let fields = self.layouts.tables.variant(self.code.ty(carrier), 0).fields.clone();
        let hidden = fields.iter().enumerate().map(|(index, field)| match field.ty {
            Ty::Data(_) | Ty::Closure(_) if !self.facts.has_force() => self.take_field(carrier, 0, index),
            _ => self.field(carrier, 0, index),
        });
        let hidden = hidden.collect();
        self.restore_fields(pair, hidden, ty)
    }

    /// Calls a method of a linear table on a pair that lacks the fields in the carrier.
    pub(super) fn call_unloading(&mut self, function: Value, carrier: Var, input: &Value) -> Outcome {
        let (input_type, _) = self.layouts.arrow(function.ty());
        let input = self.unload_carrier(carrier, input, input_type);
        self.call(function, input)
    }

    /// Moves fields of a pair into a carrier, and gives the pair without them.
    pub(super) fn load_carrier(&mut self, carrier: Var, pair: &Value, ty: TypeId) -> Var {
        let (pair, hidden) = self.hide_fields(pair, ty);
        hidden.into_iter().enumerate().for_each(|(index, field)| self.set_field(carrier, 0, index, field));
        pair
    }
}
