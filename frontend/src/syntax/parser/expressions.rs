//! The expressions that reach as far right as they can, and applications (figure 3 of the definition).

use super::mistakes::Expected;
use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{Branch, Expr, ExprKind, Match, PatternKind, Type, TypeKind};
use crate::syntax::token::TokenKind;

impl<'a> Parser<'a, '_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr<'a>> {
        let first = self.token();
        let kind = match first.kind {
            TokenKind::Fn => ExprKind::Fn(self.binder()?),
            TokenKind::Oncefn => ExprKind::OnceFn(self.binder()?),
            TokenKind::Rec => ExprKind::Rec(self.binder()?),
            TokenKind::Catchcont => ExprKind::CatchCont(self.binder()?),
            TokenKind::If => self.nested(Self::conditional)?,
            TokenKind::Identifier if self.cursor.next.kind == TokenKind::Assign => {
                let field = self.name()?;
                self.advance();
                ExprKind::WriteField(field, self.nested(|parser| parser.boxed(Self::expression))?)
            }
            _ => return self.operators(),
        };
        Ok(Expr { kind, span: self.span_from(first) })
    }

    fn binder(&mut self) -> Parsed<&'a Match<'a>> {
        let keyword = self.advance().kind;
        self.nested(|parser| parser.boxed(|parser| parser.match_clause(keyword)))
    }

    /// `pattern : type => body`, after `keyword`.
    pub(super) fn match_clause(&mut self, keyword: TokenKind) -> Parsed<Match<'a>> {
        let is_fold = self.at(TokenKind::Fold);
        let pattern = if is_fold { self.irrefutable_pattern()? } else { self.delimited_pattern()? };
        let is_function = matches!(keyword, TokenKind::Fn | TokenKind::Oncefn);
        let annotation = match pattern.kind {
            _ if self.eat(TokenKind::Colon) => {
                if is_fold {
                    self.extension(self.cursor.previous, "annotations on a bare `fold` pattern")?;
                }
                Some(self.type_expression()?)
            }
            PatternKind::Fold(annotation, _) if is_fold => Some(*annotation),
            _ if is_function && matches!(self.kind(), TokenKind::FatArrow | TokenKind::Arrow) => {
                self.extension(self.token(), "parameters without a type")?;
                None
            }
            _ if is_function => {
                let advice =
                    "`fn x: int => body` has one parameter and no name; `fun` declares a named function";
                return self.unexpected(Expected::Other("`:` or `=>`", advice));
            }
            _ => {
                return self
                    .unexpected(Expected::Other("`:`", "give the type here, as in `x: int -> int =>`"));
            }
        };
        if !self.at(TokenKind::FatArrow)
            && let Some(arrow) = annotation.and_then(|annotation| self.last_arrow(&annotation))
        {
            let error = Diagnostic::error("expected `=>` before the body");
            return self.fail(
                error
                    .label(arrow, "this continues the type")
                    .hint("write `=>` between the type and the body"),
            );
        }
        self.expect(TokenKind::FatArrow)?;
        Ok(Match { pattern, annotation, body: self.expression()? })
    }

    /// The last `->` of a type, if what follows it could as well start an expression.
    fn last_arrow(&self, ty: &Type<'a>) -> Option<Span> {
        let TypeKind::Function(argument, result) = ty.kind else { return None };
        if !matches!(result.kind, TypeKind::Named(..)) {
            return self.last_arrow(result);
        }
        let between = &self.source.text[argument.span.end as usize..result.span.start as usize];
        let start = argument.span.end + between.find("->")? as u32;
        Some(Span { start, end: start + 2, ..ty.span })
    }

    fn conditional(&mut self) -> Parsed<ExprKind<'a>> {
        let mut branches = Vec::new();
        let otherwise = loop {
            let keyword = self.advance();
            let condition = self.expression()?;
            self.expect(TokenKind::Then)?;
            branches.push(Branch { condition, body: self.expression()? });
            if !self.eat(TokenKind::Else) {
                self.extension(keyword, "conditionals without `else`")?;
                break None;
            }
            if !self.at(TokenKind::If) {
                break Some(self.boxed(Self::expression)?);
            }
        };
        Ok(ExprKind::If { branches: self.alloc_slice(&branches), otherwise })
    }

    /// Application and projection, which share a level and group to the left (ruling 5).
    pub(super) fn application(&mut self) -> Parsed<Expr<'a>> {
        self.chain(|parser| {
            let first = parser.token();
            let mut left = parser.application_head()?;
            while parser.at(TokenKind::Dot) || parser.kind().starts_atom() {
                parser.link()?;
                let kind = match parser.eat(TokenKind::Dot) {
                    true => ExprKind::Project(parser.alloc(left), parser.name()?),
                    false => ExprKind::Apply(parser.alloc(left), parser.operand()?),
                };
                left = Expr { kind, span: parser.span_from(first) };
            }
            Ok(left)
        })
    }

    fn application_head(&mut self) -> Parsed<Expr<'a>> {
        let first = self.token();
        let kind = match first.kind {
            _ if self.eat(TokenKind::Tag) => ExprKind::Tag(self.name()?, Some(self.operand()?)),
            _ if self.eat(TokenKind::Tok) => ExprKind::Tag(self.name()?, None),
            _ if self.eat(TokenKind::Prom) => ExprKind::Prom(self.operand()?),
            _ if self.eat(TokenKind::Der) => ExprKind::Der(self.operand()?),
            _ if self.eat(TokenKind::Force) => ExprKind::Force(self.operand()?),
            _ if self.eat(TokenKind::Fold) => ExprKind::Fold(self.fold_type()?, self.operand()?),
            _ if self.eat(TokenKind::Unfold) => ExprKind::Unfold(self.operand()?),
            _ if self.eat(TokenKind::New) => ExprKind::New(self.operand()?),
            _ if self.eat(TokenKind::Make) => ExprKind::Make(self.operand()?, self.operand()?),
            _ if self.eat(TokenKind::Ref) => ExprKind::Ref(self.boxed(Self::path)?, self.operand()?),
            _ if self.eat(TokenKind::Deref) => ExprKind::Deref(self.operand()?),
            _ => {
                self.check_number_ends()?;
                return self.atom();
            }
        };
        Ok(Expr { kind, span: self.span_from(first) })
    }

    pub(super) fn operand(&mut self) -> Parsed<&'a Expr<'a>> {
        self.boxed(Self::atom)
    }
}
