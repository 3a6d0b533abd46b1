//! Gives each variable a place. A function captures only what it mentions, so that it keeps nothing
//! else alive.

use lingay_frontend::core::VarId;
use lingay_frontend::types::ParamId;
use rustc_hash::FxHashMap;

use crate::code::{Atom, FunctionId, Matcher};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Binder {
    Var(VarId),
    /// A type argument that is passed at run time.
    Type(ParamId),
}

/// One function, or one recursive group, that is being lowered.
#[derive(Default)]
struct Scope {
    places: FxHashMap<Binder, Atom>,
    /// Where each captured value lies in the enclosing function.
    captures: Vec<Atom>,
    slots_in_use: usize,
    most_slots: usize,
}

/// The enclosing functions, outermost first.
#[derive(Default)]
pub struct Scopes(Vec<Scope>);

impl Scopes {
    pub fn open(&mut self) {
        self.0.push(Scope::default());
    }

    /// Gives what the scope captured.
    pub fn close(&mut self) -> Vec<Atom> {
        self.0.pop().expect("a scope is open").captures
    }

    fn innermost(&mut self) -> &mut Scope {
        self.0.last_mut().expect("a scope is open")
    }

    /// Starts a function of the innermost scope. Slot 0 is for its captured values.
    pub fn start_function(&mut self) {
        let scope = self.innermost();
        (scope.slots_in_use, scope.most_slots) = (1, 1);
    }

    pub fn most_slots(&mut self) -> usize {
        self.innermost().most_slots
    }

    pub fn slots_in_use(&mut self) -> usize {
        self.innermost().slots_in_use
    }

    /// Frees the slots that were taken since so many were in use.
    pub fn release_to(&mut self, slots_in_use: usize) {
        self.innermost().slots_in_use = slots_in_use;
    }

    pub fn fresh_slot(&mut self) -> usize {
        let scope = self.innermost();
        scope.slots_in_use += 1;
        scope.most_slots = scope.most_slots.max(scope.slots_in_use);
        scope.slots_in_use - 1
    }

    pub fn bind(&mut self, binder: Binder) -> Matcher {
        let slot = self.fresh_slot();
        self.innermost().places.insert(binder, Atom::Local(slot));
        Matcher::Local(slot)
    }

    pub fn bind_sibling(&mut self, var: VarId, function: FunctionId) {
        self.innermost().places.insert(Binder::Var(var), Atom::Sibling(function));
    }

    /// Where a local binder is in the innermost function, which captures it if need be.
    pub fn find(&mut self, binder: Binder) -> Option<Atom> {
        let home = self.0.iter().rposition(|scope| scope.places.contains_key(&binder))?;
        let mut place = self.0[home].places[&binder];
        for scope in &mut self.0[home + 1..] {
            scope.captures.push(place);
            place = Atom::Captured(scope.captures.len() - 1);
            scope.places.insert(binder, place);
        }
        Some(place)
    }

    /// Whether the innermost function has mentioned or bound the variable.
    pub fn mentions(&mut self, var: VarId) -> bool {
        self.innermost().places.contains_key(&Binder::Var(var))
    }
}
