//! The properties of a type that follow from its parts (section 2.4), worked out once when it is
//! interned.

use super::{NominalKind, Status, Type, TypeId, Types};

/// How many constructors a type may have when it is written out in full.
pub const TYPE_SIZE_LIMIT: u32 = 1 << 24;
/// How deeply those constructors may nest.
pub const TYPE_DEPTH_LIMIT: u32 = 50_000;

#[derive(Clone, Copy, Debug)]
pub(super) struct Facts {
    /// The status when every bound name is taken to be ground. A status is a minimum over parts,
    /// so for a closed type this is also the greatest fixed point that ruling 8 asks for.
    status: Status,
    /// How many enclosing `rectype`s the type needs.
    pub free_depth: u32,
    /// These three count through seals, as the erased type would, and saturate.
    size: u32,
    depth: u32,
    param_occurrences: u32,
    is_groundless: bool,
    is_first_order: bool,
    has_error: bool,
    has_unknown: bool,
}

impl Facts {
    const LEAF: Facts = Facts {
        status: Status::Ground,
        free_depth: 0,
        size: 1,
        depth: 1,
        param_occurrences: 0,
        is_groundless: true,
        is_first_order: true,
        has_error: false,
        has_unknown: false,
    };

    pub fn of_placeholder(ty: TypeId) -> Facts {
        Facts { has_error: ty == TypeId::ERROR, has_unknown: ty == TypeId::UNKNOWN, ..Facts::LEAF }
    }

    fn include(&mut self, part: Facts) {
        self.status = self.status.min(part.status);
        self.free_depth = self.free_depth.max(part.free_depth);
        self.size = self.size.saturating_add(part.size);
        self.depth = self.depth.max(part.depth.saturating_add(1));
        self.param_occurrences = self.param_occurrences.saturating_add(part.param_occurrences);
        self.is_groundless &= part.is_groundless;
        self.is_first_order &= part.is_first_order;
        self.has_error |= part.has_error;
        self.has_unknown |= part.has_unknown;
    }

    /// Bounds the measures of a representation into which the arguments counted so far are put.
    fn include_representation(&mut self, inner: Facts) {
        let copies = inner.param_occurrences.max(1);
        self.size = (self.size - 1).saturating_mul(copies).saturating_add(inner.size);
        self.depth = self.depth.saturating_add(inner.depth);
        self.param_occurrences = self.param_occurrences.saturating_mul(copies);
    }
}

impl Types {
    /// Rules [2] to [11], and the definitions of groundless and first-order types.
    pub(super) fn facts_of(&self, ty: &Type) -> Facts {
        let mut facts = Facts::LEAF;
        for part in ty.parts() {
            facts.include(self.facts(part));
        }
        match ty {
            Type::Int | Type::Bool | Type::Float | Type::String | Type::Never => facts.is_groundless = false,
            Type::Record(_) => {}
            Type::Sum(summands) => facts.is_groundless &= summands.len() == 1,
            Type::Bang(_) => facts.status = facts.status.max(Status::Reusable),
            Type::Function(from, _) => {
                (facts.status, facts.is_groundless) = (Status::Affine, true);
                facts.is_first_order &= self.status(*from) == Status::Ground;
            }
            Type::Class(_) | Type::Array(_) => {
                (facts.status, facts.is_first_order) = (Status::Reusable, false);
                facts.is_groundless = matches!(ty, Type::Class(_));
            }
            Type::Rec(_) => facts.free_depth = facts.free_depth.saturating_sub(1),
            Type::Bound(index) => (facts.free_depth, facts.is_groundless) = (index + 1, false),
            Type::Param(param) => {
                (facts.status, facts.param_occurrences) = (self.params[*param].bound, 1);
                (facts.is_groundless, facts.is_first_order) = (false, facts.status == Status::Ground);
            }
            Type::Nominal(id, _) => {
                let nominal = &self.nominals[*id];
                (facts.status, facts.is_groundless) = (nominal.status, false);
                facts.is_first_order = match nominal.kind {
                    NominalKind::UsageState => self.is_first_order(nominal.inner),
                    _ => nominal.status == Status::Ground,
                };
                if nominal.kind != NominalKind::Reference {
                    facts.include_representation(self.facts(nominal.inner));
                }
            }
        }
        facts
    }

    fn facts(&self, ty: TypeId) -> Facts {
        self.entries[ty].1
    }

    pub fn status(&self, ty: TypeId) -> Status {
        self.facts(ty).status
    }

    pub fn has_params(&self, ty: TypeId) -> bool {
        self.facts(ty).param_occurrences > 0
    }

    /// Whether the type mentions no name of an enclosing `rectype`.
    pub fn is_closed(&self, ty: TypeId) -> bool {
        self.facts(ty).free_depth == 0
    }

    /// Whether a value of the type holds nothing that `=` could tell from another.
    pub fn is_groundless(&self, ty: TypeId) -> bool {
        self.facts(ty).is_groundless
    }

    pub fn is_first_order(&self, ty: TypeId) -> bool {
        self.facts(ty).is_first_order
    }

    /// Whether the type is past [`TYPE_SIZE_LIMIT`] or [`TYPE_DEPTH_LIMIT`].
    pub fn is_oversized(&self, ty: TypeId) -> bool {
        self.facts(ty).size > TYPE_SIZE_LIMIT || self.facts(ty).depth > TYPE_DEPTH_LIMIT
    }

    pub(crate) fn has_error(&self, ty: TypeId) -> bool {
        self.facts(ty).has_error
    }

    pub(crate) fn has_unknown(&self, ty: TypeId) -> bool {
        self.facts(ty).has_unknown
    }
}
