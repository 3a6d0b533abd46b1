//! Tests of both renderings.

use super::{Diagnostic, render_json, render_text};
use crate::source::{Sources, Span};

fn file(text: &str) -> (Sources, impl Fn(u32, u32) -> Span + use<>) {
    let mut sources = Sources::default();
    let file = sources.add("a \"b\".lgy".into(), text.into());
    (sources, move |start, end| Span { file, start, end })
}

#[test]
fn errors_come_first_and_are_placed_at_their_first_label() {
    let (sources, span) = file("f x;\n\t\"é\" x;\n");
    let error = Diagnostic::error("twice").label(span(11, 12), "again").label(span(2, 3), "first");
    let diagnostics = [Diagnostic::warning("unused `error`"), error.note("why").hint("what")];
    let expected = r#"error: twice
 --> a "b".lgy:2:6
  |
1 | f x;
  |   - first
2 |     "é" x;
  |         ^ again
  |
  = note: why
  = help: what

warning: unused `error`

"#;
    assert_eq!(render_text(&diagnostics, &sources, false), expected);
    let json = render_json(&diagnostics, &sources);
    let first: serde_json::Value = serde_json::from_str(json.lines().next().unwrap()).unwrap();
    let label = serde_json::json!(
        {"file": "a \"b\".lgy", "line": 2, "column": 6, "end_line": 2, "end_column": 7, "message": "again"}
    );
    assert_eq!((&first["labels"][0], &first["hint"]), (&label, &"what".into()));
}

#[test]
fn long_lines_and_many_errors_give_short_text() {
    let (sources, span) = file(&"é".repeat(100_000));
    let diagnostics = vec![Diagnostic::error("far").at(span(100_000, 200_000)); 5_000];
    let text = render_text(&diagnostics, &sources, false);
    assert!(text.starts_with("error: far\n --> a \"b\".lgy:1:50001\n"), "{}", &text[..100]);
    assert!(text.len() < 20_000 && text.contains("and 4950 more"));
    for use_colour in [false, true] {
        assert!(!render_text(&diagnostics[..1], &sources, use_colour).contains(":::"));
    }
}

#[test]
fn any_span_can_be_rendered() {
    let text = "a\u{200b}\n\n\t\0\u{1f600}\n";
    let (sources, span) = file(text);
    let offsets = || (0..=text.len()).filter(|&at| text.is_char_boundary(at)).map(|at| at as u32);
    for (start, end) in
        offsets().flat_map(|end| offsets().filter(move |&at| at <= end).map(move |at| (at, end)))
    {
        let rendered = render_text(&[Diagnostic::error("here").at(span(start, end))], &sources, false);
        assert!(
            rendered.contains(&sources.position(span(start, end)).to_string()),
            "{start}..{end}\n{rendered}"
        );
    }
}
