//! Remarks on what the optimiser has had to leave: calls, and objects and closures on the heap.
//!
//! Assumes a first-order program. Changes nothing.

use index_vec::IndexVec;

use super::Context;
use super::escape::{Escape, objects};
use crate::analysis::{CallGraph, Cfg, may_suspend};
use crate::ir::{FuncId, Function, Op, Origin, Program, Ty};

pub fn run(program: &mut Program, context: &mut Context) {
    if !context.remarks.are_wanted() {
        return;
    }
    let (suspends, is_recursive) = (may_suspend(program), CallGraph::new(program).components().is_recursive);
    let has_loop: IndexVec<FuncId, bool> =
        program.functions.iter().map(|function| Cfg::new(function).has_loop()).collect();
    for function in &program.functions {
        let objects = objects(function, &program.tables, context, &suspends);
        for inst in function.insts() {
            let remark = match inst.op {
                Op::Call(id) => on_call(function, &program.functions[id], is_recursive[id], has_loop[id]),
                Op::Make(variant) => {
                    let escape = objects.get(&inst.outs[0]).copied().flatten();
                    on_block(program, function.vars[inst.outs[0]], variant, escape)
                }
                _ => None,
            };
            if let Some(remark) = remark {
                context.remarks.add(inst.span, format_args!("{remark}"));
            }
        }
    }
}

fn on_call(caller: &Function, callee: &Function, is_recursive: bool, has_loop: bool) -> Option<String> {
    let reason = match caller.origin {
        _ if matches!(callee.origin, Origin::Glue | Origin::TopLevel) => return None,
        _ if is_recursive => "it is recursive",
        _ if has_loop => "its loop gains nothing by it",
        Origin::TopLevel => "the top level runs only once",
        _ => "it is too large to copy",
    };
    Some(format!("did not inline `{}`: {reason}", callee.name))
}

fn on_block(program: &Program, ty: Ty, variant: u32, escape: Option<Escape>) -> Option<String> {
    if matches!(ty, Ty::Data(data) if program.tables.datas[data].is_closure()) {
        return Some(
            "a closure stays on the heap: it leaves this function, and is too wide for registers".into(),
        );
    }
    let reason = reason(escape?, program);
    Some(if program.tables.variant(ty, variant).is_guard() {
        format!("the guard stays: the function may be really affine, and {reason}")
    } else {
        format!("an object stays on the heap: {reason}")
    })
}

fn reason(escape: Escape, program: &Program) -> String {
    match escape {
        Escape::Stored => "it is stored".into(),
        Escape::Returned => "it is returned".into(),
        Escape::Passed(callee) => format!("it is passed to `{}`", program.functions[callee].name),
        Escape::Merged => "it is compared, or is one of several that reach one place".into(),
        Escape::Restorable => "`force` may save it, or copy a frame that holds it".into(),
    }
}
