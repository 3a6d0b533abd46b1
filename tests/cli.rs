//! The command line, as a user meets it: options, files, statuses and encodings.

mod support;

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::Command;

use rustix::process::{Pid, Signal, kill_process};
use support::{Outcome, outcome_of};
use tempfile::TempDir;

const HELLO: &str = "println \"hello\";\n";
const ECHO: &str =
    "fun echo (i: int) : unit = if i <= arg_count () then (println (arg i); echo (i + 1));\necho 1;\n";

/// A folder to work in, with a folder for temporary files beside it.
struct Project(TempDir);

impl Project {
    fn new(files: &[(&str, &str)]) -> Project {
        let project = Project(tempfile::tempdir().unwrap());
        fs::create_dir(project.path("")).unwrap();
        fs::create_dir(project.path("../tmp")).unwrap();
        files.iter().for_each(|(name, text)| project.write(name, text));
        project
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join("my projèct").join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap()).into_owned()
    }

    fn names_in(&self, folder: &str) -> Vec<String> {
        let entries = self.path(folder).read_dir().unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn command(&self, line: &str) -> Command {
        let mut command = support::compiler();
        command
            .current_dir(self.path(""))
            .env("TMPDIR", self.path("../tmp"))
            .args(shlex::split(line).unwrap());
        command
    }

    /// Runs the compiler from a shell script, in which it is `"$0"`.
    fn shell(&self, script: &str) -> Outcome {
        let mut command = Command::new("bash");
        command.current_dir(self.path("")).env("TMPDIR", self.path("../tmp"));
        outcome_of(command.args(["-c", script]).arg(support::compiler().get_program()))
    }

    /// Runs the compiler, and checks its status and that it leaves no temporary file.
    #[track_caller]
    fn expect(&self, status: i32, line: &str) -> Outcome {
        let outcome = outcome_of(&mut self.command(line));
        assert_eq!(outcome.status.code(), Some(status), "{line}: {}", outcome.stderr);
        assert_eq!(self.names_in("../tmp"), [""; 0]);
        outcome
    }

    fn output_of(&self, program: &str) -> String {
        outcome_of(&mut Command::new(self.path(program))).stdout
    }
}

#[track_caller]
fn assert_says(text: &str, words: &str) {
    assert!(text.contains(words), "expected `{words}` in:\n{text}");
}

#[test]
fn builds_an_executable_named_after_the_source() {
    let project = Project::new(&[("src/hello.lgy", HELLO)]);
    let outcome = project.expect(0, "src/hello.lgy");
    assert_eq!((&*outcome.stdout, &*outcome.stderr), ("", ""));
    assert_eq!(project.names_in(""), ["hello", "src"]);
    assert_eq!(project.output_of("hello"), "hello\n");
}

#[test]
fn every_level_works_and_gives_the_same_bytes_twice() {
    let project = Project::new(&[("-a $(b);.lgy", HELLO)]);
    for options in ["-O0", "-O1", "build -O2 -g", "-O0 -O3 --target-cpu=native"] {
        project.expect(0, &format!("{options} -o first -- '-a $(b);.lgy'"));
        project.expect(0, &format!("{options} -o @second -- '-a $(b);.lgy'"));
        assert_eq!(project.output_of("first"), "hello\n");
        assert!(fs::read(project.path("first")).unwrap() == fs::read(project.path("@second")).unwrap());
    }
}

#[test]
fn emits_each_intermediate_form() {
    let project = Project::new(&[("a.lgy", HELLO)]);
    let forms = [
        ("ir", "a.ir", "hello"),
        ("llvm-ir", "a.ll", "define "),
        ("asm", "a.s", ".text"),
        ("obj", "a.o", "ELF"),
    ];
    for (form, name, words) in forms {
        project.expect(0, &format!("--emit={form} a.lgy"));
        assert_says(&project.read(name), words);
    }
    assert_eq!(project.expect(0, "--emit=asm a.lgy -o -").stdout, project.read("a.s"));
}

#[test]
fn what_follows_the_file_goes_to_the_program() {
    let project = Project::new(&[("echo.lgy", ECHO)]);
    for command in ["run -O0", "eval"] {
        let outcome = project.expect(0, &format!("{command} echo.lgy -O2 --help -- '' 'a b' -5"));
        assert_eq!(outcome.stdout, "-O2\n--help\n--\n\na b\n-5\n");
        assert_eq!(project.expect(0, &format!("{command} echo.lgy -- x")).stdout, "--\nx\n");
    }
    assert_eq!(project.names_in(""), ["echo.lgy"]);
}

#[test]
fn a_run_time_error_follows_the_output() {
    let project = Project::new(&[("a.lgy", "1;\n  fail \"no luck\";\n")]);
    for command in ["run", "eval"] {
        let outcome = project.expect(70, &format!("{command} a.lgy"));
        assert_eq!(outcome.stdout, "1\n");
        assert_says(&outcome.stderr, "error: no luck");
        assert_says(&outcome.stderr, "a.lgy:2:3");
    }
}

#[test]
fn warnings_stay_off_standard_output() {
    let project = Project::new(&[("a.lgy", "(val unused = 1; 2);\n")]);
    let outcome = project.expect(0, "eval a.lgy");
    assert_eq!(outcome.stdout, "2\n");
    assert_says(&outcome.stderr, "warning");
}

#[test]
fn a_bad_command_line_has_status_2() {
    let project = Project::new(&[("a.lgy", HELLO)]);
    let lines = ["", "run", "-O4 a.lgy", "run --frob a.lgy", "a.lgy b.lgy", "check --std=3 a.lgy"];
    for line in lines.into_iter().chain(["--skip-pass frob a.lgy", "--target-cpu=frob a.lgy"]) {
        assert_ne!(project.expect(2, line).stderr, "");
    }
    assert_eq!(project.names_in(""), ["a.lgy"]);
}

#[test]
fn a_stray_word_is_explained() {
    let project = Project::new(&[("a.lgy", HELLO)]);
    let cases = [
        ("chek a.lgy", "'check'"),
        ("-O2 run a.lgy", "'run' must come first"),
        ("a.lgy 1000", "to give a program arguments, use 'run'"),
        ("a.lgy -l ''", "a value is required"),
        ("a.lgy -o out --dep-file ./out", "two outputs"),
        ("--shared a.lgy --dep-file a.h", "two outputs"),
    ];
    for (line, words) in cases {
        assert_says(&project.expect(2, line).stderr, words);
    }
    assert_eq!(project.names_in(""), ["a.lgy"]);
}

#[test]
fn unreadable_sources_are_named() {
    let project = Project::new(&[("folder/empty.lgy", "")]);
    File::create(project.path("huge.lgy")).unwrap().set_len(100 << 20).unwrap();
    assert_says(&project.expect(1, "check missing.lgy").stderr, "missing.lgy");
    assert_says(&project.expect(1, "folder -o out").stderr, "folder");
    assert_says(&project.expect(1, "check huge.lgy").stderr, "64 MiB");
    for command in ["eval", "run"] {
        assert_eq!(project.expect(0, &format!("{command} folder/empty.lgy")).stdout, "");
    }
    assert_eq!(project.names_in(""), ["folder", "huge.lgy"]);
}

#[test]
fn no_output_overwrites_a_source() {
    let project = Project::new(&[("a.lgy", "import b;\n"), ("b.lgy", HELLO), ("bare", HELLO)]);
    symlink("a.lgy", project.path("link")).unwrap();
    for line in ["a.lgy -o ./a.lgy", "a.lgy -o link", "a.lgy -o b.lgy", "a.lgy --dep-file a.lgy", "bare"] {
        assert_says(&project.expect(2, line).stderr, "would overwrite the source");
    }
    assert_eq!(
        [project.read("a.lgy"), project.read("b.lgy"), project.read("bare")],
        ["import b;\n", HELLO, HELLO]
    );
}

#[test]
fn a_failure_leaves_the_old_output() {
    let project = Project::new(&[("a.lgy", HELLO), ("bad.lgy", "1 +;"), ("out", "old"), ("folder/file", "")]);
    project.expect(1, "bad.lgy -o out");
    assert_says(&project.expect(1, "a.lgy -o out -l no-such-library").stderr, "no-such-library");
    let causes = [
        ("missing/out", "No such file"),
        ("folder", "Is a directory"),
        ("out/out", "Not a directory"),
        ("/dev/full", "No space left"),
    ];
    for (output, cause) in causes {
        let stderr = project.expect(1, &format!("--emit=ir a.lgy -o {output}")).stderr;
        assert_says(&stderr, &format!("cannot write `{output}`: {cause}"));
    }
    assert_says(&project.shell(r#"TMPDIR=missing "$0" -O0 a.lgy -o out"#).stderr, "set `TMPDIR`");
    assert_says(&project.shell(r#""$0" --emit=ir a.lgy -o - >/dev/full"#).stderr, "No space left");
    // A limit on the size of files makes a write fail half-way, as a full disk does.
    for options in ["--emit=llvm-ir", "-O0"] {
        let outcome = project.shell(&format!(r#"ulimit -f 1; "$0" {options} a.lgy -o out"#));
        assert_eq!(outcome.status.code(), Some(1), "{outcome:?}");
        assert_says(&outcome.stderr, "File too large");
    }
    assert_eq!(project.read("out"), "old");
    assert_eq!(project.names_in(""), ["a.lgy", "bad.lgy", "folder", "out"]);
    assert_eq!(project.names_in("../tmp"), [""; 0]);
}

/// A shell's background jobs, which these tests may be, inherit an ignored SIGINT.
fn interruptible(mut command: Command) -> Command {
    // SAFETY: `signal` may be called after `fork`.
    unsafe { command.pre_exec(|| Ok(_ = libc::signal(libc::SIGINT, libc::SIG_DFL))) };
    command
}

#[test]
fn ctrl_c_during_the_link_leaves_nothing() {
    // This `cc` signals the compiler's own process group, as a terminal would.
    let project =
        Project::new(&[("a.lgy", HELLO), ("out", "old"), ("../bin/cc", "#!/bin/sh\nkill -s INT 0\n")]);
    fs::set_permissions(project.path("../bin/cc"), Permissions::from_mode(0o755)).unwrap();
    let mut command = interruptible(project.command("a.lgy -o out"));
    let outcome = outcome_of(command.env("PATH", project.path("../bin")).process_group(0));
    assert_eq!((outcome.status.signal(), &*outcome.stderr), (Some(libc::SIGINT), ""));
    assert_eq!(project.read("out"), "old");
    assert_eq!(project.names_in(""), ["a.lgy", "out"]);
    assert_eq!(project.names_in("../tmp"), [""; 0]);
}

#[test]
fn ctrl_c_before_the_link_leaves_nothing() {
    let project = Project::new(&[("out", "old")]);
    assert!(project.shell("mkfifo a.lgy").status.success());
    let mut child = interruptible(project.command("a.lgy -o out")).spawn().unwrap();
    // A pipe opens only when the compiler has come to read it.
    let _source = File::create(project.path("a.lgy")).unwrap();
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGINT));
    assert_eq!(project.read("out"), "old");
    assert_eq!(project.names_in(""), ["a.lgy", "out"]);
    assert_eq!(project.names_in("../tmp"), [""; 0]);
}

#[test]
fn names_and_literals_stay_text() {
    let literal = r#"$(touch x) `touch y` */ \" \\ %s%n \u{0} \n .byte"#;
    let printed = "$(touch x) `touch y` */ \" \\ %s%n \0 \n .byte";
    let project = Project::new(&[]);
    for name in ["@a \"$(touch z)\" %s\\\n;.lgy".as_bytes(), b"-caf\xE9.lgy"].map(OsStr::from_bytes) {
        let shown = name.to_string_lossy();
        fs::write(project.path("").join(name), format!("(val unused = 1; print \"{literal}\"); 1 / 0;"))
            .unwrap();
        let built = outcome_of(project.command("-O0 -g --message-format=json -o out --").arg(name));
        let warning: serde_json::Value = serde_json::from_str(&built.stderr).unwrap();
        assert_eq!(warning["labels"][0]["file"], *shown);
        let ran = outcome_of(&mut Command::new(project.path("out")));
        assert_eq!(ran.stdout, printed);
        assert_says(&ran.stderr, &format!(" at {shown}:1:"));
        fs::remove_file(project.path("").join(name)).unwrap();
        assert_eq!(project.names_in(""), ["out"]);
    }
    project.write("a.lgy", HELLO);
    let refused = project.expect(1, "-O0 a.lgy -L '@$(touch x)' -l 'm; touch y'");
    assert_says(&refused.stderr, "-lm; touch y");
    assert_eq!(project.names_in(""), ["a.lgy", "out"]);
}

#[test]
fn a_full_disk_stops_a_program() {
    let project = Project::new(&[("a.lgy", HELLO)]);
    for command in ["run -O0", "eval"] {
        let outcome = project.shell(&format!(r#""$0" {command} a.lgy >/dev/full"#));
        assert_eq!(outcome.status.code(), Some(70));
        assert_says(&outcome.stderr, "No space left");
    }
}

#[test]
fn a_missing_linker_is_explained() {
    let project = Project::new(&[("a.lgy", HELLO)]);
    let outcome = outcome_of(project.command("a.lgy").env("PATH", project.path("")));
    assert_eq!(outcome.status.code(), Some(1));
    assert_says(&outcome.stderr, "install");
}

#[test]
fn a_closed_pipe_ends_a_program_quietly() {
    let project = Project::new(&[("yes.lgy", "fun yes () : unit = (println \"y\"; yes ());\nyes ();\n")]);
    for command in ["run", "eval"] {
        let outcome = project.shell(&format!(r#""$0" {command} yes.lgy | head -n 1"#));
        assert_eq!((&*outcome.stdout, &*outcome.stderr), ("y\n", ""));
    }
}

#[test]
fn works_under_a_cap_on_memory() {
    let project = Project::new(&[("a.lgy", HELLO)]);
    assert_eq!(project.shell(r#"ulimit -v 1500000; "$0" eval a.lgy"#).stdout, "hello\n");
}

#[test]
fn the_dependency_file_lists_imports() {
    let project = Project::new(&[("a.lgy", "import array;\nimport b;\n"), ("lib $1/b.lgy", HELLO)]);
    project.expect(0, "a.lgy -I 'lib $1' --emit=ir --dep-file a.d");
    assert_eq!(project.read("a.d"), "a.ir: a.lgy lib\\ $$1/b.lgy\n\nlib\\ $$1/b.lgy:\n");
    assert_says(&project.expect(1, "a.lgy -I 'lib $1' -o 'a; b' --dep-file a.d").stderr, "cannot name");
}

#[test]
fn links_with_a_c_library() {
    let source = "extern fun triple (n: int) : int;\ntriple 14;\n";
    let project = Project::new(&[("a.lgy", source), ("lib/t.c", "long triple(long n) { return 3 * n; }\n")]);
    assert!(project.shell("cd lib && cc -c t.c && ar rc libt.a t.o").status.success());
    assert_eq!(project.expect(0, "run -L lib -lt a.lgy").stdout, "42\n");
}

#[test]
fn diagnostics_as_json_and_in_colour() {
    let project = Project::new(&[("a \"b\".lgy", "1;\n2 == 3;\n")]);
    let parse = |outcome: Outcome| serde_json::from_str::<serde_json::Value>(&outcome.stderr).unwrap();
    let error = parse(project.expect(1, r#"check --message-format=json 'a "b".lgy'"#));
    let label = &error["labels"][0];
    assert_eq!(
        (&label["file"], &label["line"], &label["column"]),
        (&"a \"b\".lgy".into(), &2.into(), &3.into())
    );
    assert_eq!(parse(project.expect(1, "--message-format=json missing.lgy"))["severity"], "error");
    assert_says(&project.expect(1, "check --color=always missing.lgy").stderr, "\x1b[");
    assert!(!project.expect(1, "check missing.lgy").stderr.contains('\x1b'));
}

#[test]
fn remarks_and_dumps_go_to_standard_error() {
    let project = Project::new(&[("a.lgy", "fun double (n: int) : int = n + n;\ndouble (arg_count ());\n")]);
    assert_says(
        &project.expect(0, "--emit=ir --remarks a.lgy").stderr,
        "a.lgy:2:1: remark: inlined `double`",
    );
    let skipped = project.expect(0, "--emit=ir --remarks --skip-pass inline --dump-after lower a.lgy").stderr;
    assert!(skipped.contains("// after lower") && !skipped.contains("inlined"), "{skipped}");
}

#[test]
fn help_completions_and_man_page() {
    let project = Project::new(&[]);
    let pages = [("--help", "Examples:"), ("--version", "lingay-llvm 0."), ("man", ".TH lingay-llvm 1")];
    for (line, words) in pages.into_iter().chain([("completions bash", "--target-cpu")]) {
        assert_says(&project.expect(0, line).stdout, words);
    }
}

/// The same text, as different editors would save it.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let with_mark = format!("\u{feff}{text}");
    let (before, after) = text.split_once('é').unwrap();
    vec![
        with_mark.clone().into(),
        with_mark.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        with_mark.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace(' ', "\t").into(),
        text.trim_end().into(),
        [before.as_bytes(), b"\xE9", after.as_bytes()].concat(),
    ]
}

#[test]
fn the_encoding_changes_no_output_and_no_position() {
    let project = Project::new(&[]);
    for bytes in encodings("// one\n/* é */ println \"ü😀\"; // two\n") {
        project.write("a.lgy", bytes);
        assert_eq!(project.expect(0, "eval a.lgy").stdout, "ü😀\n");
    }
    for bytes in encodings("// one\n/* é */ \"😀\" ++ missing;\n") {
        project.write("a.lgy", bytes);
        assert_says(&project.expect(1, "check a.lgy").stderr, "a.lgy:2:16");
    }
    for (bytes, position) in [(&b"\"caf\xE9\";"[..], "a.lgy:1:5"), (b"1; \xE9;", "a.lgy:1:4")] {
        project.write("a.lgy", bytes);
        let stderr = project.expect(1, "check a.lgy").stderr;
        assert_says(&stderr, "not valid text");
        assert_says(&stderr, position);
    }
}

#[test]
fn pasted_characters_are_named() {
    let project = Project::new(&[]);
    for (text, name) in
        [("println\u{a0}\"é\";", "no-break space"), ("println\u{201c}é\u{201d};", "curly quote")]
    {
        for bytes in &encodings(text)[..3] {
            project.write("a.lgy", bytes);
            let stderr = project.expect(1, "check a.lgy").stderr;
            assert_says(&stderr, name);
            assert_says(&stderr, "a.lgy:1:8");
        }
    }
}
