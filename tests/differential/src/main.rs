//! The command line of the differential tester.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::{Command, ExitCode};

use clap::Parser;
use indicatif::ProgressBar;
use lingay_differential::campaign::Campaign;
use lingay_differential::generate;

/// Checks that random programs do the same under eval, -O0 and -O2.
#[derive(Parser)]
struct Options {
    /// How many programs to try
    #[arg(long, default_value_t = 100)]
    count: u64,
    /// The seed of the first program; the others take the numbers after it
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The compiler to test [default: this workspace's, built with this program's profile]
    #[arg(long)]
    compiler: Option<PathBuf>,
    /// The levels of optimisation to compare with the evaluator
    #[arg(long, default_value = "0,2", value_delimiter = ',', num_args = 0.., value_parser = clap::value_parser!(u8).range(..=3))]
    levels: Vec<u8>,
    /// How many programs to try at a time
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u16).range(1..))]
    threads: u16,
    /// The folder in which to save the programs that fail
    #[arg(long, default_value = "target/differential")]
    failures: PathBuf,
    /// Stop once this many programs have failed
    #[arg(long, default_value_t = 5)]
    most_failures: usize,
    /// Save the programs that fail as they are
    #[arg(long)]
    no_shrink: bool,
    /// Suspend the compiled programs at random points, and resume each checkpoint in another folder
    #[arg(long)]
    suspend: bool,
    /// Only print the program of the seed
    #[arg(long)]
    print: bool,
    /// Only print one program of about this many lines
    #[arg(long, conflicts_with = "print")]
    lines: Option<usize>,
}

fn main() -> ExitCode {
    run(Options::parse()).unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}

fn run(options: Options) -> io::Result<ExitCode> {
    let large = options.lines.map(|lines| generate::large_program(options.seed, lines));
    if let Some(program) = large.or_else(|| options.print.then(|| generate::program(options.seed).0)) {
        let module =
            program.module().map(|(name, text)| format!("// ---- {name}\n{text}// ---- the main file\n"));
        io::stdout().write_all((module.unwrap_or_default() + &program.source()).as_bytes())?;
        return Ok(ExitCode::SUCCESS);
    }
    let campaign = Campaign {
        compiler: options.compiler.map_or_else(build_compiler, Ok)?,
        seeds: options.seed..options.seed.saturating_add(options.count),
        levels: options.levels,
        threads: options.threads.into(),
        failures: options.failures,
        most_failures: options.most_failures,
        shrinks: !options.no_shrink,
        suspends: options.suspend,
    };
    let bar = ProgressBar::new(options.count);
    let report = campaign.run(|report| bar.set_position(report.programs()))?;
    bar.finish_and_clear();
    write!(io::stdout(), "{report}")?;
    Ok(if report.failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Builds the compiler, which Cargo puts beside this program.
fn build_compiler() -> io::Result<PathBuf> {
    let profile = if cfg!(debug_assertions) { "dev" } else { "release" };
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .args(["build", "--package", "lingay-llvm", "--profile", profile])
        .current_dir(env!("CARGO_MANIFEST_DIR"));
    if !cargo.status()?.success() {
        return Err(io::Error::other("the compiler does not build"));
    }
    Ok(std::env::current_exe()?.with_file_name("lingay-llvm"))
}
