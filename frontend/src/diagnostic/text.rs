//! Diagnostics as people read them, with the source quoted and marked.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::{Diagnostic, Label, Severity};
use crate::source::{SourceFile, Sources};

/// More than this many are only counted.
const MOST_SHOWN: usize = 50;
/// A span of more lines is marked on its first line alone.
const MOST_LINES: usize = 8;
/// A line of more bytes is quoted in part.
const LONGEST_LINE: usize = 400;
/// How many bytes of such a line are quoted on each side of where a span starts.
const MARGIN: usize = 50;

/// Renders errors and then warnings, each followed by a blank line, and then remarks, a line each.
pub fn render_text(diagnostics: &[Diagnostic], sources: &Sources, use_colour: bool) -> String {
    let renderer = if use_colour { Renderer::styled() } else { Renderer::plain() };
    let (remarks, ordered): (Vec<_>, Vec<_>) = super::errors_first(diagnostics)
        .into_iter()
        .partition(|diagnostic| diagnostic.severity == Severity::Remark);
    let mut text = String::new();
    for diagnostic in ordered.iter().take(MOST_SHOWN) {
        let rendered = renderer.render(&[group(diagnostic, sources)]);
        text.extend(rendered.lines().filter(|line| !is_empty_origin(line)).flat_map(|line| [line, "\n"]));
        text += "\n";
    }
    if ordered.len() > MOST_SHOWN {
        text += &format!("and {} more; `--message-format=json` lists them all\n", ordered.len() - MOST_SHOWN);
    }
    for remark in remarks {
        text.extend(remark.span().map(|span| format!("{}: ", sources.position(span))));
        text += &format!("remark: {}\n", remark.title);
    }
    text
}

/// Whether this is the `:::` that the renderer puts above a part of a line, whose place is given already.
fn is_empty_origin(line: &str) -> bool {
    line.trim_end_matches("\x1b[0m").ends_with("::: ") && !line.contains('|')
}

fn group<'a>(diagnostic: &'a Diagnostic, sources: &'a Sources) -> Group<'a> {
    let level = if diagnostic.is_error() { Level::ERROR } else { Level::WARNING };
    let mut group = Group::with_title(level.primary_title(&diagnostic.title));
    for (index, excerpt) in excerpts(&diagnostic.labels, sources).into_iter().enumerate() {
        let first_label = excerpt.marks[0].0;
        let position = sources.position(first_label.span);
        let file = sources.file(first_label.span.file);
        let marks = excerpt.marks.iter().enumerate().map(|(rank, (label, range))| {
            let kind =
                if (index, rank) == (0, 0) { AnnotationKind::Primary } else { AnnotationKind::Context };
            let message = Some(label.message.as_str()).filter(|message| !message.is_empty());
            kind.span(range.start - excerpt.range.start..range.end - excerpt.range.start).label(message)
        });
        let snippet = Snippet::source(&file.text[excerpt.range.clone()])
            .line_start(file.line_number(excerpt.range.start as u32))
            .annotations(marks);
        group = if excerpt.is_whole_lines {
            group.element(snippet.path(position.file))
        } else {
            let origin = Origin::path(position.file).line(position.line as usize);
            group.element(origin.char_column(position.column as usize)).element(snippet)
        };
    }
    let notes = diagnostic.notes.iter().map(|note| Level::NOTE.message(note));
    group.elements(notes).elements(diagnostic.hint.iter().map(|hint| Level::HELP.message(hint)))
}

/// A stretch of one file, short enough to render cheaply, with the ranges to mark in it.
struct Excerpt<'a> {
    range: Range<usize>,
    is_whole_lines: bool,
    marks: Vec<(&'a Label, Range<usize>)>,
}

/// Labels that lie close together share an excerpt. The first excerpt starts with the first label.
fn excerpts<'a>(labels: &'a [Label], sources: &Sources) -> Vec<Excerpt<'a>> {
    let mut excerpts: Vec<Excerpt<'a>> = Vec::new();
    for label in labels {
        let file = sources.file(label.span.file);
        let own = excerpt(label, file);
        let shared = excerpts.iter_mut().find_map(|other| {
            let union = other.range.start.min(own.range.start)..other.range.end.max(own.range.end);
            let is_comparable = other.marks[0].0.span.file == label.span.file && other.is_whole_lines;
            (is_comparable && own.is_whole_lines && is_small(file, &union, 8 * MOST_LINES))
                .then_some((other, union))
        });
        match shared {
            Some((other, union)) => {
                other.range = union;
                other.marks.extend(own.marks);
            }
            None => excerpts.push(own),
        }
    }
    excerpts
}

fn excerpt<'a>(label: &'a Label, file: &SourceFile) -> Excerpt<'a> {
    let Range { start, end } = label.span.start as usize..label.span.end as usize;
    let first_line = file.line_range(file.line_number(label.span.start));
    let all_lines = first_line.start..file.line_range(file.line_number(label.span.end)).end;
    let (range, is_whole_lines) = if is_small(file, &all_lines, MOST_LINES) {
        (all_lines, true)
    } else if first_line.len() <= LONGEST_LINE {
        (first_line, true)
    } else {
        let from = file.text.ceil_char_boundary(start.saturating_sub(MARGIN)).max(first_line.start);
        (from..file.text.floor_char_boundary(start + MARGIN).min(first_line.end), false)
    };
    Excerpt { marks: vec![(label, start..end.min(range.end))], range, is_whole_lines }
}

fn is_small(file: &SourceFile, range: &Range<usize>, most_lines: usize) -> bool {
    let (first, last) = (file.line_number(range.start as u32), file.line_number(range.end as u32));
    last - first < most_lines && (first..=last).all(|line| file.line_range(line).len() <= LONGEST_LINE)
}
