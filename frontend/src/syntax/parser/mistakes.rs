//! Words the error for an unexpected token, with advice for the mistakes that newcomers make.

use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::token::{Token, TokenKind};

#[derive(Clone, Copy)]
pub(super) enum Expected {
    Token(TokenKind),
    Closer {
        opener: Token,
        closer: TokenKind,
    },
    Name,
    Expression,
    Pattern,
    Type,
    /// A description, and the advice that goes with it.
    Other(&'static str, &'static str),
}

const COMMENTS: &str = "a comment runs from `//` to the end of the line, or from `/*` to `*/`";
const LAMBDAS: &str = "write an anonymous function as `fn x: int => body`";

pub(super) fn not_in_0_2(features: &str, span: Span) -> Diagnostic {
    Diagnostic::error(format!("{features} are not part of Lingay 0.2"))
        .label(span, "this is an extension")
        .hint("leave out `--std=0.2` to use the default dialect")
}

impl Parser<'_, '_> {
    pub(super) fn unexpected<T>(&mut self, expected: Expected) -> Parsed<T> {
        let error = self.lexical_error().unwrap_or_else(|| self.syntax_error(expected));
        self.fail(error)
    }

    fn syntax_error(&self, expected: Expected) -> Diagnostic {
        let found = self.token();
        let previous = self.cursor.previous;
        let wanted = match expected {
            Expected::Token(kind) | Expected::Closer { closer: kind, .. } => format!("`{}`", kind.spelling()),
            Expected::Name => "a name".into(),
            Expected::Expression => "an expression".into(),
            Expected::Pattern => "a pattern".into(),
            Expected::Type => "a type".into(),
            Expected::Other(description, _) => description.into(),
        };
        let mut error = Diagnostic::error(format!("expected {wanted}, found {}", self.describe(found)));
        let lacks_semicolon = matches!(expected, Expected::Token(TokenKind::Semicolon))
            && (found.indent.is_some() || found.kind == TokenKind::EndOfFile);
        if lacks_semicolon || found.kind == TokenKind::EndOfFile {
            error = error.label(self.span(previous), format!("expected {wanted} after this"));
        } else {
            error = error.at(self.span(found));
        }
        if let Expected::Closer { opener, .. } = expected {
            error = error.label(self.span(opener), format!("this `{}` is still open", self.text(opener)));
        }
        let advice = advice(previous.kind, expected, found.kind).filter(|_| !lacks_semicolon);
        error.hint = advice.map(str::to_owned).or_else(|| self.general_advice(expected));
        error
    }

    fn general_advice(&self, expected: Expected) -> Option<String> {
        let found = self.token();
        let word = self.text(found);
        let is_renamable = found.kind.is_reserved_word();
        Some(match expected {
            Expected::Name | Expected::Pattern if is_renamable => {
                format!("`{word}` is a reserved word; choose another name, such as `{word}'`")
            }
            Expected::Other(_, advice) => advice.into(),
            Expected::Token(TokenKind::Semicolon) => "end each declaration with `;`".into(),
            Expected::Token(kind) | Expected::Closer { closer: kind, .. } => {
                format!("add the missing `{}`", kind.spelling())
            }
            _ => return None,
        })
    }

    fn describe(&self, token: Token) -> String {
        match token.kind {
            TokenKind::EndOfFile => "the end of the file".into(),
            TokenKind::IntLiteral | TokenKind::FloatLiteral => "a number".into(),
            TokenKind::StringLiteral => "a string".into(),
            TokenKind::Identifier => "a name".into(),
            _ => format!("`{}`", self.text(token)),
        }
    }

    /// The error for the current token, if it is wrong wherever it stands.
    pub(super) fn lexical_error(&self) -> Option<Diagnostic> {
        let token = self.token();
        let span = self.span(token);
        let (title, span, hint) = match token.kind {
            TokenKind::UnclosedString => (
                "this string has no closing quote".into(),
                span,
                "a string ends on the line where it starts; write a line break as `\\n`",
            ),
            TokenKind::UnclosedComment => {
                let opener = Span { end: span.start + 2, ..span };
                ("this comment is never closed".into(), opener, "end it with `*/`")
            }
            TokenKind::Invalid if self.source.is_undecodable(token.start) => return Some(undecodable(span)),
            TokenKind::Invalid => {
                let (title, hint) = invalid_text(self.text(token));
                (title, span, hint)
            }
            _ => return None,
        };
        Some(Diagnostic::error(title).at(span).hint(hint))
    }
}

pub(super) fn undecodable(span: Span) -> Diagnostic {
    Diagnostic::error("these bytes are not valid text")
        .at(span)
        .note("text in another encoding is tolerated in comments only")
        .hint("save the file as UTF-8")
}

/// The title and the hint for text that starts no token.
fn invalid_text(text: &str) -> (String, &'static str) {
    const SPACE: &str = "replace it with an ordinary space";
    const QUOTES: &str = "write a string between straight double quotes: `\"text\"`";
    let character = text.chars().next().unwrap_or_default();
    let (name, hint) = match character {
        '_' => {
            let hint = "start a name with a letter, or write `_` alone for a value that is not needed";
            return ("a name cannot start with `_`".into(), hint);
        }
        '\u{a0}' | '\u{2007}' | '\u{202f}' => ("no-break space", SPACE),
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' => ("invisible character", "delete it"),
        '\u{2018}'..='\u{201f}' => ("curly quote", QUOTES),
        '\u{2010}'..='\u{2015}' | '\u{2212}' => {
            ("typographic dash", "write `-` to subtract, and `~` to negate")
        }
        '\u{2026}' => ("ellipsis character", "write three dots: `...`"),
        '\u{fb00}'..='\u{fb06}' => ("ligature", "type its letters one by one"),
        '\u{2192}' | '\u{21d2}' | '\u{22b8}' => ("arrow character", "the arrows are `->`, `=>` and `-o`"),
        '\0' => ("null character", "save the file as UTF-8, or as UTF-16 with a byte-order mark"),
        '\'' | '`' => ("quote", QUOTES),
        '#' => ("character", COMMENTS),
        '&' => ("character", "write `&&` for \"and\""),
        '^' => ("character", "join strings with `++`"),
        _ if character.is_whitespace() => ("space character", SPACE),
        _ if character.is_alphabetic() => ("letter", "a name has only ASCII letters, digits, `_` and `'`"),
        _ => ("character", "outside strings and comments, a program is ASCII text"),
    };
    let shown = if character.is_ascii_graphic() {
        format!("`{character}`")
    } else {
        format!("U+{:04X}", character as u32)
    };
    (format!("unexpected {name} {shown}"), hint)
}

/// Advice for a token that another language would accept here.
fn advice(previous: TokenKind, expected: Expected, found: TokenKind) -> Option<&'static str> {
    use TokenKind::*;
    let is_closer = matches!(found, CloseParen | CloseBrace | CloseBracket | CloseSum);
    let closer = match expected {
        Expected::Token(kind) | Expected::Closer { closer: kind, .. } => Some(kind),
        _ => None,
    };
    Some(match (previous, expected, found) {
        (Comma, _, _) if is_closer => "remove the last `,`",
        (OpenParen, _, Star | DoubleStar) => COMMENTS,
        (Semicolon, Expected::Expression, Minus) => COMMENTS,
        (Semicolon, _, Semicolon) => "remove the extra `;`",
        (Of, _, Bar) => "a `|` goes between clauses, and not before the first",
        (Dot, _, IntLiteral | FloatLiteral) => "take a tuple apart with a pattern: `val (a, b) = pair;`",
        (Plus | Minus | Star | Slash, _, Equal) | (DoublePlus, _, Semicolon) => {
            "a variable never changes; declare a new one with `val`"
        }
        (Val, Expected::Pattern, Rec) => "declare a recursive function with `fun`, or use `recval`",
        (_, Expected::Token(_) | Expected::Closer { .. } | Expected::Pattern, DoubleColon) => {
            "a list's first cell is `cons {head = x, tail = rest}`"
        }
        (Int | Bool, Expected::Token(Equal | FatArrow | Semicolon) | Expected::Closer { .. }, Identifier) => {
            "type arguments come after the type's name: `list[int]`"
        }
        (_, Expected::Expression, Int | Bool) => "a type comes after the name: `val count : int = 0;`",
        (_, Expected::Expression, Minus) => "negation is written `~`, as in `~5`",
        (_, Expected::Expression, Bang) => "write `not` for the opposite of a `bool`",
        (_, Expected::Expression, Fun | Backslash | Bar) => LAMBDAS,
        (_, Expected::Expression, Dot) => "a float has digits on both sides of its point: `0.5`",
        (_, Expected::Expression, For) => "write a loop as a function that calls itself",
        (_, Expected::Expression, Val | Recval) => "declarations go in parentheses: `(val x = 1; x + 1)`",
        (Semicolon, Expected::Expression, Else) => "remove the `;` before `else`",
        (_, Expected::Expression, _) if found.starts_compound() => "put this expression in parentheses",
        (Arrow, Expected::Type, _) if found != OpenBracket => LAMBDAS,
        (_, Expected::Type, OpenBracket) => {
            "write a list type as `list[int]`, and a sum as `[| a, b of int |]`"
        }
        (_, Expected::Token(FatArrow), Arrow | Equal) => "write `=>` before the body",
        (_, Expected::Token(Equal), FatArrow | DoubleEqual | Assign) => "write `=` here",
        (_, Expected::Token(Equal), OpenBrace) => "a body follows `=`, with parentheses round a block",
        (_, Expected::Token(Then), _) => "a conditional is `if condition then a else b`",
        (_, Expected::Token(Of), _) => "write `case subject of label x => result | other => result end`",
        (_, Expected::Token(Semicolon), End) => "remove it; an `if` or a function has no `end`",
        (_, Expected::Token(Semicolon), _) if is_closer => {
            "this closes nothing; remove it, or open it earlier"
        }
        (_, _, _) if closer.is_none() => return None,
        (_, _, Semicolon) if closer == Some(CloseBrace) => {
            "separate the components of a record with `,`; a block goes in parentheses"
        }
        (_, _, Semicolon) if closer == Some(CloseBracket) => "separate the elements with `,`",
        (_, _, Bar) if closer == Some(CloseSum) => "separate the summands with `,`",
        (_, _, Colon) if closer == Some(CloseParen) => {
            "a type is given as in `fn x: int => body` or `value :< int`"
        }
        (_, _, FatArrow) if closer == Some(End) => "put a `|` before each clause but the first",
        (_, _, FatArrow | Arrow) => LAMBDAS,
        (_, _, Lollipop) => "`-o` is the arrow of a one-shot function; to subtract `o`, write `- o`",
        (_, _, And) => "write `&&` for \"and\"",
        (_, _, In) => "a declaration ends with `;`, and the rest of the block follows",
        (_, _, Star) => "a tuple type is written `(int, bool)`",
        (_, _, Less) => "type arguments go in square brackets: `list[int]`",
        (_, _, Assign) => "only a field of the current object can be assigned: `field := value`",
        (_, _, _) if found.starts_compound() => "put this argument in parentheses, or a `;` before it",
        _ => return None,
    })
}
