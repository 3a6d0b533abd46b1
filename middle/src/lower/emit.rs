//! Declaring functions, and the small pieces of code that every part of lowering writes.

use std::mem;

use dashu_int::IBig;
use lingay_abi::service::{Kind, Service};
use lingay_frontend::diagnostic::Diagnostic;
use lingay_frontend::names::Name;
use lingay_frontend::types::TypeId;

use super::Lowerer;
use super::environment::Scope;
use crate::ir::{
    Arithmetic, BlockId, Const, FuncId, Function, Op, Origin, Static, Terminator, Ty, Var, Vars,
};

/// Writes the body of a function, given its parameters.
type Writer<'p> = Box<dyn FnOnce(&mut Lowerer<'p>, &[Var]) + 'p>;

pub struct Job<'p> {
    function: FuncId,
    writer: Writer<'p>,
}

impl<'p> Lowerer<'p> {
    /// Declares a function at the current span.
    pub(super) fn declare(&mut self, name: &str, origin: Origin, params: &[Ty], results: &[Ty]) -> FuncId {
        self.functions.push(Function::new(Name::new(name), self.code.span, origin, params, results.to_vec()))
    }

    /// Arranges for a function's body to be written after those that are already waiting.
    pub(super) fn queue(&mut self, function: FuncId, writer: impl FnOnce(&mut Self, &[Var]) + 'p) {
        self.jobs.push_back(Job { function, writer: Box::new(writer) });
    }

    pub(super) fn run_jobs(&mut self) -> Result<(), Diagnostic> {
        while let Some(Job { function, writer }) = self.jobs.pop_front() {
            mem::swap(&mut self.code.function, &mut self.functions[function]);
            self.code.span = self.code.function.span;
            self.scope = Scope::default();
            let params = self.code.enter(BlockId::ENTRY);
            writer(self, &params);
            mem::swap(&mut self.code.function, &mut self.functions[function]);
            self.refusal.take().map_or(Ok(()), Err)?;
        }
        Ok(())
    }

    /// A type of the source, as it is in the instance that is being lowered.
    pub(super) fn concrete(&mut self, ty: TypeId) -> TypeId {
        self.layouts.concrete(ty, self.scope.instance)
    }

    /// Emits an operation whose one result has a concrete type.
    pub(super) fn compute(&mut self, op: Op, args: &[Var], result: TypeId) -> Var {
        let result = self.layouts.lower(result);
        self.code.value(op, args, result)
    }

    pub(super) fn types_of(&self, vars: &[Var]) -> Vec<Ty> {
        self.code.function.types_of(vars)
    }

    pub(super) fn unit(&mut self) -> Var {
        self.compute(Op::Make(0), &[], TypeId::UNIT)
    }

    pub(super) fn boolean(&mut self, value: bool) -> Var {
        self.code.constant(Const::bool(value), Ty::Tag)
    }

    pub(super) fn text(&mut self, text: &str) -> Var {
        let constant = self.intern(Static::Text(text.into()));
        self.code.constant(constant, Ty::Text)
    }

    pub(super) fn integer_constant(&mut self, value: &IBig) -> Const {
        let small = i64::try_from(value).ok().and_then(Const::int);
        small.unwrap_or_else(|| self.intern(Static::BigInt(value.clone())))
    }

    pub(super) fn intern(&mut self, block: Static) -> Const {
        let entry = self.static_ids.entry(block);
        Const::Static(*entry.or_insert_with_key(|block| self.statics.push(block.clone())))
    }

    /// Calls the runtime. The result is `()` if the service has none.
    pub(super) fn service(&mut self, service: Service, args: &[Var]) -> Var {
        let result = match service.signature().result {
            Some(Kind::Int) => Ty::Int,
            Some(Kind::Bool | Kind::Raw) => Ty::Tag,
            Some(Kind::Block) => unreachable!("only its caller knows the type of {service:?}"),
            Some(Kind::Float) => Ty::Float,
            Some(Kind::Text | Kind::OwnedText) => Ty::Text,
            None => {
                self.code.effect(Op::Service(service), args);
                return self.unit();
            }
        };
        self.code.value(Op::Service(service), args, result)
    }

    /// Ends the block with a run-time error.
    pub(super) fn fail(&mut self, cause: &str) {
        let cause = self.text(cause);
        self.code.effect(Op::Service(Service::Fail), &[cause]);
    }

    /// Ends the block, which control never leaves, and goes on in dead code that has a value of any type.
    pub(super) fn diverge(&mut self, ty: TypeId) -> Var {
        self.code.terminate(Terminator::Unreachable);
        let block = self.block_for(ty);
        self.code.enter(block)[0]
    }

    /// A new block that takes one value.
    pub(super) fn block_for(&mut self, ty: TypeId) -> BlockId {
        let ty = self.layouts.lower(ty);
        self.code.new_block(&[ty])
    }

    /// Goes on where the condition holds, and gives the block for where it does not.
    pub(super) fn when(&mut self, condition: Var) -> BlockId {
        let (yes, no) = self.code.branch(condition);
        self.code.enter(yes);
        no
    }

    /// Goes on where the data is of this variant, and gives the block for the others.
    pub(super) fn when_variant(&mut self, data: Var, variant: u32) -> BlockId {
        let (yes, no) = (self.code.new_block(&[]), self.code.new_block(&[]));
        self.code.terminate(Terminator::Switch { on: data, cases: vec![(variant, yes)], default: Some(no) });
        self.code.enter(yes);
        no
    }

    pub(super) fn not(&mut self, condition: Var) -> Var {
        let no = self.boolean(false);
        self.code.value(Op::Arithmetic(Arithmetic::Equal), &[condition, no], Ty::Tag)
    }

    /// Reads a field of a block whose type is not that of a core value, or whose variant is an object.
    pub(super) fn field(&mut self, block: Var, variant: u32, index: usize) -> Var {
        let ty = self.layouts.tables.variant(self.code.ty(block), variant).fields[index].ty;
        self.code.value(Op::Field { variant, index: index as u32 }, &[block], ty)
    }

    /// Writes a field of an object. This is what makes a field mutable.
    pub(super) fn set_field(&mut self, object: Var, variant: u32, index: usize, value: Var) {
        let Ty::Data(data) = self.code.ty(object) else { unreachable!("an object is data") };
        self.layouts.tables.datas[data].variants[variant as usize].fields[index].mutable = true;
        self.code.effect(Op::SetField { variant, index: index as u32 }, &[object, value]);
    }

    /// Reads a field of an object and leaves a hole, so that the object does not share the value.
    pub(super) fn take_field(&mut self, object: Var, variant: u32, index: usize) -> Var {
        let value = self.field(object, variant, index);
        let hole = self.code.constant(Const::Hole, self.code.ty(value));
        self.set_field(object, variant, index, hole);
        value
    }

    /// The `force` tokens in effect, in a program that has any.
    pub(super) fn current_tokens(&mut self) -> Option<Var> {
        self.facts.has_force().then(|| self.code.value(Op::CurrentTokens, &[], Ty::Tokens))
    }

    /// Gives the tokens in effect to an object or array that was just made (ruling 22).
    pub(super) fn enrol(&mut self, block: Var) {
        if let Some(tokens) = self.current_tokens() {
            self.code.effect(Op::Enrol, &[block, tokens]);
        }
    }
}

/// The variables of `front`, and then those of `back`.
pub fn joined(front: &[Var], back: &[Var]) -> Vars {
    front.iter().chain(back).copied().collect()
}

/// The last variable, and those before it.
pub fn split_last(vars: &[Var]) -> (Var, &[Var]) {
    let (last, front) = vars.split_last().expect("there is a variable");
    (*last, front)
}
