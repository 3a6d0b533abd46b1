//! Printing a ground value (ruling 28), by appending to a string.
//!
//! The *shown* type of a value still has its seals, and its `rectype`s tell which values are lists.

use lingay_abi::service::Service;
use lingay_frontend::types::{NominalKind, Row, Type, TypeId, find_label};
use rustc_hash::FxHashSet;

use super::Glue;
use crate::ir::{Ty, Var};
use crate::lower::Lowerer;
use crate::lower::value::{Outcome, Value};

impl Lowerer<'_> {
    pub(in crate::lower) fn show(&mut self, value: &Value, shown: TypeId) -> Var {
        let empty = self.text("");
        self.append_value(empty, value, shown, false)
    }

    fn append(&mut self, text: Var, more: &str) -> Var {
        let more = self.text(more);
        self.service(Service::Concat, &[text, more])
    }

    fn append_value(&mut self, text: Var, value: &Value, shown: TypeId, nested: bool) -> Var {
        let appended = self.appending(text, value, shown, nested);
        self.result_of(appended)
    }

    fn appending(&mut self, text: Var, value: &Value, shown: TypeId, nested: bool) -> Outcome {
        let args = [text, self.materialise(value)];
        let appended = match self.layouts.types[shown] {
            Type::Int => self.service(Service::AppendInt, &args),
            Type::Float => self.service(Service::AppendFloat, &args),
            Type::String => self.service(Service::AppendQuoted, &args),
            Type::Never => self.diverge(TypeId::STRING),
            Type::Nominal(id, _) => match self.layouts.types.nominals[id].kind {
                NominalKind::Reference => self.append(text, "<ref>"),
                NominalKind::Sealed | NominalKind::UsageState => self.append(text, "<sealed>"),
            },
            _ => {
                let nested = nested && matches!(self.printed_as(shown), Type::Sum(_));
                let (purpose, ty) = (Glue::Show { ty: shown, nested }, value.ty());
                return self.call_glue(purpose, &args, TypeId::STRING, move |this, params| {
                    this.write_printer(params[0], Value::plain(params[1], ty), shown, nested);
                });
            }
        };
        Outcome::plain(appended, TypeId::STRING)
    }

    /// The type under those `!` and `rectype` that do not show, which is all but the `rectype` of a list.
    fn printed_as(&mut self, mut shown: TypeId) -> Type {
        let types = &mut *self.layouts.types;
        let mut seen = FxHashSet::default();
        while seen.insert(shown) {
            shown = match types[shown].clone() {
                Type::Bang(inner) => inner,
                Type::Rec(_) if types.list_element(shown).is_none() => types.unfold(shown),
                other => return other,
            };
        }
        Type::Never
    }

    fn write_printer(&mut self, text: Var, value: Value, shown: TypeId, nested: bool) {
        if let Some(element) = self.layouts.types.list_element(shown) {
            return self.print_list(text, &value, element);
        }
        let (value, shown) = match self.layouts.types[shown].clone() {
            Type::Bool => return self.print_boolean(text, value.parts[0]),
            Type::Record(row) => return self.print_record(text, &value, &row),
            Type::Sum(row) => return self.print_sum(text, &value, &row, nested),
            Type::Bang(inner) => (self.peek(value), inner),
            Type::Rec(_) => (value, self.layouts.types.unfold(shown)),
            other => unreachable!("{other:?} is not ground"),
        };
        let appended = self.appending(text, &value, shown, nested);
        self.finish(appended);
    }

    fn return_appended(&mut self, text: Var, more: &str) {
        let text = self.append(text, more);
        self.code.ret(&[text]);
    }

    fn print_boolean(&mut self, text: Var, value: Var) {
        let otherwise = self.when(value);
        self.return_appended(text, "true");
        self.code.enter(otherwise);
        self.return_appended(text, "false");
    }

    fn print_record(&mut self, mut text: Var, record: &Value, row: &Row) {
        if row.is_empty() {
            return self.return_appended(text, "()");
        }
        let is_tuple = row.iter().all(|(label, _)| label.is_tuple_label());
        let (mut before, close) = if is_tuple { ("(", ")") } else { ("{", "}") };
        for &(label, shown) in row.iter() {
            text = self.append(text, &if is_tuple { before.to_owned() } else { format!("{before}{label}=") });
            let component = self.project(record, label);
            text = self.append_value(text, &component, shown, false);
            before = ", ";
        }
        self.return_appended(text, close);
    }

    fn print_sum(&mut self, text: Var, sum: &Value, row: &Row, nested: bool) {
        self.for_each_summand(sum, |this, label, payload| {
            let (_, shown) = find_label(row, label).expect("erasing a type keeps its labels");
            if matches!(this.printed_as(shown), Type::Record(row) if row.is_empty()) {
                this.return_appended(text, label.as_str());
            } else if nested {
                let text = this.append(text, &format!("({label} "));
                let text = this.append_value(text, &payload, shown, true);
                this.return_appended(text, ")");
            } else {
                let text = this.append(text, &format!("{label} "));
                let appended = this.appending(text, &payload, shown, true);
                this.finish(appended);
            }
        });
    }

    fn print_list(&mut self, text: Var, list: &Value, element: TypeId) {
        let turn = self.code.new_block(&[Ty::Text, Ty::Text, self.code.ty(list.parts[0])]);
        let (opened, nothing) = (self.append(text, "["), self.text(""));
        self.code.jump(turn, &[opened, nothing, list.parts[0]]);
        let [text, separator, rest] = self.code.enter(turn)[..] else {
            unreachable!("it has three parameters")
        };
        let (head, tail, at_end) = self.when_cons(&Value::plain(rest, list.ty()));
        let separated = self.service(Service::Concat, &[text, separator]);
        let (longer, comma) = (self.append_value(separated, &head, element, false), self.text(", "));
        self.code.jump(turn, &[longer, comma, tail]);
        self.code.enter(at_end);
        self.return_appended(text, "]");
    }
}
