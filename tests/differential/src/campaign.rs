//! Judges a run of seeds on several threads, and shrinks and saves what fails.

use std::collections::BTreeMap;
use std::fmt;
use std::fs;
use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use crate::generate::{self, Census};
use crate::judge::{Failure, Judge, LEVELS, Verdict};
use crate::program::Program;
use crate::shrink::shrink;

pub struct Campaign {
    pub compiler: PathBuf,
    /// Each seed gives one program.
    pub seeds: Range<u64>,
    pub threads: usize,
    /// The folder for the programs that fail.
    pub failures: PathBuf,
    /// No more programs are started once this many have failed.
    pub most_failures: usize,
    pub shrinks: bool,
}

#[derive(Default)]
pub struct Report {
    pub agreed: u64,
    /// How many of the programs that agreed ended with each run-time error.
    pub errors: BTreeMap<String, u64>,
    /// The seeds of the programs that were left out.
    pub too_slow: Vec<u64>,
    /// Each failure by its seed, and where the program was saved.
    pub failures: BTreeMap<u64, (Failure, PathBuf)>,
    pub census: Census,
}

impl Campaign {
    /// Calls `progress` after each program.
    pub fn run(&self, progress: impl Fn(&Report) + Sync) -> io::Result<Report> {
        let next = AtomicU64::new(self.seeds.start);
        let report = Mutex::new(Report {
            census: generate::rule_names().map(|name| (name, 0)).collect(),
            ..Report::default()
        });
        thread::scope(|scope| {
            let workers = Vec::from_iter(
                (0..self.threads).map(|_| scope.spawn(|| self.work(&next, &report, &progress))),
            );
            workers.into_iter().try_for_each(|worker| worker.join().expect("a worker panicked"))
        })?;
        Ok(report.into_inner().expect("no worker panicked"))
    }

    fn work(&self, next: &AtomicU64, report: &Mutex<Report>, progress: &impl Fn(&Report)) -> io::Result<()> {
        let judge = Judge::new(&self.compiler)?;
        let lock = || report.lock().expect("no worker panicked");
        loop {
            let seed = next.fetch_add(1, Ordering::Relaxed);
            if !self.seeds.contains(&seed) || lock().failures.len() >= self.most_failures {
                return Ok(());
            }
            let (program, census) = generate::program(seed);
            match judge.judge(&program, &LEVELS)? {
                Verdict::Agreed(cause) => lock().add_agreement(cause),
                Verdict::TooSlow => lock().too_slow.push(seed),
                Verdict::Failed(failure) => {
                    let saved = self.save(&judge, seed, program, failure)?;
                    lock().failures.insert(seed, saved);
                }
            }
            let mut report = lock();
            census
                .into_iter()
                .for_each(|(construct, count)| *report.census.entry(construct).or_default() += count);
            progress(&report);
        }
    }

    fn save(
        &self,
        judge: &Judge,
        seed: u64,
        mut program: Program,
        mut failure: Failure,
    ) -> io::Result<(Failure, PathBuf)> {
        fs::create_dir_all(&self.failures)?;
        let path = self.failures.join(format!("seed_{seed}.lgy"));
        fs::write(&path, program.source())?;
        if self.shrinks {
            let levels = Vec::from_iter(LEVELS.into_iter().filter(|&level| level == failure.mode));
            program = shrink(program, |smaller| match judge.judge(smaller, &levels) {
                Ok(Verdict::Failed(again))
                    if (again.mode, &again.symptom) == (failure.mode, &failure.symptom) =>
                {
                    failure = again;
                    true
                }
                _ => false,
            });
            fs::write(&path, program.source())?;
        }
        Ok((failure, path))
    }
}

impl Report {
    pub fn programs(&self) -> u64 {
        self.agreed + (self.too_slow.len() + self.failures.len()) as u64
    }

    fn add_agreement(&mut self, cause: Option<String>) {
        self.agreed += 1;
        if let Some(cause) = cause {
            let kind = cause.split([':', '(', '"']).next().unwrap_or_default().replace(char::is_numeric, "");
            *self.errors.entry(kind).or_default() += 1;
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Constructs:")?;
        self.census.iter().try_for_each(|(construct, count)| writeln!(f, "{count:>9}  {construct}"))?;
        writeln!(f, "Run-time errors on which all modes agree:")?;
        self.errors.iter().try_for_each(|(cause, count)| writeln!(f, "{count:>9}  {cause}"))?;
        for (failure, path) in self.failures.values() {
            writeln!(f, "\n{} failed under", path.display())?;
            failure.to_string().lines().take(12).try_for_each(|line| writeln!(f, "  {line}"))?;
        }
        if !self.too_slow.is_empty() {
            writeln!(f, "\nToo slow for the evaluator: seeds {:?}", self.too_slow)?;
        }
        let (programs, agreed, failed) = (self.programs(), self.agreed, self.failures.len());
        writeln!(
            f,
            "\n{programs} programs: {agreed} agreed, {} left out, {failed} failed",
            self.too_slow.len()
        )
    }
}
