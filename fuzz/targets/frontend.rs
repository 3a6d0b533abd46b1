//! Any bytes, as a source file: their diagnostics render, and what is accepted is well typed.

#![no_main]

use lingay_frontend::diagnostic::{render_json, render_text};
use lingay_frontend::verify::verify;
use lingay_frontend::{Dialect, Options, check_source};

/// How the test programs, which are the seeds, ask for the older dialect.
const OLDER_DIALECT: &[u8] = b"// std: 0.2";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let is_older = bytes.windows(OLDER_DIALECT.len()).any(|window| window == OLDER_DIALECT);
    let dialect = if is_older { Dialect::V0_2 } else { Dialect::V1 };
    let mut checked = check_source("input.lgy", bytes, &Options { dialect, ..Options::default() });
    for render in [render_json, |diagnostics: &_, sources: &_| render_text(diagnostics, sources, false)] {
        assert_eq!(
            render(&checked.diagnostics, &checked.program.sources).is_empty(),
            checked.diagnostics.is_empty()
        );
    }
    if !checked.has_errors() {
        verify(&mut checked.program).unwrap();
    }
});
