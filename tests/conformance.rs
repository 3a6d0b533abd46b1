//! Runs each test program in each mode. `README.md` in this folder describes both.

#[path = "support/cases.rs"]
mod cases;
mod support;

use std::fs;
use std::path::Path;
use std::process::{Command, ExitCode};

use cases::{Case, Ending, Mode};
use libtest_mimic::{Arguments, Failed, Trial};
use walkdir::WalkDir;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const FOLDERS: [&str; 4] = ["tests/conformance", "tests/programs", "tests/optimiser", "examples"];

fn main() -> ExitCode {
    let files =
        FOLDERS.iter().flat_map(|folder| WalkDir::new(Path::new(ROOT).join(folder)).sort_by_file_name());
    let programs = files
        .map(|entry| entry.unwrap().into_path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "lgy"));
    let cases = programs.filter_map(|path| read_case(&path)).chain(benchmark_cases());
    let arguments = Arguments::from_args();
    let trials = if arguments.ignored {
        cases.filter_map(valgrind_trial).collect()
    } else {
        cases.flat_map(trials).collect()
    };
    libtest_mimic::run(&arguments, trials).exit_code()
}

/// An example that states no output needs input, which `examples.rs` gives it.
fn read_case(path: &Path) -> Option<Case> {
    let case = Case::parse(path.strip_prefix(ROOT).unwrap(), &fs::read_to_string(path).unwrap())?;
    (!case.path.starts_with("examples") || !case.output.is_empty()).then_some(case)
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
    let trial = |mode: &'static Mode| {
        let case = case.clone();
        let name = format!("{}[{}]", case.path.display(), mode.name);
        Trial::test(name, move || Ok(case.check(Path::new(ROOT), mode)?))
    };
    case.modes().into_iter().map(trial).collect()
}

/// These are slow, so they take the place of the other trials under `--ignored`.
fn valgrind_trial(case: Case) -> Option<Trial> {
    let name = format!("{}[valgrind]", case.path.display());
    let runs = !matches!(case.ending, Ending::RejectedBelow(_));
    runs.then(|| Trial::test(name, move || check_under_valgrind(&case)).with_ignored_flag(true))
}

fn check_under_valgrind(case: &Case) -> Result<(), Failed> {
    let folder = tempfile::tempdir()?;
    let executable = folder.path().join("program");
    let mut build = support::compiler();
    build.current_dir(ROOT).args(["-O2", "--stats", "-o"]).arg(&executable).args(case.source_arguments());
    let built = support::outcome_of(&mut build);
    if !built.status.success() {
        return Err(built.stderr.into());
    }
    let mut valgrind = Command::new("valgrind");
    valgrind.current_dir(ROOT).env("LINGAY_POOLS", "off").args(["--quiet", "--error-exitcode=9"]);
    if matches!(case.ending, Ending::Normal) {
        valgrind.args(["--leak-check=full", "--errors-for-leak-kinds=definite"]);
    }
    Ok(case.check_command(valgrind.arg(executable).args(&case.arguments), true)?)
}
