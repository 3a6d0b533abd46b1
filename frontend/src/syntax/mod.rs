//! From the text of one file to its syntax tree.

pub mod ast;
mod doc;
mod lexer;
mod parser;
mod splitter;
#[cfg(test)]
mod tests;
mod token;

pub use bumpalo::Bump as Arena;
pub use splitter::Splitter;
pub use token::RESERVED_WORDS;

use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Sources};

/// How deeply phrases may nest. It also bounds the links of left-nested chains, such as `f a b` and
/// `r.a.b`, on any path through a tree.
pub const NESTING_LIMIT: u32 = 10_000;

/// Which version of the language a file is written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    /// `--std=0.2`: the language of the definition.
    V0_2,
    /// `--std=1`: adds operators, strings, generics, modules and more.
    #[default]
    V1,
}

/// Parses a file. There is always a tree, but if there are errors too it lacks the parts at fault.
pub fn parse<'a>(
    arena: &'a Arena,
    sources: &Sources,
    file: FileId,
    dialect: Dialect,
) -> (ast::Module<'a>, Vec<Diagnostic>) {
    parser::Parser::new(arena, sources.file(file), file, dialect).module()
}
