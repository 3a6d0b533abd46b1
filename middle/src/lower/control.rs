//! `catchcont`, its variable, and the continuations that it gives (rules [112] to [114]).
//!
//! The variable is a closure over a cell. `resume` is a closure over the continuation, and `resume $ z`
//! is one over the continuation and the answer, which `catchcont y => resume $ z $ y` takes apart again.

use lingay_frontend::core::{Expr, ExprKind, VarId};
use lingay_frontend::names::Name;
use lingay_frontend::types::TypeId;

use super::Lowerer;
use super::emit::joined;
use super::glue::Glue;
use super::layout::{Auxiliary, DELAYED};
use super::value::{Destination, Outcome, Value};
use crate::ir::{Control, FuncId, Op, Origin, Span, Terminator, Ty, Var};

/// The concrete types of a `catchcont`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Trap {
    /// The type of the variable.
    handler: TypeId,
    /// The record of a value and a residue.
    body: TypeId,
    /// The sum of `result` and `query`.
    step: TypeId,
}

/// One `catchcont` of the source.
#[derive(Clone, Copy)]
struct Site {
    trap: Trap,
    variable: VarId,
    span: Span,
    destination: Destination,
}

impl<'p> Lowerer<'p> {
    pub(super) fn catchcont(
        &mut self,
        variable: VarId,
        body: &'p Expr,
        ty: TypeId,
        destination: Destination,
    ) {
        let [handler, outcome, step] = [self.vars[variable].ty, body.ty, ty].map(|ty| {
            let ty = self.concrete(ty);
            self.layouts.shape(ty)
        });
        self.findings.handlers.push(handler);
        let trap = Trap { handler, body: outcome, step };
        self.trap_part(body, Site { trap, variable, span: self.code.span, destination });
    }

    /// Lowers a part of the body that is in tail position, setting the trap as late as it can be.
    fn trap_part(&mut self, part: &'p Expr, site: Site) {
        match &part.kind {
            _ if !self.survey.is_untrapped(part) => {
                let (environment, parts) = self.capture([part], Vec::new());
                self.set_trap(site, &parts, move |this, variable, parts| {
                    this.open(environment, part, parts);
                    this.scope.bind(site.variable, variable);
                    this.deliver(part, Destination::Return);
                });
            }
            ExprKind::Apply(function, _) => {
                let function = self.operand(function);
                if function.is_plain() {
                    self.trap_again(site, function.parts[0]);
                }
                let form = function.form;
                self.set_trap(site, &function.parts, move |this, variable, parts| {
                    let outcome = this.apply(&form.with(parts), variable.parts[0]);
                    this.finish(outcome);
                });
            }
            _ => self.branches(part, &mut |this, tail| this.trap_part(tail, site)),
        }
    }

    /// Runs a new function under a new cell. `body` is given the variable and the arguments.
    fn set_trap(&mut self, site: Site, args: &[Var], body: impl FnOnce(&mut Self, Value, &[Var]) + 'p) {
        let Trap { handler, body: outcome, .. } = site.trap;
        self.code.span = site.span;
        let cell = self.code.value(Op::NewCell, &[], Ty::Cell);
        // The variable is made out here, where the `fuse` pass can put a handler in its place.
        let args = joined(&[self.variable(cell, handler)], args);
        let result = self.layouts.lower(outcome);
        let function = self.declare("catchcont", Origin::OneShot, &self.types_of(&args), &[result]);
        self.queue(function, move |this, params| {
            body(this, Value::plain(params[0], handler), &params[1..]);
        });
        let op = Control::Trap(function, self.layouts.protocol(handler, outcome));
        let needs_cell = self.more_needs_cell(site.trap);
        self.run_trapped(site, op, &joined(&[cell], &args), needs_cell.then_some(cell));
    }

    /// Resumes under the old cell if the function is a `resume $ z`, and goes on where it is not.
    fn trap_again(&mut self, site: Site, function: Var) {
        let Trap { handler, body, .. } = site.trap;
        self.code.span = site.span;
        let answered = self.answered_function(site.trap);
        let is_answered = self.code.value(Op::IsClosure(answered), &[function], Ty::Tag);
        let otherwise = self.when(is_answered);
        let capture = |index| Op::Capture { function: answered, index };
        let mut continuation = self.code.value(capture(0), &[function], Ty::Continuation);
        let (_, answer) = self.layouts.arrow(handler);
        let answer = self.compute(capture(1), &[function], answer);
        let cell = self.more_needs_cell(site.trap).then(|| {
            continuation = self.code.value(Op::Unshare, &[continuation], Ty::Continuation);
            self.code.value(Op::CellOf, &[continuation], Ty::Cell)
        });
        let op = Control::Retrap(self.layouts.protocol(handler, body));
        self.run_trapped(site, op, &[continuation, answer], cell);
        self.code.enter(otherwise);
    }

    /// Ends the block with the operation, and sends on the `result` or the `query` that comes of it.
    fn run_trapped(&mut self, site: Site, op: Control, args: &[Var], cell: Option<Var>) {
        let Site { trap, span, destination, .. } = site;
        let (question, _) = self.layouts.arrow(trap.handler);
        let question = self.layouts.lower(question);
        let (normal, escape) =
            (self.block_for(trap.body), self.code.new_block(&[Ty::Continuation, question]));
        self.code.terminate(Terminator::Control { op, args: args.into(), span, normal, escape });

        let outcome = Value::plain(self.code.enter(normal)[0], trap.body);
        let [value, residue] = ["value", "residue"].map(|label| self.component(&outcome, Name::new(label)));
        let more = self.more(trap, cell, residue);
        self.send_step(trap, "result", [more, value], destination);

        let suspended = self.code.enter(escape);
        let (function, ty) = (self.resume_function(trap), self.resume_type(trap));
        let resume = self.compute(Op::Closure { function, affine: true }, &suspended[..1], ty);
        self.send_step(trap, "query", [suspended[1], resume], destination);
    }

    fn send_step(&mut self, trap: Trap, label: &str, components: [Var; 2], destination: Destination) {
        let payload = self.layouts.component(trap.step, label);
        let payload = self.record(payload, &components);
        let step = self.tag(trap.step, Name::new(label), payload);
        self.send(Outcome::plain(step, trap.step), destination);
    }

    /// The `catchcont` variable of a cell. At a type whose `der` has effects it is delayed, so that once it
    /// is bound those effects come before the argument of a call, as they would for the function itself.
    fn variable(&mut self, cell: Var, handler: TypeId) -> Var {
        if self.facts.delayed.contains(&handler) {
            let function = self.der_variable_function(handler);
            return self.delayed(function, &[cell], handler);
        }
        let query = self.query_closure(cell, handler);
        self.ready(query, handler, None)
    }

    fn query_closure(&mut self, cell: Var, handler: TypeId) -> Var {
        let (function, ty) = (self.query_function(handler), self.layouts.under_bang(handler));
        self.compute(Op::Closure { function, affine: false }, &[cell], ty)
    }

    /// `(cell, question) -> answer`.
    fn query_function(&mut self, handler: TypeId) -> FuncId {
        self.closure_glue(Glue::Query(handler), vec![Ty::Cell], handler, move |this, params| {
            this.if_bound(params[0], handler, |this, target| this.call(target, params[1]));
            let (question, answer) = this.layouts.query_rows(handler);
            this.code.tail(Op::Query { question, answer }, params);
        })
    }

    /// The thunk of a delayed variable.
    fn der_variable_function(&mut self, handler: TypeId) -> FuncId {
        let function = self.layouts.under_bang(handler);
        let thunk = self.layouts.thunk(function);
        self.closure_glue(Glue::DerVariable(handler), vec![Ty::Cell], thunk, move |this, params| {
            this.if_bound(params[0], handler, Self::der);
            let query = this.query_closure(params[0], handler);
            this.code.ret(&[query]);
        })
    }

    /// Returns what `use_target` makes of the cell's function if it has one, and goes on where it has none.
    fn if_bound(&mut self, cell: Var, handler: TypeId, use_target: impl FnOnce(&mut Self, Value) -> Outcome) {
        let data = self.layouts.auxiliary(Auxiliary::Target(handler));
        let is_bound = self.code.value(Op::IsBound(data), &[cell], Ty::Tag);
        let unbound = self.when(is_bound);
        let target = self.code.value(Op::Target, &[cell], Ty::Data(data));
        let target = Value::plain(self.field(target, 0, 0), handler);
        let outcome = use_target(self, target);
        self.finish(outcome);
        self.code.enter(unbound);
    }

    /// Binds a cell to a function. If that is itself a variable, the cell stands for the variable's own,
    /// which lets the runtime shorten a chain of them.
    fn bind_cell(&mut self, cell: Var, function: Var, handler: TypeId) {
        let (ordinary, done) = (self.code.new_block(&[]), self.code.new_block(&[]));
        let mut mismatches = Vec::new();
        let promoted = Value::plain(function, handler);
        let (closure, code) = if self.may_be_delayed(&promoted) {
            mismatches.push(self.when_variant(function, DELAYED));
            (self.open_delayed(&promoted), self.der_variable_function(handler))
        } else {
            (self.open_ready(&promoted).0, self.query_function(handler))
        };
        let is_variable = self.code.value(Op::IsClosure(code), &closure.parts, Ty::Tag);
        mismatches.push(self.when(is_variable));
        let other = self.code.value(Op::Capture { function: code, index: 0 }, &closure.parts, Ty::Cell);
        self.code.effect(Op::Bind, &[cell, other]);
        self.code.jump(done, &[]);

        for mismatch in mismatches {
            self.code.enter(mismatch);
            self.code.jump(ordinary, &[]);
        }
        self.code.enter(ordinary);
        let data = self.layouts.auxiliary(Auxiliary::Target(handler));
        let target = self.code.value(Op::Make(0), &[function], Ty::Data(data));
        self.code.effect(Op::Bind, &[cell, target]);
        self.code.jump(done, &[]);
        self.code.enter(done);
    }

    fn resume_type(&mut self, trap: Trap) -> TypeId {
        let query = self.layouts.component(trap.step, "query");
        self.layouts.component(query, "resume")
    }

    /// `(continuation, answer) -> resume $ answer`.
    fn resume_function(&mut self, trap: Trap) -> FuncId {
        let ty = self.resume_type(trap);
        self.closure_glue(Glue::Resume(trap), vec![Ty::Continuation], ty, move |this, params| {
            let (function, (_, ty)) = (this.answered_function(trap), this.layouts.arrow(ty));
            let answered = this.compute(Op::Closure { function, affine: true }, params, ty);
            this.code.ret(&[answered]);
        })
    }

    /// `(continuation, answer, function) -> outcome`.
    fn answered_function(&mut self, trap: Trap) -> FuncId {
        let resume = self.resume_type(trap);
        let (answer, ty) = self.layouts.arrow(resume);
        let captures = vec![Ty::Continuation, self.layouts.lower(answer)];
        self.closure_glue(Glue::Answered(trap), captures, ty, move |this, params| {
            let continuation = this.code.value(Op::Unshare, &params[..1], Ty::Continuation);
            let cell = this.code.value(Op::CellOf, &[continuation], Ty::Cell);
            this.bind_cell(cell, params[2], trap.handler);
            let protocol = this.layouts.protocol(trap.handler, trap.body);
            this.code.tail(Op::Resume(protocol), &[continuation, params[1]]);
        })
    }

    /// Whether the residue might call the variable.
    fn more_needs_cell(&mut self, trap: Trap) -> bool {
        let residue = self.layouts.component(trap.body, "residue");
        !self.layouts.is_inert(residue)
    }

    /// The function that binds the cell, if there is one, and gives the residue.
    fn more(&mut self, trap: Trap, cell: Option<Var>, residue: Var) -> Var {
        let result = self.layouts.component(trap.step, "result");
        let ty = self.layouts.component(result, "more");
        let held = cell.map_or(residue, |cell| {
            let (_, residue_type) = self.layouts.arrow(ty);
            let data = self.layouts.auxiliary(Auxiliary::Residue(residue_type));
            self.code.value(Op::Make(0), &[cell, residue], Ty::Data(data))
        });
        let function =
            self.closure_glue(Glue::More(trap), self.types_of(&[held]), ty, move |this, params| {
                if cell.is_none() {
                    return this.code.ret(&params[..1]);
                }
                let held = this.code.value(Op::Unshare, &params[..1], this.code.ty(params[0]));
                let (cell, residue) = (this.field(held, 0, 0), this.field(held, 0, 1));
                this.bind_cell(cell, params[1], trap.handler);
                this.code.ret(&[residue]);
            });
        self.compute(Op::Closure { function, affine: true }, &[held], ty)
    }
}
