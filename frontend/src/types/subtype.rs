//! Subtyping (section 2.5), and the wider relation that `:>` allows.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::{NominalKind, Row, Type, TypeId, Types, find_label};

/// That the name of an enclosing `rectype` on one side is a subtype of the name on the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Assumption {
    binder: u32,
    /// Whether it is needed from right to left, which rule [18] does not grant.
    is_reversed: bool,
}

/// What a subtyping between open types rests on. Working this out, instead of passing an
/// environment down, makes the answer depend on the two types alone, so that it can be remembered.
pub(super) type Assumptions = Rc<[Assumption]>;

type Pairs = Vec<(TypeId, TypeId)>;

impl Types {
    /// Whether `sub <: sup`, for closed types.
    pub fn is_subtype(&mut self, sub: TypeId, sup: TypeId) -> bool {
        if sub == sup || self.has_error(sub) || self.has_error(sup) {
            return true;
        }
        let (sub, sup) = (self.reveal(sub), self.reveal(sup));
        self.assumptions(sub, sup).is_some()
    }

    fn assumptions(&mut self, sub: TypeId, sup: TypeId) -> Option<Assumptions> {
        if let Some(known) = self.subtypings.get(&(sub, sup)) {
            return known.clone();
        }
        let found = self.compare(sub, sup).map(|mut needed| {
            needed.sort_unstable();
            needed.dedup();
            Assumptions::from(needed)
        });
        self.subtypings.insert((sub, sup), found.clone());
        found
    }

    fn compare(&mut self, sub: TypeId, sup: TypeId) -> Option<Vec<Assumption>> {
        // Rule [12] and ruling 8.
        if (sub == sup && self.is_closed(sub)) || sub == TypeId::NEVER {
            return Some(Vec::new());
        }
        let (covariant, contravariant) = match (self[sub].clone(), self[sup].clone()) {
            // Rule [13].
            (Type::Bound(binder), Type::Bound(other)) if binder == other => {
                return Some(vec![Assumption { binder, is_reversed: false }]);
            }
            (Type::Record(wide), Type::Record(narrow)) => (self.record_pairs(&wide, &narrow)?, None),
            (Type::Sum(few), Type::Sum(many)) => (sum_pairs(&few, &many)?, None),
            // Rule [16].
            (Type::Bang(sub), Type::Bang(sup)) => (vec![(sub, sup)], None),
            // Rule [17].
            (Type::Function(from, to), Type::Function(sup_from, sup_to)) => {
                (vec![(to, sup_to)], Some((sup_from, from)))
            }
            (Type::Rec(sub), Type::Rec(sup)) => return discharge(&self.assumptions(sub, sup)?),
            // Rule [19].
            (Type::Class(sub), Type::Class(sup))
                if (sub.linear, sub.fields, sub.methods) == (sup.linear, sup.fields, sup.methods)
                    && self.is_closed(sub.fields)
                    && self.is_closed(sub.methods) =>
            {
                (Vec::new(), Some((sup.argument, sub.argument)))
            }
            (Type::Record(_), Type::Nominal(state, _)) if self.first_states.contains(&state) => {
                debug_assert_eq!(self.nominals[state].kind, NominalKind::UsageState);
                (vec![(sub, self.reveal(self.nominals[state].inner))], None)
            }
            _ => return None,
        };
        let mut needed = Vec::new();
        for (sub, sup) in covariant {
            needed.extend_from_slice(&self.assumptions(sub, sup)?);
        }
        if let Some((sub, sup)) = contravariant {
            let reverse = |it: &Assumption| Assumption { is_reversed: !it.is_reversed, ..*it };
            needed.extend(self.assumptions(sub, sup)?.iter().map(reverse));
        }
        Some(needed)
    }

    /// Rule [14]: the components to compare, if only groundless ones are hidden.
    fn record_pairs(&self, wide: &Row, narrow: &Row) -> Option<Pairs> {
        let mut pairs = Vec::new();
        for &(label, ty) in wide.iter() {
            match find_label(narrow, label) {
                Some((_, kept)) => pairs.push((ty, kept)),
                None if self.is_groundless(ty) => {}
                None => return None,
            }
        }
        (pairs.len() == narrow.len()).then_some(pairs)
    }

    /// Whether `:>` converts one closed type to another: subtyping in which arrows may change kind,
    /// and in which recursive types are compared coinductively.
    pub fn is_promotable(&mut self, from: TypeId, to: TypeId) -> bool {
        let mut assumed = FxHashSet::default();
        let mut pending = vec![(self.reveal(from), self.reveal(to))];
        while let Some((from, to)) = pending.pop() {
            if !assumed.insert((from, to)) || self.is_subtype(from, to) {
                continue;
            }
            let parts = match (self[from].clone(), self[to].clone()) {
                (Type::Record(wide), Type::Record(narrow)) => self.record_pairs(&wide, &narrow),
                (Type::Sum(few), Type::Sum(many)) => sum_pairs(&few, &many),
                (Type::Bang(from), Type::Bang(to)) => Some(vec![(from, to)]),
                (Type::Function(a, b), Type::Function(c, d)) => Some(vec![(c, a), (b, d)]),
                (Type::Function(..), Type::Bang(to)) if self.is_function(to) => Some(vec![(from, to)]),
                (Type::Bang(from), Type::Function(..)) if self.is_function(from) => Some(vec![(from, to)]),
                (Type::Rec(_), Type::Rec(_)) => Some(vec![(self.unfold(from), self.unfold(to))]),
                _ => None,
            };
            let Some(parts) = parts else { return false };
            pending.extend(parts);
        }
        true
    }

    fn is_function(&self, ty: TypeId) -> bool {
        matches!(self[ty], Type::Function(..))
    }
}

/// Rule [15]: the payloads to compare, if no label is lost.
fn sum_pairs(few: &Row, many: &Row) -> Option<Pairs> {
    few.iter().map(|&(label, ty)| Some((ty, find_label(many, label)?.1))).collect()
}

/// Rule [18]: what a pair of `rectype`s rests on, given what their bodies do.
fn discharge(of_bodies: &[Assumption]) -> Option<Vec<Assumption>> {
    if of_bodies.contains(&Assumption { binder: 0, is_reversed: true }) {
        return None;
    }
    let outer = of_bodies.iter().filter(|it| it.binder > 0);
    Some(outer.map(|it| Assumption { binder: it.binder - 1, ..*it }).collect())
}
