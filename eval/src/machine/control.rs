//! The constructs that delimit the context: `catchcont`, `force` and transactions.

use super::context::Delimiter;
use super::{Machine, Next, Step};
use crate::outcome::OpenCase;
use crate::value::{Handle, Node, Token, Value, Variable, ill_typed};

impl Machine<'_, '_> {
    pub(super) fn catchcont(&mut self, body: Value) -> Next {
        let variable = self.store.heap.add(Node::Variable(Variable::default()));
        self.context.enter(Delimiter::CatchCont(variable));
        Next::Apply(body, Value::Node(variable))
    }

    /// Rule [102].
    pub(super) fn force(&mut self, thunk: Value) -> Next {
        let token = self.store.heap.add(Node::Token(Token::default()));
        self.context.enter(Delimiter::Force(token));
        self.call(thunk, Value::Unit)
    }

    pub(super) fn tokens_in_effect(&mut self) -> Value {
        self.store.join_tokens(self.context.tokens(), Value::Unit)
    }

    /// What the construct gives when its body returns this.
    pub(super) fn end_segment(&mut self, delimiter: Delimiter, value: Value) -> Value {
        match delimiter {
            Delimiter::None => value,
            Delimiter::CatchCont(variable) => self.result(variable, value),
            Delimiter::Force(token) => self.store.save(token, value),
            Delimiter::Atomic(opened) => {
                // Later levels lie inside this body, so if it is still open it is the newest.
                if self.store.levels().last().is_some_and(|level| level.opened == opened) {
                    self.store.commit(self.store.levels().len() - 1);
                }
                value
            }
        }
    }

    /// Rule [112].
    fn result(&mut self, variable: Handle, body: Value) -> Value {
        let &[residue, value] = self.store.heap.components(body) else { ill_typed("a value and a residue") };
        let continuation = self.store.suspend(variable, Vec::new());
        let heap = &mut self.store.heap;
        let more = heap.value(Node::Answered { continuation, answer: residue });
        let payload = heap.record([more, value]);
        heap.tag(self.labels.result, payload)
    }

    /// Rule [113], or an ordinary call if the variable is bound (ruling 21).
    pub(super) fn call_variable(&mut self, variable: Handle, argument: Value) -> Step {
        let variable = self.store.heap.last_variable(variable);
        if let Some(function) = self.store.heap.variable(variable).bound {
            return Ok(self.call(function, argument));
        }
        let Some(position) = self.context.find(Delimiter::CatchCont(variable)) else {
            if self.store.heap.variable(variable).most_holders.is_some() {
                self.store.note(OpenCase::LeakedVariable);
            }
            return Err(self.error("outside its catchcont"));
        };
        if self.store.levels().last().is_some_and(|level| level.segment > position) {
            return Err(self.error("crosses a transaction"));
        }
        let segments = self.context.capture(position);
        let resume = Value::Node(self.store.suspend(variable, segments));
        let payload = self.store.heap.record([argument, resume]);
        Ok(Next::Return(self.store.heap.tag(self.labels.query, payload)))
    }

    /// Rule [114].
    pub(super) fn resume(&mut self, continuation: Handle, mut answer: Value, function: Value) -> Next {
        let segments = self.store.resume(continuation, &mut answer, function);
        self.context.reinstate(segments);
        Next::Return(answer)
    }

    pub(super) fn atomic(&mut self, body: Value) -> Next {
        let opened = self.store.open_level(body, self.context.depth());
        self.context.enter(Delimiter::Atomic(opened));
        self.call(body, Value::Int(0))
    }

    pub(super) fn rollback(&mut self, number: Value, code: Value) -> Step {
        let position = self.open_level(number)?;
        self.store.roll_back(position);
        let opened = self.store.levels()[position].opened;
        self.store.checkpoints.rollbacks_past += u64::from(opened < self.store.last_checkpoint);
        let level = &self.store.levels()[position];
        self.context.capture(level.segment);
        self.context.enter(Delimiter::Atomic(level.opened));
        Ok(self.call(level.body, code))
    }

    /// Carries on as a resumed checkpoint would, if the host allows that.
    pub(super) fn checkpoint(&mut self) -> Step<Value> {
        if !self.host.skips_checkpoints {
            return Err(self.error("only a compiled executable can write a checkpoint"));
        }
        self.store.last_checkpoint = self.store.tick();
        let has_level = !self.store.levels().is_empty();
        let counts = &mut self.store.checkpoints;
        counts.total += 1;
        counts.in_catchcont += u64::from(self.context.has_trap());
        counts.in_force += u64::from(!self.context.tokens().is_empty());
        counts.in_transaction += u64::from(has_level);
        Ok(Value::Bool(true))
    }

    /// The position of the level that the program calls by this number.
    pub(super) fn open_level(&mut self, number: Value) -> Step<usize> {
        let count = self.store.levels().len();
        let number = number.as_index().map(|number| if number == 0 { count } else { number });
        match number {
            Some(number) if (1..=count).contains(&number) => Ok(number - 1),
            _ => Err(self.error("no such level")),
        }
    }
}
