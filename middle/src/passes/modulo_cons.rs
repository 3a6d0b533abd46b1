//! Tail recursion modulo constructors. Where a function returns a block made round the result of its own
//! call, it makes the block first, with a hole, and loops to fill the hole.
//!
//! A half-built chain must never be copied, so only functions that cannot be suspended are changed.
//! Assumes a first-order program with final layouts, in which no more blocks will become static.

use index_vec::IndexVec;

use super::Context;
use crate::analysis::{CallGraph, call_sites, may_suspend};
use crate::edit::compact;
use crate::ir::{
    Block, BlockId, Builder, Const, FuncId, Function, Op, Program, Tables, Terminator, Ty, Var, VariantKind,
};

pub fn run(program: &mut Program, context: &mut Context) {
    let suspends = may_suspend(program);
    let cycles = CallGraph::of_tail_calls(program).components().component;
    for (id, function) in program.functions.iter_mut_enumerated() {
        // The other tail calls will be followed by the last link, so none of them may need to be a jump.
        let is_in_cycle = call_sites(function).any(|site| site.is_tail && cycles[site.callee] == cycles[id]);
        if suspends[id] || is_in_cycle || !call_sites(function).any(|site| site.callee == id) {
            continue;
        }
        let (use_counts, tables) = (function.use_counts(), &program.tables);
        let site = |block: &Block| Site::find(id, function, block, &use_counts, tables);
        if function.blocks.iter().any(|block| site(block).is_some()) {
            context.remarks.loops_modulo_cons(function);
            *function = rewrite(id, function.clone(), tables);
        }
    }
}

/// A call whose result only goes into the block that is returned.
struct Site {
    call: usize,
    made: Var,
    variant: u32,
    field: u32,
}

impl Site {
    fn find(
        id: FuncId,
        function: &Function,
        block: &Block,
        use_counts: &IndexVec<Var, u32>,
        tables: &Tables,
    ) -> Option<Site> {
        let Terminator::Return(results) = &block.terminator else { return None };
        let &[made] = &results[..] else { return None };
        let call = block.insts.iter().rposition(|inst| inst.op == Op::Call(id))?;
        let (result, after) = (block.insts[call].outs[0], &block.insts[call + 1..]);
        let make = after.iter().find(|inst| inst.outs[..] == [made])?;
        let Op::Make(variant) = make.op else { return None };
        let field = make.args.iter().position(|&arg| arg == result)? as u32;
        let fits = tables.variant(function.vars[made], variant).kind == VariantKind::Value
            && (use_counts[result], use_counts[made]) == (1, 1)
            && after.iter().all(|inst| inst.can_move(function, tables));
        fits.then_some(Site { call, made, variant, field })
    }
}

fn rewrite(id: FuncId, mut function: Function, tables: &Tables) -> Function {
    let ty = function.results[0];
    let header = function.detach_entry();
    let use_counts = function.use_counts();
    let mut builder = Builder::new(function);
    let [first, slot] = builder.new_vars(&[ty, Ty::Slot])[..] else { unreachable!("two were asked for") };
    builder.function.blocks[header].params.extend([first, slot]);
    let mut args = builder.params(BlockId::ENTRY);
    args.extend([builder.constant(Const::Hole, ty), builder.value(Op::NoSlot, &[], Ty::Slot)]);
    builder.jump(header, &args);

    for block in builder.function.blocks.indices() {
        builder.enter(block);
        let site = Site::find(id, &builder.function, &builder.function.blocks[block], &use_counts, tables);
        if let Some(Site { call, made, variant, field }) = site {
            let call = &mut builder.function.blocks[block].insts[call];
            let mut args = call.args.clone();
            call.become_constant(Const::Hole);
            let next_slot = builder.value(Op::SlotOf { variant, index: field }, &[made], Ty::Slot);
            args.extend([builder.value(Op::Link, &[first, slot, made], ty), next_slot]);
            builder.jump(header, &args);
            continue;
        }
        builder.function.untail(block);
        if let Terminator::Return(results) = &builder.function.blocks[block].terminator {
            let whole = builder.value(Op::Link, &[first, slot, results[0]], ty);
            builder.ret(&[whole]);
        }
    }
    compact(&mut builder.function);
    builder.function
}
