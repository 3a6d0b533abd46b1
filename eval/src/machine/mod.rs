//! The abstract machine: a loop over small steps, each of which names the next.

mod casts;
mod classes;
pub mod context;
mod control;
mod functions;
mod library;
mod numbers;
mod primitives;
mod terms;

use std::sync::atomic::Ordering;

use lingay_frontend::names::Name;
use lingay_frontend::source::Span;
use lingay_frontend::types::Types;

use self::context::{Context, Delimiter, Frame};
use crate::Host;
use crate::code::{CastId, Code, FunctionId, TermId};
use crate::outcome::{OpenCase, RuntimeError, Stop};
use crate::store::Store;
use crate::value::{Trace, Value};

/// What the machine does next.
#[derive(Clone, Copy)]
enum Next {
    Eval(TermId),
    Return(Value),
    /// `function $ argument`.
    Apply(Value, Value),
    Der(Value),
    Cast(CastId, Value),
}

type Step<T = Next> = Result<T, Box<Stop>>;

/// The labels of the sums that the machine builds itself.
struct Labels {
    nil: Name,
    cons: Name,
    result: Name,
    query: Name,
}

pub struct Machine<'a, 'host> {
    code: &'a Code,
    types: &'a mut Types,
    store: &'a mut Store,
    host: &'a mut Host<'host>,
    context: Context,
    labels: Labels,
    /// The latest operation of the source, which a run-time error names.
    span: Option<Span>,
    /// Spare room for the operands of one operation.
    operands: Vec<Value>,
}

impl<'a, 'host> Machine<'a, 'host> {
    pub fn new(
        code: &'a Code,
        types: &'a mut Types,
        store: &'a mut Store,
        host: &'a mut Host<'host>,
    ) -> Self {
        let [nil, cons, result, query] = ["nil", "cons", "result", "query"].map(Name::new);
        let labels = Labels { nil, cons, result, query };
        Machine {
            code,
            types,
            store,
            host,
            context: Context::default(),
            labels,
            span: None,
            operands: Vec::new(),
        }
    }

    /// Runs a top-level item.
    pub fn run(&mut self, item: FunctionId) -> Result<(), Stop> {
        self.context.enter(Delimiter::None);
        let mut next = Next::Apply(Value::Closure(item, None), Value::Unit);
        while self.context.depth() > 0 {
            next = self.step(next).map_err(|stop| *stop)?;
        }
        Ok(())
    }

    fn step(&mut self, next: Next) -> Step {
        self.check_limits()?;
        // A step can grow the stack, and a dropped continuation is garbage like any other.
        self.store.heap.charge(1);
        if self.store.wants_collection() {
            self.collect(next);
        }
        match next {
            Next::Eval(term) => self.eval(term),
            Next::Return(value) => self.give(value),
            Next::Apply(function, argument) => self.apply(function, argument),
            Next::Der(value) => Ok(self.der(value)),
            Next::Cast(cast, value) => Ok(self.cast(cast, value)),
        }
    }

    /// Hands a value to the innermost frame.
    fn give(&mut self, value: Value) -> Step {
        let Some(frame) = self.context.stack.frames.pop() else {
            return Ok(match self.context.next_stack() {
                Some(delimiter) => Next::Return(self.end_segment(delimiter, value)),
                None => Next::Return(value),
            });
        };
        Ok(match frame {
            Frame::Operand { term, done } => {
                self.context.stack.values.push(value);
                self.operands_from(term, done + 1)?
            }
            Frame::Choose(term) => self.choose(term, value),
            Frame::Bind { term, position } => self.bind(term, position, value),
            Frame::Leave { caller_base } => {
                self.leave(caller_base);
                Next::Return(value)
            }
            Frame::ApplyTo(argument) => Next::Apply(value, argument),
            Frame::PassTo(function) => Next::Apply(function, value),
            Frame::Der => Next::Der(value),
            Frame::Cast(cast) => Next::Cast(cast, value),
            Frame::CastComponent { cast, record, done } => {
                self.context.stack.values.push(value);
                self.cast_components(cast, record, done + 1)
            }
            Frame::Tag(label) => Next::Return(self.store.heap.tag(label, value)),
            Frame::Repromote { original, cast } => Next::Return(self.repromote(original, cast, value)),
            Frame::Guard(cast) => Next::Return(self.guard(cast, value)),
            Frame::Allocate(constructor) => Next::Return(self.allocate(constructor, value)),
            Frame::Generated { view, method, started } => {
                self.generated_method(view, method, started, value)?
            }
            Frame::PutBack(object) => Next::Return(self.put_back(object, value)),
            Frame::RestoreFields { subclass, temporary } => {
                Next::Return(self.restore_fields(subclass, temporary, value))
            }
            Frame::HideFields { subclass, temporary } => {
                Next::Return(self.hide_fields(subclass, temporary, value))
            }
        })
    }

    fn push(&mut self, frame: Frame) {
        self.context.stack.frames.push(frame);
    }

    fn check_limits(&mut self) -> Step<()> {
        if let Some(budget) = &mut self.host.step_budget {
            *budget = budget.checked_sub(1).ok_or_else(|| Box::new(Stop::OutOfSteps))?;
        }
        match self.host.interrupt {
            Some(flag) if flag.load(Ordering::Relaxed) => Err(Box::new(Stop::Interrupted)),
            _ => Ok(()),
        }
    }

    fn collect(&mut self, next: Next) {
        let mut roots = Vec::new();
        match next {
            Next::Eval(_) => {}
            Next::Return(value) | Next::Der(value) | Next::Cast(_, value) => roots.extend(value.pointee()),
            Next::Apply(function, argument) => [function, argument].trace(&mut |root| roots.push(*root)),
        }
        self.context.trace(&mut |root| roots.push(*root));
        self.store.collect(roots, self.context.size());
    }

    /// A run-time error at the latest operation.
    fn error(&mut self, cause: impl Into<String>) -> Box<Stop> {
        if self.context.frames().any(|frame| matches!(frame, Frame::Generated { .. })) {
            self.store.note(OpenCase::GeneratorEffect);
        }
        let span = self.span.expect("only an operation of the source can start a failing step");
        Box::new(Stop::Error(RuntimeError { cause: cause.into(), span }))
    }

    fn out_of_memory(&mut self) -> Box<Stop> {
        self.store.note(OpenCase::OutOfMemory);
        self.error("out of memory")
    }
}
