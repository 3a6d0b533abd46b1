//! Makes the library's reference page from its doc comments.

use std::fs;
use std::path::Path;

use lingay_frontend::Dialect;
use lingay_frontend::source::{Sources, Span};
use lingay_frontend::syntax::ast::{Decl, Item, ItemKind};
use lingay_frontend::syntax::{self, Arena};

use crate::{ROOT, read};

pub struct Module {
    pub name: String,
    doc: String,
    pub entries: Vec<Entry>,
}

/// A public declaration.
pub struct Entry {
    pub name: String,
    pub is_value: bool,
    /// The declaration without its body, on one line.
    heading: String,
    doc: String,
}

/// In alphabetical order.
pub fn modules() -> Vec<Module> {
    let files = fs::read_dir(Path::new(ROOT).join("std")).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> =
        files.filter(|path| path.extension().is_some_and(|ending| ending == "lgy")).collect();
    paths.sort();
    paths.iter().map(|path| module(path)).collect()
}

fn module(path: &Path) -> Module {
    let name = path.file_stem().unwrap().to_string_lossy().into_owned();
    let (arena, mut sources, text) = (Arena::new(), Sources::default(), fs::read_to_string(path).unwrap());
    let file = sources.load(path).unwrap();
    let (tree, _) = syntax::parse(&arena, &sources, file, Dialect::V1);
    let entries: Vec<Entry> =
        tree.items.iter().filter(|item| item.is_public).map(|item| entry(&text, item)).collect();
    assert!(!tree.doc.is_empty(), "`{name}` has no doc comment");
    for entry in &entries {
        assert!(!entry.doc.is_empty(), "`{name}::{}` has no doc comment", entry.name);
    }
    Module { name, doc: tree.doc.into(), entries }
}

fn entry(text: &str, item: &Item) -> Entry {
    let source = |span: Span| &text[span.start as usize..span.end as usize];
    let whole = source(item.span).trim_start_matches("pub ").trim_end_matches(';');
    let before_body = whole.split_once(" =").map_or(whole, |(head, _)| head);
    let (name, heading, is_value) = match item.kind {
        ItemKind::Extern(signature) => (signature.name.span, source(signature.span), true),
        ItemKind::Decl(Decl::Funs([only])) => (only.signature.name.span, source(only.signature.span), true),
        ItemKind::Decl(Decl::Val { pattern, .. }) => {
            (pattern.span, before_body.trim_start_matches("val "), true)
        }
        ItemKind::Type { name, seal: Some(_), .. } => (name.span, before_body, false),
        ItemKind::Type { name, .. } | ItemKind::Datatype { name, .. } => (name.span, whole, false),
        ItemKind::Usage(usage) => (usage.name.span, whole, false),
        _ => panic!("the page has no form for `{whole}`"),
    };
    Entry { name: source(name).into(), is_value, heading: one_line(heading), doc: item.doc.into() }
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ").replace("{ ", "{").replace(" }", "}")
}

pub fn page() -> String {
    let modules = modules();
    let mut page = String::from("<!-- Made from std/ by `UPDATE_DOCS=1 cargo test --test library`. -->\n\n");
    page += &read("std/README.md");
    page += "\n| Module | Subject |\n|---|---|\n";
    for Module { name, doc, .. } in &modules {
        let summary = one_line(doc.split_inclusive('.').next().unwrap_or_default());
        page += &format!("| [`{name}`](#{name}) | {summary} |\n");
    }
    for Module { name, doc, entries } in &modules {
        page += &format!("\n## {name}\n\n{doc}\n\n");
        for Entry { heading, doc, .. } in entries {
            page += &format!("- `{heading}`\\\n  {}\n", doc.replace('\n', "\n  "));
        }
    }
    page
}
