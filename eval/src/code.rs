//! Run-time expressions (section 5): the core without its types, and with positions for names.
//!
//! A record is its components in the order of their labels. `fold` and `unfold` leave no trace.

use index_vec::{IndexVec, index_vec};
use lingay_frontend::core::{Literal, VarId};
use lingay_frontend::names::Name;
use lingay_frontend::primitive::Primitive;
use lingay_frontend::source::Span;
use lingay_frontend::types::{ParamId, TypeId};
use rustc_hash::FxHashMap;

use crate::value::Value;

index_vec::define_index_type! { pub struct TermId = u32; }
index_vec::define_index_type! { pub struct FunctionId = u32; }
index_vec::define_index_type! { pub struct CastId = u32; }
index_vec::define_index_type! { pub struct ClassId = u32; }

pub struct Code {
    pub terms: IndexVec<TermId, Term>,
    pub functions: IndexVec<FunctionId, Function>,
    pub casts: IndexVec<CastId, Cast>,
    pub classes: IndexVec<ClassId, ClassShape>,
    /// For each generic function, the positions of the type arguments that it is passed. Those are
    /// the ground ones, since no other can be printed.
    pub passed_types: FxHashMap<VarId, Vec<usize>>,
}

impl Default for Code {
    fn default() -> Code {
        Code {
            terms: index_vec![Term::Atom(Atom::Constant(Value::Unit))],
            functions: IndexVec::new(),
            casts: index_vec![Cast::Identity],
            classes: IndexVec::new(),
            passed_types: FxHashMap::default(),
        }
    }
}

impl TermId {
    pub const UNIT: TermId = TermId::from_raw_unchecked(0);
}

impl CastId {
    pub const IDENTITY: CastId = CastId::from_raw_unchecked(0);
}

pub struct Function {
    pub param: Matcher,
    pub body: TermId,
    /// How many local slots a call needs. Slot 0 holds the record of captured values.
    pub slots: usize,
    pub really_affine: bool,
}

pub enum Term {
    Atom(Atom),
    /// Evaluates the operands from left to right, then does the operation.
    Operation(Operation, Box<[TermId]>, Option<Span>),
    If(TermId, TermId, TermId),
    Case(TermId, Box<[(Matcher, TermId)]>),
    Block(Box<[(Matcher, TermId)]>, TermId),
}

/// A term whose value is at hand.
#[derive(Clone, Copy)]
pub enum Atom {
    Constant(Value),
    Local(usize),
    Captured(usize),
    /// A function of the running one's recursive group, all of which capture the same values.
    Sibling(FunctionId),
    Global(VarId),
}

pub enum Operation {
    Literal(Literal),
    /// Component `i` is operand `order[i]`.
    Record(Box<[usize]>),
    Project(usize),
    /// For each component, the operand that has it and its position there.
    Merge(Box<[(usize, usize)]>),
    Tag(Name),
    List,
    /// The operand is the record of captured values.
    Close(FunctionId),
    /// A type, with the operands for these parameters.
    Type(TypeId, Box<[ParamId]>),
    Prom,
    /// A `prom` that waits for `der` (ruling 20), from a thunk and a preview of its result.
    Delay,
    Der,
    Force,
    Apply,
    /// The operand is the body, as a function of the variable.
    CatchCont,
    Cast(CastId),
    /// `show` takes the type as a second operand.
    Primitive(Primitive),
    Extern(Name),
    /// From the parent, the generator or the record of methods, and the constructor.
    Extend(ClassId),
    New,
    Ref,
    Deref,
}

pub enum Matcher {
    Any,
    Local(usize),
    Global(VarId),
    Record {
        components: Box<[(usize, Matcher)]>,
        /// The positions of the other components, and what binds the record of them.
        rest: Option<(Box<[usize]>, Box<Matcher>)>,
    },
    Tag(Name, Box<Matcher>),
    Literal(Literal),
}

/// What `:<` or `:>` does to a value.
pub enum Cast {
    Identity,
    /// The cast of the unfolded types, through which a cast can refer to itself.
    Unfolded(CastId),
    /// The components that are kept (ruling 18), by their old positions.
    Record(Box<[(usize, CastId)]>),
    /// Payloads that need no cast are left out.
    Sum(FxHashMap<Name, CastId>),
    Bang(CastId),
    Function {
        argument: CastId,
        result: CastId,
    },
    /// Casts the constructor's argument (rule [19]).
    Class(CastId),
    /// From `-o` to `->`, after the inner cast.
    Promote(CastId, Blame),
    /// From `->` to `-o`, before the inner cast.
    Demote(CastId),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Blame {
    pub span: Span,
    /// Whether the guard lies under an odd number of function arguments.
    pub on_value: bool,
}

pub struct ClassShape {
    /// The class expression, which the errors `abstract method` and `re-entered` name.
    pub span: Span,
    pub linear: bool,
    /// Whether the declared type of the state is not reusable (ruling 25).
    pub affine_state: bool,
    pub field_count: usize,
    /// Where each of the parent's fields lies among this class's.
    pub parent_fields: Box<[usize]>,
    /// Where each of the parent's methods lies among this class's.
    pub parent_methods: Box<[u32]>,
    pub methods: Box<[MethodSource]>,
}

#[derive(Clone, Copy)]
pub enum MethodSource {
    /// A component of what the generator of an unsugared `extend` returns.
    Generated,
    /// A component of a sugared class's record of methods: a function of `(rw, self, super)`.
    Defined {
        position: usize,
        uses_self: bool,
        uses_super: bool,
    },
    /// The parent's method at this position.
    Inherited(u32),
    Abstract,
}

/// The positions of the components of `VS(value, state)`.
pub const STATE: usize = 0;
pub const VALUE: usize = 1;
/// The positions of the components of `RW(field)`.
pub const READ: usize = 0;
pub const WRITE: usize = 1;
