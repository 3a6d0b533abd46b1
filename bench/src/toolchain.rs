//! Finds or builds the three compilers, and knows how to call each.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, io, thread};

use anyhow::{Context, Result, ensure};

use crate::BENCH_FOLDER;

const OCAML_VERSION: &str = "5.3.0";
pub const CLANG: &str = "clang-22";

/// A way to build a benchmark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contender {
    Lingay,
    /// Lingay, with the pass of this name left out.
    Without(&'static str),
    OCaml,
    C,
}

pub struct Toolchain {
    pub lingay: PathBuf,
    /// Absent when no twin is to be built.
    ocamlopt: Option<PathBuf>,
}

impl Toolchain {
    pub fn prepare(lingay: Option<&Path>, needs_twins: bool) -> Result<Toolchain> {
        let lingay = lingay.map_or_else(build_lingay, |path| Ok(std::path::absolute(path)?))?;
        Ok(Toolchain { lingay, ocamlopt: needs_twins.then(find_or_build_ocaml).transpose()? })
    }

    /// The command that builds the benchmark at `path` as `folder/program`, unless it has no such twin.
    pub fn build_command(&self, contender: Contender, path: &str, folder: &Path) -> Result<Option<Command>> {
        let (compiler, extension, arguments) = match contender {
            Contender::Lingay => (&*self.lingay, "lgy", vec!["-O2"]),
            Contender::Without(pass) => (&*self.lingay, "lgy", vec!["-O2", "--skip-pass", pass]),
            Contender::OCaml => (self.ocamlopt.as_deref().context("OCaml is not set up")?, "ml", vec!["-O3"]),
            // Fused multiply-adds would change the answers, and the other two compilers make none.
            Contender::C => (Path::new(CLANG), "c", vec!["-O2", "-ffp-contract=off"]),
        };
        let source = Path::new(BENCH_FOLDER).join(path).with_added_extension(extension);
        if extension != "lgy" && !source.exists() {
            return Ok(None);
        }
        let mut command = Command::new(compiler);
        command.current_dir(folder).args(arguments).args(["-o", "program"]);
        if contender == Contender::OCaml {
            // ocamlopt leaves its intermediate files beside the source.
            fs::copy(&source, folder.join("twin.ml"))?;
            command.arg("twin.ml");
        } else {
            command.arg(source);
        }
        Ok(Some(command))
    }

    /// The machine and the versions, one to a line.
    pub fn describe(&self) -> Result<Vec<String>> {
        let processors = fs::read_to_string("/proc/cpuinfo")?;
        let model = processors.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
        let mut lines = vec![
            format!(
                "{}, {} cores, {}",
                model.map_or("unknown processor", |(_, name)| name),
                thread::available_parallelism()?,
                first_line(Command::new("uname").arg("-srm"))?
            ),
            format!("{}, `-O2`", first_line(Command::new(&self.lingay).arg("--version"))?),
        ];
        if let Some(ocamlopt) = &self.ocamlopt {
            lines.push(format!(
                "OCaml {} with flambda, `-O3`",
                first_line(Command::new(ocamlopt).arg("-version"))?
            ));
            lines.push(format!("{}, `-O2`", first_line(Command::new(CLANG).arg("--version"))?));
        }
        Ok(lines)
    }
}

fn build_lingay() -> Result<PathBuf> {
    let root = Path::new(BENCH_FOLDER).join("..");
    let cargo = env::var_os("CARGO").unwrap_or("cargo".into());
    let manifest = root.join("Cargo.toml");
    run(Command::new(cargo)
        .args(["build", "--release", "-p", "lingay-llvm", "--manifest-path"])
        .arg(manifest))?;
    // This program is in `target/release` or `target/debug`, wherever `target` is.
    let own_path = env::current_exe()?;
    let target = own_path.ancestors().nth(2).context("cannot find cargo's target folder")?;
    Ok(target.join("release/lingay-llvm"))
}

/// Distributions' OCaml is too old or lacks flambda, so it is built once, from the source that npm has.
fn find_or_build_ocaml() -> Result<PathBuf> {
    let cache = env::var_os("XDG_CACHE_HOME").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    let cache = cache.or_else(|| Some(env::home_dir()?.join(".cache"))).context("there is no home folder")?;
    let prefix = cache.join(format!("lingay-llvm/ocaml-{OCAML_VERSION}"));
    let ocamlopt = prefix.join("bin/ocamlopt");
    if ocamlopt.exists() {
        return Ok(ocamlopt);
    }
    eprintln!("Building OCaml {OCAML_VERSION} in {}. This takes some minutes, once.", prefix.display());
    let download = tempfile::tempdir()?;
    run(Command::new("npm").arg("pack").arg(format!("ocaml@{OCAML_VERSION}")).current_dir(&download))?;
    run(Command::new("tar").arg("-xzf").arg(format!("ocaml-{OCAML_VERSION}.tgz")).current_dir(&download))?;
    let source = download.path().join("package");
    run(Command::new("sh")
        .args(["configure", "--enable-flambda", "--prefix"])
        .arg(&prefix)
        .current_dir(&source))?;
    run(Command::new("make").arg(format!("-j{}", thread::available_parallelism()?)).current_dir(&source))?;
    run(Command::new("make").arg("install").current_dir(&source))?;
    Ok(ocamlopt)
}

/// Runs a step of the set-up, whose output must stay out of the table.
fn run(command: &mut Command) -> Result<()> {
    let status = command.stdout(io::stderr()).status().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(status.success(), "{command:?} ended with {status}");
    Ok(())
}

fn first_line(command: &mut Command) -> Result<String> {
    let output =
        command.stderr(Stdio::inherit()).output().with_context(|| format!("cannot run {command:?}"))?;
    Ok(String::from_utf8_lossy(&output.stdout).lines().next().unwrap_or_default().to_owned())
}
