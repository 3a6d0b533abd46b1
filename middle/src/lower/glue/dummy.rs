//! What a `rec` variable is taken to be while a delayed value is compared or printed.
//!
//! Its type is groundless (rule [37]), so all its values look alike, and no function in one is called.

use lingay_frontend::types::{Type, TypeId};

use super::Glue;
use crate::ir::{Op, Var};
use crate::lower::Lowerer;

impl Lowerer<'_> {
    pub(in crate::lower) fn dummy(&mut self, ty: TypeId) -> Var {
        let dummy = self.call_glue(Glue::Dummy(ty), &[], ty, move |this, _| {
            let dummy = this.build_dummy(ty);
            this.code.ret(&[dummy]);
        });
        self.result_of(dummy)
    }

    fn build_dummy(&mut self, ty: TypeId) -> Var {
        match self.layouts.inspect(ty) {
            Type::Record(_) => self.record_with(ty, |this, _, component| this.dummy(component)),
            Type::Sum(row) => {
                let (label, payload) = row[0];
                let payload = self.dummy(payload);
                self.tag(ty, label, payload)
            }
            Type::Bang(inner) => {
                let content = self.dummy(inner);
                self.ready(content, ty, None)
            }
            Type::Function(..) => {
                let function = self.closure_glue(Glue::Uncalled(ty), Vec::new(), ty, |_, _| {});
                self.compute(Op::Closure { function, affine: false }, &[], ty)
            }
            other => unreachable!("{other:?} is not groundless"),
        }
    }
}
