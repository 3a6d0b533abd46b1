//! The services of a library's roots that fast code does inline: numbers, and C's memory.

use lingay_abi::service::Service;
use lingay_middle::ir::{Inst, Op};

use super::Translator;
use crate::alias::Alias;
use crate::llvm::{Checked, Type, Value};

impl<'a> Translator<'_, 'a> {
    /// Gives the results, or `None` if the instruction is not one of these.
    pub(super) fn inline_crossing(&mut self, inst: &Inst) -> Option<Vec<Value<'a>>> {
        let (Op::Service(service), Some(_)) = (&inst.op, self.fast) else { return None };
        let (code, arg) = (&self.code, |index: usize| self.value(inst.args[index]));
        let read = |ty: Type<'a>| code.load(ty, code.cast(arg(0), code.pointer), Alias::Anything);
        Some(match service {
            Service::Offset => vec![code.add(arg(0), arg(1))],
            Service::ReadWord => vec![read(code.word)],
            Service::ReadFloat => vec![read(code.float)],
            Service::ReadBool => vec![code.cast(code.is_nonzero(read(code.byte)), code.word)],
            Service::IntToC => vec![self.untag(arg(0))],
            Service::IntFromC => {
                let (tagged, is_big) = code.checked(Checked::Add, arg(0), arg(0));
                self.exit_if(is_big);
                vec![tagged]
            }
            Service::RequirePointer => {
                self.exit_if(code.is_zero(arg(0)));
                Vec::new()
            }
            Service::WriteWord | Service::WriteFloat | Service::WriteBool => {
                let value =
                    if *service == Service::WriteBool { code.cast(arg(1), code.byte) } else { arg(1) };
                code.store(code.cast(arg(0), code.pointer), value, Alias::Anything);
                self.had_effect();
                Vec::new()
            }
            _ => return None,
        })
    }
}
