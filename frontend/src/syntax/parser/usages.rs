//! Usage declarations.

use super::mistakes::Expected;
use super::{BRACES, Parsed, Parser};
use crate::names::Name;
use crate::syntax::ast::{Field, Ident, NextState, Usage, UsageState};
use crate::syntax::token::TokenKind;

const EXAMPLE: &str = "write `usage Door for door = Shut where Shut = lin {open; end};`";

impl<'a> Parser<'a, '_> {
    pub(super) fn usage(&mut self) -> Parsed<Usage<'a>> {
        self.advance();
        let name = self.name()?;
        self.expect(TokenKind::For)?;
        let methods = self.type_expression()?;
        self.expect(TokenKind::Equal)?;
        let initial = self.state_name()?;
        if !self.eat_word("where") {
            return self.unexpected(Expected::Other("`where`", EXAMPLE));
        }
        Ok(Usage { name, methods, initial, states: self.separated(TokenKind::Comma, Self::usage_state)? })
    }

    fn usage_state(&mut self) -> Parsed<UsageState<'a>> {
        let name = self.name()?;
        self.expect(TokenKind::Equal)?;
        let is_linear = self.eat_word("lin");
        if !is_linear && !self.eat_word("un") {
            return self.unexpected(Expected::Other("`lin` or `un`", EXAMPLE));
        }
        Ok(UsageState { name, is_linear, transitions: self.delimited(BRACES, Self::transition)? })
    }

    fn transition(&mut self) -> Parsed<Field<NextState>> {
        let label = self.name()?;
        if !self.eat(TokenKind::Semicolon) {
            return self.unexpected(Expected::Other("`;` and the next state", EXAMPLE));
        }
        let opener = self.token();
        if !self.eat(TokenKind::Less) {
            return Ok(Field { label, value: NextState::Always(self.state_name()?) });
        }
        let if_true = self.state_name()?;
        self.expect(TokenKind::Plus)?;
        let if_false = self.state_name()?;
        self.close(opener, TokenKind::Greater)?;
        Ok(Field { label, value: NextState::Branch { if_true, if_false } })
    }

    pub(super) fn state_name(&mut self) -> Parsed<Ident> {
        let span = self.span(self.token());
        if self.eat(TokenKind::End) { Ok(Ident { name: Name::new("end"), span }) } else { self.name() }
    }
}
