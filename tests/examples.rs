//! Runs the examples that read input, in every mode.

#[path = "support/modes.rs"]
mod modes;
mod support;

use std::io::Write;
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::Stdio;
use std::time::Duration;

use modes::Program;

fn example(name: &str) -> Program {
    Program::build(&format!("examples/{name}/{name}.lgy"))
}

/// The expected text is standard output for the status 0, and otherwise standard error.
#[track_caller]
fn check(program: &Program, arguments: &[&str], input: impl AsRef<[u8]>, status: i32, expected: &str) {
    for mut command in program.commands() {
        let outcome = support::outcome_with_input(command.args(arguments), input.as_ref());
        let (stdout, stderr) = if status == 0 { (expected, "") } else { ("", expected) };
        assert_eq!(
            (outcome.status.code(), &*outcome.stdout, &*outcome.stderr),
            (Some(status), stdout, stderr),
            "{command:?}"
        );
    }
}

#[test]
fn word_frequency() {
    let program = example("word_frequency");
    let text = "\u{feff}The café, the CAFÉ;\r\nthe\u{a0}end — 42";
    let counts = "3 the\n2 café\n1 42\n1 end\n";
    check(&program, &[], text, 0, counts);
    check(&program, &[], text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), 0, counts);
    check(&program, &["1"], text, 0, "3 the\n");
    check(&program, &[], "", 0, "");
    check(&program, &[], "nai\u{308}ve", 0, "1 nai\u{308}ve\n");
    for mut command in program.commands() {
        let outcome = support::outcome_with_input(&mut command, b"na\xefve");
        assert_eq!(outcome.stdout, "1 na\u{fffd}ve\n");
        assert!(outcome.stderr.contains("not UTF-8"), "{}", outcome.stderr);
    }
    check(&program, &["many"], text, 2, "usage: word_frequency [HOW_MANY] < TEXT\n");
}

#[test]
fn a_filter_waits_for_input_that_does_not_block() {
    let program = example("word_frequency");
    for mut command in program.commands() {
        let (mut ours, theirs) = UnixStream::pair().unwrap();
        theirs.set_nonblocking(true).unwrap();
        let child = command.stdin(OwnedFd::from(theirs)).stdout(Stdio::piped()).spawn().unwrap();
        std::thread::sleep(Duration::from_millis(200));
        ours.write_all(b"late").unwrap();
        ours.shutdown(Shutdown::Write).unwrap();
        assert_eq!(child.wait_with_output().unwrap().stdout, b"1 late\n", "{command:?}");
    }
}

#[test]
fn json_format() {
    let program = example("json_format");
    let formatted = r#"{
  "a": [
    -0.10e+7,
    "é\u00e9\"",
    {},
    []
  ],
  "b": null
}
"#;
    check(&program, &[], r#" {"a":[-0.10e+7,"é\u00e9\"",{ },[]], "b" :null}"#, 0, formatted);
    check(&program, &[], formatted.replace('\n', "\r\n"), 0, formatted);
    check(&program, &["/no/such.json"], "", 1, "/no/such.json: No such file or directory\n");

    let mistakes: [(&[u8], usize, usize, &str); 10] = [
        (b"", 1, 1, "expected a value, found the end of the text"),
        (b"[1,\n 2,]", 2, 3, "JSON allows no comma before `]`"),
        ("[\"é\" 2]".as_bytes(), 1, 6, "expected `,` or `]`, found `2`"),
        (b"{a: 1}", 1, 2, "expected a name in double quotes, found `a`"),
        (b"[007]", 1, 2, "a number cannot have a leading zero"),
        (b"1.e3", 1, 3, "expected a digit, found `e`"),
        (b"\"open\n\"", 1, 6, "expected a closing `\"`, found the end of the line"),
        (br#""\u12x4""#, 1, 6, "expected four hexadecimal digits after `\\u`, found `x`"),
        ("true\u{a0}".as_bytes(), 1, 5, "expected the end of the text, found U+00A0"),
        (b"\"caf\xe9\"", 1, 5, "this is not UTF-8: convert the file, or write U+FFFD as `\\ufffd`"),
    ];
    for (input, line, column, problem) in mistakes {
        let text = String::from_utf8_lossy(input);
        let quoted = text.lines().nth(line - 1).unwrap_or_default();
        check(
            &program,
            &[],
            input,
            1,
            &format!("<stdin>:{line}:{column}: {problem}\n  {quoted}\n  {:>column$}\n", "^"),
        );
    }
}

#[test]
fn sudoku() {
    let program = example("sudoku");
    let solution = "\
        3 6 5 8 9 7 2 4 1\n\
        7 8 4 1 5 2 6 3 9\n\
        1 9 2 3 4 6 5 8 7\n\
        5 4 7 2 8 3 1 9 6\n\
        6 3 9 5 1 4 8 7 2\n\
        2 1 8 7 6 9 3 5 4\n\
        8 7 3 4 2 1 9 6 5\n\
        4 2 6 9 3 5 7 1 8\n\
        9 5 1 6 7 8 4 2 3\n";
    check(&program, &[], include_str!("../examples/sudoku/puzzle.txt"), 0, solution);
    check(&program, &[], format!("11{}", ".".repeat(79)), 1, "the puzzle has no solution\n");
    check(&program, &[], "123", 1, "expected 81 squares, found 3\n");
    check(&program, &[], "12x", 1, "expected a digit or `.`, found `x`\n");
}

#[test]
fn pipeline() {
    let input = "100000007\n12\n\n 97 \nten\n1\n1024\n";
    let output = "100000007 = 100000007\n12 = 2 * 2 * 3\n97 = 97\n\"ten\" is not an integer\n\
        1 has no prime factors\n1024 = 2 * 2 * 2 * 2 * 2 * 2 * 2 * 2 * 2 * 2\n";
    check(&example("pipeline"), &[], input, 0, output);
}
