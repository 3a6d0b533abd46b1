//! A program that is built once in each mode, and can then be run many times.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::support::{compiler, outcome_of};

const LEVELS: [&str; 2] = ["-O0", "-O2"];

pub struct Program {
    source: PathBuf,
    executables: TempDir,
}

impl Program {
    /// The path is from the root of the repository.
    pub fn build(path: &str) -> Program {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
        let executables = tempfile::tempdir().unwrap();
        for level in LEVELS {
            let built =
                outcome_of(compiler().arg(level).arg(&source).arg("-o").arg(executables.path().join(level)));
            assert!(built.status.success() && built.stderr.is_empty(), "{}", built.stderr);
        }
        Program { source, executables }
    }

    /// A command for each mode.
    pub fn commands(&self) -> Vec<Command> {
        let mut evaluator = compiler();
        evaluator.arg("eval").arg(&self.source);
        LEVELS
            .map(|level| Command::new(self.executables.path().join(level)))
            .into_iter()
            .chain([evaluator])
            .collect()
    }
}
