//! Joins an object file with the runtime, through the system's `cc`.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::Error;

const RUNTIME: &[u8] = include_bytes!(env!("LINGAY_RT_OBJECT"));

#[derive(Clone, Debug, Default)]
pub struct LinkOptions {
    /// The folders that `-L` names.
    pub search_paths: Vec<PathBuf>,
    /// The libraries that `-l` names.
    pub libraries: Vec<OsString>,
}

/// Links what [`emit`](crate::emit) gave into an executable at `output`. The file is written in place, so a
/// caller that replaces an older one names a temporary path and renames it.
pub fn link_executable(object: &[u8], options: &LinkOptions, output: &Path) -> Result<(), Error> {
    let folder = tempfile::Builder::new().prefix("lingay-").tempdir().map_err(Error::Temporary)?;
    let mut command = Command::new("cc");
    for (name, bytes) in [("program.o", object), ("runtime.o", RUNTIME)] {
        let path = folder.path().join(name);
        fs::write(&path, bytes).map_err(Error::Temporary)?;
        command.arg(as_operand(&path));
    }
    command.arg("-o").arg(as_operand(output));
    command.args(options.search_paths.iter().map(|path| joined("-L", as_operand(path))));
    command.args(options.libraries.iter().map(|name| joined("-l", name.clone())));
    command.args(["-Wl,--gc-sections", "-Wl,--as-needed", "-lm"]);

    let outcome = command.stdin(Stdio::null()).output().map_err(Error::NoLinker)?;
    if outcome.status.success() {
        return Ok(());
    }
    let complaint = String::from_utf8_lossy(&outcome.stderr).trim_end().to_owned();
    Err(Error::Link(if complaint.is_empty() { outcome.status.to_string() } else { complaint }))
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
