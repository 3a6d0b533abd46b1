//! Structural equality of ground values (rule [107] and ruling 19).

use crate::store::heap::Heap;
use crate::value::{Node, Value};

pub fn equal(heap: &Heap, left: Value, right: Value) -> bool {
    let mut pending = Vec::new();
    let mut next = Some((left, right));
    while let Some((left, right)) = next {
        let agree = match (heap.strip(left), heap.strip(right)) {
            // A ground type that is also groundless has only one value.
            (Value::Unit, Value::Unit) | (Value::Pending, _) | (_, Value::Pending) => true,
            (Value::Bool(left), Value::Bool(right)) => left == right,
            (Value::Int(left), Value::Int(right)) => left == right,
            (Value::Float(left), Value::Float(right)) => left == right,
            // Even one node can differ from itself, if it holds a `nan`.
            (Value::Node(left), Value::Node(right)) => match (&heap[left], &heap[right]) {
                (Node::Big(left), Node::Big(right)) => left == right,
                (Node::String(_) | Node::Prefix { .. }, _) => {
                    heap.as_str(Value::Node(left)) == heap.as_str(Value::Node(right))
                }
                (Node::Record(left), Node::Record(right)) => {
                    pending.extend(left.iter().copied().zip(right.iter().copied()).rev());
                    true
                }
                (Node::Tag(left_label, left), Node::Tag(right_label, right)) => {
                    pending.push((*left, *right));
                    left_label == right_label
                }
                _ => left == right,
            },
            _ => false,
        };
        if !agree {
            return false;
        }
        next = pending.pop();
    }
    true
}
