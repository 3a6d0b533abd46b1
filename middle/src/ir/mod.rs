//! The IR: a whole, monomorphic program, whose functions are control-flow graphs in SSA form with
//! block parameters. One set of definitions serves from lowering to code generation; [`Stage`] says
//! which parts may still occur.

mod builder;
mod op;
mod types;

use dashu_int::IBig;
use index_vec::IndexVec;
use lingay_frontend::names::Name;
use lingay_frontend::source::Sources;
pub use lingay_frontend::source::Span;
use smallvec::SmallVec;

pub use self::builder::Builder;
pub use self::op::{Arithmetic, Const, Control, Op, Protocol, Reuse};
pub use self::types::{Data, Field, Signature, Tables, Ty, Variant, VariantKind};

index_vec::define_index_type! { pub struct FuncId = u32; }
index_vec::define_index_type! { pub struct BlockId = u32; }
index_vec::define_index_type! { pub struct Var = u32; }
index_vec::define_index_type! { pub struct DataId = u32; }
index_vec::define_index_type! { pub struct SignatureId = u32; }
index_vec::define_index_type! { pub struct RowId = u32; }
index_vec::define_index_type! { pub struct GlobalId = u32; }
index_vec::define_index_type! { pub struct StaticId = u32; }

pub type Vars = SmallVec<[Var; 4]>;

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub stage: Stage,
    pub tables: Tables,
    pub statics: IndexVec<StaticId, Static>,
    pub functions: IndexVec<FuncId, Function>,
    /// The functions that are called from outside, and so keep their signatures and own their
    /// parameters. The first runs the top level, and has no parameters or results.
    pub roots: Vec<FuncId>,
    pub sources: Sources,
    /// The extent and the name of each function of the source, which outlast any inlining.
    pub outline: Vec<(Span, Name)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// Closures are values, and memory is implicit.
    #[default]
    HigherOrder,
    /// Closures have become data: no variable or field has a [`Ty::Closure`], and every call is direct.
    FirstOrder,
    /// Conventions are chosen and reference counts are explicit. This is what the backend takes.
    Counted,
}

/// A block that is built when the instance opens, and kept until it closes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Static {
    /// Never in the range of [`Const::int`].
    BigInt(IBig),
    Text(Box<str>),
    /// A [`VariantKind::Value`] with fields, which name only earlier statics.
    Block {
        data: DataId,
        variant: u32,
        fields: Vec<Const>,
    },
}

#[derive(Clone, Debug)]
pub struct Function {
    /// For people; it need not be unique.
    pub name: Name,
    pub span: Span,
    pub results: Vec<Ty>,
    pub vars: IndexVec<Var, Ty>,
    /// The parameters of [`BlockId::ENTRY`] are the function's. Nothing jumps there. Blocks that
    /// cannot be reached mean nothing.
    pub blocks: IndexVec<BlockId, Block>,
    pub origin: Origin,
    /// Whether fast code for it is not worth the time that it would take to compile.
    pub is_cold: bool,
    /// Chosen for [`Stage::Counted`].
    pub convention: Convention,
    /// At [`Stage::Counted`], the parameters that the caller keeps alive. A tail call lends only
    /// what the caller has itself borrowed.
    pub borrowed: Vars,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// A reusable function of the source.
    Reusable,
    /// An affine function, or the body of a `catchcont`: each closure of it runs at most once.
    OneShot,
    /// Made by the compiler: a cast, a printer, a dispatcher. Remarks leave it out.
    Glue,
    /// A piece of the top level. It runs once, so it is kept small rather than fast.
    TopLevel,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Convention {
    /// Calls and returns on the machine stack. It never calls a framed function.
    #[default]
    Native,
    /// May be suspended, unwound or saved, so it keeps explicit frames on a stack segment. It
    /// owns exactly one count of every variable that is live across a
    /// [suspension](Program::suspends) or a [`Terminator::Control`], constant words aside.
    Framed,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub params: Vars,
    pub insts: Vec<Inst>,
    pub terminator: Terminator,
}

#[derive(Clone, Debug)]
pub struct Inst {
    pub outs: Vars,
    pub op: Op,
    pub args: Vars,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub enum Terminator {
    Jump(BlockId, Vars),
    /// On a [`Ty::Tag`], or on the variant of a [`Ty::Data`]. The targets have no parameters. With no
    /// default, values that no case names cannot occur.
    Switch {
        on: Var,
        cases: Vec<(u32, BlockId)>,
        default: Option<BlockId>,
    },
    Return(Vars),
    /// A [`Op::Call`], [`Op::Apply`], [`Op::Query`] or [`Op::Resume`] whose results are the function's.
    /// It has no `outs`, and takes no space.
    Tail(Inst),
    /// A call that comes back in one of two ways. Each target receives its values as parameters, and
    /// has no other predecessor.
    Control {
        op: Control,
        args: Vars,
        span: Span,
        normal: BlockId,
        escape: BlockId,
    },
    #[default]
    Unreachable,
}

impl BlockId {
    pub const ENTRY: BlockId = BlockId::from_raw_unchecked(0);
}

impl Program {
    /// Whether frames may be captured, unwound or saved while this operation runs. Conventions must
    /// have been chosen.
    pub fn suspends(&self, op: &Op) -> bool {
        match op {
            Op::Call(callee) => self.functions[*callee].convention == Convention::Framed,
            op => op.needs_frames(),
        }
    }
}

impl Function {
    /// A function with an empty entry block.
    pub fn new(name: Name, span: Span, origin: Origin, params: &[Ty], results: Vec<Ty>) -> Function {
        let vars: IndexVec<Var, Ty> = params.iter().copied().collect();
        let entry = Block { params: vars.indices().collect(), ..Block::default() };
        let (convention, borrowed) = (Convention::Native, Vars::new());
        Function {
            name,
            span,
            results,
            vars,
            blocks: [entry].into_iter().collect(),
            origin,
            is_cold: false,
            convention,
            borrowed,
        }
    }

    pub fn params(&self) -> &[Var] {
        &self.blocks[BlockId::ENTRY].params
    }

    pub fn types_of(&self, vars: &[Var]) -> Vec<Ty> {
        vars.iter().map(|&var| self.vars[var]).collect()
    }

    /// Whether the instruction may replace, and so free, a block other than an integer that some object
    /// or array holds.
    pub fn may_overwrite(&self, inst: &Inst) -> bool {
        match inst.op {
            Op::SetField { .. } | Op::ArraySet => inst.args[1..]
                .iter()
                .any(|&value| self.vars[value].is_counted() && self.vars[value] != Ty::Int),
            Op::Call(_) | Op::Apply | Op::Restore | Op::Unshare => true,
            ref op => op.needs_frames() || op.calls_c(),
        }
    }

    /// Every instruction, tail calls included.
    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.iter().flat_map(Block::all_insts)
    }
}

impl Block {
    /// The instructions, and then the tail call if there is one.
    pub fn all_insts(&self) -> impl Iterator<Item = &Inst> {
        let tail = match &self.terminator {
            Terminator::Tail(inst) => Some(inst),
            _ => None,
        };
        self.insts.iter().chain(tail)
    }

    pub fn all_insts_mut(&mut self) -> impl Iterator<Item = &mut Inst> {
        let tail = match &mut self.terminator {
            Terminator::Tail(inst) => Some(inst),
            _ => None,
        };
        self.insts.iter_mut().chain(tail)
    }
}

impl Terminator {
    pub fn args(&self) -> &[Var] {
        match self {
            Terminator::Jump(_, args) | Terminator::Return(args) | Terminator::Control { args, .. } => args,
            Terminator::Tail(inst) => &inst.args,
            Terminator::Switch { on, .. } => std::slice::from_ref(on),
            Terminator::Unreachable => &[],
        }
    }

    pub fn args_mut(&mut self) -> &mut [Var] {
        match self {
            Terminator::Jump(_, args) | Terminator::Return(args) | Terminator::Control { args, .. } => args,
            Terminator::Tail(inst) => &mut inst.args,
            Terminator::Switch { on, .. } => std::slice::from_mut(on),
            Terminator::Unreachable => &mut [],
        }
    }

    /// The targets, once for each edge.
    pub fn successors(&self) -> SmallVec<[BlockId; 2]> {
        match self {
            Terminator::Jump(target, _) => [*target].into_iter().collect(),
            Terminator::Switch { cases, default, .. } => {
                cases.iter().map(|case| case.1).chain(*default).collect()
            }
            Terminator::Control { normal, escape, .. } => [*normal, *escape].into(),
            Terminator::Return(_) | Terminator::Tail(_) | Terminator::Unreachable => SmallVec::new(),
        }
    }

    pub fn successors_mut(&mut self) -> SmallVec<[&mut BlockId; 2]> {
        match self {
            Terminator::Jump(target, _) => [target].into_iter().collect(),
            Terminator::Switch { cases, default, .. } => {
                cases.iter_mut().map(|case| &mut case.1).chain(default.as_mut()).collect()
            }
            Terminator::Control { normal, escape, .. } => [normal, escape].into(),
            Terminator::Return(_) | Terminator::Tail(_) | Terminator::Unreachable => SmallVec::new(),
        }
    }
}
