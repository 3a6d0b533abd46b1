//! What each command does.

use std::io::{self, BufWriter, IsTerminal};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{self, ExitCode};

use clap::CommandFactory;
use lingay_backend::Format;
use lingay_eval::{Host, Stop};
use lingay_frontend::diagnostic::Diagnostic;
use lingay_frontend::source::Sources;

use crate::cli::{Build, Cli, Codegen, Command, Emit, Front, Invocation};
use crate::failure::Failure;
use crate::output::{self, Mode};
use crate::report::{self, Reporter};
use crate::{library, makefile, pipeline, repl};

/// Reads as compiled code does. Unlike [`io::Stdin`], it waits even if the descriptor does not block.
struct StandardInput;

impl io::Read for StandardInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        lingay_library::system::read(libc::STDIN_FILENO, buffer).map_err(io::Error::from_raw_os_error)
    }
}

/// Ruling 29.
const RUN_TIME_ERROR: u8 = 70;

type Outcome = Result<ExitCode, Failure>;

pub fn execute(command: &Command) -> ExitCode {
    let (outcome, front) = match command {
        Command::Build(options) => (build(options), Some(&options.front)),
        Command::Run { invocation, front, codegen } => (run(invocation, front, codegen), Some(front)),
        Command::Check { file, front } => {
            (pipeline::check(file, front).map(|_| ExitCode::SUCCESS), Some(front))
        }
        Command::Eval { invocation, front } => (eval(invocation, front), Some(front)),
        Command::Repl { front } => (repl::run(&front.language.options(), Reporter::new(front)), Some(front)),
        Command::Completions { shell } => (completions(*shell), None),
        Command::Man => (man_page(), None),
    };
    outcome.unwrap_or_else(|failure| {
        let reporter = front.map_or(Reporter::Text { use_colour: false }, Reporter::new);
        reporter.report(failure.diagnostic().cloned().as_slice(), &Sources::default());
        failure.status()
    })
}

fn build(options: &Build) -> Outcome {
    let Build { front, codegen, .. } = options;
    let target = options.output.clone().unwrap_or_else(|| default_output(options));
    let links_library = options.library().is_some() && options.emit.is_none();
    let header_path = links_library.then(|| library::header_path(options.file(), &target)).transpose()?;
    let mut program = pipeline::check(options.file(), front)?;
    let interface = options.library().map(|_| library::design(options, &mut program)).transpose()?;
    let interface = interface.as_ref();

    let sources: Vec<_> = program.sources.files().filter_map(|(_, file)| file.path.as_deref()).collect();
    for written in std::iter::once(&target).chain(&options.dep_file).chain(&header_path) {
        output::check_is_no_source(written, &sources)?;
    }
    let outputs = std::iter::once(&target).chain(&header_path);
    let dependency_file = options.dep_file.as_ref().map(|path| {
        output::check_is_distinct(path, outputs)?;
        makefile::rule(&target, &sources).map(|rule| (path, rule))
    });
    let dependency_file = dependency_file.transpose()?;

    let ir = pipeline::optimise(program, interface, front, codegen)?;
    let generate = |format| pipeline::generate(&ir, interface, codegen, format);
    let (bytes, mode) = match (options.emit, interface.zip(options.library())) {
        (Some(Emit::Ir), _) => (ir.to_string().into_bytes(), Mode::Data),
        (Some(Emit::LlvmIr), _) => (generate(Format::LlvmIr)?, Mode::Data),
        (Some(Emit::Asm), _) => (generate(Format::Assembly)?, Mode::Data),
        (Some(Emit::Obj), _) => (generate(Format::Object)?, Mode::Data),
        (None, Some((interface, kind))) => library::link(&ir, interface, kind, codegen)?,
        (None, None) => (pipeline::contents(pipeline::link(&ir, codegen)?)?, Mode::Executable),
    };
    if let Some((path, rule)) = dependency_file {
        output::write(path, &rule, Mode::Data)?;
    }
    match header_path.zip(interface.map(lingay_backend::header)) {
        Some((path, header)) => {
            output::write_pair([(&path, header.as_bytes(), Mode::Data), (&target, &bytes, mode)])?
        }
        None => output::write(&target, &bytes, mode)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn default_output(options: &Build) -> PathBuf {
    let name = Path::new(options.file().file_name().unwrap_or_default());
    name.with_extension(match (options.emit, options.library()) {
        (None, Some(kind)) => return library::default_output(options.file(), kind),
        (None, None) => "",
        (Some(Emit::Ir), _) => "ir",
        (Some(Emit::LlvmIr), _) => "ll",
        (Some(Emit::Asm), _) => "s",
        (Some(Emit::Obj), _) => "o",
    })
}

/// The program takes this process's place, so its status, its signals and its terminal are its own.
/// Its file is already deleted, so nothing has to wait and clean up.
fn run(invocation: &Invocation, front: &Front, codegen: &Codegen) -> Outcome {
    let program = pipeline::check(invocation.file(), front)?;
    let executable = pipeline::link(&pipeline::optimise(program, None, front, codegen)?, codegen)?;
    let error = process::Command::new(format!("/proc/self/fd/{}", executable.as_raw_fd()))
        .arg0(invocation.file())
        .args(invocation.arguments())
        .exec();
    let diagnostic = Diagnostic::error(format!("cannot start the program: {error}"));
    Err(Failure::Obstacle(diagnostic.hint("set `TMPDIR` to a folder from which programs may run")))
}

fn eval(invocation: &Invocation, front: &Front) -> Outcome {
    let mut program = pipeline::check(invocation.file(), front)?;
    let arguments: Vec<_> =
        invocation.arguments().iter().map(|word| word.to_string_lossy().into_owned()).collect();
    let stdout = io::stdout().lock();
    // On a terminal, Rust's own buffer shows each line as it ends.
    let capacity = if stdout.is_terminal() { 0 } else { 1 << 16 };
    let mut stdout = BufWriter::with_capacity(capacity, stdout);
    let (mut stdin, mut stderr) = (StandardInput, io::stderr());
    let mut host = Host { stdin: Some(&mut stdin), ..Host::new(&arguments, &mut stdout, &mut stderr) };
    let message = match lingay_eval::run_on(&mut program, &mut host).result {
        Ok(status) => return Ok(ExitCode::from(status)),
        Err(Stop::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => {
            return Ok(ExitCode::SUCCESS);
        }
        Err(Stop::Error(error)) => format!("{}\n at {}", error.cause, program.sources.position(error.span)),
        Err(stop) => stop.to_string(),
    };
    report::to_standard_error(&format!("error: {message}\n"));
    Ok(ExitCode::from(RUN_TIME_ERROR))
}

fn completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), env!("CARGO_BIN_NAME"), &mut script);
    print(&script)
}

fn man_page() -> Outcome {
    let mut page = Vec::new();
    clap_mangen::Man::new(Cli::command()).render(&mut page).expect("a vector takes any write");
    print(&page)
}

fn print(text: &[u8]) -> Outcome {
    output::write(Path::new(output::STANDARD_OUTPUT), text, Mode::Data).map(|()| ExitCode::SUCCESS)
}
