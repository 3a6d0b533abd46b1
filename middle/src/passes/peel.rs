//! Lets a recursive walk borrow its structure, although one of its tail calls passes something new.
//!
//! An interpreter mostly calls itself on parts of its expression, but it goes on to the body of a closure by
//! a tail call. That has become a loop, which must own what it carries round, and so every step would
//! change counts. Here those turns move to a copy of the function, whose other calls come back to the original.
//!
//! Assumes a simplified, first-order program, and no inlining afterwards. Leaves unused parameters for
//! `propagate`.

use index_vec::{IndexVec, index_vec};

use super::Context;
use crate::edit::compact;
use crate::ir::{BlockId, FuncId, Function, Inst, Op, Program, Tables, Terminator, Ty, Var};

const LARGEST_FUNCTION: usize = 1000;

pub fn run(program: &mut Program, _: &mut Context) {
    for id in program.functions.indices() {
        let copy_id = program.functions.next_idx();
        let function = &mut program.functions[id];
        if let Some((header, turns)) = owning_turns(id, function, &program.tables) {
            let copy = entered_at(header, function.clone());
            for block in turns {
                let args = [function.params(), function.blocks[block].terminator.args()].concat();
                function.blocks[block].terminator =
                    Terminator::Tail(Inst::new(&[], Op::Call(copy_id), &args, function.span));
            }
            compact(function);
            program.functions.push(copy);
        }
    }
}

/// The header of a loop that is the whole function, and the blocks that go back to it with a new value in a
/// place where every recursive call passes an old one.
fn owning_turns(id: FuncId, function: &Function, tables: &Tables) -> Option<(BlockId, Vec<BlockId>)> {
    let entry = &function.blocks[BlockId::ENTRY];
    let Terminator::Jump(header, first_args) = &entry.terminator else { return None };
    let calls: Vec<&Inst> = function.insts().filter(|inst| inst.op == Op::Call(id)).collect();
    let is_bare = entry.insts.iter().all(|inst| matches!(inst.op, Op::Const(_)));
    if calls.len() < 2 || !is_bare || function.size() > LARGEST_FUNCTION {
        return None;
    }
    let is_old = parts_of(&[function.params(), &function.blocks[*header].params].concat(), function, tables);
    let is_walked = |arg: &Var| {
        let position = function.params().iter().position(|param| param == arg);
        matches!(function.vars[*arg], Ty::Data(_))
            && position.is_some_and(|position| calls.iter().all(|call| is_old[call.args[position]]))
    };
    let is_owning_turn = |&block: &BlockId| match &function.blocks[block].terminator {
        Terminator::Jump(target, args) if target == header => {
            first_args.iter().zip(args).any(|(first, &arg)| is_walked(first) && !is_old[arg])
        }
        _ => false,
    };
    let turns: Vec<BlockId> = function.blocks.indices().filter(is_owning_turn).collect();
    (!turns.is_empty()).then_some((*header, turns))
}

/// Marks the wholes, what is read from them in any number of steps, and constants.
fn parts_of(wholes: &[Var], function: &Function, tables: &Tables) -> IndexVec<Var, bool> {
    let mut is_part = index_vec![false; function.vars.len()];
    wholes.iter().for_each(|&whole| is_part[whole] = true);
    for inst in function.insts() {
        match inst.op {
            Op::Const(_) | Op::GetGlobal(_) => is_part[inst.outs[0]] = true,
            Op::Field { .. } => {
                is_part[inst.outs[0]] = is_part[inst.args[0]] && inst.can_move(function, tables)
            }
            _ => {}
        }
    }
    is_part
}

/// Gives the function more parameters, with which its loop starts.
fn entered_at(header: BlockId, mut function: Function) -> Function {
    let args = function.twins(&function.blocks[header].params.clone());
    let entry = &mut function.blocks[BlockId::ENTRY];
    entry.params.extend(args.clone());
    entry.terminator = Terminator::Jump(header, args);
    function
}
