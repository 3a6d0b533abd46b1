//! The primitives: one arm each, and the helpers of those that need more than a line.

use std::cmp::Ordering;

use dashu_int::IBig;
use lingay_frontend::primitive::Primitive;

use super::{Machine, Next, Step};
use crate::equal::equal;
use crate::outcome::Stop;
use crate::show::show;
use crate::value::{Value, slot};

impl Machine<'_, '_> {
    pub(super) fn primitive(&mut self, primitive: Primitive, operands: &[Value]) -> Step {
        use Primitive::*;
        let heap = &mut self.store.heap;
        let value = match primitive {
            Add | Subtract | Multiply | Divide | Remainder => {
                self.arithmetic(primitive, operands[0], operands[1])?
            }
            Negate => self.negate(operands[0])?,
            Less => self.compare(operands[0], operands[1], Ordering::is_lt),
            LessEqual => self.compare(operands[0], operands[1], Ordering::is_le),
            Greater => self.compare(operands[0], operands[1], Ordering::is_gt),
            GreaterEqual => self.compare(operands[0], operands[1], Ordering::is_ge),
            Equal => Value::Bool(equal(heap, operands[0], operands[1])),
            NotEqual => Value::Bool(!equal(heap, operands[0], operands[1])),
            Concat => heap.append(operands[0], &String::from(heap.as_str(operands[1]))),

            Not => Value::Bool(!operands[0].as_bool()),
            Print => self.print(operands[0], "")?,
            PrintLine => self.print(operands[0], "\n")?,
            PrintErrorLine => self.print_error_line(operands[0])?,
            Show => heap.string(show(heap, self.types, operands[0], operands[1].as_type())),
            IntToString => heap.string(heap.as_integer(operands[0]).to_string()),
            StringToInt => self.string_to_int(operands[0])?,
            Arg => self.arg(operands[0])?,
            ArgCount => Value::Int(self.host.args.len() as i64),
            Fail => {
                let cause = heap.as_str(operands[0]).to_owned();
                return Err(self.error(cause));
            }

            ArrayFilled => {
                let tokens = self.tokens_in_effect();
                self.array_filled(tokens, operands[0], operands[1])?
            }
            ArrayGet => {
                let slot = self.array_slot(operands[0], operands[1])?;
                self.store.read(operands[0].handle(), slot)
            }
            ArraySet => {
                let slot = self.array_slot(operands[0], operands[1])?;
                self.store.write(operands[0].handle(), slot, operands[2]);
                Value::Unit
            }
            ArrayLength => Value::Int(self.array_length(operands[0]) as i64),

            Atomic => return Ok(self.atomic(operands[0])),
            Rollback => return self.rollback(operands[0], operands[1]),
            Commit => {
                let position = self.open_level(operands[0])?;
                self.store.tick();
                self.store.commit(position);
                Value::Unit
            }
            Level => {
                self.store.tick();
                Value::Int(self.store.levels().len() as i64)
            }

            Checkpoint | Suspend => self.checkpoint()?,

            Library(routine) => self.routine(routine, operands)?,
        };
        Ok(Next::Return(value))
    }

    fn print(&mut self, text: Value, end: &str) -> Step<Value> {
        self.store.tick();
        write!(self.host.stdout, "{}{end}", self.store.heap.as_str(text)).map_err(Stop::Output)?;
        Ok(Value::Unit)
    }

    fn print_error_line(&mut self, text: Value) -> Step<Value> {
        self.store.tick();
        // The two streams may go to one place, where they should appear in order.
        self.host.stdout.flush().map_err(Stop::Output)?;
        writeln!(self.host.stderr, "{}", self.store.heap.as_str(text)).map_err(Stop::Output)?;
        Ok(Value::Unit)
    }

    fn string_to_int(&mut self, text: Value) -> Step<Value> {
        let text = self.store.heap.as_str(text);
        let only_digits = text.strip_prefix('-').unwrap_or(text).bytes().all(|byte| byte.is_ascii_digit());
        match text.parse::<IBig>() {
            Ok(integer) if only_digits => Ok(self.store.heap.integer(integer)),
            _ => Err(self.error("not an integer")),
        }
    }

    fn arg(&mut self, number: Value) -> Step<Value> {
        match number.as_index().and_then(|number| self.host.args.get(number.checked_sub(1)?)) {
            Some(argument) => Ok(self.store.heap.string(argument.as_str())),
            None => Err(self.error("out of bounds")),
        }
    }

    pub(super) fn array_filled(&mut self, tokens: Value, length: Value, element: Value) -> Step<Value> {
        if self.compare(length, Value::Int(0), Ordering::is_lt).as_bool() {
            return Err(self.error("out of bounds"));
        }
        let mut slots = Vec::new();
        let count = length.as_index().and_then(|length| length.checked_add(slot::CONTENT));
        let Some(count) = count.filter(|&count| slots.try_reserve_exact(count).is_ok()) else {
            return Err(self.out_of_memory());
        };
        slots.push(tokens);
        slots.resize(count, element);
        Ok(Value::Node(self.store.new_object(slots)))
    }

    fn array_length(&self, array: Value) -> usize {
        self.store.heap.object(array.handle()).slots.len() - slot::CONTENT
    }

    fn array_slot(&mut self, array: Value, index: Value) -> Step<usize> {
        match index.as_index() {
            Some(index) if index < self.array_length(array) => Ok(slot::CONTENT + index),
            _ => Err(self.error("out of bounds")),
        }
    }
}
