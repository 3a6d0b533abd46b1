//! One read-eval cycle: check, run and report, or else leave everything as it was.

use std::io::{self, Write};
use std::path::Path;

use lingay_eval::{Evaluator, Host, Stop};
use lingay_frontend::core::Item;
use lingay_frontend::diagnostic::Diagnostic;
use lingay_frontend::{Accepted, Binding, BindingKind, Options, Session};

use crate::interrupts;
use crate::report::Reporter;

pub struct Cycles {
    session: Session,
    evaluator: Evaluator,
    reporter: Reporter,
    inputs: usize,
    has_failed: bool,
}

impl Cycles {
    pub fn new(options: &Options, reporter: Reporter) -> Cycles {
        Cycles {
            session: Session::new(options),
            evaluator: Evaluator::default(),
            reporter,
            inputs: 0,
            has_failed: false,
        }
    }

    pub fn has_failed(&self) -> bool {
        self.has_failed
    }

    pub fn declare(&mut self, text: &str) -> io::Result<()> {
        let name = self.next_name();
        self.cycle(|session| {
            let mut accepted = session.check(&name, text)?;
            // The report of `it` shows the value, so it need not be printed as well.
            let is_expression =
                matches!(accepted.bindings[..], [Binding { name, .. }] if name.as_str() == "it");
            if is_expression && let [.., Item::Print(..)] = session.program().items[accepted.items.clone()] {
                accepted.items.end -= 1;
            }
            Ok(accepted)
        })
    }

    pub fn load(&mut self, path: &Path) -> io::Result<()> {
        self.cycle(|session| session.load(path))
    }

    pub fn show_type(&mut self, expression: &str) -> io::Result<()> {
        let name = self.next_name();
        match self.session.type_of(&name, expression) {
            Ok(ty) => writeln!(io::stdout(), "{ty}")?,
            Err(errors) => self.report(&errors),
        }
        Ok(())
    }

    pub fn refuse(&mut self, error: Diagnostic) {
        self.report(&[error]);
    }

    fn next_name(&mut self) -> String {
        self.inputs += 1;
        format!("<input {}>", self.inputs)
    }

    fn cycle(
        &mut self,
        check: impl FnOnce(&mut Session) -> Result<Accepted, Vec<Diagnostic>>,
    ) -> io::Result<()> {
        let mut stdout = Output { ends_line: true };
        let ran = interrupts::catching(|interrupted| {
            let accepted = check(&mut self.session).map_err(|errors| self.report(&errors)).ok()?;
            self.report(&accepted.warnings);
            let (program, mut stderr) = (self.session.program_mut(), io::stderr());
            let mut host = Host { interrupt: Some(interrupted), ..Host::new(&[], &mut stdout, &mut stderr) };
            let result = self.evaluator.extend(&mut program.types, &program.items[accepted.items], &mut host);
            Some(result.map(|()| accepted.bindings))
        });
        stdout.finish_line()?;
        match ran {
            None => {}
            Some(Ok(bindings)) => {
                bindings.iter().try_for_each(|binding| writeln!(stdout, "{}", self.describe(binding)))?
            }
            Some(Err(Stop::Output(error))) => return Err(error),
            Some(Err(stop)) => {
                self.session.undo();
                let error = Diagnostic::error(stop.to_string());
                self.refuse(if let Stop::Error(cause) = stop { error.at(cause.span) } else { error });
            }
        }
        Ok(())
    }

    fn describe(&mut self, binding: &Binding) -> String {
        let Binding { name, params, description, kind } = binding;
        let remainder = match *kind {
            BindingKind::Type => return format!("type {name}{params} = {description}"),
            BindingKind::Variable { var, printed_at: Some(ty), .. } => {
                format!(" = {}", self.evaluator.show(&mut self.session.program_mut().types, var, ty))
            }
            BindingKind::Variable { is_newsafe: false, .. } => "  // not newsafe".to_owned(),
            BindingKind::Variable { .. } | BindingKind::Operation => String::new(),
        };
        format!("val {name}{params} : {description}{remainder}")
    }

    fn report(&mut self, diagnostics: &[Diagnostic]) {
        self.has_failed |= diagnostics.iter().any(Diagnostic::is_error);
        self.reporter.report(diagnostics, &self.session.program().sources);
    }
}

/// Standard output, watched so that what follows a program's output can start on a line of its own.
struct Output {
    ends_line: bool,
}

impl Output {
    fn finish_line(&mut self) -> io::Result<()> {
        if self.ends_line { Ok(()) } else { writeln!(self) }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = io::stdout().write(bytes)?;
        self.ends_line = bytes[..written].last().map_or(self.ends_line, |&last| last == b'\n');
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}
