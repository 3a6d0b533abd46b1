//! The C functions of a library. Each puts its arguments in an array, and has the runtime move to the
//! instance's stack and run an entry, which passes them to the function's root.

use std::mem::offset_of;

use inkwell::IntPredicate;
use lingay_abi::embedding::{CallbackFrame, Status};
use lingay_abi::function::Function as Runtime;
use lingay_abi::program::InstanceHead;
use lingay_middle::interface::{Action, CFunction, Interface, Scalar, Signature};
use lingay_middle::ir::FuncId;

use super::program::{call_root, define_entry};
use super::{Piece, Symbols};
use crate::alias::Alias;
use crate::llvm::{Builder, Callee, CallingConvention, Function, Likely, Module, Type, Value};
use crate::machine::{Code, Unit};

/// A C function whose body waits for the program's table.
pub struct Gate<'a> {
    public: Function<'a>,
    root: FuncId,
    entry: Function<'a>,
    shortcut: Option<Function<'a>>,
}

/// Declares the functions of the interface, and mentions all that they need.
pub fn gates<'a>(symbols: &Symbols<'_, 'a>, interface: &Interface) -> Vec<Gate<'a>> {
    let roots = symbols.unit.program.roots[1..].iter();
    interface
        .functions
        .iter()
        .zip(roots)
        .map(|(function, &root)| Gate::new(symbols, interface, function, root))
        .collect()
}

fn c_type<'a>(module: &Module<'a>, scalar: Scalar) -> Type<'a> {
    match scalar {
        Scalar::Word => module.word,
        Scalar::Float => module.float,
        Scalar::Bool => module.byte,
    }
}

impl<'a> Gate<'a> {
    fn new(symbols: &Symbols<'_, 'a>, interface: &Interface, function: &CFunction, root: FuncId) -> Gate<'a> {
        let (unit, module) = (symbols.unit, &symbols.unit.module);
        let params: Vec<Type> =
            function.signature.scalars().into_iter().map(|scalar| c_type(module, scalar)).collect();
        let public = module.external(&function.name, unit.prototype(&params, &[module.half]));

        let entry = define_entry(module, &format!("{}.entry", function.name));
        let code = Code::new(unit, entry).compact();
        let argument = |(index, ty): (i64, &Type<'a>)| {
            let ty = if *ty == code.float { code.float } else { code.word };
            code.load(ty, code.words_above(code.params[0], index), Alias::Anything)
        };
        let mut args: Vec<Value> = (0..).zip(&params).map(argument).collect();
        let wrapped = function.owner.filter(|_| function.action == Action::Wrap);
        if let Some((name, signature)) =
            wrapped.and_then(|handle| interface.handles[handle].callback.as_ref())
        {
            args.push(code.cast(code.address_of(callback_entry(unit, name, signature)), code.word));
        }
        call_root(symbols, &code, root, &args);

        let shortcut = symbols.plans[root].has_shortcut().then(|| symbols.piece(root, Piece::Shortcut));
        Gate { public, root, entry, shortcut }
    }

    pub fn write(&self, symbols: &Symbols<'_, 'a>, table: Value<'a>) {
        let code = Code::new(symbols.unit, self.public);
        let widen = |&param: &Value<'a>| match param.get_type() == code.byte {
            true => code.cast(code.is_nonzero(param), code.word),
            false => param,
        };
        let args: Vec<Value> = code.params.iter().map(widen).collect();
        if let Some(shortcut) = self.shortcut {
            let long_way = code.new_block();
            code.leave_if(code.is_zero(code.instance_field(0)), long_way, Likely::False);
            let field = code.instance_field(offset_of!(InstanceHead, open_library));
            let library = code.load(code.pointer, field, Alias::Instance);
            code.leave_if(code.compare(IntPredicate::NE, library, table), long_way, Likely::False);
            let finished = code.call_own(shortcut, &code.send(symbols.arity(self.root), &args))[0];
            code.leave_if(code.is_zero(finished), long_way, Likely::False);
            code.ret(&[code.const_half(Status::Ok as u32)]);
            code.enter(long_way);
        }
        let array = code.local(code.words_type(args.len()));
        (0..)
            .zip(args)
            .for_each(|(index, arg)| code.store(code.words_above(array, index), arg, Alias::Anything));
        code.ret(&code.runtime(Runtime::CallLibrary, &[table, code.address_of(self.entry), array]));
    }
}

/// The entry that calls a callback of this type with the words of a [`CallbackFrame`].
fn callback_entry<'a>(unit: &Unit<'a>, name: &str, signature: &Signature) -> Function<'a> {
    let entry = define_entry(&unit.module, &format!("{name}.entry"));
    let code = Code::new(unit, entry);
    let field = |offset: usize| code.offset(code.params[0], offset as i64);
    let argument = |(index, scalar)| {
        let address = code.words_above(field(offset_of!(CallbackFrame, arguments)), index);
        let value = code.load(c_type(&code, scalar), address, Alias::Anything);
        if scalar == Scalar::Bool { code.cast(value, code.half) } else { value }
    };
    let [function, context] = [offset_of!(CallbackFrame, function), offset_of!(CallbackFrame, context)]
        .map(|offset| code.load(code.pointer, field(offset), Alias::Anything));
    let args: Vec<Value> =
        [context].into_iter().chain((0..).zip(signature.scalars()).map(argument)).collect();
    let ty = unit.prototype(&args.iter().map(Value::get_type).collect::<Vec<_>>(), &[code.half]);
    let status = code.call_own(Callee::indirect(function, ty, CallingConvention::C), &args)[0];
    code.store(field(offset_of!(CallbackFrame, status)), code.cast(status, code.word), Alias::Anything);
    code.ret(&[]);
    entry
}

/// Defines the functions that every library has, each of which hands its pointers on to the runtime.
pub fn fixed_functions<'a>(
    unit: &Unit<'a>,
    interface: &Interface,
    table: Value<'a>,
    top_level: Function<'a>,
) {
    let module = &unit.module;
    let forward = |name: &str, count: usize, runtime, arrange: &dyn Fn(&[Value<'a>]) -> Vec<Value<'a>>| {
        let callee = unit.runtime_function(runtime);
        let result = callee.get_type().get_return_type();
        let ty = module.function_type(&vec![module.pointer; count], result.as_slice());
        let builder = Builder::new(module, module.external(&interface.reserved(name), ty));
        builder.ret(&builder.call(callee, &arrange(&builder.params())));
    };
    let top_level = module.address_of(top_level);
    forward("open", 2, Runtime::OpenLibrary, &|params| vec![params[1], table, top_level, params[0]]);
    forward("close", 1, Runtime::CloseLibrary, &|params| vec![params[0], table]);
    forward("error", 1, Runtime::LibraryError, &|params| vec![params[0], table]);
    forward("fail", 2, Runtime::FailCallback, &|params| vec![params[0], table, params[1]]);
    forward("string_release", 1, Runtime::ReleaseText, &<[Value]>::to_vec);
}
