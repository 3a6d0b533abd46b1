//! The cells of `catchcont` variables.

use std::mem::offset_of;
use std::ops::Range;

use inkwell::IntPredicate;
use lingay_abi::WORD_BYTES;
use lingay_abi::block::shape;
use lingay_abi::control::{CELL_WORDS, Cell};
use lingay_abi::function::Function as Runtime;
use lingay_middle::ir::Span;

use super::Code;
use crate::llvm::{Likely, Value};

pub(super) const LINK: u32 = (offset_of!(Cell, link) / WORD_BYTES) as u32;
const REGISTRATION: u32 = (offset_of!(Cell, registration) / WORD_BYTES) as u32;
const SITE: u32 = (offset_of!(Cell, site) / WORD_BYTES) as u32;

impl<'a> Code<'_, 'a> {
    pub fn new_cell(&self, span: Span) -> Value<'a> {
        let cell = self.allocate(CELL_WORDS as u32, shape::CELL);
        self.store_field(cell, LINK, self.const_word(0));
        self.store_field(cell, REGISTRATION, self.const_word(0));
        self.store_field(cell, SITE, self.cast(self.unit.site(span), self.word));
        cell
    }

    /// Whether the cell is bound to a block with one of these shapes.
    pub fn is_bound(&self, cell: Value<'a>, shapes: Range<u32>) -> Value<'a> {
        let has_shape = |target| {
            let rank = self.add_constant(self.shape_of(target), -i64::from(shapes.start));
            self.cast(self.compare(IntPredicate::ULT, rank, self.const_half(shapes.len() as u32)), self.word)
        };
        let if_block = |word, then: &dyn Fn() -> Value<'a>| {
            self.choose(self.is_odd(word), Likely::False, then, || self.const_word(0))
        };
        if_block(self.link(cell), &|| {
            let target = self.target(cell);
            if_block(target, &|| has_shape(target))
        })
    }

    /// The link at the end of the chain that starts at a cell whose own link is a block.
    pub fn target(&self, cell: Value<'a>) -> Value<'a> {
        let link = self.link(cell);
        let follow = || self.link(self.runtime_rarely(Runtime::Resolve, &[cell])[0]);
        self.choose(self.equals(self.shape_of(link), shape::CELL.into()), Likely::False, follow, || link)
    }

    /// Consumes the target.
    pub fn bind(&self, cell: Value<'a>, target: Value<'a>, target_is_cell: bool) {
        if target_is_cell || self.is_compact || self.unit.features().leaks {
            self.runtime(Runtime::Bind, &[cell, target]);
            return;
        }
        let through_chain = || _ = self.runtime_rarely(Runtime::Bind, &[cell, target]);
        self.either(self.is_odd(self.link(cell)), Likely::False, through_chain, || {
            self.store_field(cell, LINK, target)
        });
    }

    pub(super) fn link(&self, cell: Value<'a>) -> Value<'a> {
        self.load_field(self.word, cell, LINK)
    }
}
