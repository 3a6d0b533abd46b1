//! How the compiler's costs grow with the program, and how big the smallest things are.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use lingay_differential::generate::large_program;

use crate::BENCH_FOLDER;
use crate::measure::{median, run};
use crate::toolchain::Toolchain;

const CONTINUATIONS: u32 = 100_000;

/// Two Markdown tables.
pub fn report(toolchain: &Toolchain, runs: u32, is_small: bool) -> Result<String> {
    let folder = tempfile::tempdir()?;
    let lengths = if is_small { [100, 200] } else { [2_000, 20_000] };
    let [short, long] = lengths.map(|lines| folder.path().join(format!("lines_{lines}.lgy")));
    for (path, lines) in [&short, &long].into_iter().zip(lengths) {
        fs::write(path, large_program(1, lines).source())?;
    }
    let mut report =
        format!("| Command | {} lines | {} lines | Time ratio | Memory ratio |\n", lengths[0], lengths[1]);
    report += "|---|--:|--:|--:|--:|\n";
    for mode in ["check", "-O0", "-O2"] {
        eprintln!("{mode}");
        let [before, after] = [&short, &long].map(|source| compile(toolchain, mode, source, runs));
        let ((seconds, memory), (more_seconds, more_memory)) = (before?, after?);
        report += &format!(
            "| `{mode}` | {seconds:.2} s, {memory:.0} MiB | {more_seconds:.2} s, {more_memory:.0} MiB "
        );
        report += &format!("| {:.1} | {:.1} |\n", more_seconds / seconds, more_memory / memory);
    }

    let program = folder.path().join("program");
    let build = |name: &str, options: &[&str]| {
        let source = Path::new(BENCH_FOLDER).join("sizes").join(name);
        run(Command::new(&toolchain.lingay).args(options).arg(source).arg("-o").arg(&program))
    };
    build("hello.lgy", &[])?;
    run(Command::new("strip").arg(&program))?;
    report += &format!(
        "\n| Size | Bytes |\n|---|--:|\n| a stripped hello world | {} |\n",
        fs::metadata(&program)?.len()
    );
    build("suspended.lgy", &["--stats"])?;
    let [with, without] = ["continuations", "integers"].map(|contents| peak_bytes(&program, contents));
    let each = (with? - without?) / f64::from(CONTINUATIONS);
    Ok(report + &format!("| a suspended shallow continuation | {each:.0} |\n"))
}

/// The median time and peak memory.
fn compile(toolchain: &Toolchain, mode: &str, source: &Path, runs: u32) -> Result<(f64, f64)> {
    let compile_once = |_| {
        let mut command = Command::new(&toolchain.lingay);
        // Generated programs draw warnings, which are no part of the report.
        let warnings = fs::File::create(source.with_extension("log"))?;
        run(command.arg(mode).arg(source).current_dir(source.parent().context("no folder")?).stderr(warnings))
    };
    let runs = (0..runs).map(compile_once).collect::<Result<Vec<_>>>()?;
    Ok((median(runs.iter().map(|run| run.seconds)), median(runs.iter().map(|run| run.peak_mebibytes))))
}

fn peak_bytes(program: &Path, contents: &str) -> Result<f64> {
    let output = Command::new(program)
        .arg(CONTINUATIONS.to_string())
        .arg(contents)
        .env("LINGAY_STATS", "1")
        .output()?;
    let statistics = String::from_utf8(output.stderr)?;
    let peak = statistics.lines().find_map(|line| line.strip_prefix("peak_bytes: "));
    Ok(peak.context("the program gave no statistics")?.parse()?)
}
