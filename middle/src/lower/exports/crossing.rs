//! Converts values on their way between C and Lingay.

use std::mem::offset_of;

use lingay_abi::embedding::Text;
use lingay_abi::service::Service;

use crate::interface::{Carrier, HandleId, HandleType, Interface, Part, Scalar};
use crate::ir::{Const, Op, Ty, Var};
use crate::lower::Lowerer;
use crate::lower::layout::Auxiliary;
use crate::lower::value::Value;

/// The values that cross in one call.
pub struct Crossing<'p> {
    pub interface: &'p Interface,
    /// The handles that have come from C.
    received: Vec<(Var, HandleId)>,
    /// What is to be written for C, and where. None of it is a struct.
    outgoing: Vec<(Carrier, Value, Var)>,
}

/// A string or a handle that a callback has only until it returns.
#[derive(Clone, Copy)]
pub enum Loan {
    Text(Var),
    Handle(Var, HandleId),
}

impl<'p> Crossing<'p> {
    pub fn new(interface: &'p Interface) -> Crossing<'p> {
        Crossing { interface, received: Vec::new(), outgoing: Vec::new() }
    }
}

/// From C.
impl Lowerer<'_> {
    /// The value of a parameter, which takes its words from the iterator.
    pub(super) fn receive(
        &mut self,
        crossing: &mut Crossing,
        part: &Part,
        words: &mut impl Iterator<Item = Var>,
    ) -> Value {
        let ty = self.concrete(part.ty);
        let words: Vec<Var> = words.take(part.carrier.scalars().len()).collect();
        let value = match part.carrier {
            Carrier::Unit => self.unit(),
            Carrier::Float | Carrier::Bool => words[0],
            Carrier::Int => self.service(Service::IntFromC, &words),
            Carrier::Text => self.service(Service::TextFromC, &words),
            Carrier::Struct(_) => {
                self.effect(Service::RequirePointer, &words);
                self.load(crossing, part, words[0])
            }
            Carrier::Handle(handle) => {
                crossing.received.push((words[0], handle));
                let (holder, kind) = (self.layouts.auxiliary(Auxiliary::Held(ty)), self.raw(handle.raw()));
                let holder =
                    self.code.value(Op::Service(Service::Fetch), &[words[0], kind], Ty::Data(holder));
                self.field(holder, 0, 0)
            }
            Carrier::Callback(_) => unreachable!("a callback is wrapped, and not converted"),
        };
        Value::plain(value, ty)
    }

    /// The value that lies at an address.
    pub(super) fn load(&mut self, crossing: &mut Crossing, part: &Part, address: Var) -> Var {
        if let Carrier::Struct(id) = part.carrier {
            let fields = crossing.interface.structs[id].fields.iter().map(|(field, offset)| {
                let address = self.offset(address, *offset as usize);
                self.load(crossing, field, address)
            });
            let fields: Vec<Var> = fields.collect();
            let ty = self.concrete(part.ty);
            return self.record(ty, &fields);
        }
        let words = part.carrier.scalars().iter().zip(WORD_OFFSETS).map(|(scalar, offset)| {
            let address = self.offset(address, offset);
            self.service(accessors(*scalar).0, &[address])
        });
        let words: Vec<Var> = words.collect();
        self.receive(crossing, part, &mut words.into_iter()).parts[0]
    }

    /// Releases the handles that have come from C, if their types pass the test.
    pub(super) fn use_up(&mut self, crossing: &mut Crossing, test: fn(&HandleType) -> bool) {
        for (word, handle) in std::mem::take(&mut crossing.received) {
            if test(&crossing.interface.handles[handle]) {
                self.on_handle(Service::ReleaseHandle, word, handle);
            }
        }
    }
}

/// To C.
impl Lowerer<'_> {
    /// Arranges for a value to be written at an address.
    pub(super) fn place(&mut self, crossing: &mut Crossing, part: &Part, value: Var, address: Var) {
        let value = Value::plain(value, self.concrete(part.ty));
        let Carrier::Struct(id) = part.carrier else {
            return crossing.outgoing.push((part.carrier, value, address));
        };
        for ((field, offset), component) in
            crossing.interface.structs[id].fields.iter().zip(self.components(&value))
        {
            let address = self.offset(address, *offset as usize);
            self.place(crossing, field, component, address);
        }
    }

    /// Writes what has been placed, for C to keep.
    pub(super) fn give(&mut self, crossing: Crossing) {
        self.write_placed(crossing.outgoing, Service::TextToC);
    }

    /// Writes what has been placed, for a callback to borrow.
    pub(super) fn lend(&mut self, crossing: &mut Crossing) -> Vec<Loan> {
        self.write_placed(std::mem::take(&mut crossing.outgoing), Service::LendText)
    }

    fn write_placed(&mut self, mut outgoing: Vec<(Carrier, Value, Var)>, text_service: Service) -> Vec<Loan> {
        // An integer may not fit, and by then nothing must have been allocated for C.
        outgoing.sort_by_key(|(carrier, ..)| (*carrier == Carrier::Text, *carrier != Carrier::Int));
        let (mut writes, mut loans) = (Vec::new(), Vec::new());
        for (carrier, value, address) in outgoing {
            let var = value.parts[0];
            let words = match carrier {
                Carrier::Int => vec![self.service(Service::IntToC, &[var])],
                Carrier::Text => {
                    loans.push(Loan::Text(var));
                    let length = self.service(Service::TextLength, &[var]);
                    vec![self.service(text_service, &[var]), self.service(Service::IntToC, &[length])]
                }
                Carrier::Handle(handle) => {
                    let word = self.hold(&value, handle);
                    loans.push(Loan::Handle(word, handle));
                    vec![word]
                }
                _ => vec![var],
            };
            writes
                .extend(carrier.scalars().iter().zip(WORD_OFFSETS).zip(words).map(|write| (address, write)));
        }
        for (address, ((scalar, offset), word)) in writes {
            let address = self.offset(address, offset);
            self.effect(accessors(*scalar).1, &[address, word]);
        }
        loans
    }

    fn hold(&mut self, value: &Value, handle: HandleId) -> Var {
        let holder = self.layouts.auxiliary(Auxiliary::Held(value.ty()));
        let holder = self.code.value(Op::Make(0), &value.parts, Ty::Data(holder));
        let kind = self.raw(handle.raw());
        self.service(Service::Hold, &[holder, kind])
    }
}

/// Raw words.
impl Lowerer<'_> {
    pub(super) fn raw(&mut self, number: u32) -> Var {
        self.code.constant(Const::Tag(number), Ty::Tag)
    }

    pub(super) fn offset(&mut self, address: Var, bytes: usize) -> Var {
        if bytes == 0 {
            return address;
        }
        let bytes = self.raw(bytes as u32);
        self.service(Service::Offset, &[address, bytes])
    }

    pub(super) fn on_handle(&mut self, service: Service, word: Var, handle: HandleId) {
        let kind = self.raw(handle.raw());
        self.effect(service, &[word, kind]);
    }
}

/// Where the scalars of a value lie in memory. Only a string has two.
const WORD_OFFSETS: [usize; 2] = [offset_of!(Text, data), offset_of!(Text, length)];

/// The services that read and write a scalar.
fn accessors(scalar: Scalar) -> (Service, Service) {
    match scalar {
        Scalar::Word => (Service::ReadWord, Service::WriteWord),
        Scalar::Float => (Service::ReadFloat, Service::WriteFloat),
        Scalar::Bool => (Service::ReadBool, Service::WriteBool),
    }
}
