//! Runs one program on the evaluator and as compiled code, and compares what they do.

use std::fmt;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;
use wait_timeout::ChildExt;

use crate::program::Program;

/// The generator only estimates costs, so a program that takes the evaluator longer is left out.
const EVALUATOR_LIMIT: Duration = Duration::from_secs(5);
const LIMIT: Duration = Duration::from_secs(60);
const REJECTED: i32 = 1;
const RUN_TIME_ERROR: i32 = 70;
const SOURCE: &str = "program.lgy";

pub const LEVELS: [&str; 2] = ["-O0", "-O2"];

pub enum Verdict {
    /// All modes agree. The program may have ended with a run-time error of this cause.
    Agreed(Option<String>),
    TooSlow,
    Failed(Failure),
}

pub struct Failure {
    /// `eval`, or one of [`LEVELS`].
    pub mode: &'static str,
    /// What went wrong, in words that stay the same while the program shrinks.
    pub symptom: String,
    pub details: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}\n{}", self.mode, self.symptom, self.details)
    }
}

pub struct Judge {
    compiler: PathBuf,
    folder: TempDir,
}

/// What a process did.
struct Run {
    /// None if a signal ended it.
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Judge {
    pub fn new(compiler: &Path) -> io::Result<Judge> {
        Ok(Judge { compiler: compiler.canonicalize()?, folder: TempDir::new()? })
    }

    /// Compares the evaluator with compiled code at each of the levels.
    pub fn judge(&self, program: &Program, levels: &[&'static str]) -> io::Result<Verdict> {
        fs::write(self.folder.path().join(SOURCE), program.source())?;
        let mut evaluator = Command::new(&self.compiler);
        let Some(expected) =
            self.run(evaluator.args(["eval", SOURCE]).args(&program.args), EVALUATOR_LIMIT)?
        else {
            return Ok(Verdict::TooSlow);
        };
        let symptom = match expected.status {
            Some(0 | RUN_TIME_ERROR) => None,
            Some(REJECTED) => Some(format!(
                "rejected: {}",
                expected.cause().unwrap_or_default().replace(char::is_numeric, "")
            )),
            _ => Some("crashed".into()),
        };
        if let Some(symptom) = symptom {
            return Ok(Verdict::Failed(Failure { mode: "eval", symptom, details: expected.stderr }));
        }
        for &mode in levels {
            if let Some((symptom, details)) = self.compare(program, mode, &expected)? {
                return Ok(Verdict::Failed(Failure { mode, symptom: symptom.into(), details }));
            }
        }
        Ok(Verdict::Agreed(expected.cause().map(String::from)))
    }

    /// The symptom and the details, if compiled code does not do what is expected.
    fn compare(
        &self,
        program: &Program,
        level: &str,
        expected: &Run,
    ) -> io::Result<Option<(&'static str, String)>> {
        let executable = self.folder.path().join("program");
        let mut build = Command::new(&self.compiler);
        build.args([level, "--stats", SOURCE, "-o"]).arg(&executable).env("LINGAY_VERIFY_IR", "1");
        match self.run(&mut build, LIMIT)? {
            None => return Ok(Some(("the compiler hung", String::new()))),
            Some(build) if build.status != Some(0) => return Ok(Some(("the compiler failed", build.stderr))),
            Some(_) => {}
        }
        let Some(actual) =
            self.run(Command::new(executable).args(&program.args).env("LINGAY_STATS", "1"), LIMIT)?
        else {
            return Ok(Some(("hung", String::new())));
        };
        Ok(if !matches!(actual.status, Some(0 | RUN_TIME_ERROR)) {
            Some(("crashed", actual.stderr))
        } else if actual.stdout != expected.stdout {
            Some(("printed something else", first_difference(&expected.stdout, &actual.stdout)))
        } else if (actual.status, actual.cause()) != (expected.status, expected.cause()) {
            Some((
                "ended in another way",
                format!("expected {:?}, but got {:?}", expected.cause(), actual.cause()),
            ))
        } else if actual.status == Some(0) && !actual.stderr.lines().any(|line| line == "live: 0") {
            Some(("leaked", actual.stderr))
        } else {
            None
        })
    }

    /// Gives nothing if the time runs out.
    fn run(&self, command: &mut Command, limit: Duration) -> io::Result<Option<Run>> {
        let [stdout, stderr] = ["stdout", "stderr"].map(|name| self.folder.path().join(name));
        command
            .current_dir(&self.folder)
            .env("NO_COLOR", "1")
            .env("RUST_BACKTRACE", "0")
            .stdin(Stdio::null());
        let mut child = command.stdout(File::create(&stdout)?).stderr(File::create(&stderr)?).spawn()?;
        let Some(status) = child.wait_timeout(limit)? else {
            child.kill()?;
            child.wait()?;
            return Ok(None);
        };
        let read = |path| fs::read(path).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Ok(Some(Run { status: status.code(), stdout: read(stdout)?, stderr: read(stderr)? }))
    }
}

impl Run {
    /// The first error message, without its position.
    fn cause(&self) -> Option<&str> {
        let message = self.stderr.lines().find_map(|line| line.strip_prefix("error: "))?;
        message.split(&format!(" at {SOURCE}")).next()
    }
}

fn first_difference(expected: &str, actual: &str) -> String {
    let same = expected.lines().zip(actual.lines()).take_while(|(left, right)| left == right).count();
    let [expected, actual] = [expected, actual].map(|text| text.lines().nth(same).unwrap_or("nothing more"));
    format!("line {}: expected {expected}\nbut got {actual}", same + 1)
}
