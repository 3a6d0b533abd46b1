//! Where source text comes from.

use std::io;
use std::path::{Path, PathBuf};

use crate::source::{FileId, Sources};

/// The name and text of each module of the standard library, in order of name.
pub const STD_MODULES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/std_modules.rs"));

/// All the input that the checker needs.
pub trait Files {
    /// If there is a file at this path, a path that is the same however the file is reached.
    fn identify(&self, path: &Path) -> Option<PathBuf>;

    /// Adds the contents of a file to `sources`.
    fn load(&self, path: &Path, sources: &mut Sources) -> io::Result<FileId>;
}

/// The real file system.
#[derive(Clone, Copy, Debug)]
pub struct Disk;

impl Files for Disk {
    fn identify(&self, path: &Path) -> Option<PathBuf> {
        path.canonicalize().ok().filter(|path| !path.is_dir())
    }

    fn load(&self, path: &Path, sources: &mut Sources) -> io::Result<FileId> {
        sources.load(path)
    }
}
