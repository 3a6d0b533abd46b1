//! A recursive-descent parser. This file has its state and the steps that all phrases share.
//!
//! An error abandons the declaration that holds it, and parsing goes on at the next one (`recovery`).

mod atoms;
mod classes;
mod declarations;
mod expressions;
mod foreign;
mod literals;
mod mistakes;
mod operators;
mod patterns;
mod recovery;
mod types;
mod usages;

use super::ast::{Ident, Path};
use super::lexer::Lexer;
use super::token::{Token, TokenKind};
use super::{Arena, Dialect, NESTING_LIMIT};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::source::{FileId, SourceFile, Span};
use foreign::ForeignWords;
use mistakes::Expected;

/// Proof that an error has been reported.
struct Reported;

type Parsed<T> = Result<T, Reported>;

/// A position in the stream of tokens, with one token of context on each side.
#[derive(Clone, Copy)]
struct Cursor<'s> {
    lexer: Lexer<'s>,
    previous: Token,
    current: Token,
    next: Token,
}

impl Cursor<'_> {
    fn advance(&mut self) -> Token {
        (self.previous, self.current, self.next) = (self.current, self.next, self.lexer.next_token());
        self.previous
    }
}

pub(super) struct Parser<'a, 's> {
    arena: &'a Arena,
    source: &'s SourceFile,
    file: FileId,
    dialect: Dialect,
    cursor: Cursor<'s>,
    errors: Vec<Diagnostic>,
    /// Set once a limit is passed; the rest of the file is not read.
    has_given_up: bool,
    /// How many phrases enclose the cursor.
    depth: u32,
    /// The most links on a path through the chains parsed so far in the innermost open chain.
    chain_height: u32,
    /// The indentation of the top-level declaration being read.
    item_indent: u32,
    /// The `;` after which the layout first suggested that an open block was meant to be closed.
    dedent: Option<recovery::Dedent>,
    foreign_words: ForeignWords,
}

impl<'a, 's> Parser<'a, 's> {
    pub fn new(arena: &'a Arena, source: &'s SourceFile, file: FileId, dialect: Dialect) -> Self {
        let mut lexer = Lexer::new(&source.text, dialect);
        let previous = Token { kind: TokenKind::Semicolon, start: 0, end: 0, indent: None };
        let (current, next) = (lexer.next_token(), lexer.next_token());
        Parser {
            arena,
            source,
            file,
            dialect,
            cursor: Cursor { lexer, previous, current, next },
            errors: Vec::new(),
            has_given_up: false,
            depth: 0,
            chain_height: 0,
            item_indent: 0,
            dedent: None,
            foreign_words: ForeignWords::new(dialect),
        }
    }

    fn token(&self) -> Token {
        self.cursor.current
    }

    fn kind(&self) -> TokenKind {
        self.cursor.current.kind
    }

    fn at(&self, kind: TokenKind) -> bool {
        self.kind() == kind
    }

    fn advance(&mut self) -> Token {
        self.cursor.advance()
    }

    fn eat(&mut self, kind: TokenKind) -> bool {
        let is_there = self.at(kind);
        if is_there {
            self.advance();
        }
        is_there
    }

    /// Takes a word that is special in one place only, such as `where`.
    fn eat_word(&mut self, word: &str) -> bool {
        self.text(self.token()) == word && self.eat(TokenKind::Identifier)
    }

    fn expect(&mut self, kind: TokenKind) -> Parsed<Token> {
        if self.at(kind) { Ok(self.advance()) } else { self.unexpected(Expected::Token(kind)) }
    }

    /// Takes the token that closes what `opener` began.
    fn close(&mut self, opener: Token, closer: TokenKind) -> Parsed<()> {
        if self.eat(closer) { Ok(()) } else { self.unexpected(Expected::Closer { opener, closer }) }
    }

    fn text(&self, token: Token) -> &'s str {
        &self.source.text[token.start as usize..token.end as usize]
    }

    fn span(&self, token: Token) -> Span {
        Span { file: self.file, start: token.start, end: token.end }
    }

    /// From the start of `first` to the end of the last token taken.
    fn span_from(&self, first: Token) -> Span {
        Span { file: self.file, start: first.start, end: self.cursor.previous.end.max(first.end) }
    }

    fn alloc<T: Copy>(&self, node: T) -> &'a T {
        self.arena.alloc(node)
    }

    fn alloc_slice<T: Copy>(&self, nodes: &[T]) -> &'a [T] {
        self.arena.alloc_slice_copy(nodes)
    }

    /// Runs `parse`, and moves the node that it gives to the arena.
    fn boxed<T: Copy>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<&'a T> {
        parse(self).map(|node| self.alloc(node))
    }

    /// Runs `parse` if the token `introducer` comes first.
    fn after<T>(
        &mut self,
        introducer: TokenKind,
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        if self.eat(introducer) { parse(self).map(Some) } else { Ok(None) }
    }

    /// A name in any role but that of a variable being used.
    fn name(&mut self) -> Parsed<Ident> {
        let name = self.identifier()?;
        self.foreign_words.note_other_use(self.text(self.cursor.previous));
        Ok(name)
    }

    fn identifier(&mut self) -> Parsed<Ident> {
        if !self.at(TokenKind::Identifier) {
            return self.unexpected(Expected::Name);
        }
        let token = self.advance();
        Ok(Ident { name: Name::new(self.text(token)), span: self.span(token) })
    }

    fn path(&mut self) -> Parsed<Path> {
        let first = self.identifier()?;
        if !self.eat(TokenKind::DoubleColon) {
            return Ok(Path { module: None, name: first });
        }
        self.extension(self.cursor.previous, "qualified names")?;
        Ok(Path { module: Some(first), name: self.identifier()? })
    }

    /// One element or more, with `separator` between them.
    fn separated<T: Copy>(
        &mut self,
        separator: TokenKind,
        mut element: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<&'a [T]> {
        let mut elements = vec![element(self)?];
        while self.eat(separator) {
            elements.push(element(self)?);
        }
        Ok(self.alloc_slice(&elements))
    }

    /// Any number of elements, with commas between them, from `opener` to `closer`.
    fn delimited<T: Copy>(
        &mut self,
        [opener, closer]: [TokenKind; 2],
        element: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<&'a [T]> {
        let opener = self.expect(opener)?;
        let elements = if self.at(closer) { &[] } else { self.separated(TokenKind::Comma, element)? };
        self.close(opener, closer)?;
        Ok(elements)
    }

    /// The components of a tuple whose first has been read, with the cursor at the comma after it.
    fn tuple<T: Copy>(&mut self, first: T, component: fn(&mut Self) -> Parsed<T>) -> Parsed<&'a [T]> {
        self.extension(self.token(), "tuples")?;
        let mut components = vec![first];
        while self.eat(TokenKind::Comma) {
            components.push(component(self)?);
        }
        Ok(self.alloc_slice(&components))
    }

    /// Runs `parse` one level deeper. Every cycle of calls in the parser passes through here.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= NESTING_LIMIT {
            return self.too_deep();
        }
        self.depth += 1;
        let result = parse(self);
        self.depth -= 1;
        result
    }

    /// Runs `parse`, which builds a chain in a loop and calls [`Self::link`] for each link. Such a
    /// tree grows at its root, so its height is only known from below.
    fn chain<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer_height = std::mem::take(&mut self.chain_height);
        let result = parse(self);
        self.chain_height = self.chain_height.max(outer_height);
        result
    }

    fn link(&mut self) -> Parsed<()> {
        self.chain_height += 1;
        if self.chain_height > NESTING_LIMIT { self.too_deep() } else { Ok(()) }
    }

    /// Rejects, in Lingay 0.2, the feature that starts at `token`.
    fn extension(&mut self, token: Token, features: &str) -> Parsed<()> {
        match self.dialect {
            Dialect::V1 => Ok(()),
            Dialect::V0_2 => self.fail(mistakes::not_in_0_2(features, self.span(token))),
        }
    }
}

const PARENS: [TokenKind; 2] = [TokenKind::OpenParen, TokenKind::CloseParen];
const BRACES: [TokenKind; 2] = [TokenKind::OpenBrace, TokenKind::CloseBrace];
const BRACKETS: [TokenKind; 2] = [TokenKind::OpenBracket, TokenKind::CloseBracket];
const SUM_BRACKETS: [TokenKind; 2] = [TokenKind::OpenSum, TokenKind::CloseSum];
