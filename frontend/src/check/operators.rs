//! Infix operators and negation.

use super::functions::binding_and_use;
use super::{Checker, Expected, erroneous, node};
use crate::core::{Decl, Expr, ExprKind, Literal, Pattern, PatternKind};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::primitive::Primitive;
use crate::source::Span;
use crate::syntax::ast::{self, Operation, Operator};
use crate::types::{Status, TypeId};

/// How many operators may nest in the core before the result so far is given a variable.
const CHAIN_LENGTH: usize = 32;

const NUMBERS: &[TypeId] = &[TypeId::INT, TypeId::FLOAT];
const ORDERED: &[TypeId] = &[TypeId::INT, TypeId::FLOAT, TypeId::STRING];

impl Checker {
    pub(super) fn operators(
        &mut self,
        first: &ast::Expr<'_>,
        operations: &[Operation<'_>],
        expected: Expected,
    ) -> Expr {
        let is_merge = operations.first().is_some_and(|it| it.operator == Operator::Merge);
        let mut left = self.expr(first, if is_merge { expected.softened() } else { Expected::NOTHING });
        let mut decls = Vec::new();
        for (index, operation) in operations.iter().enumerate() {
            if index > 0 && index % CHAIN_LENGTH == 0 {
                let (ty, span) = (left.ty, left.span);
                let var = self.fresh_var(Name::new("operand"), ty, span);
                let (binding, so_far) = binding_and_use(var, ty, span);
                decls.push(Decl::Val(binding, std::mem::replace(&mut left, so_far)));
            }
            left = self.operation(left, operation, expected);
        }
        let (ty, span) = (left.ty, left.span);
        if decls.is_empty() { left } else { node(ExprKind::Block(decls, Box::new(left)), ty, span) }
    }

    fn operation(&mut self, left: Expr, operation: &Operation<'_>, expected: Expected) -> Expr {
        let (primitive, operand_types) = match operation.operator {
            Operator::Or | Operator::And => return self.short_circuit(left, operation),
            Operator::Equal => return self.equality(Primitive::Equal, left, operation),
            Operator::NotEqual => return self.equality(Primitive::NotEqual, left, operation),
            Operator::Merge => return self.merge_records(left, &operation.operand, expected),
            Operator::Less => (Primitive::Less, ORDERED),
            Operator::LessOrEqual => (Primitive::LessEqual, ORDERED),
            Operator::Greater => (Primitive::Greater, ORDERED),
            Operator::GreaterOrEqual => (Primitive::GreaterEqual, ORDERED),
            Operator::Add => (Primitive::Add, NUMBERS),
            Operator::Subtract => (Primitive::Subtract, NUMBERS),
            Operator::Multiply => (Primitive::Multiply, NUMBERS),
            Operator::Divide => (Primitive::Divide, NUMBERS),
            Operator::Remainder => (Primitive::Remainder, NUMBERS),
            Operator::Concatenate => (Primitive::Concat, &[TypeId::STRING][..]),
        };
        self.uniform_operation(primitive, operand_types, left, operation)
    }

    /// Rule [35]: an operator on two values of one of the `allowed` types.
    fn uniform_operation(
        &mut self,
        primitive: Primitive,
        allowed: &[TypeId],
        left: Expr,
        operation: &Operation<'_>,
    ) -> Expr {
        let right = self.infer(&operation.operand);
        let span = left.span.to(right.span);
        let deciding = if self.is_absurd(left.ty) { &right } else { &left };
        let ty = match self.types().expose(deciding.ty) {
            // Arithmetic on two `never`s may yet serve as either kind of number.
            TypeId::NEVER if allowed == NUMBERS => return self.sequence(left, right),
            TypeId::NEVER => allowed[0],
            TypeId::ERROR => return erroneous(span),
            ty if allowed.contains(&ty) => ty,
            _ => {
                let (symbol, hint) =
                    (operation.operator.symbol(), self.operand_hint(operation.operator, deciding.ty));
                let title = format!("`{symbol}` works only on {}", self.describe_operands(allowed));
                self.reject_operand(deciding, &title, hint);
                return erroneous(span);
            }
        };
        let operands = vec![self.convert(left, ty), self.convert(right, ty)];
        node(
            ExprKind::Primitive(primitive, operands),
            if allowed == ORDERED { TypeId::BOOL } else { ty },
            span,
        )
    }

    fn describe_operands(&self, allowed: &[TypeId]) -> &'static str {
        match allowed.len() {
            _ if !self.is_lenient() => "`int`",
            1 => "`string`",
            2 => "`int` and `float`",
            _ => "`int`, `float` and `string`",
        }
    }

    fn operand_hint(&mut self, operator: Operator, ty: TypeId) -> Option<&'static str> {
        let is_function = self.function_parts(ty).is_some();
        match operator {
            Operator::Add if ty == TypeId::STRING => Some("strings are joined with `++`"),
            Operator::Subtract if is_function => Some("a negative number is written with `~`, as in `f ~1`"),
            _ if is_function => Some("this function has not been given all its arguments"),
            Operator::Concatenate if self.status(ty) == Status::Ground => {
                Some("`show` turns a value into text")
            }
            _ => None,
        }
    }

    /// `~operand`.
    pub(super) fn negation(&mut self, operand: &ast::Expr<'_>, span: Span) -> Expr {
        let operand = self.infer(operand);
        match self.types().expose(operand.ty) {
            ty @ (TypeId::INT | TypeId::FLOAT) => {
                node(ExprKind::Primitive(Primitive::Negate, vec![operand]), ty, span)
            }
            TypeId::NEVER => operand,
            ty => {
                let hint = (ty == TypeId::BOOL).then_some("a `bool` is negated with `not`");
                self.reject_operand(&operand, "`~` works only on `int` and `float`", hint)
            }
        }
    }

    /// Rule [34].
    fn equality(&mut self, primitive: Primitive, left: Expr, operation: &Operation<'_>) -> Expr {
        let right = self.expr(&operation.operand, Expected::hint(left.ty));
        let span = left.span.to(right.span);
        let symbol = operation.operator.symbol();
        let mut sides = vec![left, right];
        let ty = self.unify(&mut sides, Expected::NOTHING, &format!("two sides of `{symbol}`"));
        if self.status(ty) != Status::Ground {
            let label = format!("these have type `{}`", self.show(ty));
            let diagnostic = Diagnostic::error(format!("`{symbol}` compares only values of a ground type"));
            let why = self.why_not(Status::Ground, ty);
            self.report_about(
                ty,
                diagnostic.label(span, label).note(why).hint("compare the parts that are data"),
            );
        }
        node(ExprKind::Primitive(primitive, sides), TypeId::BOOL, span)
    }

    /// `&&` and `||`, whose right operand is a branch.
    fn short_circuit(&mut self, left: Expr, operation: &Operation<'_>) -> Expr {
        let left = self.convert(left, TypeId::BOOL);
        let mut fork = self.flow.fork();
        self.flow.begin_arm(&mut fork);
        self.flow.end_arm(&mut fork, left.span);
        self.flow.begin_arm(&mut fork);
        let right = self.check(&operation.operand, TypeId::BOOL);
        self.flow.end_last_arm(&mut fork, right.span);
        self.merge(fork);
        let span = left.span.to(right.span);
        let is_or = operation.operator == Operator::Or;
        let decided = node(ExprKind::Literal(Literal::Bool(is_or)), TypeId::BOOL, operation.operator_span);
        let (if_true, if_false) = if is_or { (decided, right) } else { (right, decided) };
        node(ExprKind::If(Box::new(left), Box::new(if_true), Box::new(if_false)), TypeId::BOOL, span)
    }

    /// Evaluates one expression for its effects, and then another.
    pub(super) fn sequence(&mut self, first: Expr, last: Expr) -> Expr {
        let (ty, span) = (last.ty, first.span.to(last.span));
        let discard = Pattern { kind: PatternKind::Wildcard, ty: first.ty, span: first.span };
        node(ExprKind::Block(vec![Decl::Val(discard, first)], Box::new(last)), ty, span)
    }
}
