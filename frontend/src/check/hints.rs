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
    is_second_attempt: bool,
    failures: usize,
}

impl Hints {
    /// Whether to put a hint before the other choices, which then counts as a guess.
    pub fn prefer(&mut self) -> bool {
        self.guesses += usize::from(!self.is_second_attempt);
        !self.is_second_attempt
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
        self.hints.is_second_attempt = true;
        let second = check(self);
        self.hints = before.hints;
        if self.error_count == before.error_count {
            return second;
        }
        self.diagnostics.splice(before.diagnostics.., reported);
        (self.error_count, self.hints.failures) = (error_count, failures + 1);
        first
    }
}
