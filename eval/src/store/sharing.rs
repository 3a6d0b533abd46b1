//! Rule [114], which substitutes a function for a test variable in a continuation and in the heap.
//!
//! A continuation is affine, so as a rule nothing else should go on seeing its variable unbound, and
//! the substitution is one assignment. Only `force` and the log of a transaction can make it usable
//! twice. They mark it as shared, and a shared one is resumed as a copy with fresh variables
//! (ruling 23).

use rustc_hash::FxHashMap;

use super::Store;
use super::heap::Heap;
use crate::machine::context::{Frame, Segment};
use crate::outcome::OpenCase;
use crate::value::{Continuation, Handle, Node, Time, Trace, Value, Variable, ill_typed};

type Renaming = FxHashMap<Handle, Handle>;

impl Heap {
    /// Marks every continuation in the value as shared. Objects keep their identity, so what they
    /// hold is not part of it.
    pub fn share(&mut self, value: Value) {
        let mut pending: Vec<_> = value.pointee().filter(|_| self.is_open(value)).into_iter().collect();
        while let Some(handle) = pending.pop() {
            if !self.flags[handle].open || self.flags[handle].shared {
                continue;
            }
            // A temporary's content changes, so it must be looked at each time.
            self.flags[handle].shared = !matches!(self.nodes[handle], Node::Temporary(_));
            match &mut self.nodes[handle] {
                // A variable is only ever bound to something reusable.
                Node::Variable(_) => continue,
                Node::Continuation(continuation) => {
                    for token in continuation.segments.iter().filter_map(Segment::token) {
                        self.flags[token].shared = true;
                    }
                }
                _ => {}
            }
            self.nodes[handle].trace(&mut |part| pending.push(*part));
        }
    }

    /// When a continuation was captured, or a value forced. Such a node has the variables that were
    /// suspended by then under its own binder, out of a substitution's reach.
    pub(super) fn bound_at(&self, handle: Handle) -> Option<Time> {
        match &self[handle] {
            Node::Forced(forced) => Some(forced.made),
            Node::Continuation(continuation) => Some(continuation.captured),
            Node::Answered { continuation, .. } => self.bound_at(*continuation),
            _ => None,
        }
    }

    /// For each open node within reach of the roots, the nodes that point to it.
    fn referrers(&mut self, roots: Vec<Handle>, captured: Time) -> FxHashMap<Handle, Vec<Handle>> {
        let mut referrers = FxHashMap::<Handle, Vec<Handle>>::default();
        let mut edges: Vec<_> = roots.into_iter().map(|root| (None, root)).collect();
        while let Some((from, to)) = edges.pop() {
            self.charge(1);
            if !self.flags[to].open || self.bound_at(to).is_some_and(|made| made >= captured) {
                continue;
            }
            if !referrers.contains_key(&to) {
                if let Node::Variable(_) = self[to] {
                    self.last_variable(to);
                }
                self[to].trace(&mut |part| edges.push((Some(to), *part)));
            }
            referrers.entry(to).or_default().extend(from);
        }
        referrers
    }

    /// Copies the given nodes and all that lead to them from the roots, keeping their sharing.
    fn copy_paths(&mut self, roots: Vec<Handle>, mut pending: Vec<Handle>, captured: Time) -> Renaming {
        let mut referrers = self.referrers(roots, captured);
        let mut renaming = Renaming::default();
        while let Some(handle) = pending.pop() {
            renaming.entry(handle).or_insert_with(|| self.duplicate(handle));
            pending.extend(referrers.remove(&handle).unwrap_or_default());
        }
        for &copy in renaming.values() {
            rename(&mut self[copy], &renaming);
        }
        renaming
    }
}

/// Returns whether anything changed.
fn rename(target: &mut impl Trace, renaming: &Renaming) -> bool {
    let mut changed = false;
    target.trace(&mut |handle| {
        if let Some(&copy) = renaming.get(handle) {
            (*handle, changed) = (copy, true);
        }
    });
    changed
}

impl Store {
    /// Binds the continuation's variable to the function, and gives the segments to run. The answer
    /// lies under the same binder, so it may change too.
    pub fn resume(&mut self, handle: Handle, answer: &mut Value, function: Value) -> Vec<Segment> {
        self.check_for_leaks(handle);
        self.tick();
        let continuation = if self.heap.flags[handle].shared {
            self.copy_continuation(handle, answer)
        } else {
            let Node::Continuation(only) = std::mem::replace(&mut self.heap[handle], Node::Vacant) else {
                ill_typed("an unused continuation")
            };
            *only
        };
        continuation.variables().for_each(|variable| self.heap.variable(variable).suspended = None);
        // A variable that has leaked can be substituted for itself, which leaves it unbound.
        let is_itself = matches!(self.heap.node(function), Some(Node::Variable(_)))
            && self.heap.last_variable(function.handle()) == continuation.variable;
        if !is_itself {
            self.heap.variable(continuation.variable).bound = Some(function);
        }
        continuation.segments
    }

    /// A copy with fresh variables, which also take the old ones' place in the answer and in the heap.
    fn copy_continuation(&mut self, handle: Handle, answer: &mut Value) -> Continuation {
        let mut copy = self.heap.continuation(handle).clone();
        let variables = Vec::from_iter(copy.variables());
        let temporary = |frame: &Frame| match frame {
            Frame::RestoreFields { temporary, .. } => Some(*temporary),
            _ => None,
        };
        let temporaries =
            Vec::from_iter(copy.segments.iter().flat_map(Segment::frames).filter_map(temporary));
        if !temporaries.is_empty() {
            self.note(OpenCase::CopiedInheritedCall);
        }

        let holders: Vec<_> = self.holders.iter().copied().collect();
        let mut roots: Vec<_> = answer.pointee().into_iter().collect();
        copy.trace(&mut |root| roots.push(*root));
        for &holder in &holders {
            self.heap[holder].trace(&mut |root| roots.push(*root));
        }
        let renaming = self.heap.copy_paths(roots, [&variables[..], &temporaries].concat(), copy.captured);
        rename(&mut copy, &renaming);
        rename(answer, &renaming);
        let changed = holders.into_iter().filter(|&holder| self.rename_in(holder, &renaming)).count() as u32;

        for variable in variables {
            *self.heap.variable(renaming[&variable]) = Variable::default();
            let most_holders = self.heap.variable(variable).most_holders.get_or_insert(0);
            *most_holders = changed.max(*most_holders);
            if changed < *most_holders {
                // Some object still holds what an earlier copy put there.
                self.note(OpenCase::LeakedVariable);
            }
        }
        copy
    }

    fn rename_in(&mut self, object: Handle, renaming: &Renaming) -> bool {
        let mut changed = false;
        for slot in 0..self.heap.object(object).slots.len() {
            let mut content = self.heap.object(object).slots[slot];
            if rename(&mut content, renaming) {
                self.write(object, slot, content);
                changed = true;
            }
        }
        changed
    }
}
