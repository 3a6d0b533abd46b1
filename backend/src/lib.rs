//! LLVM code generation and linking for the Lingay compiler.
//!
//! [`emit`] turns a program at [`Stage::Counted`] into an object file, and [`link_executable`] joins that
//! with the runtime. For a library they are [`emit_library`] and [`link_library`], and [`header`] describes it.

mod alias;
mod header;
mod layout;
mod link;
mod llvm;
mod machine;
mod plan;
mod translate;

use std::io;
use std::rc::Rc;

use inkwell::context::Context;
use lingay_abi::block::MAX_SHAPES;
use lingay_middle::interface::Interface;
use lingay_middle::ir::{Program, Stage};

pub use self::header::header;
pub use self::link::{LibraryKind, LinkOptions, link_executable, link_library};
use self::llvm::{Module, Target};

#[derive(Clone, Debug)]
pub struct Options {
    /// From 0 to 3.
    pub level: u8,
    /// Whether to write DWARF line tables, keep frame pointers, and trace calls as level 0 does.
    pub debug_info: bool,
    /// Whether every allocation goes through the runtime, so that `LINGAY_STATS` can count it.
    pub counting: bool,
    /// A processor as LLVM names it, or `native`. The default is the architecture's baseline.
    pub target_cpu: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// LLVM's textual IR, after LLVM has optimised it.
    LlvmIr,
    Assembly,
    Object,
}

const TOOLCHAIN_ADVICE: &str = "install a C toolchain, such as Debian's `gcc`, `binutils` and `libc6-dev`";

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("`{0}` is not a processor that LLVM knows for this machine; try `native`")]
    UnknownCpu(String),
    #[error("the program has too many types of heap block: the limit is {MAX_SHAPES}")]
    TooManyShapes,
    #[error("LLVM failed: {0}")]
    Llvm(String),
    #[error("cannot write a temporary file for the linker: {0}")]
    Temporary(io::Error),
    #[error("cannot run `{tool}`, which links programs: {cause}\n{TOOLCHAIN_ADVICE}")]
    NoLinker { tool: &'static str, cause: io::Error },
    #[error("`{tool}` could not link the program:\n{complaint}\n{advice}")]
    Link { tool: &'static str, complaint: String, advice: &'static str },
}

/// Compiles a program. The same program and options give the same bytes.
pub fn emit(program: &Program, options: &Options, format: Format) -> Result<Vec<u8>, Error> {
    emit_for(Instance::Static, program, options, format)
}

/// How code finds its instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instance {
    /// At a fixed address, as suits an executable.
    Static,
    /// As the first parameter of every function, as a library needs.
    Parameter,
}

/// [`emit`], with a choice of how code finds its instance.
pub fn emit_for(
    instance: Instance,
    program: &Program,
    options: &Options,
    format: Format,
) -> Result<Vec<u8>, Error> {
    emit_module(instance, None, program, options, format)
}

/// [`emit`], for a program that was lowered with this interface.
pub fn emit_library(
    interface: &Interface,
    program: &Program,
    options: &Options,
    format: Format,
) -> Result<Vec<u8>, Error> {
    emit_module(Instance::Parameter, Some(interface), program, options, format)
}

fn emit_module(
    instance: Instance,
    interface: Option<&Interface>,
    program: &Program,
    options: &Options,
    format: Format,
) -> Result<Vec<u8>, Error> {
    assert_eq!(program.stage, Stage::Counted, "the backend takes counted IR");
    let target = Target::host(options)?;
    let context = Context::create();
    let module = Rc::new(Module::new(&context));
    target.prepare(&module);
    translate::translate(program, options, &module, instance, interface)?;
    target.optimise(&module)?;
    target.write(&module, format)
}
