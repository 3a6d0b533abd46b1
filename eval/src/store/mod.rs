//! All that outlives a top-level item: the heap, the top-level values and the open levels.
//!
//! Objects are read and written only through here, so that every write is logged.

mod collect;
pub mod heap;
mod journal;
mod leaks;
mod sharing;
mod tokens;

use lingay_frontend::core::VarId;
use lingay_library::files::Files;
use rustc_hash::FxHashSet;

use self::heap::Heap;
use self::journal::Journal;
use self::leaks::Leaks;
use crate::outcome::{Checkpoints, OpenCase};
use crate::value::{Handle, Node, Object, Time, Value, slot};

#[derive(Default)]
pub struct Store {
    pub heap: Heap,
    globals: Vec<Value>,
    journal: Journal,
    /// The objects that have held an open value, which are all that rule [114] can change. This
    /// does not keep them alive.
    holders: FxHashSet<Handle>,
    clock: Time,
    pub leaks: Leaks,
    /// How much debt the heap may run up before it is collected.
    credit: usize,
    pub open_case: Option<OpenCase>,
    pub checkpoints: Checkpoints,
    /// When a checkpoint was last passed over.
    pub last_checkpoint: Time,
    pub files: Files,
}

impl Store {
    pub fn now(&self) -> Time {
        self.clock
    }

    /// Records an effect, and gives its time.
    pub fn tick(&mut self) -> Time {
        self.clock += 1;
        self.clock
    }

    pub fn note(&mut self, case: OpenCase) {
        self.open_case.get_or_insert(case);
    }

    pub fn global(&self, var: VarId) -> Value {
        self.globals[var.index()]
    }

    pub fn set_global(&mut self, var: VarId, value: Value) {
        if self.globals.len() <= var.index() {
            self.globals.resize(var.index() + 1, Value::Unit);
        }
        self.globals[var.index()] = value;
        if self.journal.in_attempt() {
            // A later attempt may use the value up and then be undone.
            self.heap.share(value);
        }
    }

    /// Makes an object from its slots, the first of which is its tokens.
    pub fn new_object(&mut self, slots: Vec<Value>) -> Handle {
        let tokens = slots[slot::TOKENS];
        let is_holder = slots.iter().any(|&value| self.heap.is_open(value));
        let made = self.tick();
        let object = self.heap.add(Node::Object(Object { slots, made }));
        self.enrol(object, tokens);
        if is_holder {
            self.holders.insert(object);
        }
        object
    }

    pub fn read(&mut self, object: Handle, slot: usize) -> Value {
        self.tick();
        let value = self.heap.object(object).slots[slot];
        self.mark_leaks(value);
        value
    }

    pub fn write(&mut self, object: Handle, slot: usize, value: Value) {
        self.tick();
        if self.heap.is_open(value) {
            self.holders.insert(object);
        }
        let old = std::mem::replace(&mut self.heap.object_mut(object).slots[slot], value);
        self.log(object, slot, old);
    }
}
