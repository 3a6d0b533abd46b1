//! Programs that save themselves, and what becomes of the files that they write.

#[path = "../support/mod.rs"]
mod support;

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use lingay_differential::campaign::Campaign;
use support::{Outcome, compiler, outcome_of, outcome_with_input};
use tempfile::TempDir;

const COMMANDS: &str = "tests/checkpoints/programs/commands.lgy";
const NOBODY: u32 = 65534;

fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A folder in which programs run.
struct Folder(TempDir);

impl Folder {
    fn new() -> Folder {
        Folder(TempDir::new().unwrap())
    }

    /// A folder with an executable named `program`.
    fn with_program(path: &str, level: &str) -> Folder {
        let folder = Folder::new();
        let built = outcome_of(compiler().arg(level).arg(source(path)).arg("-o").arg(folder.path("program")));
        assert!(built.status.success(), "{}", built.stderr);
        folder
    }

    /// The program that obeys its input, and a checkpoint of it named `saved`.
    fn with_checkpoint() -> Folder {
        let folder = Folder::with_program(COMMANDS, "-O0");
        assert_eq!(printed(folder.run("program", "suspend\nsaved\nunread\n")), "started\n");
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, name: &str) -> Command {
        let mut command = Command::new(self.path(name));
        command.current_dir(&self.0);
        command
    }

    fn run(&self, name: &str, input: &str) -> Outcome {
        outcome_with_input(&mut self.command(name), input.as_bytes())
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Writes an executable through another process. If this one had it open, a child that another test
    /// starts could inherit it, and keep it from running.
    fn install(&self, name: &str, bytes: &[u8]) {
        let mut shell = Command::new("sh");
        shell.args(["-c", r#"cat >"$0" && chmod +x "$0""#]).arg(self.path(name));
        printed(outcome_with_input(&mut shell, bytes));
    }
}

#[track_caller]
fn printed(outcome: Outcome) -> String {
    assert!(outcome.status.success(), "{outcome:?}");
    outcome.stdout
}

#[track_caller]
fn assert_fails(outcome: &Outcome, words: &str) {
    assert!(outcome.status.code() == Some(70) && outcome.stderr.contains(words), "{outcome:?}");
}

/// Runs a program and then each file that it suspends itself to, every time alone in a new folder.
fn check_relay(name: &str, suspensions: usize) {
    let path = format!("tests/checkpoints/programs/{name}.lgy");
    let text = fs::read_to_string(source(&path)).unwrap();
    let expected: Vec<&str> = text.lines().filter_map(|line| Some(line.split_once("// out: ")?.1)).collect();
    for level in ["-O0", "-O2"] {
        let mut folder = Folder::with_program(&path, level);
        let mut output = printed(outcome_of(folder.command("program").args(["one", "", "three words here"])));
        for later in (0..suspensions).rev() {
            let next = Folder::new();
            fs::rename(folder.path("saved"), next.path("program")).unwrap();
            folder = next;
            let outcome = outcome_of(folder.command("program").arg("ignored").env("LINGAY_STATS", "1"));
            assert_eq!(outcome.stderr.contains("live: 0\n"), later == 0, "{level}: {outcome:?}");
            output += &printed(outcome);
        }
        assert_eq!(output.lines().collect::<Vec<_>>(), expected, "{level}");
    }
}

#[test]
fn data_the_stack_and_the_arguments_are_carried_over() {
    check_relay("data", 1);
}

#[test]
fn running_and_suspended_continuations_are_carried_over() {
    check_relay("continuations", 2);
}

#[test]
fn scopes_and_snapshots_are_carried_over() {
    check_relay("forced", 4);
}

#[test]
fn open_levels_are_carried_over() {
    check_relay("levels", 3);
}

#[test]
fn generated_programs_print_the_same_when_suspended_at_random() {
    let failures = Path::new(env!("CARGO_TARGET_TMPDIR")).join("suspended");
    let compiler = compiler().get_program().into();
    let (seeds, levels) = (1..7, vec![0, 2]);
    let campaign = Campaign {
        compiler,
        seeds,
        levels,
        threads: 2,
        failures,
        most_failures: 1,
        shrinks: false,
        suspends: true,
    };
    let report = campaign.run(|_| {}).unwrap();
    assert!(report.failures.is_empty() && report.agreed >= 4 && report.suspensions.total >= 20, "{report}");
}

#[test]
fn a_checkpoint_resumes_any_number_of_times_with_the_new_input() {
    let folder = Folder::with_program(COMMANDS, "-O2");
    assert_eq!(printed(folder.run("program", "checkpoint\nsaved\nold\n")), "started\nfalse\nold\n1000\n");
    assert_eq!(folder.names(), ["program", "saved"]);
    for _ in 0..2 {
        assert_eq!(printed(folder.run("saved", "new\n")), "true\nnew\n1000\n");
    }
}

#[test]
fn rewriting_a_checkpoint_from_itself_gives_the_same_bytes() {
    let folder = Folder::with_checkpoint();
    let first = fs::read(folder.path("saved")).unwrap();
    for _ in 0..3 {
        assert_eq!(printed(folder.run("saved", "suspend\nsaved\n")), "true\n");
        assert!(fs::read(folder.path("saved")).unwrap() == first);
    }
}

#[test]
fn a_program_under_run_can_write_a_checkpoint() {
    let folder = Folder::new();
    let mut run = compiler();
    run.args(["run", "-O0"]).arg(source(COMMANDS)).current_dir(&folder.0);
    assert_eq!(printed(outcome_with_input(&mut run, b"suspend\nsaved\n")), "started\n");
    assert_eq!(printed(folder.run("saved", "")), "true\n1000\n");
}

#[test]
fn a_truncated_or_altered_checkpoint_is_refused() {
    let folder = Folder::with_checkpoint();
    let whole = fs::read(folder.path("saved")).unwrap();
    let image = fs::metadata(folder.path("program")).unwrap().len() as usize;
    let places = [image, image + 8, image + 100, image.midpoint(whole.len()), whole.len() - 32];
    let places = places.into_iter().chain([24, 16, 8, 1].map(|from_end| whole.len() - from_end));
    let altered = |place: usize| [&whole[..place], &[whole[place] ^ 1], &whole[place + 1..]].concat();
    let damaged = places.flat_map(|place| [whole[..place].to_vec(), altered(place)]);
    for bytes in damaged.chain([[&whole[..], &[0; 8]].concat(), altered(image - 1)]) {
        folder.install("damaged", &bytes);
        let outcome = folder.run("damaged", "");
        assert_fails(&outcome, "error: cannot resume: this checkpoint has been truncated or altered\n");
        assert_eq!(outcome.stdout, "");
    }
}

#[test]
fn a_failed_write_leaves_the_earlier_checkpoint_whole() {
    let folder = Folder::with_checkpoint();
    let earlier = fs::read(folder.path("saved")).unwrap();
    let check = |command: &mut Command, path: &str, reason: &str| {
        let outcome = outcome_with_input(command, format!("checkpoint\n{path}\n").as_bytes());
        assert_fails(&outcome, &format!("error: cannot write the checkpoint {path}: {reason}"));
        assert!(fs::read(folder.path("saved")).unwrap() == earlier);
        assert_eq!(folder.names(), ["program", "saved"]);
    };
    check(&mut folder.command("program"), "missing/saved", "No such file");
    check(&mut folder.command("program"), "", "No such file");
    check(&mut folder.command("program"), "a\0b", "Invalid argument");
    check(&mut folder.command("program"), ".", "something other than a file");

    // A limit on the size of files fails a write half-way, as a full disk does.
    let mut cramped = Command::new("sh");
    cramped.args(["-c", "trap '' XFSZ; ulimit -f 20; exec ./program"]).current_dir(&folder.0);
    check(&mut cramped, "saved", "File too large");

    let mut unprivileged = folder.command("program");
    if fs::metadata(&folder.0).unwrap().uid() == 0 {
        unprivileged.uid(NOBODY).gid(NOBODY);
    }
    fs::set_permissions(&folder.0, Permissions::from_mode(0o555)).unwrap();
    check(&mut unprivileged, "saved", "Permission denied");
    fs::set_permissions(&folder.0, Permissions::from_mode(0o700)).unwrap();
}

#[test]
fn a_file_that_was_open_is_left_behind() {
    let folder = Folder::with_program(COMMANDS, "-O0");
    printed(folder.run("program", "file\n"));
    assert_fails(&folder.run("saved", ""), "the file was opened before the checkpoint");
    assert_eq!(fs::read_to_string(folder.path("log")).unwrap(), "before");
    assert_eq!(fs::read_to_string(folder.path("other")).unwrap(), "a new file gets a new handle");
}

#[test]
fn the_evaluator_and_the_repl_write_no_checkpoint() {
    let (folder, words) = (Folder::new(), "only a compiled executable can write a checkpoint");
    let mut eval = compiler();
    eval.arg("eval").arg(source(COMMANDS)).current_dir(&folder.0);
    assert_fails(&outcome_with_input(&mut eval, b"checkpoint\nsaved\n"), words);
    let entries = b"import process;\nprocess::suspend \"saved\";\n1 + 1;\n";
    let repl = outcome_with_input(compiler().arg("repl").current_dir(&folder.0), entries);
    assert!(repl.stderr.contains(words) && repl.stdout.ends_with("= 2\n"), "{repl:?}");
    assert!(folder.names().is_empty());
}

#[test]
fn other_programs_have_none_of_the_code() {
    let mentions = |path| {
        let folder = Folder::with_program(path, "-O0");
        let symbols = printed(outcome_of(Command::new("nm").arg(folder.path("program"))));
        [" lgy_checkpoint", " lgy_revive", " fsync"].map(|name| symbols.contains(name))
    };
    assert_eq!(mentions(COMMANDS), [true; 3]);
    assert_eq!(mentions("examples/generator.lgy"), [false; 3]);
}

#[test]
fn the_long_search_survives_200_kills() {
    let folder = Folder::with_program("examples/long_search/long_search.lgy", "-O2");
    let answer = "352 solutions\n";
    let mut random = fastrand::Rng::with_seed(7);
    let (mut kills, mut name) = (0, "program");
    // It does little but write checkpoints, so most kills land inside a write.
    while kills < 200 {
        let mut command = folder.command(name);
        let mut child =
            command.args(["9", "saved", "20"]).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(Duration::from_micros(random.u64(..12_000)));
        child.kill().unwrap();
        let outcome = child.wait_with_output().unwrap();
        let has_finished = !outcome.stdout.is_empty();
        assert!(!has_finished || outcome.stdout == answer.as_bytes(), "{outcome:?}");
        assert!(outcome.status.code().is_none_or(|code| code == 0 && has_finished), "{outcome:?}");
        kills += usize::from(outcome.status.code().is_none());
        name = if has_finished || !folder.path("saved").exists() { "program" } else { "saved" };
    }
    if name == "program" {
        printed(outcome_of(folder.command(name).args(["9", "saved", "1000"])));
    }
    assert_eq!(printed(folder.run("saved", "")), answer);
}
