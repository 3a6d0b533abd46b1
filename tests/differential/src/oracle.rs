//! What a program should do, according to the checker and the reference evaluator.

use std::collections::HashMap;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use lingay_eval::{Checkpoints, Host, Stop};
use lingay_frontend::source::{FileId, Sources};
use lingay_frontend::{Files, Options, check_file_in};

use crate::pauses;
use crate::program::Program;

/// The name of a program's main file.
pub const SOURCE: &str = "program.lgy";

/// The generator only estimates costs, so the rare program that takes longer is left out.
const STEP_LIMIT: u64 = 3_000_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Behaviour {
    pub stdout: String,
    /// The cause of the run-time error that ends the program, if one does.
    pub error: Option<String>,
    /// Where the program is suspended, if it has pauses.
    pub suspensions: Checkpoints,
}

#[derive(Debug)]
pub enum Ruling {
    Expected(Behaviour),
    /// Nothing can be expected, for this reason.
    LeftOut(String),
    /// The checker or the evaluator failed, or else the generator is wrong.
    Broken {
        symptom: String,
        details: String,
    },
}

/// The text of each file of a program, by its name.
struct Folder(HashMap<PathBuf, String>);

impl Files for Folder {
    fn identify(&self, path: &Path) -> Option<PathBuf> {
        self.0.contains_key(path).then(|| path.to_owned())
    }

    fn load(&self, path: &Path, sources: &mut Sources) -> io::Result<FileId> {
        let text = self.0.get(path).ok_or(io::ErrorKind::NotFound)?;
        Ok(sources.add(path.display().to_string(), text.clone()))
    }
}

/// `input` is all that the program reads, over however many suspensions.
pub fn consult(program: &Program, input: &str) -> Ruling {
    catch_unwind(AssertUnwindSafe(|| check_and_evaluate(program, input))).unwrap_or_else(|payload| {
        let details = payload.downcast_ref::<String>().cloned().unwrap_or_default();
        Ruling::Broken { symptom: "panicked".into(), details }
    })
}

fn check_and_evaluate(program: &Program, input: &str) -> Ruling {
    let files = [(SOURCE.into(), program.source()), (pauses::MODULE.0.into(), pauses::MODULE.1.into())];
    let files = files.into_iter().chain(program.module()).map(|(name, text)| (name.into(), text));
    let mut checked = check_file_in(Rc::new(Folder(files.collect())), Path::new(SOURCE), &Options::default());
    if let Some(error) = checked.diagnostics.iter().find(|diagnostic| diagnostic.is_error()) {
        let details = error.span().map(|span| checked.program.sources.position(span).to_string());
        return Ruling::Broken {
            symptom: format!("rejected: {}", error.title),
            details: details.unwrap_or_default(),
        };
    }
    if let Err(details) = lingay_frontend::verify::verify(&mut checked.program) {
        return Ruling::Broken { symptom: "the core is ill-typed".into(), details };
    }
    let (mut stdin, mut stdout, mut stderr) = (input.as_bytes(), Vec::new(), io::sink());
    let mut host = Host {
        stdin: Some(&mut stdin),
        step_budget: Some(STEP_LIMIT),
        skips_checkpoints: true,
        ..Host::new(&program.args, &mut stdout, &mut stderr)
    };
    let outcome = lingay_eval::run_on(&mut checked.program, &mut host);
    let error = match (outcome.open_case, outcome.result) {
        (Some(open_case), _) => {
            return Ruling::LeftOut(format!("the language leaves it open ({open_case:?})"));
        }
        (None, Ok(_)) => None,
        (None, Err(Stop::Error(error))) => Some(error.cause),
        (None, Err(stop)) => return Ruling::LeftOut(stop.to_string()),
    };
    Ruling::Expected(Behaviour {
        stdout: String::from_utf8_lossy(&stdout).into_owned(),
        error,
        suspensions: outcome.checkpoints,
    })
}

impl Behaviour {
    /// The comments that make a program with this behaviour a test case.
    pub fn expectations(&self) -> String {
        let lines = self.stdout.lines().map(|line| format!("// out: {line}\n"));
        lines.chain(self.error.iter().map(|cause| format!("// fails: {cause}\n"))).collect()
    }
}
