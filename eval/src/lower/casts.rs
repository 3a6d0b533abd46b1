//! Works out from two types what a cast between them has to do.

use lingay_frontend::core::{Expr, ExprKind};
use lingay_frontend::types::{Row, Type, TypeId};

use super::{Lowering, position_of};
use crate::code::{Blame, Cast, CastId, Operation, TermId};
use crate::value::ill_typed;

/// The two types, and for a `:>` whom a guard here would blame.
pub type CastKey = (TypeId, TypeId, Option<Blame>);

impl Lowering<'_> {
    /// Casts a term of the given type as this `Upcast` or `Promote` says.
    pub(super) fn convert(&mut self, operand: TermId, from: TypeId, node: &Expr) -> TermId {
        let blame =
            matches!(node.kind, ExprKind::Promote(_)).then_some(Blame { span: node.span, on_value: false });
        let (from, to) = (self.types.erase(from), self.types.erase(node.ty));
        match self.cast(from, to, blame) {
            CastId::IDENTITY => operand,
            cast => self.operation(Operation::Cast(cast), [operand]),
        }
    }

    fn cast(&mut self, from: TypeId, to: TypeId, blame: Option<Blame>) -> CastId {
        if from == to || from == TypeId::NEVER {
            return CastId::IDENTITY;
        }
        if let Some(&known) = self.casts.get(&(from, to, blame)) {
            return known;
        }
        let id = self.code.casts.push(Cast::Identity);
        self.casts.insert((from, to, blame), id);
        self.code.casts[id] = self.cast_by_shape(from, to, blame);
        if let Cast::Identity = self.code.casts[id] {
            self.casts.insert((from, to, blame), CastId::IDENTITY);
            return CastId::IDENTITY;
        }
        id
    }

    fn cast_by_shape(&mut self, from: TypeId, to: TypeId, blame: Option<Blame>) -> Cast {
        let opposite = blame.map(|blame| Blame { on_value: !blame.on_value, ..blame });
        match (self.types[from].clone(), self.types[to].clone()) {
            (Type::Rec(_), _) | (_, Type::Rec(_)) => {
                let (from, to) = (self.types.unfold(from), self.types.unfold(to));
                unless_identity(self.cast(from, to, blame), Cast::Unfolded)
            }
            (Type::Record(from), Type::Record(to)) => self.record_cast(&from, &to, blame),
            (Type::Sum(from), Type::Sum(to)) => self.sum_cast(&from, &to, blame),
            (Type::Bang(from), Type::Bang(to)) => unless_identity(self.cast(from, to, blame), Cast::Bang),
            (Type::Function(from_argument, from_result), Type::Function(to_argument, to_result)) => {
                match (
                    self.cast(to_argument, from_argument, opposite),
                    self.cast(from_result, to_result, blame),
                ) {
                    (CastId::IDENTITY, CastId::IDENTITY) => Cast::Identity,
                    (argument, result) => Cast::Function { argument, result },
                }
            }
            (Type::Function(..), Type::Bang(to)) if let Some(culprit) = blame => {
                Cast::Promote(self.cast(from, to, blame), culprit)
            }
            (Type::Bang(from), Type::Function(..)) => Cast::Demote(self.cast(from, to, blame)),
            (Type::Class(from), Type::Class(to)) => {
                unless_identity(self.cast(to.argument, from.argument, opposite), Cast::Class)
            }
            _ => ill_typed("a cast between related types"),
        }
    }

    fn record_cast(&mut self, from: &Row, to: &Row, blame: Option<Blame>) -> Cast {
        let kept = to.iter().map(|&(label, ty)| {
            let position = position_of(from, label);
            (position, self.cast(from[position].1, ty, blame))
        });
        let kept: Box<[_]> = kept.collect();
        let unchanged = kept.len() == from.len() && kept.iter().all(|&(_, cast)| cast == CastId::IDENTITY);
        if unchanged { Cast::Identity } else { Cast::Record(kept) }
    }

    fn sum_cast(&mut self, from: &Row, to: &Row, blame: Option<Blame>) -> Cast {
        let payloads =
            from.iter().map(|&(label, ty)| (label, self.cast(ty, to[position_of(to, label)].1, blame)));
        let changed: rustc_hash::FxHashMap<_, _> =
            payloads.filter(|&(_, cast)| cast != CastId::IDENTITY).collect();
        if changed.is_empty() { Cast::Identity } else { Cast::Sum(changed) }
    }
}

fn unless_identity(inner: CastId, cast: fn(CastId) -> Cast) -> Cast {
    if inner == CastId::IDENTITY { Cast::Identity } else { cast(inner) }
}
