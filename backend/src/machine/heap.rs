//! Blocks: their words, their counts, and the free lists.

use std::mem::offset_of;

use lingay_abi::WORD_BYTES;
use lingay_abi::block::{Header, MAX_SMALL_WORDS};
use lingay_abi::function::Function as Runtime;
use lingay_abi::program::InstanceHead;

use super::{Code, Helper};
use crate::alias::Alias;
use crate::llvm::{Likely, Type, Value};

impl<'a> Code<'_, 'a> {
    /// The address of a byte of the block that a word points at.
    pub fn address(&self, block: Value<'a>, offset: usize) -> Value<'a> {
        self.offset(self.cast(block, self.pointer), offset as i64 - 1)
    }

    /// The word for the block at an address.
    pub fn word_for(&self, address: Value<'a>) -> Value<'a> {
        self.add_constant(self.cast(address, self.word), 1)
    }

    pub fn field_address(&self, block: Value<'a>, position: u32) -> Value<'a> {
        self.address(block, position as usize * WORD_BYTES)
    }

    pub fn load_field(&self, ty: Type<'a>, block: Value<'a>, position: u32) -> Value<'a> {
        self.load(ty, self.field_address(block, position), Alias::Field(position))
    }

    pub fn store_field(&self, block: Value<'a>, position: u32, value: Value<'a>) {
        self.store(self.field_address(block, position), value, Alias::Field(position));
    }

    pub fn shape_of(&self, block: Value<'a>) -> Value<'a> {
        self.load(self.half, self.address(block, offset_of!(Header, shape)), Alias::Shape)
    }

    /// A header with a count of one.
    pub fn header(&self, shape: u32) -> Value<'a> {
        let bits = |offset: usize| 8 * offset as i64;
        self.const_word(
            1 << bits(offset_of!(Header, count)) | i64::from(shape) << bits(offset_of!(Header, shape)),
        )
    }

    pub fn store_header(&self, block: Value<'a>, shape: u32) {
        self.store(self.address(block, 0), self.header(shape), Alias::Header);
    }

    pub fn count(&self, block: Value<'a>) -> Value<'a> {
        self.load(self.half, self.address(block, offset_of!(Header, count)), Alias::Count)
    }

    pub fn set_count(&self, block: Value<'a>, count: Value<'a>) {
        self.store(self.address(block, offset_of!(Header, count)), count, Alias::Count);
    }

    /// Gives the word for a block whose header is set.
    pub fn allocate(&self, words: u32, shape: u32) -> Value<'a> {
        let address = self.take_memory(words, Runtime::Allocate, &[self.const_word(words.into())]);
        let block = self.word_for(address);
        self.store_header(block, shape);
        block
    }

    /// Pops a free list if it can, and otherwise calls `fallback`.
    pub(super) fn take_memory(&self, words: u32, fallback: Runtime, args: &[Value<'a>]) -> Value<'a> {
        let Some(list) = self.free_list(words) else { return self.runtime(fallback, args)[0] };
        let first = self.load(self.pointer, list, Alias::Instance);
        let pop = || {
            self.store(list, self.load(self.pointer, first, Alias::Header), Alias::Instance);
            first
        };
        self.choose(self.is_nonzero(first), Likely::True, pop, || self.runtime_rarely(fallback, args)[0])
    }

    /// Gives back a block's memory, and leaves its fields alone.
    pub fn free(&self, block: Value<'a>, words: u32) {
        let address = self.address(block, 0);
        if let Some(list) = self.free_list(words) {
            self.store(address, self.load(self.pointer, list, Alias::Instance), Alias::Header);
            self.store(list, address, Alias::Instance);
        } else {
            self.runtime(Runtime::Free, &[address, self.const_word(words.into())]);
        }
    }

    /// The address of the list for this size, if this code may use it.
    fn free_list(&self, words: u32) -> Option<Value<'a>> {
        let is_inline =
            !self.is_compact && !self.unit.features().counting && words as usize <= MAX_SMALL_WORDS;
        is_inline.then(|| self.instance_field(offset_of!(InstanceHead, free) + words as usize * WORD_BYTES))
    }

    pub fn dup(&self, word: Value<'a>) {
        if self.is_compact {
            self.call_own(self.unit.helper(Helper::Dup), &[word]);
        } else {
            self.when(self.is_odd(word), Likely::Unknown, || self.dup_block(word));
        }
    }

    pub fn dup_block(&self, block: Value<'a>) {
        self.set_count(block, self.add_constant(self.count(block), 1));
    }

    pub fn drop(&self, word: Value<'a>) {
        if self.is_compact {
            self.call_own(self.unit.helper(Helper::Drop), &[word]);
        } else {
            let release = || self.runtime(Runtime::Release, &[word]);
            self.when(self.is_odd(word), Likely::Unknown, || self.drop_or(word, release));
        }
    }

    /// Drops an integer that is most likely small.
    pub(super) fn drop_int(&self, word: Value<'a>) {
        self.when(self.is_odd(word), Likely::False, || {
            self.drop_or(word, || self.runtime_rarely(Runtime::Release, &[word]));
        });
    }

    /// Lowers the count of a block, or emits `release` for when it is the last.
    pub(super) fn drop_or(&self, block: Value<'a>, release: impl FnOnce() -> Vec<Value<'a>>) {
        let count = self.count(block);
        let decrement = || self.set_count(block, self.add_constant(count, -1));
        self.either(self.equals(count, 1), Likely::False, || _ = release(), decrement);
    }

    /// Consumes a continuation or a block that owns a cell, and gives one that has no other owner.
    pub fn unshare(&self, block: Value<'a>) -> Value<'a> {
        let copy = || self.runtime(Runtime::Unshare, &[block])[0];
        self.choose(self.equals(self.count(block), 1), Likely::True, || block, copy)
    }
}
