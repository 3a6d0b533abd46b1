//! The values of literals.

use super::mistakes::undecodable;
use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{IntLiteral, Literal};
use crate::syntax::lexer::continues_name;
use crate::syntax::token::{Token, TokenKind};

impl<'a> Parser<'a, '_> {
    /// The literal at the cursor, or nothing after reporting what is wrong inside it.
    pub(super) fn literal(&mut self) -> Parsed<Option<Literal<'a>>> {
        let token = self.advance();
        let text = self.text(token);
        Ok(Some(match token.kind {
            TokenKind::IntLiteral => {
                if text == "~0" {
                    self.extension(token, "negated zeros")?;
                }
                let digits = self.arena.alloc_str(text.trim_start_matches('~'));
                Literal::Int(IntLiteral { is_negative: text.starts_with('~'), digits })
            }
            TokenKind::FloatLiteral => {
                self.extension(token, "floats")?;
                Literal::Float(text.replace('~', "-").parse().expect("the lexer admits only valid floats"))
            }
            TokenKind::StringLiteral => {
                self.extension(token, "strings")?;
                match self.unescape(token) {
                    Ok(value) => Literal::String(self.arena.alloc_str(&value)),
                    Err(error) => {
                        self.report(error);
                        return Ok(None);
                    }
                }
            }
            kind => Literal::Bool(kind == TokenKind::True),
        }))
    }

    /// Rejects `007`, `0xFF`, `1e9` and their like. By longest match each is a number and more tokens,
    /// which is certainly wrong where the number would be applied to them.
    pub(super) fn check_number_ends(&mut self) -> Parsed<()> {
        let number = self.token();
        let after = &self.source.text.as_bytes()[number.end as usize..];
        let suffix = after.iter().take_while(|&byte| continues_name(byte)).count() as u32;
        let is_number = matches!(number.kind, TokenKind::IntLiteral | TokenKind::FloatLiteral);
        if !is_number || suffix == 0 || self.cursor.next.kind.is_reserved_word() {
            return Ok(());
        }
        self.fail(
            Diagnostic::error("this is not a valid number")
                .at(Span { end: number.end + suffix, ..self.span(number) })
                .hint("write decimal digits with no leading zero, as in `1000`, `0.5` or `1.0e~9`"),
        )
    }

    fn unescape(&self, token: Token) -> Result<String, Diagnostic> {
        let text = self.text(token);
        let mut rest = &text[1..text.len() - 1];
        let mut value = String::with_capacity(rest.len());
        while let Some(first) = rest.chars().next() {
            let start = token.end - 1 - rest.len() as u32;
            let span = |length: usize| Span { file: self.file, start, end: start + length as u32 };
            let (character, length) = match first {
                '\\' => escape(rest).ok_or_else(|| invalid_escape(span(rest.ceil_char_boundary(2))))?,
                char::REPLACEMENT_CHARACTER if self.source.is_undecodable(start) => {
                    return Err(undecodable(span(first.len_utf8())));
                }
                _ => (first, first.len_utf8()),
            };
            value.push(character);
            rest = &rest[length..];
        }
        Ok(value)
    }
}

/// The meaning and the length of the escape that opens `text`.
fn escape(text: &str) -> Option<(char, usize)> {
    let character = match text.as_bytes().get(1)? {
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        b'"' => '"',
        b'\\' => '\\',
        _ => {
            let (digits, _) = text.strip_prefix("\\u{")?.split_once('}')?;
            let code = u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?;
            return Some((char::from_u32(code)?, "\\u{}".len() + digits.len()));
        }
    };
    Some((character, 2))
}

fn invalid_escape(span: Span) -> Diagnostic {
    Diagnostic::error("this is not a valid escape").at(span).hint(
        r#"the escapes are `\n`, `\r`, `\t`, `\"`, `\\`, and `\u{e9}` with a Unicode scalar value in hexadecimal"#,
    )
}
