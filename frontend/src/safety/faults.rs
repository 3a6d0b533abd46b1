//! What stands in the way of a judgement, in a form that can be computed bottom-up.
//!
//! The rules check one expression under several environments. Two observations let one walk serve
//! for them all. Tags only improve from an outer `rwvar`'s environment to an inner one's, so a fault
//! can say from which [`View`] onwards it is gone. And where a rule checks a body again with its
//! binder tagged, the faults that the binder caused are simply forgotten on leaving its scope.

use crate::core::VarId;
use crate::source::Span;

/// An environment in which stores are judged, ordered from the outermost to the innermost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct View {
    /// How many times `Safe(Γ)` has been applied.
    pub barriers: u32,
    /// How many `rwvar`s are in scope.
    pub rwvars: u32,
}

impl View {
    pub const OUTERMOST: View = View { barriers: 0, rwvars: 0 };
    pub const NEVER: View = View { barriers: u32::MAX, rwvars: 0 };

    /// The first view in which `Safe(Γ)` has been applied to the variables of this one.
    pub fn beyond(self) -> View {
        View { barriers: self.barriers + 1, rwvars: 0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Cause {
    Variable(VarId),
    /// A `new` or a `make`.
    New,
}

#[derive(Clone, Copy, Debug)]
pub struct Fault {
    pub cause: Cause,
    /// The number of its cause in the order of binding, from 1. No scope ends a fault of age 0.
    pub age: u32,
    pub gone_from: View,
    /// Where the expression touches it, and through which variable.
    pub span: Span,
    pub through: Option<VarId>,
}

impl Fault {
    /// The same fault, gone from this view at the latest.
    pub fn until(self, view: View) -> Fault {
        Fault { gone_from: self.gone_from.min(view), ..self }
    }
}

/// The faults of one expression, without those that an older and longer-lasting one makes
/// irrelevant. So they rise in both `age` and `gone_from`, and there are seldom more than two.
#[derive(Clone, Debug, Default)]
pub struct Faults(Vec<Fault>);

impl FromIterator<Fault> for Faults {
    fn from_iter<I: IntoIterator<Item = Fault>>(faults: I) -> Faults {
        let mut faults: Vec<_> =
            faults.into_iter().filter(|fault| fault.gone_from > View::OUTERMOST).collect();
        faults.sort_by_key(|fault| (fault.age, std::cmp::Reverse(fault.gone_from)));
        faults.dedup_by(|later, kept| later.gone_from <= kept.gone_from);
        Faults(faults)
    }
}

impl Faults {
    pub fn one(fault: Fault) -> Faults {
        Faults::from_iter([fault])
    }

    pub fn map(&self, change: impl Fn(Fault) -> Fault) -> Faults {
        self.0.iter().copied().map(change).collect()
    }

    pub fn add(&mut self, others: Faults) {
        if self.0.is_empty() {
            *self = others;
        } else if !others.0.is_empty() {
            *self = self.0.drain(..).chain(others.0).collect();
        }
    }

    /// Forgets those caused by variables that were bound after the first so many.
    pub fn forget_after(&mut self, age: u32) {
        self.0.truncate(self.0.partition_point(|fault| fault.age <= age));
    }

    /// One that counts in the view, if any does.
    pub fn in_view(&self, view: View) -> Option<Fault> {
        self.0.last().copied().filter(|fault| view < fault.gone_from)
    }

    pub fn gone_from(&self) -> View {
        self.0.last().map_or(View::OUTERMOST, |fault| fault.gone_from)
    }
}
