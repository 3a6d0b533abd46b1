//! Calls that do not suspend, tail calls, and returns.

use lingay_abi::block::Text;
use lingay_abi::function::Function as Runtime;
use lingay_middle::ir::{FuncId, Inst, Op, Ty, Var};

use super::Translator;
use crate::llvm::{Callee, CallingConvention, Function, Type, Value};
use crate::machine::{FRAMED_ARITY, Stack};
use crate::plan::Way;

impl<'a> Translator<'_, 'a> {
    fn callee(&self, id: FuncId, args: &[Var]) -> Function<'a> {
        self.symbols.callee(id, !args.iter().any(|&arg| self.may_be_big(arg)))
    }

    pub(super) fn call(&mut self, callee: FuncId, args: &[Var]) -> Vec<Value<'a>> {
        let is_recursive = self.symbols.plans[callee].recursion == self.plan.recursion;
        if is_recursive && !std::mem::replace(&mut self.path.has_checked_stack, true) {
            self.code.check_machine_stack(self.span);
        }
        let function = match is_recursive && self.fast.is_some() {
            true => self.symbols.recursive_callee(callee),
            false => self.callee(callee, args),
        };
        let (code, values) = (&self.code, self.values(args));
        let call = || self.call_native(callee, function, &values);
        let is_traced =
            code.unit.features().tracing && self.symbols.shows_call(self.id, Some(callee), self.span);
        let results = if is_traced { code.traced(code.unit.site(self.span), call) } else { call() };
        if is_recursive && !self.flow.function.results.is_empty() {
            // LLVM could otherwise make this call a loop, and patch up the result before each return,
            // even after a guaranteed tail call, which its code generator then refuses.
            self.code.opaque_effect();
        }
        results
    }

    fn call_native(&self, callee: FuncId, function: Function<'a>, values: &[Value<'a>]) -> Vec<Value<'a>> {
        let code = &self.code;
        let registers = code.call_own(function, &code.send(self.symbols.arity(callee), values));
        let results = &code.unit.program.functions[callee].results;
        code.receive(code.unit.result_arity(results), results, &registers)
    }

    /// From framed code, calls a function whose results go to the top frame of a stack.
    pub(super) fn call_on(&self, stack: Stack<'a>, callee: FuncId, args: &[Var], values: &[Value<'a>]) {
        let code = &self.code;
        if self.symbols.is_framed(callee) {
            code.transfer_framed(self.callee(callee, args), stack, &code.send(FRAMED_ARITY, values));
        } else {
            let results = self.call_native(callee, self.callee(callee, args), values);
            code.return_to(stack, Way::Normal, &code.send(FRAMED_ARITY, &results));
        }
    }

    pub(super) fn tail(&mut self, inst: &Inst) {
        self.locate(inst.span);
        let (code, values) = (&self.code, self.values(&inst.args));
        match inst.op {
            Op::Call(callee) if self.code.sp.is_none() => {
                let (function, registers) =
                    (self.callee(callee, &inst.args), code.send(self.symbols.arity(callee), &values));
                if self.symbols.plans[callee].tail_cycle == self.plan.tail_cycle {
                    code.transfer_own(function, &registers);
                } else {
                    code.tail_call_own(function, &registers);
                }
            }
            Op::Resume(_) => code.tail_resume(self.stack(), values[0], &values[1..]),
            _ => self.transfer_control(self.stack(), inst, &values),
        }
    }

    pub(super) fn return_values(&self, results: &[Value<'a>]) {
        let code = &self.code;
        if code.sp.is_some() {
            code.return_to(self.stack(), Way::Normal, &code.send(FRAMED_ARITY, results));
        } else {
            code.ret(&code.send(code.unit.result_arity(&self.flow.function.results), results));
        }
    }

    pub(super) fn call_extern(&self, name: &str, inst: &Inst) -> Vec<Value<'a>> {
        let code = &self.code;
        let args: Vec<Value> = inst.args.iter().map(|&arg| self.c_argument(arg)).collect();
        let params: Vec<Type> = args.iter().map(|arg| arg.get_type()).collect();
        let result_type =
            |&out: &Var| if self.ty(out) == Ty::Tag { code.byte } else { self.machine_type(out) };
        let ty = code.foreign_type(&params, &inst.outs.iter().map(result_type).collect::<Vec<_>>());
        // Two declarations may give one name different types, so each call has its own.
        let callee = Callee::indirect(code.foreign(name, ty), ty, CallingConvention::C);
        let convert = |(&out, result)| match self.ty(out) {
            Ty::Int => code.runtime(Runtime::IntFromI64, &[result])[0],
            Ty::Tag => code.and(code.cast(result, code.word), code.const_word(1)),
            _ => result,
        };
        inst.outs.iter().zip(code.call(callee, &args)).map(convert).collect()
    }

    fn c_argument(&self, var: Var) -> Value<'a> {
        let (code, value) = (&self.code, self.value(var));
        match self.ty(var) {
            Ty::Int if self.may_be_big(var) => {
                code.runtime(Runtime::IntToI64, &[code.unit.site(self.span), value])[0]
            }
            Ty::Int => self.untag(value),
            Ty::Tag => code.cast(value, code.half),
            Ty::Text => code.address(value, size_of::<Text>()),
            _ => value,
        }
    }
}
