//! Arrays.

use std::mem::offset_of;

use inkwell::IntPredicate;
use lingay_abi::WORD_BYTES;
use lingay_abi::function::Function as Runtime;
use lingay_abi::object::Array;
use lingay_abi::program::Fault;
use lingay_middle::ir::{Inst, RowId, Ty, Var};

use super::Translator;
use crate::alias::Alias;
use crate::llvm::Value;
use crate::machine::{Code, Scratch};

impl<'a> Translator<'_, 'a> {
    pub(super) fn array_filled(&self, inst: &Inst) -> Value<'a> {
        let code = &self.code;
        let layout = code.unit.layouts.array(self.row(inst.outs[0]));
        for (&var, &position) in inst.args[1..].iter().zip(&layout.element.positions) {
            code.store_scratch(Scratch::Value(position as usize), self.value(var));
        }
        let (site, shape) = (code.unit.site(self.span), code.const_half(layout.shape));
        code.runtime(
            Runtime::ArrayFilled,
            &[site, shape, self.value(inst.args[0]), code.scratch(Scratch::Value(0))],
        )[0]
    }

    pub(super) fn array_length(&self, array: Var) -> Value<'a> {
        length(&self.code, self.value(array))
    }

    pub(super) fn array_get(&self, inst: &Inst) -> Vec<Value<'a>> {
        let places = self.element(inst.args[0], inst.args[1]);
        let load = |(&out, (address, alias))| self.code.load(self.machine_type(out), address, alias);
        inst.outs.iter().zip(places).map(load).collect()
    }

    pub(super) fn array_set(&mut self, inst: &Inst) {
        let places = self.element(inst.args[0], inst.args[1]);
        self.overwrite(&inst.args[2..], &places);
    }

    fn check_index(&self, array: Var, index: Var) {
        let (code, tagged) = (&self.code, self.value(index));
        let mut is_outside = code.compare(IntPredicate::UGE, tagged, self.array_length(array));
        if self.may_be_big(index) {
            is_outside = code.or(is_outside, code.is_odd(tagged));
        }
        code.fault_if(is_outside, Fault::OutOfBounds, self.span);
    }

    /// Checks the index, and gives the place of each value of the element.
    pub(super) fn element(&self, array: Var, index: Var) -> Vec<(Value<'a>, Alias)> {
        let (code, row, tagged) = (&self.code, self.row(array), self.value(index));
        self.check_index(array, index);
        let layout = &code.unit.layouts.array(row).element;
        let start = element_address(code, self.value(array), tagged, layout.words() as usize);
        layout
            .positions
            .iter()
            .map(|&position| (code.words_above(start, position.into()), Alias::Element(row)))
            .collect()
    }

    pub(super) fn row(&self, array: Var) -> RowId {
        let Ty::Array(row) = self.ty(array) else { unreachable!("{array:?} is not an array") };
        row
    }
}

fn length<'a>(code: &Code<'_, 'a>, array: Value<'a>) -> Value<'a> {
    let length = code.load(code.word, code.address(array, offset_of!(Array, length)), Alias::ArrayHead);
    // From this LLVM sees that a step from a valid index cannot overflow.
    code.bound(length, 0..i64::MAX);
    length
}

/// The stamps follow the elements, each of which has this many words.
pub(super) fn stamp_address<'a>(
    code: &Code<'_, 'a>,
    array: Value<'a>,
    tagged_index: Value<'a>,
    words: usize,
) -> Value<'a> {
    let elements = code.multiply(length(code, array), code.const_word(words as i64));
    element_address(code, array, code.add(elements, tagged_index), 1)
}

fn element_address<'a>(
    code: &Code<'_, 'a>,
    array: Value<'a>,
    tagged_index: Value<'a>,
    words: usize,
) -> Value<'a> {
    let bytes = code.multiply(tagged_index, code.const_word((words * WORD_BYTES / 2) as i64));
    code.index(code.address(array, size_of::<Array>()), bytes)
}
