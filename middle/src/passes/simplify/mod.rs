//! Local simplification of one function, repeated until nothing changes or the budget is spent.
//!
//! Assumes no counts. Leaves the function compact, with its self tail calls turned into loops.

mod clean;
mod flatten;
mod fold;
mod thread;

pub use self::clean::clean;
use super::Context;
use crate::edit::compact;
use crate::ir::{FuncId, Function, Op, Program, Tables, Terminator};

const ROUNDS: usize = 12;

pub fn run(program: &mut Program, context: &mut Context) {
    for (id, function) in program.functions.iter_mut_enumerated() {
        simplify(id, function, &program.tables, context);
    }
}

pub fn simplify(id: FuncId, function: &mut Function, tables: &Tables, context: &mut Context) {
    clean(function);
    for _ in 0..ROUNDS {
        let mut changed = fold::run(function, tables, context) | loop_self_calls(id, function);
        changed |= clean(function);
        // Threading goes first, because it leaves joins whose arguments are all of one shape.
        if thread::run(function) || flatten::run(function, tables) {
            clean(function);
        } else if !changed {
            break;
        }
    }
    compact(function);
}

fn loop_self_calls(id: FuncId, function: &mut Function) -> bool {
    let is_self_call =
        |terminator: &Terminator| matches!(terminator, Terminator::Tail(inst) if inst.op == Op::Call(id));
    if !function.blocks.iter().any(|block| is_self_call(&block.terminator)) {
        return false;
    }
    let header = function.detach_entry();
    for block in function.blocks.iter_mut().filter(|block| is_self_call(&block.terminator)) {
        block.terminator = Terminator::Jump(header, block.terminator.args().into());
    }
    true
}
