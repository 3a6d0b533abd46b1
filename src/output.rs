//! Writes results, so that a file is either wholly old or wholly new.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{self, Path, PathBuf};

use tempfile::TempPath;

use crate::failure::Failure;
use crate::interrupts;

/// The name that stands for standard output.
pub const STANDARD_OUTPUT: &str = "-";

#[derive(Clone, Copy)]
pub enum Mode {
    Executable = 0o777,
    Data = 0o666,
}

pub fn write(path: &Path, bytes: &[u8], mode: Mode) -> Result<(), Failure> {
    let written = if path == Path::new(STANDARD_OUTPUT) {
        let mut stdout = io::stdout().lock();
        stdout.write_all(bytes).and_then(|()| stdout.flush())
    } else if is_special(path) {
        // A device or a pipe must not be replaced. For a folder, this gives the right error.
        fs::write(path, bytes)
    } else {
        interrupts::deferred(|| Staged::new(path, bytes, mode)?.install())
    };
    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::cannot_write(path, &error)),
        _ => Ok(()),
    }
}

/// Whether something is there that is not a plain file.
pub fn is_special(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|existing| !existing.is_file())
}

/// Replaces two files that belong together, or else neither. The first should be the smaller.
pub fn write_pair(files: [(&Path, &[u8], Mode); 2]) -> Result<(), Failure> {
    let [(first_path, _, first_mode), (second_path, ..)] = files;
    let stage = |(path, bytes, mode): (&Path, &[u8], Mode)| match is_special(path) {
        true => Err(Failure::cannot_write(path, &io::Error::other("it is not a plain file"))),
        false => Staged::new(path, bytes, mode).map_err(|error| Failure::cannot_write(path, &error)),
    };
    interrupts::deferred(|| {
        let old_first = fs::read(first_path).ok();
        let backup = old_first.as_deref().map(|old| stage((first_path, old, first_mode))).transpose()?;
        let (first, second) = (stage(files[0])?, stage(files[1])?);
        let first_target = first.target.clone();
        first.install().map_err(|error| Failure::cannot_write(first_path, &error))?;
        second.install().map_err(|error| {
            _ = backup.map_or_else(|| fs::remove_file(first_target), Staged::install);
            Failure::cannot_write(second_path, &error)
        })
    })
}

/// New contents, in a temporary file beside the one that they are for.
struct Staged {
    temporary: TempPath,
    target: PathBuf,
}

impl Staged {
    fn new(path: &Path, bytes: &[u8], mode: Mode) -> io::Result<Staged> {
        // Through a symbolic link, it is the file linked to that is replaced.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        // The crate's own way of opening would name the temporary file in an error.
        let create = |name: &Path| File::options().write(true).create_new(true).mode(mode as u32).open(name);
        let folder = target.parent().unwrap_or(path);
        let mut temporary = tempfile::Builder::new().prefix(".lingay-").make_in(folder, create)?;
        temporary.as_file_mut().write_all(bytes)?;
        if interrupts::is_pending() {
            return Err(io::ErrorKind::Interrupted.into());
        }
        Ok(Staged { temporary: temporary.into_temp_path(), target })
    }

    fn install(self) -> io::Result<()> {
        self.temporary.persist(self.target).map_err(|failure| failure.error)
    }
}

/// Refuses an output that is one of the sources, under any name.
pub fn check_is_no_source(output: &Path, sources: &[&Path]) -> Result<(), Failure> {
    let identity =
        |path: &Path| fs::metadata(path).ok().filter(|it| it.is_file()).map(|it| (it.dev(), it.ino()));
    let Some(output_identity) = identity(output) else { return Ok(()) };
    match sources.iter().find(|source| identity(source) == Some(output_identity)) {
        None => Ok(()),
        Some(source) => {
            let title = format!("the output would overwrite the source file `{}`", source.display());
            Err(Failure::misnamed_output(title))
        }
    }
}

/// Refuses an output that would replace one of the others.
pub fn check_is_distinct<'a>(
    output: &Path,
    mut others: impl Iterator<Item = &'a PathBuf>,
) -> Result<(), Failure> {
    let is_file = output != Path::new(STANDARD_OUTPUT) && !is_special(output);
    if is_file && others.any(|other| path::absolute(other).ok() == path::absolute(output).ok()) {
        return Err(Failure::misnamed_output(format!(
            "two outputs would be written to `{}`",
            output.display()
        )));
    }
    Ok(())
}
