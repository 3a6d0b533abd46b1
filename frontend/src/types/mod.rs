//! Interned types. Labels are sorted and bound names are de Bruijn indices, so two types are
//! equivalent exactly when their ids are equal.

mod display;
mod facts;
mod inference;
mod lattice;
mod substitute;
mod subtype;

use std::rc::Rc;

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::display::alias_arguments;
pub(crate) use self::display::{Alias, TypeNames};
use self::facts::Facts;
pub use self::facts::{TYPE_DEPTH_LIMIT, TYPE_SIZE_LIMIT};
pub(crate) use self::inference::Inference;
use self::subtype::Assumptions;
use crate::names::Name;

index_vec::define_index_type! { pub struct TypeId = u32; }
index_vec::define_index_type! { pub struct ParamId = u32; }
index_vec::define_index_type! { pub struct NominalId = u32; }

/// The components of a record or the summands of a sum, sorted by label.
pub type Row = Rc<[(Name, TypeId)]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Int,
    Bool,
    Float,
    String,
    Never,
    Record(Row),
    Sum(Row),
    /// `!t`. The type `a -> b` is `!(a -o b)`.
    Bang(TypeId),
    /// `a -o b`.
    Function(TypeId, TypeId),
    /// `rectype t => body`.
    Rec(TypeId),
    /// The name bound by an enclosing [`Type::Rec`]; 0 is the nearest.
    Bound(u32),
    Class(ClassType),
    Array(TypeId),
    /// A parameter of a generic declaration.
    Param(ParamId),
    /// A type that is equal only to itself, applied to its arguments.
    Nominal(NominalId, Rc<[TypeId]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ClassType {
    pub linear: bool,
    /// A record of all the fields, inherited ones included.
    pub fields: TypeId,
    /// A record of `->` functions, which is also the type of the class's objects.
    pub methods: TypeId,
    /// What the constructor takes.
    pub argument: TypeId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Status {
    Affine,
    Reusable,
    Ground,
}

#[derive(Clone, Debug)]
pub struct Param {
    pub name: Name,
    pub bound: Status,
}

#[derive(Clone, Debug)]
pub struct Nominal {
    pub name: Name,
    pub kind: NominalKind,
    pub status: Status,
    /// For a `reftype` in a generic function, these are that function's parameters.
    pub params: Vec<ParamId>,
    /// What a reference holds, or how any other kind is represented.
    pub inner: TypeId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NominalKind {
    Reference,
    Sealed,
    /// An object under a usage, at one state.
    UsageState,
}

#[derive(Clone, Debug)]
pub struct Types {
    entries: IndexVec<TypeId, (Type, Facts)>,
    ids: FxHashMap<Type, TypeId>,
    unfoldings: FxHashMap<TypeId, TypeId>,
    erasures: FxHashMap<TypeId, TypeId>,
    subtypings: FxHashMap<(TypeId, TypeId), Option<Assumptions>>,
    /// The seals of the module that is being checked, which hide nothing from it.
    open_seals: FxHashSet<NominalId>,
    revelations: FxHashMap<TypeId, TypeId>,
    /// The states at which an object may be put under a usage.
    pub(crate) first_states: FxHashSet<NominalId>,
    pub params: IndexVec<ParamId, Param>,
    pub nominals: IndexVec<NominalId, Nominal>,
}

impl TypeId {
    pub const INT: TypeId = TypeId::from_raw_unchecked(0);
    pub const BOOL: TypeId = TypeId::from_raw_unchecked(1);
    pub const FLOAT: TypeId = TypeId::from_raw_unchecked(2);
    pub const STRING: TypeId = TypeId::from_raw_unchecked(3);
    pub const NEVER: TypeId = TypeId::from_raw_unchecked(4);
    pub const UNIT: TypeId = TypeId::from_raw_unchecked(5);
    /// The type of what has been reported as wrong. It fits anywhere, so that no error follows from
    /// another. No accepted program holds it.
    pub(crate) const ERROR: TypeId = TypeId::from_raw_unchecked(6);
    /// A part of an expected type of which nothing is known. No expression has it.
    pub(crate) const UNKNOWN: TypeId = TypeId::from_raw_unchecked(7);
}

impl Default for Types {
    fn default() -> Types {
        let mut types = Types {
            entries: IndexVec::new(),
            ids: FxHashMap::default(),
            unfoldings: FxHashMap::default(),
            erasures: FxHashMap::default(),
            subtypings: FxHashMap::default(),
            open_seals: FxHashSet::default(),
            revelations: FxHashMap::default(),
            first_states: FxHashSet::default(),
            params: IndexVec::new(),
            nominals: IndexVec::new(),
        };
        for ty in [Type::Int, Type::Bool, Type::Float, Type::String, Type::Never, Type::Record(Rc::new([]))] {
            types.intern(ty);
        }
        for placeholder in [TypeId::ERROR, TypeId::UNKNOWN] {
            let param = Type::Param(types.params.push(Param { name: Name::new("_"), bound: Status::Ground }));
            types.entries.push((param.clone(), Facts::of_placeholder(placeholder)));
            types.ids.insert(param, placeholder);
        }
        types
    }
}

impl std::ops::Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.entries[id].0
    }
}

impl Type {
    /// The types directly inside this one.
    pub fn parts(&self) -> Vec<TypeId> {
        match self {
            Type::Record(row) | Type::Sum(row) => row.iter().map(|&(_, ty)| ty).collect(),
            Type::Bang(ty) | Type::Rec(ty) | Type::Array(ty) => vec![*ty],
            Type::Function(from, to) => vec![*from, *to],
            Type::Class(class) => vec![class.fields, class.methods, class.argument],
            Type::Nominal(_, args) => args.to_vec(),
            _ => Vec::new(),
        }
    }

    /// This type with each of its [`parts`](Type::parts) replaced.
    pub fn map_parts(&self, mut f: impl FnMut(TypeId) -> TypeId) -> Type {
        match self {
            Type::Record(row) => Type::Record(row.iter().map(|&(label, ty)| (label, f(ty))).collect()),
            Type::Sum(row) => Type::Sum(row.iter().map(|&(label, ty)| (label, f(ty))).collect()),
            Type::Bang(ty) => Type::Bang(f(*ty)),
            Type::Rec(ty) => Type::Rec(f(*ty)),
            Type::Array(ty) => Type::Array(f(*ty)),
            Type::Function(from, to) => Type::Function(f(*from), f(*to)),
            Type::Class(class) => Type::Class(ClassType {
                linear: class.linear,
                fields: f(class.fields),
                methods: f(class.methods),
                argument: f(class.argument),
            }),
            Type::Nominal(id, args) => Type::Nominal(*id, args.iter().map(|&ty| f(ty)).collect()),
            leaf => leaf.clone(),
        }
    }
}

/// The position and type of a label in a row.
pub fn find_label(row: &[(Name, TypeId)], label: Name) -> Option<(usize, TypeId)> {
    let index = row.binary_search_by(|(other, _)| other.cmp(&label)).ok()?;
    Some((index, row[index].1))
}

impl Types {
    pub fn intern(&mut self, ty: Type) -> TypeId {
        if let Some(&id) = self.ids.get(&ty) {
            return id;
        }
        let facts = self.facts_of(&ty);
        let id = self.entries.push((ty.clone(), facts));
        self.ids.insert(ty, id);
        id
    }

    pub fn record(&mut self, components: impl IntoIterator<Item = (Name, TypeId)>) -> TypeId {
        self.intern(Type::Record(sorted(components)))
    }

    pub fn sum(&mut self, summands: impl IntoIterator<Item = (Name, TypeId)>) -> TypeId {
        self.intern(Type::Sum(sorted(summands)))
    }

    /// `from -o to`.
    pub fn function(&mut self, from: TypeId, to: TypeId) -> TypeId {
        self.intern(Type::Function(from, to))
    }

    /// `from -> to`.
    pub fn arrow(&mut self, from: TypeId, to: TypeId) -> TypeId {
        let function = self.function(from, to);
        self.intern(Type::Bang(function))
    }

    /// `VS(value, state)`.
    pub fn value_state(&mut self, value: TypeId, state: TypeId) -> TypeId {
        self.record([(Name::new("value"), value), (Name::new("state"), state)])
    }

    /// `VR(value, residue)`, the type of the body of a `catchcont`.
    pub fn value_residue(&mut self, value: TypeId, residue: TypeId) -> TypeId {
        self.record([(Name::new("value"), value), (Name::new("residue"), residue)])
    }

    /// `Catchcont(query, answer, value, residue)` of section 2.3.
    pub fn step(&mut self, query: TypeId, answer: TypeId, value: TypeId, residue: TypeId) -> TypeId {
        let handler = self.arrow(query, answer);
        let more = self.function(handler, residue);
        let finished = self.record([(Name::new("value"), value), (Name::new("more"), more)]);
        let outcome = self.value_residue(value, residue);
        let answered = self.function(handler, outcome);
        let resume = self.function(answer, answered);
        let asking = self.record([(Name::new("arg"), query), (Name::new("resume"), resume)]);
        self.sum([(Name::new("result"), finished), (Name::new("query"), asking)])
    }

    /// `list[element]`, for a closed `element`.
    pub fn list(&mut self, element: TypeId) -> TypeId {
        let tail = self.intern(Type::Bound(0));
        let cell = self.record([(Name::new("head"), element), (Name::new("tail"), tail)]);
        let body = self.sum([(Name::new("nil"), TypeId::UNIT), (Name::new("cons"), cell)]);
        self.intern(Type::Rec(body))
    }

    /// The `a` for which a closed type is equivalent to `list[a]`, if there is one.
    pub fn list_element(&mut self, ty: TypeId) -> Option<TypeId> {
        let Type::Rec(body) = self[ty] else { return None };
        let Type::Sum(summands) = &self[body] else { return None };
        let Type::Record(cell) = &self[find_label(summands, Name::new("cons"))?.1] else { return None };
        let (_, element) = find_label(cell, Name::new("head"))?;
        (self.is_closed(element) && self.list(element) == ty).then_some(element)
    }
}

fn sorted(entries: impl IntoIterator<Item = (Name, TypeId)>) -> Row {
    let mut entries: Vec<_> = entries.into_iter().collect();
    entries.sort_by_cached_key(|&(label, _)| label.as_str());
    entries.into()
}
