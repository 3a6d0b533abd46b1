//! The C interface of a library: its types and functions, under their names in C.
//!
//! It follows from the types of the exports alone, with their seals still on. Lowering writes a root for
//! each function, and the backend writes the header and the C entry points. `docs/c-interface.md` states
//! the rules, which are frozen.

mod design;
mod names;
mod operations;
mod spelling;

use index_vec::IndexVec;
use lingay_frontend::core::VarId;
use lingay_frontend::names::Name;
use lingay_frontend::source::Span;
use lingay_frontend::types::TypeId;

pub use self::design::design;

index_vec::define_index_type! { pub struct StructId = u32; }
index_vec::define_index_type! { pub struct HandleId = u32; }

/// The functions that every library has, after its reserved prefix.
pub const FIXED_FUNCTIONS: [&str; 5] = ["open", "close", "error", "fail", "string_release"];

#[derive(Debug, Default)]
pub struct Interface {
    /// The name of the source, without its extension.
    pub name: String,
    /// Each comes after those that it contains.
    pub structs: IndexVec<StructId, Struct>,
    pub handles: IndexVec<HandleId, HandleType>,
    /// The exports, and then the operations of each handle type in turn. They are the program's roots, from
    /// the second on.
    pub functions: Vec<CFunction>,
}

/// How the values of a type travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carrier {
    /// Left out.
    Unit,
    Int,
    Float,
    Bool,
    Text,
    Struct(StructId),
    Handle(HandleId),
    /// A C function and its context, which stand for a function of this type.
    Callback(HandleId),
}

/// What a C function takes in one register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    /// An integer, a pointer or a handle.
    Word,
    Float,
    Bool,
}

/// A parameter, a result or a field.
#[derive(Clone, Debug)]
pub struct Part {
    pub name: String,
    pub ty: TypeId,
    pub carrier: Carrier,
}

#[derive(Debug)]
pub struct Struct {
    pub name: String,
    pub doc: String,
    /// One for each label, in order, with its offset in bytes.
    pub fields: Vec<(Part, u32)>,
    pub size: u32,
    pub alignment: u32,
}

#[derive(Debug)]
pub struct HandleType {
    pub name: String,
    pub doc: String,
    pub ty: TypeId,
    pub is_affine: bool,
    /// For a sum, the constants for its labels.
    pub tags: Vec<String>,
    /// For a function, the name and the signature of a C function that can stand for it.
    pub callback: Option<(String, Signature)>,
}

/// The parameters of a C function after the instance. Each result is a pointer to write through.
#[derive(Clone, Debug)]
pub struct Signature {
    pub params: Vec<Part>,
    pub results: Vec<Part>,
}

#[derive(Debug)]
pub struct CFunction {
    pub name: String,
    pub doc: String,
    /// The export that it is, or the first that needs it.
    pub span: Span,
    /// The handle type whose operation it is.
    pub owner: Option<HandleId>,
    pub action: Action,
    pub signature: Signature,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Export(VarId),
    Release,
    /// Gives another handle for the value.
    Copy,
    /// Applies the first parameter, or its component of this name, to the others.
    Call(Option<Name>),
    /// Makes a function of a callback.
    Wrap,
    MakeRecord,
    Component(Name),
    Split,
    /// With `spread`, this and `Payload` deal in the components of the payload.
    MakeSum {
        label: Name,
        spread: bool,
    },
    Payload {
        label: Name,
        spread: bool,
    },
    Tag,
    Prom,
    Der,
    Ref,
    Deref,
    ArrayFilled,
    ArrayLength,
    ArrayGet,
    ArraySet,
}

impl Interface {
    /// A name that the compiler adds: `geo_lgy_open`.
    pub fn reserved(&self, name: &str) -> String {
        format!("{}_lgy_{name}", self.name)
    }

    /// Everything that the library offers to the linker.
    pub fn symbols(&self) -> impl Iterator<Item = String> {
        let fixed = FIXED_FUNCTIONS.iter().map(|name| self.reserved(name));
        fixed.chain(self.functions.iter().map(|function| function.name.clone()))
    }

    /// The size and the alignment of a field or a result.
    pub fn layout(&self, carrier: Carrier) -> (u32, u32) {
        match carrier {
            Carrier::Unit => (0, 1),
            Carrier::Bool => (1, 1),
            Carrier::Int | Carrier::Float | Carrier::Handle(_) => (8, 8),
            Carrier::Text | Carrier::Callback(_) => (16, 8),
            Carrier::Struct(id) => (self.structs[id].size, self.structs[id].alignment),
        }
    }
}

impl Carrier {
    /// How a parameter is passed. A struct goes by its address.
    pub fn scalars(self) -> &'static [Scalar] {
        match self {
            Carrier::Unit => &[],
            Carrier::Int | Carrier::Struct(_) | Carrier::Handle(_) => &[Scalar::Word],
            Carrier::Float => &[Scalar::Float],
            Carrier::Bool => &[Scalar::Bool],
            Carrier::Text | Carrier::Callback(_) => &[Scalar::Word; 2],
        }
    }
}

impl Signature {
    pub fn visible_results(&self) -> impl Iterator<Item = &Part> {
        self.results.iter().filter(|result| result.carrier != Carrier::Unit)
    }

    /// The C parameters: those of `params`, and then a pointer for each visible result.
    pub fn scalars(&self) -> Vec<Scalar> {
        let params = self.params.iter().flat_map(|param| param.carrier.scalars()).copied();
        params.chain(self.visible_results().map(|_| Scalar::Word)).collect()
    }
}
