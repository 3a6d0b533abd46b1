//! How the costs of checkpoints and of transactions depend on the size of the heap.

use std::fs;
use std::process::Command;

use anyhow::{Context, Result};
use tempfile::TempDir;

use crate::measure::{median, run};
use crate::toolchain::{Contender, Toolchain};

/// Two Markdown tables.
pub fn report(toolchain: &Toolchain, runs: u32, is_small: bool) -> Result<String> {
    let (saved_sizes, atomic_sizes) = if is_small { ([1, 2], [1, 2]) } else { ([10, 100], [1, 1000]) };
    let mut report = String::from("| Heap | File | Write | Resume |\n|--:|--:|--:|--:|\n");
    let folder = build(toolchain, "state/checkpoint")?;
    for megabytes in saved_sizes {
        let write = median_of(runs, || printed_number(&folder, megabytes))? * 1e3;
        let saved = folder.path().join("saved");
        let resume = median_of(runs, || Ok(run(&mut Command::new(&saved))?.seconds))? * 1e3;
        let file = fs::metadata(saved)?.len() as f64 / 1e6;
        report += &format!("| {megabytes} MB | {file:.1} MB | {write:.0} ms | {resume:.0} ms |\n");
    }
    report += "\n| Heap | Atomic block with 10 writes |\n|--:|--:|\n";
    let folder = build(toolchain, "state/atomic")?;
    for megabytes in atomic_sizes {
        let nanoseconds = median_of(runs, || printed_number(&folder, megabytes))?;
        report += &format!("| {megabytes} MB | {nanoseconds:.1} ns |\n");
    }
    Ok(report)
}

fn build(toolchain: &Toolchain, path: &str) -> Result<TempDir> {
    let folder = tempfile::tempdir()?;
    run(&mut toolchain.build_command(Contender::Lingay, path, folder.path())?.context("no such program")?)?;
    Ok(folder)
}

/// These programs time themselves, so as to leave out the building of their heaps.
fn printed_number(folder: &TempDir, megabytes: u32) -> Result<f64> {
    let mut command = Command::new(folder.path().join("program"));
    Ok(run(command.arg(megabytes.to_string()).current_dir(folder))?.stdout.trim().parse()?)
}

fn median_of(runs: u32, measure: impl Fn() -> Result<f64>) -> Result<f64> {
    Ok(median((0..runs).map(|_| measure()).collect::<Result<Vec<_>>>()?.into_iter()))
}
