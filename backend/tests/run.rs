//! Compiles programs of counted IR in every way that the backend can, and runs them.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use lingay_backend::{Error, Format, Instance, LinkOptions, Options, emit, emit_for, link_executable};
use lingay_middle::ir::Program;
use lingay_middle::{text, verify};

fn options(level: u8) -> Options {
    Options { level, debug_info: false, counting: false, target_cpu: None }
}

fn parse(source: &str) -> Program {
    let program = text::parse(source).unwrap_or_else(|error| panic!("{error}"));
    verify::verify(&program).unwrap_or_else(|fault| panic!("{fault}"));
    program
}

fn run(program: &Program, instance: Instance, options: &Options) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let executable = folder.path().join("program");
    let object = emit_for(instance, program, options, Format::Object).unwrap();
    link_executable(&object, &LinkOptions::default(), &executable).unwrap();
    let mut command = Command::new(executable);
    command.env("LINGAY_STATS", "1").env("LINGAY_STACK_LIMIT", "1000000").output().unwrap()
}

/// The program prints the lines, within a small stack, and frees everything.
fn check(source: &str, expected: &[&str]) {
    let program = parse(source);
    let ways = [
        (Instance::Static, Options { counting: true, ..options(0) }),
        (Instance::Static, options(2)),
        (Instance::Parameter, options(0)),
        (Instance::Parameter, Options { counting: true, debug_info: true, ..options(2) }),
    ];
    for (instance, options) in ways {
        let output = run(&program, instance, &options);
        let (printed, complaints) =
            (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
        assert!(output.status.success(), "{instance:?}, {options:?}: {}\n{complaints}", output.status);
        assert_eq!(printed.lines().collect::<Vec<_>>(), expected, "{instance:?}, {options:?}");
        assert!(
            !options.counting || complaints.contains("live: 0\n"),
            "{instance:?}, {options:?}: {complaints}"
        );
    }
}

fn sample(name: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs").join(name)).unwrap()
}

#[test]
fn native_tail_calls_of_any_width_take_no_space() {
    check(&sample("tail_calls.ir"), &TAIL_CALL_RESULTS);
}

#[test]
fn framed_tail_calls_of_any_width_take_no_space() {
    let framed = sample("tail_calls.ir").replace(") {\n", ") framed {\n");
    check(&framed, &TAIL_CALL_RESULTS);
}

const TAIL_CALL_RESULTS: [&str; 4] = ["4611686018427887904", "7", "0.5", "1500000.0"];

#[test]
fn a_handler_loop_takes_no_space() {
    check(&sample("control.ir"), &["45000150000"]);
}

#[test]
fn the_same_program_gives_the_same_executable() {
    let program = parse(&sample("tail_calls.ir"));
    let folder = tempfile::tempdir().unwrap();
    let [first, second] = ["-first", "@second"].map(|name| {
        let object = emit(&program, &options(2), Format::Object).unwrap();
        link_executable(&object, &LinkOptions::default(), &folder.path().join(name)).unwrap();
        fs::read(folder.path().join(name)).unwrap()
    });
    assert!(first == second);
}

#[test]
fn text_formats_hold_only_text() {
    let program = parse(&sample("tail_calls.ir"));
    for format in [Format::LlvmIr, Format::Assembly] {
        let text = String::from_utf8(emit(&program, &options(1), format).unwrap()).unwrap();
        assert!(text.contains("narrow.1") && text.ends_with('\n'), "{format:?}");
    }
}

#[test]
fn an_unknown_processor_is_refused() {
    let options = Options { target_cpu: Some("i386".to_owned()), ..options(2) };
    let outcome = emit(&parse(&sample("tail_calls.ir")), &options, Format::Object);
    assert!(matches!(outcome, Err(Error::UnknownCpu(_))));
}

#[test]
fn a_failed_link_quotes_the_linker() {
    let object = emit(&parse(&sample("tail_calls.ir")), &options(0), Format::Object).unwrap();
    let link = LinkOptions { libraries: vec!["no-such-library".into()], ..LinkOptions::default() };
    let folder = tempfile::tempdir().unwrap();
    let error = link_executable(&object, &link, &folder.path().join("program")).unwrap_err();
    assert!(error.to_string().contains("no-such-library"), "{error}");
}
