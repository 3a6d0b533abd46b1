//! Finds a handler that can be fused: its blocks, the places where it waits, and its variables.

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};

use crate::analysis::{Cfg, Liveness, VarSet};
use crate::ir::{BlockId, Control, FuncId, Function, Op, Protocol, Span, Terminator, Ty, Var};

pub struct Handler {
    pub span: Span,
    pub body: FuncId,
    pub protocol: Protocol,
    pub cell: Var,
    /// The `catchcont` variable, which only the trap's call uses.
    pub variable: Var,
    /// The trap, and then the re-traps.
    pub waits: Vec<Wait>,
    /// The blocks at which the handler has let go of the continuation, and goes on.
    pub exits: Vec<Exit>,
    /// What the handler reads from before the trap, and keeps over its re-traps.
    pub captures: Vec<Var>,
}

pub struct Wait {
    pub block: BlockId,
    pub normal: BlockId,
    pub escape: BlockId,
    /// The variables that are live while the body runs, but for those that never change.
    pub live: Vec<Var>,
    /// If the escape only jumps, the arguments that it has from before the wait, by their positions.
    pub passed: Vec<(usize, Var)>,
}

pub struct Exit {
    pub block: BlockId,
    pub live: Vec<Var>,
}

struct Search<'a> {
    function: &'a Function,
    cfg: Cfg,
    liveness: Liveness,
}

impl Handler {
    /// Assumes that edges are split.
    pub fn find(function: &Function) -> Option<Handler> {
        let cfg = Cfg::new(function);
        let search = Search { function, liveness: Liveness::new(function, &cfg, |_| true), cfg };
        search.cfg.order.iter().find_map(|&block| search.at_trap(block))
    }
}

impl Search<'_> {
    fn at_trap(&self, trap: BlockId) -> Option<Handler> {
        let function = self.function;
        let &Terminator::Control { op: Control::Trap(body, protocol), ref args, span, escape, .. } =
            &function.blocks[trap].terminator
        else {
            return None;
        };
        let cell = args[0];
        let variable = function
            .insts()
            .find(|inst| matches!(inst.op, Op::Closure { .. }) && inst.args[..] == [cell])?
            .outs[0];
        let use_counts = function.use_counts();
        if use_counts[cell] != 2
            || use_counts[variable] as usize != args.iter().filter(|&&arg| arg == variable).count()
        {
            return None;
        }

        let (carriers, retraps) = self.follow_continuation(function.blocks[escape].params[0])?;
        let mut waits: Vec<Wait> = [trap].into_iter().chain(retraps).map(|block| self.wait(block)).collect();
        if waits.len() == 1 || waits.iter().flat_map(|wait| &wait.live).any(|var| carriers.contains(var)) {
            return None;
        }
        let (inside, exits) = self.region(&waits, &carriers);

        let blocks = || inside.iter().map(|&block| &function.blocks[block]);
        let defined: VarSet = blocks().flat_map(|block| block.definitions()).collect();
        let definitions = function.definitions();
        let is_constant = |var: Var| definitions[var].is_some_and(|inst| matches!(inst.op, Op::Const(_)));
        let kept = waits[1..].iter().flat_map(|wait| wait.live.iter().copied());
        let unchanging: VarSet = kept.filter(|&var| !defined.contains(&var) && !is_constant(var)).collect();
        let captures: VarSet =
            blocks().flat_map(|block| block.uses()).filter(|var| unchanging.contains(var)).collect();

        waits.iter_mut().for_each(|wait| wait.live.retain(|var| !unchanging.contains(var)));
        let exit = |block: BlockId| {
            let live = self.liveness.live_in[block].iter().chain(&function.blocks[block].params).copied();
            Exit {
                block,
                live: live.filter(|var| !unchanging.contains(var) && !carriers.contains(var)).collect(),
            }
        };
        let exits = exits.into_iter().map(exit).collect();
        Some(Handler {
            span,
            body,
            protocol,
            cell,
            variable,
            waits,
            exits,
            captures: captures.into_iter().collect(),
        })
    }

    fn wait(&self, block: BlockId) -> Wait {
        let targets = self.function.blocks[block].terminator.successors();
        let live = self.liveness.live_out(self.function, block).into_iter().collect();
        let escape = &self.function.blocks[targets[1]];
        let passed = match &escape.terminator {
            Terminator::Jump(_, args) if escape.insts.is_empty() => {
                args.iter().copied().enumerate().filter(|(_, arg)| !escape.params.contains(arg)).collect()
            }
            _ => Vec::new(),
        };
        Wait { block, normal: targets[0], escape: targets[1], live, passed }
    }

    /// The variables that carry the continuation, and the blocks that trap it again, if nothing else is
    /// done with it and those variables carry nothing else.
    fn follow_continuation(&self, first: Var) -> Option<(VarSet, BTreeSet<BlockId>)> {
        let blocks = &self.function.blocks;
        let (mut carriers, mut retraps) = (VarSet::from([first]), BTreeSet::new());
        let mut known = 0;
        while std::mem::replace(&mut known, carriers.len()) < carriers.len() {
            for (id, block) in blocks.iter_enumerated() {
                match &block.terminator {
                    Terminator::Jump(target, args) => {
                        let passed =
                            blocks[*target].params.iter().zip(args).filter(|(_, arg)| carriers.contains(arg));
                        carriers.extend(passed.map(|(&param, _)| param).collect::<Vec<Var>>());
                    }
                    Terminator::Control { op: Control::Retrap(_), args, escape, .. }
                        if carriers.contains(&args[0]) =>
                    {
                        carriers.insert(blocks[*escape].params[0]);
                        retraps.insert(id);
                    }
                    _ => {}
                }
            }
        }
        let carries = |var: &Var| self.function.vars[*var] == Ty::Continuation && carriers.contains(var);
        let is_plain = blocks.iter_enumerated().all(|(id, block)| {
            let passes_well = match &block.terminator {
                Terminator::Jump(target, args) => {
                    blocks[*target].params.iter().zip(args).all(|(param, arg)| carries(param) == carries(arg))
                }
                other => !other.args().iter().skip(usize::from(retraps.contains(&id))).any(carries),
            };
            passes_well && !block.insts.iter().flat_map(|inst| &inst.args).any(carries)
        });
        is_plain.then_some((carriers, retraps))
    }

    /// The blocks that move into the handler function, and the exits from them. A path that can only end
    /// in an error moves too, since it does not matter that the continuation is still there.
    fn region(&self, waits: &[Wait], carriers: &VarSet) -> (BTreeSet<BlockId>, BTreeSet<BlockId>) {
        let blocks = &self.function.blocks;
        let mut is_doomed: IndexVec<BlockId, bool> = index_vec![false; blocks.len()];
        for &id in self.cfg.order.iter().rev() {
            let terminator = &blocks[id].terminator;
            is_doomed[id] = matches!(
                terminator,
                Terminator::Unreachable | Terminator::Jump(..) | Terminator::Switch { .. }
            ) && terminator.successors().iter().all(|&next| is_doomed[next]);
        }
        let (mut inside, mut exits) = (BTreeSet::new(), BTreeSet::new());
        let mut pending: Vec<BlockId> = waits.iter().map(|wait| wait.escape).collect();
        while let Some(id) = pending.pop() {
            let terminator = &blocks[id].terminator;
            let holds = self
                .liveness
                .live_out(self.function, id)
                .iter()
                .chain(terminator.args())
                .any(|var| carriers.contains(var));
            if !holds && !is_doomed[id] {
                exits.insert(id);
            } else if inside.insert(id) && waits.iter().all(|wait| wait.block != id) {
                pending.extend(terminator.successors());
            }
        }
        (inside, exits)
    }
}
