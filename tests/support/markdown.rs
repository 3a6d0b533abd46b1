//! The parts of a Markdown page that can be tested.

use std::fs;
use std::path::{Path, PathBuf};

use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TagEnd};

#[derive(Default)]
pub struct Page {
    pub path: PathBuf,
    pub blocks: Vec<Block>,
    pub links: Vec<String>,
    pub code_spans: Vec<String>,
    /// The names by which links reach the headings.
    pub anchors: Vec<String>,
}

/// Fenced code. The fence gives the language, and then perhaps the name of a file.
pub struct Block {
    pub line: usize,
    pub language: String,
    pub file_name: Option<String>,
    pub text: String,
}

impl Page {
    pub fn read(path: &Path) -> Page {
        let source = fs::read_to_string(path).unwrap();
        let mut page = Page { path: path.into(), ..Page::default() };
        let mut events = Parser::new_ext(&source, Options::ENABLE_TABLES).into_offset_iter();
        while let Some((event, range)) = events.next() {
            let inside = events.by_ref().map(|(event, _)| event);
            match event {
                Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(fence))) => {
                    let mut words = fence.split_whitespace().map(String::from);
                    page.blocks.push(Block {
                        line: source[..range.start].lines().count() + 1,
                        language: words.next().unwrap_or_default(),
                        file_name: words.next(),
                        text: text_until(TagEnd::CodeBlock, inside),
                    });
                }
                Event::Start(Tag::Heading { level, .. }) => {
                    page.anchors.push(anchor(&text_until(TagEnd::Heading(level), inside)));
                }
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                    page.links.push(dest_url.into_string());
                }
                Event::Code(span) => page.code_spans.push(span.into_string()),
                _ => {}
            }
        }
        page
    }
}

fn text_until<'a>(end: TagEnd, events: impl Iterator<Item = Event<'a>>) -> String {
    let text = |event| match event {
        Event::Text(text) | Event::Code(text) => Some(text.into_string()),
        _ => None,
    };
    events.take_while(|event| *event != Event::End(end)).filter_map(text).collect()
}

fn anchor(heading: &str) -> String {
    heading
        .to_lowercase()
        .replace(' ', "-")
        .replace(|it: char| !it.is_alphanumeric() && !"-_".contains(it), "")
}
