//! Runs each test program in each mode. `README.md` in this folder describes both.

mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use libtest_mimic::{Arguments, Trial};
use support::Outcome;
use walkdir::WalkDir;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const FOLDERS: [&str; 3] = ["tests/conformance", "tests/programs", "examples"];

struct Mode {
    name: &'static str,
    arguments: &'static [&'static str],
    counts_blocks: bool,
}

const CHECK: Mode = Mode { name: "check", arguments: &["check"], counts_blocks: false };
const EVAL: Mode = Mode { name: "eval", arguments: &["eval"], counts_blocks: false };
/// Counting replaces the inline allocator, so `-O2` runs both with it and without.
const COMPILED: [Mode; 3] = [
    Mode { name: "O0", arguments: &["run", "-O0"], counts_blocks: true },
    Mode { name: "O2", arguments: &["run", "-O2"], counts_blocks: false },
    Mode { name: "O2-stats", arguments: &["run", "-O2", "--stats"], counts_blocks: true },
];

#[derive(Clone, Default)]
struct Case {
    /// From the root of the repository.
    path: PathBuf,
    dialect: Option<String>,
    arguments: Vec<String>,
    input: Vec<u8>,
    output: Vec<String>,
    /// Whether the output is compared as words, and not as lines.
    ignores_layout: bool,
    ending: Ending,
    is_native_only: bool,
}

#[derive(Clone, Default)]
enum Ending {
    #[default]
    Normal,
    Fails(String),
    RejectedBelow(usize),
}

fn main() -> ExitCode {
    let files =
        FOLDERS.iter().flat_map(|folder| WalkDir::new(Path::new(ROOT).join(folder)).sort_by_file_name());
    let programs = files
        .map(|entry| entry.unwrap().into_path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "lgy"));
    let cases = programs.filter_map(|path| Case::read(&path)).chain(benchmark_cases());
    libtest_mimic::run(&Arguments::from_args(), cases.flat_map(trials).collect()).exit_code()
}

fn benchmark_cases() -> impl Iterator<Item = Case> {
    let benchmarks = lingay_bench::cases::read(&Path::new(ROOT).join("bench")).unwrap();
    benchmarks.into_iter().map(|benchmark| {
        let mut input = Vec::new();
        benchmark.small.write_standard_input(&mut input).unwrap();
        Case {
            path: format!("bench/{}.lgy", benchmark.path).into(),
            arguments: benchmark.small.argument().into_iter().map(String::from).collect(),
            input,
            output: benchmark.small.output.split_whitespace().map(String::from).collect(),
            ignores_layout: true,
            ..Case::default()
        }
    })
}

fn trials(case: Case) -> Vec<Trial> {
    let modes: Vec<&'static Mode> = match case.ending {
        Ending::RejectedBelow(_) => vec![&CHECK],
        _ => COMPILED.iter().chain((!case.is_native_only).then_some(&EVAL)).collect(),
    };
    let trial = |mode: &'static Mode| {
        let case = case.clone();
        Trial::test(format!("{}[{}]", case.path.display(), mode.name), move || Ok(case.check(mode)?))
    };
    modes.into_iter().map(trial).collect()
}

impl Case {
    /// Gives nothing for a file that is only a module, or an example that `examples.rs` must give its input.
    fn read(path: &Path) -> Option<Case> {
        let mut case = Case { path: path.strip_prefix(ROOT).unwrap().into(), ..Case::default() };
        for (index, line) in fs::read_to_string(path).unwrap().lines().enumerate() {
            match directive(line) {
                Some(("out", text)) => case.output.push(text.into()),
                Some(("fails", words)) => case.ending = Ending::Fails(words.into()),
                Some(("reject", _)) => case.ending = Ending::RejectedBelow(index + 1),
                Some(("args", words)) => case.arguments = shlex::split(words).expect("quotes are closed"),
                Some(("std", version)) => case.dialect = Some(version.into()),
                Some(("native", _)) => case.is_native_only = true,
                Some(_) => return None,
                None => {}
            }
        }
        (!case.path.starts_with("examples") || !case.output.is_empty()).then_some(case)
    }

    fn check(&self, mode: &Mode) -> Result<(), String> {
        let mut command = support::compiler();
        command.current_dir(ROOT).args(mode.arguments);
        command.args(self.dialect.iter().map(|version| format!("--std={version}"))).arg(&self.path);
        if !matches!(self.ending, Ending::RejectedBelow(_)) {
            command.args(&self.arguments);
        }
        if mode.counts_blocks {
            command.env("LINGAY_STATS", "1");
        }
        let outcome = match self.input.as_slice() {
            [] => support::outcome_of(&mut command),
            input => support::outcome_with_input(&mut command, input),
        };
        self.judge(&outcome, mode).map_err(|fault| format!("{fault}\n{command:?}\n{:.3000}", outcome.stderr))
    }

    fn judge(&self, Outcome { status, stdout, stderr }: &Outcome, mode: &Mode) -> Result<(), String> {
        let expected_status = match self.ending {
            Ending::Normal => 0,
            Ending::Fails(_) => 70,
            Ending::RejectedBelow(_) => 1,
        };
        if status.code() != Some(expected_status) {
            return Err(format!("expected status {expected_status}, but got {status}"));
        }
        let printed: Vec<_> =
            if self.ignores_layout { stdout.split_whitespace().collect() } else { stdout.lines().collect() };
        if printed != self.output {
            return Err(format!("expected {:?}\n printed {:.3000}", self.output, format!("{printed:?}")));
        }
        match &self.ending {
            Ending::Normal if mode.counts_blocks && !stderr.lines().any(|line| line == "live: 0") => {
                Err("expected `live: 0`".into())
            }
            Ending::Fails(words) if !run_time_error(stderr).contains(words) => {
                Err(format!("expected the error to say `{words}`"))
            }
            &Ending::RejectedBelow(line) if self.first_error_line(stderr) <= Some(line) => {
                Err(format!("expected the first error below line {line}"))
            }
            _ => Ok(()),
        }
    }

    fn first_error_line(&self, stderr: &str) -> Option<usize> {
        let (_, position) = stderr.split_once(&format!("{}:", self.path.display()))?;
        position.split(':').next()?.parse().ok()
    }
}

/// Leaves out the warnings that come first, since they quote the source and its comments.
fn run_time_error(stderr: &str) -> &str {
    stderr.find("error:").map_or("", |start| &stderr[start..])
}

/// The key and the value of the first comment on the line that has the form `// key: value`.
fn directive(line: &str) -> Option<(&str, &str)> {
    line.match_indices("// ").find_map(|(start, opener)| {
        let (key, rest) = line[start + opener.len()..].split_once(':')?;
        let value = if rest.is_empty() { rest } else { rest.strip_prefix(' ')? };
        ["out", "fails", "reject", "args", "std", "native", "module"].contains(&key).then_some((key, value))
    })
}
