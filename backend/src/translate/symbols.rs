//! The LLVM functions that stand for each function of the IR. One is translated only once it is mentioned.

use std::cell::RefCell;
use std::collections::VecDeque;

use index_vec::IndexVec;
use lingay_middle::ir::{BlockId, Convention, FuncId, Origin, Span, Ty};
use rustc_hash::FxHashMap;

use crate::llvm::{CallingConvention, Function, Value};
use crate::machine::{FRAMED_ARITY, FrameFacts, GenericReturn, Unit};
use crate::plan::{Arity, FastPlan, Plan, Point, Return};

/// One LLVM function. All but `Generic` are regions of the fast version.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Piece {
    Start,
    /// The head of `Start` alone, to be inlined at recursive calls.
    BaseCases,
    /// A copy of `Start` for C to call [directly](Plan::has_shortcut). It returns 1, or 0 if it gave up.
    Shortcut,
    Return(Return),
    Shared(BlockId),
    Generic,
}

/// A way into a generic function, other than a call. The entries of a function are numbered from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entry {
    /// The live variables are in the scratch area.
    At(Point),
    /// The frame is still on the stack, and the results are as they were sent.
    Return(Return),
}

pub struct Symbols<'u, 'a> {
    pub unit: &'u Unit<'a>,
    pub plans: IndexVec<FuncId, Plan<'a>>,
    pieces: RefCell<Pieces<'a>>,
    entries: RefCell<FxHashMap<FuncId, FxHashMap<Entry, u32>>>,
    fast_descriptors: RefCell<FxHashMap<(FuncId, Point), Value<'a>>>,
}

#[derive(Default)]
struct Pieces<'a> {
    declared: FxHashMap<(FuncId, Piece), Function<'a>>,
    pending_fast: VecDeque<(FuncId, Piece)>,
    pending_generic: VecDeque<(FuncId, Piece)>,
}

impl<'u, 'a> Symbols<'u, 'a> {
    pub fn new(unit: &'u Unit<'a>, plans: IndexVec<FuncId, Plan<'a>>) -> Symbols<'u, 'a> {
        Symbols {
            unit,
            plans,
            pieces: RefCell::default(),
            entries: RefCell::default(),
            fast_descriptors: RefCell::default(),
        }
    }

    /// Fast pieces come first, since they decide the entries of the generic ones.
    pub fn next_pending(&self) -> Option<(FuncId, Piece)> {
        let pieces = &mut *self.pieces.borrow_mut();
        pieces.pending_fast.pop_front().or_else(|| pieces.pending_generic.pop_front())
    }

    /// Where a call goes.
    pub fn callee(&self, id: FuncId, ints_are_small: bool) -> Function<'a> {
        self.piece(
            id,
            if ints_are_small && self.plans[id].fast.is_some() { Piece::Start } else { Piece::Generic },
        )
    }

    /// Where a recursive call goes, from fast code to a native function.
    pub fn recursive_callee(&self, id: FuncId) -> Function<'a> {
        match &self.plans[id].fast {
            Some(FastPlan { base_cases: Some(_), .. }) => self.piece(id, Piece::BaseCases),
            _ => self.callee(id, true),
        }
    }

    pub fn piece(&self, id: FuncId, piece: Piece) -> Function<'a> {
        if let Some(&function) = self.pieces.borrow().declared.get(&(id, piece)) {
            return function;
        }
        if piece == Piece::Generic && self.plans[id].fast.is_some() {
            self.piece(id, Piece::Start);
        }
        let function = self.declare(id, piece);
        let pieces = &mut *self.pieces.borrow_mut();
        pieces.declared.insert((id, piece), function);
        let pending =
            if piece == Piece::Generic { &mut pieces.pending_generic } else { &mut pieces.pending_fast };
        pending.push_back((id, piece));
        function
    }

    fn declare(&self, id: FuncId, piece: Piece) -> Function<'a> {
        let (unit, plan) = (self.unit, &self.plans[id]);
        let function = plan.flow.function;
        // The number keeps the name apart from every name of C's.
        let name = format!(
            "{}.{}{}",
            function.name,
            id.index(),
            match piece {
                Piece::Start => "",
                Piece::BaseCases => ".base",
                Piece::Shortcut => ".shortcut",
                Piece::Return(_) => ".return",
                Piece::Shared(_) => ".shared",
                Piece::Generic => ".generic",
            }
        );
        let declared = match function.convention {
            Convention::Framed => unit.define_framed(&name),
            Convention::Native => {
                let results = if piece == Piece::Shortcut { &[Ty::Tag] } else { &function.results[..] };
                let results = unit.register_types(unit.result_arity(results));
                unit.define(&name, &unit.register_types(plan.arity), &results, CallingConvention::Fast)
            }
        };
        match piece {
            Piece::Generic => unit.module.hurry(declared),
            Piece::Shared(_) => unit.module.add_attributes(declared, &["noinline"]),
            Piece::BaseCases | Piece::Shortcut => unit.module.add_attributes(declared, &["alwaysinline"]),
            Piece::Start | Piece::Return(_) => {}
        }
        if piece == Piece::Generic && plan.fast.is_some() {
            unit.module.add_attributes(declared, &["cold"]);
        }
        declared
    }

    /// The registers for a function's arguments.
    pub fn arity(&self, id: FuncId) -> Arity {
        if self.is_framed(id) { FRAMED_ARITY } else { self.plans[id].arity }
    }

    pub fn is_framed(&self, id: FuncId) -> bool {
        self.plans[id].flow.function.convention == Convention::Framed
    }

    /// Whether anything can call the generic version from the top.
    pub fn calls_generic(&self, id: FuncId) -> bool {
        let function = self.plans[id].flow.function;
        self.plans[id].fast.is_none()
            || function.params().iter().any(|&param| function.vars[param] == Ty::Int)
    }

    pub fn entry_number(&self, id: FuncId, entry: Entry) -> u32 {
        let mut entries = self.entries.borrow_mut();
        let numbers = entries.entry(id).or_default();
        let next = numbers.len() as u32 + 1;
        *numbers.entry(entry).or_insert(next)
    }

    /// All the entries of a generic function, in order. Its fast version must have been translated.
    pub fn entries(&self, id: FuncId) -> Vec<(u32, Entry)> {
        let flow = &self.plans[id].flow;
        for &suspension in flow.frames.keys().filter(|&&suspension| self.returns_to_generic(id, suspension)) {
            self.return_entries(id, suspension);
        }
        let entries = self.entries.borrow();
        let mut entries: Vec<_> =
            entries.get(&id).into_iter().flatten().map(|(&entry, &number)| (number, entry)).collect();
        entries.sort_unstable_by_key(|&(number, _)| number);
        entries
    }

    /// Whether generic code may have to make the frame return to itself. Whenever it can, it prefers the
    /// fast version.
    pub fn returns_to_generic(&self, id: FuncId, suspension: Point) -> bool {
        self.plans[id].fast.is_none() || self.plans[id].flow.frames[&suspension].ints > 0
    }

    fn return_entries(&self, id: FuncId, suspension: Point) -> Vec<u32> {
        self.plans[id]
            .flow
            .returns(suspension)
            .map(|back| self.entry_number(id, Entry::Return(back)))
            .collect()
    }

    pub fn fast_descriptor(&self, id: FuncId, suspension: Point) -> Value<'a> {
        *self.fast_descriptors.borrow_mut().entry((id, suspension)).or_insert_with(|| {
            let flow = &self.plans[id].flow;
            let code: Vec<Function> =
                flow.returns(suspension).map(|back| self.piece(id, Piece::Return(back))).collect();
            let frame = &flow.frames[&suspension];
            self.unit.descriptor(&code, self.frame_facts(id, suspension, frame.blocks))
        })
    }

    pub fn generic_descriptor(&self, id: FuncId, suspension: Point) -> Value<'a> {
        let target = GenericReturn {
            function: self.piece(id, Piece::Generic),
            entries: self.return_entries(id, suspension),
        };
        let frame = &self.plans[id].flow.frames[&suspension];
        self.unit.generic_descriptor(&target, self.frame_facts(id, suspension, frame.blocks + frame.ints))
    }

    fn frame_facts(&self, id: FuncId, suspension: Point, counted: usize) -> FrameFacts {
        let flow = &self.plans[id].flow;
        let (span, callee) =
            (flow.suspension_span(suspension), flow.inst(suspension).and_then(|inst| inst.op.function()));
        let call = self.shows_call(id, callee, span).then_some(span);
        FrameFacts { words: flow.frames[&suspension].words(), counted, call }
    }

    /// Whether a backtrace should show a call, which it should not if the source has no such thing.
    pub fn shows_call(&self, caller: FuncId, callee: Option<FuncId>, span: Span) -> bool {
        let functions = &self.unit.program.functions;
        let span = super::source_span(&functions[caller], span);
        span.start != span.end && callee.is_none_or(|callee| functions[callee].origin != Origin::TopLevel)
    }
}
