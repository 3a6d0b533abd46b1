//! Expressions, in the three contexts in which they stand: for a value, for a destination, and as a
//! condition.

use std::mem;

use lingay_frontend::core::{Decl, Expr, ExprKind, Literal, PatternKind};
use lingay_frontend::names::Name;
use lingay_frontend::primitive::Primitive;
use lingay_frontend::types::TypeId;

use super::Lowerer;
use super::glue::Blame;
use super::value::{Destination, Meaning, Outcome, Value};
use crate::ir::{BlockId, Const, Op, Static, Var};

/// Lowers one of the alternatives of an expression.
pub type Tail<'a, 'p> = &'a mut dyn FnMut(&mut Lowerer<'p>, &'p Expr);

impl<'p> Lowerer<'p> {
    /// Evaluates an expression into one variable.
    pub(super) fn value(&mut self, expr: &'p Expr) -> Var {
        let outcome = self.evaluate(expr);
        self.result_of(outcome)
    }

    /// Evaluates an expression, and keeps what is known of its value.
    pub(super) fn operand(&mut self, expr: &'p Expr) -> Value {
        let outcome = self.evaluate(expr);
        self.settle(outcome)
    }

    /// Evaluates an expression, and ends the block by passing its value on.
    pub(super) fn deliver(&mut self, expr: &'p Expr, destination: Destination) {
        let expr = self.without_conversions(expr);
        let outer = mem::replace(&mut self.code.span, expr.span);
        match (&expr.kind, destination) {
            (ExprKind::Block(..) | ExprKind::If(..) | ExprKind::Case(..), _) => {
                self.branches(expr, &mut |this, tail| this.deliver(tail, destination));
            }
            (ExprKind::CatchCont(var, body), _) => self.catchcont(*var, body, expr.ty, destination),
            (ExprKind::Apply(function, argument), Destination::Widen(end)) => {
                let (function, argument) = (self.operand(function), self.value(argument));
                self.end_inherited_method(&function, argument, end);
            }
            _ => {
                let outcome = self.evaluate(expr);
                self.send(outcome, destination);
            }
        }
        self.code.span = outer;
    }

    /// Lowers a block, an `if` or a `case`, and has `tail` lower the parts that are in tail position.
    pub(super) fn branches(&mut self, expr: &'p Expr, tail: Tail<'_, 'p>) {
        match &expr.kind {
            ExprKind::Block(decls, last) => {
                decls.iter().for_each(|decl| self.declaration(decl));
                tail(self, last);
            }
            ExprKind::If(condition, yes, no) => {
                let (when_true, when_false) = (self.code.new_block(&[]), self.code.new_block(&[]));
                self.condition(condition, when_true, when_false);
                self.code.enter(when_true);
                tail(self, yes);
                self.code.enter(when_false);
                tail(self, no);
            }
            ExprKind::Case(subject, arms) => self.case(subject, arms, tail),
            _ => unreachable!("the expression has no branches"),
        }
    }

    fn condition(&mut self, expr: &'p Expr, yes: BlockId, no: BlockId) {
        match &expr.kind {
            ExprKind::Literal(Literal::Bool(value)) => self.code.jump(if *value { yes } else { no }, &[]),
            ExprKind::Primitive(Primitive::Not, operands) => self.condition(&operands[0], no, yes),
            ExprKind::Primitive(Primitive::NotEqual, operands) => {
                let equal = self.primitive(Primitive::Equal, operands, TypeId::BOOL);
                self.jump_on(equal, no, yes);
            }
            ExprKind::Block(..) | ExprKind::If(..) | ExprKind::Case(..) => {
                self.branches(expr, &mut |this, tail| this.condition(tail, yes, no));
            }
            _ => {
                let outcome = self.evaluate(expr);
                self.jump_on(outcome, yes, no);
            }
        }
    }

    fn jump_on(&mut self, condition: Outcome, yes: BlockId, no: BlockId) {
        let condition = self.result_of(condition);
        let otherwise = self.when(condition);
        self.code.jump(yes, &[]);
        self.code.enter(otherwise);
        self.code.jump(no, &[]);
    }

    pub(super) fn declaration(&mut self, decl: &'p Decl) {
        match decl {
            Decl::Funs(funs) => self.declare_funs(funs),
            Decl::Val(pattern, value) => {
                let value = self.operand(value);
                match (&pattern.kind, &value.form.meaning) {
                    (PatternKind::Bind(var), Meaning::Function(known)) => {
                        self.known.christen(*known, self.vars[*var].name);
                    }
                    (PatternKind::Bind(var), Meaning::Suite(suite)) => {
                        self.classes.christen(suite, self.vars[*var].name);
                    }
                    _ => {}
                }
                self.bind(pattern, value);
            }
        }
    }

    /// Skips the conversions that need no code, so that they do not spoil a tail call.
    fn without_conversions(&mut self, mut expr: &'p Expr) -> &'p Expr {
        loop {
            expr = match &expr.kind {
                ExprKind::Fold(inner) | ExprKind::Unfold(inner) => inner,
                ExprKind::Upcast(inner) | ExprKind::Promote(inner)
                    if self.shape_of(inner) == self.shape_of(expr) =>
                {
                    inner
                }
                ExprKind::Der(inner) if !self.facts.is_boxed(self.shape_of(inner)) => inner,
                _ => return expr,
            };
        }
    }

    fn shape_of(&mut self, expr: &Expr) -> TypeId {
        let ty = self.concrete(expr.ty);
        self.layouts.shape(ty)
    }

    fn evaluate(&mut self, expr: &'p Expr) -> Outcome {
        let outer = mem::replace(&mut self.code.span, expr.span);
        let ty = self.concrete(expr.ty);
        let outcome = self.evaluate_at(expr, ty);
        self.code.span = outer;
        outcome
    }

    fn evaluate_at(&mut self, expr: &'p Expr, ty: TypeId) -> Outcome {
        match &expr.kind {
            ExprKind::Var(var) => {
                let value = self.look_up(*var).expect("a variable is bound before it is used");
                self.evaluate_variable(value)
            }
            ExprKind::Fold(inner) | ExprKind::Unfold(inner) => self.evaluate(inner),
            ExprKind::Der(inner) => {
                let promoted = self.operand(inner);
                self.der(promoted)
            }
            ExprKind::Apply(function, argument) => {
                let (function, argument) = (self.operand(function), self.value(argument));
                self.apply(&function, argument)
            }
            ExprKind::Rec(var, body) => self.recursion(*var, body),
            ExprKind::Block(decls, last) => {
                decls.iter().for_each(|decl| self.declaration(decl));
                self.evaluate(last)
            }
            ExprKind::If(..) | ExprKind::Case(..) | ExprKind::CatchCont(..) => {
                let join = self.block_for(ty);
                self.deliver(expr, Destination::Jump(join));
                Outcome::plain(self.code.enter(join)[0], ty)
            }
            ExprKind::Upcast(inner) | ExprKind::Promote(inner) => {
                let is_checked = matches!(expr.kind, ExprKind::Promote(_));
                let value = self.operand(inner);
                self.cast(value, ty, is_checked.then(|| Blame::context(expr.span)))
            }
            ExprKind::Primitive(primitive, operands) => self.primitive(*primitive, operands, ty),
            ExprKind::Make(class, argument) => self.make_object(class, argument),
            _ => Outcome::Done(self.construct(expr, ty)),
        }
    }

    /// Evaluates an expression that does not end in a call.
    fn construct(&mut self, expr: &'p Expr, ty: TypeId) -> Value {
        let result = match &expr.kind {
            ExprKind::Literal(literal) => {
                return Value::new(Meaning::Constant(self.literal(literal)), ty, &[]);
            }
            ExprKind::Instance(var, arguments) => {
                return Value::new(Meaning::Function(self.instance(*var, arguments)), ty, &[]);
            }
            ExprKind::Lambda(_) => return self.lambda(expr),
            ExprKind::Prom(inner) => return self.prom_expr(inner, ty),
            ExprKind::Project(record, label) => {
                let record = self.operand(record);
                return self.project(&record, *label);
            }
            ExprKind::Root | ExprKind::Extend(_) | ExprKind::Class(_) => return self.class(expr, ty),
            ExprKind::New(class) => return self.new_class(class, ty),
            ExprKind::Record(components) => self.record_expr(components, ty),
            ExprKind::Merge(left, right) => {
                let (left, right) = (self.operand(left), self.operand(right));
                self.merge(&left, &right, ty)
            }
            ExprKind::Tag(label, payload) => {
                let payload = self.value(payload);
                self.tag(ty, *label, payload)
            }
            ExprKind::List(elements) => self.list(elements, ty),
            ExprKind::Force(thunk) => self.force(thunk, ty),
            ExprKind::Extern(name, operands) => self.call_extern(*name, operands, ty),
            ExprKind::Ref(content) => {
                let content = self.value(content);
                self.compute(Op::Make(0), &[content], ty)
            }
            ExprKind::Deref(reference) => {
                let reference = self.value(reference);
                self.compute(Op::Field { variant: 0, index: 0 }, &[reference], ty)
            }
            _ => unreachable!("the expression may end in a call"),
        };
        Value::plain(result, ty)
    }

    fn literal(&mut self, literal: &Literal) -> Const {
        match literal {
            Literal::Int(value) => self.integer_constant(value),
            Literal::Bool(value) => Const::bool(*value),
            Literal::Float(value) => Const::Float(value.to_bits()),
            Literal::String(text) => self.intern(Static::Text(Box::from(&**text))),
        }
    }

    fn record_expr(&mut self, components: &'p [(Name, Expr)], ty: TypeId) -> Var {
        let mut values: Vec<_> =
            components.iter().map(|(label, value)| (*label, self.value(value))).collect();
        values.sort_by_key(|&(label, _)| label);
        let values: Vec<Var> = values.into_iter().map(|(_, value)| value).collect();
        self.record(ty, &values)
    }
}
