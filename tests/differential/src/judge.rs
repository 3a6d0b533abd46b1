//! Compiles and runs one program, and compares what it does with what it should do.

use std::cell::Cell;
use std::fmt;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::time::Duration;

use tempfile::TempDir;
use wait_timeout::ChildExt;

use crate::oracle::{self, Behaviour, Ruling};
use crate::pauses;
use crate::program::Program;

const BUILD_LIMIT: Duration = Duration::from_secs(120);
const RUN_LIMIT: Duration = Duration::from_secs(10);
const RUN_TIME_ERROR: i32 = 70;
const SOURCE: &str = "program.lgy";

pub enum Verdict {
    Agreed(Behaviour),
    LeftOut(String),
    Failed(Failure),
}

pub struct Failure {
    /// The level of optimisation, or none if the checker or the evaluator failed.
    pub level: Option<u8>,
    /// What went wrong, in words that stay the same while the program shrinks.
    pub symptom: String,
    pub details: String,
    pub expected: Option<Behaviour>,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mode = self.level.map_or("eval".into(), |level| format!("-O{level}"));
        write!(f, "{mode}: {}\n{}", self.symptom, self.details)
    }
}

pub struct Judge {
    compiler: PathBuf,
    folder: TempDir,
    suspends: bool,
    /// How many checkpoints have been resumed.
    pub suspensions: Cell<u64>,
}

/// What a process did.
struct Run {
    status: ExitStatus,
    stdout: String,
    stderr: String,
}

impl Judge {
    pub fn new(compiler: &Path, suspends: bool) -> io::Result<Judge> {
        let named = |error: io::Error| io::Error::other(format!("{}: {error}", compiler.display()));
        let (compiler, folder) = (compiler.canonicalize().map_err(named)?, TempDir::new()?);
        fs::write(folder.path().join(pauses::MODULE.0), pauses::MODULE.1)?;
        Ok(Judge { compiler, folder, suspends, suspensions: Cell::new(0) })
    }

    /// Compares the evaluator with compiled code at each of the levels.
    pub fn judge(&self, program: &Program, levels: &[u8]) -> io::Result<Verdict> {
        let expected = match oracle::consult(program) {
            Ruling::Expected(behaviour) => behaviour,
            Ruling::LeftOut(reason) => return Ok(Verdict::LeftOut(reason)),
            Ruling::Broken { symptom, details } => {
                return Ok(Verdict::Failed(Failure { level: None, symptom, details, expected: None }));
            }
        };
        let source = if self.suspends { pauses::with_pauses(program).source() } else { program.source() };
        fs::write(self.folder.path().join(SOURCE), source)?;
        for &level in levels {
            if let Some((symptom, details)) = self.compare(program, level, &expected)? {
                let (level, symptom, expected) = (Some(level), symptom.into(), Some(expected));
                return Ok(Verdict::Failed(Failure { level, symptom, details, expected }));
            }
        }
        Ok(Verdict::Agreed(expected))
    }

    /// The symptom and the details, if compiled code does not do what is expected.
    fn compare(
        &self,
        program: &Program,
        level: u8,
        expected: &Behaviour,
    ) -> io::Result<Option<(&'static str, String)>> {
        let executable = self.folder.path().join("program");
        let mut build = Command::new(&self.compiler);
        build.arg(format!("-O{level}")).args(["--stats", SOURCE, "-o"]).arg(&executable);
        match self.run(build.env("LINGAY_VERIFY_IR", "1").current_dir(&self.folder), "", BUILD_LIMIT)? {
            None => return Ok(Some(("the compiler hung", String::new()))),
            Some(build) if !build.status.success() => {
                return Ok(Some(("the compiler failed", build.complaint())));
            }
            Some(_) => {}
        }
        let Some(run) = self.run_to_the_end(&executable, &program.args, expected.stdout.len() as u64)? else {
            return Ok(Some(("hung", String::new())));
        };
        let status = if expected.error.is_some() { RUN_TIME_ERROR } else { 0 };
        Ok(if !matches!(run.status.code(), Some(0 | RUN_TIME_ERROR)) {
            Some(("crashed", run.complaint()))
        } else if run.stdout != expected.stdout {
            Some(("printed something else", first_difference(&expected.stdout, &run.stdout)))
        } else if (run.status.code(), run.cause()) != (Some(status), expected.error.as_deref()) {
            Some((
                "ended in another way",
                format!("expected {:?}, but got {}", expected.error, run.complaint()),
            ))
        } else if run.status.success() && !run.stderr.lines().any(|line| line == "live: 0") {
            Some(("leaked", run.stderr))
        } else {
            None
        })
    }

    /// Runs an executable and then each checkpoint that it leaves, in a new folder, and joins their output.
    fn run_to_the_end(&self, executable: &Path, args: &[String], seed: u64) -> io::Result<Option<Run>> {
        let (mut command, mut printed) = (Command::new(executable), String::new());
        command.args(args);
        for input in pauses::inputs(seed) {
            let folder = TempDir::new_in(&self.folder)?;
            command.env("LINGAY_STATS", "1").current_dir(&folder);
            let Some(run) = self.run(&mut command, &input, RUN_LIMIT)? else { break };
            printed += &run.stdout;
            let saved = folder.path().join(pauses::SAVED);
            if !run.status.success() || !saved.exists() {
                return Ok(Some(Run { stdout: printed, ..run }));
            }
            fs::rename(saved, executable)?;
            command = Command::new(executable);
            self.suspensions.update(|count| count + 1);
        }
        Ok(None)
    }

    /// Gives nothing if the time runs out.
    fn run(&self, command: &mut Command, input: &str, limit: Duration) -> io::Result<Option<Run>> {
        let [stdin, stdout, stderr] = ["stdin", "stdout", "stderr"].map(|name| self.folder.path().join(name));
        fs::write(&stdin, input)?;
        command.env("RUST_BACKTRACE", "0").stdin(File::open(stdin)?);
        let mut child = command.stdout(File::create(&stdout)?).stderr(File::create(&stderr)?).spawn()?;
        let Some(status) = child.wait_timeout(limit)? else {
            child.kill()?;
            child.wait()?;
            return Ok(None);
        };
        let read = |path| fs::read(path).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Ok(Some(Run { status, stdout: read(stdout)?, stderr: read(stderr)? }))
    }
}

impl Run {
    /// The message of a run-time error, without its position.
    fn cause(&self) -> Option<&str> {
        let (_, message) = self.stderr.split_once("error: ")?;
        message.split(&format!(" at {SOURCE}")).next()?.split("\nbacktrace").next().map(str::trim_end)
    }

    /// The status and the standard error, without warnings.
    fn complaint(&self) -> String {
        let paragraphs = self.stderr.split_inclusive("\n\n").filter(|text| !text.starts_with("warning"));
        format!("{}\n{}", self.status, String::from_iter(paragraphs))
    }
}

fn first_difference(expected: &str, actual: &str) -> String {
    let same = expected.lines().zip(actual.lines()).take_while(|(left, right)| left == right).count();
    let [expected, actual] = [expected, actual].map(|text| text.lines().nth(same).unwrap_or("nothing more"));
    format!("line {}: expected {expected}\nbut got {actual}", same + 1)
}
