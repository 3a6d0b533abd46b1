//! Cuts the textual IR into tokens, and reads them one by one.

use std::str::FromStr;

use lingay_frontend::names::Name;

use crate::text::words::{self, Words};

/// An error, at an offset in the text.
pub type Parsed<T = ()> = Result<T, (usize, String)>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Word,
    Number,
    Quoted,
    Symbol,
    /// The end of a line that is not blank.
    Newline,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub offset: usize,
}

pub struct Tokens<'a> {
    /// The last is of [`Kind::End`].
    tokens: Vec<Token<'a>>,
    pub position: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Parsed<Tokens<'a>> {
        let mut tokens = Vec::new();
        let mut line_start = 0;
        for line in text.split('\n') {
            let (mut rest, before) = (line.trim_start(), tokens.len());
            while !rest.is_empty() && !rest.starts_with("//") {
                let offset = line_start + line.len() - rest.len();
                let (kind, length) = next_token(rest).ok_or((offset, "this string is not closed".into()))?;
                tokens.push(Token { kind, text: &rest[..length], offset });
                rest = rest[length..].trim_start();
            }
            if tokens.len() > before {
                tokens.push(Token { kind: Kind::Newline, text: "\n", offset: line_start + line.len() });
            }
            line_start += line.len() + 1;
        }
        tokens.push(Token { kind: Kind::End, text: "", offset: text.len() });
        Ok(Tokens { tokens, position: 0 })
    }

    /// The tokens that have not been read; there is at least one.
    pub fn rest(&self) -> &[Token<'a>] {
        &self.tokens[self.position..]
    }

    pub fn peek(&self) -> Token<'a> {
        self.tokens[self.position]
    }

    pub fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.position += usize::from(token.kind != Kind::End);
        token
    }

    pub fn skip_line(&mut self) {
        while !matches!(self.advance().kind, Kind::Newline | Kind::End) {}
    }

    pub fn is_at(&self, text: &str) -> bool {
        self.peek().text == text
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let is_there = self.is_at(text);
        self.position += usize::from(is_there);
        is_there
    }

    pub fn expect(&mut self, text: &str) -> Parsed {
        match text {
            _ if self.eat(text) => Ok(()),
            "\n" => self.expected("the end of the line"),
            _ => self.expected(&format!("`{text}`")),
        }
    }

    pub fn expected<T>(&self, what: &str) -> Parsed<T> {
        let token = self.peek();
        let found = match token.kind {
            Kind::Newline => "the end of the line".into(),
            Kind::End => "the end of the text".into(),
            _ => format!("`{}`", token.text),
        };
        Err((token.offset, format!("expected {what}, but found {found}")))
    }

    /// Reads the next token if `read` makes something of its text.
    pub fn take<T>(&mut self, read: impl FnOnce(&'a str) -> Option<T>) -> Option<T> {
        let value = read(self.peek().text)?;
        self.advance();
        Some(value)
    }

    pub fn word<T: Clone>(&mut self, words: Words<T>) -> Option<T> {
        self.take(|text| words::meaning(words, text))
    }

    pub fn number<T: FromStr>(&mut self) -> Parsed<T> {
        let is_number = self.peek().kind == Kind::Number;
        let number = self.take(|text| text.parse().ok().filter(|_| is_number));
        number.map_or_else(|| self.expected("a number in range"), Ok)
    }

    /// Reads a word such as `b2`, and gives its number.
    pub fn lettered(&mut self, letter: char) -> Parsed<u32> {
        let number = self.take(|text| text.strip_prefix(letter)?.parse().ok());
        number.map_or_else(|| self.expected(&format!("a name such as `{letter}1`")), Ok)
    }

    pub fn name(&mut self) -> Parsed<Name> {
        match self.peek().kind {
            Kind::Word => Ok(Name::new(self.advance().text)),
            Kind::Quoted => Ok(Name::new(&self.quoted()?)),
            _ => self.expected("a name"),
        }
    }

    /// The next token must be of [`Kind::Quoted`].
    pub fn quoted(&mut self) -> Parsed<String> {
        let token = self.advance();
        unescape(&token.text[1..token.text.len() - 1])
            .ok_or((token.offset, "this string has a bad escape".into()))
    }
}

/// The kind and length of the token that `text` starts with, or none for a string that is not closed.
fn next_token(text: &str) -> Option<(Kind, usize)> {
    let first = text.chars().next()?;
    if first == '"' {
        let mut is_escaped = false;
        let close = text[1..].find(|next| {
            let closes = next == '"' && !is_escaped;
            is_escaped = next == '\\' && !is_escaped;
            closes
        })?;
        return Some((Kind::Quoted, close + 2));
    }
    if text.strip_prefix('-').unwrap_or(text).starts_with(|next: char| next.is_ascii_digit()) {
        let length = text.find(|next| !matches!(next, '0'..='9' | '.' | 'e' | '-')).unwrap_or(text.len());
        return Some((Kind::Number, length));
    }
    Some(match words::word_length(text) {
        0 if text.starts_with("->") => (Kind::Symbol, 2),
        0 => (Kind::Symbol, first.len_utf8()),
        length => (Kind::Word, length),
    })
}

/// Undoes the escapes of Rust's `Debug` for strings.
fn unescape(mut rest: &str) -> Option<String> {
    let mut text = String::new();
    while let Some((plain, escape)) = rest.split_once('\\') {
        text.push_str(plain);
        let mut chars = escape.chars();
        text.push(match chars.next()? {
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            '0' => '\0',
            'u' => {
                let (digits, after) = chars.as_str().strip_prefix('{')?.split_once('}')?;
                chars = after.chars();
                char::from_u32(u32::from_str_radix(digits, 16).ok()?)?
            }
            literal @ ('"' | '\\') => literal,
            _ => return None,
        });
        rest = chars.as_str();
    }
    Some(text + rest)
}
