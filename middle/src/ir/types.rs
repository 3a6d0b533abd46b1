//! The types of the IR, and the tables that define them.

use index_vec::IndexVec;
use lingay_frontend::names::Name;

use super::{DataId, GlobalId, RowId, SignatureId};

/// Every value is one machine word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Ty {
    /// A small natural number: a boolean, or the variant of an unboxed sum. In a library it may also be a
    /// [raw word](lingay_abi::service::Kind::Raw), which only services look at.
    Tag,
    /// An unbounded integer.
    Int,
    Float,
    Text,
    /// A record, a sum, an object, a reference or a class of closures. Whatever the `unbox` pass leaves
    /// of this type is on the heap, but for variants that [are immediate](Variant::is_immediate).
    Data(DataId),
    Closure(SignatureId),
    /// An array, each of whose elements is one value of each type in the row.
    Array(RowId),
    /// The identity of a `catchcont` variable.
    Cell,
    /// Suspended stack segments.
    Continuation,
    /// A set of `force` tokens. The zero word is the empty set.
    Tokens,
    /// The objects that a `force` saved. The zero word saves nothing.
    Snapshot,
    /// The memory of a dead block, or the zero word when the block turned out to be shared.
    Spare,
    /// The address of a field that is yet to be filled.
    Slot,
}

impl Ty {
    /// Whether a value may point at a block that has a reference count.
    pub fn is_counted(self) -> bool {
        !matches!(self, Ty::Tag | Ty::Float | Ty::Spare | Ty::Slot)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tables {
    pub datas: IndexVec<DataId, Data>,
    pub signatures: IndexVec<SignatureId, Signature>,
    /// Lists of types, for the elements of arrays and for what passes between stack segments. Code
    /// that sends values and code that receives them name the same row.
    pub rows: IndexVec<RowId, Vec<Ty>>,
    /// The top-level values of an instance. Each starts as the zero word and is set at most once.
    pub globals: IndexVec<GlobalId, Ty>,
}

#[derive(Clone, Debug)]
pub struct Data {
    pub name: Name,
    /// A record has one variant, and `never` has none.
    pub variants: Vec<Variant>,
    /// Whether this is the body of a `rectype`, and so the place to cut a cycle of types with a box.
    pub recursive: bool,
}

#[derive(Clone, Debug)]
pub struct Variant {
    pub name: Name,
    pub kind: VariantKind,
    pub fields: Vec<Field>,
}

/// A type is unboxed only if all its variants are values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VariantKind {
    /// Immutable and without identity.
    Value,
    /// Immutable, but whether its block is shared matters; see [`Op::Unshare`](super::Op::Unshare).
    Pinned,
    /// Has identity, may have mutable fields, and may bear `force` tokens.
    Object,
    /// An object that may come to hold itself, which the safety of methods rules out for the others.
    Knot,
    /// Has identity. Only the runtime changes it, when it copies a continuation.
    Reference,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    pub ty: Ty,
    pub mutable: bool,
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub params: Vec<Ty>,
    pub results: Vec<Ty>,
}

impl Data {
    pub const CLOSURE: &str = "closure";

    /// Whether this is a class of closures. Only remarks care. A `reftype` may have the same name.
    pub fn is_closure(&self) -> bool {
        self.name.as_str() == Data::CLOSURE && !self.variants.first().is_some_and(Variant::has_identity)
    }
}

impl Variant {
    pub const GUARD: &str = "guard";

    pub fn value(name: Name, fields: impl IntoIterator<Item = Ty>) -> Variant {
        let fields = fields.into_iter().map(|ty| Field { ty, mutable: false }).collect();
        Variant { name, kind: VariantKind::Value, fields }
    }

    /// Whether the variant is a constant word, with no block.
    pub fn is_immediate(&self) -> bool {
        self.kind == VariantKind::Value && self.fields.is_empty()
    }

    /// Whether this is the guard that `:>` puts round a function. Only remarks care.
    pub fn is_guard(&self) -> bool {
        self.kind == VariantKind::Object && self.name.as_str() == Variant::GUARD
    }

    /// Whether the block's contents can change after it is made. Even a field that the program never
    /// sets is rewritten when a continuation that reaches the block is copied.
    pub fn has_identity(&self) -> bool {
        self.is_object() || self.kind == VariantKind::Reference
    }

    pub fn is_object(&self) -> bool {
        matches!(self.kind, VariantKind::Object | VariantKind::Knot)
    }
}

impl Tables {
    /// The variant of a type that must be a [`Ty::Data`].
    pub fn variant(&self, ty: Ty, variant: u32) -> &Variant {
        let Ty::Data(data) = ty else { unreachable!("{ty:?} has no variants") };
        &self.datas[data].variants[variant as usize]
    }
}
