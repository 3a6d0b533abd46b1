//! What `force` saves and `der` restores (ruling 22).

use super::Store;
use crate::value::{Forced, Handle, Node, Value, ill_typed, slot};

impl Store {
    /// The record of these tokens and those of another record, without any that are spent.
    pub fn join_tokens(&mut self, tokens: &[Handle], others: Value) -> Value {
        let others = self.heap.components(others).iter().map(|token| token.handle());
        let mut all: Vec<_> = others.chain(tokens.iter().copied()).collect();
        all.retain(|&token| !self.heap.token(token).spent);
        all.sort_unstable();
        all.dedup();
        self.heap.record(all.into_iter().map(Value::Node).collect::<Vec<_>>())
    }

    /// Tells each token of a record that the object bears it.
    pub(super) fn enrol(&mut self, object: Handle, tokens: Value) {
        for token in self.heap.components(tokens).to_vec() {
            let token = self.heap.token(token.handle());
            if !token.spent {
                token.bearers.push(object);
            }
        }
    }

    /// Rule [103]: the forced value of a thunk that has just ended.
    pub fn save(&mut self, token: Handle, value: Value) -> Value {
        let mut bearers = std::mem::take(&mut self.heap.token(token).bearers);
        bearers.sort_unstable();
        bearers.dedup();
        let saved = bearers
            .iter()
            .filter(|&&object| self.bears(object, token))
            .map(|&object| (object, self.heap.object(object).slots.as_slice().into()))
            .collect();
        if self.heap.flags[token].shared {
            // Another copy of the thunk may end too.
            self.heap.token(token).bearers = bearers;
        } else {
            self.heap.token(token).spent = true;
        }
        let made = self.tick();
        let forced = self.heap.value(Node::Forced(Box::new(Forced { value, saved, made })));
        self.heap.share(forced);
        forced
    }

    fn bears(&self, object: Handle, token: Handle) -> bool {
        let tokens = self.heap.components(self.heap.object(object).slots[slot::TOKENS]);
        tokens.binary_search_by_key(&token, |borne| borne.handle()).is_ok()
    }

    /// Rule [104]: resets the saved objects, and gives the value.
    pub fn restore(&mut self, forced: Handle, tokens_in_effect: &[Handle]) -> Value {
        let Node::Forced(forced) = &self.heap[forced] else { ill_typed("a forced value") };
        let Forced { value, saved, .. } = (**forced).clone();
        for (object, mut slots) in saved {
            slots[slot::TOKENS] = self.join_tokens(tokens_in_effect, slots[slot::TOKENS]);
            self.enrol(object, slots[slot::TOKENS]);
            self.heap.charge(slots.len());
            for (slot, &content) in slots.iter().enumerate() {
                self.write(object, slot, content);
            }
        }
        value
    }
}
