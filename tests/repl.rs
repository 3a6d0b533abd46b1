//! The REPL, from a pipe and through a pseudo-terminal.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use rexpect::process::WaitStatus;
use rexpect::session::{Options, PtySession, spawn_with_options};

/// Only there to end a hang.
const PATIENCE_MS: u64 = 120_000;

const COUNTER: &str = "type counter = {add: int -> int};
val Counter = class :: counter with
  fields {n: int}
  methods {add d = (n := ?n + d; ?n)}
  constr n: int => {n}
end;
val c = new Counter 0;
";

fn repl(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lingay-llvm"));
    command
        .args(["repl", "--color=never"])
        .current_dir(folder)
        .env("XDG_STATE_HOME", folder)
        .env("TERM", "xterm");
    command
}

/// A session from a pipe: the files beside it, its options and its input.
#[derive(Default)]
struct Case<'a> {
    files: &'a [(&'a str, &'a str)],
    options: &'a [&'a str],
    input: &'a str,
    /// The last lines of standard output.
    ends_with: &'a [&'a str],
    /// Part of each error's first line.
    errors: &'a [&'a str],
}

fn check(case: Case<'_>) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in case.files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, text)).unwrap();
    }
    let mut command = repl(folder.path());
    command.args(case.options).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(case.input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());

    let lines: Vec<_> = stdout.lines().collect();
    assert!(lines.ends_with(case.ends_with), "{stdout}\n{stderr}");
    let errors: Vec<_> = stderr.lines().filter(|line| line.starts_with("error")).collect();
    assert_eq!(errors.len(), case.errors.len(), "{stderr}");
    assert!(errors.iter().zip(case.errors).all(|(error, words)| error.contains(words)), "{stderr}");
    assert_eq!(output.status.code(), Some(i32::from(!errors.is_empty())));
    assert!(!folder.path().join("lingay").exists(), "a pipe has no history");
}

#[test]
fn reports_types_and_ground_values() {
    check(Case {
        input: "val (a, b) = (1, \"two\"); a + 1;\nfun same[t] (x: t) : t =\n  x; // comment\n\
                datatype light = [| on of int |];\nsame (on it);\nprint \"no line feed\";\n",
        ends_with: &[
            "val a : int = 1",
            "val b : string = \"two\"",
            "val it : int = 2",
            "val same[t] : t -> t",
            "type light = rectype t => [| on of int |]",
            "val on : int -> light",
            "val it : light = on 2",
            "no line feed",
            "val it : unit = ()",
        ],
        ..Case::default()
    });
}

#[test]
fn reports_what_is_not_newsafe_and_checks_methods_by_it() {
    let slot = "class :: {renew: int -> unit} with fields {c: counter}
                  methods {renew n = c := MAKER n} constr c: counter => {c} end;\n";
    check(Case {
        input: &format!(
            "{COUNTER}val mk = new Counter;\nval fresh = fn n: int => new Counter n;\n{}val _ = {}",
            slot.replace("MAKER", "fresh"),
            slot.replace("MAKER", "mk")
        ),
        ends_with: &[
            "val c : counter  // not newsafe",
            "val mk : int -> counter",
            "val fresh : int -> counter  // not newsafe",
        ],
        errors: &["`fresh`, which is not newsafe"],
        ..Case::default()
    });
}

#[test]
fn an_affine_variable_is_gone_only_after_a_cycle_that_succeeds() {
    check(Case {
        input: "val f = oncefn n: int => 10 / n;\n:type f 1\nf 0;\nf true;\nf 2;\nf 5;\n",
        ends_with: &["val f : int -o int", "int", "val it : int = 5"],
        errors: &["division by zero", "", "`f`"],
        ..Case::default()
    });
}

#[test]
fn an_error_leaves_the_heap_and_the_names_as_they_were() {
    check(Case {
        input: &format!(
            "{COUNTER}import array; import tx; val xs = array::filled 1 0; val x = 1;
             val x = (c.add 5; tx::atomic (fn _ => (array::set xs 0 5; tx::commit 1)); tx::atomic (fn _ => fail \"late\"));
             (x, c.add 0, array::get xs 0, tx::level ());"
        ),
        ends_with: &["val it : (int, int, int, int) = (1, 0, 0, 0)"],
        errors: &["late"],
        ..Case::default()
    });
}

#[test]
fn a_continuation_can_be_resumed_again_after_an_error() {
    check(Case {
        input: "type handler = int -> int;
            val Holder = class :: {call: handler} with fields {f: handler} methods {call n = ?f n} constr f: handler => {f} end;
            val s = catchcont y: handler => (val h = new Holder y; {value = h.call (h.call 1), residue = ()});
            fun finish (f: handler) (s: step[int, int, int, unit]) : int =
              case s of query {resume, ...} => (resume $ 7 $ f).value | result _ => 0 end;
            finish (fn n => n / 0) s;
            finish (fn n => n * 2) s;",
        ends_with: &["val it : int = 14"],
        errors: &["division by zero"],
        ..Case::default()
    });
}

#[test]
fn a_file_is_loaded_whole_or_not_at_all() {
    check(Case {
        files: &[
            ("sub/good.lgy", "import near; import far; val total = near::n + far::n;"),
            ("sub/near.lgy", "println \"near starts\"; pub val n = 1;"),
            ("lib/far.lgy", "pub val n = 20;"),
            ("bad.lgy", "val total = 0; 5; fail \"bad\";"),
        ],
        options: &["-I", "lib"],
        input: ":load sub/good.lgy\n:l bad.lgy\n:load missing.lgy\ntotal;\n",
        ends_with: &["near starts", "val total : int = 21", "5", "val it : int = 21"],
        errors: &["bad", "cannot read missing.lgy"],
    });
}

#[test]
fn commands_and_mistakes() {
    check(Case {
        input: ":nothing\n:type\n:\n1 +;\n)\n;\n2;\n:quit\n3;\n",
        ends_with: &["val it : int = 2"],
        errors: &["no command `:nothing`", "needs an expression", "no command `:`", "expected", ""],
        ..Case::default()
    });
    check(Case {
        input: "import array;\n:t array::length\n:t some 1;\n",
        ends_with: &["[a: ground] array[a] -> int", "option[int]"],
        ..Case::default()
    });
    check(Case { input: "1; (2 +", ends_with: &["val it : int = 1"], errors: &[""], ..Case::default() });
    check(Case {
        options: &["--std=0.2"],
        input: "val fun = 1;\n1 + 2 + 3;\n",
        ends_with: &["val fun : int = 1"],
        errors: &["chain"],
        ..Case::default()
    });
}

struct Terminal(PtySession);

impl Terminal {
    fn open(folder: &Path) -> Terminal {
        let options = Options::new().timeout_ms(Some(PATIENCE_MS)).strip_ansi_escape_codes(false);
        let mut terminal = Terminal(spawn_with_options(repl(folder), options).unwrap());
        terminal.press("", &[":help", ">>> "]);
        terminal
    }

    /// Sends keys, and waits for each reply in turn.
    fn press(&mut self, keys: &str, replies: &[&str]) {
        self.0.send(keys).and_then(|_| self.0.flush()).unwrap();
        for reply in replies {
            self.0.exp_string(reply).unwrap();
        }
    }

    fn close(mut self) {
        self.press(CTRL_D, &[]);
        self.0.exp_eof().unwrap();
        assert!(matches!(self.0.process().wait().unwrap(), WaitStatus::Exited(_, 0)));
    }
}

const CTRL_A: &str = "\x01";
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";
const UP: &str = "\x1b[A";

#[test]
fn a_terminal_has_editing_continuation_lines_and_history() {
    let folder = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path());
    terminal.press(&format!("* 7;{CTRL_A}6 \r"), &["val it : int = 42", ">>> "]);
    terminal.press("(100 +\r", &["... "]);
    terminal.press("11);\r", &["val it : int = 111", ">>> "]);
    terminal.close();

    let mut terminal = Terminal::open(folder.path());
    terminal.press(&format!("{UP}\r"), &["val it : int = 111", ">>> "]);
    terminal.press(":help\r", &[":load FILE", ">>> "]);
    terminal.close();
}

#[test]
fn ctrl_c_abandons_typing_and_undoes_a_running_declaration() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("counter.lgy"),
        format!("{COUNTER}fun spin () : unit = (c.add 1; spin ());"),
    )
    .unwrap();
    let mut terminal = Terminal::open(folder.path());
    terminal.press(":load counter.lgy\r", &["val spin", ">>> "]);
    terminal.press("(unfinished\r", &["... "]);
    terminal.press(CTRL_C, &[">>> "]);
    terminal.press("(c.add 1; println (\"spin\" ++ \"ning\"); spin ());\r", &["spinning"]);
    terminal.press(CTRL_C, &["error: interrupted", ">>> "]);
    terminal.press("c.add 0;\r", &["val it : int = 0", ">>> "]);
    terminal.close();
}
