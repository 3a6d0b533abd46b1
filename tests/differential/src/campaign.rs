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

use lingay_eval::Checkpoints;

use crate::generate::{self, Census};
use crate::judge::{Failure, Judge, Mode, Verdict};
use crate::oracle::Behaviour;
use crate::program::Program;
use crate::shrink::shrink;

/// The checker recurses on the nesting of a program.
const STACK_SIZE: usize = 256 << 20;

pub struct Campaign {
    pub compiler: PathBuf,
    /// Each seed gives one program.
    pub seeds: Range<u64>,
    /// The levels of optimisation to compare with the evaluator. Even seeds are compiled with `--stats`.
    pub levels: Vec<u8>,
    pub threads: usize,
    /// The folder for the programs that fail.
    pub failures: PathBuf,
    /// No more programs are started once this many have failed.
    pub most_failures: usize,
    pub shrinks: bool,
    /// Whether compiled programs are suspended at random points, and resumed from their checkpoints.
    pub suspends: bool,
}

#[derive(Default)]
pub struct Report {
    pub agreed: u64,
    /// Where the programs that agreed were suspended, which is the same at each level.
    pub suspensions: Checkpoints,
    /// How many of the programs that agreed ended with each run-time error.
    pub errors: BTreeMap<String, u64>,
    /// Why nothing could be expected of some programs, by their seeds.
    pub left_out: BTreeMap<u64, String>,
    /// Each failure by its seed, and where the program was saved.
    pub failures: BTreeMap<u64, (Failure, PathBuf)>,
    pub census: Census,
}

impl Campaign {
    /// Calls `progress` after each program.
    pub fn run(&self, progress: impl Fn(&Report) + Sync) -> io::Result<Report> {
        let next = AtomicU64::new(self.seeds.start);
        let report = Mutex::new(Report {
            census: generate::rule_names().map(|name| (name.to_owned(), 0)).collect(),
            ..Report::default()
        });
        thread::scope(|scope| {
            let work = || self.work(&next, &report, &progress);
            let spawn = |_| thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work);
            let workers: Vec<_> = (0..self.threads).map(spawn).collect::<io::Result<_>>()?;
            workers.into_iter().try_for_each(|worker| worker.join().expect("a worker panicked"))
        })?;
        Ok(report.into_inner().expect("no worker panicked"))
    }

    fn work(&self, next: &AtomicU64, report: &Mutex<Report>, progress: &impl Fn(&Report)) -> io::Result<()> {
        let judge = Judge::new(&self.compiler, self.suspends)?;
        let lock = || report.lock().expect("no worker panicked");
        loop {
            let seed = next.fetch_add(1, Ordering::Relaxed);
            if !self.seeds.contains(&seed) || lock().failures.len() >= self.most_failures {
                return Ok(());
            }
            let (program, census) = generate::program(seed);
            let modes = Vec::from_iter(
                self.levels.iter().map(|&level| Mode { level, counts: seed.is_multiple_of(2) }),
            );
            match judge.judge(&program, &modes)? {
                Verdict::Agreed(behaviour) => lock().add_agreement(behaviour),
                Verdict::LeftOut(reason) => _ = lock().left_out.insert(seed, reason),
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
        program.write(&path, "")?;
        if self.shrinks {
            let mode = failure.mode;
            program = shrink(program, |smaller| match judge.judge(smaller, mode.as_slice()) {
                Ok(Verdict::Failed(again)) if (again.mode, &again.symptom) == (mode, &failure.symptom) => {
                    failure = again;
                    true
                }
                _ => false,
            });
        }
        let expectations = failure.expected.as_ref().map(Behaviour::expectations).unwrap_or_default();
        program.write(&path, &expectations)?;
        Ok((failure, path))
    }
}

impl Report {
    pub fn programs(&self) -> u64 {
        self.agreed + (self.left_out.len() + self.failures.len()) as u64
    }

    fn add_agreement(&mut self, behaviour: Behaviour) {
        self.agreed += 1;
        self.suspensions += behaviour.suspensions;
        if let Some(cause) = behaviour.error {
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
        for (seed, reason) in &self.left_out {
            writeln!(f, "Seed {seed} was left out: {reason}")?;
        }
        let Checkpoints { total, in_catchcont, in_force, in_transaction, rollbacks_past } = self.suspensions;
        if total > 0 {
            writeln!(f, "Suspensions, at each level of optimisation:\n{total:>9}  in all")?;
            writeln!(f, "{in_catchcont:>9}  inside a catchcont\n{in_force:>9}  inside a force")?;
            writeln!(f, "{in_transaction:>9}  inside a transaction")?;
            writeln!(f, "{rollbacks_past:>9}  rollbacks to a level from before a suspension")?;
        }
        let (programs, agreed, failed) = (self.programs(), self.agreed, self.failures.len());
        writeln!(
            f,
            "\n{programs} programs: {agreed} agreed, {} left out, {failed} failed",
            self.left_out.len()
        )
    }
}
