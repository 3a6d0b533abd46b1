//! Turns a handler that resumes at once into a function, so that its queries become calls.
//!
//! When a continuation is only ever trapped again by the function that caught it, the code between an
//! escape and the next re-trap can as well run on the body's side. It becomes the `catchcont` variable:
//! a closure that takes up the handler's variables from an object, runs to the re-trap, puts them back and
//! returns the answer. Only a path that abandons the continuation still makes a real query, and if there
//! is none the body needs no segment.
//!
//! Assumes closures, and that nothing has yet looked inside a `catchcont` variable. Does nothing in a
//! program that could tell on which side the handler runs.

mod handler;
mod rewrite;

use rustc_hash::FxHashSet;

use self::handler::Handler;
use super::Context;
use super::simplify::simplify;
use crate::edit::{compact, split_edges};
use crate::ir::{Control, FuncId, Function, Inst, Op, Program, Tables, Terminator, Ty, VariantKind};

/// Each trap costs a walk over its function.
const LARGEST_FUNCTION: usize = 4000;

pub fn run(program: &mut Program, context: &mut Context) {
    let obstacle = obstacle(program, context);
    let mut id = FuncId::new(0);
    while id < program.functions.len() {
        drop_unused_traps(&mut program.functions[id]);
        while let Some(handler) = next_handler(&mut program.functions[id]) {
            context.remarks.handler(handler.span, obstacle);
            if obstacle.is_some() {
                break;
            }
            rewrite::fuse(program, id, &handler);
            simplify(id, &mut program.functions[id], &program.tables, context);
        }
        id += 1;
    }
}

/// What could observe where a handler runs, or call its variable from outside the body.
fn obstacle(program: &Program, context: &Context) -> Option<&'static str> {
    if context.has_force {
        Some("`force`")
    } else if context.has_transactions {
        Some("transactions")
    } else if reference_holds_function(&program.tables) {
        Some("references to functions")
    } else if program.roots.len() > 1 {
        Some("exports")
    } else {
        None
    }
}

fn reference_holds_function(tables: &Tables) -> bool {
    let variants = tables.datas.iter().flat_map(|data| &data.variants);
    let references = variants.filter(|variant| variant.kind == VariantKind::Reference);
    let mut pending: Vec<Ty> = references.flat_map(|variant| &variant.fields).map(|field| field.ty).collect();
    let mut seen = FxHashSet::default();
    while let Some(ty) = pending.pop() {
        match ty {
            _ if !seen.insert(ty) => {}
            Ty::Closure(_) | Ty::Cell | Ty::Continuation => return true,
            Ty::Data(data) => pending.extend(
                tables.datas[data].variants.iter().flat_map(|variant| &variant.fields).map(|field| field.ty),
            ),
            Ty::Array(row) => pending.extend(&tables.rows[row]),
            _ => {}
        }
    }
    false
}

fn has_trap(function: &Function) -> bool {
    function
        .blocks
        .iter()
        .any(|block| matches!(block.terminator, Terminator::Control { op: Control::Trap(..), .. }))
}

fn next_handler(function: &mut Function) -> Option<Handler> {
    if !has_trap(function) || function.size() > LARGEST_FUNCTION {
        return None;
    }
    split_edges(function);
    hoist_constants(function);
    Handler::find(function)
}

/// Moves constants out of escapes, so that more of them only jump.
fn hoist_constants(function: &mut Function) {
    for id in function.blocks.indices() {
        if let Terminator::Control { escape, .. } = function.blocks[id].terminator {
            let constants: Vec<Inst> = function.blocks[escape]
                .insts
                .extract_if(.., |inst| matches!(inst.op, Op::Const(_)))
                .collect();
            function.blocks[id].insts.extend(constants);
        }
    }
}

/// A body that cannot name its variable is an ordinary call.
fn drop_unused_traps(function: &mut Function) {
    if !has_trap(function) {
        return;
    }
    let use_counts = function.use_counts();
    for id in function.blocks.indices() {
        if let Terminator::Control { op: Control::Trap(body, _), args, span, normal, .. } =
            function.blocks[id].terminator.clone()
            && use_counts[args[0]] == 1
        {
            let outs = function.twins(&function.blocks[normal].params.clone());
            function.blocks[id].insts.push(Inst::new(&outs, Op::Call(body), &args[1..], span));
            function.blocks[id].terminator = Terminator::Jump(normal, outs);
        }
    }
    compact(function);
}
