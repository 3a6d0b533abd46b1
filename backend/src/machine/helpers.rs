//! Small functions that a module defines for itself, each when it is first needed.

use lingay_abi::function::Function as Runtime;
use lingay_middle::ir::DataId;

use super::{Code, Unit};
use crate::llvm::{CallingConvention, Function};
use crate::plan::Way;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Helper {
    Dup,
    Drop,
    /// Frees a block of this type, and drops what it holds.
    Release(DataId),
    /// A runtime function, behind a convention that keeps the caller's registers.
    Preserving(Runtime),
    /// The code of the frame at the base of a segment.
    Finish,
    /// The code of every frame that returns to a generic function.
    GenericReturn(Way),
}

impl<'a> Unit<'a> {
    pub fn helper(&self, helper: Helper) -> Function<'a> {
        if let Some(&function) = self.helpers.borrow().get(&helper) {
            return function;
        }
        let function = self.declare_helper(helper);
        self.helpers.borrow_mut().insert(helper, function);
        let code = Code::new(self, function);
        match helper {
            Helper::Dup => {
                code.dup(code.params[0]);
                code.ret(&[]);
            }
            Helper::Drop => {
                code.drop(code.params[0]);
                code.ret(&[]);
            }
            Helper::Release(data) => code.release_data(data),
            Helper::Preserving(runtime) => code.ret(&code.runtime(runtime, &code.params)),
            Helper::Finish => code.finish_segment(),
            Helper::GenericReturn(way) => code.return_to_generic(way),
        }
        function
    }

    fn declare_helper(&self, helper: Helper) -> Function<'a> {
        let counting = |name| self.define(name, &[self.module.word], &[], CallingConvention::C);
        let function = match helper {
            Helper::Dup => counting("lingay.dup"),
            Helper::Drop => counting("lingay.drop"),
            Helper::Release(data) => {
                let name = format!("lingay.release.{}", data.index());
                self.define(&name, &[self.module.word; 2], &[], CallingConvention::Fast)
            }
            Helper::Preserving(runtime) => {
                let (params, results) = self.runtime_signature(runtime);
                let name = format!("{}.preserving", runtime.signature().symbol);
                let function = self.define(&name, &params, &results, CallingConvention::PreserveMost);
                self.module.add_attributes(function, &["cold"]);
                function
            }
            Helper::Finish => self.define_framed("lingay.finish"),
            Helper::GenericReturn(Way::Normal) => self.define_framed("lingay.return"),
            Helper::GenericReturn(Way::Escape) => self.define_framed("lingay.escape"),
        };
        self.module.add_attributes(function, &["noinline"]);
        function
    }
}
