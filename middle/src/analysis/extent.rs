//! Which functions may run during an operation: those that it calls, the body of any `catchcont` if it
//! resumes a continuation, and any export if it calls C.

use index_vec::IndexVec;

use super::CallGraph;
use crate::ir::{Control, FuncId, Op, Program, Terminator};

pub struct Extents {
    /// The call graph, with two more nodes that lead to every body and to every export.
    graph: CallGraph,
    bodies: FuncId,
    exports: FuncId,
}

impl Extents {
    pub fn new(program: &Program) -> Extents {
        let mut graph = CallGraph::new(program);
        let bodies = graph.callees.push(Vec::new());
        let exports = graph.callees.push(program.roots.iter().skip(1).copied().collect());
        let mut extents = Extents { graph, bodies, exports };
        for (id, function) in program.functions.iter_enumerated() {
            for block in &function.blocks {
                let mut entered: Vec<FuncId> =
                    block.all_insts().filter_map(|inst| extents.entered_by(&inst.op)).collect();
                if let Terminator::Control { op, .. } = &block.terminator {
                    entered.push(extents.entered_by_control(op));
                    if let Control::Trap(body, _) = op {
                        extents.graph.callees[bodies].push(*body);
                    }
                }
                extents.graph.callees[id].extend(entered);
            }
        }
        extents
    }

    pub fn entered_by(&self, op: &Op) -> Option<FuncId> {
        match *op {
            Op::Call(callee) => Some(callee),
            Op::Resume(_) => Some(self.bodies),
            _ => op.calls_c().then_some(self.exports),
        }
    }

    pub fn entered_by_control(&self, op: &Control) -> FuncId {
        op.callee().map_or(self.bodies, |(callee, _)| callee)
    }

    /// Marks what may run once one of these has been entered.
    pub fn within(&self, entered: impl IntoIterator<Item = FuncId>) -> IndexVec<FuncId, bool> {
        self.graph.reachable(entered)
    }
}
