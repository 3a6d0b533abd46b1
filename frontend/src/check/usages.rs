//! Usages: protocols that fix the order of an object's calls.
//!
//! Each state is a nominal type that erases to the record of methods, so a call elaborates to the same
//! core as it would on the record.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::calls::Argument;
use super::flow::State;
use super::scope::{Local, TypeBinding, Value};
use super::spelling::{alternatives, did_you_mean, labels, listed};
use super::{Checker, erroneous, node};
use crate::core::{Expr, ExprKind, VarId};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::source::Span;
use crate::syntax::ast::{self, Ident, NextState};
use crate::types::{Nominal, NominalKind, Row, Status, Type, TypeId, find_label};

pub(super) struct Usage {
    name: Name,
    pub first: TypeId,
    states: FxHashMap<Name, TypeId>,
}

/// The calls that one state allows.
pub(super) struct Transitions {
    /// The type of the object without its usage.
    methods: TypeId,
    next: FxHashMap<Name, Next>,
}

#[derive(Clone, Copy)]
enum Next {
    Always(TypeId),
    Branch { if_true: TypeId, if_false: TypeId },
}

/// A call whose result decides the next state of a variable.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    var: VarId,
    last_call: Option<Span>,
    if_true: TypeId,
    if_false: TypeId,
}

impl Choice {
    pub fn negated(self) -> Choice {
        Choice { if_true: self.if_false, if_false: self.if_true, ..self }
    }
}

/// `variable.method`, where the variable is under a usage.
#[derive(Clone, Copy)]
pub(super) struct Receiver {
    var: VarId,
    var_span: Span,
    method: Ident,
}

impl Transitions {
    fn allowed(&self) -> Vec<Name> {
        let mut names: Vec<_> = self.next.keys().copied().collect();
        names.sort();
        names
    }
}

impl Checker {
    pub(super) fn usage_declaration(&mut self, declaration: &ast::Usage<'_>) -> TypeBinding {
        let methods = self.resolve(&declaration.methods);
        let Some(row) = self.method_row(methods, declaration.methods.span) else {
            return TypeBinding::plain(TypeId::ERROR);
        };
        let errors = self.error_count;
        let name = declaration.name.name;
        let end = self.new_state(name, Name::new("end"), Status::Reusable, methods);
        let mut usage = Usage { name, first: end, states: FxHashMap::from_iter([(Name::new("end"), end)]) };
        self.require_distinct(declaration.states.iter().map(|state| state.name), "state");
        for state in declaration.states {
            let ty = match (state.is_linear, state.transitions) {
                (false, []) => end,
                (false, _) => self.new_state(name, state.name.name, Status::Reusable, methods),
                (true, _) => self.new_state(name, state.name.name, Status::Affine, methods),
            };
            usage.states.insert(state.name.name, ty);
        }
        usage.first = self.state_of(&usage, declaration.initial);
        for state in declaration.states {
            self.define_state(&usage, state, methods, &row);
        }
        for state in declaration.states.iter().filter(|state| !state.is_linear) {
            if self.error_count == errors {
                self.check_unrestricted(&usage, state);
            }
        }
        let Type::Nominal(first, _) = self.shape(usage.first) else {
            return TypeBinding::plain(TypeId::ERROR);
        };
        self.types().first_states.insert(first);
        TypeBinding::Usage(Rc::new(usage))
    }

    fn new_state(&mut self, usage: Name, state: Name, status: Status, methods: TypeId) -> TypeId {
        let name = Name::new(&format!("{usage}@{state}"));
        let nominal =
            Nominal { name, kind: NominalKind::UsageState, status, params: Vec::new(), inner: methods };
        let id = self.types().nominals.push(nominal);
        self.usage_states.insert(id, Rc::new(Transitions { methods, next: FxHashMap::default() }));
        self.types().intern(Type::Nominal(id, Rc::new([])))
    }

    /// The type `usage@state`.
    pub(super) fn state_of(&mut self, usage: &Usage, Ident { name, span }: Ident) -> TypeId {
        usage.states.get(&name).copied().unwrap_or_else(|| {
            let mut states: Vec<_> = usage.states.keys().copied().collect();
            states.sort();
            let diagnostic = Diagnostic::error(format!("the usage `{}` has no state `{name}`", usage.name));
            self.report(Diagnostic { hint: alternatives(name, &states, "states"), ..diagnostic.at(span) });
            TypeId::ERROR
        })
    }

    fn define_state(&mut self, usage: &Usage, state: &ast::UsageState<'_>, methods: TypeId, row: &Row) {
        self.require_distinct(state.transitions.iter().map(|it| it.label), "method");
        let mut next = FxHashMap::default();
        for &ast::Field { label: Ident { name, span }, value } in state.transitions {
            let Some((_, result)) = find_label(row, name).and_then(|(_, ty)| self.arrow_parts(ty)) else {
                let diagnostic =
                    Diagnostic::error(format!("`{}` has no method `{name}`", self.show(methods)));
                self.report(Diagnostic {
                    hint: alternatives(name, &labels(row), "methods"),
                    ..diagnostic.at(span)
                });
                continue;
            };
            let target = match value {
                NextState::Always(target) => Next::Always(self.state_of(usage, target)),
                NextState::Branch { if_true, if_false } => {
                    if !self.same(result, TypeId::BOOL) {
                        let title = "only a method that returns `bool` can lead to a choice of states";
                        let found = format!("this returns `{}`", self.show(result));
                        self.report(Diagnostic::error(title).label(span, found));
                    }
                    Next::Branch {
                        if_true: self.state_of(usage, if_true),
                        if_false: self.state_of(usage, if_false),
                    }
                }
            };
            next.insert(name, target);
        }
        if let Type::Nominal(id, _) = self.shape(usage.states[&state.name.name]) {
            self.usage_states.insert(id, Rc::new(Transitions { methods, next }));
        }
    }

    /// Any alias may move an object out of an `un` state, so no such move may change what is allowed.
    fn check_unrestricted(&mut self, usage: &Usage, state: &ast::UsageState<'_>) {
        let allowed_in = |this: &mut Checker, ty| this.transitions(ty).map(|it| it.allowed());
        let allowed = allowed_in(self, usage.states[&state.name.name]);
        let targets = state.transitions.iter().flat_map(|transition| match transition.value {
            NextState::Always(target) => [target, target],
            NextState::Branch { if_true, if_false } => [if_true, if_false],
        });
        for target in targets {
            let ty = usage.states[&target.name];
            let fault = match self.status(ty) {
                Status::Affine => "this state is `lin`",
                _ if allowed_in(self, ty) != allowed => "this state has other methods",
                _ => continue,
            };
            let title = format!("the `un` state `{}` cannot lead to `{}`", state.name.name, target.name);
            let note =
                "an `un` state may be shared, so it may lead only to `un` states with the same methods";
            return self.report(Diagnostic::error(title).label(target.span, fault).note(note));
        }
    }

    /// The calls that a type allows, if it is a state of a usage.
    pub(super) fn transitions(&mut self, ty: TypeId) -> Option<Rc<Transitions>> {
        let Type::Nominal(id, _) = self.shape(ty) else { return None };
        self.usage_states.get(&id).cloned()
    }

    fn is_lin(&mut self, ty: TypeId) -> bool {
        self.transitions(ty).is_some() && self.status(ty) == Status::Affine
    }

    /// Recognises the head of a call on a variable that is under a usage.
    pub(super) fn receiver(&mut self, head: &ast::Expr<'_>) -> Option<Receiver> {
        let ast::ExprKind::Project(subject, method) = head.kind else { return None };
        let ast::ExprKind::Var(path) = subject.kind else { return None };
        let Value::Var(var) = self.find_value(path)? else { return None };
        self.transitions(self.flow.state(var).ty).map(|_| Receiver { var, var_span: subject.span, method })
    }

    /// A call that is not the condition of an `if`.
    pub(super) fn usage_call(&mut self, receiver: Receiver, argument: &Argument<'_>) -> Expr {
        let (call, choice) = self.usage_test(receiver, argument);
        if choice.is_some() {
            let title = format!("this call of `{}` must be the condition of an `if`", receiver.method.name);
            let note = format!(
                "its result decides which state `{}` is in next",
                self.program.vars[receiver.var].name
            );
            self.report(
                Diagnostic::error(title).at(call.span).note(note).hint("it may be bare, or under `not`"),
            );
            self.flow.poison(receiver.var);
        }
        call
    }

    /// A call, and the choice of states that it leaves open, if any.
    pub(super) fn usage_test(
        &mut self,
        receiver: Receiver,
        argument: &Argument<'_>,
    ) -> (Expr, Option<Choice>) {
        let Receiver { var, var_span, method } = receiver;
        let span = argument.call_span;
        let before = self.flow.state(var);
        let methods = self.transitions(before.ty).map_or(TypeId::ERROR, |it| it.methods);
        let function =
            self.project(node(ExprKind::Var(var), methods, var_span), method, var_span.to(method.span));
        // The argument runs first, and may itself call the object.
        let call = self.apply(function, argument);
        if call.ty == TypeId::ERROR || !self.claim(var, span) {
            self.flow.poison(var);
            return (call, None);
        }
        let state = self.flow.state(var);
        let Some(transitions) = self.transitions(state.ty) else { return (call, None) };
        let last_call = if self.is_lin(state.ty) { Some(span) } else { state.last_call };
        match transitions.next.get(&method.name) {
            Some(&Next::Always(ty)) => self.flow.change(var, State { ty, moved: None, last_call }),
            Some(&Next::Branch { if_true, if_false }) => {
                return (call, Some(Choice { var, last_call, if_true, if_false }));
            }
            None => {
                let mut diagnostic = self.not_allowed(state.ty, &transitions, method, span);
                if let Some(earlier) = state.last_call {
                    diagnostic = diagnostic.label(earlier, "this call led to that state");
                }
                self.report(diagnostic);
                self.flow.poison(var);
            }
        }
        (call, None)
    }

    fn not_allowed(&self, state: TypeId, transitions: &Transitions, method: Ident, span: Span) -> Diagnostic {
        let allowed = transitions.allowed();
        let note = match allowed[..] {
            [] => "that state allows no calls".to_owned(),
            _ => format!("that state allows only {}", listed(&allowed)),
        };
        let title = format!("`{}` cannot be called in the state `{}`", method.name, self.show(state));
        let hint = did_you_mean(method.name, allowed)
            .unwrap_or_else(|| format!("move this call to where the usage allows `{}`", method.name));
        Diagnostic::error(title).at(span).note(note).hint(hint)
    }

    /// Moves the variable of a choice to the state for one result of its call.
    pub(super) fn choose(&mut self, choice: Option<Choice>, result: bool) {
        if let Some(Choice { var, last_call, if_true, if_false }) = choice {
            let ty = if result { if_true } else { if_false };
            self.flow.change(var, State { ty, moved: None, last_call });
        }
    }

    /// `object.method` other than as a call on a variable, which is harmless only in an `un` state.
    pub(super) fn project_under_usage(&mut self, object: Expr, method: Ident, span: Span) -> Expr {
        let Some(transitions) = self.transitions(object.ty) else { return erroneous(span) };
        if self.is_lin(object.ty) {
            let diagnostic =
                Diagnostic::error("an object in a `lin` state can only be called through a variable")
                    .label(object.span, format!("this has type `{}`", self.show(object.ty)))
                    .hint(format!(
                        "bind it with `val`, and write the whole call, as in `object.{} ()`",
                        method.name
                    ));
            return self.reject(span, diagnostic);
        }
        if !transitions.next.contains_key(&method.name) {
            let diagnostic = self.not_allowed(object.ty, &transitions, method, span);
            return self.reject(span, diagnostic);
        }
        self.project(Expr { ty: transitions.methods, ..object }, method, span)
    }

    /// The state of a variable after branches that each leave it in one of these.
    pub(super) fn agreed_state(&mut self, var: VarId, arms: &[(Span, State)]) -> Option<State> {
        if arms.iter().any(|(_, state)| state.ty == TypeId::ERROR) {
            return None;
        }
        let &(model_span, model) = arms.iter().find(|(_, state)| state.moved.is_some()).or(arms.first())?;
        let mut disagrees = |state: &State| match model.moved {
            Some(_) => state.moved.is_none() && self.is_lin(state.ty),
            None => !self.same(state.ty, model.ty),
        };
        let Some(&(span, state)) = arms.iter().find(|(_, state)| disagrees(state)) else {
            return Some(model);
        };
        let describe = |state: State| match state.moved {
            Some(_) => "this branch passes it on".to_owned(),
            None => format!("this branch leaves it in the state `{}`", self.show(state.ty)),
        };
        let title = format!("the branches leave `{}` in different states", self.program.vars[var].name);
        let diagnostic =
            Diagnostic::error(title).label(span, describe(state)).label(model_span, describe(model));
        self.report(diagnostic.hint("bring it to one state in every branch, or pass it on in each"));
        None
    }

    /// Checks that what leaves its scope is not an object in a `lin` state.
    pub(super) fn check_not_abandoned(&mut self, local: Local) {
        let (span, state) = match local {
            Local::Named(var) | Local::Quiet(var) => (self.program.vars[var].span, self.flow.state(var)),
            Local::Discarded(span, ty) => (span, State { ty, moved: None, last_call: None }),
        };
        if self.flow.has_diverged || state.moved.is_some() || !self.is_lin(state.ty) {
            return;
        }
        let title = format!("an object is dropped in the `lin` state `{}`", self.show(state.ty));
        let mut diagnostic = Diagnostic::error(title).label(span, "this is neither finished nor passed on");
        if let Some(call) = state.last_call {
            diagnostic = diagnostic.label(call, "this call led to that state");
        }
        let allowed = self.transitions(state.ty).map(|it| it.allowed()).filter(|it| !it.is_empty());
        diagnostic.notes.extend(allowed.map(|allowed| format!("that state allows {}", listed(&allowed))));
        self.report(diagnostic.hint("carry on until it reaches an `un` state, such as `end`"));
    }
}
