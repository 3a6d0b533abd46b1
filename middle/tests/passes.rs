//! Runs passes on the IR files in `passes/`, and compares the result with a snapshot. The first line of a
//! file names its passes. `cargo insta review` accepts a change.

use std::fs;
use std::path::Path;

use lingay_middle::pipeline::{Options, run_passes};
use lingay_middle::text;

#[test]
fn passes_give_their_snapshots() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/passes");
    let paths = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == "ir")) {
        let source = fs::read_to_string(&path).unwrap();
        let names: Vec<&str> =
            source.lines().next().unwrap().strip_prefix("// passes: ").unwrap().split(' ').collect();
        let mut program =
            text::parse(&source).unwrap_or_else(|error| panic!("{}: {error:?}", path.display()));
        let outcome = run_passes(&mut program, &names, &Options { verify: true, ..Options::default() });
        outcome.expect("the passes exist").unwrap_or_else(|broken| panic!("{}: {broken}", path.display()));
        insta::with_settings!({snapshot_path => &folder, prepend_module_to_snapshot => false, omit_expression => true}, {
            insta::assert_snapshot!(path.file_stem().unwrap().to_str().unwrap(), program.to_string());
        });
    }
}
