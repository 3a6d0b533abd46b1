//! The phases of a build: source to core, core to IR, IR to machine code, and linking.

use std::env;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use lingay_backend::{Format, LinkOptions};
use lingay_frontend::core;
use lingay_frontend::diagnostic::Diagnostic;
use lingay_middle::interface::Interface;
use lingay_middle::{ir, lower, pipeline};

use crate::cli::{Codegen, Front};
use crate::failure::Failure;
use crate::report::{self, Reporter};
use crate::{interrupts, progress};

/// Reads and checks a program, and reports its errors and warnings.
pub fn check(file: &Path, front: &Front) -> Result<core::Program, Failure> {
    let checked =
        progress::showing("Checking", || lingay_frontend::check_file(file, &front.language.options()));
    Reporter::new(front).report(&checked.diagnostics, &checked.program.sources);
    if checked.has_errors() { Err(Failure::Rejected) } else { Ok(checked.program) }
}

pub fn optimise(
    mut program: core::Program,
    interface: Option<&Interface>,
    front: &Front,
    codegen: &Codegen,
) -> Result<ir::Program, Failure> {
    let options = pipeline::Options {
        optimise: codegen.level > 0,
        skip: codegen.skip_pass.clone(),
        keeps_frames: codegen.debug_info,
        dump_after: codegen.dump_after.clone(),
        verify: codegen.verify_ir || env::var_os("LINGAY_VERIFY_IR").is_some_and(|value| value == "1"),
        remarks: codegen.remarks,
    };
    let reporter = Reporter::new(front);
    let lowered = progress::showing("Lowering", || match interface {
        Some(interface) => lower::lower_library(&mut program, interface),
        None => lower::lower(&mut program),
    });
    let mut ir = lowered.map_err(|refusal| {
        reporter.report(&[refusal], &program.sources);
        Failure::Rejected
    })?;
    let findings = progress::showing("Optimising", || pipeline::optimise(&mut ir, &options))
        .unwrap_or_else(|broken_pass| panic!("{broken_pass}"));
    report::to_standard_error(&findings.dumps);
    // Remarks on the standard library, which has no files, are nothing that a user can act on.
    let remarks =
        findings.remarks.into_iter().filter(|remark| ir.sources.file(remark.span.file).path.is_some());
    let remarks: Vec<_> = remarks.map(|remark| Diagnostic::remark(remark.text).at(remark.span)).collect();
    reporter.report(&remarks, &ir.sources);
    Ok(ir)
}

pub fn generate(
    program: &ir::Program,
    interface: Option<&Interface>,
    codegen: &Codegen,
    format: Format,
) -> Result<Vec<u8>, Failure> {
    let options = lingay_backend::Options {
        level: codegen.level,
        debug_info: codegen.debug_info,
        counting: codegen.stats || codegen.level == 0,
        target_cpu: codegen.target_cpu.clone(),
    };
    Ok(progress::showing("Generating code", || match interface {
        Some(interface) => lingay_backend::emit_library(interface, program, &options, format),
        None => lingay_backend::emit(program, &options, format),
    })?)
}

/// Builds an executable, and gives it as an open file that no longer has a name.
pub fn link(program: &ir::Program, codegen: &Codegen) -> Result<File, Failure> {
    let object = generate(program, None, codegen, Format::Object)?;
    linked(codegen, |options, path| lingay_backend::link_executable(&object, options, path))
}

/// Has `link` write to a temporary path, and opens the result.
pub fn linked(
    codegen: &Codegen,
    link: impl FnOnce(&LinkOptions, &Path) -> Result<(), lingay_backend::Error>,
) -> Result<File, Failure> {
    let options =
        LinkOptions { search_paths: codegen.library_dirs.clone(), libraries: codegen.libraries.clone() };
    interrupts::deferred(|| {
        let folder = tempfile::Builder::new().prefix("lingay-").tempdir().map_err(no_room)?;
        let path = folder.path().join("program");
        progress::showing("Linking", || link(&options, &path))?;
        File::open(path).map_err(no_room)
    })
}

pub fn contents(mut linked: File) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    linked.read_to_end(&mut bytes).map(|_| bytes).map_err(no_room)
}

fn no_room(error: io::Error) -> Failure {
    let diagnostic = Diagnostic::error(format!("cannot use a temporary file: {error}"));
    Failure::Obstacle(diagnostic.hint("set `TMPDIR` to a folder that exists and has room"))
}
