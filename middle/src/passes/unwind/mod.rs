//! Turns a `catchcont` that only ever drops its continuation, as an exception or an early return does, into
//! plain calls. A function that is given the variable returns a tag beside its results, which says whether
//! it finished or which handler it is leaving for. No cell and no segment is left, and the functions may
//! become native.
//!
//! Assumes a simplified, first-order program with closures unboxed. Leaves holes where the cells were.

mod exits;
mod rewrite;

use self::exits::Exits;
use super::Context;
use crate::ir::Program;

pub fn run(program: &mut Program, context: &mut Context) {
    let exits = Exits::find(program);
    if exits.is_empty() {
        return;
    }
    let outcomes = rewrite::outcomes(program, &exits);
    for (id, function) in program.functions.iter_mut_enumerated() {
        rewrite::rewrite(id, function, &exits, &outcomes, &mut context.remarks);
    }
}
