//! A program whose comments say what to expect of it, and the modes in which it is run.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{self, Outcome};

pub struct Mode {
    pub name: &'static str,
    arguments: &'static [&'static str],
    counts_blocks: bool,
}

pub const CHECK: Mode = Mode { name: "check", arguments: &["check"], counts_blocks: false };
const EVAL: Mode = Mode { name: "eval", arguments: &["eval"], counts_blocks: false };
/// Counting replaces the inline allocator, so `-O2` runs both with it and without.
const COMPILED: [Mode; 3] = [
    Mode { name: "O0", arguments: &["run", "-O0"], counts_blocks: true },
    Mode { name: "O2", arguments: &["run", "-O2"], counts_blocks: false },
    Mode { name: "O2-stats", arguments: &["run", "-O2", "--stats"], counts_blocks: true },
];

#[derive(Clone, Default)]
pub struct Case {
    /// From the folder in which the compiler runs.
    pub path: PathBuf,
    pub dialect: Option<String>,
    pub arguments: Vec<String>,
    pub input: Vec<u8>,
    pub output: Vec<String>,
    /// Whether the output is compared as words, and not as lines.
    pub ignores_layout: bool,
    pub ending: Ending,
    pub is_native_only: bool,
}

#[derive(Clone, Default)]
pub enum Ending {
    #[default]
    Normal,
    Fails(String),
    RejectedBelow(usize),
}

impl Case {
    /// Reads the comments of a program's text. Gives nothing for a file that is only a module.
    pub fn parse(path: &Path, text: &str) -> Option<Case> {
        let mut case = Case { path: path.into(), ..Case::default() };
        for (index, line) in text.lines().enumerate() {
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
        Some(case)
    }

    pub fn modes(&self) -> Vec<&'static Mode> {
        match self.ending {
            Ending::RejectedBelow(_) => vec![&CHECK],
            _ => COMPILED.iter().chain((!self.is_native_only).then_some(&EVAL)).collect(),
        }
    }

    pub fn check(&self, folder: &Path, mode: &Mode) -> Result<(), String> {
        let mut command = support::compiler();
        command.current_dir(folder).args(mode.arguments).args(self.source_arguments());
        if !matches!(self.ending, Ending::RejectedBelow(_)) {
            command.args(&self.arguments);
        }
        self.check_command(&mut command, mode.counts_blocks)
    }

    /// What tells the compiler which program to read, and how.
    pub fn source_arguments(&self) -> impl Iterator<Item = OsString> {
        let dialect = self.dialect.iter().map(|version| format!("--std={version}").into());
        dialect.chain([self.path.clone().into()])
    }

    /// Checks a command that runs the program with its arguments.
    pub fn check_command(&self, command: &mut Command, counts_blocks: bool) -> Result<(), String> {
        if counts_blocks {
            command.env("LINGAY_STATS", "1");
        }
        let outcome = match self.input.as_slice() {
            [] => support::outcome_of(command),
            input => support::outcome_with_input(command, input),
        };
        self.judge(&outcome, counts_blocks)
            .map_err(|fault| format!("{fault}\n{command:?}\n{:.3000}", outcome.stderr))
    }

    fn judge(&self, Outcome { status, stdout, stderr }: &Outcome, counts_blocks: bool) -> Result<(), String> {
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
            Ending::Normal if counts_blocks && !stderr.lines().any(|line| line == "live: 0") => {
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
