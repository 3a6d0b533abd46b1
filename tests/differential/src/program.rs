//! A generated program: source text in which the pieces that can be simplified are marked.
//!
//! A piece is `OPEN number SEPARATOR text CLOSE`, and pieces nest. The number picks the simplest text
//! that may replace it: a value of its type, or nothing for a declaration. So the generator composes
//! plain strings, and the shrinker still sees a typed tree.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;
use std::{fs, io};

const OPEN: char = '\u{1}';
const SEPARATOR: char = '\u{2}';
const CLOSE: char = '\u{3}';
/// If the text has this, what comes before it is a module, which the rest imports.
pub(crate) const END_OF_MODULE: char = '\u{4}';

#[derive(Clone)]
pub struct Program {
    marked: String,
    replacements: Rc<[String]>,
    module_name: String,
    pub args: Vec<String>,
}

/// Where a piece is in the marked text, marks included.
pub(crate) struct Piece {
    pub range: Range<usize>,
    /// Pieces with the same replacement are almost always of the same type.
    replacement: usize,
}

#[derive(Default)]
pub(crate) struct Marker {
    replacements: Vec<String>,
    numbers: HashMap<String, usize>,
}

impl Marker {
    pub fn mark(&mut self, simplest: &str, text: &str) -> String {
        let number = *self.numbers.entry(simplest.into()).or_insert_with(|| {
            self.replacements.push(simplest.into());
            self.replacements.len() - 1
        });
        format!("{OPEN}{number}{SEPARATOR}{text}{CLOSE}")
    }

    pub fn finish(self, marked: String, module_name: String, args: Vec<String>) -> Program {
        Program { marked, replacements: self.replacements.into(), module_name, args }
    }
}

impl Program {
    /// The text of the main file, which starts with a comment that gives the arguments.
    pub fn source(&self) -> String {
        let main = self.marked.rsplit(END_OF_MODULE).next().unwrap_or_default();
        format!("// args: {}\n{}", self.args.join(" "), indented(main))
    }

    /// The name and the text of the file that the main one imports, if there is one.
    pub fn module(&self) -> Option<(String, String)> {
        let (module, _) = self.marked.split_once(END_OF_MODULE)?;
        Some((format!("{}.lgy", self.module_name), format!("// module: of a program\n{}", indented(module))))
    }

    /// Writes the main file, with `ending` added to it, and any module beside it.
    pub fn write(&self, path: &Path, ending: &str) -> io::Result<()> {
        self.module().map_or(Ok(()), |(name, text)| fs::write(path.with_file_name(name), text))?;
        fs::write(path, self.source() + ending)
    }

    /// Where in the marked text each file starts.
    pub(crate) fn file_starts(&self) -> Vec<usize> {
        [0].into_iter().chain(self.marked.find(END_OF_MODULE).map(|end| end + 1)).collect()
    }

    /// The pieces, in the order in which they end.
    pub(crate) fn pieces(&self) -> Vec<Piece> {
        let (mut open, mut pieces) = (Vec::new(), Vec::new());
        for (offset, mark) in self.marked.match_indices([OPEN, CLOSE]) {
            if mark.starts_with(OPEN) {
                open.push(offset);
            } else if let Some(start) = open.pop() {
                let number =
                    self.marked[start + 1..].split(SEPARATOR).next().and_then(|number| number.parse().ok());
                pieces.push(Piece {
                    range: start..offset + 1,
                    replacement: number.expect("a piece has a number"),
                });
            }
        }
        pieces
    }

    /// Shorter marked texts that might stand for the last of `pieces`: the simplest, and then a few of the
    /// pieces of its type that are inside it.
    pub(crate) fn reductions(&self, pieces: &[Piece]) -> Vec<&str> {
        let Some((piece, earlier)) = pieces.split_last() else { return Vec::new() };
        let simplest = self.replacements[piece.replacement].as_str();
        let inside = earlier.iter().rev().take_while(|inner| inner.range.start > piece.range.start);
        let alike = inside.filter(|inner| inner.replacement == piece.replacement);
        let length = unmarked(&self.marked[piece.range.clone()]).len();
        let candidates =
            [simplest].into_iter().chain(alike.map(|inner| &self.marked[inner.range.clone()]).take(6));
        candidates.filter(|text| unmarked(text).len() < length).collect()
    }

    /// Where in the marked text the declarations and statements start, other than imports.
    pub(crate) fn statement_starts(&self) -> impl Iterator<Item = usize> {
        let is_statement = |piece: &Piece| {
            let text = unmarked(&self.marked[piece.range.clone()]);
            self.replacements[piece.replacement].is_empty()
                && text.ends_with(";\n")
                && !text.starts_with("import")
        };
        self.pieces().into_iter().filter(is_statement).map(|piece| piece.range.start)
    }

    /// Puts some text before each offset of the marked text.
    pub(crate) fn with_insertions(&self, insertion: impl Fn(usize) -> &'static str) -> Program {
        let characters = self.marked.char_indices();
        let marked = characters.flat_map(|(offset, next)| insertion(offset).chars().chain([next])).collect();
        Program { marked, ..self.clone() }
    }

    pub(crate) fn replaced(&self, piece: &Piece, text: &str) -> Program {
        let mut program = self.clone();
        program.marked.replace_range(piece.range.clone(), text);
        program
    }
}

/// Top-level declarations, with `pub` before each that binds a name.
pub(crate) fn published(marked: &str) -> String {
    let (mut text, mut depth) = (String::new(), 0);
    for (offset, character) in marked.char_indices() {
        text.push(character);
        let binds = |keyword| marked[offset + 1..].starts_with(keyword);
        match character {
            OPEN => depth += 1,
            CLOSE => depth -= 1,
            SEPARATOR if depth == 1 && ["val ", "fun ", "datatype ", "reftype "].into_iter().any(binds) => {
                text += "pub ";
            }
            _ => {}
        }
    }
    text
}

/// Source text, indented by its brackets.
fn indented(marked: &str) -> String {
    let (mut source, mut depth) = (String::new(), 0);
    for line in unmarked(marked).lines().map(str::trim).filter(|line| !line.is_empty()) {
        source += &format!("{}{line}\n", "  ".repeat(depth.min(12)));
        depth = (depth + line.matches(['(', '{']).count()).saturating_sub(line.matches([')', '}']).count());
    }
    source
}

fn unmarked(marked: &str) -> String {
    let texts = marked.split(OPEN).map(|part| part.split_once(SEPARATOR).map_or(part, |(_, text)| text));
    String::from_iter(texts).replace(CLOSE, "")
}
