//! Compiles and runs one program, and compares what it does with what it should do.

use std::fmt;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::time::Duration;

use tempfile::TempDir;
use wait_timeout::ChildExt;

use crate::oracle::{self, Behaviour, Ruling, SOURCE};
use crate::pauses;
use crate::program::Program;

const BUILD_LIMIT: Duration = Duration::from_secs(120);
const RUN_LIMIT: Duration = Duration::from_secs(10);
const RUN_TIME_ERROR: i32 = 70;

pub enum Verdict {
    Agreed(Behaviour),
    LeftOut(String),
    Failed(Failure),
}

/// One way to compile a program.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Mode {
    pub level: u8,
    /// Whether `--stats` is given, which changes how the code allocates.
    pub counts: bool,
}

impl Mode {
    fn flags(self) -> Vec<String> {
        [format!("-O{}", self.level)].into_iter().chain(self.counts.then(|| "--stats".into())).collect()
    }
}

pub struct Failure {
    /// None if the checker or the evaluator failed.
    pub mode: Option<Mode>,
    /// What went wrong, in words that stay the same while the program shrinks.
    pub symptom: String,
    pub details: String,
    pub expected: Option<Behaviour>,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mode = self.mode.map_or("eval".into(), |mode| mode.flags().join(" "));
        write!(f, "{mode}: {}\n{}", self.symptom, self.details)
    }
}

pub struct Judge {
    compiler: PathBuf,
    folder: TempDir,
    suspends: bool,
}

/// What a process did.
struct Run {
    status: ExitStatus,
    stdout: String,
    stderr: String,
    /// How many checkpoints were resumed on the way.
    suspensions: u64,
}

/// What went wrong, and the details.
type Fault = (&'static str, String);

impl Judge {
    pub fn new(compiler: &Path, suspends: bool) -> io::Result<Judge> {
        let named = |error: io::Error| io::Error::other(format!("{}: {error}", compiler.display()));
        let (compiler, folder) = (compiler.canonicalize().map_err(named)?, TempDir::new()?);
        fs::write(folder.path().join(pauses::MODULE.0), pauses::MODULE.1)?;
        Ok(Judge { compiler, folder, suspends })
    }

    /// Compares the evaluator with compiled code in each of the modes. Code of which nothing can be
    /// expected must still pass the verifier, and must not crash.
    pub fn judge(&self, program: &Program, modes: &[Mode]) -> io::Result<Verdict> {
        let (program, inputs) = match self.suspends {
            true => (pauses::with_pauses(program), pauses::inputs(program)),
            false => (program.clone(), vec![String::new()]),
        };
        let (expected, verdict) = match oracle::consult(&program, &inputs.concat()) {
            Ruling::Expected(behaviour) => (Some(behaviour.clone()), Verdict::Agreed(behaviour)),
            Ruling::LeftOut(reason) => (None, Verdict::LeftOut(reason)),
            Ruling::Broken { symptom, details } => {
                return Ok(Verdict::Failed(Failure { mode: None, symptom, details, expected: None }));
            }
        };
        program.write(&self.folder.path().join(SOURCE), "")?;
        let executable = self.folder.path().join("program");
        for &mode in modes {
            let fault = match self.build(mode, &executable)? {
                None => {
                    fault_of(self.run_to_the_end(&executable, &program.args, &inputs)?, expected.as_ref())
                }
                fault => fault,
            };
            if let Some((symptom, details)) = fault {
                return Ok(Verdict::Failed(Failure {
                    mode: Some(mode),
                    symptom: symptom.into(),
                    details,
                    expected,
                }));
            }
        }
        Ok(verdict)
    }

    fn build(&self, mode: Mode, executable: &Path) -> io::Result<Option<Fault>> {
        let mut build = Command::new(&self.compiler);
        build.args(mode.flags()).args([SOURCE, "-o"]).arg(executable);
        Ok(match self.run(build.env("LINGAY_VERIFY_IR", "1").current_dir(&self.folder), "", BUILD_LIMIT)? {
            None => Some(("the compiler hung", String::new())),
            Some(build) => (!build.status.success()).then(|| ("the compiler failed", build.complaint())),
        })
    }

    /// Runs an executable and then each checkpoint that it leaves, in a new folder, and joins their output.
    fn run_to_the_end(
        &self,
        executable: &Path,
        args: &[String],
        inputs: &[String],
    ) -> io::Result<Option<Run>> {
        let (mut command, mut printed) = (Command::new(executable), String::new());
        command.args(args);
        for (suspensions, input) in (0..).zip(inputs) {
            let folder = TempDir::new_in(&self.folder)?;
            command.env("LINGAY_STATS", "1").current_dir(&folder);
            let Some(run) = self.run(&mut command, input, RUN_LIMIT)? else { break };
            printed += &run.stdout;
            let saved = folder.path().join(pauses::SAVED);
            if !run.status.success() || !saved.exists() {
                return Ok(Some(Run { stdout: printed, suspensions, ..run }));
            }
            fs::rename(saved, executable)?;
            command = Command::new(executable);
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
        Ok(Some(Run { status, stdout: read(stdout)?, stderr: read(stderr)?, suspensions: 0 }))
    }
}

/// What is wrong with a run, which is none if its time ran out.
fn fault_of(run: Option<Run>, expected: Option<&Behaviour>) -> Option<Fault> {
    let Some(run) = run else { return expected.map(|_| ("hung", String::new())) };
    if !matches!(run.status.code(), Some(0 | RUN_TIME_ERROR)) {
        return Some(("crashed", run.complaint()));
    }
    let expected = expected?;
    let status = if expected.error.is_some() { RUN_TIME_ERROR } else { 0 };
    if run.stdout != expected.stdout {
        Some(("printed something else", first_difference(&expected.stdout, &run.stdout)))
    } else if (run.status.code(), run.cause()) != (Some(status), expected.error.as_deref()) {
        Some(("ended in another way", format!("expected {:?}, but got {}", expected.error, run.complaint())))
    } else if run.suspensions != expected.suspensions.total {
        Some((
            "paused elsewhere",
            format!("{} suspensions, not {}", run.suspensions, expected.suspensions.total),
        ))
    } else if run.status.success() && !run.stderr.lines().any(|line| line == "live: 0") {
        Some(("leaked", run.stderr))
    } else {
        None
    }
}

impl Run {
    /// The message of a run-time error, without its position.
    fn cause(&self) -> Option<&str> {
        let (_, message) = self.stderr.split_once("error: ")?;
        let message = message.split("\nbacktrace").next()?;
        Some(message.rsplit_once("\n at ").map_or(message, |(cause, _)| cause).trim_end())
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
