//! Interned types. Labels are sorted and bound names are de Bruijn indices, so two types are
//! equivalent exactly when their ids are equal.

use std::rc::Rc;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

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

/// What is known of a type from its parts, worked out once when it is interned.
#[derive(Clone, Copy, Debug)]
struct Facts {
    /// The status when every bound name is taken to be ground. A status is a minimum over parts,
    /// so for a closed type this is also the greatest fixed point that ruling 8 asks for.
    status: Status,
    /// How many enclosing `rectype`s the type needs.
    free_depth: u32,
    has_params: bool,
}

#[derive(Clone, Debug)]
pub struct Types {
    entries: IndexVec<TypeId, (Type, Facts)>,
    ids: FxHashMap<Type, TypeId>,
    unfoldings: FxHashMap<TypeId, TypeId>,
    erasures: FxHashMap<TypeId, TypeId>,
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
}

impl Default for Types {
    fn default() -> Types {
        let mut types = Types {
            entries: IndexVec::new(),
            ids: FxHashMap::default(),
            unfoldings: FxHashMap::default(),
            erasures: FxHashMap::default(),
            params: IndexVec::new(),
            nominals: IndexVec::new(),
        };
        for ty in [Type::Int, Type::Bool, Type::Float, Type::String, Type::Never, Type::Record(Rc::new([]))] {
            types.intern(ty);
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

type Memo = FxHashMap<(TypeId, u32), TypeId>;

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

    /// Rules [2] to [11].
    fn facts_of(&self, ty: &Type) -> Facts {
        let mut facts = Facts { status: Status::Ground, free_depth: 0, has_params: false };
        for part in ty.parts() {
            let part = self.entries[part].1;
            facts.status = facts.status.min(part.status);
            facts.free_depth = facts.free_depth.max(part.free_depth);
            facts.has_params |= part.has_params;
        }
        match ty {
            Type::Bang(_) => facts.status = facts.status.max(Status::Reusable),
            Type::Function(..) => facts.status = Status::Affine,
            Type::Class(_) | Type::Array(_) => facts.status = Status::Reusable,
            Type::Rec(_) => facts.free_depth = facts.free_depth.saturating_sub(1),
            Type::Bound(index) => facts.free_depth = index + 1,
            Type::Param(param) => (facts.status, facts.has_params) = (self.params[*param].bound, true),
            Type::Nominal(id, args) => {
                let nominal = &self.nominals[*id];
                facts.status = match nominal.kind {
                    NominalKind::Reference => Status::Ground,
                    _ if args.is_empty() => nominal.status,
                    _ => nominal.status.min(facts.status),
                };
            }
            _ => {}
        }
        facts
    }

    pub fn status(&self, ty: TypeId) -> Status {
        self.entries[ty].1.status
    }

    pub fn has_params(&self, ty: TypeId) -> bool {
        self.entries[ty].1.has_params
    }

    /// Whether the type mentions no name of an enclosing `rectype`.
    pub fn is_closed(&self, ty: TypeId) -> bool {
        self.entries[ty].1.free_depth == 0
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

    /// The body of a closed `rectype` with the type itself for its name. Other types are unchanged.
    pub fn unfold(&mut self, ty: TypeId) -> TypeId {
        let Type::Rec(body) = self[ty] else { return ty };
        if let Some(&unfolded) = self.unfoldings.get(&ty) {
            return unfolded;
        }
        let unfolded = self.replace_bound(body, 0, ty, &mut Memo::default());
        self.unfoldings.insert(ty, unfolded);
        unfolded
    }

    fn replace_bound(&mut self, ty: TypeId, depth: u32, closed: TypeId, memo: &mut Memo) -> TypeId {
        if self.entries[ty].1.free_depth <= depth {
            return ty;
        }
        if let Some(&done) = memo.get(&(ty, depth)) {
            return done;
        }
        let shape = self[ty].clone();
        if shape == Type::Bound(depth) {
            return closed;
        }
        let inner_depth = depth + u32::from(matches!(shape, Type::Rec(_)));
        let replaced = shape.map_parts(|part| self.replace_bound(part, inner_depth, closed, memo));
        let replaced = self.intern(replaced);
        memo.insert((ty, depth), replaced);
        replaced
    }

    /// Replaces parameters by types, which may mention the names of `rectype`s around `ty`.
    pub fn substitute(&mut self, ty: TypeId, bindings: &[(ParamId, TypeId)]) -> TypeId {
        self.substitute_under(ty, 0, bindings, &mut Memo::default())
    }

    fn substitute_under(
        &mut self,
        ty: TypeId,
        depth: u32,
        bindings: &[(ParamId, TypeId)],
        memo: &mut Memo,
    ) -> TypeId {
        if !self.has_params(ty) {
            return ty;
        }
        if let Some(&done) = memo.get(&(ty, depth)) {
            return done;
        }
        let replaced = match self[ty].clone() {
            Type::Param(param) => match bindings.iter().find(|(bound, _)| *bound == param) {
                Some(&(_, argument)) => self.shift(argument, 0, depth, &mut Memo::default()),
                None => ty,
            },
            shape => {
                let inner_depth = depth + u32::from(matches!(shape, Type::Rec(_)));
                let shape = shape.map_parts(|part| self.substitute_under(part, inner_depth, bindings, memo));
                self.intern(shape)
            }
        };
        memo.insert((ty, depth), replaced);
        replaced
    }

    /// Moves a type under `by` more `rectype`s.
    fn shift(&mut self, ty: TypeId, depth: u32, by: u32, memo: &mut Memo) -> TypeId {
        if by == 0 || self.entries[ty].1.free_depth <= depth {
            return ty;
        }
        if let Some(&done) = memo.get(&(ty, depth)) {
            return done;
        }
        let shape = match self[ty].clone() {
            Type::Bound(index) => Type::Bound(index + by),
            shape => {
                let inner_depth = depth + u32::from(matches!(shape, Type::Rec(_)));
                shape.map_parts(|part| self.shift(part, inner_depth, by, memo))
            }
        };
        let shifted = self.intern(shape);
        memo.insert((ty, depth), shifted);
        shifted
    }

    /// What a reference type holds, or how a sealed type or a usage state is represented.
    pub fn nominal_inner(&mut self, id: NominalId, args: &[TypeId]) -> TypeId {
        let nominal = &self.nominals[id];
        let bindings: Vec<_> = nominal.params.iter().copied().zip(args.iter().copied()).collect();
        self.substitute(nominal.inner, &bindings)
    }

    /// The type with every seal and usage state replaced by its representation.
    pub fn erase(&mut self, ty: TypeId) -> TypeId {
        if let Some(&erased) = self.erasures.get(&ty) {
            return erased;
        }
        let erased = match self[ty].clone() {
            Type::Nominal(id, args) if self.nominals[id].kind != NominalKind::Reference => {
                let inner = self.nominal_inner(id, &args);
                self.erase(inner)
            }
            shape => {
                let shape = shape.map_parts(|part| self.erase(part));
                self.intern(shape)
            }
        };
        self.erasures.insert(ty, erased);
        erased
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
    entries.sort_by_key(|&(label, _)| label);
    entries.into()
}
