//! Run-time values, and the heap nodes that they point to.

use dashu_int::IBig;
use lingay_frontend::names::Name;
use lingay_frontend::types::TypeId;

use crate::code::{CastId, ClassId, FunctionId};
use crate::machine::context::Segment;

index_vec::define_index_type! { pub struct Handle = u32; }

/// A reading of the store's clock, which ticks at every effect.
pub type Time = u64;

/// `prom v` is `v` itself unless `der` would do something to `v`.
#[derive(Clone, Copy, Debug)]
pub enum Value {
    Unit,
    Bool(bool),
    /// Every integer that fits is in this form.
    Int(i64),
    Float(f64),
    Node(Handle),
    /// A function, and the record of what it captured.
    Closure(FunctionId, Option<Handle>),
    /// A function that belongs to a node.
    Member(Member, Handle),
    /// `root`, and also its constructor.
    Root,
    /// An argument of a generic function.
    Type(TypeId),
    /// In an object, a linear state or a guarded function that is in use or used up.
    Taken,
    /// In the preview of a [`Node::Delayed`], a part whose type is groundless.
    Pending,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Member {
    /// An object's `rw.k.read`, by the field's position.
    Read(u32),
    Write(u32),
    /// An object's method.
    Method(u32),
    /// A component of a [`View`]'s `self`.
    OfSelf(u32),
    /// A component of a [`View`]'s `super`.
    OfSuper(u32),
    /// The function in a guard, which is an object.
    Guarded(CastId),
    /// `fn _ => der y`, for a test variable `y`.
    Der,
}

#[derive(Clone)]
pub enum Node {
    /// An unused place, or a continuation that has been resumed.
    Vacant,
    Big(IBig),
    String(String),
    /// A string that is the start of a [`Node::String`] which no value names, and which may grow.
    Prefix {
        buffer: Handle,
        length: usize,
    },
    Record(Box<[Value]>),
    Tag(Name, Value),
    /// `prom` of one of these three, or of a test variable.
    Prom(Value),
    Forced(Box<Forced>),
    /// `prom` of a value that holds a `rec` variable, or a test variable under a cast. `=` and
    /// printing look at the preview.
    Delayed {
        thunk: Value,
        preview: Value,
    },
    /// A function under a cast.
    Converted {
        function: Value,
        argument: CastId,
        result: CastId,
        really_affine: bool,
    },
    /// `fn x => function first x`.
    Partial {
        function: Value,
        first: Value,
    },
    Variable(Variable),
    /// `resume`.
    Continuation(Box<Continuation>),
    /// `resume $ z`, or `more` with the residue as its answer.
    Answered {
        continuation: Handle,
        answer: Value,
    },
    Token(Token),
    Class(Box<Class>),
    /// `new c`, with the record of the tokens that its objects bear.
    Constructor {
        class: Value,
        tokens: Value,
    },
    View(View),
    /// The state around an inherited linear method, whose other fields pass through it (rule [127]).
    Temporary(Value),
    Object(Object),
}

/// `prom restore h in v end` (rule [103]).
#[derive(Clone)]
pub struct Forced {
    pub value: Value,
    /// Objects with their slots. An entry does not keep its object alive.
    pub saved: Vec<(Handle, Box<[Value]>)>,
    pub made: Time,
}

/// The test variable of a `catchcont`. It is armed while a running segment names it.
#[derive(Clone, Default)]
pub struct Variable {
    pub bound: Option<Value>,
    /// Once a copy of its continuation has been resumed, the most objects that held it at that point.
    pub most_holders: Option<u32>,
    /// When the continuation that holds its `catchcont` was captured, until that is resumed.
    pub suspended: Option<Time>,
    pub has_leaked: bool,
}

#[derive(Clone)]
pub struct Continuation {
    pub variable: Handle,
    /// Outermost first. The first one's delimiter is spent.
    pub segments: Vec<Segment>,
    pub captured: Time,
}

/// The token of one `force` (ruling 22).
#[derive(Clone, Default)]
pub struct Token {
    /// The objects that have ever borne it, perhaps repeated. This does not keep them alive.
    pub bearers: Vec<Handle>,
    /// Whether its thunk has ended and cannot end again.
    pub spent: bool,
}

#[derive(Clone, Copy)]
pub struct Class {
    pub shape: ClassId,
    pub parent: Value,
    /// From the argument to the record of all the fields.
    pub constructor: Value,
    /// The generator, or a sugared class's record of methods.
    pub methods: Value,
}

/// An object as one class in its chain sees it: the `self` of section 6.2.
#[derive(Clone, Copy)]
pub struct View {
    pub class: Handle,
    /// The subclass's view, and its `rw` or its [`Node::Temporary`].
    pub subclass: Option<(Handle, Value)>,
}

/// Anything with an identity: an instance of a class, an array, a guard or a reference.
#[derive(Clone)]
pub struct Object {
    pub slots: Vec<Value>,
    pub made: Time,
}

/// Where things lie in an [`Object`].
pub mod slot {
    /// The record of the tokens that it bears.
    pub const TOKENS: usize = 0;
    /// What a guard or a reference holds, or an array's first element.
    pub const CONTENT: usize = 1;
    pub const CLASS: usize = 1;
    pub const LINEAR_STATE: usize = 2;
    pub const RW: usize = 2;
    pub const FIRST_FIELD: usize = 3;
}

/// Visits the nodes that something points to. Collection, sharing and substitution all use this.
pub trait Trace {
    fn trace(&mut self, visit: &mut impl FnMut(&mut Handle));
}

impl Trace for Value {
    fn trace(&mut self, visit: &mut impl FnMut(&mut Handle)) {
        if let Value::Node(handle) | Value::Closure(_, Some(handle)) | Value::Member(_, handle) = self {
            visit(handle);
        }
    }
}

impl<T: Trace> Trace for [T] {
    fn trace(&mut self, visit: &mut impl FnMut(&mut Handle)) {
        self.iter_mut().for_each(|item| item.trace(visit));
    }
}

impl Trace for Continuation {
    fn trace(&mut self, visit: &mut impl FnMut(&mut Handle)) {
        visit(&mut self.variable);
        self.segments.trace(visit);
    }
}

impl Trace for Node {
    fn trace(&mut self, visit: &mut impl FnMut(&mut Handle)) {
        match self {
            Node::Vacant | Node::Big(_) | Node::String(_) | Node::Token(_) => {}
            Node::Prefix { buffer, .. } => visit(buffer),
            Node::Record(values) => values.trace(visit),
            Node::Object(object) => object.slots.trace(visit),
            Node::Tag(_, value)
            | Node::Prom(value)
            | Node::Temporary(value)
            | Node::Converted { function: value, .. } => value.trace(visit),
            Node::Delayed { thunk: one, preview: other }
            | Node::Partial { function: one, first: other }
            | Node::Constructor { class: one, tokens: other } => {
                one.trace(visit);
                other.trace(visit);
            }
            Node::Forced(forced) => {
                forced.value.trace(visit);
                forced.saved.iter_mut().for_each(|(_, slots)| slots.trace(visit));
            }
            Node::Variable(variable) => variable.bound.as_mut_slice().trace(visit),
            Node::Continuation(continuation) => continuation.trace(visit),
            Node::Answered { continuation, answer } => {
                visit(continuation);
                answer.trace(visit);
            }
            Node::Class(class) => {
                class.parent.trace(visit);
                class.constructor.trace(visit);
                class.methods.trace(visit);
            }
            Node::View(view) => {
                visit(&mut view.class);
                if let Some((subclass, whole)) = &mut view.subclass {
                    visit(subclass);
                    whole.trace(visit);
                }
            }
        }
    }
}

impl Value {
    /// The node that the value points to, if any.
    pub fn pointee(mut self) -> Option<Handle> {
        let mut pointee = None;
        self.trace(&mut |handle| pointee = Some(*handle));
        pointee
    }

    /// The node of a value whose type says that it is one.
    pub fn handle(self) -> Handle {
        let Value::Node(handle) = self else { ill_typed("a node") };
        handle
    }

    pub fn as_bool(self) -> bool {
        let Value::Bool(truth) = self else { ill_typed("a bool") };
        truth
    }

    /// An integer that is neither negative nor huge.
    pub fn as_index(self) -> Option<usize> {
        match self {
            Value::Int(small) => usize::try_from(small).ok(),
            _ => None,
        }
    }

    pub fn as_type(self) -> TypeId {
        let Value::Type(ty) = self else { ill_typed("a type") };
        ty
    }
}

/// The checker rules this out.
#[track_caller]
pub fn ill_typed(expected: &str) -> ! {
    unreachable!("the evaluator was given an ill-typed program: expected {expected}")
}
