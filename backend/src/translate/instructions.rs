//! Sorts the instructions by whether generic code may run them again, and hands each to its family.

use inkwell::IntPredicate;
use lingay_abi::function::Function as Runtime;
use lingay_middle::ir::{Const, GlobalId, Inst, Op, Ty};

use super::Translator;
use crate::alias::Alias;
use crate::llvm::{Likely, Value};
use crate::machine::Scratch;

impl<'a> Translator<'_, 'a> {
    /// Translates an instruction that pushes no frame.
    pub(super) fn instruction(&mut self, inst: &Inst) {
        let is_constant = inst.outs.first().is_some_and(|&out| self.flow.constants[out].is_some());
        if is_constant || matches!(inst.op, Op::Dup | Op::Drop) && !self.needs_counts(inst.args[0]) {
            return;
        }
        self.locate(inst.span);
        if let Some(results) = self.inline_crossing(inst) {
            self.define_all(&inst.outs, &results);
        } else if let Some(value) = self.computation(inst) {
            self.define(inst.outs[0], value);
        } else if let Some(values) = self.read(inst) {
            self.define_read(&inst.outs, &values);
        } else {
            let results = self.effect(inst);
            self.define_results(&inst.outs, &results);
        }
        if inst.op.stops() {
            if inst.op != Op::Rollback {
                self.code.unreachable();
            }
            self.code.enter(self.code.new_block());
        }
    }

    /// The instructions with no effect whose result, in fast code, is never big.
    fn computation(&mut self, inst: &Inst) -> Option<Value<'a>> {
        let (code, arg) = (&self.code, |index: usize| self.value(inst.args[index]));
        Some(match inst.op {
            Op::Arithmetic(operation) => self.arithmetic(operation, &inst.args),
            Op::Service(service) => return self.inline_service(service, &inst.args),
            Op::Same => code.cast(code.compare(IntPredicate::EQ, arg(0), arg(1)), code.word),
            Op::ArrayLength => self.array_length(inst.args[0]),
            Op::IsBound(data) => code.is_bound(arg(0), code.unit.layouts.data(data).shapes.clone()),
            Op::Target => code.target(arg(0)),
            Op::CellOf => code.cell_of(arg(0)),
            Op::NoSlot => code.cast(code.scratch(Scratch::NoSlot), code.word),
            Op::SlotOf { variant, index } => {
                let position = self.layout(inst.args[0], variant).fields[index as usize];
                code.cast(code.field_address(arg(0), position), code.word)
            }
            _ => return None,
        })
    }

    /// The other instructions with no effect.
    fn read(&self, inst: &Inst) -> Option<Vec<Value<'a>>> {
        let code = &self.code;
        Some(match inst.op {
            Op::Const(Const::Static(id)) => {
                vec![code.load(code.word, code.instance_field(code.unit.static_offset(id)), Alias::Instance)]
            }
            Op::Field { variant, index } => vec![self.field(inst, variant, index)],
            Op::GetGlobal(global) => vec![self.global(global)],
            Op::ArrayGet => self.array_get(inst),
            _ => return None,
        })
    }

    /// Gives the results, and perhaps a value for which the instruction has no variable.
    fn effect(&mut self, inst: &Inst) -> Vec<Value<'a>> {
        let (code, arg) = (&self.code, |index: usize| self.value(inst.args[index]));
        match inst.op {
            Op::Service(service) => code.service(service, inst.span, &self.values(&inst.args)),
            Op::Extern(name) => self.call_extern(name.as_str(), inst),
            Op::Call(callee) => self.call(callee, &inst.args),
            Op::Make(variant) => vec![self.make(self.layout(inst.outs[0], variant), &inst.args)],
            Op::Open { variant, ref kept, unique } => vec![self.open_block(inst, variant, kept, unique)],
            Op::Remake(ref reuse) => vec![self.remake(inst, reuse)],
            Op::Link => vec![self.link(arg(0), arg(1), arg(2))],
            Op::ArrayFilled => vec![self.array_filled(inst)],
            Op::TakeGlobal(global) => {
                let value = self.global(global);
                self.set_global(global, code.const_word(0));
                vec![value]
            }
            Op::NewCell => vec![code.new_cell(inst.span)],
            Op::Unshare => vec![code.unshare(arg(0))],
            Op::CurrentTokens => code.runtime(Runtime::CurrentTokens, &[]),
            Op::ForceBegin => code.runtime(Runtime::ForceBegin, &[]),
            Op::ForceEnd => code.runtime(Runtime::ForceEnd, &[]),
            _ => {
                self.statement(inst);
                Vec::new()
            }
        }
    }

    /// The effects that give nothing.
    fn statement(&mut self, inst: &Inst) {
        let (code, arg) = (&self.code, |index: usize| self.value(inst.args[index]));
        let call_unless_zero = |word, function| {
            code.when(code.is_nonzero(word), Likely::Unknown, || {
                _ = code.runtime(function, &self.values(&inst.args))
            });
        };
        match inst.op {
            Op::Dup => self.dup(inst.args[0]),
            Op::Drop => self.drop(inst.args[0]),
            Op::Free(fields) => self.free_spare(arg(0), 1 + fields),
            Op::SetField { variant, index } => self.set_field(inst.args[0], variant, index, inst.args[1]),
            Op::Barrier(variant) => self.object_barrier(inst.args[0], variant),
            Op::ElementBarrier => self.element_barrier(inst.args[0], inst.args[1]),
            Op::ArraySet => self.array_set(inst),
            Op::SetGlobal(global) => self.set_global(global, arg(0)),
            Op::Bind => code.bind(arg(0), arg(1), self.ty(inst.args[1]) == Ty::Cell),
            Op::Enrol if self.ty(inst.args[1]) != Ty::Tokens => {
                _ = code.runtime(Runtime::EnrolBeside, &[arg(0), arg(1)])
            }
            Op::Enrol => call_unless_zero(arg(1), Runtime::Enrol),
            Op::Restore => call_unless_zero(arg(0), Runtime::Restore),
            Op::Rollback => code.roll_back(self.stack(), arg(0), arg(1), inst.span),
            ref op => unreachable!("{op:?} is not an instruction of counted IR"),
        }
    }

    fn global(&self, global: GlobalId) -> Value<'a> {
        let (code, unit) = (&self.code, self.code.unit);
        let ty = unit.machine_type(unit.program.tables.globals[global]);
        code.load(ty, code.instance_field(unit.global_offset(global)), Alias::Instance)
    }

    fn set_global(&self, global: GlobalId, value: Value<'a>) {
        self.code.store(
            self.code.instance_field(self.code.unit.global_offset(global)),
            value,
            Alias::Instance,
        );
    }
}
