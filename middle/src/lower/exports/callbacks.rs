//! A C callback as an ordinary function. Its closure holds three raw words, and then the arguments so far:
//! the entry that makes the call, the C function, and the context.

use std::mem::offset_of;

use lingay_abi::WORD_BYTES;
use lingay_abi::embedding::CallbackFrame;
use lingay_abi::service::Service;
use lingay_frontend::types::{Type, TypeId};

use super::crossing::{Crossing, Loan};
use crate::interface::{Carrier, HandleId, Interface, Signature};
use crate::ir::{Op, Var};
use crate::lower::Lowerer;
use crate::lower::glue::Glue;

const RAW_CAPTURES: usize = 3;

/// Where things lie in a [`CallbackFrame`], in bytes.
struct FramePlan {
    /// For each parameter and then for the result: its scalars, and the memory that they point at, if any.
    places: Vec<(usize, Option<usize>)>,
    size: usize,
}

impl FramePlan {
    fn new(interface: &Interface, signature: &Signature) -> FramePlan {
        let mut scalars = offset_of!(CallbackFrame, arguments);
        let mut size = scalars + signature.scalars().len() * WORD_BYTES;
        let params =
            signature.params.iter().map(|param| (param.carrier, matches!(param.carrier, Carrier::Struct(_))));
        let results =
            signature.results.iter().map(|result| (result.carrier, result.carrier != Carrier::Unit));
        let places = params.chain(results).map(|(carrier, is_indirect)| {
            let place = (scalars, is_indirect.then_some(size));
            if is_indirect {
                scalars += WORD_BYTES;
                size += (interface.layout(carrier).0 as usize).next_multiple_of(WORD_BYTES);
            } else {
                scalars += carrier.scalars().len() * WORD_BYTES;
            }
            place
        });
        FramePlan { places: places.collect(), size }
    }
}

impl<'p> Lowerer<'p> {
    /// The function of type `ty` that takes the callback's next argument.
    pub(super) fn callback_closure(
        &mut self,
        interface: &'p Interface,
        handle: HandleId,
        captures: &[Var],
        ty: TypeId,
    ) -> Var {
        let (_, signature) = interface.handles[handle].callback.as_ref().expect("the type is a function's");
        let reusable = if let Type::Bang(inner) = self.layouts.inspect(ty) { Some(inner) } else { None };
        let (given, (_, result)) = (captures.len() - RAW_CAPTURES, self.layouts.arrow(ty));
        let purpose = Glue::Callback(handle, given);
        let function = self.closure_glue(purpose, self.types_of(captures), ty, move |this, params| {
            let result = match given + 1 == signature.params.len() {
                true => this.call_back(interface, signature, params),
                false => this.callback_closure(interface, handle, params, result),
            };
            this.code.ret(&[result]);
        });
        let closure = Op::Closure { function, affine: reusable.is_none() };
        let closure = self.compute(closure, captures, reusable.unwrap_or(ty));
        if reusable.is_some() { self.ready(closure, ty, None) } else { closure }
    }

    fn call_back(&mut self, interface: &Interface, signature: &Signature, params: &[Var]) -> Var {
        let (&[entry, function, context], arguments) =
            params.split_first_chunk::<RAW_CAPTURES>().expect("the closure has its captures");
        let plan = FramePlan::new(interface, signature);
        let words = self.raw((plan.size / WORD_BYTES) as u32);
        let frame = self.service(Service::BeginCallback, &[words]);
        self.write_word(frame, offset_of!(CallbackFrame, function), function);
        self.write_word(frame, offset_of!(CallbackFrame, context), context);
        let addresses = plan.places.iter().map(|&(scalars, memory)| {
            let address = self.offset(frame, memory.unwrap_or(scalars));
            if memory.is_some() {
                self.write_word(frame, scalars, address);
            }
            address
        });
        let addresses: Vec<Var> = addresses.collect();
        let mut crossing = Crossing::new(interface);
        for ((param, &argument), &address) in signature.params.iter().zip(arguments).zip(&addresses) {
            self.place(&mut crossing, param, argument, address);
        }
        let loans = self.lend(&mut crossing);

        let succeeded = self.service(Service::RunCallback, &[entry, frame]);
        let (success, failure) = self.code.branch(succeeded);
        self.code.enter(failure);
        self.end_callback(&loans, frame, words);
        self.code.enter(success);
        let result = self.load(&mut crossing, &signature.results[0], addresses[arguments.len()]);
        self.use_up(&mut crossing, |_| true);
        self.end_callback(&loans, frame, words);
        result
    }

    fn write_word(&mut self, frame: Var, offset: usize, word: Var) {
        let address = self.offset(frame, offset);
        self.effect(Service::WriteWord, &[address, word]);
    }

    /// This does not return if the callback has failed.
    fn end_callback(&mut self, loans: &[Loan], frame: Var, words: Var) {
        for &loan in loans {
            match loan {
                Loan::Text(text) => self.effect(Service::EndLoan, &[text]),
                Loan::Handle(word, handle) => self.on_handle(Service::ForgetHandle, word, handle),
            }
        }
        self.effect(Service::EndCallback, &[frame, words]);
    }
}
