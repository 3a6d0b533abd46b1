//! The machine that code is made for, and LLVM's passes.

use std::sync::Once;

use inkwell::OptimizationLevel;
use inkwell::passes::PassBuilderOptions;
use inkwell::support::LLVMString;
use inkwell::targets::{self, CodeModel, FileType, InitializationConfig, RelocMode, TargetMachine};

use super::{Module, processors};
use crate::{Error, Format, Options};

pub struct Target {
    machine: TargetMachine,
    level: u8,
}

impl Target {
    pub fn host(options: &Options) -> Result<Target, Error> {
        static INITIALISE: Once = Once::new();
        INITIALISE.call_once(|| {
            targets::Target::initialize_x86(&InitializationConfig::default());
            targets::Target::initialize_aarch64(&InitializationConfig::default());
        });
        let (cpu, features) = match options.target_cpu.as_deref() {
            None => ("generic".to_owned(), String::new()),
            Some("native") => (
                TargetMachine::get_host_cpu_name().to_string(),
                TargetMachine::get_host_cpu_features().to_string(),
            ),
            Some(cpu) if processors::is_known(cpu) => (cpu.to_owned(), String::new()),
            Some(cpu) => return Err(Error::UnknownCpu(cpu.to_owned())),
        };
        let effort = match options.level {
            0 => OptimizationLevel::None,
            1 => OptimizationLevel::Less,
            2 => OptimizationLevel::Default,
            _ => OptimizationLevel::Aggressive,
        };
        let triple = TargetMachine::get_default_triple();
        let machine = targets::Target::from_triple(&triple)?
            .create_target_machine(&triple, &cpu, &features, effort, RelocMode::PIC, CodeModel::Default)
            .ok_or(Error::UnknownCpu(cpu))?;
        Ok(Target { machine, level: options.level })
    }

    pub fn prepare(&self, module: &Module) {
        module.raw.set_triple(&self.machine.get_triple());
        module.raw.set_data_layout(&self.machine.get_target_data().get_data_layout());
    }

    /// Runs LLVM's standard pipeline, and in a debug build of the compiler its verifier first.
    pub fn optimise(&self, module: &Module) -> Result<(), Error> {
        if cfg!(debug_assertions) {
            module.raw.verify()?;
        }
        if self.level == 0 {
            return self.run(module, "default<O0>");
        }
        self.run(module, "mem2reg")?;
        for &function in module.hurried.borrow().iter() {
            module.add_attributes(function, &["optnone"]);
        }
        self.run(module, &format!("default<O{}>", self.level))
    }

    fn run(&self, module: &Module, passes: &str) -> Result<(), Error> {
        Ok(module.raw.run_passes(passes, &self.machine, PassBuilderOptions::create())?)
    }

    pub fn write(&self, module: &Module, format: Format) -> Result<Vec<u8>, Error> {
        let file_type = match format {
            Format::LlvmIr => return Ok(module.raw.print_to_string().to_bytes().to_vec()),
            Format::Assembly => FileType::Assembly,
            Format::Object => FileType::Object,
        };
        Ok(self.machine.write_to_memory_buffer(&module.raw, file_type)?.as_slice().to_vec())
    }
}

impl From<LLVMString> for Error {
    fn from(message: LLVMString) -> Error {
        Error::Llvm(message.to_string())
    }
}
