//! What must be known of the whole program before any of it can be lowered well.
//!
//! Types here are [shapes](super::layout::Layouts::shape).

use lingay_frontend::types::TypeId;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub struct Facts {
    /// The types `!t` that a forced value can have.
    pub forced: FxHashSet<TypeId>,
    /// The types `!t` whose `der` may have code to run.
    pub delayed: FxHashSet<TypeId>,
    /// The record types that an object can have.
    pub objects: FxHashSet<TypeId>,
    /// Whether a guard is ever made, so that it matters which functions are really affine.
    pub has_guards: bool,
}

/// What one attempt at lowering met.
#[derive(Default)]
pub struct Findings {
    pub facts: Facts,
    /// The casts from one `!t` to another.
    pub bang_casts: Vec<(TypeId, TypeId)>,
    /// The casts that only hide components of a record.
    pub narrowings: Vec<(TypeId, TypeId)>,
    /// The types of `catchcont` variables.
    pub handlers: Vec<TypeId>,
}

impl Facts {
    pub fn has_force(&self) -> bool {
        !self.forced.is_empty()
    }

    /// Whether `!t` needs more than the representation of `t`.
    pub fn is_boxed(&self, bang: TypeId) -> bool {
        self.forced.contains(&bang) || self.delayed.contains(&bang)
    }

    /// Adds the findings and what follows from them, and says whether any of that is new.
    pub fn absorb(&mut self, findings: Findings) -> bool {
        let before = self.count();
        self.has_guards |= findings.facts.has_guards;
        self.objects.extend(findings.facts.objects);
        spread(&mut self.objects, &findings.narrowings);
        self.forced.extend(findings.facts.forced);
        spread(&mut self.forced, &findings.bang_casts);
        self.delayed.extend(findings.facts.delayed);
        // The `der` of a variable that is bound to a forced function is the `der` of that function.
        self.delayed.extend(findings.handlers.iter().filter(|handler| self.forced.contains(handler)));
        spread(&mut self.delayed, &findings.bang_casts);
        self.count() > before
    }

    fn count(&self) -> usize {
        self.forced.len() + self.delayed.len() + self.objects.len() + usize::from(self.has_guards)
    }
}

/// Closes a set of types under casts.
fn spread(types: &mut FxHashSet<TypeId>, casts: &[(TypeId, TypeId)]) {
    let mut targets: FxHashMap<TypeId, Vec<TypeId>> = FxHashMap::default();
    for &(from, to) in casts {
        targets.entry(from).or_default().push(to);
    }
    let mut pending: Vec<TypeId> = types.iter().copied().collect();
    while let Some(from) = pending.pop() {
        pending.extend(targets.remove(&from).into_iter().flatten().filter(|&to| types.insert(to)));
    }
}
