//! Source files, and positions in them.

mod columns;
mod decode;

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use index_vec::IndexVec;

/// The most bytes that one source file may have.
pub const SIZE_LIMIT: u64 = 64 << 20;

index_vec::define_index_type! { pub struct FileId = u32; }

/// A range of bytes in the decoded text of one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The least span that covers both.
    pub fn to(self, other: Span) -> Span {
        Span { file: self.file, start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    /// The path as diagnostics show it.
    pub name: String,
    /// The decoded text, in which every line ends with a line feed alone.
    pub text: String,
    /// The file that was read, if the text came from one.
    pub path: Option<PathBuf>,
    line_starts: Vec<u32>,
    characters: columns::CharacterIndex,
    undecodable: Vec<u32>,
}

impl SourceFile {
    /// Whether the character at this offset stands for bytes that were not valid text.
    pub fn is_undecodable(&self, offset: u32) -> bool {
        self.undecodable.binary_search(&offset).is_ok()
    }

    /// The number, counted from 1, of the line that holds this offset.
    pub fn line_number(&self, offset: u32) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// The bytes of a line, without its line feed.
    pub fn line_range(&self, number: usize) -> Range<usize> {
        let end = self.line_starts.get(number).map_or(self.text.len(), |&next| next as usize - 1);
        self.line_starts[number - 1] as usize..end
    }
}

#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: IndexVec<FileId, SourceFile>,
}

/// Where a span starts. Lines and columns count from 1, and a column counts characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position<'a> {
    pub file: &'a str,
    pub line: u32,
    pub column: u32,
}

impl Sources {
    /// Adds text that is no file's, such as a standard module or a line typed at the prompt.
    pub fn add(&mut self, name: String, text: String) -> FileId {
        self.add_bytes(name, None, text.as_bytes())
    }

    /// Reads and decodes a file of at most [`SIZE_LIMIT`] bytes.
    pub fn load(&mut self, path: &Path) -> io::Result<FileId> {
        let mut bytes = Vec::new();
        File::open(path)?.take(SIZE_LIMIT + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > SIZE_LIMIT {
            let message = format!("a source file may be at most {} MiB long", SIZE_LIMIT >> 20);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        Ok(self.add_bytes(path.display().to_string(), Some(path.to_owned()), &bytes))
    }

    /// Decodes and adds the contents of a file.
    pub fn add_bytes(&mut self, name: String, path: Option<PathBuf>, bytes: &[u8]) -> FileId {
        let decode::Decoded { text, undecodable, .. } = decode::decode(bytes);
        let after_line_feeds = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(after_line_feeds).collect();
        let characters = columns::CharacterIndex::new(&text);
        self.files.push(SourceFile { name, text, path, line_starts, characters, undecodable })
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id]
    }

    pub fn files(&self) -> impl Iterator<Item = (FileId, &SourceFile)> {
        self.files.iter_enumerated()
    }

    pub fn position(&self, span: Span) -> Position<'_> {
        let file = &self.files[span.file];
        let line = file.line_number(span.start);
        let before = file.characters.count(&file.text, file.line_range(line).start..span.start as usize);
        Position { file: &file.name, line: line as u32, column: before + 1 }
    }
}

impl fmt::Display for Position<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}
