//! From the text of one file to its syntax tree.

pub mod ast;

pub use bumpalo::Bump as Arena;

use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Sources};

/// Which version of the language a file is written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    /// `--std=0.2`: the language of the definition.
    V0_2,
    /// `--std=1`: adds operators, strings, generics, modules and more.
    #[default]
    V1,
}

/// Parses a file. There is always a tree, which has `Error` nodes only if there are errors too.
pub fn parse<'a>(
    _arena: &'a Arena,
    _sources: &Sources,
    _file: FileId,
    _dialect: Dialect,
) -> (ast::Module<'a>, Vec<Diagnostic>) {
    unimplemented!("the parser")
}
