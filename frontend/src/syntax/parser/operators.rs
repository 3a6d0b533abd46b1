//! Binary operators and casts, by precedence climbing.

use super::mistakes::Expected;
use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::syntax::Dialect;
use crate::syntax::ast::{Expr, ExprKind, Operation, Operator};
use crate::syntax::token::TokenKind;

/// Loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Pair,
    Or,
    And,
    Equality,
    Dollar,
    Cast,
    Comparison,
    Merge,
    Sum,
    Product,
}

fn operator(kind: TokenKind) -> Option<(Operator, Level)> {
    Some(match kind {
        TokenKind::DoubleBar => (Operator::Or, Level::Or),
        TokenKind::DoubleAmpersand => (Operator::And, Level::And),
        TokenKind::Equal | TokenKind::DoubleEqual => (Operator::Equal, Level::Equality),
        TokenKind::NotEqual | TokenKind::BangEqual => (Operator::NotEqual, Level::Equality),
        TokenKind::Less => (Operator::Less, Level::Comparison),
        TokenKind::LessOrEqual => (Operator::LessOrEqual, Level::Comparison),
        TokenKind::Greater => (Operator::Greater, Level::Comparison),
        TokenKind::GreaterOrEqual => (Operator::GreaterOrEqual, Level::Comparison),
        TokenKind::Merge => (Operator::Merge, Level::Merge),
        TokenKind::Plus => (Operator::Add, Level::Sum),
        TokenKind::Minus => (Operator::Subtract, Level::Sum),
        TokenKind::DoublePlus => (Operator::Concatenate, Level::Sum),
        TokenKind::Star => (Operator::Multiply, Level::Product),
        TokenKind::Slash => (Operator::Divide, Level::Product),
        TokenKind::Percent => (Operator::Remainder, Level::Product),
        _ => return None,
    })
}

fn level(kind: TokenKind) -> Option<Level> {
    match kind {
        TokenKind::Backslash => Some(Level::Pair),
        TokenKind::Dollar => Some(Level::Dollar),
        TokenKind::Upcast | TokenKind::Promote => Some(Level::Cast),
        _ => operator(kind).map(|(_, level)| level),
    }
}

/// Whether Lingay 0.2 lets an operator take, on its left and on its right, the result of another.
/// Its grammar has `=` and `\` over `$`, over one infix or cast that comes first.
fn combines_in_0_2(level: Level, on_left: Option<Level>, inside: Option<Level>) -> bool {
    let is_outermost = |level| level <= Level::Equality;
    let fits_inside = inside.is_none_or(|outer| is_outermost(outer) && !is_outermost(level));
    fits_inside && on_left.is_none_or(|left| level <= Level::Dollar && !is_outermost(left))
}

impl<'a> Parser<'a, '_> {
    pub(super) fn operators(&mut self) -> Parsed<Expr<'a>> {
        self.tighter_than(None)
    }

    /// An operand of an operator at the level `outer`.
    fn tighter_than(&mut self, outer: Option<Level>) -> Parsed<Expr<'a>> {
        self.chain(|parser| {
            let first = parser.token();
            let mut left = parser.application()?;
            let mut left_level = None;
            while let Some(level) = level(parser.kind()).filter(|&level| Some(level) > outer) {
                parser.check_operator(level, left_level, outer)?;
                let kind = parser.operation(level, parser.alloc(left))?;
                left = Expr { kind, span: parser.span_from(first) };
                left_level = Some(level);
            }
            Ok(left)
        })
    }

    fn operation(&mut self, level: Level, left: &'a Expr<'a>) -> Parsed<ExprKind<'a>> {
        if !matches!(level, Level::Pair | Level::Dollar | Level::Cast) {
            return Ok(ExprKind::Operators(left, self.run_of_operations(level)?));
        }
        self.link()?;
        let token = self.advance();
        let right = |parser: &mut Self| parser.tighter_than(Some(level));
        Ok(match token.kind {
            TokenKind::Backslash => ExprKind::ValueState(left, self.boxed(right)?),
            TokenKind::Dollar => ExprKind::ApplyOnce(left, self.boxed(right)?),
            TokenKind::Upcast => ExprKind::Upcast(left, self.boxed(Self::type_expression)?),
            _ => ExprKind::Promote(left, self.boxed(Self::type_expression)?, self.span(token)),
        })
    }

    fn run_of_operations(&mut self, level: Level) -> Parsed<&'a [Operation<'a>]> {
        let mut operations = Vec::new();
        while let Some((operator, _)) = operator(self.kind()).filter(|&(_, found)| found == level) {
            if !operations.is_empty() {
                self.check_operator(level, Some(level), None)?;
            }
            let token = self.advance();
            let operator_span = self.span(token);
            if self.text(token) != operator.symbol() {
                let error = Diagnostic::error(format!("Lingay has no `{}`", self.text(token)));
                self.report(error.at(operator_span).hint(format!("write `{}`", operator.symbol())));
            }
            operations.push(Operation { operator, operator_span, operand: self.tighter_than(Some(level))? });
        }
        Ok(self.alloc_slice(&operations))
    }

    /// Checks that the operator at the cursor may follow one at `on_left`, within one at `inside`.
    fn check_operator(&mut self, level: Level, on_left: Option<Level>, inside: Option<Level>) -> Parsed<()> {
        let token = self.token();
        if on_left == Some(level) && matches!(level, Level::Equality | Level::Comparison) {
            let error = Diagnostic::error("comparisons do not chain").at(self.span(token));
            return self.fail(error.hint("add parentheses, or join two comparisons with `&&`"));
        }
        if on_left == Some(Level::Cast) && level > Level::Cast {
            return self.unexpected(Expected::Other("the end of the cast", "put the cast in parentheses"));
        }
        if self.dialect == Dialect::V1 {
            return Ok(());
        }
        use TokenKind::*;
        if !matches!(
            token.kind,
            Backslash | Equal | DoubleEqual | Dollar | Upcast | Less | Merge | Plus | Minus
        ) {
            return self.extension(token, &format!("operators such as `{}`", self.text(token)));
        }
        match combines_in_0_2(level, on_left, inside) {
            true => Ok(()),
            false => self.extension(token, "chains of operators without parentheses"),
        }
    }
}
