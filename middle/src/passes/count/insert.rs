//! Writes the `Dup`s, `Drop`s and `Open`s of one function, given who lends what.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::borrow::{Lender, Loans, Ownership};
use crate::analysis::{Cfg, Dominators, Liveness};
use crate::ir::{Block, BlockId, FuncId, Function, Inst, Op, Span, Tables, Terminator, Ty, Var, Vars};

pub fn run(id: FuncId, function: &mut Function, ownership: &Ownership, tables: &Tables) {
    let mut loans = Loans(ownership.loans[id].0.clone());
    untail_lending_calls(function, &mut loans, ownership);
    let is_borrowed = |param: &Var| matches!(loans.0[*param], Lender::Outside | Lender::Local(_));
    function.borrowed =
        function.blocks.iter().flat_map(|block| block.params.iter().copied()).filter(is_borrowed).collect();

    let cfg = Cfg::new(function);
    let mut inserter = Inserter::new(function, &cfg, &loans, ownership, tables);
    let rewritten: Vec<Vec<Inst>> = cfg.order.iter().map(|&block| inserter.block(block)).collect();
    cfg.order.iter().zip(rewritten).for_each(|(&block, insts)| function.blocks[block].insts = insts);
}

/// A call that lends something of the caller's own must come back for it. No such call is in a cycle.
fn untail_lending_calls(function: &mut Function, loans: &mut Loans, ownership: &Ownership) {
    for block in function.blocks.indices() {
        if let Terminator::Tail(Inst { op: Op::Call(callee), args, .. }) = &function.blocks[block].terminator
            && args
                .iter()
                .zip(&ownership.consumes[*callee])
                .any(|(&arg, &is_consumed)| !is_consumed && !loans.is_free(arg))
        {
            function.untail(block);
        }
    }
    let results = function.vars.iter().skip(loans.0.len());
    loans.0.extend(results.map(|ty| if ty.is_counted() { Lender::Nobody } else { Lender::Uncounted }));
}

struct Inserter<'a> {
    function: &'a Function,
    cfg: &'a Cfg,
    loans: &'a Loans,
    ownership: &'a Ownership,
    tables: &'a Tables,
    dominators: Dominators,
    liveness: Liveness,
    definitions: IndexVec<Var, Option<&'a Inst>>,
    /// The variables met so far that are on loan from each.
    borrowers: IndexVec<Var, Vars>,
    /// The blocks met so far in which each variable's variant is known.
    variants: FxHashMap<Var, Vec<(BlockId, u32)>>,
    /// What is live after each switch or control operation, before a target is chosen.
    undecided: IndexVec<BlockId, Vec<Var>>,

    current: BlockId,
    span: Span,
    live: FxHashSet<Var>,
    insts: Vec<Inst>,
}

impl<'a> Inserter<'a> {
    fn new(
        function: &'a Function,
        cfg: &'a Cfg,
        loans: &'a Loans,
        ownership: &'a Ownership,
        tables: &'a Tables,
    ) -> Inserter<'a> {
        Inserter {
            dominators: Dominators::new(cfg),
            liveness: Liveness::new(function, cfg, |var| !loans.is_free(var)),
            definitions: function.definitions(),
            borrowers: index_vec![Vars::new(); function.vars.len()],
            variants: FxHashMap::default(),
            undecided: index_vec![Vec::new(); function.blocks.len()],
            current: BlockId::ENTRY,
            span: function.span,
            live: FxHashSet::default(),
            insts: Vec::new(),
            function,
            cfg,
            loans,
            ownership,
            tables,
        }
    }

    fn block(&mut self, id: BlockId) -> Vec<Inst> {
        let block = &self.function.blocks[id];
        let mut deaths = self.deaths(id, block);
        let mut next_deaths = || deaths.pop().unwrap_or_default();
        self.enter(id);
        self.define(&block.params);
        self.let_die(&next_deaths());
        for inst in &block.insts {
            self.span = inst.span;
            let consumed = (0..inst.args.len()).map(|position| self.consumes(inst, position)).collect();
            let remaining = self.hand_over(&inst.args, consumed, next_deaths());
            self.insts.push(inst.clone());
            self.define(&inst.outs);
            if let Op::Field { variant, .. } = inst.op {
                self.know_variant(inst.args[0], id, variant);
            }
            for &out in
                inst.outs.iter().filter(|&&out| inst.op.lends() && self.loans.0[out] == Lender::Nobody)
            {
                self.emit(Op::Dup, &[out]);
            }
            if !inst.op.stops() {
                self.let_die(&remaining);
            }
        }
        let consumed: Vec<bool> = (0..block.terminator.args().len())
            .map(|position| self.passes_on(&block.terminator, position))
            .collect();
        self.hand_over(block.terminator.args(), consumed, next_deaths());
        self.leave(id, &block.terminator);
        std::mem::take(&mut self.insts)
    }

    /// What dies at the terminator, at each instruction backwards, and at the block's start.
    fn deaths(&self, id: BlockId, block: &Block) -> Vec<Vars> {
        let mut live = self.liveness.live_out(self.function, id);
        let steps = block.insts.iter().rev().map(|inst| (&inst.args[..], &inst.outs[..]));
        let steps = [(block.terminator.args(), &[][..])]
            .into_iter()
            .chain(steps)
            .chain([(&[][..], &block.params[..])]);
        let step = |(args, outs): (&[Var], &[Var])| {
            let counted = |var: &&Var| !self.loans.is_free(**var);
            let mut dying: Vars =
                outs.iter().filter(counted).copied().filter(|out| !live.remove(out)).collect();
            dying.extend(args.iter().filter(counted).copied().filter(|&arg| live.insert(arg)));
            dying
        };
        steps.map(step).collect()
    }

    /// Lets go of what only the other targets of a branch needed.
    fn enter(&mut self, id: BlockId) {
        self.current = id;
        self.live = self.liveness.live_in[id].iter().copied().collect();
        let Some(&source) = self.cfg.predecessors[id].first() else { return };
        let unneeded: Vars =
            self.undecided[source].iter().copied().filter(|var| !self.live.contains(var)).collect();
        self.live.extend(&unneeded);
        self.let_die(&unneeded);
    }

    fn leave(&mut self, id: BlockId, terminator: &Terminator) {
        if matches!(terminator, Terminator::Switch { .. } | Terminator::Control { .. }) {
            self.undecided[id] = self.live.iter().copied().collect();
            self.undecided[id].sort_unstable();
        }
        if let Terminator::Switch { on, cases, .. } = terminator
            && let Ty::Data(_) = self.function.vars[*on]
        {
            for &(variant, target) in
                cases.iter().filter(|(_, target)| self.cfg.predecessors[*target].len() == 1)
            {
                self.know_variant(*on, target, variant);
            }
        }
    }

    fn consumes(&self, inst: &Inst, position: usize) -> bool {
        match inst.op {
            Op::Call(callee) => self.ownership.consumes[callee][position],
            ref op => op.consumes(position),
        }
    }

    fn passes_on(&self, terminator: &Terminator, position: usize) -> bool {
        match terminator {
            Terminator::Jump(target, _) => {
                self.loans.0[self.function.blocks[*target].params[position]] == Lender::Nobody
            }
            Terminator::Tail(inst) => self.consumes(inst, position),
            Terminator::Control { op, .. } => op.consumes(position),
            Terminator::Return(_) => true,
            Terminator::Switch { .. } | Terminator::Unreachable => false,
        }
    }

    fn emit(&mut self, op: Op, args: &[Var]) {
        self.insts.push(Inst::new(&[], op, args, self.span));
    }

    fn define(&mut self, vars: &[Var]) {
        for &var in vars.iter().filter(|&&var| !self.loans.is_free(var)) {
            self.live.insert(var);
            if let Lender::Local(lender) = self.loans.0[var] {
                self.borrowers[lender].push(var);
            }
        }
    }

    fn know_variant(&mut self, var: Var, block: BlockId, variant: u32) {
        self.variants.entry(var).or_default().push((block, variant));
    }

    fn owns_count(&self, var: Var) -> bool {
        !self.loans.is_free(var) && !self.loans.chain(var).skip(1).any(|lender| self.live.contains(&lender))
    }

    /// Provides a count for each operand that is consumed: its own, if this is its last use. Gives those
    /// of the dying variables that must outlast the operation.
    fn hand_over(&mut self, args: &[Var], consumed: Vec<bool>, mut dying: Vars) -> Vars {
        let operands = |wanted: bool| {
            args.iter().zip(&consumed).filter(move |(_, is)| **is == wanted).map(|(&arg, _)| arg)
        };
        let lent: FxHashSet<Var> = operands(false).collect();
        let given: FxHashSet<Var> = operands(true).filter(|arg| !lent.contains(arg)).collect();
        let last: Vars = dying.iter().copied().filter(|var| given.contains(var)).collect();
        dying.retain(|var| !given.contains(var));

        let moved = self.forget(&last);
        let mut spare: FxHashSet<Var> = moved.iter().copied().collect();
        for arg in operands(true) {
            if self.loans.0[arg] != Lender::Uncounted && !spare.remove(&arg) {
                self.emit(Op::Dup, &[arg]);
            }
        }
        for var in moved {
            self.borrowers[var].clone().into_iter().for_each(|borrower| self.claim(borrower));
        }
        dying
    }

    /// Ends the lives of the variables, and gives those that owned a count.
    fn forget(&mut self, vars: &[Var]) -> Vars {
        let owners = vars.iter().copied().filter(|&var| self.owns_count(var)).collect();
        vars.iter().for_each(|var| _ = self.live.remove(var));
        owners
    }

    fn let_die(&mut self, vars: &[Var]) {
        self.forget(vars).into_iter().for_each(|var| self.release(var));
    }

    /// Whether the variable, or something on loan from it, is live.
    fn is_needed(&self, var: Var) -> bool {
        self.live.contains(&var) || self.borrowers[var].iter().any(|&borrower| self.is_needed(borrower))
    }

    /// Gives a count to the variable if it is live, and otherwise to what is on loan from it.
    fn claim(&mut self, var: Var) {
        if self.live.contains(&var) {
            self.emit(Op::Dup, &[var]);
        } else {
            self.borrowers[var].clone().into_iter().for_each(|borrower| self.claim(borrower));
        }
    }

    /// Gives up the count of a dead variable.
    fn release(&mut self, var: Var) {
        let known = self
            .variants
            .get(&var)
            .into_iter()
            .flatten()
            .rev()
            .find(|(block, _)| self.dominators.dominates(*block, self.current));
        let known =
            known.map(|&(_, variant)| (variant, self.tables.variant(self.function.vars[var], variant)));
        if known.is_some_and(|(_, variant)| variant.is_immediate()) {
            // It has no count to give up, but a parameter of a join may be on loan from it all the same.
            return self.claim(var);
        }
        let opened = known.filter(|(_, variant)| !variant.has_identity()).map(|(variant, _)| variant);
        let (mut operands, mut kept) = (vec![var], Vec::new());
        for heir in self.borrowers[var].clone() {
            match self.definitions[heir] {
                _ if !self.is_needed(heir) => {}
                Some(&Inst { op: Op::Field { variant, index }, .. })
                    if opened == Some(variant) && !kept.contains(&index) =>
                {
                    operands.push(heir);
                    kept.push(index);
                }
                _ => self.claim(heir),
            }
        }
        self.emit(
            opened.map_or(Op::Drop, |variant| Op::Open { variant, kept: kept.into(), unique: false }),
            &operands,
        );
        for &heir in &operands[1..] {
            if !self.live.contains(&heir) {
                self.release(heir);
            }
        }
    }
}
