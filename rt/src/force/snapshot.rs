//! Saving the bearers of a token when its thunk ends, and resetting them at a `der`.

use lingay_abi::block::{Header, shape};
use lingay_abi::program::feature;
use lingay_abi::{WORD_BYTES, Word};

use super::tokens::{Scope, tokens_of};
use crate::contents::Rows;
use crate::failure::Fallible;
use crate::heap::dup;
use crate::instance::Instance;
use crate::support::handle::{Block, Handle, Slot};

/// An immutable block. First come, for each saved object, the object, its tokens and its counted words.
/// Then come the raw words of all the objects, in the same order.
#[repr(C)]
pub struct Snapshot {
    header: Header,
    pub counted: usize,
    /// The size of the whole block.
    pub words: usize,
}

/// The next counted word and the next raw word of a snapshot.
struct Cursor {
    counted: Slot,
    raw: Slot,
}

impl Cursor {
    fn new(snapshot: Handle<Snapshot>) -> Cursor {
        Cursor { counted: snapshot.tail(), raw: snapshot.tail().slot(snapshot.counted) }
    }

    fn next_counted(&mut self) -> Slot {
        let slot = self.counted;
        self.counted = slot.slot(1);
        slot
    }

    fn next_raw(&mut self, words: usize) -> Slot {
        let slot = self.raw;
        self.raw = slot.slot(words);
        slot
    }
}

impl Instance {
    fn contents(&self, bearer: Block) -> Rows {
        Rows::of_block(bearer, self.heap.shapes.of(bearer), self.has(feature::TRANSACTIONS))
    }

    /// Ends the innermost scope, and gives the snapshot, or zero if nothing bears its token.
    pub fn end_force(&mut self) -> Fallible<Word> {
        let mut segment = Handle::at(self.heap.head.segment);
        let scope = Handle::<Scope>::of(segment.scopes);
        let snapshot = if scope.tokens == 0 { 0 } else { self.save_bearers(scope)? };
        segment.scopes = dup(scope.outer);
        self.heap.drop(scope.word());
        Ok(snapshot)
    }

    fn save_bearers(&mut self, scope: Handle<Scope>) -> Fallible<Word> {
        self.forces.find_bearers(scope)?;
        if self.forces.bearers.is_empty() {
            return Ok(0);
        }
        let (mut counted, mut words) = (0, size_of::<Snapshot>() / WORD_BYTES);
        for rows in self.forces.bearers.iter().map(|&bearer| self.contents(Block::of(bearer))) {
            counted += 2 + rows.count * rows.counted;
            words += 2 + rows.words();
        }
        let mut snapshot = self.heap.new_block::<Snapshot>(shape::SNAPSHOT, words)?;
        (snapshot.counted, snapshot.words) = (counted, words);
        let mut cursor = Cursor::new(snapshot);
        for bearer in self.forces.bearers.iter().copied().map(Block::of) {
            *cursor.next_counted() = dup(bearer.word());
            *cursor.next_counted() = dup(tokens_of(bearer));
            let rows = self.contents(bearer);
            let raw = rows.width - rows.counted;
            for row in rows.starts() {
                row.run(rows.counted).for_each(|slot| *cursor.next_counted() = dup(*slot));
                cursor.next_raw(raw).copy_from(row.slot(rows.counted), raw);
            }
        }
        Ok(snapshot.word())
    }

    pub fn restore(&mut self, snapshot: Word) -> Fallible {
        // The caller may have borrowed the snapshot from one of the very fields that it resets.
        let Some(snapshot) = Handle::<Snapshot>::try_of(dup(snapshot)) else { return Ok(()) };
        let in_effect = self.forces.current_tokens(&mut self.heap)?;
        let mut cursor = Cursor::new(snapshot);
        let end = cursor.raw;
        // Neighbours mostly bore the same set, and can share the new one.
        let (mut saved_tokens, mut tokens) = (0, dup(in_effect));
        while cursor.counted != end {
            let (bearer, bore) = (Block::of(*cursor.next_counted()), *cursor.next_counted());
            let rows = self.contents(bearer);
            if bearer.count == 1 {
                // Only this snapshot holds it, so nothing can see its state, and no other needs to save it.
                cursor.counted = cursor.counted.slot(rows.count * rows.counted);
                cursor.next_raw(rows.count * (rows.width - rows.counted));
                continue;
            }
            if bore != saved_tokens {
                let both = self.forces.union(&mut self.heap, bore, in_effect)?;
                self.heap.drop(tokens);
                (saved_tokens, tokens) = (bore, both);
            }
            if self.heap.head.transactions.serial != 0 {
                self.heap.save_block(bearer)?;
            }
            self.heap.set_tokens(bearer, tokens)?;
            self.reset(bearer, rows, &mut cursor)?;
        }
        [tokens, in_effect, snapshot.word()].into_iter().for_each(|word| self.heap.drop(word));
        Ok(())
    }

    /// Only the words that differ are written, so only they are logged.
    fn reset(&mut self, bearer: Block, rows: Rows, cursor: &mut Cursor) -> Fallible {
        for row in rows.starts() {
            for slot in row.run(rows.counted) {
                let saved = *cursor.next_counted();
                if *slot != saved {
                    self.heap.save_slot(bearer, slot)?;
                    self.heap.drop(slot.replace(dup(saved)));
                }
            }
            for mut slot in row.slot(rows.counted).run(rows.width - rows.counted) {
                let saved = *cursor.next_raw(1);
                if *slot != saved {
                    self.heap.save_slot(bearer, slot)?;
                    *slot = saved;
                }
            }
        }
        Ok(())
    }
}
