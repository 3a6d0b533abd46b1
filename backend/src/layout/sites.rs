//! The places in the source that run-time errors can name.

use std::cmp::Reverse;

use lingay_abi::program::Site;
use lingay_middle::ir::{Program, Span};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Sites {
    numbers: FxHashMap<Span, u32>,
}

pub struct SiteTable {
    pub sites: Vec<Site>,
    pub names: Vec<u8>,
}

impl Sites {
    pub fn number(&mut self, span: Span) -> u32 {
        let next = self.numbers.len() as u32;
        *self.numbers.entry(span).or_insert(next)
    }

    /// Goes through the sites in source order, so that the columns of a long line are counted only once.
    pub fn table(&self, program: &Program) -> SiteTable {
        let mut spans: Vec<(Span, u32)> =
            self.numbers.iter().map(|(&span, &number)| (span, number)).collect();
        spans.sort_unstable_by_key(|&(span, number)| (span.file, span.start, number));
        let mut sites = vec![Site { file: 0, line: 0, column: 0, function: 0 }; spans.len()];
        let (mut names, mut outline) = (Names::default(), Outline::new(program));
        for of_one_file in spans.chunk_by(|(left, _), (right, _)| left.file == right.file) {
            let file = program.sources.file(of_one_file[0].0.file);
            let (mut site, mut offset) =
                (Site { file: names.offset(&file.name), line: 0, column: 0, function: 0 }, 0);
            for &(span, number) in of_one_file {
                let line = file.line_number(span.start);
                if line as u32 != site.line {
                    (site.line, site.column, offset) = (line as u32, 1, file.line_range(line).start);
                }
                site.column += file.text[offset..span.start as usize].chars().count() as u32;
                offset = span.start as usize;
                site.function = names.offset(outline.function_at(span));
                sites[number as usize] = site;
            }
        }
        SiteTable { sites, names: names.bytes }
    }
}

#[derive(Default)]
struct Names<'a> {
    bytes: Vec<u8>,
    offsets: FxHashMap<&'a str, u32>,
}

impl<'a> Names<'a> {
    fn offset(&mut self, name: &'a str) -> u32 {
        *self.offsets.entry(name).or_insert_with(|| {
            let offset = self.bytes.len() as u32;
            self.bytes.extend(name.bytes().chain([0]));
            offset
        })
    }
}

/// A sweep over the functions of the source.
struct Outline<'a> {
    /// The next to start is last.
    ahead: Vec<(Span, &'a str)>,
    /// The innermost is last.
    entered: Vec<(Span, &'a str)>,
}

impl<'a> Outline<'a> {
    fn new(program: &'a Program) -> Outline<'a> {
        let mut ahead: Vec<_> = program.outline.iter().map(|(span, name)| (*span, name.as_str())).collect();
        // Of several that have one extent, the first was declared for the source, and the others to serve it.
        ahead.sort_by_key(|&(span, _)| (Reverse((span.file, span.start)), span.end));
        ahead.dedup_by_key(|&mut (span, _)| span);
        Outline { ahead, entered: Vec::new() }
    }

    /// The innermost function that strictly holds the span, or `""`. Spans must come in order of their starts.
    fn function_at(&mut self, span: Span) -> &'a str {
        while let Some(next) =
            self.ahead.pop_if(|(next, _)| (next.file, next.start) <= (span.file, span.start))
        {
            self.entered.push(next);
        }
        while self
            .entered
            .pop_if(|(extent, _)| extent.file != span.file || extent.end <= span.start)
            .is_some()
        {}
        let holder = self
            .entered
            .iter()
            .rfind(|(extent, _)| extent.file == span.file && *extent != span && extent.end >= span.end);
        holder.map_or("", |&(_, name)| name)
    }
}
