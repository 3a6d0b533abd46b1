//! The ways into a piece: a call, a return to a frame, or a jump from another piece.

use lingay_middle::ir::{BlockId, Ty, Var};

use super::symbols::{Entry, Piece};
use super::variables::Home;
use super::{Path, Stretch, Translator};
use crate::alias::Alias;
use crate::llvm::{Likely, Value};
use crate::machine::{Scratch, Stack};
use crate::plan::{Handover, Point, Region, Return, Way};

impl<'a> Translator<'_, 'a> {
    /// Emits the entries, and gives the stretches that they lead to.
    pub(super) fn open(&mut self) -> Vec<Point> {
        if self.code.sp.is_some() {
            self.set_stack(self.code.incoming().0);
        }
        let start = match self.piece {
            Piece::Start | Piece::BaseCases | Piece::Shortcut => Point::ENTRY,
            Piece::Return(back) => self.flow.landing(back).0,
            Piece::Shared(block) => Point::start(block),
            Piece::Generic => return self.open_generic(),
        };
        let stretches = self.lay_out(&[start]);
        match self.piece {
            Piece::Return(back) => self.enter_by_return(back),
            Piece::Shared(block) => self.receive(&self.shared_inputs(block)),
            _ => self.receive(self.flow.function.params()),
        }
        self.go_to(start);
        stretches
    }

    fn open_generic(&mut self) -> Vec<Point> {
        let entries = self.symbols.entries(self.id);
        let is_called = self.symbols.calls_generic(self.id);
        let start_of = |entry: Entry| match entry {
            Entry::At(point) => point,
            Entry::Return(back) => self.flow.landing(back).0,
        };
        let starts: Vec<Point> = entries.iter().map(|&(_, entry)| start_of(entry)).collect();
        let stretches = self.lay_out(&[&starts, is_called.then_some(Point::ENTRY).as_slice()].concat());

        if !entries.is_empty() {
            let code = &self.code;
            let number = code.load(code.word, code.scratch(Scratch::Entry), Alias::Instance);
            code.store_scratch(Scratch::Entry, code.const_word(0));
            let cases: Vec<_> =
                entries.iter().map(|&(number, _)| (number.into(), code.new_block())).collect();
            let by_call = code.new_block();
            code.switch(number, &cases, by_call);
            for (((_, entry), (_, block)), start) in entries.into_iter().zip(cases).zip(starts) {
                self.code.enter(block);
                match entry {
                    Entry::At(point) => self.enter_by_exit(point),
                    Entry::Return(back) => self.enter_by_return(back),
                }
                self.go_to(start);
            }
            self.code.enter(by_call);
        }
        if is_called {
            self.enter_generic_by_call();
        } else {
            self.code.unreachable();
        }
        stretches
    }

    fn lay_out(&mut self, starts: &[Point]) -> Vec<Point> {
        let region = Region::new(self.flow, starts, |block| self.contains(block));
        self.assigned = region.assigned;
        for &point in &region.stretches {
            self.stretches.insert(point, Stretch { block: self.code.new_block(), path: Path::default() });
            for &param in self.flow.function.blocks[point.block].params.iter().filter(|_| point.index == 0) {
                if self.assigned.contains(&param) {
                    self.make_local(param);
                }
            }
        }
        region.stretches
    }

    fn go_to(&self, start: Point) {
        self.code.jump(self.stretches[&start].block);
    }

    fn enter_generic_by_call(&mut self) {
        let params = self.flow.function.params();
        self.receive(params);
        if self.plan.fast.is_some() {
            self.call_fast_if_small(params, || self.registers().to_vec());
        }
        self.go_to(Point::ENTRY);
    }

    /// In generic code, starts the fast version afresh if none of these variables is big.
    pub(super) fn call_fast_if_small(&self, vars: &[Var], registers: impl FnOnce() -> Vec<Value<'a>>) {
        let (big, small) = self.code.fork(self.any_is_big(vars, &self.values(vars)), Likely::False);
        self.code.enter(small);
        self.transfer(self.symbols.piece(self.id, Piece::Start), &registers());
        self.code.enter(big);
    }

    fn enter_by_exit(&mut self, point: Point) {
        let Handover { saved, spent } = self.flow.handover(point);
        for (index, var) in saved.into_iter().enumerate() {
            let word = self.code.scratch(Scratch::Value(index));
            self.provide(var, self.code.load(self.machine_type(var), word, Alias::Instance));
        }
        for var in spent {
            self.provide(var, self.code.const_word(0));
        }
    }

    fn enter_by_return(&mut self, back: Return) {
        let (_, results) = self.flow.landing(back);
        self.locate(self.flow.suspension_span(back.suspension));
        self.receive(results);
        if self.fast.is_some() && results.iter().any(|&result| self.ty(result) == Ty::Int) {
            let (big, small) = self.code.fork(self.any_is_big(results, &self.values(results)), Likely::False);
            self.code.enter(big);
            self.exit(Entry::Return(back), self.registers());
            self.code.enter(small);
        }

        let (stack, frame) = (self.stack(), &self.flow.frames[&back.suspension]);
        if back.way == Way::Normal && self.flow.is_attempt(back.suspension) {
            self.code.close_level(stack);
        }
        let popped = self.code.words_above(stack.sp, -(frame.words() as i64));
        self.set_stack(Stack { sp: popped, ..stack });
        for (position, &var) in frame.vars.iter().enumerate() {
            if self.has_one_source(var) {
                self.homes.insert(var, Home::Frame(position));
            } else {
                self.assign(var, self.read_frame(var, position));
            }
        }
    }

    /// What a jump passes to a block that starts a piece.
    pub(super) fn shared_inputs(&self, block: BlockId) -> Vec<Var> {
        [&self.flow.function.blocks[block].params, self.flow.live_in(block)].concat()
    }

    fn registers(&self) -> &[Value<'a>] {
        if self.code.sp.is_some() { self.code.incoming().1 } else { &self.code.params }
    }

    fn receive(&mut self, vars: &[Var]) {
        let arity = self.symbols.arity(self.id);
        let values = self.code.receive(arity, &self.flow.function.types_of(vars), self.registers());
        for (&var, value) in vars.iter().zip(values) {
            self.provide(var, value);
        }
    }

    fn provide(&mut self, var: Var, value: Value<'a>) {
        if self.has_one_source(var) { self.define(var, value) } else { self.assign(var, value) }
    }

    /// Whether a variable that an entry provides is set nowhere else in the piece.
    fn has_one_source(&self, var: Var) -> bool {
        self.fast.is_some() && !self.assigned.contains(&var)
    }
}
