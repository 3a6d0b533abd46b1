//! Keeps a hint from making a well-typed expression fail.
//!
//! Where a type argument, or the common type of some branches, could be either what the context would
//! like or what the parts themselves suggest, the context comes first. That saves annotations, but it is
//! a guess: a neighbour that cannot be converted may need the other choice. So the smallest expression
//! that holds both such a guess and an error is checked once more, with the context coming last.

use super::Checker;
use crate::core::Expr;

/// How many second attempts may fail before no more are made. Each costs the size of its expression.
const FAILURE_LIMIT: usize = 32;

#[derive(Clone, Copy, Default)]
pub(super) struct Hints {
    /// How many guesses have not been reconsidered.
    guesses: usize,
    come_last: bool,
    failures: usize,
}

impl Hints {
    /// Whether to put a hint before the other choices, which then counts as a guess.
    pub fn prefer(&mut self) -> bool {
        self.guesses += usize::from(!self.come_last);
        !self.come_last
    }
}

impl Checker {
    /// Runs `check`, and again if it fails after a guess. If both attempts fail, the first is reported.
    pub(super) fn reconsidering(&mut self, check: impl Fn(&mut Checker) -> Expr) -> Expr {
        let before = self.snapshot();
        let first = check(self);
        let Hints { guesses, failures, .. } = self.hints;
        if self.error_count == before.error_count
            || guesses == before.hints.guesses
            || failures >= FAILURE_LIMIT
        {
            return first;
        }
        let (reported, error_count) = (self.diagnostics.split_off(before.diagnostics), self.error_count);
        self.restore(before);
        self.hints.come_last = true;
        let second = check(self);
        self.hints = before.hints;
        if self.error_count == before.error_count {
            return second;
        }
        self.diagnostics.splice(before.diagnostics.., reported);
        (self.error_count, self.hints.failures) = (error_count, failures + 1);
        first
    }

    /// Runs `check` with hints coming last, and then in the ordinary way if that fails. This is for a
    /// hint that would do harm without causing an error.
    pub(super) fn unguessed_first(&mut self, check: impl Fn(&mut Checker) -> Expr) -> Expr {
        let before = self.snapshot();
        if self.hints.come_last || self.hints.failures >= FAILURE_LIMIT {
            return check(self);
        }
        self.hints.come_last = true;
        let first = check(self);
        self.hints = before.hints;
        if self.error_count == before.error_count {
            return first;
        }
        self.restore(before);
        self.hints.failures += 1;
        let second = check(self);
        if self.error_count == before.error_count {
            self.hints.failures = before.hints.failures;
        }
        second
    }
}
