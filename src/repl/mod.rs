//! The interactive session of section 7: reads declarations and commands, and hands them on.

mod cycle;
mod lines;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use lingay_frontend::Options;
use lingay_frontend::diagnostic::Diagnostic;
use lingay_frontend::syntax::Splitter;

use self::cycle::Cycles;
use self::lines::{Input, Lines};
use crate::failure::Failure;
use crate::report::Reporter;

const HELP: &str = "\
Type a declaration or an expression, and end it with `;`.
  :type EXPRESSION   Show its type, without running it
  :load FILE         Run a file, and add its declarations
  :help              Show this
  :quit              Leave (so does Ctrl-D)
Ctrl-C abandons a declaration, whether it is being typed or running.";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Command {
    Type,
    Load,
    Help,
    Quit,
}

const COMMANDS: [(&str, Command); 4] =
    [(":type", Command::Type), (":load", Command::Load), (":help", Command::Help), (":quit", Command::Quit)];

pub fn run(options: &Options, reporter: Reporter) -> Result<ExitCode, Failure> {
    let mut cycles = Cycles::new(options, reporter);
    let ended = Lines::open().and_then(|mut lines| {
        converse(&mut lines, &mut Splitter::new(options.dialect), &mut cycles)?;
        // Someone at a terminal has seen the errors, but a script has only the status.
        Ok(if cycles.has_failed() && !lines.is_terminal() { ExitCode::FAILURE } else { ExitCode::SUCCESS })
    });
    ended.or_else(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Ok(ExitCode::SUCCESS),
        _ => Err(Failure::Obstacle(Diagnostic::error(format!("the session cannot go on: {error}")))),
    })
}

fn converse(lines: &mut Lines, splitter: &mut Splitter, cycles: &mut Cycles) -> io::Result<()> {
    if lines.is_terminal() {
        writeln!(io::stdout(), "Lingay {}. Type :help for help.", env!("CARGO_PKG_VERSION"))?;
    }
    loop {
        let text = match lines.read(splitter.is_pending())? {
            Input::Text(text) => text,
            Input::Cancelled => {
                splitter.take_pending();
                continue;
            }
            // The parser says what is missing.
            Input::End if splitter.is_pending() => return cycles.declare(splitter.take_pending().trim()),
            Input::End => return Ok(()),
        };
        for line in text.lines() {
            if splitter.is_pending() || !line.trim_start().starts_with(':') {
                splitter.push_line(line).iter().try_for_each(|declaration| cycles.declare(declaration))?;
            } else if obey(line.trim(), cycles)? == Some(Command::Quit) {
                return Ok(());
            }
        }
    }
}

/// Carries out a command, and says which it was.
fn obey(line: &str, cycles: &mut Cycles) -> io::Result<Option<Command>> {
    let (word, operand) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let word = word.trim_end_matches(';');
    let command =
        COMMANDS.iter().find(|(name, _)| word != ":" && name.starts_with(word)).map(|entry| entry.1);
    match (command, operand.trim_start()) {
        (Some(Command::Type), "") => cycles.refuse(Diagnostic::error("`:type` needs an expression")),
        (Some(Command::Type), expression) => cycles.show_type(expression)?,
        (Some(Command::Load), "") => cycles.refuse(Diagnostic::error("`:load` needs the name of a file")),
        (Some(Command::Load), file) => {
            cycles.load(Path::new(file.trim_end_matches(';').trim_matches('"')))?
        }
        (Some(Command::Help), _) => writeln!(io::stdout(), "{HELP}")?,
        (Some(Command::Quit), _) => {}
        (None, _) => cycles
            .refuse(Diagnostic::error(format!("there is no command `{word}`")).hint("`:help` lists them")),
    }
    Ok(command)
}
