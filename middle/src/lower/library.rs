//! The primitives that serve the standard library alone. Most are services of the runtime.

use lingay_abi::service::Service;
use lingay_frontend::routine::Routine;
use lingay_frontend::types::TypeId;

use super::Lowerer;
use super::value::{Outcome, Value};
use crate::ir::{Const, Op, Ty, Var, Vars};

impl Lowerer<'_> {
    pub(super) fn library(&mut self, routine: Routine, operands: &[Value], ty: TypeId) -> Outcome {
        let args: Vars = operands.iter().map(|operand| self.materialise(operand)).collect();
        let plain = |index: usize| Value::plain(args[index], operands[index].ty());
        let result = match routine {
            Routine::ThreeWay => return self.order(&plain(0), &plain(1)),
            Routine::Hash => {
                let start = self.small_integer(0);
                return self.hash(start, &plain(0));
            }
            Routine::ArrayEmpty => self.empty_array(ty),
            Routine::ArrayFilledBeside => {
                let array = self.compute(Op::ArrayFilled, &args[1..], ty);
                if self.facts.has_force() {
                    self.code.effect(Op::Enrol, &[array, args[0]]);
                }
                array
            }
            Routine::Exit => self.stop(Op::Service(Service::Exit), &args, ty),
            _ => {
                // A service that takes nothing is declared to take `()`.
                let service = service_of(routine);
                self.service(service, &args[..service.signature().operands.len()])
            }
        };
        Outcome::plain(result, ty)
    }

    fn empty_array(&mut self, ty: TypeId) -> Var {
        let Ty::Array(row) = self.layouts.lower(ty) else { unreachable!("the result is an array") };
        let length = self.small_integer(0);
        let element = self.code.constant(Const::Hole, self.layouts.tables.rows[row][0]);
        let array = self.compute(Op::ArrayFilled, &[length, element], ty);
        self.enrol(array);
        array
    }

    pub(super) fn small_integer(&mut self, value: i64) -> Var {
        self.code.constant(Const::Int(value), Ty::Int)
    }
}

fn service_of(routine: Routine) -> Service {
    macro_rules! namesakes {
        ($($name:ident)*) => {
            match routine {
                $(Routine::$name => Service::$name,)*
                _ => unreachable!("{routine:?} is more than a service"),
            }
        };
    }
    namesakes! {
        BitAnd BitOr BitXor ShiftLeft ShiftRight BitLength CountOnes IntToFloat FloatToInt Abs Floor Round
        Sqrt Exp Log Log2 Log10 Sin Cos Tan Asin Acos Power Atan2 FloatToFixed ParseFloat CharProperties
        AppendChar TextLength TextByte Slice Search SearchBack ToLower ToUpper Open Close Flush HasMore
        NextLine NextChunk Put Exists Remove Rename Describe FlushOutput Variable Time MonotonicTime
    }
}
