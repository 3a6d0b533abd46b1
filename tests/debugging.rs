//! Backtraces, and what gdb and perf can see of a program.

mod support;

use std::fs;
use std::process::Command;

use support::{compiler, outcome_of};
use tempfile::TempDir;

/// It fails in native code, under frames in two segments.
const ACROSS_SEGMENTS: &str = "\
fun divide (n: int) : int = 100 / n;
fun descend (n: int) : int = if n = 0 then 1 + divide (arg_count ()) else 2 * descend (n - 1);
fun produce (yield: int -> unit) : int = (
  yield 1;
  descend 1000 + 1
);
fun consume () : int =
  case catchcont yield: int -> unit => {value = 1 + produce yield, residue = ()} of
    query {resume, ...} => 1 + (resume $ () $ (fn _ => ())).value
  | result {value, ...} => value
  end;
consume ();
";

fn build(source: &str, options: &[&str]) -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("a.lgy"), source).unwrap();
    let built = outcome_of(compiler().args(options).args(["a.lgy", "-o", "a"]).current_dir(&folder));
    assert!(built.status.success(), "{}", built.stderr);
    folder
}

/// The lines of the error after its cause, its position and the heading.
fn backtrace(source: &str, options: &[&str]) -> Vec<String> {
    let folder = build(source, options);
    let outcome = outcome_of(Command::new(folder.path().join("a")).env("LINGAY_STACK_LIMIT", "1M"));
    assert_eq!(outcome.status.code(), Some(70), "{outcome:?}");
    outcome.stderr.lines().skip(3).map(|line| line.trim().to_owned()).collect()
}

fn output_of(folder: &TempDir, tool: &str, arguments: &[&str]) -> String {
    let outcome = outcome_of(Command::new(tool).args(arguments).current_dir(folder));
    assert!(outcome.status.success(), "{outcome:?}");
    outcome.stdout
}

#[test]
fn a_backtrace_crosses_native_frames_and_segments() {
    let expected = [
        "in divide, a.lgy:1",
        "in descend, a.lgy:2 (1001 times)",
        "in produce, a.lgy:5",
        "in catchcont, a.lgy:8",
        "in consume, a.lgy:9",
        "in the top level, a.lgy:12",
    ];
    for options in [&["-O0"][..], &["-O2", "-g"]] {
        assert_eq!(backtrace(ACROSS_SEGMENTS, options), expected, "{options:?}");
    }
}

#[test]
fn optimised_code_names_at_least_the_function_that_failed() {
    assert_eq!(
        backtrace(ACROSS_SEGMENTS, &["-O2"]),
        ["in divide, a.lgy:1", "(compile with -g to see every frame)"]
    );
    let framed = "import tx;\n\
        fun dig (n: int) : int = if n = 0 then fail \"bottom\" else 2 * tx::atomic (fn _ => dig (n - 1));\n\
        dig 5;";
    assert_eq!(backtrace(framed, &["-O2"])[0], "in dig, a.lgy:2 (6 times)");
}

#[test]
fn a_long_backtrace_keeps_its_ends() {
    let source = "fun ping (n: int) : int = 1 + pong (n + 1)\nand pong (n: int) : int = 2 * ping n;\nping 0;";
    let lines = backtrace(source, &["-O0"]);
    assert_eq!(lines.len(), 31, "{lines:?}");
    assert!(lines[20].starts_with("... frames left out: "), "{lines:?}");
    assert_eq!(lines[28..], ["in pong, a.lgy:2", "in ping, a.lgy:1", "in the top level, a.lgy:3"]);
}

#[test]
fn a_segment_that_overflows_has_a_backtrace() {
    let source = "fun climb (yield: unit -> unit) (n: int) : int =\n\
        if n < 0 then (yield (); 0) else 1 + climb yield (n + 1);\n\
        case catchcont y: unit -> unit => {value = climb y 0, residue = ()} of result _ => 0 | query _ => 1 end;";
    let lines = backtrace(source, &["-O0"]);
    assert!(lines[0].starts_with("in climb, a.lgy:2 ("), "{lines:?}");
    assert_eq!(lines.last().unwrap(), "in the top level, a.lgy:3");
}

#[test]
fn an_error_at_the_top_level_has_only_its_position() {
    assert!(backtrace("1 / arg_count ();", &["-O0"]).is_empty());
}

#[test]
fn gdb_breaks_at_a_line() {
    for level in ["-O0", "-O2"] {
        let folder = build(ACROSS_SEGMENTS, &[level, "-g"]);
        let steps = ["tbreak a.lgy:4", "break a.lgy:1", "run", "continue", "backtrace 2"];
        let steps = steps.into_iter().flat_map(|step| ["-ex", step]);
        let arguments: Vec<_> = ["-batch", "-nx", "a"].into_iter().chain(steps).collect();
        let session = output_of(&folder, "gdb", &arguments);
        for words in ["produce () at a.lgy:4", "divide () at a.lgy:1", "descend () at a.lgy:2"] {
            assert!(session.contains(words), "{level}: {session}");
        }
    }
}

#[test]
fn symbols_carry_the_names_of_functions() {
    let folder = build(
        "fun fib (n: int) : int = if n < 2 then n else fib (n - 1) + fib (n - 2);\nfib (arg_count ());",
        &[],
    );
    let symbols = output_of(&folder, "nm", &["a"]);
    assert!(symbols.contains(" t fib."), "{symbols}");
}

#[test]
fn hello_world_is_small_and_needs_only_the_c_library() {
    let folder = build("println \"hello\";", &[]);
    output_of(&folder, "strip", &["a"]);
    assert!(fs::metadata(folder.path().join("a")).unwrap().len() < 200_000);
    let dynamic = output_of(&folder, "readelf", &["--dynamic", "a"]);
    let needed: Vec<_> = dynamic.lines().filter(|line| line.contains("NEEDED")).collect();
    assert!(
        !needed.is_empty() && needed.iter().all(|line| line.contains("[libc.") || line.contains("[libm.")),
        "{dynamic}"
    );
}

#[test]
fn a_failure_that_names_a_top_level_class_still_has_a_backtrace() {
    let source = "\
val Partial = class :: {size: unit -> int} with fields {} methods {} constr _: unit => {} end;
fun measure (item: {size: unit -> int}) : int = 1 + item.size ();
1 + measure (new Partial ());
";
    assert_eq!(backtrace(source, &["-O0"]), ["in measure, a.lgy:2", "in the top level, a.lgy:3"]);
}
