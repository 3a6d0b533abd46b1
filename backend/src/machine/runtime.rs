//! Calls to the runtime, declared from the tables of `lingay_abi`.

use std::mem::offset_of;

use inkwell::IntPredicate;
use lingay_abi::function::{self, Function as Runtime, Path};
use lingay_abi::program::{Fault, InstanceHead};
use lingay_abi::service::{Effect, Kind, Service};
use lingay_middle::ir::Span;

use super::{Code, Helper, Unit};
use crate::alias::Alias;
use crate::llvm::{Function, Likely, Type, Value};

impl<'a> Unit<'a> {
    pub fn runtime_function(&self, function: Runtime) -> Function<'a> {
        let signature = function.signature();
        let (params, results) = self.runtime_signature(function);
        let attributes: &[&str] = match signature.path {
            Path::Usual => &[],
            Path::Cold => &["cold"],
            Path::Stops => &["cold", "noreturn"],
        };
        self.declare(signature.symbol, &params, &results, attributes)
    }

    /// The operands, without the instance, and the results.
    pub(super) fn runtime_signature(&self, function: Runtime) -> (Vec<Type<'a>>, Vec<Type<'a>>) {
        let machine_type = |ty: &function::Type| match ty {
            function::Type::Word => self.module.word,
            function::Type::Pointer => self.module.pointer,
            function::Type::Half => self.module.half,
        };
        let signature = function.signature();
        (
            signature.operands.iter().map(machine_type).collect(),
            signature.result.iter().map(machine_type).collect(),
        )
    }

    fn service_function(&self, service: Service) -> Function<'a> {
        let signature = service.signature();
        let machine_type =
            |kind: &Kind| if *kind == Kind::Float { self.module.float } else { self.module.word };
        let params: Vec<Type> =
            [self.module.half].into_iter().chain(signature.operands.iter().map(machine_type)).collect();
        let results: Vec<Type> = signature.result.iter().map(machine_type).collect();
        let attributes: &[&str] = if signature.effect == Effect::Stops { &["cold", "noreturn"] } else { &[] };
        self.declare(signature.symbol, &params, &results, attributes)
    }

    fn declare(
        &self,
        symbol: &str,
        params: &[Type<'a>],
        results: &[Type<'a>],
        attributes: &[&str],
    ) -> Function<'a> {
        let ty = self.module.function_type(&[&[self.module.pointer], params].concat(), results);
        let function = self.module.external(symbol, ty);
        self.module.add_attributes(function, attributes);
        function
    }
}

impl<'a> Code<'_, 'a> {
    /// Calls a runtime function, and gives its result if it has one.
    pub fn runtime(&self, function: Runtime, args: &[Value<'a>]) -> Vec<Value<'a>> {
        self.call(self.unit.runtime_function(function), &[&[self.instance], args].concat())
    }

    /// The same for the rare side of a test. The call keeps the registers, so the usual side need not.
    pub fn runtime_rarely(&self, function: Runtime, args: &[Value<'a>]) -> Vec<Value<'a>> {
        if self.is_compact {
            return self.runtime(function, args);
        }
        self.call_own(self.unit.helper(Helper::Preserving(function)), args)
    }

    pub fn service(&self, service: Service, span: Span, args: &[Value<'a>]) -> Vec<Value<'a>> {
        if service.signature().effect == Effect::Stops {
            self.trace_before_stopping();
        }
        self.call(
            self.unit.service_function(service),
            &[&[self.instance, self.unit.site(span)], args].concat(),
        )
    }

    pub fn fault_if(&self, condition: Value<'a>, fault: Fault, span: Span) {
        let (failed, passed) = self.fork(condition, Likely::False);
        self.enter(failed);
        self.trace_before_stopping();
        self.runtime(Runtime::Fault, &[self.unit.site(span), self.const_half(fault as u32)]);
        self.unreachable();
        self.enter(passed);
    }

    pub fn check_machine_stack(&self, span: Span) {
        let pointer = self.machine_stack_pointer();
        let limit = self.load(
            self.pointer,
            self.instance_field(offset_of!(InstanceHead, stack_limit)),
            Alias::Instance,
        );
        self.fault_if(self.compare(IntPredicate::ULT, pointer, limit), Fault::StackOverflow, span);
    }
}
