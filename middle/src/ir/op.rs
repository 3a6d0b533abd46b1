//! The operations of the IR. Each comment gives the operands and results, and says which operands
//! are consumed once counts are explicit; the others are borrowed. Results are owned unless the
//! comment calls them borrowed.

use lingay_abi::service::{Effect, Kind, Service};
use lingay_frontend::names::Name;

use super::{DataId, FuncId, GlobalId, RowId, StaticId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Const {
    /// The zero word at any type: what stands in a place that is never read.
    Hole,
    Tag(u32),
    /// Between -2^62 and 2^62 - 1.
    Int(i64),
    /// The bits of a double.
    Float(u64),
    /// An immediate variant. Lowering uses [`Op::Make`] for these.
    Immediate(u32),
    /// Borrowed from the instance.
    Static(StaticId),
}

impl Const {
    /// The constant for an integer, if it is small enough to need no block.
    pub fn int(value: i64) -> Option<Const> {
        (-(1 << 62)..1 << 62).contains(&value).then_some(Const::Int(value))
    }

    pub fn bool(value: bool) -> Const {
        Const::Tag(u32::from(value))
    }
}

/// Works on `Int` or on `Float`, as the type of the operands says. `Equal` works on `Tag` too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    /// On `Int`, this and `Remainder` fail with `division by zero`.
    Divide,
    Remainder,
    Negate,
    /// This and the next two give a `Tag`.
    Equal,
    Less,
    LessEqual,
}

/// What passes between a `catchcont` body and its handler.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Protocol {
    pub question: RowId,
    pub answer: RowId,
    /// The results of the body.
    pub outcome: RowId,
}

/// How an [`Op::Remake`] relates to the block that it replaces.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Reuse {
    pub variant: u32,
    /// Whether the dead block was of this very type and variant, so that its header is right.
    pub same_shape: bool,
    /// The fields that the dead block already holds.
    pub unchanged: Box<[u32]>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// `() -> value`.
    Const(Const),
    /// `(a, b) -> c`, or `(a) -> c` for `Negate`.
    Arithmetic(Arithmetic),
    /// `(operands...) -> result?`; consumes each [`Kind::OwnedText`].
    Service(Service),
    /// `(operands...) -> result?`: a C function over `Int`, `Float`, `Tag` as `bool`, and `Text`.
    Extern(Name),

    /// `(fields...) -> data`, of this variant; consumes all.
    Make(u32),
    /// `(data) -> field`, borrowed. The data is known to be of the variant.
    Field { variant: u32, index: u32 },
    /// `(object, value) -> ()`; consumes the value, and drops the old one.
    SetField { variant: u32, index: u32 },
    /// `(reference, reference) -> Tag`.
    Same,

    /// `() -> value`, borrowed.
    GetGlobal(GlobalId),
    /// `(value) -> ()`; consumes it.
    SetGlobal(GlobalId),
    /// `() -> value`, leaving the zero word: the only read of an affine top-level value.
    TakeGlobal(GlobalId),

    /// `(length, element...) -> array`; consumes nothing. Fails with `out of bounds`.
    ArrayFilled,
    /// `(array, index) -> element...`, borrowed. Fails with `out of bounds`.
    ArrayGet,
    /// `(array, index, element...) -> ()`; like [`Op::SetField`]. Fails with `out of bounds`.
    ArraySet,
    /// `(array) -> Int`.
    ArrayLength,

    /// `(arguments...) -> results...`; consumes what the callee does not borrow.
    Call(FuncId),
    /// `(captures...) -> closure`. The captures are the function's first parameters, and all closures
    /// of one function have the same number. `affine` is the checker's "really affine".
    Closure { function: FuncId, affine: bool },
    /// `(closure, arguments...) -> results...`.
    Apply,
    /// `(closure) -> Tag`: whether it is a closure of this function.
    IsClosure(FuncId),
    /// `(closure) -> capture`, of a closure that is known to be of this function.
    Capture { function: FuncId, index: u32 },
    /// `(closure) -> Tag`: whether it was made with `affine`.
    IsAffine,

    /// `() -> Cell`, unbound and not yet armed. Errors in calling it name this instruction's span.
    NewCell,
    /// `(cell) -> Tag`: whether it, or the cell that it stands for, is bound to a target of this type.
    IsBound(DataId),
    /// `(cell) -> target`, borrowed, of a cell that is bound.
    Target,
    /// `(cell, target) -> ()`; consumes the target, which is a `Pinned` block that holds a function, or
    /// another `Cell` for which this one stands from now on. The cell is that of an unshared value.
    Bind,
    /// `(value) -> value`; consumes it. The value is a `Continuation`, or a `Pinned` block whose first
    /// field is an unbound `Cell`. If it is shared, the result is a copy with fresh cells (ruling 23).
    Unshare,
    /// `(continuation) -> Cell`, borrowed.
    CellOf,
    /// `(cell, question...) -> answer...`; consumes the question. Suspends the segments up to the one
    /// at which the cell is armed, and leaves that one's [`Control`] by its `escape`.
    Query { question: RowId, answer: RowId },
    /// `(continuation, answer...) -> outcome...`; consumes all. The continuation is unshared, and its
    /// cell has been bound.
    Resume(Protocol),

    /// `() -> Tokens`: those in effect.
    CurrentTokens,
    /// `(object or array, tokens) -> ()`: a block that was just made takes on the tokens. An array in
    /// place of the tokens stands for those that it bears.
    Enrol,
    /// `() -> ()`: puts a fresh token into effect.
    ForceBegin,
    /// `() -> Snapshot`: ends the newest token's effect, and saves what bears it.
    ForceEnd,
    /// `(snapshot) -> ()`: the reset that a `der` makes (ruling 22).
    Restore,
    /// `(level, code) -> ()`; consumes the code. It does not return: it undoes and closes the level and
    /// the later ones, and leaves that level's [`Control::Attempt`] by its `escape`.
    Rollback,
    /// `(path, exits) -> Tag`: saves the program with all its frames, and ends it if `exits` is set. The result
    /// says whether this process was started from the saved file.
    Checkpoint,

    /// `(object) -> ()`, of this variant: logs its contents, unless the newest open level has them.
    Barrier(u32),
    /// `(array, index) -> ()`: likewise for an element. Fails with `out of bounds`.
    ElementBarrier,

    /// `(value) -> ()`: adds a count.
    Dup,
    /// `(value) -> ()`; consumes it.
    Drop,
    /// `(data, kept...) -> Spare?`; consumes the data, a `Value` or `Pinned` block of this variant, and
    /// gives a count to each kept operand, which was read from the field that `kept` names. When the
    /// block is unique, its other fields are dropped and it is freed or, if there is a result, spared.
    /// `unique` says that it is known to be.
    Open { variant: u32, kept: Box<[u32]>, unique: bool },
    /// `(spare, fields...) -> data`; consumes all. An [`Op::Make`] in a dead block of the same size.
    Remake(Reuse),
    /// `(spare) -> ()`; consumes it. It came from a block with this many fields.
    Free(u32),

    /// `() -> Slot`: a place whose contents do not matter, with which a chain of blocks starts.
    NoSlot,
    /// `(data) -> Slot`: the address of a field that holds a hole.
    SlotOf { variant: u32, index: u32 },
    /// `(first, slot, value) -> first`; consumes `first` and the value. Stores the value in the slot,
    /// and gives `first`, or the value itself when `first` is a hole.
    Link,
}

/// The operation of a [`Terminator::Control`](super::Terminator::Control).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Control {
    /// `(cell, arguments...)`; consumes the arguments. Arms the cell at a new segment, and calls the
    /// function there. `normal` receives its results, and `escape` the continuation and the question.
    Trap(FuncId, Protocol),
    /// `(continuation, answer...)`; consumes all. This is `catchcont y => resume $ z $ y`: it unshares
    /// the continuation, and resumes it with its cell still armed. The targets are as for `Trap`.
    Retrap(Protocol),
    /// `(arguments...)`; consumes all. Opens a transaction level and calls the function. `normal`
    /// receives its results, after the level is committed if it is still open; `escape` receives the
    /// code of a rollback.
    Attempt(FuncId),
}

impl Op {
    /// Whether the operation must run even if nothing uses its results. Division must too, unless its
    /// divisor is known.
    pub fn has_effect(&self) -> bool {
        use Op::*;
        match self {
            Service(service) => service.signature().effect != Effect::Pure,
            Const(_) | Arithmetic(_) | Make(_) | Field { .. } | Same | GetGlobal(_) | ArrayLength => false,
            Closure { .. } | IsClosure(_) | Capture { .. } | IsAffine => false,
            NewCell | IsBound(_) | Target | CellOf | CurrentTokens | NoSlot | SlotOf { .. } => false,
            _ => true,
        }
    }

    /// Whether control never gets past the operation.
    pub fn stops(&self) -> bool {
        match self {
            Op::Service(service) => service.signature().effect == Effect::Stops,
            op => *op == Op::Rollback,
        }
    }

    /// Whether only a [framed](super::Convention::Framed) function can do this.
    pub fn needs_frames(&self) -> bool {
        matches!(self, Op::Query { .. } | Op::Resume(_) | Op::Rollback | Op::Checkpoint)
    }

    /// Whether it runs C code, which may call any export.
    pub fn calls_c(&self) -> bool {
        matches!(self, Op::Extern(_) | Op::Service(Service::RunCallback))
    }

    /// Whether the operand at this position is consumed. For a call, the callee decides.
    pub fn consumes(&self, position: usize) -> bool {
        use Op::*;
        match self {
            Service(service) => service.signature().operands[position] == Kind::OwnedText,
            Make(_) | SetGlobal(_) | Call(_) | Closure { .. } | Apply | Unshare | Resume(_) => true,
            Drop | Remake(_) | Free(_) => true,
            SetField { .. } | Bind | Query { .. } | Rollback => position >= 1,
            ArraySet => position >= 2,
            Open { .. } => position == 0,
            Link => position != 1,
            _ => false,
        }
    }

    /// Whether the results come without a count of their own.
    pub fn lends(&self) -> bool {
        use Op::*;
        matches!(self, Const(_) | Field { .. } | GetGlobal(_) | ArrayGet | Target | CellOf)
    }

    /// The function that the operation names.
    pub fn function(&self) -> Option<FuncId> {
        match *self {
            Op::Call(function) | Op::IsClosure(function) => Some(function),
            Op::Closure { function, .. } | Op::Capture { function, .. } => Some(function),
            _ => None,
        }
    }

    pub fn function_mut(&mut self) -> Option<&mut FuncId> {
        match self {
            Op::Call(function) | Op::IsClosure(function) => Some(function),
            Op::Closure { function, .. } | Op::Capture { function, .. } => Some(function),
            _ => None,
        }
    }
}

impl Control {
    pub fn consumes(&self, position: usize) -> bool {
        position > 0 || !matches!(self, Control::Trap(..))
    }

    /// The function that is called, and the position of its first argument among the operands.
    pub fn callee(&self) -> Option<(FuncId, usize)> {
        match *self {
            Control::Trap(function, _) => Some((function, 1)),
            Control::Attempt(function) => Some((function, 0)),
            Control::Retrap(_) => None,
        }
    }

    pub fn callee_mut(&mut self) -> Option<&mut FuncId> {
        match self {
            Control::Trap(function, _) | Control::Attempt(function) => Some(function),
            Control::Retrap(_) => None,
        }
    }
}
