//! Operators, the primitives of the standard library, and calls of C.

use lingay_abi::service::Service;
use lingay_frontend::core::Expr;
use lingay_frontend::names::Name;
use lingay_frontend::primitive::Primitive;
use lingay_frontend::types::TypeId;

use super::Lowerer;
use super::emit::{joined, split_last};
use super::value::{Outcome, Value};
use crate::ir::{Arithmetic, Const, Control, Op, Origin, Terminator, Ty, Var, Vars};

impl<'p> Lowerer<'p> {
    pub(super) fn primitive(&mut self, primitive: Primitive, operands: &'p [Expr], ty: TypeId) -> Outcome {
        let values: Vec<Value> = operands.iter().map(|operand| self.operand(operand)).collect();
        let result = match primitive {
            Primitive::Equal => return self.equal(&values[0], &values[1]),
            Primitive::NotEqual => {
                let equal = self.equal(&values[0], &values[1]);
                let equal = self.result_of(equal);
                self.not(equal)
            }
            Primitive::Show => {
                let shown = self.layouts.substitute(operands[0].ty, self.scope.instance);
                self.show(&values[0], shown)
            }
            Primitive::Library(routine) => return self.library(routine, &values, ty),
            Primitive::Atomic => self.atomic(&values[0], ty),
            _ => {
                let args: Vars = values.iter().map(|value| self.materialise(value)).collect();
                self.operation(primitive, &args, ty)
            }
        };
        Outcome::plain(result, ty)
    }

    /// A primitive that needs no more of its operands than their variables.
    pub(super) fn operation(&mut self, primitive: Primitive, args: &[Var], ty: TypeId) -> Var {
        match primitive {
            Primitive::Add => self.compute(Op::Arithmetic(Arithmetic::Add), args, ty),
            Primitive::Subtract => self.compute(Op::Arithmetic(Arithmetic::Subtract), args, ty),
            Primitive::Multiply => self.compute(Op::Arithmetic(Arithmetic::Multiply), args, ty),
            Primitive::Divide => self.compute(Op::Arithmetic(Arithmetic::Divide), args, ty),
            Primitive::Remainder => self.compute(Op::Arithmetic(Arithmetic::Remainder), args, ty),
            Primitive::Negate => self.compute(Op::Arithmetic(Arithmetic::Negate), args, ty),
            Primitive::Less => self.less(args[0], args[1]),
            Primitive::Greater => self.less(args[1], args[0]),
            Primitive::LessEqual => self.less_equal(args[0], args[1]),
            Primitive::GreaterEqual => self.less_equal(args[1], args[0]),
            Primitive::Not => self.not(args[0]),
            Primitive::Concat => self.service(Service::Concat, args),
            Primitive::Print => self.service(Service::Print, args),
            Primitive::PrintLine => self.service(Service::PrintLine, args),
            Primitive::PrintErrorLine => self.service(Service::PrintErrorLine, args),
            Primitive::IntToString => self.service(Service::IntToText, args),
            Primitive::StringToInt => self.service(Service::TextToInt, args),
            Primitive::Arg => self.service(Service::Arg, args),
            Primitive::ArgCount => self.service(Service::ArgCount, &[]),
            Primitive::Commit => self.service(Service::Commit, args),
            Primitive::Level => self.service(Service::Level, &[]),
            Primitive::Fail => self.stop(Op::Service(Service::Fail), args, ty),
            Primitive::Rollback => self.stop(Op::Rollback, args, ty),
            Primitive::Checkpoint | Primitive::Suspend => {
                let exits = self.code.constant(Const::bool(primitive == Primitive::Suspend), Ty::Tag);
                self.compute(Op::Checkpoint, &[args[0], exits], ty)
            }
            Primitive::ArrayFilled => {
                let array = self.compute(Op::ArrayFilled, args, ty);
                self.enrol(array);
                array
            }
            Primitive::ArrayGet => self.compute(Op::ArrayGet, args, ty),
            Primitive::ArraySet => {
                self.code.effect(Op::ArraySet, args);
                self.unit()
            }
            Primitive::ArrayLength => self.compute(Op::ArrayLength, args, ty),
            Primitive::Equal
            | Primitive::NotEqual
            | Primitive::Show
            | Primitive::Atomic
            | Primitive::Library(_) => {
                unreachable!("{primitive:?} depends on the types of its operands")
            }
        }
    }

    pub(super) fn stop(&mut self, op: Op, args: &[Var], ty: TypeId) -> Var {
        self.code.effect(op, args);
        self.diverge(ty)
    }

    pub(super) fn less(&mut self, left: Var, right: Var) -> Var {
        match self.code.ty(left) {
            Ty::Text => self.service(Service::TextLess, &[left, right]),
            _ => self.code.value(Op::Arithmetic(Arithmetic::Less), &[left, right], Ty::Tag),
        }
    }

    fn less_equal(&mut self, left: Var, right: Var) -> Var {
        if self.code.ty(left) != Ty::Text {
            return self.code.value(Op::Arithmetic(Arithmetic::LessEqual), &[left, right], Ty::Tag);
        }
        let greater = self.less(right, left);
        self.not(greater)
    }

    /// `tx::atomic body`: attempts the body with the code 0, and again with that of each rollback. Every
    /// site has a function of its own to attempt, in which what is known of the body stays known.
    fn atomic(&mut self, body: &Value, ty: TypeId) -> Var {
        let (turn, rolled_back) = (self.code.new_block(&[Ty::Int]), self.code.new_block(&[Ty::Int]));
        let done = self.block_for(ty);
        let zero = self.code.constant(Const::Int(0), Ty::Int);
        self.code.jump(turn, &[zero]);

        let args = joined(&body.parts, &self.code.enter(turn));
        let (form, result) = (body.form.clone(), self.layouts.lower(ty));
        let attempt = self.declare("attempt", Origin::Glue, &self.types_of(&args), &[result]);
        self.queue(attempt, move |this, params| {
            let (code, parts) = split_last(params);
            let result = this.call(form.with(parts), code);
            this.finish(result);
        });
        let (op, span) = (Control::Attempt(attempt), self.code.span);
        self.code.terminate(Terminator::Control { op, args, span, normal: done, escape: rolled_back });

        let code = self.code.enter(rolled_back);
        self.code.jump(turn, &code);
        self.code.enter(done)[0]
    }

    /// C sees no `unit`, as an argument or as a result.
    pub(super) fn call_extern(&mut self, name: Name, operands: &'p [Expr], ty: TypeId) -> Var {
        let mut args: Vars = operands.iter().map(|operand| self.value(operand)).collect();
        args.retain(|arg| !matches!(self.code.ty(*arg), Ty::Data(_)));
        if ty != TypeId::UNIT {
            return self.compute(Op::Extern(name), &args, ty);
        }
        self.code.effect(Op::Extern(name), &args);
        self.unit()
    }
}
