//! Makes a failing program as small as it can, by replacing its pieces with simpler ones.

use crate::program::Program;

/// A reduction may leave a name undefined, so `still_fails` must say no to a program that is rejected for
/// a new reason.
pub fn shrink(mut program: Program, mut still_fails: impl FnMut(&Program) -> bool) -> Program {
    while let Some(smaller) = sweep(&program, &mut still_fails) {
        program = smaller;
    }
    program
}

/// Tries each piece once: the last first, so that uses go before their declarations, and the whole before
/// its parts. Gives nothing if no piece could be reduced.
fn sweep(start: &Program, still_fails: &mut impl FnMut(&Program) -> bool) -> Option<Program> {
    let mut best: Option<Program> = None;
    let mut pieces = start.pieces();
    while let Some(piece) = pieces.last() {
        let program = best.as_ref().unwrap_or(start);
        let mut candidates =
            program.reductions(&pieces).into_iter().map(|text| (program.replaced(piece, text), text.len()));
        let Some((smaller, length)) = candidates.find(|candidate| still_fails(&candidate.0)) else {
            pieces.pop();
            continue;
        };
        let end = piece.range.start + length;
        pieces = smaller.pieces();
        pieces.retain(|piece| piece.range.end <= end);
        best = Some(smaller);
    }
    best
}
