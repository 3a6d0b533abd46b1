//! The standard library's own primitives, most of which hand their work to `lingay_library`.

use std::io::ErrorKind;

use dashu_int::IBig;
use lingay_frontend::routine::Routine;
use lingay_library::system::Status;
use lingay_library::{Fault, numbers, system, text};

use super::{Machine, Step};
use crate::outcome::Stop;
use crate::store::heap::Heap;
use crate::value::{Value, ill_typed, slot};
use crate::{Host, order};

/// `EIO`, for a failure of the host's that has no number.
const INPUT_ERROR: Status = 5;

impl Machine<'_, '_> {
    pub(super) fn routine(&mut self, routine: Routine, operands: &[Value]) -> Step<Value> {
        use Routine::*;
        let outcome = match routine {
            ArrayEmpty => {
                let tokens = self.tokens_in_effect();
                return self.array_filled(tokens, Value::Int(0), Value::Unit);
            }
            ArrayFilledBeside => {
                let tokens = self.store.read(operands[0].handle(), slot::TOKENS);
                return self.array_filled(tokens, operands[1], operands[2]);
            }
            FlushOutput => {
                self.host.stdout.flush().map_err(Stop::Output)?;
                Ok(Value::Unit)
            }
            Exit => match u8::try_from(index(operands[0])) {
                Ok(status) => return Err(Box::new(Stop::Exit(status))),
                Err(_) => Err(Fault::OutOfBounds),
            },
            Open | Close | Flush | HasMore | NextLine | NextChunk | Put | Exists | Remove | Rename
            | Describe | Variable | Time | MonotonicTime => self.on_system(routine, operands),
            CharProperties | AppendChar | TextLength | TextByte | Slice | Search | SearchBack | ToLower
            | ToUpper => on_text(&mut self.store.heap, routine, operands),
            ThreeWay => order::compare(&self.store.heap, operands[0], operands[1])
                .map(|order| Value::Int(order as i64))
                .ok_or(Fault::UnorderedReferences),
            Hash => Ok(Value::Int(order::hash(&self.store.heap, operands[0]) as i64)),
            BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight | BitLength | CountOnes | IntToFloat
            | FloatToInt | FloatToFixed | ParseFloat => on_numbers(&mut self.store.heap, routine, operands),
            Abs | Floor | Round | Sqrt | Power | Exp | Log | Log2 | Log10 | Sin | Cos | Tan | Asin | Acos
            | Atan2 => Ok(Value::Float(on_floats(routine, operands))),
        };
        outcome.map_err(|fault| self.error(fault.cause()))
    }

    fn on_system(&mut self, routine: Routine, operands: &[Value]) -> Result<Value, Fault> {
        use Routine::*;
        self.store.tick();
        let (heap, files) = (&mut self.store.heap, &mut self.store.files);
        let input = |buffer: &mut [u8]| read_input(self.host, buffer);
        let handle = || index(operands[0]);
        Ok(match routine {
            Open => Value::Int(files.open(heap.as_str(operands[0]), index(operands[1]))),
            Close => Value::Int(files.close(handle())?.into()),
            Flush => Value::Int(files.flush(handle())?.into()),
            HasMore => Value::Bool(files.has_more(handle(), input)?),
            NextLine => heap.string(files.next_line(handle(), input)?),
            NextChunk => heap.string(files.next_chunk(handle(), input)?),
            Put => files.put(handle(), heap.as_str(operands[1])).map(|()| Value::Unit)?,
            Exists => Value::Bool(system::exists(heap.as_str(operands[0]))),
            Remove => Value::Int(system::remove(heap.as_str(operands[0])).into()),
            Rename => Value::Int(system::rename(heap.as_str(operands[0]), heap.as_str(operands[1])).into()),
            Describe => heap.string(system::describe(index(operands[0]) as Status)),
            Variable => heap.string(system::marked_variable(heap.as_str(operands[0]))),
            Time => Value::Float(system::time()),
            MonotonicTime => Value::Float(system::monotonic_time()),
            _ => unreachable!("{routine:?} does not call the system"),
        })
    }
}

fn on_text(heap: &mut Heap, routine: Routine, operands: &[Value]) -> Result<Value, Fault> {
    use Routine::*;
    let string = |position: usize| heap.as_str(operands[position]);
    Ok(match routine {
        CharProperties => Value::Int(text::properties(index(operands[0]))),
        AppendChar => heap.append(operands[0], text::character(index(operands[1]))?.encode_utf8(&mut [0; 4])),
        TextLength => Value::Int(string(0).len() as i64),
        TextByte => Value::Int(text::byte(string(0), index(operands[1]))?.into()),
        Slice => heap.string(text::slice(string(0), index(operands[1]), index(operands[2]))?.to_owned()),
        Search => Value::Int(text::search(string(0), string(1), index(operands[2]))?),
        SearchBack => Value::Int(text::search_back(string(0), string(1))),
        ToLower => heap.string(string(0).to_lowercase()),
        ToUpper => heap.string(string(0).to_uppercase()),
        _ => unreachable!("{routine:?} does not work on text"),
    })
}

fn on_numbers(heap: &mut Heap, routine: Routine, operands: &[Value]) -> Result<Value, Fault> {
    use Routine::*;
    let integer = |position: usize| heap.as_integer(operands[position]);
    Ok(match routine {
        BitAnd => heap.integer(integer(0) & integer(1)),
        BitOr => heap.integer(integer(0) | integer(1)),
        BitXor => heap.integer(integer(0) ^ integer(1)),
        ShiftLeft => heap.integer(numbers::shift_left(integer(0), &integer(1))?),
        ShiftRight => heap.integer(numbers::shift_right(integer(0), &integer(1))?),
        BitLength => Value::Int(numbers::bit_length(integer(0).as_sign_words().1)),
        CountOnes => Value::Int(numbers::count_ones(integer(0).as_sign_words().1)),
        IntToFloat => Value::Float(numbers::to_float(integer(0) < IBig::ZERO, integer(0).as_sign_words().1)),
        FloatToInt => heap.integer(numbers::to_integer(float(operands[0]))?),
        FloatToFixed => heap.string(numbers::to_fixed(float(operands[0]), index(operands[1]))?),
        ParseFloat => Value::Float(numbers::parse_float(heap.as_str(operands[0]))),
        _ => unreachable!("{routine:?} does not work on numbers"),
    })
}

fn on_floats(routine: Routine, operands: &[Value]) -> f64 {
    use Routine::*;
    let number = float(operands[0]);
    match routine {
        Abs => number.abs(),
        Floor => number.floor(),
        Round => number.round(),
        Sqrt => number.sqrt(),
        Power => number.powf(float(operands[1])),
        Exp => number.exp(),
        Log => number.ln(),
        Log2 => number.log2(),
        Log10 => number.log10(),
        Sin => number.sin(),
        Cos => number.cos(),
        Tan => number.tan(),
        Asin => number.asin(),
        Acos => number.acos(),
        Atan2 => number.atan2(float(operands[1])),
        _ => unreachable!("{routine:?} is not a function on floats"),
    }
}

/// An integer that is negative or huge is out of every range.
fn index(value: Value) -> usize {
    value.as_index().unwrap_or(usize::MAX)
}

fn float(value: Value) -> f64 {
    let Value::Float(number) = value else { ill_typed("a float") };
    number
}

fn read_input(host: &mut Host<'_>, buffer: &mut [u8]) -> Result<usize, Status> {
    // A prompt must show before the wait. If it cannot, the next write or the last flush says so.
    let _ = host.stdout.flush();
    let Some(stdin) = &mut host.stdin else { return Ok(0) };
    loop {
        match stdin.read(buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            outcome => return outcome.map_err(|error| error.raw_os_error().unwrap_or(INPUT_ERROR)),
        }
    }
}
