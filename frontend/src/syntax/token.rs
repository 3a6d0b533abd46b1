//! The kinds of token, and how each is spelt.

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub kind: TokenKind,
    pub start: u32,
    pub end: u32,
    /// How far it is indented, if it is the first token of its line. Only error recovery looks.
    pub indent: Option<u32>,
}

macro_rules! token_kinds {
    (words { $($word:ident $word_text:literal,)* } symbols { $($symbol:ident $symbol_text:literal,)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum TokenKind {
            Identifier,
            IntLiteral,
            FloatLiteral,
            StringLiteral,
            UnclosedString,
            UnclosedComment,
            /// A character that starts no token, or a name that starts with `_`.
            Invalid,
            EndOfFile,
            $($word,)*
            $($symbol,)*
        }

        /// The reserved words of the default dialect, which include those of Lingay 0.2.
        pub const RESERVED_WORDS: &[&str] = &[$($word_text,)*];

        impl TokenKind {
            pub fn from_word(text: &str) -> Option<TokenKind> {
                match text {
                    $($word_text => Some(TokenKind::$word),)*
                    _ => None,
                }
            }

            pub fn from_symbol(text: &str) -> Option<TokenKind> {
                match text {
                    $($symbol_text => Some(TokenKind::$symbol),)*
                    _ => None,
                }
            }

            pub fn is_reserved_word(self) -> bool {
                matches!(self, $(TokenKind::$word)|*)
            }

            /// The text of a reserved word or a symbol. Other kinds have none.
            pub fn spelling(self) -> &'static str {
                match self {
                    $(TokenKind::$word => $word_text,)*
                    $(TokenKind::$symbol => $symbol_text,)*
                    _ => "",
                }
            }
        }
    };
}

token_kinds! {
    words {
        And "and", As "as", Bool "bool", Case "case", Catchcont "catchcont", Class "class",
        Classimpl "classimpl", Constr "constr", Datatype "datatype", Der "der", Deref "deref", Else "else",
        End "end", Export "export", Extend "extend", Extending "extending", Extern "extern", False "false",
        Fields "fields", Fn "fn", Fold "fold", For "for", Force "force", Fun "fun", Funclass "funclass",
        If "if", Import "import", In "in", Int "int", Linclass "linclass", Linear "linear", Make "make",
        Methods "methods", New "new", Of "of", Oncefn "oncefn", Prom "prom", Pub "pub", Rec "rec",
        Rectype "rectype", Recval "recval", Ref "ref", Reftype "reftype", Root "root", Split "split",
        Tag "tag", Then "then", Tok "tok", True "true", Type "type", Unfold "unfold", Unit "unit",
        Usage "usage", Val "val", ValueState "VS", With "with",
    }
    symbols {
        OpenParen "(", CloseParen ")", OpenBrace "{", CloseBrace "}", OpenBracket "[", CloseBracket "]",
        OpenSum "[|", CloseSum "|]", Colon ":", DoubleColon "::", Semicolon ";", Comma ",", Dot ".",
        Ellipsis "...", Question "?", Bang "!", Bar "|", At "@", Underscore "_", Tilde "~", Lollipop "-o",
        Arrow "->", FatArrow "=>", Assign ":=", Upcast ":<", Promote ":>", Dollar "$", Backslash "\\",
        DoubleBar "||", DoubleAmpersand "&&", Equal "=", NotEqual "<>", Less "<", LessOrEqual "<=",
        Greater ">", GreaterOrEqual ">=", Merge "+>", Plus "+", Minus "-", DoublePlus "++", Star "*",
        DoubleStar "**", Slash "/", Percent "%",
        // No phrase has these two. They are tokens so that the error can say what to write.
        DoubleEqual "==", BangEqual "!=",
    }
}

/// The length of the longest symbol.
pub(super) const LONGEST_SYMBOL: usize = 3;

impl TokenKind {
    /// Whether this word is an ordinary name in Lingay 0.2.
    pub fn is_reserved_since_1(self) -> bool {
        use TokenKind::*;
        matches!(self, And | Export | Extern | Fun | Import | Pub | Usage)
    }

    pub fn starts_local_declaration(self) -> bool {
        use TokenKind::*;
        matches!(self, Val | Recval | Fun)
    }

    pub fn is_top_level_only(self) -> bool {
        use TokenKind::*;
        matches!(self, Type | Datatype | Import | Pub | Extern | Export | Usage)
    }

    /// Whether this starts an expression that can be an argument as it stands.
    pub fn starts_atom(self) -> bool {
        use TokenKind::*;
        self.is_literal()
            || matches!(
                self,
                Identifier | OpenParen | OpenBrace | OpenBracket | Question | Tilde | Split | Case
            )
            || matches!(self, Root | Linear | Extend | Class | Funclass | Linclass | Reftype)
    }

    /// Whether this starts an expression that needs parentheses to be an argument.
    pub fn starts_compound(self) -> bool {
        use TokenKind::*;
        matches!(self, Fn | Oncefn | Rec | Catchcont | If)
            || matches!(self, Tag | Tok | Prom | Der | Force | Fold | Unfold | New | Make | Ref | Deref)
    }

    pub fn is_literal(self) -> bool {
        use TokenKind::*;
        matches!(self, IntLiteral | FloatLiteral | StringLiteral | True | False)
    }
}
