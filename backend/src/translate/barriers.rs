//! The write barrier, which logs what a rollback would have to restore.

use std::mem::offset_of;

use inkwell::IntPredicate;
use lingay_abi::WORD_BYTES;
use lingay_abi::function::Function as Runtime;
use lingay_abi::object::Array;
use lingay_middle::ir::Var;

use super::Translator;
use super::arrays::element_address;
use crate::alias::Alias;
use crate::llvm::{Likely, Value};

impl<'a> Translator<'_, 'a> {
    pub(super) fn object_barrier(&self, object: Var, variant: u32) {
        let (code, block) = (&self.code, self.value(object));
        if let Some(position) = self.layout(object, variant).stamp {
            let stamp = code.load_field(code.word, block, position);
            code.when(self.is_old(stamp), Likely::Unknown, || _ = code.runtime(Runtime::LogBlock, &[block]));
        }
    }

    pub(super) fn element_barrier(&self, array: Var, index: Var) {
        let (code, block) = (&self.code, self.value(array));
        self.check_index(array, index);
        let index = self.untag(self.value(index));
        let shift =
            code.load(code.word, code.address(block, offset_of!(Array, chunk_shift)), Alias::ArrayHead);
        let words = code.unit.layouts.array(self.row(array)).element.words() as usize;
        let stamps = element_address(code, block, self.array_length(array), words);
        let offset = code.multiply(code.shift_right(index, shift), code.const_word(WORD_BYTES as i64));
        let stamp = code.load(code.word, code.index(stamps, offset), Alias::ArrayStamp);
        code.when(self.is_old(stamp), Likely::Unknown, || {
            _ = code.runtime(Runtime::LogElement, &[block, index])
        });
    }

    fn is_old(&self, stamp: Value<'a>) -> Value<'a> {
        self.code.compare(IntPredicate::ULT, stamp, self.code.level_serial())
    }
}
