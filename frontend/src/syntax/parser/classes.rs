//! Class expressions (ruling 6).

use super::mistakes::Expected;
use super::{BRACES, Parsed, Parser};
use crate::core::ClassKind;
use crate::syntax::ast::{Class, ExprKind, Method, Parent};
use crate::syntax::token::TokenKind;

const CLASSES: &str =
    "write a class as `class :: method_types with fields {...} methods {...} constr x: int => {...} end`";

impl<'a> Parser<'a, '_> {
    /// `root` or `extend`, perhaps after `linear`.
    pub(super) fn unsugared_class(&mut self) -> Parsed<ExprKind<'a>> {
        let is_linear = self.eat(TokenKind::Linear);
        if self.eat(TokenKind::Root) {
            return Ok(ExprKind::Root { is_linear });
        }
        let keyword = self.token();
        if !self.eat(TokenKind::Extend) {
            let advice = "the sugared form of a linear class starts with `linclass`";
            return self.unexpected(Expected::Other("`root` or `extend`", advice));
        }
        let parent = self.boxed(Self::expression)?;
        self.expect(TokenKind::With)?;
        let generator = self.boxed(Self::expression)?;
        self.expect(TokenKind::Comma)?;
        let constructor = self.boxed(Self::expression)?;
        self.close(keyword, TokenKind::End)?;
        Ok(ExprKind::Extend { is_linear, parent, generator, constructor })
    }

    pub(super) fn sugared_class(&mut self) -> Parsed<Class<'a>> {
        let keyword = self.advance();
        let kind = match keyword.kind {
            TokenKind::Funclass => ClassKind::Funclass,
            TokenKind::Linclass => ClassKind::Linclass,
            _ => ClassKind::Class,
        };
        if !self.eat(TokenKind::DoubleColon) {
            return self.unexpected(Expected::Other("`::`", CLASSES));
        }
        let method_types = self.type_expression()?;
        let parent = self.after(TokenKind::Extending, Self::parent)?;
        self.expect(TokenKind::With)?;
        self.expect(TokenKind::Fields)?;
        let fields = self.type_expression()?;
        self.expect(TokenKind::Methods)?;
        let methods = self.delimited(BRACES, Self::method)?;
        self.expect(TokenKind::Constr)?;
        let constructor = self.match_clause(TokenKind::Constr)?;
        self.close(keyword, TokenKind::End)?;
        Ok(Class { kind, method_types, parent, fields, methods, constructor })
    }

    fn parent(&mut self) -> Parsed<Parent<'a>> {
        let class = self.expression()?;
        let annotation = self.after(TokenKind::Colon, Self::type_expression)?;
        if annotation.is_none() && !matches!(class.kind, ExprKind::Var(_)) {
            let advice = "a parent that is not a variable needs its type: `extending parent : type`";
            return self.unexpected(Expected::Other("`:`", advice));
        }
        Ok(Parent { class, annotation })
    }

    fn method(&mut self) -> Parsed<Method<'a>> {
        let name = self.name()?;
        match self.kind() {
            TokenKind::Identifier => self.extension(self.token(), "method parameters without parentheses")?,
            TokenKind::Equal => {
                return self
                    .unexpected(Expected::Other("a parameter", "write a method as `name (x) = body`"));
            }
            _ => {}
        }
        let pattern = self.delimited_pattern()?;
        self.expect(TokenKind::Equal)?;
        Ok(Method { name, pattern, body: self.expression()? })
    }
}
