//! What a program should do, according to the checker and the reference evaluator.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use lingay_eval::{Host, Stop};
use lingay_frontend::{Options, check_source};

use crate::program::Program;

/// The generator only estimates costs, so the rare program that takes longer is left out.
const STEP_LIMIT: u64 = 3_000_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Behaviour {
    pub stdout: String,
    /// The cause of the run-time error that ends the program, if one does.
    pub error: Option<String>,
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

pub fn consult(program: &Program) -> Ruling {
    catch_unwind(AssertUnwindSafe(|| check_and_evaluate(program))).unwrap_or_else(|payload| {
        let details = payload.downcast_ref::<String>().cloned().unwrap_or_default();
        Ruling::Broken { symptom: "panicked".into(), details }
    })
}

fn check_and_evaluate(program: &Program) -> Ruling {
    let mut checked = check_source("program.lgy", program.source().as_bytes(), &Options::default());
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
    let (mut stdout, mut stderr) = (Vec::new(), io::sink());
    let mut host =
        Host { step_budget: Some(STEP_LIMIT), ..Host::new(&program.args, &mut stdout, &mut stderr) };
    let outcome = lingay_eval::run_on(&mut checked.program, &mut host);
    let error = match (outcome.open_case, outcome.result) {
        (Some(open_case), _) => {
            return Ruling::LeftOut(format!("the language leaves it open ({open_case:?})"));
        }
        (None, Ok(_)) => None,
        (None, Err(Stop::Error(error))) => Some(error.cause),
        (None, Err(stop)) => return Ruling::LeftOut(stop.to_string()),
    };
    Ruling::Expected(Behaviour { stdout: String::from_utf8_lossy(&stdout).into_owned(), error })
}

impl Behaviour {
    /// The comments that make a program with this behaviour a test case.
    pub fn expectations(&self) -> String {
        let lines = self.stdout.lines().map(|line| format!("// out: {line}\n"));
        lines.chain(self.error.iter().map(|cause| format!("// fails: {cause}\n"))).collect()
    }
}
