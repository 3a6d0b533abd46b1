//! A whole program: its functions, its table, and the `main` or the C functions that hand them to the
//! runtime.

use std::rc::Rc;

use lingay_abi::function::Function as Runtime;
use lingay_middle::interface::Interface;
use lingay_middle::ir::{FuncId, Program};

use super::{Symbols, Translator, library};
use crate::llvm::{Builder, CallingConvention, DebugInfo, Function, Module, Value};
use crate::machine::{Code, Unit};
use crate::plan::{StackNeeds, plan};
use crate::{Error, Instance, Options};

pub fn translate<'a>(
    program: &'a Program,
    options: &Options,
    module: &Rc<Module<'a>>,
    instance: Instance,
    interface: Option<&Interface>,
) -> Result<(), Error> {
    let optimises = options.level > 0;
    let unit = Unit::new(program, Rc::clone(module), options, instance);
    let debug = options.debug_info.then(|| DebugInfo::new(module, program, optimises));
    let symbols = Symbols::new(&unit, plan(program, optimises));

    let entry = top_level_entry(&symbols);
    let gates = interface.map(|interface| library::gates(&symbols, interface));
    while let Some((id, piece)) = symbols.next_pending() {
        Translator::new(&symbols, debug.as_ref(), id, piece).run();
    }
    if let Some(debug) = debug {
        debug.finish();
    }

    let table = unit.program_table(StackNeeds::new(&symbols.plans.raw))?;
    gates.iter().flatten().for_each(|gate| gate.write(&symbols, table));
    match interface {
        Some(interface) => library::fixed_functions(&unit, interface, table, entry),
        None => define_main(&unit, table, entry),
    }
    unit.finish();
    Ok(())
}

fn define_main<'a>(unit: &Unit<'a>, table: Value<'a>, entry: Function<'a>) {
    let module = &unit.module;
    let main = module.external("main", module.function_type(&[module.half, module.pointer], &[module.half]));
    let builder = Builder::new(module, main);
    let args = [vec![unit.static_instance, table, module.address_of(entry)], builder.params()];
    builder.ret(&builder.call(unit.runtime_function(Runtime::Main), &args.concat()));
}

/// The entry that runs the first root.
fn top_level_entry<'a>(symbols: &Symbols<'_, 'a>) -> Function<'a> {
    let unit = symbols.unit;
    let entry = define_entry(&unit.module, "lingay.entry");
    let code = Code::new(unit, entry).compact();
    if unit.features().checkpoints && !unit.passes_instance {
        code.revive_if_checkpoint();
    }
    call_root(symbols, &code, unit.program.roots[0], &[]);
    entry
}

/// Adds an [`Entry`](lingay_abi::program::Entry).
pub(super) fn define_entry<'a>(module: &Module<'a>, name: &str) -> Function<'a> {
    module.define(name, module.function_type(&[module.pointer; 2], &[]), CallingConvention::C)
}

/// Ends an entry with the call of a root.
pub(super) fn call_root<'a>(
    symbols: &Symbols<'_, 'a>,
    code: &Code<'_, 'a>,
    root: FuncId,
    args: &[Value<'a>],
) {
    if symbols.is_framed(root) {
        let landing = code.unit.define_framed("lingay.done");
        Code::new(code.unit, landing).ret(&[]);
        code.call_framed(symbols.callee(root, true), args, landing);
    } else {
        code.call_own(symbols.callee(root, true), &code.send(symbols.arity(root), args));
    }
    code.ret(&[]);
}
