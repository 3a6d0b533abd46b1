//! The write barrier, which logs what a rollback would have to restore.

use inkwell::IntPredicate;
use lingay_abi::function::Function as Runtime;
use lingay_abi::transaction::Saved;
use lingay_middle::ir::{Ty, Var};

use super::Translator;
use super::arrays::stamp_address;
use crate::alias::Alias;
use crate::llvm::{Likely, Value};
use crate::machine::Place;

/// The runtime logs an object or an element that has more words.
const MOST_WORDS_INLINE: usize = 4;

/// The words under one stamp, and how the runtime would log them.
struct Stamped<'a> {
    block: Var,
    stamp: (Value<'a>, Alias),
    /// Missing if inline code cannot log them.
    places: Option<Vec<Place<'a>>>,
    fallback: (Runtime, Vec<Value<'a>>),
}

impl<'a> Translator<'_, 'a> {
    pub(super) fn object_barrier(&self, object: Var, variant: u32) {
        let (code, block, layout) = (&self.code, self.value(object), self.layout(object, variant));
        let Some(stamp) = layout.stamp else { return };
        let word = |position| (code.field_address(block, position), Alias::Field(position));
        let fields = code.unit.program.tables.variant(self.ty(object), variant).fields.iter();
        let places = fields.zip(&layout.fields).map(|(field, &position)| place(field.ty, word(position)));
        self.barrier(Stamped {
            block: object,
            stamp: word(stamp),
            places: (!code.unit.features().force).then(|| places.collect()),
            fallback: (Runtime::LogBlock, vec![block]),
        });
    }

    pub(super) fn element_barrier(&self, array: Var, index: Var) {
        let (code, block) = (&self.code, self.value(array));
        let types = &code.unit.program.tables.rows[self.row(array)];
        let places =
            types.iter().zip(self.element(array, index)).map(|(&ty, word)| place(ty, word)).collect();
        if types.is_empty() {
            return;
        }
        let stamp = stamp_address(code, block, self.value(index), types.len());
        self.barrier(Stamped {
            block: array,
            stamp: (stamp, Alias::ArrayStamp),
            places: Some(places),
            fallback: (Runtime::LogElement, vec![block, self.untag(self.value(index))]),
        });
    }

    fn barrier(&self, Stamped { block, stamp, places, fallback }: Stamped<'a>) {
        let code = &self.code;
        let is_global = self.fast.is_some_and(|fast| fast.evidence.is_global(block));
        let call = || _ = code.runtime(fallback.0, &fallback.1);
        let places = places.filter(|places| self.fast.is_some() && places.len() <= MOST_WORDS_INLINE);
        let is_old =
            code.compare(IntPredicate::ULT, code.load(code.word, stamp.0, stamp.1), code.level_serial());
        code.when(is_old, Likely::Unknown, || {
            let Some(places) = places else { return call() };
            code.either(code.log_is_full(places.len()), Likely::False, call, || {
                code.log_words(self.value(block), is_global, stamp, &places)
            });
        });
    }
}

fn place<'a>(ty: Ty, (address, alias): (Value<'a>, Alias)) -> Place<'a> {
    let kind = if ty.is_counted() { Saved::Counted } else { Saved::Raw };
    Place { address, alias, kind, is_int: ty == Ty::Int }
}
