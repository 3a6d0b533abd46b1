//! What has happened to each variable on the path so far: whether it is used up (ruling 9 and the
//! compatibility conditions of section 4.2), and which state of its usage it is in.
//!
//! Changes are logged, so that a branch is undone in the time that it took to make them.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::IndexVec;

use super::Checker;
use crate::core::VarId;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::types::{Status, Type, TypeId};

#[derive(Clone, Copy)]
pub(super) struct State {
    /// The declared type, until a call under a usage changes it. After an error about the variable it
    /// is [`TypeId::ERROR`].
    pub ty: TypeId,
    /// Where the variable was used up.
    pub moved: Option<Span>,
    /// The last call under its usage that was made in a `lin` state.
    pub last_call: Option<Span>,
}

#[derive(Default)]
pub(super) struct Flow {
    states: IndexVec<VarId, State>,
    mentioned: IndexVec<VarId, bool>,
    /// The variables without a usage that were used up. Branches need not agree on these.
    moves: Vec<VarId>,
    /// Every other change, with the state before it.
    changes: Vec<(VarId, State)>,
    closures: Vec<Closure>,
    /// Whether this is a `never` path, or one on which an error may have hidden a use.
    pub has_diverged: bool,
}

/// Code that runs later, if at all, and holds the variables that it mentions until then.
struct Closure {
    start: Mark,
    /// The innermost closure, this one included, that may run many times.
    repeated: Option<Repeated>,
    oldest_affine: Option<VarId>,
    /// The variables in a `lin` state that it mentions, on any path, and where it first does.
    objects: BTreeMap<VarId, Span>,
}

#[derive(Clone, Copy)]
struct Repeated {
    first_var: VarId,
    span: Span,
    kind: Repetition,
}

/// A construct whose free variables must be reusable.
#[derive(Clone, Copy)]
pub(super) enum Repetition {
    Fn,
    Fun,
    Prom,
    Rec,
    Class,
}

#[derive(Clone, Copy)]
pub(super) struct Mark {
    first_var: VarId,
    moves: usize,
    changes: usize,
    has_diverged: bool,
    oldest_affine: Option<VarId>,
}

/// Alternative paths, of which exactly one is taken.
pub(super) struct Fork {
    start: Mark,
    arm_start: Mark,
    moves: Vec<(VarId, Option<Span>)>,
    /// For each arm that returns, the states that it leaves changed since the start.
    outcomes: Vec<(Span, BTreeMap<VarId, State>)>,
}

impl Flow {
    pub fn add_variable(&mut self, ty: TypeId) {
        self.states.push(State { ty, moved: None, last_call: None });
        self.mentioned.push(false);
    }

    pub fn state(&self, var: VarId) -> State {
        self.states[var]
    }

    pub fn change(&mut self, var: VarId, state: State) {
        self.changes.push((var, std::mem::replace(&mut self.states[var], state)));
    }

    /// Silences all further complaints about a variable.
    pub fn poison(&mut self, var: VarId) {
        self.change(var, State { ty: TypeId::ERROR, ..self.states[var] });
    }

    pub fn mention(&mut self, var: VarId) {
        self.mentioned[var] = true;
    }

    pub fn is_mentioned(&self, var: VarId) -> bool {
        self.mentioned[var]
    }

    pub fn mark(&self) -> Mark {
        Mark {
            first_var: self.states.next_idx(),
            moves: self.moves.len(),
            changes: self.changes.len(),
            has_diverged: self.has_diverged,
            oldest_affine: self.closures.last().and_then(|closure| closure.oldest_affine),
        }
    }

    pub fn undo(&mut self, mark: Mark) {
        self.undo_changes(mark);
        self.moves.drain(mark.moves..).for_each(|var| self.states[var].moved = None);
        self.has_diverged = mark.has_diverged;
        if let Some(closure) = self.closures.last_mut() {
            closure.oldest_affine = mark.oldest_affine;
        }
    }

    fn undo_changes(&mut self, mark: Mark) {
        self.changes.drain(mark.changes..).rev().for_each(|(var, state)| self.states[var] = state);
    }

    /// The present states of the variables that are older than `mark` and have changed since.
    fn changed_since(&self, mark: Mark) -> BTreeMap<VarId, State> {
        let changed = self.changes[mark.changes..].iter().filter(|(var, _)| *var < mark.first_var);
        changed.map(|&(var, _)| (var, self.states[var])).collect()
    }

    /// The variables that were used up after `mark`, and where.
    pub fn used_up_since(&self, mark: Mark) -> Vec<(VarId, Span)> {
        let changed = self.changes[mark.changes..].iter().map(|(var, _)| var);
        let touched = self.moves[mark.moves..].iter().chain(changed);
        touched.filter_map(|&var| Some((var, self.states[var].moved?))).collect()
    }

    fn note_capture(&mut self, var: VarId) {
        if let Some(closure) = self.closures.last_mut() {
            closure.oldest_affine = Some(closure.oldest_affine.map_or(var, |oldest| oldest.min(var)));
        }
    }

    fn note_object(&mut self, var: VarId, span: Span) {
        if let Some(closure) = self.closures.last_mut().filter(|closure| var < closure.start.first_var) {
            closure.objects.entry(var).or_insert(span);
        }
    }

    /// Starts the body of a `oncefn` or a `catchcont`.
    pub fn open_closure(&mut self) {
        let repeated = self.closures.last().and_then(|outer| outer.repeated);
        self.closures.push(Closure {
            start: self.mark(),
            repeated,
            oldest_affine: None,
            objects: BTreeMap::new(),
        });
        self.has_diverged = false;
    }

    /// Starts code that may run any number of times.
    pub fn open_repeated(&mut self, kind: Repetition, span: Span) {
        let start = self.mark();
        let repeated = Some(Repeated { first_var: start.first_var, span, kind });
        self.closures.push(Closure { start, repeated, oldest_affine: None, objects: BTreeMap::new() });
        self.has_diverged = false;
    }

    pub fn fork(&self) -> Fork {
        Fork { start: self.mark(), arm_start: self.mark(), moves: Vec::new(), outcomes: Vec::new() }
    }

    /// Starts an arm. What happened since the last arm ended, such as a test, precedes all later ones.
    pub fn begin_arm(&mut self, fork: &mut Fork) {
        fork.arm_start = self.mark();
        self.has_diverged = false;
    }

    pub fn end_arm(&mut self, fork: &mut Fork, span: Span) {
        let moves = self.moves.drain(fork.arm_start.moves..).filter(|&var| var < fork.start.first_var);
        fork.moves.extend(moves.map(|var| (var, self.states[var].moved.take())));
        self.end_last_arm(fork, span);
    }

    /// Leaves the arm's uses in place, so that a nest of branches in last arms costs linear time.
    pub fn end_last_arm(&mut self, fork: &mut Fork, span: Span) {
        if !self.has_diverged {
            fork.outcomes.push((span, self.changed_since(fork.start)));
        }
        self.undo_changes(fork.arm_start);
    }
}

impl Checker {
    /// Rule [20]: the type of a variable, which this use uses up if it is affine.
    pub(super) fn use_variable(&mut self, var: VarId, span: Span) -> TypeId {
        if !self.claim(var, span) {
            return TypeId::ERROR;
        }
        let state = self.flow.state(var);
        if self.status(state.ty) == Status::Affine {
            if self.transitions(state.ty).is_some() {
                self.flow.change(var, State { moved: Some(span), ..state });
            } else {
                self.flow.states[var].moved = Some(span);
                self.flow.moves.push(var);
            }
        }
        state.ty
    }

    /// Whether a variable may be mentioned here. If not, that has been reported.
    pub(super) fn claim(&mut self, var: VarId, span: Span) -> bool {
        self.flow.mention(var);
        let state = self.flow.state(var);
        if self.status(state.ty) != Status::Affine && !self.is_overtaken(state, span) {
            return true;
        }
        self.flow.note_capture(var);
        if self.transitions(state.ty).is_some() {
            self.flow.note_object(var, span);
        }
        let name = self.program.vars[var].name;
        let repeated = self.flow.closures.last().and_then(|closure| closure.repeated);
        let later_call = state.last_call.filter(|_| self.is_overtaken(state, span));
        let diagnostic = match (state.moved.or(later_call), repeated.filter(|it| var < it.first_var)) {
            (Some(other), _) => {
                let is_other_first = other.file != span.file || other.start <= span.start;
                let (first, second) = if is_other_first { (other, span) } else { (span, other) };
                Diagnostic::error(format!("`{name}` is used twice, but it is affine"))
                    .label(second, "used again here")
                    .label(first, "first used here")
                    .hint(self.reuse_hint(state.ty))
            }
            (None, Some(Repeated { span: place, kind, .. })) => {
                let (what, hint) = kind.describe();
                Diagnostic::error(format!("`{name}` is affine, so it cannot be used in {what}"))
                    .label(span, "used here")
                    .label(Span { end: place.start, ..place }, "this may run many times")
                    .hint(hint)
            }
            (None, None) => return true,
        };
        let why = self.why_not(Status::Reusable, self.program.vars[var].ty);
        let diagnostic = diagnostic.note(format!("`{name}` has type `{}`", self.show(state.ty))).note(why);
        self.report_about(state.ty, diagnostic);
        self.flow.poison(var);
        false
    }

    fn reuse_hint(&mut self, ty: TypeId) -> String {
        match self.shape(ty) {
            Type::Param(_) => format!("declare the type parameter as `{}: reusable`", self.show(ty)),
            Type::Record(_) => {
                "take the record apart once, with a pattern, and use each component".to_owned()
            }
            Type::Function(..) => "make it with `fn`, at a `->` type, to call it more than once".to_owned(),
            _ => "use it once on each path; a function that borrows it must give it back".to_owned(),
        }
    }

    /// Whether a call further on in the text has already changed the state. That happens when an
    /// argument is checked late, to learn the types of its parameters from the other arguments.
    fn is_overtaken(&self, state: State, span: Span) -> bool {
        let was_deferred = self.generics.deferred_depth > 0;
        was_deferred && state.last_call.is_some_and(|call| call.file == span.file && call.start > span.end)
    }

    /// Ends the innermost closure, and says whether it has an affine free variable.
    pub(super) fn close_closure(&mut self) -> bool {
        let closure = self.flow.closures.pop().expect("a closure is open");
        let changed = self.flow.changed_since(closure.start);
        self.flow.undo_changes(closure.start);
        self.flow.has_diverged = closure.start.has_diverged;
        for (var, span) in closure.objects {
            self.flow.change(var, State { moved: Some(span), ..self.flow.state(var) });
            self.flow.note_object(var, span);
        }
        for (var, _) in changed.into_iter().filter(|(_, inside)| inside.ty == TypeId::ERROR) {
            self.flow.poison(var);
        }
        let captured = closure.oldest_affine.filter(|&var| var < closure.start.first_var);
        captured.inspect(|&var| self.flow.note_capture(var)).is_some()
    }

    /// Ends a fork: what any arm used is used, and the arms must agree on the states of usages.
    pub(super) fn merge(&mut self, fork: Fork) {
        self.flow.undo_changes(fork.start);
        self.flow.has_diverged = fork.start.has_diverged || fork.outcomes.is_empty();
        for (var, moved) in fork.moves {
            if self.flow.states[var].moved.is_none() {
                self.flow.states[var].moved = moved;
                self.flow.moves.push(var);
            }
        }
        let changed: BTreeSet<VarId> = fork.outcomes.iter().flat_map(|(_, it)| it.keys().copied()).collect();
        for var in changed {
            let before = self.flow.state(var);
            let state_after =
                |(span, it): &(Span, BTreeMap<VarId, State>)| (*span, *it.get(&var).unwrap_or(&before));
            match self.agreed_state(var, &fork.outcomes.iter().map(state_after).collect::<Vec<_>>()) {
                Some(state) => self.flow.change(var, state),
                None => self.flow.poison(var),
            }
        }
    }
}

impl Repetition {
    /// What to call the construct, and how to do without it.
    fn describe(self) -> (&'static str, &'static str) {
        match self {
            Repetition::Fn => ("a `fn`", "write `oncefn` if the function is called at most once"),
            Repetition::Fun => ("a `fun`", "pass it as a parameter"),
            Repetition::Prom => ("a `prom`", "use `force` to make an affine result reusable"),
            Repetition::Rec => ("a recursive definition", "pass it as a parameter"),
            Repetition::Class => {
                ("a class", "pass it to the constructor of a `linclass`, and keep it in a field")
            }
        }
    }
}
