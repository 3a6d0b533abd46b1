//! The expressions that can be arguments as they stand.

use super::mistakes::Expected;
use super::{BRACES, BRACKETS, Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{Clause, Expr, ExprKind, Field, Path, PatternKind};
use crate::syntax::token::{Token, TokenKind};

const RECORDS: &str = "braces make a record, such as `{x = 1}`; a block goes in parentheses";

impl<'a> Parser<'a, '_> {
    pub(super) fn atom(&mut self) -> Parsed<Expr<'a>> {
        let first = self.token();
        let kind = match first.kind {
            TokenKind::Identifier => self.variable()?,
            TokenKind::OpenParen => return self.nested(Self::parenthesised),
            _ if self.eat(TokenKind::Question) => ExprKind::ReadField(self.name()?),
            kind if kind.is_literal() => self.literal()?.map_or(ExprKind::Error, ExprKind::Literal),
            kind if kind.starts_atom() => self.nested(Self::enclosed)?,
            _ => return self.unexpected(Expected::Expression),
        };
        Ok(Expr { kind, span: self.span_from(first) })
    }

    /// The atoms that hold other phrases.
    fn enclosed(&mut self) -> Parsed<ExprKind<'a>> {
        match self.kind() {
            TokenKind::OpenBrace => self.delimited(BRACES, Self::component).map(ExprKind::Record),
            TokenKind::OpenBracket => {
                self.extension(self.token(), "lists in brackets")?;
                self.delimited(BRACKETS, Self::expression).map(ExprKind::List)
            }
            TokenKind::Tilde => {
                self.extension(self.token(), "negations of anything but a number")?;
                self.advance();
                self.operand().map(ExprKind::Negate)
            }
            TokenKind::Case => self.case(),
            TokenKind::Split => self.split(),
            TokenKind::Reftype => self.reftype(),
            TokenKind::Linear | TokenKind::Root | TokenKind::Extend => self.unsugared_class(),
            _ => self.boxed(Self::sugared_class).map(ExprKind::Class),
        }
    }

    fn variable(&mut self) -> Parsed<ExprKind<'a>> {
        let path = self.path()?;
        if path.module.is_none() {
            self.foreign_words.note_variable(path.name.name.as_str(), path.name.span);
        }
        Ok(ExprKind::Var(path))
    }

    fn parenthesised(&mut self) -> Parsed<Expr<'a>> {
        let opener = self.advance();
        let kind = if self.at(TokenKind::CloseParen) {
            ExprKind::Record(&[])
        } else {
            let first = self.token();
            let inside = self.block(opener)?;
            let is_bare_block =
                matches!(inside.kind, ExprKind::Block(..)) && inside.span.start == first.start;
            if is_bare_block || !self.at(TokenKind::Comma) {
                return self.close(opener, TokenKind::CloseParen).map(|()| inside);
            }
            ExprKind::Tuple(self.tuple(inside, Self::expression)?)
        };
        self.close(opener, TokenKind::CloseParen)?;
        Ok(Expr { kind, span: self.span_from(opener) })
    }

    fn component(&mut self) -> Parsed<Field<Expr<'a>>> {
        if !self.at(TokenKind::Identifier) && self.starts_statement() {
            return self.unexpected(Expected::Other("a label", RECORDS));
        }
        let label = self.name()?;
        let value = match self.eat_component_equal()? {
            true => self.expression()?,
            false => Expr { kind: ExprKind::Var(Path { module: None, name: label }), span: label.span },
        };
        Ok(Field { label, value })
    }

    /// Whether the cursor is at what another language would put in braces.
    fn starts_statement(&self) -> bool {
        let kind = self.kind();
        (kind.starts_atom() || kind.starts_compound() || kind.starts_local_declaration())
            && self.cursor.next.kind != TokenKind::Equal
    }

    /// Takes the `=` after the label of a component, unless the label stands alone.
    pub(super) fn eat_component_equal(&mut self) -> Parsed<bool> {
        match self.kind() {
            TokenKind::Comma | TokenKind::CloseBrace | TokenKind::Ellipsis => {
                self.extension(self.cursor.previous, "labels without `=`").map(|()| false)
            }
            _ if self.eat(TokenKind::Equal) => Ok(true),
            _ => self.unexpected(Expected::Other("`=`", RECORDS)),
        }
    }

    fn case(&mut self) -> Parsed<ExprKind<'a>> {
        let keyword = self.advance();
        let subject = self.boxed(|parser| parser.block(keyword))?;
        self.expect(TokenKind::Of)?;
        let clauses = match self.at(TokenKind::End) {
            true => &[],
            false => self.separated(TokenKind::Bar, |parser| parser.clause(keyword))?,
        };
        self.close(keyword, TokenKind::End)?;
        Ok(ExprKind::Case(subject, clauses))
    }

    fn clause(&mut self, keyword: Token) -> Parsed<Clause<'a>> {
        let pattern = self.clause_head()?;
        self.expect(TokenKind::FatArrow)?;
        Ok(Clause { pattern, body: self.block(keyword)? })
    }

    fn split(&mut self) -> Parsed<ExprKind<'a>> {
        let keyword = self.advance();
        let subject = self.boxed(|parser| parser.block(keyword))?;
        self.expect(TokenKind::As)?;
        let pattern = self.boxed(Self::irrefutable_pattern)?;
        if !matches!(
            pattern.kind,
            PatternKind::Record(..) | PatternKind::Tuple(_) | PatternKind::ValueState(..)
        ) {
            let error = Diagnostic::error("`split` needs a record pattern");
            return self.fail(error.at(pattern.span).hint("`val` takes any pattern"));
        }
        Ok(ExprKind::Split { subject, pattern, body: self.body(keyword)? })
    }

    fn reftype(&mut self) -> Parsed<ExprKind<'a>> {
        let keyword = self.token();
        let (name, content) = self.reftype_head()?;
        Ok(ExprKind::Reftype { name, content, body: self.body(keyword)? })
    }

    /// `in block end`
    fn body(&mut self, keyword: Token) -> Parsed<&'a Expr<'a>> {
        self.expect(TokenKind::In)?;
        let body = self.boxed(|parser| parser.block(keyword))?;
        self.close(keyword, TokenKind::End)?;
        Ok(body)
    }
}
