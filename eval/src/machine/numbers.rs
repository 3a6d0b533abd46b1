//! Arithmetic and ordering. Integers are unbounded (ruling 17), and floats are IEEE's.

use std::cmp::Ordering;

use lingay_frontend::primitive::Primitive;

use super::{Machine, Step};
use crate::value::{Node, Value, ill_typed};

/// One of the five binary operators, on any type that has them all.
macro_rules! operate {
    ($operator:expr, $left:expr, $right:expr) => {
        match $operator {
            Primitive::Add => $left + $right,
            Primitive::Subtract => $left - $right,
            Primitive::Multiply => $left * $right,
            Primitive::Divide => $left / $right,
            Primitive::Remainder => $left % $right,
            _ => ill_typed("an arithmetic operator"),
        }
    };
}

impl Machine<'_, '_> {
    pub(super) fn arithmetic(&mut self, operator: Primitive, left: Value, right: Value) -> Step<Value> {
        let heap = &mut self.store.heap;
        Ok(match (left, right) {
            (Value::Float(left), Value::Float(right)) => Value::Float(operate!(operator, left, right)),
            (_, Value::Int(0)) if matches!(operator, Primitive::Divide | Primitive::Remainder) => {
                return Err(self.error("division by zero"));
            }
            (Value::Int(left), Value::Int(right)) => {
                let exact = operate!(operator, i128::from(left), i128::from(right));
                i64::try_from(exact).map_or_else(|_| heap.integer(exact.into()), Value::Int)
            }
            _ => heap.integer(operate!(operator, heap.as_integer(left), heap.as_integer(right))),
        })
    }

    pub(super) fn negate(&mut self, number: Value) -> Step<Value> {
        match number {
            Value::Float(float) => Ok(Value::Float(-float)),
            _ => self.arithmetic(Primitive::Subtract, Value::Int(0), number),
        }
    }

    /// Whether the order of the operands passes the test. Nothing passes if one is `nan`.
    pub(super) fn compare(&self, left: Value, right: Value, test: fn(Ordering) -> bool) -> Value {
        let heap = &self.store.heap;
        let order = match (left, right, heap.node(left)) {
            (Value::Int(left), Value::Int(right), _) => Some(left.cmp(&right)),
            (Value::Float(left), Value::Float(right), _) => left.partial_cmp(&right),
            // UTF-8 orders as its code points do.
            (_, _, Some(Node::String(_) | Node::Prefix { .. })) => {
                Some(heap.as_str(left).cmp(heap.as_str(right)))
            }
            _ => Some(heap.as_integer(left).cmp(&heap.as_integer(right))),
        };
        Value::Bool(order.is_some_and(test))
    }
}
