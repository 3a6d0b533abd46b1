//! Which functions are sure to run only a few times.

use index_vec::{IndexVec, index_vec};

use super::{CallGraph, Cfg};
use crate::ir::{Control, FuncId, Program, Terminator};

/// This many runs stand for any number.
const MANY: u32 = 100;

/// Marks the functions that no loop, recursion or C code leads to, and that few chains of calls do. The
/// program is first-order. `copies` says whether it can resume one continuation more than once.
pub fn seldom_run(program: &Program, copies: bool) -> IndexVec<FuncId, bool> {
    let components = CallGraph::new(program).components();
    let mut runs: IndexVec<FuncId, u32> = index_vec![0; program.functions.len()];
    for (position, &root) in program.roots.iter().enumerate() {
        runs[root] = if position == 0 { 1 } else { MANY };
    }
    for &id in components.members.iter().flatten().rev() {
        let function = &program.functions[id];
        if components.is_recursive[id] {
            runs[id] = MANY;
        }
        let mut repeats = index_vec![false; function.blocks.len()];
        Cfg::new(function).loops().into_iter().flatten().for_each(|block| repeats[block] = true);
        for (block, repeats) in function.blocks.iter().zip(repeats) {
            let visits = if repeats { MANY } else { runs[id] };
            block.call_sites().for_each(|site| runs[site.callee] = MANY.min(runs[site.callee] + visits));
            if let Terminator::Control { op: Control::Trap(body, _), .. } = block.terminator
                && copies
            {
                runs[body] = MANY;
            }
        }
    }
    runs.into_iter().map(|runs| runs < MANY).collect()
}
