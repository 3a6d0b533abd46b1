//! Remarks on what the optimiser has had to leave: calls, and objects and closures on the heap.
//!
//! Assumes a first-order program. Changes nothing.

use super::Context;
use super::escape::{Escape, objects};
use crate::analysis::{CallGraph, Cfg, may_suspend};
use crate::ir::{Op, Origin, Program, Ty};

pub fn run(program: &mut Program, context: &mut Context) {
    if !context.remarks.are_wanted() {
        return;
    }
    let (suspends, is_recursive) = (may_suspend(program), CallGraph::new(program).components().is_recursive);
    for function in &program.functions {
        let objects = objects(function, &program.tables, context, &suspends);
        for inst in function.insts() {
            match inst.op {
                Op::Call(callee)
                    if matches!(program.functions[callee].origin, Origin::Reusable | Origin::OneShot) =>
                {
                    let reason = match function.origin {
                        _ if is_recursive[callee] => "it is recursive",
                        _ if Cfg::new(&program.functions[callee]).has_loop() => {
                            "its loop gains nothing by it"
                        }
                        Origin::TopLevel => "the top level runs only once",
                        _ => "it is too large to copy",
                    };
                    context.remarks.add(
                        inst.span,
                        format_args!("did not inline `{}`: {reason}", program.functions[callee].name),
                    );
                }
                Op::Make(_) => {
                    let Ty::Data(data) = function.vars[inst.outs[0]] else { continue };
                    let remark = match (program.tables.datas[data].name.as_str(), objects.get(&inst.outs[0])) {
                        ("closure", _) => "a closure stays on the heap: it leaves this function, and is too wide for registers".into(),
                        ("guard", Some(&Some(escape))) => {
                            format!("the guard stays: the function may be really affine, and {}", reason(escape, program))
                        }
                        (_, Some(&Some(escape))) => format!("an object stays on the heap: {}", reason(escape, program)),
                        _ => continue,
                    };
                    context.remarks.add(inst.span, format_args!("{remark}"));
                }
                _ => {}
            }
        }
    }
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
