//! Jumps and switches.

use lingay_middle::ir::{BlockId, Const, Ty, Var};

use super::Translator;
use super::symbols::Piece;
use crate::layout::{DataLayout, constant_word};
use crate::llvm::{Block, Likely, Value};
use crate::machine::FRAMED_ARITY;
use crate::plan::Point;

/// Where the values of one machine word lead.
#[derive(Default)]
struct Choice<'a> {
    cases: Vec<(i64, Block<'a>)>,
    default: Option<Block<'a>>,
}

impl<'a> Choice<'a> {
    fn is_impossible(&self) -> bool {
        self.cases.is_empty() && self.default.is_none()
    }

    fn only_target(&self) -> Option<Block<'a>> {
        let mut targets = self.cases.iter().map(|&(_, target)| target).chain(self.default);
        targets.next().filter(|&first| targets.all(|other| other == first))
    }
}

impl<'a> Translator<'_, 'a> {
    pub(super) fn jump(&mut self, target: BlockId, args: &[Var]) {
        let values = self.values(args);
        if !self.contains(target) {
            return self.jump_to_piece(target, values);
        }
        for (&param, value) in self.flow.function.blocks[target].params.iter().zip(values) {
            self.assign(param, value);
        }
        if self.fast.is_none() && self.at.block != BlockId::ENTRY {
            self.try_restart(target);
        }
        let block = self.edge(target);
        self.code.jump(block);
    }

    fn jump_to_piece(&self, target: BlockId, mut values: Vec<Value<'a>>) {
        if self.piece == Piece::BaseCases {
            return self.transfer(self.symbols.piece(self.id, Piece::Start), &self.code.params);
        }
        values.extend(self.values(self.flow.live_in(target)));
        self.transfer(
            self.symbols.piece(self.id, Piece::Shared(target)),
            &self.code.send(FRAMED_ARITY, &values),
        );
    }

    /// Goes back to fast code for the next turn of a loop, if the integers allow.
    fn try_restart(&self, header: BlockId) {
        let restart = self.plan.fast.as_ref().and_then(|fast| fast.restart.as_ref());
        let Some(restart) = restart.filter(|restart| restart.header == header) else { return };
        let live: Vec<Var> = restart.params.iter().flatten().copied().collect();
        self.call_fast_if_small(&live, || {
            let argument = |(role, &param): (&Option<Var>, &Var)| match *role {
                Some(var) => self.value(var),
                None => self.machine_type(param).const_zero(),
            };
            let args: Vec<Value> =
                restart.params.iter().zip(self.flow.function.params()).map(argument).collect();
            self.code.send(self.symbols.arity(self.id), &args)
        });
    }

    /// The LLVM block for a target whose parameters, if it has any, are set.
    fn edge(&mut self, target: BlockId) -> Block<'a> {
        if let Some(stretch) = self.stretches.get_mut(&Point::start(target)) {
            if self.fast.is_some() && self.flow.cfg.predecessors[target].len() == 1 {
                stretch.path = self.path;
            }
            return stretch.block;
        }
        let (here, block) = (self.code.block(), self.code.new_block());
        self.code.enter(block);
        self.jump_to_piece(target, Vec::new());
        self.code.enter(here);
        block
    }

    pub(super) fn switch(&mut self, on: Var, cases: &[(u32, BlockId)], default: Option<BlockId>) {
        let cases = cases.iter().map(|&(case, target)| (case.into(), self.edge(target))).collect();
        let choice = Choice { cases, default: default.map(|target| self.edge(target)) };
        match self.ty(on) {
            Ty::Data(data) => self.switch_on_variant(on, self.code.unit.layouts.data(data), &choice),
            _ => self.choose_by(&choice, || self.value(on)),
        }
    }

    fn switch_on_variant(&self, on: Var, layout: &DataLayout, by_variant: &Choice<'a>) {
        let (mut by_word, mut by_shape) = (Choice::default(), Choice::default());
        for &(variant, target) in &by_variant.cases {
            match &layout.variants[variant as usize] {
                Some(block) => by_shape.cases.push((block.shape.into(), target)),
                None => by_word.cases.push((constant_word(Const::Immediate(variant as u32)) as i64, target)),
            }
        }
        let blocks = layout.shapes.len();
        by_shape.default = by_variant.default.filter(|_| by_shape.cases.len() < blocks);
        by_word.default = by_variant.default.filter(|_| by_word.cases.len() < layout.variants.len() - blocks);

        let (code, value) = (&self.code, self.value(on));
        if by_shape.is_impossible() {
            return self.choose_by(&by_word, || value);
        }
        if !by_word.is_impossible() && !self.is_block(on) {
            let (block, immediate) = code.fork(code.is_odd(value), Likely::Unknown);
            code.enter(immediate);
            self.choose_by(&by_word, || value);
            code.enter(block);
        }
        self.choose_by(&by_shape, || code.shape_of(value));
    }

    fn choose_by(&self, choice: &Choice<'a>, key: impl FnOnce() -> Value<'a>) {
        let code = &self.code;
        match (choice.only_target(), &choice.cases[..], choice.default) {
            (Some(target), ..) => code.jump(target),
            (_, [], None) => code.unreachable(),
            (_, &[(case, first), (_, second)], None) | (_, &[(case, first)], Some(second)) => {
                code.branch(code.equals(key(), case), first, second, Likely::Unknown);
            }
            (_, cases, Some(default)) => code.switch(key(), cases, default),
            (_, cases, None) => {
                let impossible = code.new_block();
                code.switch(key(), cases, impossible);
                code.enter(impossible);
                code.unreachable();
            }
        }
    }
}
