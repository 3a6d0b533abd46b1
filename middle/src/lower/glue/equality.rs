//! `=` at a ground type (ruling 19). The last comparison of each is a tail call, so lists take no stack.

use lingay_abi::service::Service;
use lingay_frontend::types::{Type, TypeId};

use super::Glue;
use crate::ir::{Arithmetic, BlockId, Op, Ty, Var};
use crate::lower::Lowerer;
use crate::lower::value::{Outcome, Value};

impl Lowerer<'_> {
    pub(in crate::lower) fn equal(&mut self, left: &Value, right: &Value) -> Outcome {
        let ty = self.layouts.shape(left.ty());
        let operands = [self.materialise(left), self.materialise(right)];
        let result = match self.layouts.inspect(ty) {
            Type::Int | Type::Bool | Type::Float | Type::String => {
                self.scalars_equal(operands[0], operands[1])
            }
            Type::Nominal(..) => self.code.value(Op::Same, &operands, Ty::Tag),
            Type::Never => self.diverge(TypeId::BOOL),
            _ if ty == TypeId::UNIT => self.boolean(true),
            _ => {
                return self.call_glue(Glue::Equal(ty), &operands, TypeId::BOOL, move |this, params| {
                    this.compare(Value::plain(params[0], ty), Value::plain(params[1], ty));
                });
            }
        };
        Outcome::plain(result, TypeId::BOOL)
    }

    pub(in crate::lower) fn scalars_equal(&mut self, left: Var, right: Var) -> Var {
        match self.code.ty(left) {
            Ty::Text => self.service(Service::TextEqual, &[left, right]),
            _ => self.code.value(Op::Arithmetic(Arithmetic::Equal), &[left, right], Ty::Tag),
        }
    }

    fn compare(&mut self, left: Value, right: Value) {
        match self.layouts.inspect(left.ty()) {
            Type::Record(row) => {
                for (index, &(label, _)) in row.iter().enumerate() {
                    let (left, right) = (self.project(&left, label), self.project(&right, label));
                    let equal = self.equal(&left, &right);
                    if index + 1 == row.len() {
                        return self.finish(equal);
                    }
                    let equal = self.result_of(equal);
                    let different = self.when(equal);
                    self.return_false_from(different);
                }
            }
            Type::Sum(_) => self.for_each_summand(&left, |this, label, payload| {
                let (variant, _) = this.layouts.label(right.ty(), label);
                let different = this.when_variant(right.parts[0], variant);
                this.return_false_from(different);
                let other = this.payload(&right, label);
                let equal = this.equal(&payload, &other);
                this.finish(equal);
            }),
            _ => {
                let (left, right) = (self.peek(left), self.peek(right));
                let equal = self.equal(&left, &right);
                self.finish(equal);
            }
        }
    }

    /// Fills another block, and stays in the current one.
    fn return_false_from(&mut self, block: BlockId) {
        let current = std::mem::replace(&mut self.code.block, block);
        let no = self.boolean(false);
        self.code.ret(&[no]);
        self.code.enter(current);
    }
}
