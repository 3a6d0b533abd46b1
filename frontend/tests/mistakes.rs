//! Mistakes that newcomers make. Each must get exactly one diagnostic, whose snapshot shows the source
//! above the message. `INSTA_UPDATE=always cargo test --test mistakes` accepts changes.

use lingay_frontend::diagnostic::render_text;
use lingay_frontend::{Dialect, Options, check_source};

/// Each case starts with a line `//// name`.
const CASES: &str = include_str!("mistakes.txt");

#[test]
fn each_mistake_gets_one_clear_diagnostic() {
    let mut miscounted = Vec::new();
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
        if checked.diagnostics.len() != 1 {
            miscounted.push(name);
        }
    }
    assert_eq!(miscounted, [""; 0]);
}
