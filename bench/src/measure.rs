//! Builds and runs one benchmark in every way, checking the answer of each run.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use lingay_bench::cases::{Case, Workload};
use tempfile::TempDir;

use crate::toolchain::{Contender, Toolchain};

#[derive(Clone, Copy, Debug)]
pub struct Figures {
    pub seconds: f64,
    pub peak_mebibytes: f64,
    pub build_seconds: f64,
}

pub struct Row {
    pub case: Case,
    pub figures: Vec<(Contender, Figures)>,
}

impl Row {
    pub fn get(&self, contender: Contender) -> Option<Figures> {
        self.figures.iter().find(|(found, _)| *found == contender).map(|&(_, figures)| figures)
    }

    /// One contender's figure over another's, if both ran.
    pub fn ratio(&self, over: Contender, under: Contender, figure: fn(Figures) -> f64) -> Option<f64> {
        Some(figure(self.get(over)?) / figure(self.get(under)?))
    }
}

struct Built {
    contender: Contender,
    folder: TempDir,
    bytes: Vec<u8>,
    build_seconds: f64,
    runs: Vec<Run>,
}

impl Built {
    /// Gives `None` if the benchmark has no such twin.
    fn new(contender: Contender, case: &Case, toolchain: &Toolchain) -> Result<Option<Built>> {
        let folder = tempfile::tempdir()?;
        let Some(mut command) = toolchain.build_command(contender, &case.path, folder.path())? else {
            return Ok(None);
        };
        let mut build_seconds = run(&mut command)?.seconds;
        if !matches!(contender, Contender::Without(_)) {
            // The first build of all would otherwise pay for loading its compiler from the disk.
            build_seconds = build_seconds.min(run(&mut command)?.seconds);
        }
        let bytes = fs::read(folder.path().join("program"))?;
        Ok(Some(Built { contender, folder, bytes, build_seconds, runs: Vec::new() }))
    }
}

pub struct Run {
    pub seconds: f64,
    pub peak_mebibytes: f64,
    pub stdout: String,
}

pub fn row(
    case: &Case,
    workload: &Workload,
    contenders: &[Contender],
    toolchain: &Toolchain,
    runs: u32,
) -> Result<Row> {
    let (mut programs, mut unchanged) = (Vec::<Built>::new(), Vec::new());
    for &contender in contenders {
        let Some(built) = Built::new(contender, case, toolchain)? else { continue };
        // Timing the same bytes twice would only measure the noise.
        if programs.first().is_some_and(|first| first.bytes == built.bytes) {
            unchanged.push(contender);
        } else {
            programs.push(built);
        }
    }
    let input = tempfile::NamedTempFile::new()?;
    workload.write_standard_input(input.as_file())?;
    // Taking turns spreads any drift in the machine's speed over all the contenders.
    for _ in 0..runs {
        for program in &mut programs {
            let mut command = Command::new(program.folder.path().join("program"));
            command.args(workload.argument()).stdin(File::open(input.path())?);
            let run = run(&mut command).with_context(|| format!("{:?}", program.contender))?;
            let is_right = run.stdout.split_whitespace().eq(workload.output.split_whitespace());
            ensure!(
                is_right,
                "{:?} printed {:?}, and not {:?}",
                program.contender,
                run.stdout,
                workload.output
            );
            program.runs.push(run);
        }
    }
    let figures = programs.iter().map(|Built { contender, build_seconds, runs, .. }| {
        let seconds = median(runs.iter().map(|run| run.seconds));
        let peak_mebibytes = median(runs.iter().map(|run| run.peak_mebibytes));
        (*contender, Figures { seconds, peak_mebibytes, build_seconds: *build_seconds })
    });
    let mut figures: Vec<(Contender, Figures)> = figures.collect();
    for contender in unchanged {
        figures.push((contender, figures[0].1));
    }
    Ok(Row { case: case.clone(), figures })
}

pub fn run(command: &mut Command) -> Result<Run> {
    // A hook makes Rust use `fork`. After `vfork`, the child's peak would include all of this process.
    // SAFETY: the hook does nothing.
    unsafe { command.pre_exec(|| Ok(())) };
    let start = Instant::now();
    let spawned = command.stdout(Stdio::piped()).spawn();
    let mut child = spawned.with_context(|| format!("cannot run {command:?}"))?;
    let mut stdout = String::new();
    child.stdout.take().context("the pipe is missing")?.read_to_string(&mut stdout)?;
    let (status, usage) = wait_with_usage(child.id())?;
    let seconds = start.elapsed().as_secs_f64();
    ensure!(status.success(), "{command:?} ended with {status}");
    Ok(Run { seconds, peak_mebibytes: usage.ru_maxrss as f64 / 1024.0, stdout })
}

fn wait_with_usage(process: u32) -> io::Result<(ExitStatus, libc::rusage)> {
    let mut status = 0;
    // SAFETY: `rusage` holds only integers, so zero is a valid value.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers are to live locals, of the types that `wait4` writes.
    if unsafe { libc::wait4(process as libc::pid_t, &mut status, 0, &mut usage) } < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok((ExitStatus::from_raw(status), usage))
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

pub fn geometric_mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let logarithms: Vec<_> = values.map(f64::ln).collect();
    (!logarithms.is_empty()).then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}
