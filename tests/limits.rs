//! Long programs compile and run, and explosive ones are refused, all under a cap on memory and on time.
//!
//! A debug build of the compiler gets a small part of each size. For the whole of it, run
//! `cargo test --release --test limits -- --ignored`.

mod support;

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use support::{Outcome, compiler, outcome_of};

const FULL_SIZE: usize = 100_000;
const QUICK_SIZE: usize = 2_000;

/// Address space in KiB and processor time in seconds. The time is many times what a debug build needs,
/// and far less than anything quadratic would.
struct Cap(u32, u32);

const TO_RUN: Cap = Cap(8 << 20, 120);
const TO_REFUSE: Cap = Cap(1 << 20, 10);

/// A name, a program, and the last line that it prints.
type Case = (&'static str, String, String);

fn joined(count: usize, separator: &str, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect::<Vec<_>>().join(separator)
}

/// In each, `one` is a number that the compiler cannot know.
fn long_programs(size: usize) -> Vec<Case> {
    let values = joined(size, "\n", |index| format!("val x{} = x{index} + 1;", index + 1));
    let functions =
        joined(size, "\n", |index| format!("fun f{} (x: int) : int = f{index} x + 1;", index + 1));
    let list = |element: fn(usize) -> String| format!("list::length [{}];", joined(size, ", ", element));
    let ways = size / 20;
    let choice = |body: String| format!("fun f (n: int) : int = {body};\nf ({ways} - one);");
    let tests = joined(ways, "\n", |index| format!("if n = {index} then {} else", 7 * index));
    let clauses = joined(ways, "\n", |index| format!("{index} => {} |", 7 * index));
    let cases = [
        ("constants", format!("val x0 = 1;\n{values}\nx{size};"), size + 1),
        ("values", format!("val x0 = one;\n{values}\nx{size};"), size + 1),
        ("locals", format!("fun f (x0: int) : int = ({values}\nx{size});\nf one;"), size + 1),
        ("functions", format!("fun f0 (x: int) : int = x;\n{functions}\nf{size} one;"), size + 1),
        ("prints", joined(size, "\n", |index| format!("one + {index};")), size),
        ("constant list", list(|index| index.to_string()), size),
        ("computed list", list(|index| format!("one + {index}")), size),
        ("operands", joined(size, " + ", |_| "one".to_owned()) + ";", size),
        ("else if", choice(format!("{tests} 0")), 7 * (ways - 1)),
        ("case", choice(format!("case n of {clauses} _ => 0 end")), 7 * (ways - 1)),
        ("digits", format!("({} + one) % 1000;", "7".repeat(size)), 778),
    ];
    let complete = |(name, body, answer): (_, String, usize)| {
        (name, format!("import list;\nval one = arg_count () + 1;\n{body}\n"), answer.to_string())
    };
    cases.map(complete).into()
}

fn run(source: &Path, level: &str, Cap(memory, time): Cap) -> Outcome {
    let script = format!(r#"ulimit -v {memory} -t {time}; exec "$0" run --verify-ir {level} "$1""#);
    outcome_of(Command::new("bash").args(["-c", &script]).arg(compiler().get_program()).arg(source))
}

fn check_long_programs(size: usize) {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("long.lgy");
    for (name, program, answer) in long_programs(size) {
        fs::write(&source, program).unwrap();
        for level in ["-O0", "-O2"] {
            let Outcome { status, stdout, stderr } = run(&source, level, TO_RUN);
            assert!(status.success(), "{name} at {level}: {status}\n{stderr}");
            assert_eq!(stdout.lines().last(), Some(&*answer), "{name} at {level}");
        }
    }
}

#[track_caller]
fn assert_refused(source: &Path, words: &str) {
    let Outcome { status, stderr, .. } = run(source, "-O2", TO_REFUSE);
    assert_eq!(status.code(), Some(1), "{stderr}");
    assert!(stderr.contains(words) && stderr.len() < 4_000, "{stderr}");
}

#[test]
fn long_programs_run() {
    check_long_programs(QUICK_SIZE);
}

#[test]
#[ignore = "needs a release build"]
fn long_programs_run_at_full_size() {
    check_long_programs(FULL_SIZE);
}

#[test]
fn explosive_programs_are_refused() {
    let types = joined(64, "\n", |index| format!("type t{} = (t{index}, t{index});", index + 1));
    let generics =
        joined(64, "\n", |index| format!("fun f{}[a: ground] (x: a) : int = f{index} (x, x);", index + 1));
    let cases = [
        (format!("{}1{};", "(".repeat(FULL_SIZE), ")".repeat(FULL_SIZE)), "nest"),
        (format!("{}1{};", "[".repeat(FULL_SIZE), "]".repeat(FULL_SIZE)), "nest"),
        (format!("type t0 = int;\n{types}"), "too large"),
        (format!("fun f0[a] (_: a) : int = 0;\n{generics}\nf64 1;"), "too large"),
    ];
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("explosive.lgy");
    for (program, words) in cases {
        fs::write(&source, program).unwrap();
        assert_refused(&source, words);
    }
    File::create(&source).unwrap().set_len(100_000_000).unwrap();
    assert_refused(&source, "64 MiB");
    assert_refused(Path::new("/dev/zero"), "64 MiB");
}
