//! Facts about the IR that passes, the verifier and the backend share. Nothing here changes the program.

mod calls;
mod cfg;
mod extent;
mod flow;
mod frequency;
mod liveness;
mod sharing;
mod suspension;

pub use calls::{CallGraph, CallSite, Components, call_sites};
pub use cfg::{Cfg, Dominators};
pub use extent::Extents;
pub use flow::{Flow, Lambda, Place};
pub use frequency::seldom_run;
pub use liveness::{Liveness, VarSet};
pub use sharing::shared_types;
pub use suspension::{live_across, may_end_by_resuming, may_suspend};

use index_vec::{Idx, IndexVec};
use petgraph::graph::{DiGraph, NodeIndex};

/// The strongly connected components of a graph, each after those that it leads to.
pub fn strong_components<I: Idx>(edges: &IndexVec<I, Vec<I>>) -> Vec<Vec<I>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(edges.len(), 0);
    for _ in edges {
        graph.add_node(());
    }
    for (from, targets) in edges.iter().enumerate() {
        graph.extend_with_edges(targets.iter().map(|to| (NodeIndex::new(from), NodeIndex::new(to.index()))));
    }
    let components = petgraph::algo::kosaraju_scc(&graph);
    components
        .into_iter()
        .map(|nodes| nodes.into_iter().map(|node| I::from_usize(node.index())).collect())
        .collect()
}
