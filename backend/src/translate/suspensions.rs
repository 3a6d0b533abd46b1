//! The operations before which a framed function pushes a frame. Each ends its stretch.

use lingay_middle::ir::{Control, Inst, Op, Span, Var};

use super::Translator;
use super::symbols::Piece;
use super::variables::Home;
use crate::alias::Alias;
use crate::llvm::Value;
use crate::machine::Stack;

impl<'a> Translator<'_, 'a> {
    pub(super) fn suspend(&mut self, inst: &Inst) {
        self.locate(inst.span);
        let values = self.values(&inst.args);
        self.transfer_control(self.push_frame(), inst, &values);
    }

    /// Runs an operation whose results go to the top frame.
    pub(super) fn transfer_control(&self, stack: Stack<'a>, inst: &Inst, values: &[Value<'a>]) {
        match inst.op {
            Op::Call(callee) => self.call_on(stack, callee, &inst.args, values),
            Op::Query { .. } => self.code.query(stack, values[0], &values[1..]),
            Op::Resume(_) => self.code.resume(stack, values[0], &values[1..]),
            Op::Checkpoint => self.code.checkpoint(stack, values, inst.span),
            ref op => unreachable!("{op:?} does not transfer control"),
        }
    }

    pub(super) fn control(&mut self, op: &Control, args: &[Var], span: Span) {
        self.locate(span);
        let (code, values) = (&self.code, self.values(args));
        match *op {
            Control::Trap(body, _) => {
                let inner = code.trap(self.push_frame(), values[0], span);
                self.call_on(inner, body, &args[1..], &values[1..]);
            }
            Control::Retrap(_) => {
                let continuation = code.unshare(values[0]);
                code.resume(self.push_frame(), continuation, &values[1..]);
            }
            Control::Attempt(body) => {
                let stack = self.push_frame();
                code.open_level(stack);
                self.call_on(stack, body, args, &values);
            }
        }
    }

    /// Overwrites the frame to which this piece returned, so operands must have been read already.
    fn push_frame(&self) -> Stack<'a> {
        let (code, frame) = (&self.code, &self.flow.frames[&self.at]);
        let is_in_place = |position, var| matches!(self.homes[var], Home::Frame(old) if old == position);
        let moved = frame.vars.iter().enumerate().filter(|&(position, var)| !is_in_place(position, var));
        let mut stores: Vec<(usize, Value)> =
            moved.map(|(position, &var)| (position, self.value(var))).collect();
        if !matches!(self.piece, Piece::Return(back) if back.suspension == self.at) {
            stores.push((frame.vars.len(), self.descriptor()));
        }

        let stack = match self.piece {
            // Whatever pushed the last frame made room for the largest.
            Piece::Return(_) => self.stack(),
            _ => code.make_room(self.stack(), self.plan.room, self.span),
        };
        for (position, value) in stores {
            code.store(code.words_above(stack.sp, position as i64), value, Alias::Frame);
        }
        Stack { sp: code.words_above(stack.sp, frame.words() as i64), ..stack }
    }

    fn descriptor(&self) -> Value<'a> {
        let fast = || self.symbols.fast_descriptor(self.id, self.at);
        if self.fast.is_some() || !self.symbols.returns_to_generic(self.id, self.at) {
            return fast();
        }
        let generic = self.symbols.generic_descriptor(self.id, self.at);
        if self.plan.fast.is_none() {
            return generic;
        }
        let frame = &self.flow.frames[&self.at];
        let ints = &frame.vars[frame.blocks..][..frame.ints];
        self.code.select(self.any_is_big(ints, &self.values(ints)), generic, fast())
    }
}
