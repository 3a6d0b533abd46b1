//! The IR type of each core type.
//!
//! A type is *concrete* once its parameters have been substituted and its seals erased. A `rectype`
//! and its unfolding have the same IR type, and so do `!t` and `t` unless the facts say otherwise.

use index_vec::IndexVec;
use lingay_frontend::names::Name;
use lingay_frontend::types::{ClassType, ParamId, Row, Status, Type, TypeId, Types, find_label};
use rustc_hash::{FxHashMap, FxHashSet};

use super::facts::Facts;
use crate::ir::{Data, DataId, Field, Protocol, RowId, Signature, Tables, Ty, Variant, VariantKind};

index_vec::define_index_type! {
    /// The type arguments of one instance of a generic function. The default has none.
    pub struct InstanceId = u32;
    DEFAULT = InstanceId::from_raw_unchecked(0);
}

/// The variant of a boxed `!t` that holds a value and then, if the type is forced, a snapshot.
pub const READY: u32 = 0;
/// The variant of a boxed `!t` that holds a [thunk](Layouts::thunk).
pub const DELAYED: u32 = 1;

/// A block that the source does not mention, of which there is one type for each purpose.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Auxiliary {
    /// What a `catchcont` variable of this type is bound to.
    Target(TypeId),
    /// A cell, and a residue of this type that may call it.
    Residue(TypeId),
    /// Whether a function of this type may still be called, and the function.
    Guard(TypeId),
    /// The fields that pass through an inherited linear method.
    Carrier(Vec<Ty>),
    /// A value of this type, for which C has a handle.
    Held(TypeId),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Question { handler: TypeId },
    Answer { handler: TypeId },
    Outcome { handler: TypeId, body: TypeId },
}

pub struct Layouts<'p> {
    pub types: &'p mut Types,
    pub tables: Tables,
    facts: &'p Facts,
    instances: IndexVec<InstanceId, Vec<(ParamId, TypeId)>>,
    substituted: FxHashMap<(InstanceId, TypeId), TypeId>,
    shapes: FxHashMap<TypeId, TypeId>,
    lowered: FxHashMap<TypeId, Ty>,
    auxiliaries: FxHashMap<Auxiliary, DataId>,
    rows: FxHashMap<Role, RowId>,
    inert: FxHashMap<TypeId, bool>,
}

impl<'p> Layouts<'p> {
    pub fn new(types: &'p mut Types, facts: &'p Facts) -> Layouts<'p> {
        Layouts {
            types,
            tables: Tables::default(),
            facts,
            instances: [Vec::new()].into_iter().collect(),
            substituted: FxHashMap::default(),
            shapes: FxHashMap::default(),
            lowered: FxHashMap::default(),
            auxiliaries: FxHashMap::default(),
            rows: FxHashMap::default(),
            inert: FxHashMap::default(),
        }
    }

    pub fn new_instance(&mut self, bindings: Vec<(ParamId, TypeId)>) -> InstanceId {
        self.instances.push(bindings)
    }

    /// The type within an instance, with its seals still on.
    pub fn substitute(&mut self, ty: TypeId, instance: InstanceId) -> TypeId {
        if !self.types.has_params(ty) {
            return ty;
        }
        let entry = self.substituted.entry((instance, ty));
        *entry.or_insert_with(|| self.types.substitute(ty, &self.instances[instance]))
    }

    pub fn concrete(&mut self, ty: TypeId, instance: InstanceId) -> TypeId {
        let ty = self.substitute(ty, instance);
        self.types.erase(ty)
    }

    /// Unfolds a type until it is not a `rectype`. One that never gets there has no values.
    fn unfolded(&mut self, mut ty: TypeId) -> TypeId {
        let mut seen = FxHashSet::default();
        while matches!(self.types[ty], Type::Rec(_)) {
            ty = if seen.insert(ty) { self.types.unfold(ty) } else { TypeId::NEVER };
        }
        ty
    }

    /// The type that stands for a concrete one: it is unfolded, and a class has become a record.
    pub fn shape(&mut self, ty: TypeId) -> TypeId {
        if !matches!(self.types[ty], Type::Rec(_) | Type::Class(_)) {
            return ty;
        }
        if let Some(&shape) = self.shapes.get(&ty) {
            return shape;
        }
        let unfolded = self.unfolded(ty);
        let shape = match self.types[unfolded] {
            Type::Class(class) => super::classes::class_record(self.types, class),
            _ => unfolded,
        };
        self.shapes.insert(ty, shape);
        shape
    }

    /// The definition of a type's shape.
    pub fn inspect(&mut self, ty: TypeId) -> Type {
        let shape = self.shape(ty);
        self.types[shape].clone()
    }

    /// The components of a record, or the summands of a sum.
    pub fn row(&mut self, ty: TypeId) -> Row {
        match self.inspect(ty) {
            Type::Record(row) | Type::Sum(row) => row,
            other => unreachable!("{other:?} has no labels"),
        }
    }

    /// The position and type of a label that a record or sum has.
    pub fn label(&mut self, ty: TypeId, label: Name) -> (u32, TypeId) {
        let (index, ty) = find_label(&self.row(ty), label).expect("the checker found the label");
        (index as u32, ty)
    }

    pub fn component(&mut self, ty: TypeId, label: &str) -> TypeId {
        self.label(ty, Name::new(label)).1
    }

    /// The `t` of `!t`.
    pub fn under_bang(&mut self, ty: TypeId) -> TypeId {
        match self.inspect(ty) {
            Type::Bang(inner) => inner,
            other => unreachable!("{other:?} is not promoted"),
        }
    }

    /// The argument and result of either kind of function.
    pub fn arrow(&mut self, ty: TypeId) -> (TypeId, TypeId) {
        match self.inspect(ty) {
            Type::Bang(inner) => self.arrow(inner),
            Type::Function(from, to) => (from, to),
            other => unreachable!("{other:?} is not a function"),
        }
    }

    pub fn class(&mut self, ty: TypeId) -> ClassType {
        let unfolded = self.unfolded(ty);
        match &self.types[unfolded] {
            Type::Class(class) => *class,
            other => unreachable!("{other:?} is not a class"),
        }
    }

    /// The function behind a delayed `!t`. Given `true`, it runs no effects, and its result is right only
    /// in the parts that can be compared and printed.
    pub fn thunk(&mut self, inner: TypeId) -> TypeId {
        self.types.function(TypeId::BOOL, inner)
    }

    /// Whether no value of the type can lead to a function.
    pub fn is_inert(&mut self, ty: TypeId) -> bool {
        if let Some(&inert) = self.inert.get(&ty) {
            return inert;
        }
        let inert = self.types.status(ty) == Status::Ground
            && !matches!(self.types[ty], Type::Nominal(..))
            && self.types[ty].parts().into_iter().all(|part| self.is_inert(part));
        self.inert.insert(ty, inert);
        inert
    }

    /// The IR type of a concrete type.
    pub fn lower(&mut self, ty: TypeId) -> Ty {
        if let Some(&lowered) = self.lowered.get(&ty) {
            return lowered;
        }
        let (shape, recursive) = self.representative(ty);
        let lowered = self.lowered.get(&shape).copied().unwrap_or_else(|| self.lower_shape(shape));
        if let Ty::Data(data) = lowered {
            self.tables.datas[data].recursive |= recursive;
        }
        self.lowered.insert(ty, lowered);
        lowered
    }

    /// Strips what costs nothing from a type, and says whether a `rectype` that recurs was stripped.
    fn representative(&mut self, mut ty: TypeId) -> (TypeId, bool) {
        let mut seen = FxHashSet::default();
        let mut recursive = false;
        loop {
            ty = match self.types[ty] {
                Type::Rec(_) if !seen.insert(ty) => TypeId::NEVER,
                Type::Rec(body) => {
                    recursive |= !self.types.is_closed(body);
                    self.types.unfold(ty)
                }
                Type::Bang(inner) if !self.facts.is_boxed(ty) => inner,
                _ => return (self.shape(ty), recursive && ty != TypeId::NEVER),
            };
        }
    }

    /// Each entry of a table is registered before it is filled, since its parts may lead back to it.
    fn lower_shape(&mut self, shape: TypeId) -> Ty {
        match self.types[shape].clone() {
            Type::Int => Ty::Int,
            Type::Bool => Ty::Tag,
            Type::Float => Ty::Float,
            Type::String => Ty::Text,
            Type::Function(from, to) => {
                let id = self.tables.signatures.push(Signature { params: Vec::new(), results: Vec::new() });
                self.lowered.insert(shape, Ty::Closure(id));
                let signature = Signature { params: vec![self.lower(from)], results: vec![self.lower(to)] };
                self.tables.signatures[id] = signature;
                Ty::Closure(id)
            }
            Type::Array(element) => {
                let row = self.tables.rows.push(Vec::new());
                self.lowered.insert(shape, Ty::Array(row));
                self.tables.rows[row] = vec![self.lower(element)];
                Ty::Array(row)
            }
            _ => {
                let data = self.new_data(self.data_name(shape), Vec::new());
                self.lowered.insert(shape, Ty::Data(data));
                self.tables.datas[data].variants = self.variants(shape);
                Ty::Data(data)
            }
        }
    }

    fn data_name(&self, shape: TypeId) -> &'static str {
        match &self.types[shape] {
            Type::Record(_) if self.facts.objects.contains(&shape) => "object",
            Type::Record(row) if row.is_empty() => "unit",
            Type::Record(_) => "record",
            Type::Sum(_) => "sum",
            Type::Bang(_) => "promoted",
            Type::Nominal(id, _) => self.types.nominals[*id].name.as_str(),
            _ => "never",
        }
    }

    fn variants(&mut self, shape: TypeId) -> Vec<Variant> {
        match self.types[shape].clone() {
            Type::Never => Vec::new(),
            // An object type gains its variants as they are used.
            Type::Record(_) if self.facts.objects.contains(&shape) => Vec::new(),
            Type::Record(row) => vec![self.record_variant(&row)],
            Type::Sum(row) => {
                row.iter().map(|&(label, ty)| Variant::value(label, [self.lower(ty)])).collect()
            }
            Type::Bang(inner) => {
                let snapshot = self.facts.forced.contains(&shape).then_some(Ty::Snapshot);
                let ready = [self.lower(inner)].into_iter().chain(snapshot);
                let mut variants = vec![Variant::value(Name::new("ready"), ready)];
                if self.facts.delayed.contains(&shape) {
                    let thunk = self.thunk(inner);
                    variants.push(Variant::value(Name::new("delayed"), [self.lower(thunk)]));
                }
                variants
            }
            Type::Nominal(id, args) => {
                let content = self.types.nominal_inner(id, &args);
                let content = self.types.erase(content);
                let variant = Variant::value(Name::new("ref"), [self.lower(content)]);
                vec![Variant { kind: VariantKind::Reference, ..variant }]
            }
            other => unreachable!("{other:?} is not the shape of concrete data"),
        }
    }

    pub fn record_variant(&mut self, row: &Row) -> Variant {
        Variant::value(Name::new("record"), row.iter().map(|&(_, ty)| self.lower(ty)))
    }

    pub fn new_data(&mut self, name: &str, variants: Vec<Variant>) -> DataId {
        self.tables.datas.push(Data { name: Name::new(name), variants, recursive: false })
    }

    /// The type of an auxiliary block, which has one variant.
    pub fn auxiliary(&mut self, purpose: Auxiliary) -> DataId {
        if let Some(&data) = self.auxiliaries.get(&purpose) {
            return data;
        }
        let (name, kind, fields) = match &purpose {
            Auxiliary::Target(handler) => ("target", VariantKind::Pinned, vec![self.lower(*handler)]),
            Auxiliary::Residue(ty) => ("residue", VariantKind::Pinned, vec![Ty::Cell, self.lower(*ty)]),
            Auxiliary::Guard(function) => {
                (Variant::GUARD, VariantKind::Object, vec![Ty::Tag, self.lower(*function)])
            }
            Auxiliary::Held(ty) => ("held", VariantKind::Pinned, vec![self.lower(*ty)]),
            Auxiliary::Carrier(fields) => ("carrier", VariantKind::Object, fields.clone()),
        };
        let fields = fields.into_iter().map(|ty| Field { ty, mutable: false }).collect();
        let data = self.new_data(name, vec![Variant { name: Name::new(name), kind, fields }]);
        self.auxiliaries.insert(purpose, data);
        data
    }

    /// The rows of the question and the answer of a `catchcont` variable.
    pub fn query_rows(&mut self, handler: TypeId) -> (RowId, RowId) {
        let (question, answer) = self.arrow(handler);
        (self.role_row(Role::Question { handler }, question), self.role_row(Role::Answer { handler }, answer))
    }

    pub fn protocol(&mut self, handler: TypeId, body: TypeId) -> Protocol {
        let (question, answer) = self.query_rows(handler);
        Protocol { question, answer, outcome: self.role_row(Role::Outcome { handler, body }, body) }
    }

    fn role_row(&mut self, role: Role, ty: TypeId) -> RowId {
        let ty = self.lower(ty);
        *self.rows.entry(role).or_insert_with(|| self.tables.rows.push(vec![ty]))
    }
}
