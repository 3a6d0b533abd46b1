//! Mistakes that newcomers make. Each must get exactly one diagnostic with a suggestion, whose
//! snapshot shows the source above the message. `INSTA_UPDATE=always cargo test --test mistakes` accepts changes.

use lingay_frontend::diagnostic::{render_json, render_text};
use lingay_frontend::{Dialect, Options, check_source};

/// Each case starts with a line `//// name`.
const CASES: &str = include_str!("mistakes.txt");

#[test]
fn each_mistake_gets_one_clear_diagnostic() {
    let mut faulty = Vec::new();
    for case in CASES.split("//// ").skip(1) {
        let (name, source) = case.split_once('\n').unwrap();
        let source = source.trim_end();
        let dialect = if source.contains("// std: 0.2") { Dialect::V0_2 } else { Dialect::V1 };
        let checked =
            check_source("mistake.lgy", source.as_bytes(), &Options { dialect, ..Options::default() });
        let message = render_text(&checked.diagnostics, &checked.program.sources, false);
        insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
            insta::assert_snapshot!(name, format!("{source}\n\n{message}"));
        });
        let json = render_json(&checked.diagnostics, &checked.program.sources);
        if checked.diagnostics.len() != 1 || !says_the_same(&json, &message) {
            faulty.push(name);
        }
    }
    assert_eq!(faulty, [""; 0]);
}

/// Whether the JSON form has the text's title, place, labels and notes, and a suggestion.
fn says_the_same(json: &str, text: &str) -> bool {
    let json: serde_json::Value = serde_json::from_str(json).unwrap();
    let words = |value: &serde_json::Value| value.as_str().unwrap_or("(missing)").to_owned();
    let (labels, notes) = (json["labels"].as_array().unwrap(), json["notes"].as_array().unwrap());
    let mut parts = vec![
        format!("{}: {}\n", words(&json["severity"]), words(&json["message"])),
        format!("--> {}:{}:{}\n", words(&labels[0]["file"]), labels[0]["line"], labels[0]["column"]),
        format!("= help: {}\n", words(&json["hint"])),
    ];
    parts.extend(labels.iter().map(|label| words(&label["message"])).chain(notes.iter().map(words)));
    parts.iter().all(|part| text.contains(part)) && text.matches("= note: ").count() == notes.len()
}
