//! A whole program: its functions, its table, and the `main` that hands them to the runtime.

use std::rc::Rc;

use lingay_abi::function::Function as Runtime;
use lingay_middle::ir::Program;

use super::{Symbols, Translator};
use crate::llvm::{Builder, CallingConvention, DebugInfo, Function, Module};
use crate::machine::{Code, Unit};
use crate::plan::{StackNeeds, plan};
use crate::{Error, Instance, Options};

pub fn translate<'a>(
    program: &'a Program,
    options: &Options,
    module: &Rc<Module<'a>>,
    instance: Instance,
) -> Result<(), Error> {
    let optimises = options.level > 0;
    let main = module.external("main", module.function_type(&[module.half, module.pointer], &[module.half]));
    let unit = Unit::new(program, Rc::clone(module), options, instance);
    let debug = options.debug_info.then(|| DebugInfo::new(module, program, optimises));
    let symbols = Symbols::new(&unit, plan(program, optimises));

    let entry = top_level_entry(&symbols);
    while let Some((id, piece)) = symbols.next_pending() {
        Translator::new(&symbols, debug.as_ref(), id, piece).run();
    }
    if let Some(debug) = debug {
        debug.finish();
    }

    let builder = Builder::new(module, main);
    let table = unit.program_table(StackNeeds::new(&symbols.plans.raw))?;
    let args = [vec![unit.static_instance, table, module.address_of(entry)], builder.params()];
    builder.ret(&builder.call(unit.runtime_function(Runtime::Main), &args.concat()));
    unit.finish();
    Ok(())
}

/// The [`Entry`](lingay_abi::program::Entry) that runs the first root.
fn top_level_entry<'a>(symbols: &Symbols<'_, 'a>) -> Function<'a> {
    let (unit, module) = (symbols.unit, &symbols.unit.module);
    let entry =
        module.define("lingay.entry", module.function_type(&[module.pointer; 2], &[]), CallingConvention::C);
    let code = Code::new(unit, entry).compact();
    let root = unit.program.roots[0];
    if unit.features().checkpoints && !unit.passes_instance {
        code.revive_if_checkpoint();
    }
    if symbols.is_framed(root) {
        let landing = unit.define_framed("lingay.done");
        Code::new(unit, landing).ret(&[]);
        code.call_framed(symbols.callee(root, true), &[], landing);
    } else {
        code.call_own(symbols.callee(root, true), &code.send(symbols.arity(root), &[]));
    }
    code.ret(&[]);
    entry
}
