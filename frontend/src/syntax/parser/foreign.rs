//! Spots the keywords of other languages, which are ordinary names in Lingay.
//!
//! `let x = 1;` parses, as a comparison. It is certainly a mistake only if the file binds `let` nowhere,
//! so the verdict waits for the end of the file.

use super::mistakes::not_in_0_2;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::Dialect;

fn advice(word: &str) -> Option<&'static str> {
    Some(match word {
        "let" | "var" | "const" => "declare a variable with `val name = value;`",
        "def" | "func" | "function" => "declare a function with `fun name (x: int) : int = body;`",
        "match" | "switch" => "write `case subject of label x => result | other => result end`",
        "return" => "the result of a function is the last expression of its body",
        "while" => "write a loop as a function that calls itself; a tail call takes no space",
        "elif" | "elsif" | "elseif" => "write `else if`",
        "struct" => "declare a record type with `type name = {label: int};`",
        "enum" => "declare a sum with `datatype name = [| first, second of int |];`",
        _ => return None,
    })
}

struct Use {
    word: &'static str,
    span: Span,
    /// Where the top-level declaration that holds it ends, once that is known.
    item_end: u32,
}

pub(super) struct ForeignWords {
    dialect: Dialect,
    /// The first use in each top-level declaration that has one.
    uses: Vec<Use>,
    /// The words that occur other than as variables, and so may be bound.
    possibly_bound: Vec<String>,
    imports_names: bool,
}

impl ForeignWords {
    pub fn new(dialect: Dialect) -> ForeignWords {
        ForeignWords { dialect, uses: Vec::new(), possibly_bound: Vec::new(), imports_names: false }
    }

    fn is_foreign(&self, word: &str) -> bool {
        let is_extension = matches!(word, "fun" | "import" | "pub" | "extern" | "export" | "usage");
        advice(word).is_some() || (self.dialect == Dialect::V0_2 && is_extension)
    }

    fn may_be_bound(&self, word: &str) -> bool {
        self.imports_names || self.possibly_bound.iter().any(|bound| bound == word)
    }

    pub fn note_variable(&mut self, word: &'static str, span: Span) {
        if self.is_foreign(word) && self.uses.last().is_none_or(|last| last.item_end <= span.start) {
            self.uses.push(Use { word, span, item_end: u32::MAX });
        }
    }

    pub fn note_other_use(&mut self, word: &str) {
        if self.is_foreign(word) && !self.may_be_bound(word) {
            self.possibly_bound.push(word.to_owned());
        }
    }

    /// Importing a datatype by name may bring in a constructor of any name.
    pub fn note_imported_names(&mut self) {
        self.imports_names = true;
    }

    pub fn note_item_end(&mut self, offset: u32) {
        if let Some(last) = self.uses.last_mut() {
            last.item_end = last.item_end.min(offset);
        }
    }

    /// Adds an error for each unbound foreign word, in place of those that it led to.
    pub fn report(&self, errors: &mut Vec<Diagnostic>) {
        let culprits: Vec<_> = self.uses.iter().filter(|found| !self.may_be_bound(found.word)).collect();
        errors.retain(|error| {
            let start = error.span().map_or(0, |span| span.start);
            !culprits.iter().any(|culprit| (culprit.span.start..=culprit.item_end).contains(&start))
        });
        errors.extend(culprits.iter().map(|&&Use { word, span, .. }| match advice(word) {
            Some(advice) => Diagnostic::error(format!("Lingay has no `{word}`")).at(span).hint(advice),
            None => not_in_0_2(&format!("`{word}` declarations"), span),
        }));
        errors.sort_by_key(|error| error.span().map(|span| span.start));
    }
}
