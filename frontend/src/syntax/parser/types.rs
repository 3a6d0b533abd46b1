//! Type expressions (figure 1 of the definition).

use super::mistakes::Expected;
use super::{BRACES, BRACKETS, Parsed, Parser, SUM_BRACKETS};
use crate::syntax::ast::{Field, Summand, Type, TypeKind};
use crate::syntax::token::TokenKind;

/// What may follow a type.
#[derive(Clone, Copy, PartialEq)]
enum Follower {
    Punctuation,
    /// The operand of `fold`, which may be a list and so look like type arguments.
    Operand,
}

impl<'a> Parser<'a, '_> {
    pub(super) fn type_expression(&mut self) -> Parsed<Type<'a>> {
        let first = self.token();
        if self.eat(TokenKind::Rectype) {
            let name = self.name()?;
            self.expect(TokenKind::FatArrow)?;
            let kind = TypeKind::Rec(name, self.inner_type()?);
            return Ok(Type { kind, span: self.span_from(first) });
        }
        let left = self.type_atom(Follower::Punctuation)?;
        let combine = match self.kind() {
            TokenKind::Lollipop => TypeKind::OnceFunction,
            TokenKind::Arrow => TypeKind::Function,
            TokenKind::DoubleStar => TypeKind::Merge,
            _ => return Ok(left),
        };
        self.advance();
        let kind = combine(self.alloc(left), self.inner_type()?);
        Ok(Type { kind, span: self.span_from(first) })
    }

    fn inner_type(&mut self) -> Parsed<&'a Type<'a>> {
        self.nested(|parser| parser.boxed(Self::type_expression))
    }

    /// The type after `fold`.
    pub(super) fn fold_type(&mut self) -> Parsed<&'a Type<'a>> {
        self.boxed(|parser| parser.type_atom(Follower::Operand))
    }

    fn type_atom(&mut self, follower: Follower) -> Parsed<Type<'a>> {
        let first = self.token();
        let kind = match first.kind {
            TokenKind::Identifier => self.named_type(follower)?,
            TokenKind::OpenParen => return self.nested(Self::parenthesised_type),
            TokenKind::OpenBrace => {
                TypeKind::Record(self.nested(|parser| parser.delimited(BRACES, Self::component_type))?)
            }
            TokenKind::OpenSum => TypeKind::Sum(self.summands()?),
            TokenKind::Linear | TokenKind::Classimpl => self.class_type()?,
            TokenKind::ValueState => self.value_state_type()?,
            _ if self.eat(TokenKind::Int) => TypeKind::Int,
            _ if self.eat(TokenKind::Bool) => TypeKind::Bool,
            _ if self.eat(TokenKind::Unit) => TypeKind::Record(&[]),
            _ if self.eat(TokenKind::Bang) => {
                let inner = self.nested(|parser| parser.type_atom(follower))?;
                TypeKind::Bang(self.alloc(inner))
            }
            _ => return self.unexpected(Expected::Type),
        };
        Ok(Type { kind, span: self.span_from(first) })
    }

    fn named_type(&mut self, follower: Follower) -> Parsed<TypeKind<'a>> {
        let path = self.path()?;
        if self.eat(TokenKind::At) {
            self.extension(self.cursor.previous, "usages")?;
            return Ok(TypeKind::AtState(path, self.state_name()?));
        }
        if !self.at(TokenKind::OpenBracket)
            || (follower == Follower::Operand && !self.operand_follows_brackets())
        {
            return Ok(TypeKind::Named(path, &[]));
        }
        self.extension(self.token(), "type arguments")?;
        self.reject_empty_brackets(Expected::Type)?;
        Ok(TypeKind::Named(path, self.nested(|parser| parser.delimited(BRACKETS, Self::type_expression))?))
    }

    /// Tells `fold t [a] x` from `fold t [a]`, with the cursor at the `[`.
    fn operand_follows_brackets(&self) -> bool {
        let mut ahead = self.cursor;
        let mut open_brackets = 0;
        loop {
            match ahead.advance().kind {
                TokenKind::OpenBracket => open_brackets += 1,
                TokenKind::CloseBracket if open_brackets == 1 => break,
                TokenKind::CloseBracket => open_brackets -= 1,
                // No type holds a `fold`, so stopping there keeps nested scans linear.
                TokenKind::Fold | TokenKind::EndOfFile => return false,
                _ => {}
            }
        }
        let next = ahead.current.kind;
        next.starts_atom() || next.starts_compound() || next == TokenKind::Underscore
    }

    pub(super) fn reject_empty_brackets(&mut self, expected: Expected) -> Parsed<()> {
        if self.cursor.next.kind != TokenKind::CloseBracket {
            return Ok(());
        }
        self.advance();
        self.unexpected(expected)
    }

    fn parenthesised_type(&mut self) -> Parsed<Type<'a>> {
        let opener = self.advance();
        if self.at(TokenKind::CloseParen) {
            return self.unexpected(Expected::Other("a type", "the type of `()` is `unit`"));
        }
        let first = self.type_expression()?;
        if !self.at(TokenKind::Comma) {
            return self.close(opener, TokenKind::CloseParen).map(|()| first);
        }
        let components = self.tuple(first, Self::type_expression)?;
        self.close(opener, TokenKind::CloseParen)?;
        Ok(Type { kind: TypeKind::Tuple(components), span: self.span_from(opener) })
    }

    fn component_type(&mut self) -> Parsed<Field<Type<'a>>> {
        let label = self.name()?;
        if !self.eat(TokenKind::Colon) {
            return self.unexpected(Expected::Other("`:`", "a record type is written `{x: int, y: int}`"));
        }
        Ok(Field { label, value: self.type_expression()? })
    }

    pub(super) fn summands(&mut self) -> Parsed<&'a [Summand<'a>]> {
        let summand = |parser: &mut Self| {
            Ok(Field { label: parser.name()?, value: parser.after(TokenKind::Of, Self::type_expression)? })
        };
        self.nested(|parser| parser.delimited(SUM_BRACKETS, summand))
    }

    fn value_state_type(&mut self) -> Parsed<TypeKind<'a>> {
        self.advance();
        let opener = self.expect(TokenKind::OpenParen)?;
        let value = self.inner_type()?;
        self.expect(TokenKind::Comma)?;
        let state = self.inner_type()?;
        self.close(opener, TokenKind::CloseParen)?;
        Ok(TypeKind::ValueState(value, state))
    }

    fn class_type(&mut self) -> Parsed<TypeKind<'a>> {
        let is_linear = self.eat(TokenKind::Linear);
        let opener = self.expect(TokenKind::Classimpl)?;
        let is_sugared = self.eat(TokenKind::Fields);
        let fields = self.inner_type()?;
        self.expect(if is_sugared { TokenKind::Methods } else { TokenKind::Comma })?;
        let methods = self.inner_type()?;
        self.expect(if is_sugared { TokenKind::Constr } else { TokenKind::Comma })?;
        let argument = self.inner_type()?;
        self.close(opener, TokenKind::End)?;
        Ok(TypeKind::Class { is_linear, fields, methods, argument })
    }
}
