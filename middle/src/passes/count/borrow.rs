//! Decides which parameters are borrowed, and from whom each variable is on loan.
//!
//! A parameter is borrowed unless it is stored, or something wants it unique: to reuse its block, to
//! extend it in place, or to resume it without a copy. A cycle of tail calls cannot stop to drop an
//! argument, so it lends only what is already borrowed; a function that may end by resuming a
//! continuation borrows nothing. Nothing that a frame holds is on loan, since frames may be copied or dropped.

use index_vec::{IndexVec, index_vec};
use lingay_frontend::names::Name;
use rustc_hash::FxHashSet;

use crate::analysis::{CallGraph, Cfg, Liveness, call_sites, live_across, may_end_by_resuming};
use crate::ir::{
    BlockId, Const, Control, Convention, FuncId, Function, Inst, Op, Program, Terminator, Ty, Var,
    VariantKind,
};
use crate::passes::Context;

/// Deeper loans are cut, which bounds the cost of asking whether a variable owns a count.
const LONGEST_LOAN: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lender {
    /// A raw or immediate word, which has no count.
    Uncounted,
    /// The variable always owns a count.
    Nobody,
    /// The caller or the instance keeps it alive.
    Outside,
    /// It is alive while this variable, or one from which that is on loan, is live.
    Local(Var),
}

pub struct Loans(pub IndexVec<Var, Lender>);

impl Loans {
    /// The variable, its lender, that one's lender, and so on.
    pub fn chain(&self, var: Var) -> impl Iterator<Item = Var> {
        std::iter::successors(Some(var), |&var| {
            if let Lender::Local(lender) = self.0[var] { Some(lender) } else { None }
        })
    }

    /// Whether the variable outlives the function without a count.
    pub fn is_free(&self, var: Var) -> bool {
        matches!(self.0[var], Lender::Uncounted | Lender::Outside)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Demand {
    Look,
    Store,
    Unique,
}

pub struct Ownership {
    pub loans: IndexVec<FuncId, Loans>,
    /// For each function, whether it consumes each argument.
    pub consumes: IndexVec<FuncId, Vec<bool>>,
}

impl Ownership {
    pub fn infer(program: &Program, context: &Context, owned: &[(FuncId, usize)]) -> Ownership {
        let recursions = CallGraph::new(program).components();
        let analyse = |(id, function): (FuncId, _)| {
            let is_recursive = |inst: &Inst| {
                inst.op
                    .function()
                    .is_some_and(|callee| recursions.component[callee] == recursions.component[id])
            };
            Analysis::new(function, program, context, is_recursive)
        };
        let mut analyses: IndexVec<FuncId, Analysis> =
            program.functions.iter_enumerated().map(analyse).collect();
        let tail_calls = CallGraph::of_tail_calls(program);
        let mut params = first_demands(program, &tail_calls, owned);
        let cycles = tail_calls.components().component;
        for members in recursions.members {
            let mut changed = true;
            while std::mem::take(&mut changed) {
                for &id in &members {
                    let analysis = &mut analyses[id];
                    changed |= analysis.settle(id, &mut params);
                    for site in call_sites(analysis.function)
                        .filter(|site| site.is_tail && cycles[site.callee] == cycles[id])
                    {
                        for (&arg, demand) in site.args.iter().zip(&mut params[site.callee]) {
                            changed |= !analysis.loans.is_free(arg) && raise(demand, Demand::Store);
                        }
                    }
                }
            }
        }
        let consumes = params
            .iter()
            .map(|demands| demands.iter().map(|&demand| demand > Demand::Look).collect())
            .collect();
        Ownership { loans: analyses.into_iter().map(|analysis| analysis.loans).collect(), consumes }
    }
}

/// An integer is nearly always immediate, so nothing would be gained by borrowing it.
fn is_worth_borrowing(ty: Ty) -> bool {
    ty.is_counted() && ty != Ty::Int
}

/// What each function demands of its arguments, before its instructions have been looked at.
fn first_demands(
    program: &Program,
    tail_calls: &CallGraph,
    owned: &[(FuncId, usize)],
) -> IndexVec<FuncId, Vec<Demand>> {
    let least = |ty: Ty| if is_worth_borrowing(ty) { Demand::Look } else { Demand::Store };
    let of_params =
        |function: &Function| function.types_of(function.params()).into_iter().map(least).collect();
    let mut params: IndexVec<FuncId, Vec<Demand>> = program.functions.iter().map(of_params).collect();
    program.roots.iter().for_each(|&root| params[root].fill(Demand::Store));
    owned.iter().for_each(|&(function, position)| params[function][position] = Demand::Unique);

    let blocks = program.functions.iter().flat_map(|function| &function.blocks);
    let bodies = blocks.filter_map(|block| match &block.terminator {
        Terminator::Control { op, .. } => op.callee().map(|(body, _)| body),
        _ => None,
    });
    let resumes = may_end_by_resuming(program, tail_calls);
    for id in bodies.chain(resumes.indices().filter(|&id| resumes[id])) {
        params[id].fill(Demand::Store);
    }
    params
}

fn raise(demand: &mut Demand, least: Demand) -> bool {
    std::mem::replace(demand, least.max(*demand)) < least
}

/// Marks the variables that are done with before anything can overwrite the place they were read from.
fn brief_variables(function: &Function, cfg: &Cfg, liveness: &Liveness) -> IndexVec<Var, bool> {
    let crosses = live_across(function, liveness, |inst| function.may_overwrite(inst));
    let mut is_brief: IndexVec<Var, bool> = crosses
        .iter()
        .zip(&function.vars)
        .map(|(&crosses, &ty)| !crosses && is_worth_borrowing(ty))
        .collect();
    for (id, block) in function.blocks.iter_enumerated() {
        let calls = block.insts.iter().filter(|inst| {
            function.may_overwrite(inst) && !matches!(inst.op, Op::SetField { .. } | Op::ArraySet)
        });
        let handed_on = match block.terminator {
            Terminator::Switch { .. } | Terminator::Return(_) => &[],
            ref other => other.args(),
        };
        let round_a_loop = if cfg.is_loop_header(id) { &liveness.live_in[id][..] } else { &[] };
        calls
            .flat_map(|inst| &inst.args)
            .chain(handed_on)
            .chain(round_a_loop)
            .for_each(|&var| is_brief[var] = false);
    }
    is_brief
}

/// Marks the variables that are passed to a recursive call, and are still needed after it.
fn shared_with_recursion(
    function: &Function,
    liveness: &Liveness,
    is_recursive: impl Fn(&Inst) -> bool,
) -> IndexVec<Var, bool> {
    let mut is_shared = index_vec![false; function.vars.len()];
    for (id, block) in
        function.blocks.iter_enumerated().filter(|(_, block)| block.insts.iter().any(&is_recursive))
    {
        let mut live = liveness.live_out(function, id);
        live.extend(block.terminator.args());
        for inst in block.insts.iter().rev() {
            if is_recursive(inst) {
                inst.args.iter().filter(|arg| live.contains(arg)).for_each(|&arg| is_shared[arg] = true);
            }
            live.extend(&inst.args);
        }
    }
    is_shared
}

/// A function that makes a value like one that it reads probably replaces it, and can reuse its block.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Likeness {
    Type(Ty),
    /// The same constructor, perhaps at another type, as in a map from one sort of list to another.
    Constructor(Name),
}

fn likenesses(ty: Ty, variant: u32, program: &Program) -> impl Iterator<Item = (usize, Likeness)> {
    let variant = program.tables.variant(ty, variant);
    let both = [Likeness::Type(ty), Likeness::Constructor(variant.name)];
    let size = (variant.kind == VariantKind::Value).then_some(variant.fields.len());
    both.into_iter().filter_map(move |likeness| Some((size?, likeness)))
}

struct Analysis<'a> {
    function: &'a Function,
    program: &'a Program,
    context: &'a Context,
    cfg: Cfg,
    liveness: Liveness,
    /// The variables that a frame holds.
    in_frame: IndexVec<Var, bool>,
    /// Those, and the operands of suspensions, which a frame may hold until they can be dropped.
    near_frame: IndexVec<Var, bool>,
    is_brief: IndexVec<Var, bool>,
    /// What a recursive call is given and its caller still needs. Owning that would only add counts.
    stays_shared: IndexVec<Var, bool>,
    /// The values that the function makes, by their numbers of fields and by what they resemble.
    made: FxHashSet<(usize, Likeness)>,
    demands: IndexVec<Var, Demand>,
    /// The parameters of blocks that have been found unable to borrow.
    must_own: IndexVec<Var, bool>,
    loans: Loans,
}

impl<'a> Analysis<'a> {
    fn new(
        function: &'a Function,
        program: &'a Program,
        context: &'a Context,
        is_recursive: impl Fn(&Inst) -> bool,
    ) -> Analysis<'a> {
        let cfg = Cfg::new(function);
        let definitions = function.definitions();
        let is_word = |var: Var| match definitions[var] {
            Some(Inst { op: Op::Const(constant), .. }) => !matches!(constant, Const::Static(_)),
            _ => false,
        };
        let lender = |(var, ty): (Var, &Ty)| {
            if ty.is_counted() && !is_word(var) { Lender::Nobody } else { Lender::Uncounted }
        };
        let loans = Loans(function.vars.iter_enumerated().map(lender).collect());
        let liveness = Liveness::new(function, &cfg, |var| loans.0[var] != Lender::Uncounted);
        let in_frame = match function.convention {
            Convention::Framed => live_across(function, &liveness, |inst| program.suspends(&inst.op)),
            Convention::Native => index_vec![false; function.vars.len()],
        };
        let mut near_frame = in_frame.clone();
        for block in &function.blocks {
            let suspensions =
                block.insts.iter().filter(|inst| program.suspends(&inst.op)).flat_map(|inst| &inst.args);
            let control =
                matches!(block.terminator, Terminator::Control { .. }).then(|| block.terminator.args());
            suspensions.chain(control.unwrap_or_default()).for_each(|&operand| near_frame[operand] = true);
        }
        let is_brief = brief_variables(function, &cfg, &liveness);
        let made_value = |inst: &Inst| match inst.op {
            Op::Make(variant) => Some(likenesses(function.vars[inst.outs[0]], variant, program)),
            _ => None,
        };
        let made = function.insts().filter_map(made_value).flatten().collect();
        let stays_shared = shared_with_recursion(function, &liveness, is_recursive);
        let must_own = function
            .vars
            .iter_enumerated()
            .map(|(var, &ty)| !is_worth_borrowing(ty) || in_frame[var])
            .collect();
        let demands =
            in_frame.iter().map(|&is_held| if is_held { Demand::Store } else { Demand::Look }).collect();
        Analysis {
            function,
            program,
            context,
            cfg,
            liveness,
            in_frame,
            near_frame,
            is_brief,
            stays_shared,
            made,
            demands,
            must_own,
            loans,
        }
    }

    /// Brings loans and demands into agreement. Says whether the function's own parameters changed.
    fn settle(&mut self, id: FuncId, params: &mut IndexVec<FuncId, Vec<Demand>>) -> bool {
        let mut params_changed = false;
        loop {
            let mut changed = self.find_loans(&params[id]) | self.find_demands(params);
            for (&param, demand) in self.function.params().iter().zip(&mut params[id]) {
                if raise(demand, self.demands[param]) {
                    (changed, params_changed) = (true, true);
                }
            }
            if !changed {
                return params_changed;
            }
        }
    }

    /// Hopes the best of back edges, and says whether one of them disappointed it.
    fn find_loans(&mut self, params: &[Demand]) -> bool {
        let function = self.function;
        for (&param, &demand) in function.params().iter().zip(params) {
            self.lend(param, if demand == Demand::Look { Lender::Outside } else { Lender::Nobody });
        }
        let mut is_fragile = index_vec![false; function.vars.len()];
        for (id, block) in function.blocks.iter_enumerated() {
            for (position, &param) in block.params.iter().enumerate().filter(|_| id != BlockId::ENTRY) {
                let lender = if self.must_own[param] { None } else { self.common_lender(id, position) };
                self.lend(param, lender.unwrap_or(Lender::Nobody));
                self.must_own[param] = self.loans.0[param] == Lender::Nobody;
            }
            block.insts.iter().for_each(|inst| self.lend_results(inst, &mut is_fragile));
        }
        let mut changed = false;
        for block in &function.blocks {
            let Terminator::Jump(target, args) = &block.terminator else { continue };
            for (&param, &arg) in function.blocks[*target].params.iter().zip(args) {
                if !self.is_covered(arg, self.loans.0[param]) {
                    (self.must_own[param], changed) = (true, true);
                }
            }
        }
        changed
    }

    /// A loan that leads back to a mutable place is fragile, and is made only to a brief variable.
    fn lend_results(&mut self, inst: &Inst, is_fragile: &mut IndexVec<Var, bool>) {
        let is_mutable = match inst.op {
            Op::Const(_) | Op::GetGlobal(_) => return self.lend(inst.outs[0], Lender::Outside),
            Op::Field { variant, index } => !self
                .context
                .is_fixed(self.program.tables.variant(self.function.vars[inst.args[0]], variant), index),
            Op::ArrayGet => true,
            _ => return,
        };
        let holder = inst.args[0];
        let lender = if self.loans.is_free(holder) { Lender::Outside } else { Lender::Local(holder) };
        for &out in &inst.outs {
            let would_be_fragile = is_mutable || is_fragile[holder];
            self.lend(out, if would_be_fragile && !self.is_brief[out] { Lender::Nobody } else { lender });
            is_fragile[out] = would_be_fragile && self.loans.0[out] != Lender::Nobody;
        }
    }

    fn lend(&mut self, var: Var, lender: Lender) {
        let is_allowed = match lender {
            Lender::Local(local) => {
                self.loans.chain(local).count() < LONGEST_LOAN
                    && !(self.in_frame[var] && self.loans.chain(local).any(|up| self.near_frame[up]))
            }
            _ => !self.in_frame[var],
        };
        if self.loans.0[var] != Lender::Uncounted {
            self.loans.0[var] = if is_allowed { lender } else { Lender::Nobody };
        }
    }

    fn is_covered(&self, var: Var, by: Lender) -> bool {
        match by {
            Lender::Uncounted | Lender::Nobody => true,
            Lender::Outside => self.loans.is_free(var),
            Lender::Local(lender) => self.loans.is_free(var) || self.loans.chain(var).any(|up| up == lender),
        }
    }

    /// A lender, live in the block, that covers what each forward edge passes for a parameter.
    fn common_lender(&self, block: BlockId, position: usize) -> Option<Lender> {
        let mut args = Vec::new();
        for &source in
            self.cfg.predecessors[block].iter().filter(|&&source| !self.cfg.is_back_edge(source, block))
        {
            let Terminator::Jump(_, passed) = &self.function.blocks[source].terminator else { return None };
            args.push(passed[position]);
        }
        let Some(&bound) = args.iter().find(|&&arg| !self.loans.is_free(arg)) else {
            return Some(Lender::Outside);
        };
        let lender =
            Lender::Local(self.loans.chain(bound).filter(|&up| self.liveness.is_live_in(block, up)).last()?);
        args.iter().all(|&arg| self.is_covered(arg, lender)).then_some(lender)
    }

    /// One sweep against the flow of control. Says whether anything rose.
    fn find_demands(&mut self, params: &IndexVec<FuncId, Vec<Demand>>) -> bool {
        let function = self.function;
        let mut changed = false;
        for block in function.blocks.iter().rev() {
            for (position, &arg) in block.terminator.args().iter().enumerate() {
                let demand = match &block.terminator {
                    Terminator::Jump(target, _) => {
                        let param = function.blocks[*target].params[position];
                        match self.loans.0[param] {
                            // The lender outlives the jump, so the value could not be unique anyway.
                            Lender::Local(_) => Demand::Look,
                            Lender::Nobody => self.demands[param].max(Demand::Store),
                            Lender::Outside | Lender::Uncounted => self.demands[param],
                        }
                    }
                    Terminator::Control { op: Control::Retrap(_), .. } if position == 0 => Demand::Unique,
                    Terminator::Return(_) | Terminator::Control { .. } => Demand::Store,
                    _ => Demand::Look,
                };
                changed |= self.demand(arg, demand);
            }
            let tail = block.all_insts().skip(block.insts.len());
            for inst in tail.chain(block.insts.iter().rev()) {
                for (position, &arg) in inst.args.iter().enumerate() {
                    changed |= self.demand(arg, self.demand_of(inst, position, params));
                }
            }
        }
        changed
    }

    fn demand(&mut self, var: Var, least: Demand) -> bool {
        is_worth_borrowing(self.function.vars[var])
            && !self.stays_shared[var]
            && raise(&mut self.demands[var], least)
    }

    fn demand_of(&self, inst: &Inst, position: usize, params: &IndexVec<FuncId, Vec<Demand>>) -> Demand {
        match inst.op {
            Op::Call(callee) => params[callee][position],
            Op::Field { variant, .. } => {
                let ty = self.function.vars[inst.args[0]];
                let is_remade = likenesses(ty, variant, self.program).any(|like| self.made.contains(&like));
                let variant = self.program.tables.variant(ty, variant);
                let field = self.demands[inst.outs[0]];
                if variant.has_identity() {
                    Demand::Look
                } else if field == Demand::Unique || is_remade {
                    Demand::Unique
                } else if self.function.convention == Convention::Framed
                    && is_worth_borrowing(self.function.vars[inst.outs[0]])
                {
                    // The caller's frame would keep the part shared for as long as a coroutine runs.
                    field
                } else {
                    Demand::Look
                }
            }
            _ if !inst.op.consumes(position) => Demand::Look,
            Op::Service(_) | Op::Unshare | Op::Resume(_) if position == 0 => Demand::Unique,
            _ => Demand::Store,
        }
    }
}
