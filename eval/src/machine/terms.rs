//! Evaluating terms: variables, operands from left to right (ruling 17), branches and patterns.

use lingay_frontend::core::Literal;
use lingay_frontend::types::{ParamId, TypeId};

use super::context::Frame;
use super::{Machine, Next, Step};
use crate::code::{Atom, Matcher, Operation, Term, TermId};
use crate::value::{Node, Value, ill_typed, slot};

impl Machine<'_, '_> {
    pub(super) fn eval(&mut self, term: TermId) -> Step {
        Ok(match self.code.terms[term] {
            Term::Atom(atom) => Next::Return(self.atom(atom)),
            Term::Operation(..) => return self.operands_from(term, 0),
            Term::If(subject, ..) | Term::Case(subject, _) => {
                self.push(Frame::Choose(term));
                Next::Eval(subject)
            }
            Term::Block(..) => self.declarations_from(term, 0),
        })
    }

    fn atom(&self, atom: Atom) -> Value {
        let stack = &self.context.stack;
        match atom {
            Atom::Constant(value) => value,
            Atom::Local(slot) => stack.values[stack.base + slot],
            Atom::Captured(position) => self.store.heap.components(stack.values[stack.base])[position],
            Atom::Sibling(function) => Value::Closure(function, stack.values[stack.base].pointee()),
            Atom::Global(var) => self.store.global(var),
        }
    }

    /// Goes on with an operation, the first of whose operands are already on the stack.
    pub(super) fn operands_from(&mut self, term: TermId, first: usize) -> Step {
        let Term::Operation(operation, operands, span) = &self.code.terms[term] else {
            ill_typed("an operation")
        };
        for (done, &operand) in operands.iter().enumerate().skip(first) {
            let Term::Atom(atom) = self.code.terms[operand] else {
                self.push(Frame::Operand { term, done });
                return Ok(Next::Eval(operand));
            };
            let value = self.atom(atom);
            self.context.stack.values.push(value);
        }
        let mut values = std::mem::take(&mut self.operands);
        let stack = &mut self.context.stack.values;
        values.clear();
        values.extend(stack.drain(stack.len() - operands.len()..));
        // An operation in tail position needs nothing more of its function's call (ruling 26).
        if let Some(&Frame::Leave { caller_base }) = self.context.stack.frames.last() {
            self.context.stack.frames.pop();
            self.leave(caller_base);
        }
        self.span = span.or(self.span);
        let next = self.perform(operation, &values);
        self.operands = values;
        next
    }

    fn perform(&mut self, operation: &Operation, operands: &[Value]) -> Step {
        let heap = &mut self.store.heap;
        let value = match operation {
            Operation::Literal(literal) => match literal {
                Literal::Int(integer) => heap.integer(integer.clone()),
                Literal::Bool(truth) => Value::Bool(*truth),
                Literal::Float(float) => Value::Float(*float),
                Literal::String(text) => heap.string(&**text),
            },
            Operation::Record(order) => heap.record(order.iter().map(|&at| operands[at]).collect::<Vec<_>>()),
            Operation::Project(position) => heap.components(operands[0])[*position],
            Operation::Merge(sources) => {
                let components = sources.iter().map(|&(side, at)| heap.components(operands[side])[at]);
                heap.record(components.collect::<Vec<_>>())
            }
            Operation::Tag(label) => heap.tag(*label, operands[0]),
            Operation::List => self.list(operands),
            Operation::Close(function) => Value::Closure(*function, operands[0].pointee()),
            Operation::Type(ty, params) => self.instantiate(*ty, params, operands),
            Operation::Prom => heap.prom(operands[0]),
            Operation::Delay => heap.value(Node::Delayed { thunk: operands[0], preview: operands[1] }),
            Operation::Der => return Ok(self.der(operands[0])),
            Operation::Force => return Ok(self.force(operands[0])),
            Operation::Apply => return self.apply(operands[0], operands[1]),
            Operation::CatchCont => return Ok(self.catchcont(operands[0])),
            Operation::Cast(cast) => return Ok(Next::Cast(*cast, operands[0])),
            Operation::Primitive(primitive) => return self.primitive(*primitive, operands),
            Operation::Extern(name) => {
                return Err(self.error(format!("the evaluator cannot call the C function `{name}`")));
            }
            Operation::Extend(shape) => self.extend(*shape, operands[0], operands[1], operands[2]),
            Operation::New => {
                let tokens = self.tokens_in_effect();
                self.store.heap.value(Node::Constructor { class: operands[0], tokens })
            }
            // A reference bears no token, so `der` never resets it (rule [104]).
            Operation::Ref => Value::Node(self.store.new_object(vec![Value::Unit, operands[0]])),
            Operation::Deref => {
                self.store.leaks.has_dereferenced = true;
                self.store.read(operands[0].handle(), slot::CONTENT)
            }
        };
        Ok(Next::Return(value))
    }

    pub(super) fn list(&mut self, elements: &[Value]) -> Value {
        let heap = &mut self.store.heap;
        let nil = heap.tag(self.labels.nil, Value::Unit);
        elements.iter().rfold(nil, |tail, &head| {
            let cell = heap.record([head, tail]);
            heap.tag(self.labels.cons, cell)
        })
    }

    fn instantiate(&mut self, ty: TypeId, params: &[ParamId], arguments: &[Value]) -> Value {
        let arguments = arguments.iter().map(|argument| argument.as_type());
        let bindings: Vec<_> = params.iter().copied().zip(arguments).collect();
        Value::Type(self.types.substitute(ty, &bindings))
    }

    pub(super) fn choose(&mut self, term: TermId, subject: Value) -> Next {
        Next::Eval(match &self.code.terms[term] {
            Term::If(_, then, _) if subject.as_bool() => *then,
            Term::If(_, _, otherwise) => *otherwise,
            Term::Case(_, arms) => match arms.iter().find(|(matcher, _)| self.matches(matcher, subject)) {
                Some(&(_, body)) => body,
                None => ill_typed("a clause that matches"),
            },
            _ => ill_typed("a branch"),
        })
    }

    pub(super) fn bind(&mut self, term: TermId, position: usize, value: Value) -> Next {
        let Term::Block(declarations, _) = &self.code.terms[term] else { ill_typed("a block") };
        self.matches(&declarations[position].0, value);
        self.declarations_from(term, position + 1)
    }

    fn declarations_from(&mut self, term: TermId, position: usize) -> Next {
        let Term::Block(declarations, last) = &self.code.terms[term] else { ill_typed("a block") };
        let Some(&(_, value)) = declarations.get(position) else { return Next::Eval(*last) };
        self.push(Frame::Bind { term, position });
        Next::Eval(value)
    }

    /// Binds the pattern's variables as it goes.
    pub(super) fn matches(&mut self, matcher: &Matcher, value: Value) -> bool {
        let heap = &mut self.store.heap;
        match matcher {
            Matcher::Any => true,
            Matcher::Local(slot) => {
                let stack = &mut self.context.stack;
                stack.values[stack.base + slot] = value;
                true
            }
            Matcher::Global(var) => {
                self.store.set_global(*var, value);
                true
            }
            Matcher::Record { components, rest } => {
                if let Some((positions, binder)) = rest {
                    let others = heap.select(value, positions);
                    self.matches(binder, others);
                }
                components
                    .iter()
                    .all(|(at, inner)| self.matches(inner, self.store.heap.components(value)[*at]))
            }
            Matcher::Tag(wanted, inner) => {
                let (label, payload) = heap.as_tag(value);
                label == *wanted && self.matches(inner, payload)
            }
            Matcher::Literal(Literal::Int(integer)) => heap.as_integer(value) == *integer,
            Matcher::Literal(Literal::Bool(truth)) => value.as_bool() == *truth,
            Matcher::Literal(Literal::Float(float)) => {
                matches!(value, Value::Float(other) if other == *float)
            }
            Matcher::Literal(Literal::String(text)) => heap.as_str(value) == &**text,
        }
    }
}
