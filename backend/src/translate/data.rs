//! Making, changing, counting and reusing blocks.

use lingay_abi::function::Function as Runtime;
use lingay_middle::ir::{Inst, Reuse, Ty, Var};

use super::Translator;
use crate::alias::Alias;
use crate::layout::BlockLayout;
use crate::llvm::{Likely, Value};
use crate::machine::Code;

impl<'t, 'a> Translator<'t, 'a> {
    pub(super) fn layout(&self, data: Var, variant: u32) -> &'t BlockLayout {
        self.code.unit.layouts.block(self.ty(data), variant)
    }

    pub(super) fn dup(&self, var: Var) {
        self.count(var, Code::dup, Code::dup_block);
    }

    pub(super) fn drop(&self, var: Var) {
        let ty = self.ty(var);
        self.count(var, |code, word| code.drop_as(ty, word), |code, block| code.drop_block_as(ty, block));
    }

    fn count(
        &self,
        var: Var,
        of_word: impl Fn(&Code<'t, 'a>, Value<'a>),
        of_block: impl Fn(&Code<'t, 'a>, Value<'a>),
    ) {
        if !self.needs_counts(var) {
            return;
        }
        let (code, value) = (&self.code, self.value(var));
        if self.is_block(var) {
            of_block(code, value);
        } else if self.lingers() && self.ty(var) == Ty::Int {
            code.when(code.is_odd(value), Likely::False, || of_word(code, value));
        } else {
            of_word(code, value);
        }
    }

    pub(super) fn make(&self, layout: &BlockLayout, fields: &[Var]) -> Value<'a> {
        let code = &self.code;
        let block = code.allocate(layout.words, layout.shape);
        for position in layout.hidden.clone() {
            code.store_field(block, position, code.const_word(0));
        }
        if let Some(position) = layout.stamp {
            code.store_field(block, position, code.level_serial());
        }
        self.store_fields(block, layout, fields, |_| true);
        if layout.is_registered {
            code.runtime(Runtime::Register, &[block]);
        }
        block
    }

    fn store_fields(
        &self,
        block: Value<'a>,
        layout: &BlockLayout,
        fields: &[Var],
        is_stored: impl Fn(u32) -> bool,
    ) {
        for ((index, &field), &position) in (0..).zip(fields).zip(&layout.fields) {
            if is_stored(index) {
                self.code.store_field(block, position, self.value(field));
            }
        }
    }

    pub(super) fn field(&self, inst: &Inst, variant: u32, index: u32) -> Value<'a> {
        let position = self.layout(inst.args[0], variant).fields[index as usize];
        self.code.load_field(self.machine_type(inst.outs[0]), self.value(inst.args[0]), position)
    }

    pub(super) fn set_field(&mut self, object: Var, variant: u32, index: u32, value: Var) {
        let (layout, block) = (self.layout(object, variant), self.value(object));
        let position = layout.fields[index as usize];
        let place = (self.code.field_address(block, position), Alias::Field(position));
        self.overwrite(&[value], &[place]);
    }

    /// Stores values, and drops those that were there. Fast code leaves it to generic
    /// code to replace a big integer, so that a loop over integers makes no calls.
    pub(super) fn overwrite(&mut self, vars: &[Var], places: &[(Value<'a>, Alias)]) {
        let load = |(&var, &(address, alias))| self.code.load(self.machine_type(var), address, alias);
        let old: Vec<Value> = vars.iter().zip(places).map(load).collect();
        self.require_small(vars, &old);
        for (&var, &(address, alias)) in vars.iter().zip(places) {
            self.code.store(address, self.value(var), alias);
        }
        for (&var, old) in vars.iter().zip(old) {
            if self.ty(var).is_counted() && (self.fast.is_none() || self.ty(var) != Ty::Int) {
                self.code.drop_as(self.ty(var), old);
            }
        }
    }

    /// Gives the spare, if the instruction has a result. Generic code never spares a block.
    pub(super) fn open_block(&self, inst: &Inst, variant: u32, kept: &[u32], unique: bool) -> Value<'a> {
        let code = &self.code;
        let (data, block) = (inst.args[0], self.value(inst.args[0]));
        let share_kept = || inst.args[1..].iter().for_each(|&field| self.dup(field));
        if self.fast.is_none() {
            share_kept();
            code.drop(block);
            return code.const_word(0);
        }
        let take_apart = || {
            self.drop_other_fields(inst, variant, kept);
            if inst.outs.is_empty() {
                code.free(block, self.layout(data, variant).words);
            }
            block
        };
        if unique {
            return take_apart();
        }
        let count = code.count(block);
        let leave = || {
            share_kept();
            code.set_count(block, code.add_constant(count, -1));
            code.const_word(0)
        };
        let likely = if inst.outs.is_empty() { Likely::Unknown } else { Likely::True };
        code.choose(code.equals(count, 1), likely, take_apart, leave)
    }

    /// The kept operands take over the counts of their fields.
    fn drop_other_fields(&self, inst: &Inst, variant: u32, kept: &[u32]) {
        let (code, data) = (&self.code, inst.args[0]);
        let fields = &code.unit.program.tables.variant(self.ty(data), variant).fields;
        let mut is_kept = vec![false; fields.len()];
        for (&index, &operand) in kept.iter().zip(&inst.args[1..]) {
            if std::mem::replace(&mut is_kept[index as usize], true) {
                self.dup(operand);
            }
        }
        for ((field, &position), is_kept) in
            fields.iter().zip(&self.layout(data, variant).fields).zip(is_kept)
        {
            if field.ty.is_counted() && !is_kept {
                code.drop_as(field.ty, code.load_field(code.word, self.value(data), position));
            }
        }
    }

    pub(super) fn remake(&self, inst: &Inst, reuse: &Reuse) -> Value<'a> {
        let code = &self.code;
        let (layout, fields) = (self.layout(inst.outs[0], reuse.variant), &inst.args[1..]);
        let spare = self.value(inst.args[0]);
        if self.fast.is_none() {
            self.free_spare(spare, layout.words);
            return self.make(layout, fields);
        }
        let is_unchanged = |index| reuse.unchanged.contains(&index);
        let in_place = || {
            if !reuse.same_shape {
                code.store_header(spare, layout.shape);
            }
            spare
        };
        let afresh = || {
            let block = code.allocate(layout.words, layout.shape);
            self.store_fields(block, layout, fields, is_unchanged);
            block
        };
        let block = code.choose(code.is_odd(spare), Likely::True, in_place, afresh);
        self.store_fields(block, layout, fields, |index| !is_unchanged(index));
        block
    }

    pub(super) fn free_spare(&self, spare: Value<'a>, words: u32) {
        self.code.when(self.code.is_odd(spare), Likely::Unknown, || self.code.free(spare, words));
    }

    pub(super) fn link(&self, first: Value<'a>, slot: Value<'a>, value: Value<'a>) -> Value<'a> {
        let code = &self.code;
        code.store(code.cast(slot, code.pointer), value, Alias::AnyField);
        code.select(code.is_zero(first), value, first)
    }
}
