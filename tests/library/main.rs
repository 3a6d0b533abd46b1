//! What the cases in `programs/library` cannot show of the standard library: its dealings with the system,
//! what it costs when unused, and its reference page.

#[path = "../support/modes.rs"]
mod modes;
mod reference;
#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::Stdio;

use modes::Program;
use support::{compiler, outcome_of, outcome_with_input};
use walkdir::WalkDir;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn read(path: &str) -> String {
    fs::read_to_string(Path::new(ROOT).join(path)).unwrap()
}

/// What a program's `// out:` comments say that it prints.
fn stated_output(path: &str) -> String {
    read(path).lines().filter_map(|line| Some(format!("{}\n", line.split_once("// out: ")?.1))).collect()
}

#[test]
fn files_are_written_read_moved_and_deleted() {
    let path = "tests/library/files.lgy";
    for mut command in Program::build(path).commands() {
        let folder = tempfile::tempdir().unwrap();
        let outcome = outcome_of(command.current_dir(&folder));
        assert_eq!(outcome.stdout, stated_output(path), "{command:?}");
        assert!(outcome.stderr.starts_with("error: the file is closed"), "{}", outcome.stderr);
        let contents = ["c.txt", "d.txt"].map(|name| fs::read_to_string(folder.path().join(name)).unwrap());
        assert_eq!(contents, ["text", ""]);
    }
}

#[test]
fn a_program_sees_its_surroundings_and_exits() {
    let path = "tests/library/surroundings.lgy";
    for mut command in Program::build(path).commands() {
        let folder = tempfile::tempdir().unwrap();
        command.current_dir(&folder).args(["a b", "é"]);
        command.env("LINGAY_SET", "x=y").env("LINGAY_EMPTY", "").env_remove("LINGAY_UNSET");
        let outcome = outcome_with_input(&mut command, b"\xef\xbb\xbfone\r\ntwo\n\nf\xffur\nfive\nsix");
        assert_eq!(outcome.stdout, stated_output(path).trim_end(), "{command:?}");
        assert_eq!((outcome.status.code(), &*outcome.stderr), (Some(3), ""));
        assert_eq!(fs::read_to_string(folder.path().join("unclosed.txt")).unwrap(), "flushed at exit");
    }
}

#[test]
fn a_filter_answers_each_line_at_once_and_ends_quietly_when_nobody_listens() {
    for mut command in Program::build("tests/library/echo.lgy").commands() {
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (mut input, mut output) =
            (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
        let mut answer = String::new();
        input.write_all(b"first\n").and_then(|()| output.read_line(&mut answer)).unwrap();
        assert_eq!(answer, "first\n");

        drop(output);
        while input.write_all(b"more\n").is_ok() {}
        let ended = child.wait_with_output().unwrap();
        assert_eq!(String::from_utf8_lossy(&ended.stderr), "", "{command:?}");
    }
}

#[test]
fn unused_imports_add_nothing_to_the_optimised_program() {
    let folder = tempfile::tempdir().unwrap();
    let optimised = |imports: &str| {
        let source = folder.path().join("main.lgy");
        fs::write(&source, format!("{imports}\n{}", read("bench/control/iterator.lgy"))).unwrap();
        let output = folder.path().join("main.ir");
        let built = outcome_of(compiler().args(["-O2", "--emit=ir"]).arg(source).arg("-o").arg(&output));
        assert!(built.status.success(), "{}", built.stderr);
        fs::read_to_string(output).unwrap()
    };
    let importable = reference::modules().into_iter().filter(|module| module.name != "prelude");
    let imports: String = importable.map(|module| format!("import {}; ", module.name)).collect();
    assert_eq!(optimised(&imports), optimised(""));
}

#[test]
fn every_function_has_a_case() {
    let files = ["tests/programs/library", "tests/library", "tests/conformance", "tests/checkpoints"]
        .into_iter()
        .flat_map(|folder| WalkDir::new(Path::new(ROOT).join(folder)));
    let cases: Vec<String> =
        files.filter_map(|entry| fs::read_to_string(entry.unwrap().path()).ok()).collect();
    let is_used = |module: &str, name: &str| {
        let (qualified, import) = (format!("{module}::{name}"), format!("import {module} ("));
        cases.iter().flat_map(|case| case.lines()).any(|line| {
            let mut words = line.split(|letter: char| !letter.is_alphanumeric() && !"_:".contains(letter));
            let is_bare = module == "prelude" || line.starts_with(&import);
            words.any(|word| word == qualified || (is_bare && word == name))
        })
    };
    for module in reference::modules() {
        for entry in module.entries.iter().filter(|entry| entry.is_value) {
            assert!(is_used(&module.name, &entry.name), "no case uses `{}::{}`", module.name, entry.name);
        }
    }
}

#[test]
fn the_reference_page_is_up_to_date() {
    let (path, page) = (Path::new(ROOT).join("docs/library.md"), reference::page());
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(&path, &page).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == page,
        "docs/library.md is stale: run this test with UPDATE_DOCS=1"
    );
}
