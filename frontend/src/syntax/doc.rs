//! Finds documentation comments in the blank text before a token.

use super::lexer::comment_length;

/// The text of the `///` lines, or of the `/** */` comment, that come last in `blanks`.
pub(super) fn of_declaration(blanks: &str) -> String {
    let mut lines = Vec::new();
    for comment in comments(blanks) {
        if let Some(line) = comment.strip_prefix("///").filter(|line| !line.starts_with('/')) {
            lines.push(without_margin(line));
        } else if let Some(inside) = comment.strip_prefix("/**").and_then(|rest| rest.strip_suffix("*/")) {
            let undecorated = inside.lines().map(|line| line.trim_start().trim_start_matches('*'));
            lines = undecorated.map(without_margin).collect();
        } else {
            lines.clear();
        }
    }
    lines.join("\n").trim().to_owned()
}

/// The text of the `//!` lines in `blanks`.
pub(super) fn of_module(blanks: &str) -> String {
    let lines: Vec<_> =
        comments(blanks).filter_map(|line| line.strip_prefix("//!")).map(without_margin).collect();
    lines.join("\n").trim().to_owned()
}

fn comments(mut blanks: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let rest = blanks.trim_ascii_start();
        let comment;
        (comment, blanks) = rest.split_at(comment_length(rest)?);
        Some(comment)
    })
}

fn without_margin(line: &str) -> &str {
    line.strip_prefix(' ').unwrap_or(line).trim_end()
}
