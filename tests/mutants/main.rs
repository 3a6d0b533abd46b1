//! Mutated conformance cases. Whatever the checker accepts must compile at `-O2`, and must do what the
//! evaluator does. `MUTANTS=1..3000` chooses the seeds, each of which gives at most one mutant.

#[path = "../support/cases.rs"]
mod cases;
mod mutate;
#[path = "../support/mod.rs"]
mod support;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::{env, fs, io, thread};

use cases::{Case, Ending};
use fastrand::Rng;
use lingay_eval::{Host, Stop};
use lingay_frontend::{Options, check_source, core};
use walkdir::WalkDir;

const QUICK_SEEDS: Range<u64> = 0..12;
/// Changes add up, since each that the checker accepts is kept.
const ATTEMPTS: usize = 16;
const STEP_LIMIT: u64 = 300_000;
/// Longer cases are about scale, and are slow to check again and again.
const LONGEST_CASE: u64 = 8_000;
const STACK_BYTES: usize = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    NoMutant,
    /// It runs for long, or may depend on something that the language leaves open.
    OnlyCompiled,
    Agreed,
    Failed,
}

fn seeds() -> Range<u64> {
    let Ok(range) = env::var("MUTANTS") else { return QUICK_SEEDS };
    let (start, end) = range.split_once("..").expect("MUTANTS is a range, such as 1..3000");
    start.parse().unwrap()..end.parse().unwrap()
}

fn originals() -> Vec<PathBuf> {
    let entries = WalkDir::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/conformance")).sort_by_file_name();
    let short =
        entries.into_iter().map(Result::unwrap).filter(|it| it.metadata().unwrap().len() < LONGEST_CASE);
    short.map(|it| it.into_path()).filter(|path| path.extension().is_some_and(|it| it == "lgy")).collect()
}

fn accepted(text: &str) -> Option<core::Program> {
    let checked = check_source("mutant.lgy", text.as_bytes(), &Options::default());
    (!checked.has_errors()).then_some(checked.program)
}

fn mutant(original: &str, random: &mut Rng) -> Option<(String, core::Program)> {
    let mut latest: Option<(String, _)> = None;
    for _ in 0..ATTEMPTS {
        let text = latest.as_ref().map_or(original, |(text, _)| text);
        let changed = (0..ATTEMPTS).find_map(|_| mutate::mutate(text, random))?;
        latest = accepted(&changed).map(|program| (changed, program)).or(latest);
    }
    latest
}

/// What the evaluator prints, and how it ends.
fn evaluate(mut program: core::Program, arguments: &[String]) -> Option<(Vec<String>, Ending)> {
    let (mut stdout, mut stderr) = (Vec::new(), io::sink());
    let mut host = Host { step_budget: Some(STEP_LIMIT), ..Host::new(arguments, &mut stdout, &mut stderr) };
    let outcome = lingay_eval::run_on(&mut program, &mut host);
    let ending = match (outcome.open_case, outcome.result) {
        (None, Ok(0)) => Ending::Normal,
        (None, Err(Stop::Error(error))) => Ending::Fails(error.cause),
        _ => return None,
    };
    Some((String::from_utf8_lossy(&stdout).lines().map(String::from).collect(), ending))
}

/// A mutant that fails is left in `folder`.
fn judge(seed: u64, originals: &[PathBuf], folder: &Path) -> Result<Verdict, String> {
    let mut random = Rng::with_seed(seed);
    let original = fs::read_to_string(random.choice(originals).unwrap()).unwrap();
    let Some((text, program)) = mutant(&original, &mut random) else { return Ok(Verdict::NoMutant) };
    let path = folder.join(format!("seed_{seed}.lgy"));
    fs::write(&path, &text).unwrap();
    let arguments = Case::parse(&path, &text).unwrap_or_default().arguments;
    let verdict = if let Some((output, ending)) = evaluate(program, &arguments) {
        let case = Case { path: path.clone(), arguments, output, ending, ..Case::default() };
        let name = if random.bool() { "O2" } else { "O2-stats" };
        case.check(folder, case.modes().into_iter().find(|mode| mode.name == name).unwrap())?;
        Verdict::Agreed
    } else {
        let built = support::outcome_of(support::compiler().args(["-O2", "-o", "/dev/null"]).arg(&path));
        if !built.status.success() {
            return Err(format!("{}: {}\n{}", path.display(), built.status, built.stderr));
        }
        Verdict::OnlyCompiled
    };
    fs::remove_file(path).unwrap();
    Ok(verdict)
}

fn tally() -> BTreeMap<Verdict, usize> {
    let (originals, folder) = (originals(), Path::new(env!("CARGO_TARGET_TMPDIR")).join("mutants"));
    fs::create_dir_all(&folder).unwrap();
    let mut tally = BTreeMap::new();
    for seed in seeds() {
        let verdict = judge(seed, &originals, &folder).inspect_err(|fault| println!("seed {seed}: {fault}"));
        *tally.entry(verdict.unwrap_or(Verdict::Failed)).or_default() += 1;
    }
    tally
}

#[test]
fn accepted_mutants_compile_and_agree_with_the_evaluator() {
    let tally = thread::Builder::new().stack_size(STACK_BYTES).spawn(tally).unwrap().join().unwrap();
    println!("{tally:?}");
    assert!(tally.contains_key(&Verdict::Agreed) && !tally.contains_key(&Verdict::Failed));
}
