//! Restores SSA form after an edit has given some variables several definitions.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{compact, split_edges};
use crate::analysis::Cfg;
use crate::ir::{BlockId, Const, Function, Inst, Terminator, Var};

/// Gives each definition of the `assigned` variables a name of its own, with a parameter at every join
/// where one is live; `simplify` removes those that turn out redundant. On a path with no definition
/// the variable is a hole.
pub fn repair_ssa(function: &mut Function, assigned: &FxHashSet<Var>) {
    split_edges(function);
    let cfg = Cfg::new(function);
    let live_in = live_in(function, &cfg, assigned);
    let is_join =
        |block: BlockId| cfg.predecessors[block].iter().any(|&source| source != cfg.predecessors[block][0]);

    let holes = live_in[BlockId::ENTRY].iter().map(|&var| Inst::constant(var, Const::Hole, function.span));
    function.blocks[BlockId::ENTRY].insts.splice(0..0, holes);
    for &id in &cfg.order {
        let block = &mut function.blocks[id];
        if is_join(id) {
            block.params.extend_from_slice(&live_in[id]);
        }
        if let Terminator::Jump(target, args) = &mut block.terminator
            && is_join(*target)
        {
            args.extend_from_slice(&live_in[*target]);
        }
    }

    let mut at_exit: IndexVec<BlockId, FxHashMap<Var, Var>> =
        index_vec![FxHashMap::default(); function.blocks.len()];
    for &id in &cfg.order {
        let mut current = FxHashMap::default();
        if id != BlockId::ENTRY && !is_join(id) {
            current.extend(live_in[id].iter().map(|&var| (var, at_exit[cfg.predecessors[id][0]][&var])));
        }
        rename_block(function, id, assigned, &mut current);
        at_exit[id] = current;
    }
    compact(function);
}

fn rename_block(
    function: &mut Function,
    id: BlockId,
    assigned: &FxHashSet<Var>,
    current: &mut FxHashMap<Var, Var>,
) {
    let Function { blocks, vars, .. } = function;
    let mut define = |defined: &mut [Var], current: &mut FxHashMap<Var, Var>| {
        for var in defined.iter_mut().filter(|var| assigned.contains(var)) {
            let fresh = vars.push(vars[*var]);
            current.insert(std::mem::replace(var, fresh), fresh);
        }
    };
    let read = |used: &mut [Var], current: &FxHashMap<Var, Var>| {
        used.iter_mut().for_each(|var| *var = current.get(var).copied().unwrap_or(*var));
    };
    let block = &mut blocks[id];
    define(&mut block.params, current);
    for inst in &mut block.insts {
        read(&mut inst.args, current);
        define(&mut inst.outs, current);
    }
    read(block.terminator.args_mut(), current);
}

fn live_in(function: &Function, cfg: &Cfg, assigned: &FxHashSet<Var>) -> IndexVec<BlockId, Vec<Var>> {
    let mut defined: FxHashSet<(BlockId, Var)> = FxHashSet::default();
    let mut exposed = Vec::new();
    for &id in &cfg.order {
        let block = &function.blocks[id];
        let steps = block.insts.iter().map(|inst| (&inst.args[..], &inst.outs[..]));
        let steps = [(&[][..], &block.params[..])]
            .into_iter()
            .chain(steps)
            .chain([(block.terminator.args(), &[][..])]);
        for (args, outs) in steps {
            let args = args.iter().filter(|&&var| assigned.contains(&var) && !defined.contains(&(id, var)));
            exposed.extend(args.map(|&var| (var, id)));
            defined.extend(outs.iter().filter(|var| assigned.contains(var)).map(|&var| (id, var)));
        }
    }
    exposed.sort_unstable();

    let mut live_in: IndexVec<BlockId, Vec<Var>> = index_vec![Vec::new(); function.blocks.len()];
    for (var, user) in exposed {
        let mut pending = vec![user];
        while let Some(block) = pending.pop() {
            if live_in[block].last() != Some(&var) {
                live_in[block].push(var);
                pending.extend(
                    cfg.predecessors[block].iter().filter(|&&source| !defined.contains(&(source, var))),
                );
            }
        }
    }
    live_in
}
