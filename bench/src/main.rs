//! Builds the benchmarks and their twins, checks their answers, times them in turn, and prints a table.

mod chart;
mod foreign;
mod measure;
mod sizes;
mod state;
mod table;
mod toolchain;

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use lingay_bench::cases::{self, Case};

use crate::measure::Row;
use crate::toolchain::{Contender, Toolchain};

const BENCH_FOLDER: &str = env!("CARGO_MANIFEST_DIR");

/// Times Lingay programs against their OCaml and C twins, and prints a Markdown table
#[derive(Parser)]
#[command(bin_name = "bench/run")]
struct Options {
    /// Run only the benchmarks whose paths contain one of these words
    filters: Vec<String>,
    /// How often to run each program; the median counts
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Use the small inputs, to try the set-up; the times then mean nothing
    #[arg(long)]
    small: bool,
    /// Compare the compiler with itself, with each pass left out in turn
    #[arg(long)]
    ablation: bool,
    /// Time checkpoints and atomic blocks on heaps of different sizes, and nothing else
    #[arg(long, conflicts_with_all = ["filters", "ablation", "chart"])]
    state: bool,
    /// Time a call from C to a trivial export, and nothing else
    #[arg(long, conflicts_with_all = ["filters", "ablation", "chart", "state"])]
    foreign: bool,
    /// Measure compile time on long programs, and the sizes of an executable and a continuation
    #[arg(long, conflicts_with_all = ["filters", "ablation", "chart", "state", "foreign"])]
    sizes: bool,
    /// Also draw the ratios to OCaml, as an SVG file
    #[arg(long, value_name = "PATH", conflicts_with = "ablation")]
    chart: Option<PathBuf>,
    /// Use this compiler, and do not build one
    #[arg(long, value_name = "PATH")]
    compiler: Option<PathBuf>,
}

/// Makes a special set of measurements, given the number of runs and whether to use small inputs.
type Report = fn(&Toolchain, u32, bool) -> Result<String>;

fn main() -> Result<()> {
    let options = Options::parse();
    let reports: [(bool, Report); 3] =
        [(options.state, state::report), (options.foreign, foreign::report), (options.sizes, sizes::report)];
    if let Some((_, report)) = reports.into_iter().find(|&(is_chosen, _)| is_chosen) {
        let toolchain = Toolchain::prepare(options.compiler.as_deref(), false)?;
        return print(report(&toolchain, options.runs, options.small)?, &toolchain, &options);
    }
    let mut cases = cases::read(Path::new(BENCH_FOLDER))?;
    cases.retain(|case| {
        options.filters.is_empty() || options.filters.iter().any(|word| case.path.contains(word))
    });
    ensure!(!cases.is_empty(), "no benchmark matches");

    let toolchain = Toolchain::prepare(options.compiler.as_deref(), !options.ablation)?;
    let contenders: Vec<_> = if options.ablation {
        std::iter::once(Contender::Lingay)
            .chain(lingay_middle::pipeline::pass_names().into_iter().map(Contender::Without))
            .collect()
    } else {
        vec![Contender::Lingay, Contender::OCaml, Contender::C]
    };
    let (rows, failure_count) = measure_all(&cases, &contenders, &toolchain, &options);

    let report =
        if options.ablation { table::ablation(&rows, &contenders) } else { table::comparison(&rows) };
    print(report, &toolchain, &options)?;
    if let Some(path) = &options.chart {
        fs::write(path, chart::draw(&rows)).with_context(|| format!("cannot write {}", path.display()))?;
    }
    ensure!(failure_count == 0, "{failure_count} of the benchmarks failed, and are left out of the table");
    Ok(())
}

/// Prints tables, and how they were measured.
fn print(mut report: String, toolchain: &Toolchain, options: &Options) -> Result<()> {
    let inputs = if options.small { "small" } else { "large" };
    report += &format!("\n- Median of {} on the {inputs} inputs, run in turn\n", options.runs);
    report.extend(toolchain.describe()?.iter().map(|line| format!("- {line}\n")));
    io::stdout().write_all(report.as_bytes())?;
    Ok(())
}

/// Gives a row for each benchmark that works, and the number of those that do not.
fn measure_all(
    cases: &[Case],
    contenders: &[Contender],
    toolchain: &Toolchain,
    options: &Options,
) -> (Vec<Row>, usize) {
    let measure = |case: &Case| {
        eprintln!("{}", case.path);
        let workload = if options.small { &case.small } else { &case.large };
        let row = measure::row(case, workload, contenders, toolchain, options.runs);
        row.inspect_err(|error| eprintln!("  failed: {error:#}")).ok()
    };
    let rows: Vec<_> = cases.iter().filter_map(measure).collect();
    let failure_count = cases.len() - rows.len();
    (rows, failure_count)
}
