//! The places in the source that run-time errors can name.

use lingay_abi::program::Site;
use lingay_middle::ir::{Program, Span};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Sites {
    numbers: FxHashMap<Span, u32>,
}

pub struct SiteTable {
    pub sites: Vec<Site>,
    pub file_names: Vec<u8>,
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
        let mut sites = vec![Site { file: 0, line: 0, column: 0 }; spans.len()];
        let mut file_names = Vec::new();
        for of_one_file in spans.chunk_by(|(left, _), (right, _)| left.file == right.file) {
            let file = program.sources.file(of_one_file[0].0.file);
            let (mut site, mut offset) = (Site { file: file_names.len() as u32, line: 0, column: 0 }, 0);
            file_names.extend(file.name.bytes().chain([0]));
            for &(span, number) in of_one_file {
                let line = file.line_number(span.start);
                if line as u32 != site.line {
                    (site.line, site.column, offset) = (line as u32, 1, file.line_range(line).start);
                }
                site.column += file.text[offset..span.start as usize].chars().count() as u32;
                offset = span.start as usize;
                sites[number as usize] = site;
            }
        }
        SiteTable { sites, file_names }
    }
}
