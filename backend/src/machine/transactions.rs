//! Transaction levels, and the entries of their log.

use std::mem::offset_of;

use inkwell::IntPredicate;
use lingay_abi::control::Segment;
use lingay_abi::function::Function as Runtime;
use lingay_abi::program::InstanceHead;
use lingay_abi::transaction::{Entry, Level, Saved, Transactions, UNPRUNED_ENTRIES};

use super::{Code, Stack};
use crate::alias::Alias;
use crate::llvm::{Likely, Type, Value};

/// A word of a block, as the log saves it.
pub struct Place<'a> {
    pub address: Value<'a>,
    pub alias: Alias,
    pub kind: Saved,
    /// Whether it most likely has no block.
    pub is_int: bool,
}

const LEVEL_BYTES: i64 = size_of::<Level>() as i64;

impl<'a> Code<'_, 'a> {
    pub fn level_serial(&self) -> Value<'a> {
        self.transaction_state(self.word, offset_of!(Transactions, serial))
    }

    /// Opens a level for the top frame.
    pub fn open_level(&self, stack: Stack<'a>) {
        let call = || _ = self.runtime_rarely(Runtime::OpenLevel, &[stack.segment, stack.sp]);
        if self.is_compact {
            return call();
        }
        let level = self.transaction_state(self.pointer, offset_of!(Transactions, levels.top));
        let limit = self.transaction_state(self.pointer, offset_of!(Transactions, levels.limit));
        self.either(self.compare(IntPredicate::EQ, level, limit), Likely::False, call, || {
            self.push_level(level, stack)
        });
    }

    fn push_level(&self, level: Value<'a>, stack: Stack<'a>) {
        let latest = self.transaction_state(self.word, offset_of!(Transactions, latest_serial));
        let (serial, log_start) = (self.add_constant(latest, 1), self.log_top());
        let base = self.segment_field(stack.segment, offset_of!(Segment, base));
        let scopes = match self.unit.features().force {
            true => self.segment_field(stack.segment, offset_of!(Segment, scopes)),
            false => self.const_word(0),
        };
        let fields = [
            (offset_of!(Level, serial), serial),
            (offset_of!(Level, log_start), log_start),
            (offset_of!(Level, prune_above), self.entries_above(log_start, UNPRUNED_ENTRIES)),
            (offset_of!(Level, segment), stack.segment),
            (offset_of!(Level, depth), self.bytes_between(base, stack.sp)),
            (offset_of!(Level, scopes), scopes),
        ];
        self.fill(level, &fields, Alias::Log);
        self.set_transaction_state(offset_of!(Transactions, serial), serial);
        self.set_transaction_state(offset_of!(Transactions, latest_serial), serial);
        self.set_transaction_state(offset_of!(Transactions, levels.top), self.offset(level, LEVEL_BYTES));
    }

    /// Commits the level of the top frame, if it is still open.
    pub fn close_level(&self, stack: Stack<'a>) {
        let call = || _ = self.runtime(Runtime::CloseLevel, &[stack.segment, stack.sp]);
        if self.is_compact || self.unit.features().commits_early {
            return call();
        }
        let top = self.transaction_state(self.pointer, offset_of!(Transactions, levels.top));
        let of_parent = |offset: usize| {
            self.load(self.word, self.offset(top, offset as i64 - 2 * LEVEL_BYTES), Alias::Log)
        };
        let has_grown = self.transaction_state(self.word, offset_of!(Transactions, heap_has_grown));
        let reach = self.or(self.cast(self.log_top(), self.word), has_grown);
        let must_prune = self.compare(IntPredicate::UGT, reach, of_parent(offset_of!(Level, prune_above)));
        self.either(must_prune, Likely::Unknown, call, || {
            self.set_transaction_state(
                offset_of!(Transactions, serial),
                of_parent(offset_of!(Level, serial)),
            );
            self.set_transaction_state(offset_of!(Transactions, levels.top), self.offset(top, -LEVEL_BYTES));
        });
    }

    /// Whether the log lacks the room for this many more entries.
    pub fn log_is_full(&self, entries: usize) -> Value<'a> {
        let limit = self.transaction_state(self.pointer, offset_of!(Transactions, log.limit));
        self.compare(IntPredicate::UGT, self.entries_above(self.log_top(), entries), limit)
    }

    /// Logs all the words that a stamp covers, and renews the stamp. The log must have room. The entries
    /// need no count of a block that `is_lasting`.
    pub fn log_words(
        &self,
        block: Value<'a>,
        is_lasting: bool,
        (stamp, alias): (Value<'a>, Alias),
        places: &[Place<'a>],
    ) {
        let (top, old_stamp) = (self.log_top(), self.load(self.word, stamp, alias));
        self.store(stamp, self.level_serial(), alias);
        self.set_transaction_state(offset_of!(Transactions, log.top), self.entries_above(top, places.len()));
        let note_counts =
            || self.set_transaction_state(offset_of!(Transactions, holds_counts), self.const_word(1));
        if !is_lasting {
            self.set_count(block, self.add_constant(self.count(block), places.len() as i64));
            note_counts();
        }
        let block = if is_lasting { self.address(block, 0) } else { block };
        for (index, place) in places.iter().enumerate() {
            let old = self.load(self.word, place.address, place.alias);
            let fields = [
                (offset_of!(Entry, block), block),
                (offset_of!(Entry, slot), place.address),
                (offset_of!(Entry, stamp), stamp),
                (offset_of!(Entry, old), old),
                (offset_of!(Entry, old_stamp), old_stamp),
                (offset_of!(Entry, kind), self.const_word(place.kind as i64)),
            ];
            self.fill(self.entries_above(top, index), &fields, Alias::Log);
            if place.kind == Saved::Counted {
                let likely = if place.is_int { Likely::False } else { Likely::Unknown };
                self.when(self.is_odd(old), likely, || {
                    self.dup_block(old);
                    note_counts();
                });
            }
        }
    }

    fn log_top(&self) -> Value<'a> {
        self.transaction_state(self.pointer, offset_of!(Transactions, log.top))
    }

    fn entries_above(&self, entry: Value<'a>, count: usize) -> Value<'a> {
        self.offset(entry, (count * size_of::<Entry>()) as i64)
    }

    fn bytes_between(&self, low: Value<'a>, high: Value<'a>) -> Value<'a> {
        self.add(self.cast(high, self.word), self.multiply(self.cast(low, self.word), self.const_word(-1)))
    }

    fn transaction_state(&self, ty: Type<'a>, offset: usize) -> Value<'a> {
        self.load(ty, self.instance_field(offset_of!(InstanceHead, transactions) + offset), Alias::Instance)
    }

    fn set_transaction_state(&self, offset: usize, value: Value<'a>) {
        self.store(
            self.instance_field(offset_of!(InstanceHead, transactions) + offset),
            value,
            Alias::Instance,
        );
    }
}
