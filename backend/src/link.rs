//! Joins an object file with the runtime, through the system's `cc`.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use lingay_middle::interface::Interface;
use tempfile::TempDir;

use crate::{Error, TOOLCHAIN_ADVICE};

const RUNTIME: &[u8] = include_bytes!(env!("LINGAY_RT_OBJECT"));

#[derive(Clone, Debug, Default)]
pub struct LinkOptions {
    /// The folders that `-L` names.
    pub search_paths: Vec<PathBuf>,
    /// The libraries that `-l` names.
    pub libraries: Vec<OsString>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LibraryKind {
    Shared,
    Static,
}

/// Links what [`emit`](crate::emit) gave into an executable at `output`. The file is written in place, so a
/// caller that replaces an older one names a temporary path and renames it.
pub fn link_executable(object: &[u8], options: &LinkOptions, output: &Path) -> Result<(), Error> {
    let workshop = Workshop::new()?;
    run("cc", [workshop.inputs(object, output)?, options.arguments()].concat())
}

/// The same for what [`emit_library`](crate::emit_library) gave. Only the interface's symbols stay global.
pub fn link_library(
    object: &[u8],
    interface: &Interface,
    kind: LibraryKind,
    options: &LinkOptions,
    output: &Path,
) -> Result<(), Error> {
    let workshop = Workshop::new()?;
    let symbols: Vec<String> = interface.symbols().collect();
    if kind == LibraryKind::Shared {
        let script = workshop.file("exports", format!("{{ global: {}; local: *; }};", symbols.join("; ")))?;
        let flags =
            ["-shared", "-Wl,-z,defs", "-Xlinker", "--version-script", "-Xlinker"].map(OsString::from);
        let inputs = workshop.inputs(object, output)?;
        return run("cc", [inputs, flags.into(), vec![script], options.arguments()].concat());
    }
    // With the runtime inside the one member, its symbols can be local.
    let member = workshop.0.path().join(format!("{}.lgy.o", interface.name));
    let roots = workshop.file("roots.ld", format!("EXTERN({})", symbols.join(" ")))?;
    let flags = ["-r", "-nostdlib", "-Wl,--gc-sections", "-Wl,--force-group-allocation"].map(OsString::from);
    run("cc", [workshop.inputs(object, &member)?, flags.into(), vec![roots]].concat())?;
    let globals = workshop.file("globals", symbols.join("\n") + "\n")?;
    run("objcopy", vec![joined("--keep-global-symbols=", globals), as_operand(&member)])?;
    run("ar", vec!["rcsD".into(), as_operand(output), as_operand(&member)])
}

impl LinkOptions {
    fn arguments(&self) -> Vec<OsString> {
        let folders = self.search_paths.iter().map(|path| joined("-L", as_operand(path)));
        let libraries = self.libraries.iter().map(|name| joined("-l", name.clone()));
        folders
            .chain(libraries)
            .chain(["-Wl,--gc-sections", "-Wl,--as-needed", "-lm"].map(OsString::from))
            .collect()
    }
}

/// A temporary folder for the files that the tools read.
struct Workshop(TempDir);

impl Workshop {
    fn new() -> Result<Workshop, Error> {
        tempfile::Builder::new().prefix("lingay-").tempdir().map(Workshop).map_err(Error::Temporary)
    }

    fn file(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<OsString, Error> {
        let path = self.0.path().join(name);
        fs::write(&path, contents).map(|()| as_operand(&path)).map_err(Error::Temporary)
    }

    /// The arguments with which `cc` joins the object and the runtime.
    fn inputs(&self, object: &[u8], output: &Path) -> Result<Vec<OsString>, Error> {
        Ok(vec![
            self.file("program.o", object)?,
            self.file("runtime.o", RUNTIME)?,
            "-o".into(),
            as_operand(output),
        ])
    }
}

fn run(tool: &'static str, arguments: Vec<OsString>) -> Result<(), Error> {
    let mut command = Command::new(tool);
    // The advice goes by the tool's own words.
    command.args(arguments).env("LC_ALL", "C").stdin(Stdio::null());
    let outcome = command.output().map_err(|cause| Error::NoLinker { tool, cause })?;
    if outcome.status.success() {
        return Ok(());
    }
    let complaint = String::from_utf8_lossy(&outcome.stderr).trim_end().to_owned();
    let complaint = if complaint.is_empty() { outcome.status.to_string() } else { complaint };
    let says = |phrases: &[&str]| phrases.iter().any(|phrase| complaint.contains(phrase));
    let advice = if says(&["undefined reference", "undefined symbol"]) {
        "each `extern fun` must be in libc, in libm, or in a library that `-l` names"
    } else if says(&["cannot find -l", "find library"]) && !says(&["-lc:", "-lm:", "-lgcc"]) {
        "name the folder that holds the library with `-L`"
    } else {
        TOOLCHAIN_ADVICE
    };
    Err(Error::Link { tool, complaint, advice })
}

/// Starts a relative path with `./`, so that neither `-` nor `@` at its head means anything to `cc`.
fn as_operand(path: &Path) -> OsString {
    Path::new(".").join(path).into_os_string()
}

fn joined(option: &str, value: OsString) -> OsString {
    let mut argument = OsString::from(option);
    argument.push(value);
    argument
}
