//! Functions that the compiler writes, each once for the types that it serves.

mod cast;
mod dummy;
mod equality;
mod order;
mod show;

use lingay_frontend::types::TypeId;

pub use self::cast::{Blame, Cast};
use super::Lowerer;
use super::classes::Routine;
use super::control::Trap;
use super::functions::KnownId;
use super::value::Outcome;
use crate::interface::HandleId;
use crate::ir::{FuncId, Op, Origin, Ty, Var};

/// What a function is for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Glue {
    Cast(Cast),
    /// The body of a function that has been cast.
    Wrapper(Cast),
    /// The body of a guard.
    Guard(TypeId, Blame),
    Equal(TypeId),
    Order(TypeId),
    Hash(TypeId),
    /// `nested` is for the payload of a tag.
    Show {
        ty: TypeId,
        nested: bool,
    },
    Dummy(TypeId),
    /// The body of a dummy function.
    Uncalled(TypeId),
    Reverse(TypeId),
    /// Takes an argument of a known function that has this many, when it is not the last.
    Curry(KnownId, usize),
    Der {
        ty: TypeId,
        peek: bool,
    },
    Query(TypeId),
    DerVariable(TypeId),
    Resume(Trap),
    Answered(Trap),
    More(Trap),
    /// A routine at a function type, with parts of these types.
    Routine(Routine, TypeId, Vec<Ty>),
    /// Takes an argument of a callback that has this many.
    Callback(HandleId, usize),
}

impl Glue {
    fn name(&self) -> &'static str {
        match self {
            Glue::Cast(_) => "cast",
            Glue::Wrapper(_) => "wrapper",
            Glue::Guard(..) => "guard",
            Glue::Equal(_) => "equal",
            Glue::Order(_) => "order",
            Glue::Hash(_) => "hash",
            Glue::Show { .. } => "show",
            Glue::Dummy(_) => "dummy",
            Glue::Uncalled(_) => "uncalled",
            Glue::Reverse(_) => "reverse",
            Glue::Curry(..) => "curry",
            Glue::Der { .. } | Glue::DerVariable(_) => "der",
            Glue::Query(_) => "query",
            Glue::Resume(_) => "resume",
            Glue::Answered(_) => "resume_answered",
            Glue::More(_) => "more",
            Glue::Routine(..) => "routine",
            Glue::Callback(..) => "callback",
        }
    }
}

impl<'p> Lowerer<'p> {
    /// The function for a purpose. `body` writes it, if this is the first time that it is needed.
    fn glue(
        &mut self,
        purpose: Glue,
        params: &[Ty],
        result: TypeId,
        body: impl FnOnce(&mut Self, &[Var]) + 'p,
    ) -> FuncId {
        if let Some(&function) = self.glue.get(&purpose) {
            return function;
        }
        let result = self.layouts.lower(result);
        let function = self.declare(purpose.name(), Origin::Glue, params, &[result]);
        self.queue(function, body);
        self.glue.insert(purpose, function);
        function
    }

    /// Calls the function for a purpose.
    pub(super) fn call_glue(
        &mut self,
        purpose: Glue,
        args: &[Var],
        result: TypeId,
        body: impl FnOnce(&mut Self, &[Var]) + 'p,
    ) -> Outcome {
        let function = self.glue(purpose, &self.types_of(args), result, body);
        self.pending(Op::Call(function), args, result)
    }

    /// The function for a purpose, whose closures with these captures have a given function type.
    pub(super) fn closure_glue(
        &mut self,
        purpose: Glue,
        mut captures: Vec<Ty>,
        ty: TypeId,
        body: impl FnOnce(&mut Self, &[Var]) + 'p,
    ) -> FuncId {
        let (argument, result) = self.layouts.arrow(ty);
        captures.push(self.layouts.lower(argument));
        self.glue(purpose, &captures, result, body)
    }
}
