//! Notices when a test variable gets out of its continuation (ruling 21).
//!
//! While a continuation is suspended, its variables should be reachable only from inside it and from
//! objects that are inside it. A reference can lead to such an object. So a variable has leaked when
//! it is read from an object during the suspension, other than under its own binder.

use rustc_hash::FxHashSet;

use super::Store;
use crate::machine::context::{Delimiter, Segment};
use crate::outcome::OpenCase;
use crate::value::{Continuation, Handle, Node, Time, Trace, Value};

/// The searches may visit this many nodes, and so many more for each effect of the program. After
/// that a leak is assumed, which keeps the evaluator linear.
const FIRST_ALLOWANCE: u64 = 1 << 20;
const ALLOWANCE_PER_EFFECT: u64 = 16;

#[derive(Default)]
pub struct Leaks {
    pub has_dereferenced: bool,
    visits: u64,
}

impl Continuation {
    /// Its own variable, and those of the `catchcont`s that it has captured.
    pub fn variables(&self) -> impl Iterator<Item = Handle> {
        let armed = |segment: &Segment| match segment.delimiter {
            Delimiter::CatchCont(variable) => Some(variable),
            _ => None,
        };
        [self.variable].into_iter().chain(self.segments.iter().filter_map(armed))
    }
}

impl Store {
    /// Makes a continuation, whose variables are suspended from now on.
    pub fn suspend(&mut self, variable: Handle, segments: Vec<Segment>) -> Handle {
        let continuation = Continuation { variable, segments, captured: self.tick() };
        for variable in continuation.variables() {
            self.heap.variable(variable).suspended = Some(continuation.captured);
        }
        self.heap.add(Node::Continuation(Box::new(continuation)))
    }

    /// Notes a resumption that the language leaves open.
    pub(super) fn check_for_leaks(&mut self, continuation: Handle) {
        let has_leaked = |variable| matches!(&self.heap[variable], Node::Variable(it) if it.has_leaked);
        if self.leaks.has_dereferenced && self.heap.continuation(continuation).variables().any(has_leaked) {
            self.note(OpenCase::LeakedVariable);
        }
    }

    /// Marks the suspended variables that are free in a value which has been read from an object.
    pub(super) fn mark_leaks(&mut self, value: Value) {
        if !self.leaks.has_dereferenced || !self.heap.is_open(value) || self.open_case.is_some() {
            return;
        }
        // Each node goes with the time of the newest binder above it.
        let mut pending: Vec<(Handle, Time)> = Vec::from_iter(value.pointee().map(|root| (root, 0)));
        let mut seen = FxHashSet::default();
        while let Some((handle, binder)) = pending.pop() {
            self.leaks.visits += 1;
            if !self.heap.flags[handle].open || !seen.insert((handle, binder)) {
                continue;
            }
            let binder = binder.max(self.heap.bound_at(handle).unwrap_or(0));
            if let Node::Variable(variable) = &mut self.heap[handle] {
                variable.has_leaked |= variable.suspended.is_some_and(|since| since > binder);
            }
            self.heap[handle].trace(&mut |part| pending.push((*part, binder)));
        }
        if self.leaks.visits > FIRST_ALLOWANCE + ALLOWANCE_PER_EFFECT * self.now() {
            self.note(OpenCase::LeakedVariable);
        }
    }
}
