//! Names and applications.
//!
//! A whole run of applications is checked together, so that a generic function sees all its arguments
//! and a primitive or constructor with all its operands becomes one core node.

use super::functions::binding_and_use;
use super::scope::{Builtin, Scheme, SchemeKind, Value};
use super::{Checker, Expected, erroneous, node, unit, wrap};
use crate::core::{Expr, ExprKind, Lambda};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind as Written};
use crate::types::{Type, TypeId};

pub(super) struct Argument<'a> {
    pub expr: &'a ast::Expr<'a>,
    /// Whether it follows a `$`.
    pub is_strict: bool,
    /// From the function to this argument.
    pub call_span: Span,
}

/// Splits `f a $ b` into `f` and its arguments.
pub(super) fn spine<'a>(expr: &'a ast::Expr<'a>) -> (&'a ast::Expr<'a>, Vec<Argument<'a>>) {
    let (mut head, mut arguments) = (expr, Vec::new());
    while let Written::Apply(function, expr) | Written::ApplyOnce(function, expr) = head.kind {
        arguments.push(Argument {
            expr,
            is_strict: matches!(head.kind, Written::ApplyOnce(..)),
            call_span: head.span,
        });
        head = function;
    }
    arguments.reverse();
    (head, arguments)
}

impl Checker {
    /// A name or any other expression, applied to zero or more arguments.
    pub(super) fn application(&mut self, expr: &ast::Expr<'_>, expected: Expected) -> Expr {
        let (head, arguments) = spine(expr);
        let before = self.diagnostics.len();
        let (mut function, applied) = match (head.kind, self.receiver(head)) {
            (Written::Var(path), _) => match self.lookup_value(path) {
                Some(Value::Var(var)) => {
                    (node(ExprKind::Var(var), self.use_variable(var, head.span), head.span), 0)
                }
                Some(Value::Scheme(scheme)) => self.use_scheme(&scheme, head.span, &arguments, expected),
                None => (erroneous(head.span), 0),
            },
            (_, Some(receiver)) => (self.usage_call(receiver, &arguments[0]), 1),
            (_, None) => (self.infer(head), 0),
        };
        for (index, argument) in arguments.iter().enumerate().skip(applied) {
            if self.function_parts(function.ty).is_none() && self.advise_brackets(before, &arguments[..index])
            {
                function = erroneous(function.span);
            }
            function = self.apply(function, argument);
        }
        function
    }

    /// Adds a hint to the last error if it is about the `g` of `f g x`, where `f` takes no `x`.
    fn advise_brackets(&mut self, first_diagnostic: usize, taken: &[Argument<'_>]) -> bool {
        let is_name_at =
            |span| taken.iter().any(|it| it.expr.span == span && matches!(it.expr.kind, Written::Var(_)));
        let error =
            self.diagnostics[first_diagnostic..].last_mut().filter(|it| it.title.starts_with("expected"));
        let Some(error) = error.filter(|error| error.span().is_some_and(is_name_at)) else { return false };
        error.hint = Some("an argument that is itself a call needs parentheses, as in `f (g x)`".to_owned());
        true
    }

    /// Rule [33], after rule [28] for a `->` function.
    pub(super) fn apply(&mut self, function: Expr, argument: &Argument<'_>) -> Expr {
        let Some((param, _)) = self.function_parts(function.ty) else {
            let is_absurd = self.is_absurd(function.ty);
            // In `a mod b`, the unknown name is the mistake.
            let is_unknown =
                matches!(argument.expr.kind, Written::Var(path) if self.find_value(path).is_none());
            if !is_absurd && !is_unknown {
                self.report_not_a_function(&function, argument);
            }
            self.skip(argument.expr);
            return if is_absurd { function } else { erroneous(argument.call_span) };
        };
        if !self.is_lenient() && argument.is_strict != self.once_parts(function.ty).is_some() {
            let (title, hint) = match argument.is_strict {
                true => ("in Lingay 0.2, `$` applies only a `-o` function", "leave out the `$`"),
                false => {
                    ("in Lingay 0.2, a `-o` function is applied with `$`", "write `$` before the argument")
                }
            };
            self.reject_operand(&function, title, Some(hint));
        }
        let errors = self.error_count;
        let operand = self.check(argument.expr, param);
        if self.error_count > errors && self.advise_currying(&function, argument) {
            return erroneous(argument.call_span);
        }
        self.applied(function, operand, argument.call_span)
    }

    /// Adds a hint to the last error if it is about a tuple given to a curried function.
    fn advise_currying(&mut self, function: &Expr, argument: &Argument<'_>) -> bool {
        let Some((param, result)) = self.function_parts(function.ty) else { return false };
        let is_curried =
            self.function_parts(result).is_some() && !matches!(self.shape(param), Type::Record(_));
        let is_tuple = matches!(argument.expr.kind, Written::Tuple(_));
        let error = self.diagnostics.last_mut().filter(|error| error.span() == Some(argument.expr.span));
        let Some(error) = error.filter(|_| is_curried && is_tuple) else { return false };
        error.hint =
            Some("this function takes its arguments one by one: write `f a b`, not `f (a, b)`".to_owned());
        true
    }

    fn report_not_a_function(&mut self, function: &Expr, argument: &Argument<'_>) {
        let position = |span| self.program.sources.position(span).line;
        let starts_a_line =
            position(Span { start: function.span.end, ..function.span }) < position(argument.expr.span);
        let hint = match (self.shape(function.ty), &function.kind) {
            _ if starts_a_line => Some("is a `;` missing at the end of the line?"),
            _ if matches!(argument.expr.kind, Written::List([_]))
                && function.span.end == argument.expr.span.start =>
            {
                Some("brackets do not index; use `list::get items index` or `array::get items index`")
            }
            (Type::Class(_), _) => Some("an object is made with `new`, as in `new Class argument`"),
            (Type::Rec(_), ExprKind::Fold(_)) => Some("a constructor takes at most one argument"),
            (Type::Rec(_), _)
                if !matches!(self.unfolded_shape(function.ty), Type::Sum(_) | Type::Record(_)) =>
            {
                Some("open it with `unfold` first")
            }
            (_, ExprKind::Apply(..) | ExprKind::Primitive(..)) => {
                Some("the function has too many arguments; put parentheses round one that is itself a call")
            }
            _ => None,
        };
        let diagnostic = Diagnostic::error("this is not a function")
            .label(function.span, format!("this has type `{}`", self.show(function.ty)))
            .label(argument.expr.span, "but it is given this argument");
        self.report_about(function.ty, Diagnostic { hint: hint.map(str::to_owned), ..diagnostic });
    }

    /// The application of either kind of function to an operand of the right type.
    fn applied(&mut self, function: Expr, operand: Expr, span: Span) -> Expr {
        let Some((_, result)) = self.function_parts(function.ty) else { return erroneous(span) };
        let function = match self.shape(function.ty) {
            Type::Bang(inner) => wrap(ExprKind::Der, function, inner),
            _ => function,
        };
        node(ExprKind::Apply(Box::new(function), Box::new(operand)), result, span)
    }

    /// A use of a scheme with as many of the arguments as its own type takes, and how many that is.
    fn use_scheme(
        &mut self,
        scheme: &Scheme,
        span: Span,
        arguments: &[Argument<'_>],
        expected: Expected,
    ) -> (Expr, usize) {
        let (mut params, mut result) = (Vec::new(), scheme.ty);
        // Without type parameters, `apply` can check whatever arguments make no core node.
        let wanted = match scheme.kind {
            SchemeKind::Builtin(_, arity) if scheme.type_params.is_empty() => {
                let is_saturated = arguments.len() >= arity
                    && (self.is_lenient() || !arguments[..arity].iter().any(|it| it.is_strict));
                if is_saturated { arity } else { 0 }
            }
            _ => arguments.len(),
        };
        while let Some((param, rest)) = self.function_parts(result).filter(|_| params.len() < wanted) {
            params.push(param);
            result = rest;
        }
        let expected = if params.len() == arguments.len() { expected } else { Expected::NOTHING };
        let arguments = &arguments[..params.len()];
        let call_span = arguments.last().map_or(span, |last| last.call_span);
        let Some(instance) = self.instantiate(scheme, span, arguments, &params, result, expected) else {
            return (erroneous(call_span), params.len());
        };
        let mut operands = instance.operands;
        let function = match scheme.kind {
            SchemeKind::Generic(var) => {
                self.flow.mention(var);
                node(ExprKind::Instance(var, instance.type_arguments), instance.ty, span)
            }
            SchemeKind::Builtin(builtin, arity) if operands.len() >= arity => {
                let result = (0..arity)
                    .fold(instance.ty, |ty, _| self.function_parts(ty).map_or(TypeId::ERROR, |it| it.1));
                let span = if arity == 0 { span } else { arguments[arity - 1].call_span };
                self.builtin(scheme.name, builtin, operands.drain(..arity).collect(), result, span)
            }
            SchemeKind::Builtin(builtin, arity) => {
                self.expand_builtin(scheme.name, builtin, arity, instance.ty, Vec::new(), call_span)
            }
        };
        let remaining = operands.len();
        let calls = operands.into_iter().zip(&arguments[arguments.len() - remaining..]);
        (
            calls.fold(function, |function, (operand, it)| self.applied(function, operand, it.call_span)),
            params.len(),
        )
    }

    fn builtin(
        &mut self,
        name: Name,
        builtin: Builtin,
        mut operands: Vec<Expr>,
        result: TypeId,
        span: Span,
    ) -> Expr {
        let kind = match builtin {
            Builtin::Primitive(primitive) => ExprKind::Primitive(primitive, operands),
            Builtin::Extern => ExprKind::Extern(name, operands),
            Builtin::Constructor => {
                let payload = operands.pop().unwrap_or_else(|| unit(span));
                let tag = node(ExprKind::Tag(name, Box::new(payload)), self.types().unfold(result), span);
                ExprKind::Fold(Box::new(tag))
            }
        };
        node(kind, result, span)
    }

    /// A function of type `ty` that collects the remaining operands of a builtin.
    fn expand_builtin(
        &mut self,
        name: Name,
        builtin: Builtin,
        arity: usize,
        ty: TypeId,
        mut operands: Vec<Expr>,
        span: Span,
    ) -> Expr {
        let Some((from, to)) = self.function_parts(ty).filter(|_| operands.len() < arity) else {
            return self.builtin(name, builtin, operands, ty, span);
        };
        let is_once = self.once_parts(ty).is_some();
        let (param, operand) = binding_and_use(self.fresh_var(Name::new("operand"), from, span), from, span);
        operands.push(operand);
        let body = self.expand_builtin(name, builtin, arity, to, operands, span);
        let function = self.lambda_node(Lambda { param, body, really_affine: is_once }, span);
        if is_once { function } else { self.promoted(function) }
    }
}
