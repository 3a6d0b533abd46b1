//! Who calls whom, and which functions are recursive.

use index_vec::{IndexVec, index_vec};

use crate::ir::{Block, FuncId, Function, Op, Program, Terminator, Var};

/// A direct call.
pub struct CallSite<'a> {
    pub callee: FuncId,
    pub args: &'a [Var],
    pub is_tail: bool,
}

/// The direct calls of a function, those that a [`Terminator::Control`] makes included.
pub fn call_sites(function: &Function) -> impl Iterator<Item = CallSite<'_>> {
    function.blocks.iter().flat_map(Block::call_sites)
}

impl Block {
    pub(super) fn call_sites(&self) -> impl Iterator<Item = CallSite<'_>> {
        let calls = self.all_insts().enumerate().filter_map(|(position, inst)| match inst.op {
            Op::Call(callee) => {
                Some(CallSite { callee, args: &inst.args, is_tail: position == self.insts.len() })
            }
            _ => None,
        });
        let control = match &self.terminator {
            Terminator::Control { op, args, .. } => {
                op.callee().map(|(callee, first)| CallSite { callee, args: &args[first..], is_tail: false })
            }
            _ => None,
        };
        calls.chain(control)
    }
}

pub struct CallGraph {
    pub callees: IndexVec<FuncId, Vec<FuncId>>,
}

/// The strongly connected components of a [`CallGraph`].
pub struct Components {
    /// Callees come before their callers.
    pub members: Vec<Vec<FuncId>>,
    /// The position of each function's component in `members`.
    pub component: IndexVec<FuncId, usize>,
    /// Whether the function lies on a cycle.
    pub is_recursive: IndexVec<FuncId, bool>,
}

impl CallGraph {
    /// The graph of direct calls.
    pub fn new(program: &Program) -> CallGraph {
        CallGraph::from_edges(program, |function| call_sites(function).map(|site| site.callee).collect())
    }

    /// The graph of tail calls alone. Its cycles are the calls that must take no space.
    pub fn of_tail_calls(program: &Program) -> CallGraph {
        CallGraph::from_edges(program, |function| {
            call_sites(function).filter(|site| site.is_tail).map(|site| site.callee).collect()
        })
    }

    /// The graph of every mention of a function, as a callee or in a closure.
    pub fn of_mentions(program: &Program) -> CallGraph {
        CallGraph::from_edges(program, |function| {
            let named = function.insts().filter_map(|inst| inst.op.function());
            named.chain(call_sites(function).map(|site| site.callee)).collect()
        })
    }

    fn from_edges(program: &Program, edges: impl Fn(&Function) -> Vec<FuncId>) -> CallGraph {
        let mut callees: IndexVec<FuncId, Vec<FuncId>> = program.functions.iter().map(edges).collect();
        for list in &mut callees {
            list.sort_unstable();
            list.dedup();
        }
        CallGraph { callees }
    }

    /// The graph with each edge turned round.
    pub fn reversed(&self) -> CallGraph {
        let mut callers: IndexVec<FuncId, Vec<FuncId>> = index_vec![Vec::new(); self.callees.len()];
        for (caller, callees) in self.callees.iter_enumerated() {
            callees.iter().for_each(|&callee| callers[callee].push(caller));
        }
        CallGraph { callees: callers }
    }

    /// Marks the given functions, and all that they lead to.
    pub fn reachable(&self, from: impl IntoIterator<Item = FuncId>) -> IndexVec<FuncId, bool> {
        let mut reached = index_vec![false; self.callees.len()];
        let mut pending: Vec<FuncId> = from.into_iter().collect();
        while let Some(function) = pending.pop() {
            if !std::mem::replace(&mut reached[function], true) {
                pending.extend(&self.callees[function]);
            }
        }
        reached
    }

    pub fn components(&self) -> Components {
        let members: Vec<Vec<FuncId>> = super::strong_components(&self.callees);
        let mut component = index_vec![0; self.callees.len()];
        let mut is_recursive = index_vec![false; self.callees.len()];
        for (position, functions) in members.iter().enumerate() {
            for &function in functions {
                component[function] = position;
                is_recursive[function] = functions.len() > 1 || self.callees[function].contains(&function);
            }
        }
        Components { members, component, is_recursive }
    }
}
