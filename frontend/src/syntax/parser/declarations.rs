//! Files, and declarations at top level and in blocks.

use super::mistakes::Expected;
use super::{BRACKETS, PARENS, Parsed, Parser, Reported};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::*;
use crate::syntax::doc;
use crate::syntax::token::{Token, TokenKind};

const FUNCTIONS: &str = "declare a function as `fun name (x: int) (y: int) : int = body;`";

#[derive(Clone, Copy, PartialEq)]
enum Place {
    TopLevel,
    Block,
}

impl<'a> Parser<'a, '_> {
    pub fn module(mut self) -> (Module<'a>, Vec<Diagnostic>) {
        let doc = self.arena.alloc_str(&doc::of_module(self.blanks()));
        let mut items = Vec::new();
        while !self.at(TokenKind::EndOfFile) && !self.has_given_up {
            items.push(self.item());
        }
        self.foreign_words.report(&mut self.errors);
        (Module { doc, items: self.alloc_slice(&items) }, self.errors)
    }

    /// The white space and comments just before the cursor.
    fn blanks(&self) -> &str {
        &self.source.text[self.cursor.previous.end as usize..self.token().start as usize]
    }

    fn doc_comment(&self) -> &'a str {
        self.arena.alloc_str(&doc::of_declaration(self.blanks()))
    }

    fn item(&mut self) -> Item<'a> {
        let first = self.token();
        self.item_indent = first.indent.unwrap_or(self.item_indent);
        self.dedent = None;
        let doc = self.doc_comment();
        let is_public = self.eat(TokenKind::Pub);
        let kind =
            self.item_kind(is_public, doc).and_then(|kind| self.expect(TokenKind::Semicolon).map(|_| kind));
        let kind = kind.unwrap_or_else(|Reported| {
            self.skip_item(first);
            ItemKind::Error
        });
        self.foreign_words.note_item_end(self.cursor.previous.end - 1);
        Item { kind, is_public, doc, span: self.span_from(first) }
    }

    fn item_kind(&mut self, is_public: bool, doc: &'a str) -> Parsed<ItemKind<'a>> {
        Ok(match self.kind() {
            TokenKind::Val | TokenKind::Recval => ItemKind::Decl(self.value_declaration()?),
            TokenKind::Fun => ItemKind::Decl(Decl::Funs(self.functions(Place::TopLevel, doc)?)),
            TokenKind::Type => self.type_declaration()?,
            TokenKind::Datatype => self.datatype_declaration()?,
            TokenKind::Usage => ItemKind::Usage(self.boxed(Self::usage)?),
            TokenKind::Export => {
                self.advance();
                ItemKind::Export(self.functions(Place::TopLevel, doc)?)
            }
            TokenKind::Extern => {
                self.advance();
                self.expect(TokenKind::Fun)?;
                ItemKind::Extern(self.boxed(|parser| parser.signature(Place::TopLevel))?)
            }
            TokenKind::Reftype => self.top_level_reftype(is_public)?,
            _ if is_public => {
                let advice = "`pub` goes before the declaration of a value, a function, a type or a usage";
                return self.unexpected(Expected::Other("a declaration", advice));
            }
            TokenKind::Import => self.import()?,
            _ => ItemKind::Decl(Decl::Expr(self.boxed(Self::expression)?)),
        })
    }

    fn import(&mut self) -> Parsed<ItemKind<'a>> {
        self.advance();
        let module = self.name()?;
        if !self.at(TokenKind::OpenParen) {
            return Ok(ItemKind::Import { module, names: &[] });
        }
        self.foreign_words.note_imported_names();
        Ok(ItemKind::Import { module, names: self.delimited(PARENS, Self::name)? })
    }

    /// A `reftype` declaration, or an expression that starts in the same way.
    fn top_level_reftype(&mut self, is_public: bool) -> Parsed<ItemKind<'a>> {
        let start = self.cursor;
        let (name, content) = self.reftype_head()?;
        if self.at(TokenKind::In) && !is_public {
            self.cursor = start;
            return Ok(ItemKind::Decl(Decl::Expr(self.boxed(Self::expression)?)));
        }
        self.extension(start.current, "`reftype` declarations without `in`")?;
        Ok(ItemKind::Reftype { name, content })
    }

    /// `reftype name for content`
    pub(super) fn reftype_head(&mut self) -> Parsed<(Ident, &'a Type<'a>)> {
        self.advance();
        let name = self.name()?;
        self.expect(TokenKind::For)?;
        Ok((name, self.boxed(Self::type_expression)?))
    }

    fn type_declaration(&mut self) -> Parsed<ItemKind<'a>> {
        self.advance();
        let name = self.name()?;
        let params = self.type_params()?;
        let seal = self.after(TokenKind::Colon, |parser| {
            parser.extension(parser.cursor.previous, "sealed types")?;
            parser.status()
        })?;
        self.expect(TokenKind::Equal)?;
        Ok(ItemKind::Type { name, params, seal, definition: self.boxed(Self::type_expression)? })
    }

    fn datatype_declaration(&mut self) -> Parsed<ItemKind<'a>> {
        self.advance();
        let name = self.name()?;
        let params = self.type_params()?;
        self.expect(TokenKind::Equal)?;
        if !self.at(TokenKind::OpenSum) {
            let advice = "declare a datatype as `datatype shape = [| point, circle of int |];`";
            return self.unexpected(Expected::Other("`[|`", advice));
        }
        Ok(ItemKind::Datatype { name, params, summands: self.summands()? })
    }

    fn type_params(&mut self) -> Parsed<&'a [TypeParam]> {
        if !self.at(TokenKind::OpenBracket) {
            return Ok(&[]);
        }
        self.extension(self.token(), "type parameters")?;
        self.reject_empty_brackets(Expected::Name)?;
        self.delimited(BRACKETS, |parser| {
            let name = parser.name()?;
            let bound = parser.after(TokenKind::Colon, Self::status)?.unwrap_or(Status::Affine);
            Ok(TypeParam { name, bound })
        })
    }

    fn status(&mut self) -> Parsed<Status> {
        let words = [("affine", Status::Affine), ("reusable", Status::Reusable), ("ground", Status::Ground)];
        match words.into_iter().find(|(word, _)| self.eat_word(word)) {
            Some((_, status)) => Ok(status),
            None => self.unexpected(Expected::Other("a status", "write `affine`, `reusable` or `ground`")),
        }
    }

    fn value_declaration(&mut self) -> Parsed<Decl<'a>> {
        if self.advance().kind == TokenKind::Recval {
            let name = self.name()?;
            self.expect(TokenKind::Colon)?;
            let annotation = self.boxed(Self::type_expression)?;
            self.expect(TokenKind::Equal)?;
            return Ok(Decl::Recval { name, annotation, value: self.boxed(Self::expression)? });
        }
        let pattern = self.boxed(Self::irrefutable_pattern)?;
        let annotation = self.after(TokenKind::Colon, |parser| {
            parser.extension(parser.cursor.previous, "annotations on `val`")?;
            parser.boxed(Self::type_expression)
        })?;
        if annotation.is_none() && matches!(self.kind(), TokenKind::Identifier | TokenKind::OpenParen) {
            return self.unexpected(Expected::Other("`=`", FUNCTIONS));
        }
        self.expect(TokenKind::Equal)?;
        Ok(Decl::Val { pattern, annotation, value: self.boxed(Self::expression)? })
    }

    /// `fun ... and ...`
    fn functions(&mut self, place: Place, mut doc: &'a str) -> Parsed<&'a [Fun<'a>]> {
        self.expect(TokenKind::Fun)?;
        let mut functions = Vec::new();
        loop {
            let signature = self.signature(place)?;
            self.expect(TokenKind::Equal)?;
            // Each parameter wraps the body in one more function.
            let outer_depth = self.depth;
            self.depth += signature.params.len() as u32;
            let body = self.boxed(Self::expression);
            self.depth = outer_depth;
            functions.push(Fun { signature, body: body?, doc });
            doc = self.doc_comment();
            if !self.eat(TokenKind::And) {
                return Ok(self.alloc_slice(&functions));
            }
        }
    }

    fn signature(&mut self, place: Place) -> Parsed<Signature<'a>> {
        let first = self.token();
        let name = self.name()?;
        if place == Place::Block && self.at(TokenKind::OpenBracket) {
            return self.misplaced("a function with type parameters");
        }
        let type_params = self.type_params()?;
        let params = self.chain(|parser| {
            let mut params = Vec::new();
            while params.is_empty() || parser.at(TokenKind::OpenParen) {
                parser.link()?;
                params.push(parser.param()?);
            }
            Ok(parser.alloc_slice(&params))
        })?;
        if !self.eat(TokenKind::Colon) {
            return self.unexpected(Expected::Other("`:` and the type of the result", FUNCTIONS));
        }
        let result = self.boxed(Self::type_expression)?;
        Ok(Signature { name, type_params, params, result, span: self.span_from(first) })
    }

    fn param(&mut self) -> Parsed<Param<'a>> {
        let opener = self.token();
        if !self.eat(TokenKind::OpenParen) {
            return self.unexpected(Expected::Other("a parameter in parentheses", FUNCTIONS));
        }
        if self.eat(TokenKind::CloseParen) {
            let span = self.span_from(opener);
            let pattern = Pattern { kind: PatternKind::Record(&[], Rest::Forbidden), span };
            return Ok(Param { pattern, annotation: Type { kind: TypeKind::Record(&[]), span } });
        }
        let pattern = self.irrefutable_pattern()?;
        if !self.eat(TokenKind::Colon) {
            return self.unexpected(Expected::Other("`:` and the type of the parameter", FUNCTIONS));
        }
        let annotation = self.type_expression()?;
        if self.at(TokenKind::Comma) {
            let advice = "give each parameter parentheses of its own: `(x: int) (y: int)`";
            return self.unexpected(Expected::Other("`)`", advice));
        }
        self.close(opener, TokenKind::CloseParen)?;
        Ok(Param { pattern, annotation })
    }

    /// Declarations and then an expression, somewhere inside what `opener` began.
    pub(super) fn block(&mut self, opener: Token) -> Parsed<Expr<'a>> {
        let first = self.token();
        let outer_dedent = self.dedent;
        let mut declarations = Vec::new();
        loop {
            let start = self.token();
            match self.block_entry(!declarations.is_empty()) {
                Ok(Decl::Expr(result)) if !self.eat(TokenKind::Semicolon) => {
                    self.dedent = outer_dedent;
                    let kind = match declarations[..] {
                        [] => return Ok(*result),
                        _ => ExprKind::Block(self.alloc_slice(&declarations), result),
                    };
                    return Ok(Expr { kind, span: self.span_from(first) });
                }
                Ok(declaration) => declarations.push(declaration),
                Err(Reported) => self.skip_local_declaration(start)?,
            }
            self.note_dedent(opener);
        }
    }

    /// A declaration with its `;`, or an expression without the `;` that may follow it.
    fn block_entry(&mut self, follows_declaration: bool) -> Parsed<Decl<'a>> {
        use TokenKind::*;
        let declaration = match self.kind() {
            Val | Recval => self.value_declaration()?,
            Fun => Decl::Funs(self.functions(Place::Block, "")?),
            CloseParen | End | Bar if follows_declaration => {
                let advice =
                    "a block ends with its result, and no `;` after that; write `()` if there is none";
                return self.unexpected(Expected::Other("an expression", advice));
            }
            EndOfFile if let Some(dedent) = self.dedent => return self.fail(self.unclosed_block(dedent)),
            kind if kind.is_top_level_only() => return self.misplaced(&format!("`{}`", kind.spelling())),
            _ => {
                let expression = self.boxed(Self::expression)?;
                if self.kind().starts_local_declaration() && self.token().indent > Some(self.item_indent) {
                    return self.unexpected(Expected::Token(Semicolon));
                }
                return Ok(Decl::Expr(expression));
            }
        };
        self.expect(Semicolon)?;
        Ok(declaration)
    }

    /// Reports, in a block, what may stand only at top level.
    fn misplaced<T>(&mut self, what: &str) -> Parsed<T> {
        self.fail(match self.dedent {
            Some(dedent) => self.unclosed_block(dedent),
            None => Diagnostic::error(format!("{what} is allowed only at top level"))
                .at(self.span(self.token()))
                .hint("move this declaration out of the block"),
        })
    }
}
