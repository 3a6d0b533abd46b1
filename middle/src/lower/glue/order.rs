//! The order and the hash of a ground type, as `std/order.lgy` describes them. The last step of each is a
//! tail call, so lists take no stack.

use lingay_abi::hash;
use lingay_abi::service::Service;
use lingay_frontend::names::Name;
use lingay_frontend::types::{Type, TypeId};
use lingay_library::Fault;

use super::Glue;
use crate::ir::{Arithmetic, Op, Terminator, Ty, Var};
use crate::lower::Lowerer;
use crate::lower::value::{Outcome, Value};

impl Lowerer<'_> {
    /// Gives -1, 0 or 1.
    pub(in crate::lower) fn order(&mut self, left: &Value, right: &Value) -> Outcome {
        let ty = self.layouts.shape(left.ty());
        let operands = [self.materialise(left), self.materialise(right)];
        if matches!(self.layouts.inspect(ty), Type::String) {
            return Outcome::plain(self.service(Service::TextCompare, &operands), TypeId::INT);
        }
        self.call_glue(Glue::Order(ty), &operands, TypeId::INT, move |this, params| {
            this.write_order(Value::plain(params[0], ty), Value::plain(params[1], ty));
        })
    }

    fn write_order(&mut self, left: Value, right: Value) {
        let [first, second] = [left.parts[0], right.parts[0]];
        match self.layouts.inspect(left.ty()) {
            Type::Never => self.code.terminate(Terminator::Unreachable),
            Type::Int => self.order_integers(first, second),
            Type::Bool => self.order_booleans(first, second),
            Type::Float => {
                self.return_if_apart(first, second);
                let [first, second] = [first, second].map(|number| self.scalars_equal(number, number));
                // A `nan` is the one number that is not equal to itself, and comes last.
                self.order_booleans(second, first);
            }
            Type::Nominal(..) => {
                let same = self.code.value(Op::Same, &[first, second], Ty::Tag);
                self.return_if(same, 0);
                self.fail(Fault::UnorderedReferences.cause());
                self.code.terminate(Terminator::Unreachable);
            }
            Type::Record(row) => self.order_records(&left, &right, &row),
            Type::Sum(row) => self.order_sums(&left, &right, &row),
            _ => {
                let (left, right) = (self.peek(left), self.peek(right));
                let order = self.order(&left, &right);
                self.finish(order);
            }
        }
    }

    fn order_integers(&mut self, left: Var, right: Var) {
        self.return_if_apart(left, right);
        self.return_integer(0);
    }

    fn order_booleans(&mut self, left: Var, right: Var) {
        let agree = self.scalars_equal(left, right);
        self.return_if(agree, 0);
        self.return_if(left, 1);
        self.return_integer(-1);
    }

    fn order_records(&mut self, left: &Value, right: &Value, row: &[(Name, TypeId)]) {
        for (index, &(label, _)) in row.iter().enumerate() {
            let (left, right) = (self.project(left, label), self.project(right, label));
            let order = self.order(&left, &right);
            if index + 1 == row.len() {
                return self.finish(order);
            }
            let (order, zero) = (self.result_of(order), self.small_integer(0));
            let agree = self.code.value(Op::Arithmetic(Arithmetic::Equal), &[order, zero], Ty::Tag);
            let (next, decided) = self.code.branch(agree);
            self.code.enter(decided);
            self.code.ret(&[order]);
            self.code.enter(next);
        }
        self.return_integer(0);
    }

    fn order_sums(&mut self, left: &Value, right: &Value, row: &[(Name, TypeId)]) {
        let mut keys: Vec<(bool, Name)> = row.iter().map(|&(label, ty)| (!self.is_unit(ty), label)).collect();
        keys.sort_unstable();
        let (bare, laden) = keys.split_at(keys.partition_point(|key| !key.0));
        let rank = |label| {
            let among_laden = |_| bare.len() + laden.partition_point(|key| key.1 < label);
            bare.binary_search(&(false, label)).unwrap_or_else(among_laden) as i64
        };

        let (one_ranked, both_ranked) = (self.code.new_block(&[Ty::Int]), self.code.new_block(&[Ty::Int]));
        self.for_each_summand(left, |this, label, payload| {
            let (variant, _) = this.layouts.label(right.ty(), label);
            let different = this.when_variant(right.parts[0], variant);
            let other = this.payload(right, label);
            let order = this.order(&payload, &other);
            this.finish(order);
            this.code.enter(different);
            let rank = this.small_integer(rank(label));
            this.code.jump(one_ranked, &[rank]);
        });
        let left_rank = self.code.enter(one_ranked)[0];
        self.for_each_summand(right, |this, label, _| {
            let rank = this.small_integer(rank(label));
            this.code.jump(both_ranked, &[rank]);
        });
        let right_rank = self.code.enter(both_ranked)[0];
        self.order_integers(left_rank, right_rank);
    }

    /// Whether the type is `unit`, perhaps under `!`.
    fn is_unit(&mut self, ty: TypeId) -> bool {
        match self.layouts.inspect(ty) {
            Type::Record(row) => row.is_empty(),
            Type::Bang(inner) => self.is_unit(inner),
            _ => false,
        }
    }

    /// Returns the order of two numbers if one is less than the other, and otherwise goes on.
    fn return_if_apart(&mut self, left: Var, right: Var) {
        for (lesser, greater, order) in [(left, right, -1), (right, left, 1)] {
            let is_less = self.less(lesser, greater);
            self.return_if(is_less, order);
        }
    }

    fn return_if(&mut self, condition: Var, result: i64) {
        let otherwise = self.when(condition);
        self.return_integer(result);
        self.code.enter(otherwise);
    }

    fn return_integer(&mut self, result: i64) {
        let result = self.small_integer(result);
        self.code.ret(&[result]);
    }

    /// Takes a value into a state of the hash.
    pub(in crate::lower) fn hash(&mut self, state: Var, value: &Value) -> Outcome {
        let ty = self.layouts.shape(value.ty());
        let operands = [state, self.materialise(value)];
        let result = match self.layouts.inspect(ty) {
            Type::Int => self.service(Service::HashInt, &operands),
            Type::Float => self.service(Service::HashFloat, &operands),
            Type::String => self.service(Service::HashText, &operands),
            Type::Nominal(..) | Type::Never => state,
            _ if ty == TypeId::UNIT => state,
            _ => {
                return self.call_glue(Glue::Hash(ty), &operands, TypeId::INT, move |this, params| {
                    this.write_hash(params[0], Value::plain(params[1], ty));
                });
            }
        };
        Outcome::plain(result, TypeId::INT)
    }

    fn write_hash(&mut self, state: Var, value: Value) {
        match self.layouts.inspect(value.ty()) {
            Type::Bool => {
                let (yes, no) = self.code.branch(value.parts[0]);
                for (block, number) in [(yes, 1), (no, 0)] {
                    self.code.enter(block);
                    let state = self.hash_constant(state, number);
                    self.code.ret(&[state]);
                }
            }
            Type::Record(row) => {
                let mut outcome = Outcome::plain(state, TypeId::INT);
                for &(label, _) in row.iter() {
                    let state = self.result_of(outcome);
                    let component = self.project(&value, label);
                    outcome = self.hash(state, &component);
                }
                self.finish(outcome);
            }
            Type::Sum(_) => self.for_each_summand(&value, |this, label, payload| {
                let state = this.hash_constant(state, hash::text(0, label.as_str().as_bytes()) as i64);
                let outcome = this.hash(state, &payload);
                this.finish(outcome);
            }),
            _ => {
                let content = self.peek(value);
                let outcome = self.hash(state, &content);
                self.finish(outcome);
            }
        }
    }

    fn hash_constant(&mut self, state: Var, number: i64) -> Var {
        let number = self.small_integer(number);
        self.service(Service::HashInt, &[state, number])
    }
}
