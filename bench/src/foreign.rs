//! What it costs C to call a trivial export, beside the same function in a C shared library.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use crate::BENCH_FOLDER;
use crate::measure::{median, run};
use crate::toolchain::{CLANG, Toolchain};

/// A Markdown table.
pub fn report(toolchain: &Toolchain, runs: u32, is_small: bool) -> Result<String> {
    let (sources, folder) = (Path::new(BENCH_FOLDER).join("foreign"), tempfile::tempdir()?);
    let build = |compiler: &Path, source: &str, options: &str| {
        run(Command::new(compiler).current_dir(&folder).arg(sources.join(source)).args(options.split(' ')))
    };
    build(&toolchain.lingay, "sum.lgy", "-O2 --shared")?;
    build(Path::new(CLANG), "sum.c", "-O2 -shared -fPIC -o libtwin.so")?;
    build(Path::new(CLANG), "host.c", "-O2 -I. -L. -lsum -ltwin -Wl,-rpath,$ORIGIN -o host")?;

    let calls = if is_small { "1000" } else { "200000000" };
    let measure = |_| -> Result<(f64, f64)> {
        let printed = run(Command::new(folder.path().join("host")).arg(calls))?.stdout;
        let (lingay, c) = printed.trim().split_once(' ').context("the host did not print two times")?;
        Ok((lingay.parse()?, c.parse()?))
    };
    let (lingay, c): (Vec<f64>, Vec<f64>) = (0..runs).map(measure).collect::<Result<_>>()?;
    let (lingay, c) = (median(lingay.into_iter()), median(c.into_iter()));
    let head = "| A call from C | To Lingay | To C | Ratio |\n|---|--:|--:|--:|\n";
    Ok(format!("{head}| `a + b` | {lingay:.2} ns | {c:.2} ns | {:.2} |\n", lingay / c))
}
