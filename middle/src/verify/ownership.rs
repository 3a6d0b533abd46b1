//! Checks reference counts, by following what a function owns along each path. It assumes that the
//! structure and the types are right.

use std::collections::BTreeMap;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

use super::structure::Body;
use super::{Checked, Located, Site, ensure};
use crate::analysis::Liveness;
use crate::ir::{BlockId, Const, Function, Inst, Op, Program, Terminator, Ty, Var, Variant};

pub fn check(program: &Program, body: &Body) -> Located {
    let function = body.function;
    let needs_count: IndexVec<Var, bool> =
        function.vars.indices().map(|var| needs_count(program, body, var)).collect();
    let mut checker = Checker {
        program,
        body,
        function,
        liveness: Liveness::new(function, &body.cfg, |var| needs_count[var]),
        needs_count,
        borrowed: function.borrowed.iter().copied().collect(),
        may_leak: fatal_blocks(program, body),
        support: index_vec![Support::Nothing; function.vars.len()],
        entries: index_vec![None; function.blocks.len()],
        state: State::default(),
        epochs: 0,
    };
    function.borrowed.iter().for_each(|&param| checker.support[param] = Support::Always);
    checker.entries[BlockId::ENTRY] = Some(State::default());
    body.cfg.order.iter().try_for_each(|&block| checker.block(block))
}

/// What keeps a value alive when its variable has no count.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Support {
    Nothing,
    Always,
    /// It was read from this one.
    Holder(Var),
    /// It was read from a mutable place in this one, during this epoch.
    Place(Var, u32),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Holding {
    /// Never zero.
    Counts(u32),
    /// The value is known to have no block, so any number of counts will do.
    Immediate,
}

#[derive(Clone, Default)]
struct State {
    held: BTreeMap<Var, Holding>,
    /// Changes whenever a mutable place may be overwritten.
    epoch: u32,
}

impl State {
    fn counts(&self) -> impl Iterator<Item = (Var, u32)> {
        self.held.iter().filter_map(|(&var, &holding)| match holding {
            Holding::Counts(count) => Some((var, count)),
            Holding::Immediate => None,
        })
    }

    /// How many counts of the variable are owned, if that matters.
    fn count(&self, var: Var) -> Option<u32> {
        match self.held.get(&var) {
            None => Some(0),
            Some(Holding::Counts(count)) => Some(*count),
            Some(Holding::Immediate) => None,
        }
    }

    fn set_count(&mut self, var: Var, count: u32) {
        match count {
            0 => self.held.remove(&var),
            _ => self.held.insert(var, Holding::Counts(count)),
        };
    }
}

struct Checker<'a> {
    program: &'a Program,
    body: &'a Body<'a>,
    function: &'a Function,
    liveness: Liveness,
    needs_count: IndexVec<Var, bool>,
    borrowed: FxHashSet<Var>,
    may_leak: IndexVec<BlockId, bool>,
    support: IndexVec<Var, Support>,
    /// The state on entry to each block that a path has reached, before its parameters are owned.
    entries: IndexVec<BlockId, Option<State>>,
    state: State,
    epochs: u32,
}

impl Checker<'_> {
    fn block(&mut self, id: BlockId) -> Located {
        let block = &self.function.blocks[id];
        let is_loop = self.body.cfg.is_loop_header(id);
        let entry = if is_loop { self.entries[id].clone() } else { self.entries[id].take() };
        let Some(entry) = entry else { return Ok(()) };
        self.state = entry;
        if is_loop {
            self.state.epoch = self.new_epoch();
        }
        for &param in &block.params {
            if !self.borrowed.contains(&param) {
                self.acquire(param);
            }
        }
        let mut frames = self.frames(id);
        for (position, inst) in block.insts.iter().enumerate() {
            let frame = if self.program.suspends(&inst.op) { frames.pop() } else { None };
            Site::Inst(id, position).locate(self.instruction(inst, frame.as_deref()))?;
            if inst.op.stops() {
                return Ok(());
            }
        }
        Site::Terminator(id).locate(self.terminator(id))
    }

    /// The variables that are live across each instruction of the block that suspends, last first.
    fn frames(&self, id: BlockId) -> Vec<Vec<Var>> {
        let block = &self.function.blocks[id];
        let mut frames = Vec::new();
        if block.insts.iter().any(|inst| self.program.suspends(&inst.op)) {
            let mut live = self.liveness.live_out(self.function, id);
            live.extend(block.terminator.args().iter().filter(|&&var| self.needs_count[var]));
            for inst in block.insts.iter().rev() {
                inst.outs.iter().for_each(|out| _ = live.remove(out));
                if self.program.suspends(&inst.op) {
                    frames.push(live.iter().copied().collect());
                }
                live.extend(inst.args.iter().filter(|&&var| self.needs_count[var]));
            }
        }
        frames
    }

    fn instruction(&mut self, inst: &Inst, frame: Option<&[Var]>) -> Checked {
        if inst.op == Op::Rollback {
            // A level that exists is a small integer, so its count does not matter.
            self.state.held.insert(inst.args[0], Holding::Immediate);
            self.consume(inst.args[1])?;
            return self.check_nothing_owned();
        }
        self.pass_operands(inst)?;
        frame.map_or(Ok(()), |frame| self.check_frame(frame))?;
        match inst.op {
            Op::Dup => self.acquire(inst.args[0]),
            Op::Open { .. } => inst.args[1..].iter().for_each(|&kept| self.acquire(kept)),
            _ => {}
        }
        for &out in &inst.outs {
            if inst.op.lends() {
                self.support[out] = self.loan(inst);
            } else {
                self.acquire(out);
            }
        }
        Ok(())
    }

    fn pass_operands(&mut self, inst: &Inst) -> Checked {
        inst.args.iter().try_for_each(|&arg| self.check_alive(arg))?;
        let program = self.program;
        let consumes = |position: usize| match inst.op {
            Op::Call(callee) => {
                let callee = &program.functions[callee];
                !callee.borrowed.contains(&callee.params()[position])
            }
            _ => inst.op.consumes(position),
        };
        let operands = || inst.args.iter().copied().enumerate();
        operands().filter(|operand| consumes(operand.0)).try_for_each(|(_, arg)| self.consume(arg))?;
        if self.function.may_overwrite(inst) {
            self.state.epoch = self.new_epoch();
        }
        if let Op::Call(_) | Op::Service(_) = inst.op {
            for (_, lent) in operands().filter(|operand| !consumes(operand.0)) {
                ensure!(self.is_alive(lent), "nothing keeps %{} alive while it is lent", lent.index());
            }
        }
        Ok(())
    }

    /// What keeps the results of a lending instruction alive.
    fn loan(&self, inst: &Inst) -> Support {
        let Some(&holder) = inst.args.first() else { return Support::Always };
        let is_mutable = match inst.op {
            Op::Field { variant, index } => {
                self.program.tables.variant(self.function.vars[holder], variant).fields[index as usize]
                    .mutable
            }
            _ => inst.op == Op::ArrayGet,
        };
        if is_mutable { Support::Place(holder, self.state.epoch) } else { self.held_by(holder) }
    }

    fn held_by(&self, holder: Var) -> Support {
        if self.support[holder] == Support::Always { Support::Always } else { Support::Holder(holder) }
    }

    fn terminator(&mut self, id: BlockId) -> Checked {
        let terminator = &self.function.blocks[id].terminator;
        terminator.args().iter().try_for_each(|&arg| self.check_alive(arg))?;
        match terminator {
            Terminator::Jump(target, args) => self.jump(*target, args),
            Terminator::Switch { on, cases, default } => self.switch(*on, cases, *default),
            Terminator::Return(results) => {
                results.iter().try_for_each(|&result| self.consume(result))?;
                self.check_nothing_owned()
            }
            Terminator::Tail(inst) => {
                self.pass_operands(inst)?;
                self.check_nothing_owned()
            }
            Terminator::Control { op, args, normal, escape, .. } => {
                let mut consumed = args.iter().enumerate().filter(|operand| op.consumes(operand.0));
                consumed.try_for_each(|(_, &arg)| self.consume(arg))?;
                self.state.epoch = self.new_epoch();
                self.check_frame(&Vec::from_iter(self.liveness.live_out(self.function, id)))?;
                for &target in [normal, escape] {
                    let params = &self.function.blocks[target].params;
                    ensure!(!params.iter().any(|param| self.borrowed.contains(param)), "a target borrows");
                    self.flow(target, self.state.clone())?;
                }
                Ok(())
            }
            Terminator::Unreachable => Ok(()),
        }
    }

    fn jump(&mut self, target: BlockId, args: &[Var]) -> Checked {
        let pairs = self.function.blocks[target].params.iter().copied().zip(args.iter().copied());
        let (lent, given): (Vec<_>, Vec<_>) = pairs.partition(|(param, _)| self.borrowed.contains(param));
        given.into_iter().try_for_each(|(_, arg)| self.consume(arg))?;
        if self.entries[target].is_none() {
            // Only a sole way in from above tells for certain what the parameters stand for.
            let cfg = &self.body.cfg;
            let ways_in = cfg.predecessors[target].iter().filter(|&&from| !cfg.is_back_edge(from, target));
            if ways_in.count() == 1 {
                for (param, arg) in lent {
                    if self.needs_count[arg] && self.state.count(arg).is_some() && self.is_alive(arg) {
                        self.support[param] = self.held_by(arg);
                    }
                }
            }
        }
        let state = std::mem::take(&mut self.state);
        self.flow(target, state)
    }

    fn switch(&mut self, on: Var, cases: &[(u32, BlockId)], default: Option<BlockId>) -> Checked {
        let variants = variants(self.program, self.function.vars[on]);
        let is_immediate = |value: u32| variants.get(value as usize).is_some_and(Variant::is_immediate);
        let default = default.map(|target| {
            let named: FxHashSet<u32> = cases.iter().map(|case| case.0).collect();
            ((0..variants.len() as u32).all(|value| named.contains(&value) || is_immediate(value)), target)
        });
        for (is_immediate, target) in cases.iter().map(|case| (is_immediate(case.0), case.1)).chain(default) {
            let mut state = self.state.clone();
            if is_immediate {
                state.held.insert(on, Holding::Immediate);
            }
            self.flow(target, state)?;
        }
        Ok(())
    }

    /// Takes a state along an edge, and joins it with those that arrived before.
    fn flow(&mut self, target: BlockId, mut state: State) -> Checked {
        // The subject of a switch outlasts the edge, so that what is on loan from it can take a count.
        let subject = match self.function.blocks[self.body.cfg.predecessors[target][0]].terminator {
            Terminator::Switch { on, .. } => Some(on),
            _ => None,
        };
        state.held.retain(|&var, holding| {
            *holding != Holding::Immediate || Some(var) == subject || self.liveness.is_live_in(target, var)
        });
        let Some(mut joined) = self.entries[target].take() else {
            self.entries[target] = Some(state);
            return Ok(());
        };
        let vars: Vec<Var> = joined.held.keys().chain(state.held.keys()).copied().collect();
        for var in vars {
            match (joined.count(var), state.count(var)) {
                (Some(there), Some(here)) if there != here => {
                    let (var_number, block) = (var.index(), target.index());
                    ensure!(
                        self.may_leak[target],
                        "%{var_number} reaches b{block} with {here} counts from here, but {there} from elsewhere"
                    );
                    joined.set_count(var, here.min(there));
                }
                (None, Some(here)) => joined.set_count(var, here),
                _ => {}
            }
        }
        if joined.epoch != state.epoch {
            joined.epoch = self.new_epoch();
        }
        self.entries[target] = Some(joined);
        Ok(())
    }

    fn acquire(&mut self, var: Var) {
        if let Some(count) = self.state.count(var).filter(|_| self.needs_count[var]) {
            self.state.set_count(var, count + 1);
        }
    }

    fn consume(&mut self, var: Var) -> Checked {
        if let Some(count) = self.state.count(var).filter(|_| self.needs_count[var]) {
            ensure!(count > 0, "%{} is consumed, but no count of it is owned", var.index());
            self.state.set_count(var, count - 1);
        }
        Ok(())
    }

    fn is_alive(&self, mut var: Var) -> bool {
        while self.needs_count[var] && !self.state.held.contains_key(&var) {
            var = match self.support[var] {
                Support::Always => return true,
                Support::Holder(holder) => holder,
                Support::Place(holder, epoch) if epoch == self.state.epoch => holder,
                Support::Place(..) | Support::Nothing => return false,
            };
        }
        true
    }

    fn check_alive(&self, var: Var) -> Checked {
        ensure!(self.is_alive(var), "%{} is used, but nothing keeps it alive", var.index());
        Ok(())
    }

    fn check_nothing_owned(&self) -> Checked {
        self.state.counts().next().map_or(Ok(()), |(var, _)| Err(format!("%{} is leaked", var.index())))
    }

    /// `frame` is in order.
    fn check_frame(&self, frame: &[Var]) -> Checked {
        for &var in frame {
            let number = var.index();
            ensure!(self.function.vars[var] != Ty::Spare, "the spare %{number} is live across a suspension");
            let count = self.state.count(var).unwrap_or(1);
            ensure!(count == 1, "%{number} is live across a suspension with {count} counts");
        }
        for (var, _) in self.state.counts() {
            ensure!(
                frame.binary_search(&var).is_ok(),
                "%{} is owned across a suspension, but dead",
                var.index()
            );
        }
        Ok(())
    }

    fn new_epoch(&mut self) -> u32 {
        self.epochs += 1;
        self.epochs
    }
}

/// The variants of a type, or none if it is not a data type that exists.
fn variants(program: &Program, ty: Ty) -> &[Variant] {
    let Ty::Data(data) = ty else { return &[] };
    program.tables.datas.get(data).map_or(&[], |data| &data.variants)
}

/// Whether the variable may hold a block, or a spare.
fn needs_count(program: &Program, body: &Body, var: Var) -> bool {
    let ty = body.function.vars[var];
    match body.producer(var).map(|inst| &inst.op) {
        Some(Op::Const(constant)) => matches!(constant, Const::Static(_)),
        Some(Op::Make(variant)) => !program.tables.variant(ty, *variant).is_immediate(),
        Some(Op::ArrayLength) => false,
        _ if matches!(ty, Ty::Data(_)) => !variants(program, ty).iter().all(Variant::is_immediate),
        _ => ty.is_counted() || ty == Ty::Spare,
    }
}

/// The blocks from which every path ends the program without suspending.
fn fatal_blocks(program: &Program, body: &Body) -> IndexVec<BlockId, bool> {
    let mut fatal = index_vec![false; body.function.blocks.len()];
    for &id in body.cfg.order.iter().rev() {
        let block = &body.function.blocks[id];
        let ends = match &block.terminator {
            Terminator::Return(_) | Terminator::Tail(_) | Terminator::Control { .. } => false,
            other => other.successors().into_iter().all(|next| fatal[next]),
        };
        fatal[id] = ends && !block.insts.iter().any(|inst| program.suspends(&inst.op));
    }
    fatal
}
