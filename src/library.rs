//! Builds a library and its header.

use std::path::{Path, PathBuf};

use lingay_backend::{Format, LibraryKind};
use lingay_frontend::core;
use lingay_middle::interface::{self, Interface};
use lingay_middle::ir;

use crate::cli::{Build, Codegen};
use crate::failure::Failure;
use crate::output::{self, Mode};
use crate::pipeline;
use crate::report::Reporter;

/// Every name in the library starts with this.
fn name_of(source: &Path) -> String {
    source.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

pub fn default_output(source: &Path, kind: LibraryKind) -> PathBuf {
    format!("lib{}.{}", name_of(source), if kind == LibraryKind::Shared { "so" } else { "a" }).into()
}

pub fn header_path(source: &Path, library: &Path) -> Result<PathBuf, Failure> {
    let header = library.with_file_name(name_of(source) + ".h");
    let title = if library == Path::new(output::STANDARD_OUTPUT) || output::is_special(library) {
        "a library must be written to a file, so that its header can go beside it"
    } else if header == library {
        "the library would have the name of its own header"
    } else {
        return Ok(header);
    };
    Err(Failure::misnamed_output(title))
}

pub fn design(options: &Build, program: &mut core::Program) -> Result<Interface, Failure> {
    interface::design(&name_of(options.file()), program).map_err(|refusal| {
        Reporter::new(&options.front).report(&[refusal], &program.sources);
        Failure::Rejected
    })
}

/// Gives the contents of the library, and the mode of its file.
pub fn link(
    program: &ir::Program,
    interface: &Interface,
    kind: LibraryKind,
    codegen: &Codegen,
) -> Result<(Vec<u8>, Mode), Failure> {
    let object = pipeline::generate(program, Some(interface), codegen, Format::Object)?;
    let file = pipeline::linked(codegen, |options, path| {
        lingay_backend::link_library(&object, interface, kind, options, path)
    })?;
    Ok((pipeline::contents(file)?, if kind == LibraryKind::Shared { Mode::Executable } else { Mode::Data }))
}
