//! Evaluates what is known at compile time, in one walk down the dominator tree: arithmetic on
//! constants, reads of blocks and closures made in view, repeated pure operations, and switches on
//! values that are constant or were tested before.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use crate::analysis::{Cfg, Dominators};
use crate::edit::{Substitution, jump_or_stop, switch_target};
use crate::ir::{
    Arithmetic, BlockId, Const, Function, Inst, Op, Tables, Terminator, Ty, Var, VariantKind, Vars,
};
use crate::passes::Context;

/// Says whether anything changed. Leaves dead code for `clean`.
pub fn run(function: &mut Function, tables: &Tables, context: &mut Context) -> bool {
    let cfg = Cfg::new(function);
    let dominators = Dominators::new(&cfg);
    let mut folder = Folder {
        tables,
        context,
        substitution: Substitution::new(function),
        definitions: index_vec![None; function.vars.len()],
        known: FxHashMap::default(),
        learnt: Vec::new(),
        live_edges: index_vec![Vec::new(); function.blocks.len()],
        changed: false,
        function,
    };
    let mut pending = vec![(BlockId::ENTRY, 0)];
    while let Some((block, scope)) = pending.pop() {
        for key in folder.learnt.drain(scope..) {
            folder.known.remove(&key);
        }
        let is_header = cfg.is_loop_header(block);
        if block == BlockId::ENTRY || is_header || !folder.live_edges[block].is_empty() {
            if !is_header {
                folder.enter(block);
            }
            folder.block(block);
            pending
                .extend(dominators.children[block].iter().rev().map(|&child| (child, folder.learnt.len())));
        }
    }
    folder.changed
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    /// A pure operation that has been done.
    Computed(Op, Vars, Ty),
    /// A value that has been switched on.
    Tested(Var),
}

#[derive(Clone, Copy)]
enum Known {
    Result(Var),
    Case(u32),
}

enum Folded {
    Same(Var),
    Constant(Const),
    Nothing,
}

struct Folder<'a> {
    function: &'a mut Function,
    tables: &'a Tables,
    context: &'a mut Context,
    substitution: Substitution,
    definitions: IndexVec<Var, Option<(Op, Vars)>>,
    /// What holds in the current block, and the order in which it was learnt.
    known: FxHashMap<Key, Known>,
    learnt: Vec<Key>,
    /// The edges into each block that folding has left, each with the case that takes it.
    live_edges: IndexVec<BlockId, Vec<(BlockId, Option<u32>)>>,
    changed: bool,
}

impl Folder<'_> {
    fn learn(&mut self, key: Key, known: Known) {
        self.known.insert(key.clone(), known);
        self.learnt.push(key);
    }

    /// Learns what follows from a block's having only one way in.
    fn enter(&mut self, block: BlockId) {
        let [(source, case)] = self.live_edges[block][..] else { return };
        match (&self.function.blocks[source].terminator, case) {
            (Terminator::Jump(_, args), _) => {
                for (&param, &arg) in self.function.blocks[block].params.iter().zip(args) {
                    self.substitution.replace(param, arg);
                }
            }
            (&Terminator::Switch { on, .. }, Some(case)) => self.learn(Key::Tested(on), Known::Case(case)),
            _ => {}
        }
    }

    fn block(&mut self, id: BlockId) {
        let mut insts = std::mem::take(&mut self.function.blocks[id].insts);
        insts.retain_mut(|inst| self.inst(inst));
        let mut terminator = std::mem::take(&mut self.function.blocks[id].terminator);
        self.substitution.apply_to(terminator.args_mut());
        match &mut terminator {
            Terminator::Tail(inst) => self.call_directly(inst),
            Terminator::Jump(_, args) => args.iter_mut().for_each(|arg| self.spell_out_tag(arg, &mut insts)),
            _ => {}
        }
        self.switch(&mut terminator);
        match &terminator {
            Terminator::Switch { cases, default, .. } => {
                cases.iter().for_each(|&(case, target)| self.live_edges[target].push((id, Some(case))));
                default.iter().for_each(|&target| self.live_edges[target].push((id, None)));
            }
            other => {
                other.successors().into_iter().for_each(|target| self.live_edges[target].push((id, None)))
            }
        }
        let block = &mut self.function.blocks[id];
        (block.insts, block.terminator) = (insts, terminator);
    }

    /// Passes a tag that has been tested as a constant, so that the jump can be threaded.
    fn spell_out_tag(&mut self, arg: &mut Var, insts: &mut Vec<Inst>) {
        if self.function.vars[*arg] == Ty::Tag
            && let Some((Op::Arithmetic(_), _)) = self.definition(*arg)
            && let Some(&Known::Case(case)) = self.known.get(&Key::Tested(*arg))
        {
            *arg = self.function.vars.push(Ty::Tag);
            self.definitions.push(Some((Op::Const(Const::Tag(case)), Vars::new())));
            insts.push(Inst::constant(*arg, Const::Tag(case), self.function.span));
        }
    }

    /// Says whether to keep the instruction.
    fn inst(&mut self, inst: &mut Inst) -> bool {
        self.substitution.apply_to(&mut inst.args);
        self.call_directly(inst);
        if let Some(folded) = self.evaluate(inst) {
            self.changed = true;
            match folded {
                Folded::Same(var) => self.substitution.replace(inst.outs[0], var),
                Folded::Constant(constant) => inst.become_constant(constant),
                Folded::Nothing => {}
            }
            if !matches!(folded, Folded::Constant(_)) {
                return false;
            }
        }
        let [out] = inst.outs[..] else { return true };
        if self.is_repeatable(inst) {
            let key = Key::Computed(inst.op.clone(), inst.args.clone(), self.function.vars[out]);
            if let Some(&Known::Result(earlier)) = self.known.get(&key) {
                self.substitution.replace(out, earlier);
                self.changed |= !inst.args.is_empty();
                return false;
            }
            self.learn(key, Known::Result(out));
        }
        self.definitions[out] = Some((inst.op.clone(), inst.args.clone()));
        true
    }

    fn definition(&self, var: Var) -> Option<(&Op, &[Var])> {
        self.definitions[var].as_ref().map(|(op, args)| (op, &args[..]))
    }

    fn constant(&self, var: Var) -> Option<Const> {
        let (&Op::Const(constant), _) = self.definition(var)? else { return None };
        Some(constant)
    }

    /// The tag or variant of a value.
    fn case_of(&self, var: Var) -> Option<u32> {
        match (self.definition(var), self.known.get(&Key::Tested(var))) {
            (Some((&(Op::Const(Const::Tag(case) | Const::Immediate(case)) | Op::Make(case)), _)), _) => {
                Some(case)
            }
            (_, Some(&Known::Case(case))) => Some(case),
            _ => None,
        }
    }

    fn is_repeatable(&self, inst: &Inst) -> bool {
        match inst.op {
            Op::Const(constant) => !matches!(constant, Const::Static(_)),
            Op::Field { variant, index } => self.is_fixed(inst.args[0], variant, index),
            Op::Arithmetic(_) | Op::ArrayLength | Op::Same => true,
            Op::IsClosure(_) | Op::Capture { .. } | Op::IsAffine => true,
            _ => false,
        }
    }

    fn is_fixed(&self, block: Var, variant: u32, index: u32) -> bool {
        self.context.is_fixed(self.tables.variant(self.function.vars[block], variant), index)
    }

    fn call_directly(&mut self, inst: &mut Inst) {
        if inst.op == Op::Apply
            && let Some((&Op::Closure { function, .. }, captures)) = self.definition(inst.args[0])
        {
            inst.args = captures.iter().chain(&inst.args[1..]).copied().collect();
            inst.op = Op::Call(function);
            self.changed = true;
        }
    }

    fn evaluate(&mut self, inst: &Inst) -> Option<Folded> {
        let subject = inst.args.first().and_then(|&var| self.definition(var));
        Some(match (&inst.op, subject) {
            (&Op::Arithmetic(operator), _) => return self.arithmetic(operator, &inst.args),
            (&Op::Make(variant), _) => return self.make(inst, variant),
            (&Op::Field { variant, index }, Some((&Op::Make(made), fields))) if made == variant => {
                return self
                    .is_fixed(inst.args[0], variant, index)
                    .then(|| Folded::Same(fields[index as usize]));
            }
            (&Op::IsClosure(wanted), Some((&Op::Closure { function, .. }, _))) => {
                Folded::Constant(Const::bool(function == wanted))
            }
            (&Op::Capture { function: wanted, index }, Some((&Op::Closure { function, .. }, captures)))
                if function == wanted =>
            {
                Folded::Same(captures[index as usize])
            }
            (Op::IsAffine, Some((&Op::Closure { affine, .. }, _))) => {
                if !affine {
                    self.context.remarks.guard_on_unlimited(inst.span);
                }
                Folded::Constant(Const::bool(affine))
            }
            (Op::ArrayLength, Some((Op::ArrayFilled, operands))) => Folded::Same(operands[0]),
            (Op::Same, _) if inst.args[0] == inst.args[1] => Folded::Constant(Const::bool(true)),
            (Op::Restore | Op::Enrol, _) if self.constant(*inst.args.last()?) == Some(Const::Hole) => {
                Folded::Nothing
            }
            _ => return None,
        })
    }

    /// A block that is rebuilt from all its own fields is that block.
    fn make(&self, inst: &Inst, variant: u32) -> Option<Folded> {
        let ty = self.function.vars[inst.outs[0]];
        if self.tables.variant(ty, variant).kind != VariantKind::Value {
            return None;
        }
        let Some(&first) = inst.args.first() else {
            return Some(Folded::Constant(Const::Immediate(variant)));
        };
        let source = *self.definition(first)?.1.first()?;
        let is_own_field = |(index, &arg): (u32, &Var)| {
            self.definition(arg) == Some((&Op::Field { variant, index }, &[source]))
        };
        (self.function.vars[source] == ty && (0..).zip(&inst.args).all(is_own_field))
            .then_some(Folded::Same(source))
    }

    fn arithmetic(&self, operator: Arithmetic, args: &[Var]) -> Option<Folded> {
        use Arithmetic::*;
        let (left, right) = (args[0], args[args.len() - 1]);
        if self.function.vars[left] == Ty::Tag {
            return Some(Folded::Constant(Const::bool(self.case_of(left)? == self.case_of(right)?)));
        }
        Some(match (operator, self.constant(left), self.constant(right)) {
            (_, Some(Const::Int(left)), Some(Const::Int(right))) => {
                Folded::Constant(on_ints(operator, left, right)?)
            }
            (_, Some(Const::Float(left)), Some(Const::Float(right))) => {
                Folded::Constant(on_floats(operator, f64::from_bits(left), f64::from_bits(right)))
            }
            (Add | Subtract, _, Some(Const::Int(0))) | (Multiply | Divide, _, Some(Const::Int(1))) => {
                Folded::Same(left)
            }
            (Add, Some(Const::Int(0)), _) | (Multiply, Some(Const::Int(1)), _) => Folded::Same(right),
            _ => return None,
        })
    }

    fn switch(&mut self, terminator: &mut Terminator) {
        let Terminator::Switch { on, cases, default } = terminator else { return };
        if let Some(case) = self.case_of(*on) {
            *terminator = jump_or_stop(switch_target(cases, *default, case));
            self.changed = true;
        } else if let Some((Op::Arithmetic(Arithmetic::Equal), &[tag, wanted])) = self.definition(*on)
            && let Some(Const::Tag(case)) = self.constant(wanted)
            && let (Some(unequal), Some(equal)) =
                (switch_target(cases, *default, 0), switch_target(cases, *default, 1))
        {
            *terminator = Terminator::Switch { on: tag, cases: vec![(case, equal)], default: Some(unequal) };
            self.changed = true;
            self.switch(terminator);
        }
    }
}

/// `None` for a division by zero, or a result that needs a block.
fn on_ints(operator: Arithmetic, left: i64, right: i64) -> Option<Const> {
    Const::int(match operator {
        Arithmetic::Add => left.checked_add(right)?,
        Arithmetic::Subtract => left.checked_sub(right)?,
        Arithmetic::Multiply => left.checked_mul(right)?,
        Arithmetic::Divide => left.checked_div(right)?,
        Arithmetic::Remainder => left.checked_rem(right)?,
        Arithmetic::Negate => -left,
        Arithmetic::Equal => return Some(Const::bool(left == right)),
        Arithmetic::Less => return Some(Const::bool(left < right)),
        Arithmetic::LessEqual => return Some(Const::bool(left <= right)),
    })
}

fn on_floats(operator: Arithmetic, left: f64, right: f64) -> Const {
    Const::Float(f64::to_bits(match operator {
        Arithmetic::Add => left + right,
        Arithmetic::Subtract => left - right,
        Arithmetic::Multiply => left * right,
        Arithmetic::Divide => left / right,
        Arithmetic::Remainder => left % right,
        Arithmetic::Negate => -left,
        Arithmetic::Equal => return Const::bool(left == right),
        Arithmetic::Less => return Const::bool(left < right),
        Arithmetic::LessEqual => return Const::bool(left <= right),
    }))
}
