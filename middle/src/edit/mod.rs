//! Edits to a function that several passes need.

mod extract;
mod repair;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

pub use self::extract::{Doorway, Extractor};
pub use self::repair::repair_ssa;
use crate::analysis::Cfg;
use crate::ir::{
    Arithmetic, Block, BlockId, Const, FuncId, Function, Inst, Op, Span, Tables, Terminator, Ty, Var,
    Variant, VariantKind, Vars,
};

/// Variables that are to be replaced by others.
pub struct Substitution(IndexVec<Var, Var>);

impl Substitution {
    pub fn new(function: &Function) -> Substitution {
        Substitution(function.vars.indices().collect())
    }

    pub fn replace(&mut self, var: Var, by: Var) {
        self.0[var] = self.resolve(by);
    }

    pub fn resolve(&self, mut var: Var) -> Var {
        while let Some(&next) = self.0.get(var).filter(|&&next| next != var) {
            var = next;
        }
        var
    }

    pub fn apply_to(&self, vars: &mut [Var]) {
        vars.iter_mut().for_each(|var| *var = self.resolve(*var));
    }

    pub fn apply(&self, function: &mut Function) {
        function.blocks.iter_mut().for_each(|block| block.for_each_use_mut(|var| *var = self.resolve(*var)));
    }
}

impl Block {
    /// The parameters, and the results of the instructions.
    pub fn definitions(&self) -> impl Iterator<Item = Var> {
        self.params.iter().chain(self.insts.iter().flat_map(|inst| &inst.outs)).copied()
    }

    pub fn uses(&self) -> impl Iterator<Item = Var> {
        self.insts.iter().flat_map(|inst| &inst.args).chain(self.terminator.args()).copied()
    }

    pub(crate) fn for_each_use_mut(&mut self, f: impl FnMut(&mut Var)) {
        self.insts.iter_mut().flat_map(|inst| &mut inst.args).chain(self.terminator.args_mut()).for_each(f);
    }

    /// Renames every variable and every target.
    pub(crate) fn rename(&mut self, mut var: impl FnMut(Var) -> Var, block: impl Fn(BlockId) -> BlockId) {
        let outs = self.insts.iter_mut().flat_map(|inst| &mut inst.outs);
        self.params.iter_mut().chain(outs).for_each(|defined| *defined = var(*defined));
        self.for_each_use_mut(|used| *used = var(*used));
        self.terminator.successors_mut().into_iter().for_each(|target| *target = block(*target));
    }

    /// A rough count of the machine instructions that the block costs.
    pub(crate) fn size(&self) -> usize {
        let work = self.all_insts().map(|inst| match inst.op {
            Op::Const(_) => 0,
            Op::Make(_) | Op::Closure { .. } | Op::Call(_) | Op::Apply => 2 + inst.args.len() / 2,
            _ => 1,
        });
        let transfer = match &self.terminator {
            Terminator::Switch { cases, .. } => cases.len().max(1),
            Terminator::Control { .. } => 8,
            _ => 0,
        };
        work.sum::<usize>() + transfer
    }

    /// The callee and operands of each direct call, with the position of the first argument.
    pub(crate) fn calls_mut(&mut self) -> impl Iterator<Item = (&mut FuncId, &mut Vars, usize)> {
        fn of_inst(inst: &mut Inst) -> Option<(&mut FuncId, &mut Vars, usize)> {
            let Op::Call(callee) = &mut inst.op else { return None };
            Some((callee, &mut inst.args, 0))
        }
        let last = match &mut self.terminator {
            Terminator::Tail(inst) => of_inst(inst),
            Terminator::Control { op, args, .. } => {
                let first = op.callee().map(|(_, first)| first);
                op.callee_mut().zip(first).map(|(callee, first)| (callee, args, first))
            }
            _ => None,
        };
        self.insts.iter_mut().filter_map(of_inst).chain(last)
    }
}

impl Inst {
    pub(crate) fn new(outs: &[Var], op: Op, args: &[Var], span: Span) -> Inst {
        Inst { outs: outs.into(), op, args: args.into(), span }
    }

    pub(crate) fn constant(out: Var, constant: Const, span: Span) -> Inst {
        Inst::new(&[out], Op::Const(constant), &[], span)
    }

    /// Whether the instruction can as well run on the other side of a call.
    pub(crate) fn can_move(&self, function: &Function, tables: &Tables) -> bool {
        match self.op {
            Op::Arithmetic(operator) => !matches!(operator, Arithmetic::Divide | Arithmetic::Remainder),
            Op::Field { variant, .. } => !tables.variant(function.vars[self.args[0]], variant).has_identity(),
            // Copies of a frame must find a pinned block shared, so it cannot cross a suspension.
            Op::Make(variant) => {
                tables.variant(function.vars[self.outs[0]], variant).kind == VariantKind::Value
            }
            Op::Const(_) | Op::GetGlobal(_) => true,
            _ => false,
        }
    }

    /// Makes the instruction give a constant instead.
    pub(crate) fn become_constant(&mut self, constant: Const) {
        (self.op, self.args) = (Op::Const(constant), Vars::new());
    }
}

impl Function {
    pub(crate) fn size(&self) -> usize {
        self.blocks.iter().map(Block::size).sum()
    }

    pub(crate) fn new_vars(&mut self, types: &[Ty]) -> Vars {
        types.iter().map(|&ty| self.vars.push(ty)).collect()
    }

    /// New variables of the same types.
    pub(crate) fn twins(&mut self, vars: &[Var]) -> Vars {
        vars.iter().map(|&var| self.vars.push(self.vars[var])).collect()
    }

    pub(crate) fn use_counts(&self) -> IndexVec<Var, u32> {
        let mut counts = index_vec![0; self.vars.len()];
        self.blocks.iter().flat_map(Block::uses).for_each(|var| counts[var] += 1);
        counts
    }

    /// The variant of the block that the instruction makes, if it is a `Make`.
    pub(crate) fn made_by<'t>(&self, inst: &Inst, tables: &'t Tables) -> Option<&'t Variant> {
        let Op::Make(variant) = inst.op else { return None };
        Some(tables.variant(self.vars[inst.outs[0]], variant))
    }

    /// The instruction that defines each variable, unless it is a parameter.
    pub(crate) fn definitions(&self) -> IndexVec<Var, Option<&Inst>> {
        let mut definitions = index_vec![None; self.vars.len()];
        for inst in self.insts() {
            inst.outs.iter().for_each(|&out| definitions[out] = Some(inst));
        }
        definitions
    }

    /// Moves the entry block's code to a new block that can be jumped to, and gives that block.
    pub(crate) fn detach_entry(&mut self) -> BlockId {
        let body = std::mem::take(&mut self.blocks[BlockId::ENTRY]);
        let params = self.twins(&body.params);
        let header = self.blocks.push(body);
        self.blocks[BlockId::ENTRY] =
            Block { params: params.clone(), insts: Vec::new(), terminator: Terminator::Jump(header, params) };
        header
    }

    /// Turns the block's tail call into a call and a return.
    pub(crate) fn untail(&mut self, block: BlockId) {
        if let Terminator::Tail(inst) = &self.blocks[block].terminator {
            let (mut inst, results) = (inst.clone(), self.results.clone());
            inst.outs = self.new_vars(&results);
            self.blocks[block].terminator = Terminator::Return(inst.outs.clone());
            self.blocks[block].insts.push(inst);
        }
    }
}

/// Removes the blocks that cannot be reached, and numbers blocks and variables in reverse postorder.
pub fn compact(function: &mut Function) {
    let cfg = Cfg::new(function);
    let mut vars = IndexVec::with_capacity(function.vars.len());
    let mut renamed: IndexVec<Var, Option<Var>> = index_vec![None; function.vars.len()];
    let mut blocks = IndexVec::with_capacity(cfg.order.len());
    for &id in &cfg.order {
        let mut block = std::mem::take(&mut function.blocks[id]);
        block.rename(
            |var| *renamed[var].get_or_insert_with(|| vars.push(function.vars[var])),
            |target| BlockId::from_raw(cfg.rank(target)),
        );
        blocks.push(block);
    }
    function.borrowed = function.borrowed.iter().filter_map(|&var| renamed[var]).collect();
    (function.vars, function.blocks) = (vars, blocks);
}

/// Gives each switch targets that no other block leads to, so that code can be put on its edges.
pub fn split_edges(function: &mut Function) {
    let cfg = Cfg::new(function);
    let is_join: IndexVec<BlockId, bool> =
        cfg.predecessors.iter().map(|sources| sources.iter().any(|&source| source != sources[0])).collect();
    for &id in &cfg.order {
        if !matches!(function.blocks[id].terminator, Terminator::Switch { .. }) {
            continue;
        }
        let mut terminator = std::mem::take(&mut function.blocks[id].terminator);
        let mut landings = FxHashMap::default();
        for target in terminator.successors_mut().into_iter().filter(|target| is_join[**target]) {
            let landing = Block { terminator: Terminator::Jump(*target, Vars::new()), ..Block::default() };
            *target = *landings.entry(*target).or_insert_with(|| function.blocks.push(landing));
        }
        function.blocks[id].terminator = terminator;
    }
}

/// Where a switch goes for a known value. `None` means that the value cannot occur.
pub fn switch_target(cases: &[(u32, BlockId)], default: Option<BlockId>, value: u32) -> Option<BlockId> {
    let case = cases.get(value as usize).filter(|case| case.0 == value);
    case.or_else(|| cases.iter().find(|case| case.0 == value)).map(|case| case.1).or(default)
}

pub fn jump_or_stop(target: Option<BlockId>) -> Terminator {
    target.map_or(Terminator::Unreachable, |target| Terminator::Jump(target, Vars::new()))
}

/// Keeps the items whose positions are marked.
pub fn retain_marked(items: &mut Vars, first: usize, keep: &[bool]) {
    let mut marks = std::iter::repeat_n(&true, first).chain(keep);
    items.retain(|_| marks.next() != Some(&false));
}
