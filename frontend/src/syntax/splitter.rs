//! Cuts text that arrives line by line into top-level declarations.

use super::Dialect;
use super::lexer::Lexer;
use super::token::TokenKind;

/// A declaration ends at a `;` that lies in no bracket and no phrase that closes with `end`.
pub struct Splitter {
    dialect: Dialect,
    /// What has come since the last declaration.
    text: String,
    /// How much of it has been split into tokens.
    scanned: usize,
    has_tokens: bool,
    /// The token that each open phrase waits for, innermost last.
    closers: Vec<TokenKind>,
}

impl Splitter {
    pub fn new(dialect: Dialect) -> Splitter {
        Splitter { dialect, text: String::new(), scanned: 0, has_tokens: false, closers: Vec::new() }
    }

    /// Takes a line without its line feed, and gives the declarations that it completes.
    pub fn push_line(&mut self, line: &str) -> Vec<String> {
        self.text.extend([line, "\n"]);
        let mut text = std::mem::take(&mut self.text);
        let (offset, mut start, mut declarations) = (self.scanned, 0, Vec::new());
        let mut lexer = Lexer::new(&text[offset..], self.dialect);
        self.scanned = loop {
            let token = lexer.next_token();
            let end = offset + token.end as usize;
            match token.kind {
                TokenKind::EndOfFile if !self.has_tokens => {
                    start = end;
                    break 0;
                }
                TokenKind::EndOfFile | TokenKind::UnclosedComment => {
                    break offset + token.start as usize - start;
                }
                kind if self.ends_declaration(kind) => {
                    declarations.push(text[start..end].trim().to_owned());
                    (start, self.has_tokens) = (end, false);
                    self.closers.clear();
                }
                _ => self.has_tokens = true,
            }
        };
        text.drain(..start);
        self.text = text;
        declarations
    }

    /// Whether a declaration or a comment has begun and not ended.
    pub fn is_pending(&self) -> bool {
        !self.text.is_empty()
    }

    /// Gives up on what is pending, and gives its text.
    pub fn take_pending(&mut self) -> String {
        std::mem::replace(self, Splitter::new(self.dialect)).text
    }

    fn ends_declaration(&mut self, kind: TokenKind) -> bool {
        use TokenKind::*;
        match kind {
            OpenParen => self.closers.push(CloseParen),
            OpenBrace => self.closers.push(CloseBrace),
            OpenBracket => self.closers.push(CloseBracket),
            OpenSum => self.closers.push(CloseSum),
            Case | Split | Class | Funclass | Linclass | Extend | Classimpl => self.closers.push(End),
            // At top level a `reftype` has no `in`, and then no `end`.
            Reftype => self.closers.push(In),
            In if let Some(closer @ In) = self.closers.last_mut() => *closer = End,
            // Inside braces, `end` is the last state of a usage.
            End => _ = self.closers.pop_if(|closer| *closer == End),
            CloseParen | CloseBrace | CloseBracket | CloseSum => {
                // After a mismatch, close all that is inside, so that the parser gets to report it.
                self.closers.truncate(self.closers.iter().rposition(|&closer| closer == kind).unwrap_or(0));
            }
            Semicolon => return matches!(self.closers[..], [] | [In]),
            // No later line can mend this.
            UnclosedString => return true,
            _ => {}
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(lines: &str, declarations: &[&str], pending: &str) {
        let mut splitter = Splitter::new(Dialect::V1);
        let found: Vec<_> = lines.lines().flat_map(|line| splitter.push_line(line)).collect();
        assert_eq!(found, declarations);
        assert_eq!(splitter.is_pending(), !pending.is_empty());
        assert_eq!(splitter.take_pending().trim(), pending);
    }

    #[test]
    fn only_an_outermost_semicolon_ends_a_declaration() {
        check("1; (2;\n3); 4", &["1;", "(2;\n3);"], "4");
        check("case x of a => 1;\n2 end;", &["case x of a => 1;\n2 end;"], "");
        check("\";\"; // ;\n/* ;\n; */ 2;", &["\";\";", "/* ;\n; */ 2;"], "");
        check("1; /* open", &["1;"], "/* open");
    }

    #[test]
    fn reftype_and_end_have_two_uses() {
        check(
            "reftype r for int; reftype r for int in 1; 2 end;",
            &["reftype r for int;", "reftype r for int in 1; 2 end;"],
            "",
        );
        check(
            "usage U for t = A where A = lin {m; end, n; A};",
            &["usage U for t = A where A = lin {m; end, n; A};"],
            "",
        );
    }

    #[test]
    fn a_mistake_does_not_swallow_what_follows() {
        check("(case 1];\n(\"open);\n2;", &["(case 1];", "(\"open);", "2;"], "");
    }
}
