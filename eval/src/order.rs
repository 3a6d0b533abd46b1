//! The order and the hash of ground values, as `std/order.lgy` describes them.

use std::cmp::Ordering;

use dashu_int::Sign;
use lingay_abi::hash;

use crate::store::heap::Heap;
use crate::value::{Node, Value};

/// Gives `None` if the answer would depend on the order of two references.
pub fn compare(heap: &Heap, left: Value, right: Value) -> Option<Ordering> {
    let mut pending = vec![(left, right)];
    while let Some((left, right)) = pending.pop() {
        let (left, right) = (heap.strip(left), heap.strip(right));
        let order = match (left, right, heap.node(left)) {
            (Value::Unit | Value::Pending, ..) | (_, Value::Pending, _) => Ordering::Equal,
            (Value::Bool(left), Value::Bool(right), _) => left.cmp(&right),
            (Value::Float(left), Value::Float(right), _) => {
                left.partial_cmp(&right).unwrap_or(left.is_nan().cmp(&right.is_nan()))
            }
            (Value::Int(_), ..) | (.., Some(Node::Big(_))) => {
                heap.as_integer(left).cmp(&heap.as_integer(right))
            }
            (.., Some(Node::String(_) | Node::Prefix { .. })) => heap.as_str(left).cmp(heap.as_str(right)),
            (.., Some(Node::Record(components))) => {
                pending.extend(components.iter().copied().zip(heap.components(right).iter().copied()).rev());
                Ordering::Equal
            }
            (.., Some(Node::Tag(..))) => {
                let ((left_label, left), (right_label, right)) = (heap.as_tag(left), heap.as_tag(right));
                let has_payload = |payload| !matches!(heap.strip(payload), Value::Unit | Value::Pending);
                pending.push((left, right));
                (has_payload(left), left_label).cmp(&(has_payload(right), right_label))
            }
            _ => (left.handle() == right.handle()).then_some(Ordering::Equal)?,
        };
        if order.is_ne() {
            return Some(order);
        }
    }
    Some(Ordering::Equal)
}

pub fn hash(heap: &Heap, value: Value) -> u64 {
    let (mut state, mut pending) = (0, vec![value]);
    while let Some(value) = pending.pop() {
        let value = heap.strip(value);
        state = match (value, heap.node(value)) {
            (Value::Bool(truth), _) => hash::word(state, u64::from(truth)),
            (Value::Int(small), _) => hash::word(state, small as u64),
            (Value::Float(number), _) => hash::float(state, number),
            (_, Some(Node::Big(big))) => {
                let (sign, limbs) = big.as_sign_words();
                hash::big_integer(state, sign == Sign::Negative, limbs)
            }
            (_, Some(Node::String(_) | Node::Prefix { .. })) => {
                hash::text(state, heap.as_str(value).as_bytes())
            }
            (_, Some(Node::Record(components))) => {
                pending.extend(components.iter().rev());
                state
            }
            (_, Some(Node::Tag(label, payload))) => {
                pending.push(*payload);
                hash::word(state, hash::text(0, label.as_str().as_bytes()))
            }
            _ => state,
        };
    }
    state
}
