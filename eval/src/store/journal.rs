//! The open levels of transactions, and what it takes to undo each.

use rustc_hash::FxHashMap;

use super::Store;
use crate::value::{Handle, Time, Trace, Value};

#[derive(Default)]
pub struct Journal {
    /// Oldest first.
    levels: Vec<Level>,
    /// 1 while the oldest level is an attempt, which the program cannot see.
    hidden: usize,
}

pub struct Level {
    /// When it opened, which also identifies it.
    pub opened: Time,
    pub body: Value,
    /// The position of its body's segment. That cannot change, since no query may capture it.
    pub segment: usize,
    /// What each slot held before the level first wrote to it.
    log: FxHashMap<(Handle, usize), Value>,
}

impl Journal {
    pub fn in_attempt(&self) -> bool {
        self.hidden > 0
    }
}

impl Trace for Level {
    fn trace(&mut self, visit: &mut impl FnMut(&mut Handle)) {
        self.body.trace(visit);
        for (&(mut object, _), old) in &mut self.log {
            visit(&mut object);
            old.trace(visit);
        }
    }
}

impl Trace for Journal {
    fn trace(&mut self, visit: &mut impl FnMut(&mut Handle)) {
        self.levels.trace(visit);
    }
}

impl Store {
    /// The program's open levels, oldest first. The methods below take a position in this.
    pub fn levels(&self) -> &[Level] {
        &self.journal.levels[self.journal.hidden..]
    }

    pub fn open_level(&mut self, body: Value, segment: usize) -> Time {
        let opened = self.tick();
        self.journal.levels.push(Level { opened, body, segment, log: FxHashMap::default() });
        opened
    }

    pub(super) fn log(&mut self, object: Handle, slot: usize, old: Value) {
        let Some(level) = self.journal.levels.last_mut() else { return };
        // No rollback leaves a younger object within reach.
        if self.heap.object(object).made < level.opened {
            let oldest = *level.log.entry((object, slot)).or_insert(old);
            self.heap.share(oldest);
        }
    }

    pub fn commit(&mut self, position: usize) {
        let index = position + self.journal.hidden;
        let mut newer = self.journal.levels.remove(index).log;
        let Some(before) = self.journal.levels[..index].last_mut() else { return };
        // The older entry wins. Moving the smaller log keeps deep nests from being quadratic.
        if before.log.len() < newer.len() {
            newer.extend(before.log.drain());
            before.log = newer;
        } else {
            for (place, old) in newer {
                before.log.entry(place).or_insert(old);
            }
        }
    }

    /// Undoes every write since the level opened, and drops the later levels.
    pub fn roll_back(&mut self, position: usize) {
        let index = position + self.journal.hidden;
        for level in self.journal.levels[index..].iter_mut().rev() {
            for ((object, slot), old) in std::mem::take(&mut level.log) {
                self.heap.object_mut(object).slots[slot] = old;
            }
        }
        self.journal.levels.truncate(index + 1);
    }

    /// Starts a stretch of work that is kept or undone as a whole.
    pub fn begin_attempt(&mut self) {
        self.open_level(Value::Unit, 0);
        self.journal.hidden = 1;
    }

    pub fn keep_attempt(&mut self) {
        self.journal = Journal::default();
    }

    pub fn undo_attempt(&mut self) {
        self.journal.hidden = 0;
        self.roll_back(0);
        self.journal = Journal::default();
    }
}
