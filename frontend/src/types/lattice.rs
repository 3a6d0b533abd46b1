//! Least common supertypes and greatest common subtypes.
//!
//! Both take all their operands at once, so that a long list of different tags costs linear time.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{ClassType, Type, TypeId, Types};
use crate::names::Name;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Direction {
    Up,
    Down,
}

impl Direction {
    fn reversed(self) -> Direction {
        if self == Direction::Up { Direction::Down } else { Direction::Up }
    }
}

impl Types {
    /// The least type of which all these are subtypes, if they have a common supertype.
    pub(crate) fn join(&mut self, types: &[TypeId]) -> Option<TypeId> {
        let joined = Search { types: self, known: FxHashMap::default() }.bound(types, Direction::Up)?;
        // The search takes the names of two `rectype`s to be the same, which rule [18] may not allow.
        types.iter().all(|&ty| self.is_subtype(ty, joined)).then_some(joined)
    }

    /// The greatest type that is a subtype of all these.
    pub(crate) fn meet(&mut self, types: &[TypeId]) -> TypeId {
        let met = Search { types: self, known: FxHashMap::default() }.bound(types, Direction::Down);
        met.filter(|&met| types.iter().all(|&ty| self.is_subtype(met, ty))).unwrap_or(TypeId::NEVER)
    }
}

struct Search<'a> {
    types: &'a mut Types,
    known: FxHashMap<(Vec<TypeId>, Direction), Option<TypeId>>,
}

impl Search<'_> {
    fn bound(&mut self, operands: &[TypeId], direction: Direction) -> Option<TypeId> {
        let mut seen = FxHashSet::default();
        let mut distinct = operands.to_vec();
        distinct.retain(|&ty| {
            let revealed = self.types.reveal(ty);
            (direction == Direction::Down || revealed != TypeId::NEVER) && seen.insert(revealed)
        });
        match distinct[..] {
            [] => return Some(TypeId::NEVER),
            [only] => return Some(only),
            _ if seen.contains(&TypeId::ERROR) => return Some(TypeId::ERROR),
            _ => {}
        }
        let key = (distinct, direction);
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let shapes: Vec<Type> = key.0.iter().map(|&ty| self.types.shape(ty)).collect();
        let found = self.bound_of_shapes(&shapes, direction).map(|shape| self.types.intern(shape));
        let found = found.or((direction == Direction::Down).then_some(TypeId::NEVER));
        self.known.insert(key, found);
        found
    }

    fn bound_of_shapes(&mut self, shapes: &[Type], direction: Direction) -> Option<Type> {
        let first = &shapes[0];
        if shapes.iter().any(|shape| std::mem::discriminant(shape) != std::mem::discriminant(first)) {
            return None;
        }
        let mut bound_of_part = |index: usize, direction| {
            let parts: Vec<_> = shapes.iter().map(|shape| shape.parts()[index]).collect();
            self.bound(&parts, direction)
        };
        match first {
            Type::Bang(_) => Some(Type::Bang(bound_of_part(0, direction)?)),
            Type::Rec(_) => Some(Type::Rec(bound_of_part(0, direction)?)),
            Type::Function(..) => {
                Some(Type::Function(bound_of_part(0, direction.reversed())?, bound_of_part(1, direction)?))
            }
            Type::Class(class) => {
                let differs_in_argument_only = |other: &Type| matches!(other, Type::Class(other) if ClassType { argument: class.argument, ..*other } == *class);
                let argument = bound_of_part(2, direction.reversed())?;
                shapes
                    .iter()
                    .all(differs_in_argument_only)
                    .then_some(Type::Class(ClassType { argument, ..*class }))
            }
            Type::Record(_) => self.bound_of_records(shapes, direction),
            Type::Sum(_) => self.bound_of_sums(shapes, direction),
            _ => None,
        }
    }

    fn bound_of_records(&mut self, records: &[Type], direction: Direction) -> Option<Type> {
        let mut components = Vec::new();
        for (label, column) in columns(records) {
            let is_shared = column.len() == records.len();
            let is_kept = is_shared || direction == Direction::Down;
            match if is_kept { self.bound(&column, direction) } else { None } {
                Some(ty) if is_shared || self.is_groundless(ty) => components.push((label, ty)),
                None if column.iter().all(|&ty| self.is_groundless(ty)) => {}
                _ => return None,
            }
        }
        Some(Type::Record(components.into()))
    }

    fn bound_of_sums(&mut self, sums: &[Type], direction: Direction) -> Option<Type> {
        let mut summands = Vec::new();
        for (label, column) in columns(sums) {
            if direction == Direction::Up || column.len() == sums.len() {
                summands.push((label, self.bound(&column, direction)?));
            }
        }
        (!summands.is_empty()).then(|| Type::Sum(summands.into()))
    }

    fn is_groundless(&mut self, ty: TypeId) -> bool {
        let revealed = self.types.reveal(ty);
        self.types.is_groundless(revealed)
    }
}

/// For each label of some records or sums, its types in those that have it.
fn columns(shapes: &[Type]) -> BTreeMap<Name, Vec<TypeId>> {
    let mut columns: BTreeMap<Name, Vec<TypeId>> = BTreeMap::new();
    for shape in shapes {
        if let Type::Record(row) | Type::Sum(row) = shape {
            row.iter().for_each(|&(label, ty)| columns.entry(label).or_default().push(ty));
        }
    }
    columns
}
