//! A thin layer over inkwell. Values are untyped here, and a misuse of LLVM's builder panics.

mod builder;
mod debug;
mod module;
mod processors;
mod target;

pub use inkwell::basic_block::BasicBlock as Block;
pub use inkwell::types::{BasicTypeEnum as Type, FunctionType};
pub use inkwell::values::{BasicValueEnum as Value, FunctionValue as Function};

pub use self::builder::{Builder, Callee, Checked, Likely};
pub use self::debug::{DebugInfo, DebugScope};
pub use self::module::{CallingConvention, Module};
pub use self::target::Target;
