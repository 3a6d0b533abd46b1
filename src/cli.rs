//! The definition of the command line, from which help, completions and the man page all come.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, PossibleValuesParser, TypedValueParser};
use clap::error::{ContextKind, ErrorKind};
use clap::{Args, ColorChoice, CommandFactory, Parser, Subcommand, ValueEnum, ValueHint};
use lingay_backend::LibraryKind;
use lingay_middle::pipeline::{dump_points, pass_names};

const EXAMPLES: &str = "\
Examples:
  lingay-llvm hello.lgy                    Build ./hello
  lingay-llvm -O3 sieve.lgy -o bin/sieve   Choose the level and the output
  lingay-llvm run sieve.lgy 1000           Build and run, with the argument 1000
  lingay-llvm --shared geo.lgy             Build libgeo.so, and geo.h for C
  lingay-llvm check --std=0.2 old.lgy      Look for errors, in the language of the definition
  lingay-llvm --emit=asm sieve.lgy -o -    Print the assembly

Exit status:
  0    Success
  1    The program was rejected, or a file could not be read or written
  2    The command line was wrong
  70   The program stopped with a run-time error, under `run` or `eval`

Environment:
  LINGAY_STATS=1       A program built with --stats or -O0 prints its memory counts at exit
  LINGAY_STACK_LIMIT   How far a program's stack may grow, such as 64M; the default is 2G
  LINGAY_VERIFY_IR=1   The same as --verify-ir";

/// An optimising compiler for the Lingay language
#[derive(Parser)]
#[command(name = "lingay-llvm", version, after_help = EXAMPLES, arg_required_else_help = true)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true, args_override_self = true)]
pub struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    build: Build,
}

impl Cli {
    /// The command that this process was given. Help and mistakes end the process.
    pub fn read() -> Command {
        let cli = Cli::try_parse().unwrap_or_else(|error| explain_extra_word(error).exit());
        cli.command.unwrap_or(Command::Build(cli.build))
    }
}

/// Since the command may be left out, clap takes any word after the first for a misplaced one.
fn explain_extra_word(error: clap::Error) -> clap::Error {
    let (ErrorKind::ArgumentConflict, Some(word)) = (error.kind(), error.get(ContextKind::InvalidSubcommand))
    else {
        return error;
    };
    let mut cli = Cli::command();
    let only_commands = Command::augment_subcommands(clap::Command::new(env!("CARGO_BIN_NAME")));
    let tip = match (
        only_commands.try_get_matches(),
        env::args_os().find(|it| cli.find_subcommand(it).is_some()),
    ) {
        (_, Some(command)) => {
            format!("the command '{}' must come first, before any option", command.display())
        }
        (Err(misspelt), _) if misspelt.get(ContextKind::SuggestedSubcommand).is_some() => return misspelt,
        _ => "name only the main file; to give a program arguments, use 'run'".into(),
    };
    cli.error(ErrorKind::UnknownArgument, format!("unexpected argument '{word}' found\n\n  tip: {tip}"))
}

#[derive(Subcommand)]
pub enum Command {
    /// Compile a program (what happens when no command is given)
    Build(Build),
    /// Compile a program and run it, leaving no file behind
    Run {
        #[command(flatten)]
        invocation: Invocation,
        #[command(flatten)]
        front: Front,
        #[command(flatten)]
        codegen: Codegen,
    },
    /// Report a program's errors and warnings, and build nothing
    Check {
        /// The program's main file
        #[arg(value_hint = ValueHint::FilePath)]
        file: PathBuf,
        #[command(flatten)]
        front: Front,
    },
    /// Run a program on the reference evaluator
    Eval {
        #[command(flatten)]
        invocation: Invocation,
        #[command(flatten)]
        front: Front,
    },
    /// Check and evaluate declarations as they are typed
    Repl {
        #[command(flatten)]
        front: Front,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the man page, in roff
    Man,
}

#[derive(Args)]
pub struct Build {
    /// The program's main file
    #[arg(required = true, value_hint = ValueHint::FilePath)]
    file: Option<PathBuf>,
    /// Where to write the result, or - for standard output [default: named after FILE, in this folder]
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,
    /// Build a shared library of the `export fun`s, and write a C header beside it
    #[arg(long, conflicts_with = "archive")]
    shared: bool,
    /// Build a static library of the `export fun`s, and write a C header beside it
    #[arg(long = "static")]
    archive: bool,
    /// Write an intermediate form, and not an executable
    #[arg(long, value_name = "FORM")]
    pub emit: Option<Emit>,
    /// Also write a Make rule that lists the source files that were read
    #[arg(long, value_name = "PATH")]
    pub dep_file: Option<PathBuf>,
    #[command(flatten)]
    pub front: Front,
    #[command(flatten)]
    pub codegen: Codegen,
}

impl Build {
    pub fn library(&self) -> Option<LibraryKind> {
        self.shared.then_some(LibraryKind::Shared).or(self.archive.then_some(LibraryKind::Static))
    }

    pub fn file(&self) -> &Path {
        self.file.as_deref().expect("clap requires a file unless there is a command")
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Emit {
    /// The compiler's own IR, after its last pass (.ir)
    Ir,
    /// LLVM's IR, after optimisation (.ll)
    LlvmIr,
    /// Assembly (.s)
    Asm,
    /// An object file, without the runtime (.o)
    Obj,
}

/// One list holds the file and the arguments, so that no option is looked for after the file.
#[derive(Args)]
pub struct Invocation {
    /// The program's main file, and then its arguments
    #[arg(required = true, trailing_var_arg = true, num_args = 1.., value_names = ["FILE", "ARG"])]
    #[arg(value_hint = ValueHint::FilePath)]
    words: Vec<OsString>,
}

impl Invocation {
    pub fn file(&self) -> &Path {
        Path::new(&self.words[0])
    }

    pub fn arguments(&self) -> &[OsString] {
        &self.words[1..]
    }
}

#[derive(Args)]
pub struct Language {
    /// The dialect of the source
    #[arg(long = "std", value_name = "VERSION", default_value = "1")]
    dialect: Dialect,
    /// Look for imported modules in this folder too
    #[arg(short = 'I', value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    include_dirs: Vec<PathBuf>,
}

impl Language {
    pub fn options(&self) -> lingay_frontend::Options {
        let dialect = match self.dialect {
            Dialect::V0_2 => lingay_frontend::Dialect::V0_2,
            Dialect::V1 => lingay_frontend::Dialect::V1,
        };
        lingay_frontend::Options { dialect, include_dirs: self.include_dirs.clone() }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum Dialect {
    #[value(name = "0.2")]
    V0_2,
    #[value(name = "1")]
    V1,
}

#[derive(Args)]
pub struct Front {
    #[command(flatten)]
    pub language: Language,
    /// How to write errors and warnings, on standard error
    #[arg(long, value_name = "FORMAT", default_value = "human")]
    pub message_format: MessageFormat,
    /// When to colour errors and warnings
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    pub color: ColorChoice,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    Human,
    Json,
}

#[derive(Args)]
#[command(next_help_heading = "Code generation")]
pub struct Codegen {
    /// How hard to optimise, from 0 to 3
    #[arg(short = 'O', default_value_t = 2, value_parser = clap::value_parser!(u8).range(0..=3))]
    pub level: u8,
    /// Include line tables for debuggers, and keep every frame for backtraces
    #[arg(short = 'g')]
    pub debug_info: bool,
    /// Look for C libraries in this folder too
    #[arg(short = 'L', value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    pub library_dirs: Vec<PathBuf>,
    /// Link with this C library
    // This parser refuses an empty name, after which the linker would take its next argument for one.
    #[arg(short = 'l', value_name = "NAME", value_parser = PathBufValueParser::new().map(OsString::from))]
    pub libraries: Vec<OsString>,
    /// Use the instructions of this processor, as LLVM names it, or `native`
    #[arg(long, value_name = "CPU")]
    pub target_cpu: Option<String>,
    /// Make the program count its allocations, for LINGAY_STATS=1
    #[arg(long)]
    pub stats: bool,
    /// Say what the optimiser did and did not do, by source line
    #[arg(long)]
    pub remarks: bool,
    /// Leave out an optimisation pass
    #[arg(long, value_name = "NAME", help_heading = DEVELOPING, value_parser = PossibleValuesParser::new(pass_names()))]
    pub skip_pass: Vec<String>,
    /// Print the IR after a pass, on standard error
    #[arg(long, value_name = "NAME", help_heading = DEVELOPING, value_parser = PossibleValuesParser::new(dump_points()))]
    pub dump_after: Vec<String>,
    /// Verify the IR after every pass
    #[arg(long, help_heading = DEVELOPING)]
    pub verify_ir: bool,
}

const DEVELOPING: &str = "Working on the compiler";
