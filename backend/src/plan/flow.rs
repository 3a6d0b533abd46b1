//! Positions in a function, and what is live at them.

use std::collections::BTreeMap;

use index_vec::{IndexVec, index_vec};
use lingay_middle::analysis::{Cfg, Liveness, VarSet};
use lingay_middle::ir::{BlockId, Const, Control, Function, Inst, Op, Program, Span, Terminator, Ty, Var};

/// The place just before an instruction or, if the index is past the last, before the terminator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Point {
    pub block: BlockId,
    pub index: usize,
}

impl Point {
    pub const ENTRY: Point = Point::start(BlockId::ENTRY);

    pub const fn start(block: BlockId) -> Point {
        Point { block, index: 0 }
    }

    pub fn next(self) -> Point {
        Point { index: self.index + 1, ..self }
    }
}

/// How control comes back to a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Way {
    Normal,
    Escape,
}

/// One way back from one suspension.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Return {
    pub suspension: Point,
    pub way: Way,
}

/// What a function keeps while it is suspended: values that may be blocks, then integers, then raw words.
/// So the same layout serves whether or not the integers are known to be small.
#[derive(Debug)]
pub struct Frame {
    pub vars: Vec<Var>,
    pub blocks: usize,
    pub ints: usize,
}

impl Frame {
    fn new(function: &Function, live: &VarSet) -> Frame {
        let is_int = |var: Var| function.vars[var] == Ty::Int;
        let is_counted = |var: Var| function.vars[var].is_counted();
        let mut vars: Vec<Var> = live.iter().copied().collect();
        vars.sort_by_key(|&var| (!is_counted(var), is_int(var)));
        let ints = vars.iter().filter(|&&var| is_int(var)).count();
        Frame { blocks: vars.partition_point(|&var| is_counted(var)) - ints, ints, vars }
    }

    /// The size, with the word for the descriptor.
    pub fn words(&self) -> usize {
        self.vars.len() + 1
    }
}

/// The variables that are live where generic code takes over from fast code.
pub struct Handover {
    pub saved: Vec<Var>,
    /// Small integers that are only dropped from here on, so that zero serves as well.
    pub spent: Vec<Var>,
}

pub struct Flow<'a> {
    pub function: &'a Function,
    pub cfg: Cfg,
    /// Constant words are made again at each use, so they are never live.
    pub constants: IndexVec<Var, Option<Const>>,
    /// For each suspension that comes back.
    pub frames: BTreeMap<Point, Frame>,
    /// The number of instructions and terminators.
    pub size: usize,
    /// The sum, over the instructions, of the number of live variables.
    pub pressure: usize,
    liveness: Liveness,
}

impl<'a> Flow<'a> {
    pub fn new(program: &Program, function: &'a Function) -> Flow<'a> {
        let mut constants = index_vec![None; function.vars.len()];
        for inst in function.insts() {
            if let Some(constant) = constant_word(program, function, inst) {
                constants[inst.outs[0]] = Some(constant);
            }
        }
        let cfg = Cfg::new(function);
        let liveness = Liveness::new(function, &cfg, |var| constants[var].is_none());
        let mut flow =
            Flow { function, cfg, constants, frames: BTreeMap::new(), size: 0, pressure: 0, liveness };
        for block in flow.cfg.order.clone() {
            flow.survey(program, block);
        }
        flow
    }

    fn survey(&mut self, program: &Program, id: BlockId) {
        let block = &self.function.blocks[id];
        let mut live = self.liveness.live_out(self.function, id);
        if matches!(block.terminator, Terminator::Control { .. }) {
            self.frames
                .insert(Point { block: id, index: block.insts.len() }, Frame::new(self.function, &live));
        }
        self.add_uses(&mut live, block.terminator.args());
        self.size += block.insts.len() + 1;
        for (index, inst) in block.insts.iter().enumerate().rev() {
            remove_all(&mut live, &inst.outs);
            if program.suspends(&inst.op) && !inst.op.stops() {
                self.frames.insert(Point { block: id, index }, Frame::new(self.function, &live));
            }
            self.add_uses(&mut live, &inst.args);
            self.pressure += live.len();
        }
    }

    /// This takes time in the length of the block.
    pub fn handover(&self, point: Point) -> Handover {
        let block = &self.function.blocks[point.block];
        let (mut saved, mut spent) = (self.liveness.live_out(self.function, point.block), VarSet::new());
        self.add_uses(&mut saved, block.terminator.args());
        // What the previous instruction gave may be the very integer that is big.
        let unchecked = block.insts[..point.index].last().map_or(&[][..], |inst| &inst.outs);
        let is_small = |var: &Var| self.function.vars[*var] == Ty::Int && !unchecked.contains(var);
        for inst in block.insts[point.index..].iter().rev() {
            remove_all(&mut saved, &inst.outs);
            remove_all(&mut spent, &inst.outs);
            let is_spent = inst.op == Op::Drop && is_small(&inst.args[0]);
            self.add_uses(if is_spent { &mut spent } else { &mut saved }, &inst.args);
        }
        Handover { spent: spent.difference(&saved).copied().collect(), saved: saved.into_iter().collect() }
    }

    /// The variables that are live on entry to a block, apart from its parameters.
    pub fn live_in(&self, block: BlockId) -> &[Var] {
        &self.liveness.live_in[block]
    }

    fn add_uses(&self, live: &mut VarSet, args: &[Var]) {
        live.extend(args.iter().filter(|&&arg| self.constants[arg].is_none()));
    }

    /// Whether fast code needs no machine instruction for it.
    pub fn vanishes_when_fast(&self, inst: &Inst) -> bool {
        let is_constant = |&var: &Var| self.constants[var].is_some();
        match inst.op {
            Op::Dup | Op::Drop => self.function.vars[inst.args[0]] == Ty::Int || is_constant(&inst.args[0]),
            _ => inst.outs.first().is_some_and(is_constant),
        }
    }

    /// The instruction that follows a point, unless that is a terminator.
    pub fn inst(&self, point: Point) -> Option<&'a Inst> {
        self.function.blocks[point.block].insts.get(point.index)
    }

    pub fn suspension_span(&self, suspension: Point) -> Span {
        match (self.inst(suspension), self.terminator(suspension)) {
            (Some(Inst { span, .. }), _) | (None, Terminator::Control { span, .. }) => *span,
            _ => unreachable!("nothing is suspended at {suspension:?}"),
        }
    }

    pub fn is_attempt(&self, suspension: Point) -> bool {
        self.inst(suspension).is_none()
            && matches!(self.terminator(suspension), Terminator::Control { op: Control::Attempt(_), .. })
    }

    /// The end of the point's block.
    pub fn terminator(&self, point: Point) -> &'a Terminator {
        &self.function.blocks[point.block].terminator
    }

    pub fn returns(&self, suspension: Point) -> impl Iterator<Item = Return> + use<> {
        let ways: &[Way] =
            if self.inst(suspension).is_some() { &[Way::Normal] } else { &[Way::Normal, Way::Escape] };
        ways.iter().map(move |&way| Return { suspension, way })
    }

    /// Where a return carries on, and the variables that receive what it brings.
    pub fn landing(&self, Return { suspension, way }: Return) -> (Point, &'a [Var]) {
        match (self.inst(suspension), self.terminator(suspension)) {
            (Some(inst), _) => (suspension.next(), &inst.outs),
            (None, Terminator::Control { normal, escape, .. }) => {
                let target = if way == Way::Normal { *normal } else { *escape };
                (Point::start(target), &self.function.blocks[target].params)
            }
            _ => unreachable!("nothing is suspended at {suspension:?}"),
        }
    }
}

/// What the instruction gives, if that is a constant with no block.
fn constant_word(program: &Program, function: &Function, inst: &Inst) -> Option<Const> {
    match inst.op {
        Op::Const(Const::Static(_)) => None,
        Op::Const(constant) => Some(constant),
        Op::Make(variant) if program.tables.variant(function.vars[inst.outs[0]], variant).is_immediate() => {
            Some(Const::Immediate(variant))
        }
        _ => None,
    }
}

fn remove_all(live: &mut VarSet, vars: &[Var]) {
    for var in vars {
        live.remove(var);
    }
}
