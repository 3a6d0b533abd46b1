//! The parts of the runtime that a program needs. It pays nothing for the others.

use lingay_abi::program::feature;
use lingay_abi::service::Service;
use lingay_middle::ir::{Control, Op, Program, Terminator, Ty, VariantKind};
use rustc_hash::FxHashSet;

use super::type_graph::{TypeGraph, field_types};

/// Each flag is the [`feature`] of its name.
#[derive(Debug, Default)]
pub struct Features {
    pub counting: bool,
    pub force: bool,
    pub transactions: bool,
    pub leaks: bool,
    pub tracing: bool,
    /// The runtime need not be told of this one, or the next.
    pub checkpoints: bool,
    /// Whether a level may be committed before its body returns.
    pub commits_early: bool,
    /// The types of the operands of [`Op::Unshare`].
    pub(super) unshared: FxHashSet<Ty>,
}

impl Features {
    pub(super) fn new(program: &Program, graph: &TypeGraph, counting: bool) -> Features {
        let mut features = Features { counting, ..Features::default() };
        let (mut object_holds_cell, mut may_share) = (false, false);
        for function in &program.functions {
            for inst in function.insts() {
                match inst.op {
                    Op::ForceBegin | Op::ForceEnd | Op::CurrentTokens | Op::Enrol => features.force = true,
                    Op::Checkpoint => features.checkpoints = true,
                    Op::Service(Service::Commit) => features.commits_early = true,
                    Op::Restore => may_share = true,
                    Op::Unshare => {
                        may_share = true;
                        features.unshared.insert(function.vars[inst.args[0]]);
                    }
                    Op::Make(variant) => {
                        let variant = program.tables.variant(function.vars[inst.outs[0]], variant);
                        let holds_cell = field_types(variant).any(|ty| graph.reaches_cell(ty));
                        features.leaks |= holds_cell && variant.kind == VariantKind::Reference;
                        object_holds_cell |= holds_cell && variant.is_object();
                    }
                    _ => {}
                }
            }
            for block in &function.blocks {
                if let Terminator::Control { op, .. } = &block.terminator {
                    features.transactions |= matches!(op, Control::Attempt(_));
                    may_share |= !matches!(op, Control::Trap(..));
                }
            }
        }
        // C can keep a variable, and can call back into the code that has one.
        features.leaks |= object_holds_cell && may_share || program.roots.len() > 1;
        features
    }

    pub fn bits(&self) -> u32 {
        let flags = [
            (self.counting, feature::COUNTING),
            (self.force, feature::FORCE),
            (self.transactions, feature::TRANSACTIONS),
            (self.leaks, feature::LEAKS),
            (self.tracing, feature::TRACING),
        ];
        flags.into_iter().filter_map(|(is_on, bit)| is_on.then_some(bit)).sum()
    }
}
