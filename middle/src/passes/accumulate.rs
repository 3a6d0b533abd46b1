//! Tail recursion modulo addition. Where a function returns the sum of something and the result of its own
//! call, it keeps a running total and loops. Integers are exact, so the order of the sums cannot show.
//! Products are left alone, since another order could make a small one huge.
//!
//! A recursion without end should still overflow the stack. So a call becomes a turn of the loop only if it
//! passes a part of an immutable parameter, or if another recursive call comes just before it. The second is
//! only a good guess: where the earlier call always returns and the last never does, the loop runs for ever.
//!
//! Assumes a simplified, first-order program. Leaves dead code for `simplify`.

use index_vec::IndexVec;

use super::Context;
use crate::analysis::{CallGraph, call_sites};
use crate::edit::compact;
use crate::ir::{
    Arithmetic, Block, BlockId, Builder, Const, FuncId, Function, Inst, Op, Program, Tables, Terminator, Ty,
    Var,
};

/// The body is copied once.
const LARGEST_FUNCTION: usize = 200;
const ADD: Op = Op::Arithmetic(Arithmetic::Add);

pub fn run(program: &mut Program, context: &mut Context) {
    if context.keeps_frames {
        return;
    }
    let cycles = CallGraph::of_tail_calls(program).components().component;
    for (id, function) in program.functions.iter_mut_enumerated() {
        let calls_itself = call_sites(function).any(|site| site.callee == id);
        if !calls_itself || function.results != [Ty::Int] || function.size() > LARGEST_FUNCTION {
            continue;
        }
        // Other tail calls will be followed by the last sum, so none of them may need to be a jump.
        let must_jump = |block: &Block| match &block.terminator {
            Terminator::Tail(inst) => inst.op.function().is_none_or(|callee| cycles[callee] == cycles[id]),
            _ => false,
        };
        let sites = Finder::new(id, function, &program.tables).sites();
        if !sites.is_empty() && !function.blocks.iter().any(must_jump) {
            context.remarks.accumulates(function);
            *function = rewrite(function.clone(), &sites);
        }
    }
}

/// A block that ends with a call, some sums that take in its result, and a return.
struct Site {
    block: BlockId,
    call: usize,
}

struct Finder<'a> {
    id: FuncId,
    function: &'a Function,
    tables: &'a Tables,
    definitions: IndexVec<Var, Option<&'a Inst>>,
    use_counts: IndexVec<Var, u32>,
}

impl<'a> Finder<'a> {
    fn new(id: FuncId, function: &'a Function, tables: &'a Tables) -> Finder<'a> {
        Finder {
            id,
            function,
            tables,
            definitions: function.definitions(),
            use_counts: function.use_counts(),
        }
    }

    fn sites(&self) -> Vec<Site> {
        let site = |(block, code)| Some(Site { block, call: self.summed_call(code)? });
        let sites: Vec<Site> = self.function.blocks.iter_enumerated().filter_map(site).collect();
        let follows_call =
            |site: &Site| self.insts(site)[..site.call].iter().any(|inst| self.is_recursive(inst));
        // One parameter must shrink on every turn that does not follow a call.
        let shrinks = |position: usize| {
            let passes_part =
                |site: &Site| self.is_part_of_param(self.insts(site)[site.call].args[position], position);
            sites.iter().all(|site| follows_call(site) || passes_part(site))
        };
        if (0..self.function.params().len()).any(shrinks) {
            return sites;
        }
        sites.into_iter().filter(follows_call).collect()
    }

    fn insts(&self, site: &Site) -> &'a [Inst] {
        &self.function.blocks[site.block].insts
    }

    fn is_recursive(&self, inst: &Inst) -> bool {
        inst.op == Op::Call(self.id)
    }

    fn summed_call(&self, block: &Block) -> Option<usize> {
        let call = block.insts.iter().rposition(|inst| self.is_recursive(inst))?;
        let mut total = block.insts[call].outs[0];
        for inst in &block.insts[call + 1..] {
            if inst.op == ADD && inst.args.contains(&total) && self.use_counts[total] == 1 {
                total = inst.outs[0];
            } else if inst.args.contains(&total) || !inst.can_move(self.function, self.tables) {
                return None;
            }
        }
        matches!(&block.terminator, Terminator::Return(results) if results[0] == total).then_some(call)
    }

    fn is_part_of_param(&self, part: Var, position: usize) -> bool {
        let whole = |&part: &Var| {
            let field = self.definitions[part].filter(|inst| matches!(inst.op, Op::Field { .. }))?;
            field.can_move(self.function, self.tables).then(|| field.args[0])
        };
        let param = self.function.params()[position];
        // Self tail calls have made a loop, whose parameters stand for the function's.
        let in_loop = match &self.function.blocks[BlockId::ENTRY].terminator {
            Terminator::Jump(header, args) => args
                .iter()
                .position(|&arg| arg == param)
                .map(|place| self.function.blocks[*header].params[place]),
            _ => None,
        };
        std::iter::successors(whole(&part), whole).any(|var| var == param || Some(var) == in_loop)
    }
}

/// The loop is a copy of the body, so the first turn has no total, and a base case stays as cheap as it was.
fn rewrite(mut function: Function, sites: &[Site]) -> Function {
    let (first_var, header) = (function.vars.len(), function.blocks.next_idx());
    function.vars.raw.extend_from_within(..);
    for mut block in function.blocks.clone() {
        block.rename(|var| var + first_var, |target| target + header.index());
        function.blocks.push(block);
    }
    let total = function.vars.push(Ty::Int);
    function.blocks[header].params.push(total);

    let mut builder = Builder::new(function);
    for block in builder.function.blocks.indices().skip(header.index()) {
        builder.enter(block);
        builder.function.untail(block);
        if let Terminator::Return(results) = &builder.function.blocks[block].terminator {
            let sum = builder.value(ADD, &[total, results[0]], Ty::Int);
            builder.ret(&[sum]);
        }
    }
    for site in sites {
        for block in [site.block, site.block + header.index()] {
            let Block { insts, terminator, .. } = &mut builder.function.blocks[block];
            *terminator =
                Terminator::Jump(header, [&insts[site.call].args, terminator.args()].concat().into());
            insts[site.call].become_constant(Const::Int(0));
        }
    }
    compact(&mut builder.function);
    builder.function
}
