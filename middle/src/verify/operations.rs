//! Checks the operands and results of each operation, and that its stage and convention allow it.

use lingay_abi::service::Kind;
use rustc_hash::FxHashMap;

use super::structure::Body;
use super::tables::{self, check_constant, entry, expect};
use super::{Checked, Located, Site, ensure, terminators};
use crate::ir::{
    Arithmetic, Convention, DataId, Field, FuncId, Inst, Op, Program, RowId, Signature, Stage, Ty, Variant,
    VariantKind,
};

pub struct Typing<'a> {
    program: &'a Program,
    /// How many captures the closures of each function have had so far.
    captures: FxHashMap<FuncId, usize>,
}

impl<'a> Typing<'a> {
    pub fn new(program: &'a Program) -> Typing<'a> {
        Typing { program, captures: FxHashMap::default() }
    }

    pub fn check(&mut self, body: &Body) -> Located {
        let function = body.function;
        for &id in &body.cfg.order {
            let block = &function.blocks[id];
            for (position, inst) in block.insts.iter().enumerate() {
                Site::Inst(id, position).locate(self.instruction(
                    body,
                    inst,
                    &function.types_of(&inst.outs),
                ))?;
            }
            Site::Terminator(id).locate(terminators::check(self, self.program, body, &block.terminator))?;
        }
        Ok(())
    }

    /// Checks an instruction whose results must have the types `outs`.
    pub fn instruction(&mut self, body: &Body, inst: &Inst, outs: &[Ty]) -> Checked {
        let program = self.program;
        let args = body.function.types_of(&inst.args);
        Operation { program, args: &args, outs }.check(&inst.op)?;
        if let Op::Closure { function, .. } = inst.op {
            let earlier = *self.captures.entry(function).or_insert(args.len());
            ensure!(earlier == args.len(), "another closure of this function has {earlier} captures");
        }
        if program.stage == Stage::Counted {
            let is_framed = body.function.convention == Convention::Framed;
            ensure!(is_framed || !program.suspends(&inst.op), "a native function may not suspend");
            check_reuse(program, body, inst)
        } else {
            let counts =
                matches!(inst.op, Op::Dup | Op::Drop | Op::Open { .. } | Op::Remake(_) | Op::Free(_));
            ensure!(!counts, "counts are not explicit yet");
            Ok(())
        }
    }
}

/// The types that an instruction has been given.
struct Operation<'a> {
    program: &'a Program,
    args: &'a [Ty],
    outs: &'a [Ty],
}

impl Operation<'_> {
    fn check(&self, op: &Op) -> Checked {
        let global = |id| entry(&self.program.tables.globals, id, "global").copied();
        match *op {
            Op::Const(constant) => {
                self.is(&[], &[self.result()?])?;
                check_constant(self.program, constant, self.result()?)
            }
            Op::Arithmetic(arithmetic) => self.arithmetic(arithmetic),
            Op::Service(service) => {
                let signature = service.signature();
                let expected = |kinds: &[Kind], found: &[Ty]| -> Vec<Ty> {
                    kinds.iter().enumerate().map(|(at, &kind)| service_type(kind, found.get(at))).collect()
                };
                self.is(
                    &expected(signature.operands, self.args),
                    &expected(signature.result.as_slice(), self.outs),
                )
            }
            Op::Extern(_) => {
                let is_foreign = |ty: &Ty| matches!(ty, Ty::Int | Ty::Float | Ty::Tag | Ty::Text);
                ensure!(self.args.iter().chain(self.outs).all(is_foreign), "C cannot take such a type");
                ensure!(self.outs.len() <= 1, "a C function has at most one result");
                Ok(())
            }
            Op::GetGlobal(id) | Op::TakeGlobal(id) => self.is(&[], &[global(id)?]),
            Op::SetGlobal(id) => self.is(&[global(id)?], &[]),
            Op::Dup | Op::Drop => {
                ensure!(self.operand(0)?.is_counted(), "this type has no counts");
                self.is(&[self.operand(0)?], &[])
            }
            Op::Make(_) | Op::Field { .. } | Op::SetField { .. } | Op::Same => self.data(op),
            Op::Open { .. } | Op::Remake(_) | Op::Free(_) | Op::Barrier(_) => self.data(op),
            Op::NoSlot | Op::SlotOf { .. } | Op::Link => self.data(op),
            Op::ArrayFilled | Op::ArrayGet | Op::ArraySet | Op::ArrayLength | Op::ElementBarrier => {
                self.array(op)
            }
            Op::Call(_) | Op::Closure { .. } | Op::Apply => self.function(op),
            Op::IsClosure(_) | Op::Capture { .. } | Op::IsAffine => self.function(op),
            Op::NewCell => self.is(&[], &[Ty::Cell]),
            Op::IsBound(data) => {
                tables::variants(self.program, Ty::Data(data))?;
                self.is(&[Ty::Cell], &[Ty::Tag])
            }
            Op::Target => self.is(&[Ty::Cell], &[self.pinned_or(None, self.result()?)?]),
            Op::Bind => self.is(&[Ty::Cell, self.pinned_or(Some(Ty::Cell), self.operand(1)?)?], &[]),
            Op::Unshare => {
                let ty = self.pinned_or(Some(Ty::Continuation), self.operand(0)?)?;
                self.is(&[ty], &[ty])
            }
            Op::CellOf => self.is(&[Ty::Continuation], &[Ty::Cell]),
            Op::Query { question, answer } => {
                self.is(&[&[Ty::Cell], self.row(question)?].concat(), self.row(answer)?)
            }
            Op::Resume(protocol) => {
                self.row(protocol.question)?;
                self.is(
                    &[&[Ty::Continuation], self.row(protocol.answer)?].concat(),
                    self.row(protocol.outcome)?,
                )
            }
            Op::CurrentTokens => self.is(&[], &[Ty::Tokens]),
            Op::Enrol => {
                ensure!(matches!(self.operand(0)?, Ty::Data(_) | Ty::Array(_)), "this type bears no tokens");
                let model = self.args.get(1).copied().filter(|ty| matches!(ty, Ty::Array(_)));
                self.is(&[self.operand(0)?, model.unwrap_or(Ty::Tokens)], &[])
            }
            Op::ForceBegin => self.is(&[], &[]),
            Op::ForceEnd => self.is(&[], &[Ty::Snapshot]),
            Op::Restore => self.is(&[Ty::Snapshot], &[]),
            Op::Rollback => self.is(&[Ty::Int, Ty::Int], &[]),
            Op::Checkpoint => self.is(&[Ty::Text, Ty::Tag], &[Ty::Tag]),
        }
    }

    fn arithmetic(&self, arithmetic: Arithmetic) -> Checked {
        let ty = self.operand(0)?;
        let is_allowed = matches!((ty, arithmetic), (Ty::Int | Ty::Float, _) | (Ty::Tag, Arithmetic::Equal));
        ensure!(is_allowed, "there is no such arithmetic on this type");
        match arithmetic {
            Arithmetic::Negate => self.is(&[ty], &[ty]),
            Arithmetic::Equal | Arithmetic::Less | Arithmetic::LessEqual => self.is(&[ty, ty], &[Ty::Tag]),
            _ => self.is(&[ty, ty], &[ty]),
        }
    }

    fn data(&self, op: &Op) -> Checked {
        let variant_of = |ty, number| tables::variant(self.program, ty, number);
        let subject_field = |number, index| field(variant_of(self.operand(0)?, number)?, index);
        match *op {
            Op::Make(number) => self.is(&field_types(variant_of(self.result()?, number)?), &[self.result()?]),
            Op::Field { variant, index } => {
                self.is(&[self.operand(0)?], &[subject_field(variant, index)?.ty])
            }
            Op::SetField { variant, index } => {
                let field = subject_field(variant, index)?;
                ensure!(field.mutable, "the field is not mutable");
                self.is(&[self.operand(0)?, field.ty], &[])
            }
            Op::Same => {
                tables::variants(self.program, self.operand(0)?)?;
                self.is(&[self.operand(0)?; 2], &[Ty::Tag])
            }
            Op::Open { variant: number, ref kept, .. } => {
                let variant = variant_of(self.operand(0)?, number)?;
                ensure!(!variant.is_immediate() && !variant.has_identity(), "this variant cannot be opened");
                let kept = kept.iter().map(|&index| Ok(field(variant, index)?.ty));
                let operands: Checked<Vec<Ty>> = [self.operand(0)].into_iter().chain(kept).collect();
                self.is(&operands?, if self.outs.is_empty() { &[] } else { &[Ty::Spare] })
            }
            Op::Remake(ref reuse) => {
                let variant = variant_of(self.result()?, reuse.variant)?;
                ensure!(!variant.is_immediate(), "this variant has no block");
                reuse.unchanged.iter().try_for_each(|&index| field(variant, index).map(drop))?;
                self.is(&[vec![Ty::Spare], field_types(variant)].concat(), &[self.result()?])
            }
            Op::Barrier(number) => {
                ensure!(variant_of(self.operand(0)?, number)?.has_identity(), "this variant never changes");
                self.is(&[self.operand(0)?], &[])
            }
            Op::Free(_) => self.is(&[Ty::Spare], &[]),
            Op::SlotOf { variant, index } => {
                subject_field(variant, index)?;
                self.is(&[self.operand(0)?], &[Ty::Slot])
            }
            Op::Link => self.is(&[self.result()?, Ty::Slot, self.operand(2)?], &[self.result()?]),
            _ => self.is(&[], &[Ty::Slot]),
        }
    }

    fn array(&self, op: &Op) -> Checked {
        let array = if *op == Op::ArrayFilled { self.result()? } else { self.operand(0)? };
        let Ty::Array(row) = array else { return Err("there is no array".into()) };
        let element = self.row(row)?;
        match op {
            Op::ArrayFilled => self.is(&[&[Ty::Int], element].concat(), &[array]),
            Op::ArrayGet => self.is(&[array, Ty::Int], element),
            Op::ElementBarrier => self.is(&[array, Ty::Int], &[]),
            Op::ArraySet => self.is(&[&[array, Ty::Int], element].concat(), &[]),
            _ => self.is(&[array], &[Ty::Int]),
        }
    }

    fn function(&self, op: &Op) -> Checked {
        let named = op.function().map(|id| entry(&self.program.functions, id, "function")).transpose()?;
        let params = named.map_or_else(Vec::new, |function| function.types_of(function.params()));
        let results = named.map_or(&[][..], |function| &function.results);
        if let Op::Call(_) = op {
            return self.is(&params, results);
        }
        let closure = if let Op::Closure { .. } = op { self.result()? } else { self.operand(0)? };
        let signature = self.signature(closure)?;
        match *op {
            Op::Closure { .. } => {
                let passed = [self.args, &signature.params].concat();
                expect(self.program, "the captures and the closure's parameters", &passed, &params)?;
                expect(self.program, "the closure's results", &signature.results, results)?;
                self.is(self.args, &[closure])
            }
            Op::Apply => self.is(&[&[closure], &signature.params[..]].concat(), &signature.results),
            Op::Capture { index, .. } => {
                let capture = params.get(index as usize).ok_or("there is no such capture")?;
                self.is(&[closure], &[*capture])
            }
            _ => self.is(&[closure], &[Ty::Tag]),
        }
    }

    fn is(&self, operands: &[Ty], results: &[Ty]) -> Checked {
        expect(self.program, "the operands", self.args, operands)?;
        expect(self.program, "the results", self.outs, results)
    }

    fn operand(&self, position: usize) -> Checked<Ty> {
        Ok(*self.args.get(position).ok_or("an operand is missing")?)
    }

    fn result(&self) -> Checked<Ty> {
        Ok(*self.outs.first().ok_or("the result is missing")?)
    }

    fn row(&self, id: RowId) -> Checked<&[Ty]> {
        Ok(entry(&self.program.tables.rows, id, "row")?)
    }

    fn signature(&self, ty: Ty) -> Checked<&Signature> {
        let Ty::Closure(id) = ty else { return Err("there is no closure".into()) };
        entry(&self.program.tables.signatures, id, "signature")
    }

    /// Gives back `ty`, if it is `other` or has a pinned variant.
    fn pinned_or(&self, other: Option<Ty>, ty: Ty) -> Checked<Ty> {
        let is_pinned = |variant: &Variant| variant.kind == VariantKind::Pinned;
        let fits = Some(ty) == other || tables::variants(self.program, ty)?.iter().any(is_pinned);
        ensure!(fits, "the type has no pinned variant");
        Ok(ty)
    }
}

/// Checks an operation that takes a block apart or reuses it against the origin of its operands.
fn check_reuse(program: &Program, body: &Body, inst: &Inst) -> Checked {
    let function = body.function;
    let (size, shape) = match inst.op {
        Op::Open { variant, ref kept, .. } => {
            for (&var, &index) in inst.args[1..].iter().zip(kept) {
                let is_read = |read: &Inst| {
                    read.op == Op::Field { variant, index } && read.args.first() == inst.args.first()
                };
                ensure!(
                    body.producer(var).is_some_and(is_read),
                    "%{} was not read from field {index}",
                    var.index()
                );
            }
            return Ok(());
        }
        Op::Free(size) => (size as usize, None),
        Op::Remake(ref reuse) => {
            (inst.args.len() - 1, reuse.same_shape.then_some((function.vars[inst.outs[0]], reuse.variant)))
        }
        _ => return Ok(()),
    };
    if let Some(&Inst { op: Op::Open { variant, .. }, ref args, .. }) = body.producer(inst.args[0]) {
        let ty = function.vars[args[0]];
        let spared = program.tables.variant(ty, variant).fields.len();
        ensure!(spared == size, "the spare came from a block with {spared} fields");
        ensure!(shape.is_none_or(|shape| shape == (ty, variant)), "the spare had another shape");
    }
    Ok(())
}

fn field(variant: &Variant, index: u32) -> Checked<Field> {
    variant.fields.get(index as usize).copied().ok_or_else(|| format!("the variant has no field {index}"))
}

fn field_types(variant: &Variant) -> Vec<Ty> {
    variant.fields.iter().map(|field| field.ty).collect()
}

fn service_type(kind: Kind, found: Option<&Ty>) -> Ty {
    match kind {
        Kind::Block => *found.filter(|ty| matches!(ty, Ty::Data(_))).unwrap_or(&Ty::Data(DataId::new(0))),
        Kind::Int => Ty::Int,
        Kind::Bool | Kind::Raw => Ty::Tag,
        Kind::Float => Ty::Float,
        Kind::Text | Kind::OwnedText => Ty::Text,
    }
}
