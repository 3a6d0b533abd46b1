//! Freeing a block of a known type, without the runtime's look at its shape and its fields.
//!
//! Each type gets a function that frees a block and drops what it holds. It loops on one field of its own
//! type and calls for the others, up to a fixed depth, below which the runtime takes over. The order is the
//! runtime's: a parent before its children, and a later child before an earlier one.

use lingay_abi::function::Function as Runtime;
use lingay_middle::ir::{DataId, Ty, Variant};

use super::{Code, Helper};
use crate::layout::BlockLayout;
use crate::llvm::{Block, Likely, Value};

/// Enough for a balanced tree of any size, and a few kilobytes of the machine stack at most.
const GREATEST_DEPTH: i64 = 48;
/// The runtime frees the blocks of a type that has more fields than this in all.
const MOST_FIELDS: usize = 64;

/// The way back to the start of a release function, for the next block.
#[derive(Clone, Copy)]
struct Turn<'a> {
    start: Block<'a>,
    /// The local that holds the block.
    current: Value<'a>,
    /// How much deeper calls may go.
    depth: Value<'a>,
}

impl<'a> Code<'_, 'a> {
    /// Gives up a count of a word of this type.
    pub fn drop_as(&self, ty: Ty, word: Value<'a>) {
        match ty {
            _ if self.is_compact => self.drop(word),
            Ty::Int => self.drop_int(word),
            _ => self.when(self.is_odd(word), Likely::Unknown, || self.drop_block_as(ty, word)),
        }
    }

    /// The same, for a word that is known to have a block.
    pub fn drop_block_as(&self, ty: Ty, block: Value<'a>) {
        self.drop_or(block, || self.release(ty, block, self.const_word(GREATEST_DEPTH)));
    }

    fn release(&self, ty: Ty, block: Value<'a>, depth: Value<'a>) -> Vec<Value<'a>> {
        let fields = |data| self.variants(data).iter().map(|variant| variant.fields.len()).sum::<usize>();
        match ty {
            Ty::Data(data) if fields(data) <= MOST_FIELDS => {
                self.call_own(self.unit.helper(Helper::Release(data)), &[block, depth])
            }
            _ => self.runtime(Runtime::Release, &[block]),
        }
    }

    fn variants(&self, data: DataId) -> &[Variant] {
        &self.unit.program.tables.datas[data].variants
    }

    /// The body of [`Helper::Release`].
    pub(super) fn release_data(&self, data: DataId) {
        let (start, generic, current) = (self.new_block(), self.new_block(), self.local(self.word));
        let turn = Turn { start, current, depth: self.add_constant(self.params[1], -1) };
        self.store_local(current, self.params[0]);
        self.branch(self.is_zero(turn.depth), generic, start, Likely::False);

        self.enter(start);
        let block = self.load_local(self.word, current);
        let layouts = self.unit.layouts.data(data).variants.iter().zip(self.variants(data));
        let made: Vec<_> =
            layouts.filter_map(|(layout, variant)| Some((layout.as_ref()?, variant))).collect();
        let cases: Vec<_> = made.iter().map(|(layout, _)| (layout.shape.into(), self.new_block())).collect();
        match cases.split_last() {
            Some((last, others)) => self.switch(self.shape_of(block), others, last.1),
            None => self.unreachable(),
        }
        for ((layout, variant), (_, case)) in made.into_iter().zip(cases) {
            self.enter(case);
            if layout.hidden.is_empty() {
                self.take_apart(Ty::Data(data), block, (layout, variant), turn);
            } else {
                self.jump(generic);
            }
        }
        self.enter(generic);
        self.runtime(Runtime::Release, &[self.load_local(self.word, current)]);
        self.ret(&[]);
    }

    fn take_apart(
        &self,
        own: Ty,
        block: Value<'a>,
        (layout, variant): (&BlockLayout, &Variant),
        turn: Turn<'a>,
    ) {
        let fields = variant.fields.iter().zip(&layout.fields).filter(|(field, _)| field.ty.is_counted());
        let mut held: Vec<(Ty, Value)> = fields
            .map(|(field, &position)| (field.ty, self.load_field(self.word, block, position)))
            .collect();
        self.free(block, layout.words);
        let next = held.iter().position(|&(ty, _)| ty == own).map(|index| held.remove(index).1);
        for (ty, word) in held.into_iter().rev() {
            if ty == Ty::Int {
                self.drop_int(word);
            } else {
                let drop = || self.drop_or(word, || self.release(ty, word, turn.depth));
                self.when(self.is_odd(word), Likely::Unknown, drop);
            }
        }
        if let Some(next) = next {
            self.when(self.is_odd(next), Likely::Unknown, || {
                let count = self.count(next);
                self.store_local(turn.current, next);
                self.leave_if(self.equals(count, 1), turn.start, Likely::Unknown);
                self.set_count(next, self.add_constant(count, -1));
            });
        }
        self.ret(&[]);
    }
}
