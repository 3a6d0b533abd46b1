//! How fast code leaves for the generic version when an integer is not small.

use lingay_abi::program::Fault;
use lingay_middle::ir::{Ty, Var};

use super::Translator;
use super::symbols::{Entry, Piece};
use crate::llvm::{Block, Likely, Value};
use crate::machine::Scratch;

impl<'a> Translator<'_, 'a> {
    /// If the condition holds, generic code runs the current instruction, which has had no effect yet.
    pub(super) fn exit_if(&mut self, condition: Value<'a>) {
        let exit = self.path.exit.unwrap_or_else(|| self.new_exit());
        self.path.exit = Some(exit);
        self.code.leave_if(condition, exit, Likely::False);
    }

    /// Raises the fault if the condition holds. A shortcut cannot, and gives up instead.
    pub(super) fn fault_if(&self, condition: Value<'a>, fault: Fault) {
        match self.piece {
            Piece::Shortcut => self.code.leave_if(condition, self.new_exit(), Likely::False),
            _ => self.code.fault_if(condition, fault, self.span),
        }
    }

    /// In fast code, exits unless the values that are meant for integer variables are small.
    pub(super) fn require_small(&mut self, vars: &[Var], values: &[Value<'a>]) {
        if self.fast.is_some() && vars.iter().any(|&var| self.ty(var) == Ty::Int) {
            self.exit_if(self.any_is_big(vars, values));
        }
    }

    /// Defines the results of an instruction that can be run again.
    pub(super) fn define_read(&mut self, vars: &[Var], values: &[Value<'a>]) {
        self.require_small(vars, values);
        self.define_all(vars, values);
    }

    /// Defines the results of an instruction that cannot, so that an exit leads to the next one.
    pub(super) fn define_results(&mut self, vars: &[Var], values: &[Value<'a>]) {
        self.define_all(vars, values);
        let here = self.at;
        self.had_effect();
        self.at = here.next();
        self.require_small(vars, values);
        self.at = here;
    }

    pub(super) fn had_effect(&mut self) {
        self.path.exit = None;
    }

    pub(super) fn any_is_big(&self, vars: &[Var], values: &[Value<'a>]) -> Value<'a> {
        let ints =
            vars.iter().zip(values).filter(|&(&var, _)| self.ty(var) == Ty::Int).map(|(_, &value)| value);
        self.code
            .is_odd(ints.reduce(|left, right| self.code.or(left, right)).unwrap_or(self.code.const_word(0)))
    }

    fn new_exit(&self) -> Block<'a> {
        let (here, exit) = (self.code.block(), self.code.new_block());
        self.code.enter(exit);
        if self.piece == Piece::Shortcut {
            self.code.ret(&[self.code.const_word(0)]);
            self.code.enter(here);
            return exit;
        }
        for (index, var) in self.flow.handover(self.at).saved.into_iter().enumerate() {
            self.code.store_scratch(Scratch::Value(index), self.value(var));
        }
        self.exit(Entry::At(self.at), &self.code.send(self.symbols.arity(self.id), &[]));
        self.code.enter(here);
        exit
    }

    pub(super) fn exit(&self, entry: Entry, registers: &[Value<'a>]) {
        let number = self.symbols.entry_number(self.id, entry);
        self.code.store_scratch(Scratch::Entry, self.code.const_word(number.into()));
        self.transfer(self.symbols.piece(self.id, Piece::Generic), registers);
    }
}
