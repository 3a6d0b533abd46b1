//! Every test program and benchmark is accepted with a core that keeps its contract, or else is
//! rejected below its `// reject:` comment with one error.

use std::fs;
use std::path::{Path, PathBuf};

use lingay_frontend::diagnostic::render_text;
use lingay_frontend::verify::verify;
use lingay_frontend::{Dialect, Options, check_file};

fn programs_in(folder: &Path, found: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).into_iter().flatten() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            programs_in(&path, found);
        } else if path.extension().is_some_and(|extension| extension == "lgy") {
            found.push(path);
        }
    }
}

/// What is wrong with how a program is checked, if anything.
fn fault(path: &Path, dialect: Dialect, rejected_below: Option<usize>) -> Option<String> {
    let mut checked = check_file(path, &Options { dialect, ..Options::default() });
    let rendered = render_text(&checked.diagnostics, &checked.program.sources, false);
    let Some(line) = rejected_below else {
        return if checked.has_errors() { Some(rendered) } else { verify(&mut checked.program).err() };
    };
    if !checked.has_errors() {
        return Some("accepted".to_owned());
    }
    let position = checked.diagnostics[0].span().map(|span| checked.program.sources.position(span));
    let is_in_place = position.is_some_and(|it| Path::new(it.file) == path && it.line as usize > line);
    (!is_in_place || checked.diagnostics.len() > 1).then_some(rendered)
}

#[test]
fn programs_are_accepted_or_rejected_in_the_right_place() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let mut paths = Vec::new();
    ["tests/conformance", "bench"].iter().for_each(|folder| programs_in(&root.join(folder), &mut paths));
    paths.sort();
    assert!(paths.len() > 300);
    let mut faults = Vec::new();
    for path in paths {
        let text = fs::read_to_string(&path).unwrap();
        let rejected_below = text.lines().position(|line| line.contains("// reject:")).map(|index| index + 1);
        let mut dialects = vec![if text.contains("// std: 0.2") { Dialect::V0_2 } else { Dialect::V1 }];
        // What Lingay 0.2 accepts, the default dialect does too, new reserved words aside.
        if dialects == [Dialect::V0_2] && rejected_below.is_none() && !path.ends_with("ordinary_names.lgy") {
            dialects.push(Dialect::V1);
        }
        for dialect in dialects {
            faults.extend(
                fault(&path, dialect, rejected_below)
                    .map(|it| format!("{} {dialect:?}: {it}", path.display())),
            );
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
