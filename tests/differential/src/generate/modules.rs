//! Lays a program out in one file or two, each with the imports and library declarations that it needs.

use std::collections::{BTreeSet, HashSet};

use lingay_frontend::STD_MODULES;

use super::Generator;
use super::types::Ty;
use crate::program::{END_OF_MODULE, published};

/// Declarations with blank lines between them. The second word of each is its name.
const LIBRARY: &str = include_str!("library.lgy");

/// The first top-level declarations of a program, and the names that they declare.
pub(super) struct Module {
    pub text: String,
    pub names: Vec<String>,
}

impl Generator {
    /// Makes a module of the top-level declarations so far.
    pub(super) fn module(&mut self, text: String) -> Module {
        self.note("second module");
        let values = self.scope.iter().map(|variable| variable.text.clone());
        let constructors = self.datatypes.iter().flatten().map(|(label, _)| label.clone());
        let datatypes = (0..self.datatypes.len()).map(|index| format!("t{index}"));
        let reftypes = (0..self.reftypes.len()).map(|index| Ty::Ref(index).to_string());
        Module { text, names: values.chain(constructors).chain(datatypes).chain(reftypes).collect() }
    }

    pub(super) fn one_file(&mut self, body: &str) -> String {
        let text = self.library_for(body) + body;
        self.standard_imports(&text) + &text
    }

    /// The library goes into the module, so that generic functions are used across the boundary.
    pub(super) fn two_files(&mut self, module: Module, name: &str, body: &str) -> String {
        let text = self.library_for(&(module.text.clone() + body)) + &module.text;
        let mentioned: HashSet<&str> = words(body).collect();
        let of_library = library().flat_map(|(name, text)| constructors(text).chain([name]));
        let names = module.names.iter().map(String::as_str).chain(of_library);
        let imports: String = names
            .filter(|imported| mentioned.contains(imported))
            .map(|imported| self.declaration(format!("import {name} ({imported})")))
            .collect();
        let module = self.standard_imports(&text) + &published(&text);
        format!("{module}{END_OF_MODULE}import {name};\n{}{imports}{body}", self.standard_imports(body))
    }

    fn library_for(&mut self, body: &str) -> String {
        let mut mentioned: HashSet<&str> = words(body).collect();
        let mut declarations = Vec::new();
        for (name, declaration) in library() {
            if mentioned.contains(name) {
                mentioned.extend(words(declaration));
                declarations.push(self.declaration(declaration.trim_end().trim_end_matches(';').into()));
            }
        }
        declarations.into_iter().rev().collect()
    }

    fn standard_imports(&mut self, text: &str) -> String {
        let mut used: BTreeSet<&str> = qualifiers(text).collect();
        used.extend(text.contains("array[").then_some("array"));
        let modules = STD_MODULES.iter().filter(|(module, _)| used.contains(module));
        modules.map(|(module, _)| self.declaration(format!("import {module}"))).collect()
    }
}

/// The name and text of each declaration of the library, last first.
fn library() -> impl Iterator<Item = (&'static str, &'static str)> {
    LIBRARY.rsplit("\n\n").filter_map(|declaration| Some((words(declaration).nth(1)?, declaration)))
}

/// The labels that have a payload, if the declaration is a datatype's.
fn constructors(declaration: &str) -> impl Iterator<Item = &str> {
    let before_each = declaration.rsplit(" of ").skip(1).filter(|_| declaration.starts_with("datatype"));
    before_each.filter_map(|before| words(before).last())
}

/// The word before each `::`.
pub(super) fn qualifiers(text: &str) -> impl Iterator<Item = &str> {
    text.rsplit("::").skip(1).filter_map(|before| before.rsplit(is_separator).next())
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(is_separator).filter(|word| !word.is_empty())
}

fn is_separator(character: char) -> bool {
    !character.is_ascii_alphanumeric() && character != '_'
}
