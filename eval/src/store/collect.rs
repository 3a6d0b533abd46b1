//! A mark-and-sweep collector, which runs between steps of the machine.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::Store;
use super::heap::{Heap, weight};
use crate::value::{Handle, Node, Trace};

/// Unit tests collect as often as they can afford, to expose a missing root.
const LEAST_CREDIT: usize = if cfg!(test) { 1 } else { 1 << 18 };

type Marks = IndexVec<Handle, bool>;

impl Store {
    pub fn wants_collection(&self) -> bool {
        self.heap.debt > self.credit.max(LEAST_CREDIT)
    }

    /// Frees what neither the roots nor the store itself can reach.
    pub fn collect(&mut self, mut roots: Vec<Handle>, stack_size: usize) {
        self.globals.trace(&mut |root| roots.push(*root));
        self.journal.trace(&mut |root| roots.push(*root));
        let (marks, live) = self.heap.mark(roots);
        self.heap.sweep(&marks);
        self.holders.retain(|&holder| marks[holder]);
        self.heap.debt = 0;
        self.credit = (live + stack_size + self.globals.len()).max(marks.len());
    }
}

impl Heap {
    /// Gives the live nodes, and their weight.
    fn mark(&mut self, mut pending: Vec<Handle>) -> (Marks, usize) {
        let mut marks = index_vec![false; self.nodes.len()];
        let mut live = 0;
        // What forced values have saved for an object counts only if the object itself is live.
        let mut saved_for = FxHashMap::<Handle, Vec<Handle>>::default();
        while let Some(handle) = pending.pop() {
            if std::mem::replace(&mut marks[handle], true) {
                continue;
            }
            if let Node::Variable(_) = self[handle] {
                self.last_variable(handle);
            }
            let node = &mut self.nodes[handle];
            live += weight(node);
            match node {
                Node::Forced(forced) => {
                    pending.extend(forced.value.pointee());
                    for (object, slots) in &mut forced.saved {
                        let list =
                            if marks[*object] { &mut pending } else { saved_for.entry(*object).or_default() };
                        slots.trace(&mut |part| list.push(*part));
                    }
                    continue;
                }
                Node::Object(_) => pending.extend(saved_for.remove(&handle).unwrap_or_default()),
                Node::Continuation(continuation) => {
                    live += continuation.segments.iter().map(|segment| segment.size()).sum::<usize>();
                }
                _ => {}
            }
            node.trace(&mut |part| pending.push(*part));
        }
        (marks, live)
    }

    fn sweep(&mut self, marks: &Marks) {
        self.vacant.clear();
        for (handle, node) in self.nodes.iter_mut_enumerated().rev() {
            match node {
                _ if !marks[handle] => {
                    *node = Node::Vacant;
                    self.vacant.push(handle);
                }
                Node::Forced(forced) => forced.saved.retain(|&(object, _)| marks[object]),
                Node::Token(token) => {
                    token.bearers.retain(|&object| marks[object]);
                    token.bearers.sort_unstable();
                    token.bearers.dedup();
                }
                _ => {}
            }
        }
    }
}
