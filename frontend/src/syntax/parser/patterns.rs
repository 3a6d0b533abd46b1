//! Patterns, and the heads of `case` clauses.

use super::mistakes::Expected;
use super::{BRACKETS, Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{Field, Pattern, PatternKind, Rest};
use crate::syntax::token::TokenKind;

/// Whether a pattern may fail to match where it stands.
#[derive(Clone, Copy, PartialEq)]
enum Failure {
    Allowed,
    Forbidden,
}

impl<'a> Parser<'a, '_> {
    pub(super) fn irrefutable_pattern(&mut self) -> Parsed<Pattern<'a>> {
        self.pattern(Failure::Forbidden)
    }

    fn refutable_pattern(&mut self) -> Parsed<Pattern<'a>> {
        self.pattern(Failure::Allowed)
    }

    /// The pattern of a function or a method, where `{a=x} + rest` and `fold` need parentheses.
    pub(super) fn delimited_pattern(&mut self) -> Parsed<Pattern<'a>> {
        let first = self.token();
        let pattern = self.irrefutable_pattern()?;
        if first.kind == TokenKind::OpenParen || !needs_parentheses(&pattern) {
            return Ok(pattern);
        }
        let error = Diagnostic::error("this pattern needs parentheses here");
        self.fail(error.at(pattern.span).hint("put it in parentheses"))
    }

    /// What comes before the `=>` of a clause. A name there is a label.
    pub(super) fn clause_head(&mut self) -> Parsed<Pattern<'a>> {
        let first = self.token();
        if first.kind != TokenKind::Identifier {
            let pattern = self.refutable_pattern()?;
            self.extension(first, "clauses that do not start with a label")?;
            return Ok(pattern);
        }
        let label = self.name()?;
        let payload_start = self.token();
        let payload = match payload_start.kind {
            TokenKind::FatArrow | TokenKind::Arrow => None,
            _ => Some(self.boxed(Self::refutable_pattern)?),
        };
        if payload_start.kind != TokenKind::OpenParen && payload.is_some_and(needs_parentheses) {
            self.extension(payload_start, "such payload patterns without parentheses")?;
        }
        Ok(Pattern { kind: PatternKind::Tag(label, payload), span: self.span_from(first) })
    }

    fn pattern(&mut self, failure: Failure) -> Parsed<Pattern<'a>> {
        let first = self.token();
        let kind = match first.kind {
            TokenKind::Identifier => PatternKind::Bind(self.name()?),
            TokenKind::OpenParen => return self.nested(|parser| parser.parenthesised_pattern(failure)),
            TokenKind::OpenBrace => self.nested(|parser| parser.record_pattern(failure))?,
            _ if self.eat(TokenKind::Underscore) => PatternKind::Wildcard,
            _ if self.eat(TokenKind::Fold) => {
                PatternKind::Fold(self.fold_type()?, self.inner_pattern(failure)?)
            }
            TokenKind::Tag | TokenKind::Tok | TokenKind::OpenBracket => self.test_pattern(failure)?,
            kind if kind.is_literal() => self.test_pattern(failure)?,
            TokenKind::Minus => return self.unexpected(Expected::Other("a pattern", "minus five is `~5`")),
            _ => return self.unexpected(Expected::Pattern),
        };
        Ok(Pattern { kind, span: self.span_from(first) })
    }

    fn inner_pattern(&mut self, failure: Failure) -> Parsed<&'a Pattern<'a>> {
        self.nested(|parser| parser.boxed(|parser| parser.pattern(failure)))
    }

    /// A tag, a list or a literal.
    fn test_pattern(&mut self, failure: Failure) -> Parsed<PatternKind<'a>> {
        let first = self.token();
        if failure == Failure::Forbidden {
            // In `val tag = 1;` the word was meant as a name.
            if first.kind.is_reserved_word() && self.cursor.next.kind != TokenKind::Identifier {
                return self.unexpected(Expected::Pattern);
            }
            let error = Diagnostic::error("a pattern that can fail is allowed only in a `case`");
            return self.fail(error.at(self.span(first)).hint("bind a name here, and test it with `case`"));
        }
        self.extension(first, "tag, list and literal patterns")?;
        Ok(match first.kind {
            _ if self.eat(TokenKind::Tok) => PatternKind::Tag(self.name()?, None),
            _ if self.eat(TokenKind::Tag) => {
                PatternKind::Tag(self.name()?, Some(self.inner_pattern(failure)?))
            }
            TokenKind::OpenBracket => self.list_pattern()?,
            TokenKind::FloatLiteral => {
                let error = Diagnostic::error("a float cannot be a pattern");
                return self.fail(error.at(self.span(first)).hint("compare it with `=` or `<` in an `if`"));
            }
            _ => self.literal()?.map_or(PatternKind::Wildcard, PatternKind::Literal),
        })
    }

    /// Each element lies one level deeper than the last, in the tail of the list before it.
    fn list_pattern(&mut self) -> Parsed<PatternKind<'a>> {
        let outer_depth = self.depth;
        let elements = self.delimited(BRACKETS, |parser| {
            let element = parser.nested(Self::refutable_pattern);
            parser.depth += 1;
            element
        });
        self.depth = outer_depth;
        elements.map(PatternKind::List)
    }

    fn parenthesised_pattern(&mut self, failure: Failure) -> Parsed<Pattern<'a>> {
        let component = match failure {
            Failure::Allowed => Self::refutable_pattern,
            Failure::Forbidden => Self::irrefutable_pattern,
        };
        let opener = self.advance();
        let kind = if self.at(TokenKind::CloseParen) {
            self.extension(opener, "`()` patterns")?;
            PatternKind::Record(&[], Rest::Forbidden)
        } else {
            let first = component(self)?;
            if self.eat(TokenKind::Backslash) {
                PatternKind::ValueState(self.alloc(first), self.boxed(component)?)
            } else if self.at(TokenKind::Comma) {
                PatternKind::Tuple(self.tuple(first, component)?)
            } else {
                return self.close(opener, TokenKind::CloseParen).map(|()| first);
            }
        };
        self.close(opener, TokenKind::CloseParen)?;
        Ok(Pattern { kind, span: self.span_from(opener) })
    }

    fn record_pattern(&mut self, failure: Failure) -> Parsed<PatternKind<'a>> {
        let opener = self.advance();
        let mut components = Vec::new();
        let mut has_more = !matches!(self.kind(), TokenKind::CloseBrace | TokenKind::Ellipsis);
        while has_more {
            components.push(self.component_pattern(failure)?);
            has_more = self.eat(TokenKind::Comma);
            if has_more && self.at(TokenKind::Ellipsis) {
                self.extension(self.token(), "commas before `...`")?;
                break;
            }
        }
        let is_flexible = self.eat(TokenKind::Ellipsis);
        self.close(opener, TokenKind::CloseBrace)?;
        let rest = match is_flexible {
            true => Rest::Ignored,
            false => self.after(TokenKind::Plus, Self::name)?.map_or(Rest::Forbidden, Rest::Bound),
        };
        Ok(PatternKind::Record(self.alloc_slice(&components), rest))
    }

    fn component_pattern(&mut self, failure: Failure) -> Parsed<Field<Pattern<'a>>> {
        let label = self.name()?;
        let value = match self.eat_component_equal()? {
            true => self.pattern(failure)?,
            false => Pattern { kind: PatternKind::Bind(label), span: label.span },
        };
        Ok(Field { label, value })
    }
}

fn needs_parentheses(pattern: &Pattern<'_>) -> bool {
    matches!(pattern.kind, PatternKind::Fold(..) | PatternKind::Record(_, Rest::Bound(_)))
}
