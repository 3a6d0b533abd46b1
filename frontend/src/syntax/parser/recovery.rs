//! Reporting an error, and finding where to go on after it.
//!
//! Brackets cannot be trusted near a mistake, so recovery goes by layout: the next declaration is taken
//! to start a line, and to be indented no more than the one that failed.

use super::{Parsed, Parser, Reported};
use crate::diagnostic::Diagnostic;
use crate::syntax::NESTING_LIMIT;
use crate::syntax::token::{Token, TokenKind};

/// A file with this many syntax errors is probably not Lingay at all.
const ERROR_LIMIT: usize = 100;

/// A `;` inside a block, after which the text returns to the margin of the top level.
#[derive(Clone, Copy)]
pub(super) struct Dedent {
    pub opener: Token,
    pub semicolon: Token,
}

impl Parser<'_, '_> {
    /// Reports an error that does not stop the parser from reading on.
    pub(super) fn report(&mut self, error: Diagnostic) {
        if !self.has_given_up {
            self.errors.push(error);
            self.has_given_up = self.errors.len() >= ERROR_LIMIT;
        }
    }

    pub(super) fn fail<T>(&mut self, error: Diagnostic) -> Parsed<T> {
        self.report(error);
        Err(Reported)
    }

    pub(super) fn too_deep<T>(&mut self) -> Parsed<T> {
        self.report(
            Diagnostic::error(format!("this is nested more than {NESTING_LIMIT} levels deep"))
                .at(self.span(self.token()))
                .hint("give the inner parts names, in declarations of their own"),
        );
        self.has_given_up = true;
        Err(Reported)
    }

    /// Skips the rest of the top-level declaration that began at `first`.
    pub(super) fn skip_item(&mut self, first: Token) {
        while !self.has_given_up && !self.at(TokenKind::EndOfFile) {
            let at_margin = self.token().indent.is_some_and(|indent| indent <= self.item_indent);
            if at_margin && self.token().start > first.start && self.may_start_declaration() {
                return;
            }
            self.advance();
        }
    }

    /// Skips the rest of the local declaration that began at `first`. Fails, leaving recovery to an
    /// enclosing phrase, unless another declaration of the same block comes next.
    pub(super) fn skip_local_declaration(&mut self, first: Token) -> Parsed<()> {
        let margin = first.indent.filter(|&indent| indent > self.item_indent).ok_or(Reported)?;
        while !self.has_given_up && !self.at(TokenKind::EndOfFile) {
            let Token { indent, start, .. } = self.token();
            if indent.is_some_and(|indent| indent < margin) {
                break;
            }
            if indent == Some(margin) && start > first.start && self.may_start_declaration() {
                return Ok(());
            }
            self.advance();
        }
        Err(Reported)
    }

    fn may_start_declaration(&self) -> bool {
        let kind = self.kind();
        let starts_expression = kind.starts_atom() || kind.starts_compound();
        kind.starts_local_declaration()
            || kind.is_top_level_only()
            || (starts_expression && self.cursor.previous.kind == TokenKind::Semicolon)
    }

    /// Called between the declarations of the block inside `opener`.
    pub(super) fn note_dedent(&mut self, opener: Token) {
        let at_margin = self.token().indent.is_some_and(|indent| indent <= self.item_indent);
        if self.dedent.is_none() && (at_margin || self.at(TokenKind::EndOfFile)) {
            self.dedent = Some(Dedent { opener, semicolon: self.cursor.previous });
        }
    }

    /// The error for a block that has run into something that belongs at top level.
    pub(super) fn unclosed_block(&self, Dedent { opener, semicolon }: Dedent) -> Diagnostic {
        let closer = if opener.kind == TokenKind::OpenParen { ")" } else { "end" };
        let opener_text = self.text(opener);
        Diagnostic::error(format!("this `{opener_text}` has no matching `{closer}`"))
            .at(self.span(opener))
            .label(self.span(semicolon), "it seems to end here")
            .hint(format!("add `{closer}` before the `;`"))
    }
}
