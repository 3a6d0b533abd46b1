//! DWARF line tables.

use inkwell::attributes::AttributeLoc;
use inkwell::debug_info::{
    AsDIScope, DIFile, DIFlags, DIFlagsConstants, DIScope, DWARFEmissionKind, DWARFSourceLanguage,
    DebugInfoBuilder, debug_metadata_version,
};
use inkwell::module::FlagBehavior;
use lingay_middle::ir::{Program, Span};

use super::{Builder, Module};

pub struct DebugInfo<'a> {
    program: &'a Program,
    raw: DebugInfoBuilder<'a>,
    /// In the order of the program's sources.
    files: Vec<DIFile<'a>>,
    is_optimised: bool,
}

/// The function that is being described.
#[derive(Clone, Copy)]
pub struct DebugScope<'a> {
    scope: DIScope<'a>,
    span: Span,
}

impl<'a> DebugInfo<'a> {
    pub fn new(module: &Module<'a>, program: &'a Program, is_optimised: bool) -> DebugInfo<'a> {
        for (flag, value) in [("Debug Info Version", debug_metadata_version()), ("Dwarf Version", 5)] {
            module.raw.add_basic_value_flag(flag, FlagBehavior::Warning, module.const_half(value));
        }
        let folder = std::env::current_dir().unwrap_or_default().display().to_string();
        let top_level = program.functions[program.roots[0]].span;
        let (raw, _) = module.raw.create_debug_info_builder(
            true,
            // DWARF has no code for Lingay, and debuggers show the names of C functions as they are.
            DWARFSourceLanguage::C,
            &program.sources.file(top_level.file).name,
            &folder,
            concat!("lingay-llvm ", env!("CARGO_PKG_VERSION")),
            is_optimised,
            "",
            0,
            "",
            DWARFEmissionKind::Full,
            0,
            false,
            false,
            "",
            "",
        );
        let files = program.sources.files().map(|(_, file)| raw.create_file(&file.name, &folder)).collect();
        DebugInfo { program, raw, files, is_optimised }
    }

    /// Describes the builder's function as (a part of) the function `name`, and keeps its frame pointer.
    pub fn begin(&self, builder: &Builder<'a>, name: &str, span: Span) -> DebugScope<'a> {
        let (file, line) = (self.files[span.file.index()], self.line(span));
        let ty = self.raw.create_subroutine_type(file, None, &[], DIFlags::ZERO);
        let subprogram = self.raw.create_function(
            file.as_debug_info_scope(),
            name,
            None,
            file,
            line,
            ty,
            true,
            true,
            line,
            DIFlags::ZERO,
            self.is_optimised,
        );
        builder.function.set_subprogram(subprogram);
        let frame_pointer = builder.context.create_string_attribute("frame-pointer", "all");
        builder.function.add_attribute(AttributeLoc::Function, frame_pointer);
        let scope = DebugScope { scope: subprogram.as_debug_info_scope(), span };
        self.locate(builder, scope, span);
        scope
    }

    /// Gives the instructions that follow the line of `span`.
    pub fn locate(&self, builder: &Builder<'a>, function: DebugScope<'a>, span: Span) {
        let line = self.line(span);
        let scope = if span.file == function.span.file {
            function.scope
        } else {
            let file = self.files[span.file.index()];
            self.raw.create_lexical_block(function.scope, file, line, 0).as_debug_info_scope()
        };
        builder.locate(self.raw.create_debug_location(builder.context, line, 0, scope, None));
    }

    pub fn finish(&self) {
        self.raw.finalize();
    }

    /// Code that stands for no text has line 0, so that no breakpoint stops there.
    fn line(&self, span: Span) -> u32 {
        if span.start == span.end {
            return 0;
        }
        self.program.sources.file(span.file).line_number(span.start) as u32
    }
}
