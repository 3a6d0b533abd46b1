//! Splits text into tokens, on demand and by longest match.
//!
//! The lexer reports nothing. Bad text becomes a token of its own, which the parser explains if it gets
//! there, so looking ahead and skipping have no effects.

use super::Dialect;
use super::token::{LONGEST_SYMBOL, Token, TokenKind};

#[derive(Clone, Copy)]
pub(super) struct Lexer<'s> {
    text: &'s str,
    offset: usize,
    dialect: Dialect,
}

impl<'s> Lexer<'s> {
    pub fn new(text: &'s str, dialect: Dialect) -> Lexer<'s> {
        Lexer { text, offset: 0, dialect }
    }

    /// After the last token comes `EndOfFile`, again and again.
    pub fn next_token(&mut self) -> Token {
        let indent = self.skip_blanks();
        let start = self.offset;
        let (kind, length) = scan(&self.text[start..]);
        self.offset += length;
        let is_name = self.dialect == Dialect::V0_2 && kind.is_reserved_since_1();
        let kind = if is_name { TokenKind::Identifier } else { kind };
        Token { kind, start: start as u32, end: self.offset as u32, indent }
    }

    /// Skips white space and comments, and gives the indentation if a new line has begun.
    fn skip_blanks(&mut self) -> Option<u32> {
        let start = self.offset;
        let mut rest = self.text[start..].trim_ascii_start();
        while let Some(length) = comment_length(rest) {
            rest = rest[length..].trim_ascii_start();
        }
        self.offset = self.text.len() - rest.len();
        let skipped = &self.text[start..self.offset];
        match skipped.rsplit_once('\n') {
            Some((_, line)) => Some(line.len() as u32),
            None => (start == 0).then_some(skipped.len() as u32),
        }
    }
}

/// The length of the whole comment that opens `text`, if one does.
pub(super) fn comment_length(text: &str) -> Option<usize> {
    match text.as_bytes() {
        [b'/', b'/', ..] => Some(text.find('\n').unwrap_or(text.len())),
        [b'/', b'*', ..] => text[2..].find("*/").map(|inside| inside + 4),
        _ => None,
    }
}

/// The kind and the length of the token that opens `text`.
fn scan(text: &str) -> (TokenKind, usize) {
    let bytes = text.as_bytes();
    match bytes {
        [] => (TokenKind::EndOfFile, 0),
        [first, ..] if first.is_ascii_alphabetic() => {
            let length = count_while(bytes, continues_name);
            (TokenKind::from_word(&text[..length]).unwrap_or(TokenKind::Identifier), length)
        }
        [b'_', next, ..] if next.is_ascii_alphanumeric() => {
            (TokenKind::Invalid, count_while(bytes, continues_name))
        }
        [b'0'..=b'9', ..] => scan_number(bytes),
        [b'~', b'0'..=b'9', ..] => {
            let (kind, length) = scan_number(&bytes[1..]);
            (kind, length + 1)
        }
        [b'"', ..] => scan_string(bytes),
        [b'/', b'*', ..] => (TokenKind::UnclosedComment, text.len()),
        // Ruling 2: `n-one` is a subtraction.
        [b'-', b'o', next, ..] if continues_name(next) => (TokenKind::Minus, 1),
        _ => (1..=LONGEST_SYMBOL)
            .rev()
            .find_map(|length| Some((TokenKind::from_symbol(text.get(..length)?)?, length)))
            .unwrap_or((TokenKind::Invalid, text.ceil_char_boundary(1))),
    }
}

fn scan_number(bytes: &[u8]) -> (TokenKind, usize) {
    let digits_end = |start: usize| start + count_while(&bytes[start..], u8::is_ascii_digit);
    // Only the integer zero starts with a zero.
    let whole = if bytes[0] == b'0' { 1 } else { digits_end(0) };
    let [b'.', b'0'..=b'9', ..] = bytes[whole..] else { return (TokenKind::IntLiteral, whole) };
    let fraction = digits_end(whole + 1);
    let length = match bytes[fraction..] {
        [b'e', b'0'..=b'9', ..] => digits_end(fraction + 1),
        [b'e', b'~', b'0'..=b'9', ..] => digits_end(fraction + 2),
        _ => fraction,
    };
    (TokenKind::FloatLiteral, length)
}

fn scan_string(bytes: &[u8]) -> (TokenKind, usize) {
    let mut length = 1;
    loop {
        match bytes[length..] {
            [] | [b'\n', ..] => return (TokenKind::UnclosedString, length),
            [b'"', ..] => return (TokenKind::StringLiteral, length + 1),
            [b'\\', b'"' | b'\\', ..] => length += 2,
            _ => length += 1,
        }
    }
}

pub(super) fn continues_name(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'\'')
}

fn count_while(bytes: &[u8], accepts: impl Fn(&u8) -> bool) -> usize {
    bytes.iter().take_while(|&byte| accepts(byte)).count()
}
