//! Why a command did not succeed, and the exit status that says so.

use std::io;
use std::path::Path;
use std::process::ExitCode;

use lingay_frontend::diagnostic::Diagnostic;

pub enum Failure {
    /// The program has errors, which have been reported.
    Rejected,
    /// The command line asks for something impossible.
    Usage(Diagnostic),
    /// A file, a tool or a limit got in the way.
    Obstacle(Diagnostic),
}

impl Failure {
    pub fn cannot_write(path: &Path, cause: &io::Error) -> Failure {
        Failure::Obstacle(Diagnostic::error(format!("cannot write `{}`: {cause}", path.display())))
    }

    pub fn misnamed_output(title: impl Into<String>) -> Failure {
        Failure::Usage(Diagnostic::error(title).hint("give the output another name"))
    }

    pub fn diagnostic(&self) -> Option<&Diagnostic> {
        match self {
            Failure::Rejected => None,
            Failure::Usage(diagnostic) | Failure::Obstacle(diagnostic) => Some(diagnostic),
        }
    }

    pub fn status(&self) -> ExitCode {
        ExitCode::from(if matches!(self, Failure::Usage(_)) { 2 } else { 1 })
    }
}

impl From<lingay_backend::Error> for Failure {
    fn from(error: lingay_backend::Error) -> Failure {
        let text = error.to_string();
        let diagnostic = match text.split_once('\n') {
            Some((title, detail)) => Diagnostic::error(title.trim_end_matches(':')).note(detail),
            None => Diagnostic::error(text),
        };
        match error {
            lingay_backend::Error::UnknownCpu(_) => Failure::Usage(diagnostic),
            _ => Failure::Obstacle(diagnostic),
        }
    }
}
