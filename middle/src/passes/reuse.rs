//! Makes new values in the memory of dead ones. An `Open` that some path follows with a `Make` of the same
//! size spares its block, the `Make` fills it in again, and the other paths free it. Fields that would get
//! the value that they have are left alone, so updating a unique structure writes only what changes.
//!
//! Assumes counts, with edges split. A spare lives neither in a frame nor round a loop.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Context;
use crate::analysis::Cfg;
use crate::ir::{Block, BlockId, Function, Inst, Op, Program, Reuse, Terminator, Ty, Var, VariantKind};

/// How many spares may be held at once, and how many later `Make`s are looked for.
const MOST_SPARES: usize = 6;

pub fn run(program: &mut Program, context: &mut Context) {
    for id in program.functions.indices() {
        if program.functions[id].insts().any(|inst| matches!(inst.op, Op::Open { .. })) {
            let mut function = program.functions[id].clone();
            Pairing::new(program, &program.functions[id]).rewrite(&mut function, context);
            program.functions[id] = function;
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Spare {
    var: Var,
    /// The dead value.
    from: Var,
    variant: u32,
    size: usize,
}

/// The sizes of the values that may yet be made: of each size, as many as on the path with the most.
#[derive(Clone, Default)]
struct Wanted(Vec<usize>);

impl Wanted {
    fn count(&self, size: usize) -> usize {
        self.0.iter().filter(|&&wanted| wanted == size).count()
    }

    fn add(&mut self, size: usize) {
        self.0.insert(0, size);
        self.0.truncate(MOST_SPARES);
    }

    fn join(&mut self, other: &Wanted) {
        for &size in &other.0 {
            if self.count(size) < other.count(size) {
                self.add(size);
            }
        }
    }
}

struct Pairing<'a> {
    program: &'a Program,
    original: &'a Function,
    cfg: Cfg,
    definitions: IndexVec<Var, Option<&'a Inst>>,
    /// What is wanted at the start of each block, and after each `Open`, by the value opened and its block.
    at_start: IndexVec<BlockId, Wanted>,
    after_open: FxHashMap<(BlockId, Var), Wanted>,
}

impl<'a> Pairing<'a> {
    fn new(program: &'a Program, original: &'a Function) -> Pairing<'a> {
        let at_start = index_vec![Wanted::default(); original.blocks.len()];
        let (cfg, definitions) = (Cfg::new(original), original.definitions());
        let mut pairing =
            Pairing { program, original, cfg, definitions, at_start, after_open: FxHashMap::default() };
        for &id in pairing.cfg.order.iter().rev() {
            let block = &original.blocks[id];
            let mut wanted = Wanted::default();
            for next in block.terminator.successors() {
                if !pairing.cfg.is_loop_header(next)
                    && !matches!(block.terminator, Terminator::Control { .. })
                {
                    wanted.join(&pairing.at_start[next]);
                }
            }
            for inst in block.insts.iter().rev() {
                match inst.op {
                    Op::Make(variant) => {
                        pairing.size(inst.outs[0], variant).into_iter().for_each(|size| wanted.add(size))
                    }
                    Op::Open { .. } => _ = pairing.after_open.insert((id, inst.args[0]), wanted.clone()),
                    ref op if program.suspends(op) => wanted = Wanted::default(),
                    _ => {}
                }
            }
            pairing.at_start[id] = wanted;
        }
        pairing
    }

    fn size(&self, value: Var, variant: u32) -> Option<usize> {
        let variant = self.program.tables.variant(self.original.vars[value], variant);
        (variant.kind == VariantKind::Value && !variant.is_immediate()).then_some(variant.fields.len())
    }

    fn rewrite(&self, function: &mut Function, context: &mut Context) {
        let mut at_end: IndexVec<BlockId, Vec<Spare>> = index_vec![Vec::new(); function.blocks.len()];
        let mut used: FxHashSet<Var> = FxHashSet::default();
        for &id in &self.cfg.order {
            let mut spares = self.arrive(function, id, &at_end);
            for mut inst in std::mem::take(&mut function.blocks[id].insts) {
                match inst.op {
                    Op::Open { variant, .. } => {
                        let from = inst.args[0];
                        let is_wanted = |&size: &usize| {
                            spares.iter().filter(|spare| spare.size == size).count()
                                < self.after_open[&(id, from)].count(size)
                        };
                        if let Some(size) = self.size(from, variant).filter(is_wanted) {
                            inst.outs.push(function.vars.push(Ty::Spare));
                            spares.push(Spare { var: inst.outs[0], from, variant, size });
                        }
                    }
                    Op::Make(variant) => {
                        if let Some(spare) = self.remake(&mut inst, variant, &mut spares) {
                            context.remarks.reused(inst.span);
                            used.insert(spare);
                        }
                    }
                    ref op if self.program.suspends(op) || op.stops() => {
                        self.free(&mut function.blocks[id], &mut spares, |_| true)
                    }
                    _ => {}
                }
                function.blocks[id].insts.push(inst);
            }
            let block = &mut function.blocks[id];
            let goes_on = match block.terminator {
                Terminator::Jump(next, _) => !self.cfg.is_loop_header(next),
                Terminator::Switch { .. } => true,
                _ => false,
            };
            self.free(block, &mut spares, |_| !goes_on);
            at_end[id] = spares;
        }
        function.blocks.iter_mut().for_each(|block| forget_unused(block, &used));
    }

    /// The spares that all edges into a block bring and that it wants. The others are freed.
    fn arrive(
        &self,
        function: &mut Function,
        id: BlockId,
        at_end: &IndexVec<BlockId, Vec<Spare>>,
    ) -> Vec<Spare> {
        let sources = &self.cfg.predecessors[id];
        let mut spares = sources.first().map(|&first| at_end[first].clone()).unwrap_or_default();
        spares.retain(|spare| sources.iter().all(|&source| at_end[source].contains(spare)));
        for &source in sources {
            self.free(&mut function.blocks[source], &mut at_end[source].clone(), |spare| {
                !spares.contains(spare)
            });
        }
        let mut surplus = Block::default();
        let mut held = Wanted::default();
        self.free(&mut surplus, &mut spares, |spare| {
            held.0.push(spare.size);
            held.count(spare.size) > self.at_start[id].count(spare.size)
        });
        function.blocks[id].insts.splice(0..0, surplus.insts);
        spares
    }

    fn free(&self, block: &mut Block, spares: &mut Vec<Spare>, mut is_freed: impl FnMut(&Spare) -> bool) {
        let freed = spares.extract_if(.., |spare| is_freed(spare));
        block.insts.extend(
            freed.map(|spare| Inst::new(&[], Op::Free(spare.size as u32), &[spare.var], self.original.span)),
        );
    }

    /// Gives the `Make` the spare that already holds the most of its fields, if there is one of its size.
    fn remake(&self, inst: &mut Inst, variant: u32, spares: &mut Vec<Spare>) -> Option<Var> {
        let size = self.size(inst.outs[0], variant)?;
        let reuse = |spare: &Spare| {
            let same_shape = spare.variant == variant
                && self.original.vars[spare.from] == self.original.vars[inst.outs[0]];
            let holds = |&(index, &arg): &(u32, &Var)| {
                same_shape
                    && self.definitions[arg].is_some_and(|read| {
                        read.op == Op::Field { variant, index } && read.args[0] == spare.from
                    })
            };
            Reuse {
                variant,
                same_shape,
                unchanged: (0..).zip(&inst.args).filter(holds).map(|(index, _)| index).collect(),
            }
        };
        let candidates = spares
            .iter()
            .enumerate()
            .filter(|(_, spare)| spare.size == size)
            .map(|(position, spare)| (position, reuse(spare)));
        let (position, best) =
            candidates.max_by_key(|(_, reuse)| (reuse.unchanged.len(), reuse.same_shape))?;
        let spare = spares.remove(position).var;
        inst.op = Op::Remake(best);
        inst.args.insert(0, spare);
        Some(spare)
    }
}

/// Undoes the spares that no path used. An `Open` that then does nothing special is a `Drop`.
fn forget_unused(block: &mut Block, used: &FxHashSet<Var>) {
    block.insts.retain(|inst| !matches!(inst.op, Op::Free(_)) || used.contains(&inst.args[0]));
    for inst in block.insts.iter_mut().filter(|inst| matches!(inst.op, Op::Open { .. })) {
        inst.outs.retain(|spare| used.contains(spare));
        if inst.outs.is_empty() && inst.args.len() == 1 {
            inst.op = Op::Drop;
        }
    }
}
