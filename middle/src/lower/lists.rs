//! List expressions. However long one is, no function has more than a piece of it.

use lingay_frontend::core::Expr;
use lingay_frontend::names::Name;
use lingay_frontend::types::TypeId;

use super::Lowerer;
use super::emit::joined;
use super::glue::Glue;
use super::survey::LIST_PIECE;
use super::value::Value;
use crate::ir::{BlockId, Op, Origin, Var, Vars};

impl<'p> Lowerer<'p> {
    pub(super) fn list(&mut self, elements: &'p [Expr], ty: TypeId) -> Var {
        if elements.len() <= LIST_PIECE {
            let values: Vec<Var> = elements.iter().map(|element| self.value(element)).collect();
            let nil = self.nil(ty);
            return values.into_iter().rev().fold(nil, |tail, head| self.cons(head, tail, ty));
        }
        let nil = self.nil(ty);
        let reversed =
            elements.chunks(LIST_PIECE).fold(nil, |so_far, piece| self.push_piece(piece, so_far, ty));
        let nil = self.nil(ty);
        self.reverse_onto(reversed, nil, ty)
    }

    /// Evaluates the elements in a function of their own, which puts each in front of the list.
    fn push_piece(&mut self, piece: &'p [Expr], list: Var, ty: TypeId) -> Var {
        let (environment, parts) = self.capture([&piece[0]], Vec::new());
        let arguments: Vars = joined(&parts, &[list]).into_iter().chain(self.scope.peek).collect();
        let function =
            self.declare("list", Origin::TopLevel, &self.types_of(&arguments), &[self.code.ty(list)]);
        self.queue(function, move |this, params| {
            let params = this.open(environment, &piece[0], params);
            this.scope.peek = params.get(1).copied();
            let list = piece.iter().fold(params[0], |tail, element| {
                let head = this.value(element);
                this.cons(head, tail, ty)
            });
            this.code.ret(&[list]);
        });
        self.compute(Op::Call(function), &arguments, ty)
    }

    fn reverse_onto(&mut self, list: Var, onto: Var, ty: TypeId) -> Var {
        let reversed = self.call_glue(Glue::Reverse(ty), &[list, onto], ty, move |this, params| {
            let turn = this.code.new_block(&this.types_of(params));
            this.code.jump(turn, params);
            let state = this.code.enter(turn);
            let (head, tail, at_end) = this.when_cons(&Value::plain(state[0], ty));
            let longer = this.cons(head.parts[0], state[1], ty);
            this.code.jump(turn, &[tail, longer]);
            this.code.enter(at_end);
            this.code.ret(&[state[1]]);
        });
        self.result_of(reversed)
    }

    fn nil(&mut self, ty: TypeId) -> Var {
        let unit = self.unit();
        self.tag(ty, Name::new("nil"), unit)
    }

    fn cons(&mut self, head: Var, tail: Var, ty: TypeId) -> Var {
        let cell = self.layouts.component(ty, "cons");
        let cell = self.record(cell, &[head, tail]);
        self.tag(ty, Name::new("cons"), cell)
    }

    /// Goes on where the list is not empty. Gives its head, its tail, and the block for where it is.
    pub(super) fn when_cons(&mut self, list: &Value) -> (Value, Var, BlockId) {
        let (variant, _) = self.layouts.label(list.ty(), Name::new("cons"));
        let empty = self.when_variant(list.parts[0], variant);
        let cell = self.payload(list, Name::new("cons"));
        (self.project(&cell, Name::new("head")), self.component(&cell, Name::new("tail")), empty)
    }
}
