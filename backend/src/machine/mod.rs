//! The sequences that `lingay_abi` describes, as LLVM code. Nothing here knows the IR's instructions.

mod cells;
mod checkpoints;
mod heap;
mod helpers;
mod passing;
mod release;
mod runtime;
mod segments;
mod trace;
mod transactions;
mod unit;

use std::cell::OnceCell;
use std::ops::Deref;

use lingay_abi::WORD_BYTES;

pub use self::helpers::Helper;
pub use self::segments::{FRAMED_ARITY, FrameFacts, GenericReturn, Stack};
pub use self::transactions::Place;
pub use self::unit::Unit;
use crate::alias::Alias;
use crate::llvm::{Builder, Callee, Function, Value};

/// The words of the scratch area.
#[derive(Clone, Copy, Debug)]
pub enum Scratch {
    /// Tells a generic function where to start. It is zero, for the top, at all other times.
    Entry,
    /// Takes the first link of a chain of blocks.
    NoSlot,
    /// A value on its way to other code, which reads it before it does anything else.
    Value(usize),
}

/// The body of one LLVM function.
pub struct Code<'u, 'a> {
    builder: Builder<'a>,
    pub unit: &'u Unit<'a>,
    instance: Value<'a>,
    /// The function's parameters, without the instance.
    pub params: Vec<Value<'a>>,
    /// Whether to call out of line for counts and allocation.
    pub is_compact: bool,
    /// In a framed function of the program, the local that holds `sp`.
    pub sp: Option<Value<'a>>,
    /// The local through which the function's calls are traced.
    call_link: OnceCell<Value<'a>>,
}

impl<'a> Deref for Code<'_, 'a> {
    type Target = Builder<'a>;

    fn deref(&self) -> &Builder<'a> {
        &self.builder
    }
}

impl<'u, 'a> Code<'u, 'a> {
    /// Starts a function that [`Unit::define`] added, or a C function whose first parameter is the instance.
    pub fn new(unit: &'u Unit<'a>, function: Function<'a>) -> Code<'u, 'a> {
        let builder = Builder::new(&unit.module, function);
        let mut params = builder.params();
        let instance = if unit.passes_instance { params.remove(0) } else { unit.static_instance };
        Code { builder, unit, instance, params, is_compact: false, sp: None, call_link: OnceCell::new() }
    }

    pub fn compact(mut self) -> Code<'u, 'a> {
        self.is_compact = true;
        self.builder.inlines_calls = false;
        self
    }

    /// Calls a function that [`Unit::define`] added.
    pub fn call_own(&self, callee: impl Into<Callee<'a>>, args: &[Value<'a>]) -> Vec<Value<'a>> {
        self.call(callee, &self.own_arguments(args))
    }

    pub fn tail_call_own(&self, callee: impl Into<Callee<'a>>, args: &[Value<'a>]) {
        self.tail_call(callee, &self.own_arguments(args));
    }

    pub fn transfer_own(&self, callee: impl Into<Callee<'a>>, args: &[Value<'a>]) {
        self.transfer(callee, &self.own_arguments(args));
    }

    fn own_arguments(&self, args: &[Value<'a>]) -> Vec<Value<'a>> {
        self.unit.passes_instance.then_some(self.instance).into_iter().chain(args.iter().copied()).collect()
    }

    pub fn instance_field(&self, offset: usize) -> Value<'a> {
        self.offset(self.instance, offset as i64)
    }

    pub fn scratch(&self, word: Scratch) -> Value<'a> {
        let index = match word {
            Scratch::Entry => 0,
            Scratch::NoSlot => 1,
            Scratch::Value(index) => 2 + index,
        };
        self.instance_field(self.unit.scratch_offset(index))
    }

    pub fn store_scratch(&self, word: Scratch, value: Value<'a>) {
        self.store(self.scratch(word), value, Alias::Instance);
    }

    /// Stores values at offsets in bytes.
    fn fill(&self, address: Value<'a>, fields: &[(usize, Value<'a>)], alias: Alias) {
        for &(offset, value) in fields {
            self.store(self.offset(address, offset as i64), value, alias);
        }
    }

    /// The address that is some words above another.
    pub fn words_above(&self, pointer: Value<'a>, words: i64) -> Value<'a> {
        self.offset(pointer, words * WORD_BYTES as i64)
    }
}
