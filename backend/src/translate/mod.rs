//! Translates the IR to LLVM, one [`Piece`] at a time. `docs/code-generation.md` gives the design.

mod arithmetic;
mod arrays;
mod barriers;
mod branches;
mod calls;
mod crossings;
mod data;
mod entries;
mod exits;
mod instructions;
mod library;
mod program;
mod services;
mod suspensions;
mod symbols;
mod variables;

use lingay_middle::ir::{BlockId, FuncId, Origin, Span, Terminator, Var};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::program::translate;
use self::symbols::{Piece, Symbols};
use self::variables::Home;
use crate::llvm::{Block, DebugInfo, DebugScope, Function, Value};
use crate::machine::{Code, Stack};
use crate::plan::{FastPlan, Flow, Plan, Point};

/// How many instructions may share an LLVM block. Its code generator is quadratic in the length of one.
const LONGEST_BLOCK: usize = 256;

struct Translator<'t, 'a> {
    code: Code<'t, 'a>,
    symbols: &'t Symbols<'t, 'a>,
    debug: Option<(&'t DebugInfo<'a>, DebugScope<'a>)>,
    id: FuncId,
    piece: Piece,
    plan: &'t Plan<'a>,
    flow: &'t Flow<'a>,
    /// Present in fast code, where every integer variable is small.
    fast: Option<&'t FastPlan>,

    homes: FxHashMap<Var, Home<'a>>,
    /// The variables that the piece's own instructions and jumps set.
    assigned: FxHashSet<Var>,
    stretches: FxHashMap<Point, Stretch<'a>>,

    at: Point,
    span: Span,
    path: Path<'a>,
}

/// Straight-line code, from a point to a terminator, a suspension or the next stretch.
#[derive(Clone, Copy)]
struct Stretch<'a> {
    block: Block<'a>,
    path: Path<'a>,
}

/// What is known on the only path to the current point, since paths last joined.
#[derive(Clone, Copy, Default)]
struct Path<'a> {
    /// An exit to generic code at an earlier point, since which nothing has had an effect.
    exit: Option<Block<'a>>,
    has_checked_stack: bool,
}

/// The span, or an empty one for glue, which serves many places and has only borrowed the span of one.
fn source_span(function: &lingay_middle::ir::Function, span: Span) -> Span {
    let is_glue = function.origin == Origin::Glue && span == function.span;
    if is_glue { Span { end: span.start, ..span } } else { span }
}

impl<'t, 'a> Translator<'t, 'a> {
    fn new(symbols: &'t Symbols<'t, 'a>, debug: Option<&'t DebugInfo<'a>>, id: FuncId, piece: Piece) -> Self {
        let plan = &symbols.plans[id];
        let function = plan.flow.function;
        let fast = plan.fast.as_ref().filter(|_| piece != Piece::Generic);
        let code = Code::new(symbols.unit, symbols.piece(id, piece));
        let mut code = if fast.is_some() { code } else { code.compact() };
        code.sp = symbols.is_framed(id).then(|| code.local(code.pointer));
        let span = source_span(function, function.span);
        Translator {
            debug: debug.map(|debug| (debug, debug.begin(&code, function.name.as_str(), span))),
            code,
            symbols,
            id,
            piece,
            plan,
            flow: &plan.flow,
            fast,
            homes: FxHashMap::default(),
            assigned: FxHashSet::default(),
            stretches: FxHashMap::default(),
            at: Point::ENTRY,
            span: function.span,
            path: Path::default(),
        }
    }

    fn run(mut self) {
        for start in self.open() {
            let Stretch { block, path } = self.stretches[&start];
            self.code.enter(block);
            (self.at, self.path) = (start, path);
            self.stretch();
        }
    }

    fn stretch(&mut self) {
        while let Some(inst) = self.flow.inst(self.at) {
            if self.flow.frames.contains_key(&self.at) {
                return self.suspend(inst);
            }
            self.instruction(inst);
            self.at = self.at.next();
            if let Some(next) = self.stretches.get(&self.at) {
                return self.code.jump(next.block);
            }
            if self.at.index.is_multiple_of(LONGEST_BLOCK) {
                let rest = self.code.new_block();
                self.code.jump(rest);
                self.code.enter(rest);
            }
        }
        match self.flow.terminator(self.at) {
            Terminator::Jump(target, args) => self.jump(*target, args),
            Terminator::Switch { on, cases, default } => self.switch(*on, cases, *default),
            Terminator::Return(_) if self.piece == Piece::Shortcut => {
                self.code.ret(&[self.code.const_word(1)])
            }
            Terminator::Return(results) => self.return_values(&self.values(results)),
            Terminator::Tail(inst) => self.tail(inst),
            Terminator::Control { op, args, span, .. } => self.control(op, args, *span),
            Terminator::Unreachable => self.code.unreachable(),
        }
    }

    /// Whether the block is part of this piece, rather than the start of another.
    fn contains(&self, block: BlockId) -> bool {
        self.fast.is_none_or(|fast| match (self.piece, &fast.base_cases) {
            (Piece::BaseCases, Some(blocks)) => blocks.contains(&block),
            (piece, _) => piece == Piece::Shared(block) || !fast.shared.contains(&block),
        })
    }

    /// Whether this is generic code that may go round a loop for long.
    fn lingers(&self) -> bool {
        self.fast.is_none() && self.plan.lingering.contains(&self.at.block)
    }

    fn locate(&mut self, span: Span) {
        self.span = span;
        if let Some((debug, scope)) = self.debug {
            debug.locate(&self.code, scope, source_span(self.flow.function, span));
        }
    }

    /// The stack of a framed function, without any frame of this activation.
    fn stack(&self) -> Stack<'a> {
        let sp = self.code.sp.expect("the function is framed");
        Stack { sp: self.code.load_local(self.code.pointer, sp), ..self.code.incoming().0 }
    }

    fn set_stack(&self, stack: Stack<'a>) {
        self.code.store_local(self.code.sp.expect("the function is framed"), stack.sp);
        self.code.trace_stack(stack);
    }

    /// Jumps to a function with this one's prototype.
    fn transfer(&self, callee: Function<'a>, registers: &[Value<'a>]) {
        match self.code.sp {
            Some(_) => self.code.transfer_framed(callee, self.stack(), registers),
            None => self.code.transfer_own(callee, registers),
        }
    }
}
