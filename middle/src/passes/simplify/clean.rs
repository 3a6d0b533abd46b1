//! Tidies the control-flow graph, and removes dead code.

use index_vec::{IndexVec, index_vec};

use crate::analysis::Cfg;
use crate::edit::{Substitution, compact, retain_marked};
use crate::ir::{Arithmetic, Block, BlockId, Const, Function, Inst, Op, Terminator, Ty, Var, Vars};

/// Says whether anything changed. Leaves the function compact.
pub fn clean(function: &mut Function) -> bool {
    function.blocks.iter_mut().for_each(cut_after_stop);
    compact(function);
    let mut changed = remove_redundant_params(function);
    changed |= remove_dead_code(function);
    changed |= shorten_jumps(function);
    changed |= merge_blocks(function);
    changed |= function.blocks.iter_mut().fold(false, |any, block| find_tail_call(block) | any);
    compact(function);
    changed
}

fn cut_after_stop(block: &mut Block) {
    if let Some(position) = block.insts.iter().position(|inst| inst.op.stops()) {
        block.insts.truncate(position + 1);
        block.terminator = Terminator::Unreachable;
    }
}

fn find_tail_call(block: &mut Block) -> bool {
    let Terminator::Return(results) = &block.terminator else { return false };
    let is_returned_call =
        |inst: &mut Inst| matches!(inst.op, Op::Call(_) | Op::Apply | Op::Resume(_)) && inst.outs == *results;
    let Some(call) = block.insts.pop_if(is_returned_call) else { return false };
    block.terminator = Terminator::Tail(Inst { outs: Vars::new(), ..call });
    true
}

/// The arguments that jumps pass for each parameter.
pub fn incoming(function: &Function) -> IndexVec<Var, Vars> {
    let mut incoming = index_vec![Vars::new(); function.vars.len()];
    for block in &function.blocks {
        if let Terminator::Jump(target, args) = &block.terminator {
            function.blocks[*target]
                .params
                .iter()
                .zip(args)
                .for_each(|(&param, &arg)| incoming[param].push(arg));
        }
    }
    incoming
}

/// A parameter that only ever receives itself and one other variable is that variable.
fn remove_redundant_params(function: &mut Function) -> bool {
    let incoming = incoming(function);
    let mut substitution = Substitution::new(function);
    let mut pending: Vec<Var> =
        function.blocks.iter().flat_map(|block| block.params.iter().copied()).collect();
    let total = pending.len();
    loop {
        let before = pending.len();
        pending.retain(|&param| {
            let mut sources =
                incoming[param].iter().map(|&arg| substitution.resolve(arg)).filter(|&arg| arg != param);
            let only = sources.next().filter(|&first| sources.all(|other| other == first));
            only.inspect(|&source| substitution.replace(param, source)).is_none()
        });
        if pending.len() == before {
            break;
        }
    }
    substitution.apply(function);
    pending.len() < total
}

/// Also removes the parameters, of blocks that are jumped to, on which no effect depends.
fn remove_dead_code(function: &mut Function) -> bool {
    let incoming = incoming(function);
    let definitions = function.definitions();
    let may_fail = |inst: &Inst| {
        let is_division = matches!(inst.op, Op::Arithmetic(Arithmetic::Divide | Arithmetic::Remainder));
        is_division
            && function.vars[inst.args[1]] == Ty::Int
            && !matches!(definitions[inst.args[1]], Some(Inst { op: Op::Const(Const::Int(..=-1 | 1..)), .. }))
    };
    let mut pending: Vec<Var> = Vec::new();
    for block in &function.blocks {
        for inst in block.insts.iter().filter(|inst| inst.op.has_effect() || may_fail(inst)) {
            pending.extend(inst.args.iter().chain(&inst.outs));
        }
        pending.extend(block.params.iter().filter(|&&param| incoming[param].is_empty()));
        if !matches!(block.terminator, Terminator::Jump(..)) {
            pending.extend(block.terminator.args());
        }
    }
    let mut live: IndexVec<Var, bool> = index_vec![false; function.vars.len()];
    while let Some(var) = pending.pop() {
        if !std::mem::replace(&mut live[var], true) {
            pending.extend(definitions[var].map_or(&incoming[var], |inst| &inst.args));
        }
    }

    let kept: IndexVec<BlockId, Vec<bool>> =
        function.blocks.iter().map(|block| block.params.iter().map(|&param| live[param]).collect()).collect();
    for block in &mut function.blocks {
        block.params.retain(|param| live[*param]);
        block.insts.retain(|inst| inst.op.has_effect() || inst.outs.iter().any(|&out| live[out]));
        if let Terminator::Jump(target, args) = &mut block.terminator {
            retain_marked(args, 0, &kept[*target]);
        }
    }
    live.iter().any(|&is_live| !is_live)
}

/// Lets a jump to an empty block do what that block does, and drops a switch that decides nothing.
fn shorten_jumps(function: &mut Function) -> bool {
    let use_counts = function.use_counts();
    let keeps_params_to_itself: IndexVec<BlockId, bool> = (function.blocks.iter())
        .map(|block| {
            let passed = |param: Var| block.terminator.args().iter().filter(|&&arg| arg == param).count();
            block.insts.is_empty()
                && block.params.iter().all(|&param| use_counts[param] as usize == passed(param))
        })
        .collect();
    let mut changed = false;
    for id in function.blocks.indices().rev() {
        let shortcut = match &function.blocks[id].terminator {
            Terminator::Jump(target, args) if *target > id && keeps_params_to_itself[*target] => {
                skip_block(&function.blocks[*target], args)
            }
            switch @ Terminator::Switch { .. } => common_exit(function, &switch.successors()),
            _ => None,
        };
        if let Some(shortcut) = shortcut {
            function.blocks[id].terminator = shortcut;
            changed = true;
        }
    }
    changed
}

fn skip_block(block: &Block, args: &[Var]) -> Option<Terminator> {
    if matches!(block.terminator, Terminator::Switch { .. } | Terminator::Control { .. }) {
        return None;
    }
    let mut terminator = block.terminator.clone();
    for var in terminator.args_mut() {
        *var = block.params.iter().position(|param| param == var).map_or(*var, |position| args[position]);
    }
    Some(terminator)
}

/// What a switch can be replaced by, if all its targets that can be reached do the same.
fn common_exit(function: &Function, targets: &[BlockId]) -> Option<Terminator> {
    let is_dead_end =
        |block: &Block| block.insts.is_empty() && matches!(block.terminator, Terminator::Unreachable);
    let mut live = targets.iter().copied().filter(|&target| !is_dead_end(&function.blocks[target]));
    let Some(first) = live.next() else { return Some(Terminator::Unreachable) };
    let does_the_same = |other: BlockId| {
        let (one, two) = (&function.blocks[first], &function.blocks[other]);
        let same_exit = match (&one.terminator, &two.terminator) {
            (Terminator::Jump(here, these), Terminator::Jump(there, those)) => {
                here == there && these == those
            }
            (Terminator::Return(these), Terminator::Return(those)) => these == those,
            _ => false,
        };
        other == first || (one.insts.is_empty() && two.insts.is_empty() && same_exit)
    };
    live.all(does_the_same).then(|| Terminator::Jump(first, Vars::new()))
}

fn merge_blocks(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    let mut substitution = Substitution::new(function);
    let mut changed = false;
    for &id in &cfg.order {
        while let Terminator::Jump(target, args) = &function.blocks[id].terminator
            && cfg.predecessors[*target].len() == 1
        {
            let (target, args) = (*target, args.clone());
            let next = std::mem::take(&mut function.blocks[target]);
            next.params.iter().zip(args).for_each(|(&param, arg)| substitution.replace(param, arg));
            function.blocks[id].insts.extend(next.insts);
            function.blocks[id].terminator = next.terminator;
            changed = true;
        }
    }
    substitution.apply(function);
    changed
}
