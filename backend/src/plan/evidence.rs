//! Where a variable is known to point at a block, so that counting it needs no test, and which variables
//! are globals.
//!
//! A type never tells the first, since a hole is the zero word at every type.

use lingay_middle::analysis::Dominators;
use lingay_middle::ir::{self, Inst, Op, Program, Terminator, Ty, Var};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::flow::{Flow, Point};

pub struct Evidence {
    dominators: Dominators,
    /// A variable is a block wherever one of its points dominates.
    proofs: FxHashMap<Var, SmallVec<[Point; 2]>>,
    globals: FxHashSet<Var>,
}

impl Evidence {
    pub fn new(program: &Program, flow: &Flow) -> Evidence {
        let function = flow.function;
        let reads = function.insts().filter(|inst| matches!(inst.op, Op::GetGlobal(_)));
        let globals = reads.map(|inst| inst.outs[0]).collect();
        let mut evidence =
            Evidence { dominators: Dominators::new(&flow.cfg), proofs: FxHashMap::default(), globals };
        for &id in &flow.cfg.order {
            let block = &function.blocks[id];
            for (index, inst) in block.insts.iter().enumerate() {
                if let Some(var) = shown_by(inst).filter(|&var| flow.constants[var].is_none()) {
                    evidence.add(var, Point { block: id, index });
                }
            }
            if let Terminator::Switch { on, cases, .. } = &block.terminator
                && let ty @ Ty::Data(_) = function.vars[*on]
            {
                for &(variant, target) in cases {
                    if flow.cfg.predecessors[target].len() == 1
                        && !program.tables.variant(ty, variant).is_immediate()
                    {
                        evidence.add(*on, Point::start(target));
                    }
                }
            }
        }
        evidence
    }

    pub fn is_block(&self, var: Var, at: Point) -> bool {
        self.proofs.get(&var).into_iter().flatten().any(|proof| {
            if proof.block == at.block {
                proof.index <= at.index
            } else {
                self.dominators.dominates(proof.block, at.block)
            }
        })
    }

    /// Whether the instance keeps the variable's value until it closes.
    pub fn is_global(&self, var: Var) -> bool {
        self.globals.contains(&var)
    }

    fn add(&mut self, var: Var, at: Point) {
        if !self.is_block(var, at) {
            self.proofs.entry(var).or_default().push(at);
        }
    }
}

/// The variable that the instruction makes as a block, or reads as one.
fn shown_by(inst: &Inst) -> Option<Var> {
    use Op::*;
    match inst.op {
        Const(ir::Const::Static(_)) | Make(_) | Remake(_) | ArrayFilled | NewCell | Unshare => {
            Some(inst.outs[0])
        }
        Field { .. } | SetField { .. } | SlotOf { .. } | ArrayGet | ArraySet | ArrayLength => {
            Some(inst.args[0])
        }
        IsBound(_) | Target | Bind | CellOf | Query { .. } => Some(inst.args[0]),
        _ => None,
    }
}
