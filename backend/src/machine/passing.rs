//! How arguments and results travel: words in order, then floats in order, and what is left over through
//! the scratch area.

use std::iter::repeat_n;

use lingay_middle::ir::Ty;

use super::{Code, Scratch, Unit};
use crate::alias::Alias;
use crate::llvm::{Type, Value};
use crate::plan::Arity;

/// The results that every target returns in registers.
const RESULT_LIMIT: Arity = Arity { words: 3, floats: 2 };

/// Values in the order of a prototype, with poison where it has more than are needed.
type Registers<'a> = Vec<Value<'a>>;

impl<'a> Unit<'a> {
    pub fn register_types(&self, arity: Arity) -> Vec<Type<'a>> {
        repeat_n(self.module.word, arity.words).chain(repeat_n(self.module.float, arity.floats)).collect()
    }

    /// How many of a native function's results are in registers.
    pub fn result_arity(&self, results: &[Ty]) -> Arity {
        Arity::of(results).at_most(RESULT_LIMIT)
    }
}

impl<'a> Code<'_, 'a> {
    pub fn send(&self, arity: Arity, values: &[Value<'a>]) -> Registers<'a> {
        let mut registers: Registers =
            self.unit.register_types(arity).into_iter().map(|ty| self.poison(ty)).collect();
        for (&value, place) in
            values.iter().zip(places(arity, values.iter().map(|value| value.is_float_value())))
        {
            match place {
                Place::Register(index) => registers[index] = value,
                Place::Scratch(index) => self.store_scratch(Scratch::Value(index), value),
            }
        }
        registers
    }

    pub fn receive(&self, arity: Arity, types: &[Ty], registers: &[Value<'a>]) -> Vec<Value<'a>> {
        let read = |(&ty, place)| match place {
            Place::Register(index) => registers[index],
            Place::Scratch(index) => {
                self.load(self.unit.machine_type(ty), self.scratch(Scratch::Value(index)), Alias::Instance)
            }
        };
        types.iter().zip(places(arity, types.iter().map(|&ty| ty == Ty::Float))).map(read).collect()
    }
}

enum Place {
    Register(usize),
    Scratch(usize),
}

fn places(arity: Arity, are_floats: impl Iterator<Item = bool>) -> impl Iterator<Item = Place> {
    let (mut words, mut floats, mut surplus) = (0..arity.words, arity.words..arity.words + arity.floats, 0..);
    are_floats.filter_map(move |is_float| {
        let register = if is_float { floats.next() } else { words.next() };
        register.map(Place::Register).or_else(|| surplus.next().map(Place::Scratch))
    })
}
