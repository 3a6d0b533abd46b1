//! The printed form of ground values (ruling 28).

use lingay_frontend::names::Name;
use lingay_frontend::types::{NominalKind, Row, Type, TypeId, Types, find_label};
use rustc_hash::FxHashMap;

use crate::store::heap::Heap;
use crate::value::{Value, ill_typed};

pub fn show(heap: &Heap, types: &mut Types, value: Value, ty: TypeId) -> String {
    let mut printer =
        Printer { heap, types, forms: FxHashMap::default(), tasks: Vec::new(), text: String::new() };
    printer.value(value, ty, false);
    while let Some(task) = printer.tasks.pop() {
        match task {
            Task::Text(text) => printer.text.push_str(text),
            Task::Value { value, ty, is_payload } => printer.value(value, ty, is_payload),
            Task::Elements { list, element, separator } => printer.elements(list, element, separator),
        }
    }
    printer.text
}

/// What is still to be printed.
enum Task {
    Text(&'static str),
    Value { value: Value, ty: TypeId, is_payload: bool },
    Elements { list: Value, element: TypeId, separator: &'static str },
}

/// How a type prints, once `fold` and `prom` are out of the way.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    ListOf(TypeId),
    Plain(TypeId),
}

struct Printer<'a> {
    heap: &'a Heap,
    types: &'a mut Types,
    forms: FxHashMap<TypeId, Form>,
    /// The next one is last.
    tasks: Vec<Task>,
    text: String,
}

impl Printer<'_> {
    fn form(&mut self, ty: TypeId) -> Form {
        if let Some(&form) = self.forms.get(&ty) {
            return form;
        }
        let form = match (self.types.list_element(ty), &self.types[ty]) {
            (Some(element), _) => Form::ListOf(element),
            (None, &Type::Bang(inner)) => self.form(inner),
            (None, Type::Rec(_)) => {
                let unfolded = self.types.unfold(ty);
                self.form(unfolded)
            }
            _ => Form::Plain(ty),
        };
        self.forms.insert(ty, form);
        form
    }

    fn value(&mut self, value: Value, ty: TypeId, is_payload: bool) {
        let value = self.heap.strip(value);
        let ty = match self.form(ty) {
            Form::Plain(ty) => ty,
            Form::ListOf(element) => {
                self.text.push('[');
                return self.elements(value, element, "");
            }
        };
        match (self.types[ty].clone(), value) {
            (Type::Int, _) => self.text += &self.heap.as_integer(value).to_string().replace('-', "~"),
            (Type::Bool, Value::Bool(truth)) => self.text += if truth { "true" } else { "false" },
            (Type::Float, Value::Float(float)) => self.text += &show_float(float),
            (Type::String, _) => quote(self.heap.as_str(value), &mut self.text),
            (Type::Record(row), _) => self.record(value, &row),
            (Type::Sum(row), _) => self.tag(value, &row, is_payload),
            (Type::Nominal(id, _), _) => match self.types.nominals[id].kind {
                NominalKind::Reference => self.text += "<ref>",
                NominalKind::Sealed | NominalKind::UsageState => self.text += "<sealed>",
            },
            _ => ill_typed("a ground value"),
        }
    }

    fn elements(&mut self, list: Value, element: TypeId, separator: &str) {
        let (_, cell) = self.heap.as_tag(list);
        let &[head, tail] = self.heap.components(cell) else { return self.text.push(']') };
        self.text += separator;
        self.tasks.push(Task::Elements { list: tail, element, separator: ", " });
        self.tasks.push(Task::Value { value: head, ty: element, is_payload: false });
    }

    fn record(&mut self, record: Value, row: &Row) {
        let is_tuple = row.iter().all(|(label, _)| label.is_tuple_label());
        self.text.push(if is_tuple { '(' } else { '{' });
        self.tasks.push(Task::Text(if is_tuple { ")" } else { "}" }));
        for (position, &(label, ty)) in row.iter().enumerate().rev() {
            let value = match record {
                Value::Pending => Value::Pending,
                _ => self.heap.components(record)[position],
            };
            self.tasks.push(Task::Value { value, ty, is_payload: false });
            if !is_tuple {
                self.tasks.extend([Task::Text("="), Task::Text(label.as_str())]);
            }
            if position > 0 {
                self.tasks.push(Task::Text(", "));
            }
        }
    }

    fn tag(&mut self, tagged: Value, row: &[(Name, TypeId)], is_payload: bool) {
        let (label, value) = match tagged {
            Value::Pending => (row[0].0, Value::Pending),
            _ => self.heap.as_tag(tagged),
        };
        let Some((_, ty)) = find_label(row, label) else { ill_typed("a label of the sum") };
        if self.form(ty) == Form::Plain(TypeId::UNIT) {
            return self.text.push_str(label.as_str());
        }
        if is_payload {
            self.text.push('(');
            self.tasks.push(Task::Text(")"));
        }
        self.text.extend([label.as_str(), " "]);
        self.tasks.push(Task::Value { value, ty, is_payload: true });
    }
}

/// The shortest digits that read back as the same float, always with a point.
fn show_float(float: f64) -> String {
    let with_point = |digits: &str| format!("{digits}{}", if digits.contains('.') { "" } else { ".0" });
    let text = if !float.is_finite() {
        float.to_string().to_lowercase()
    } else if float == 0.0 || (1.0e-4..1.0e21).contains(&float.abs()) {
        with_point(&float.to_string())
    } else {
        let scientific = format!("{float:e}");
        let (digits, exponent) = scientific.split_once('e').expect("`{:e}` writes an exponent");
        format!("{}e{exponent}", with_point(digits))
    };
    text.replace('-', "~")
}

fn quote(string: &str, text: &mut String) {
    text.push('"');
    for character in string.chars() {
        match character {
            '\n' | '\t' | '"' | '\\' => text.extend(character.escape_default()),
            _ if character.is_control() => text.extend(character.escape_unicode()),
            _ => text.push(character),
        }
    }
    text.push('"');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_take_an_exponent_only_when_far_from_one() {
        let cases = [
            (-0.0, "~0.0"),
            (1.0e-4, "0.0001"),
            (9.5e-5, "9.5e~5"),
            (-1.0e-7, "~1.0e~7"),
            (1.0e20, "100000000000000000000.0"),
            (1.0e21, "1.0e21"),
            (5.0e-324, "5.0e~324"),
            (f64::NEG_INFINITY, "~inf"),
            (-f64::NAN, "nan"),
        ];
        for (float, text) in cases {
            assert_eq!(show_float(float), text);
        }
    }

    #[test]
    fn strings_escape_only_quotes_backslashes_and_controls() {
        let mut text = String::new();
        quote("é'\"\\\n\t\r\0\u{1b}\u{7f}", &mut text);
        assert_eq!(text, r#""é'\"\\\n\t\u{d}\u{0}\u{1b}\u{7f}""#);
    }
}
