//! Diagnostics as tools read them: one JSON object on each line.

use serde_json::{Value, json};

use super::{Diagnostic, Label, Severity};
use crate::source::{Sources, Span};

/// Renders errors and then warnings. A label's end is the position just after its last character.
pub fn render_json(diagnostics: &[Diagnostic], sources: &Sources) -> String {
    let line = |diagnostic: &Diagnostic| {
        let object = json!({
            "severity": match diagnostic.severity {
                Severity::Error => "error",
                Severity::Warning => "warning",
                Severity::Remark => "remark",
            },
            "message": diagnostic.title,
            "labels": diagnostic.labels.iter().map(|it| label(it, sources)).collect::<Value>(),
            "notes": diagnostic.notes,
            "hint": diagnostic.hint,
        });
        format!("{object}\n")
    };
    super::errors_first(diagnostics).into_iter().map(line).collect()
}

fn label(label: &Label, sources: &Sources) -> Value {
    let start = sources.position(label.span);
    let end = sources.position(Span { start: label.span.end, ..label.span });
    json!({
        "file": start.file,
        "line": start.line,
        "column": start.column,
        "end_line": end.line,
        "end_column": end.column,
        "message": label.message,
    })
}
