//! Calls of the standard library, from the templates in `standard.txt`.
//!
//! Each line is an expression of a ground type, in which `#` and a letter stand for an operand.

use super::Generator;
use super::modules::qualifiers;
use super::recursion::TYPICAL_SIZE;
use super::rules::Feature;
use super::types::{Status, Ty};

const TEMPLATES: &str = include_str!("standard.txt");

/// A call stands for this many compound expressions, since the compiler has to work on what it calls.
const CALL_SIZE: u32 = 14;

impl Generator {
    pub(super) fn standard_call(&mut self) -> Option<String> {
        if self.context.runs > 40 || self.is_exhausted() {
            return None;
        }
        let template = self.random.choice(Vec::from_iter(TEMPLATES.lines()))?;
        let needs = |module| match module {
            "search" => Feature::Force,
            "task" => Feature::References,
            _ => Feature::Core,
        };
        if !qualifiers(template).all(|module| self.has(needs(module))) {
            return None;
        }
        let keys = [Ty::Int, Ty::Text, Ty::Tuple(vec![Ty::Int, Ty::Text]), Ty::List(Ty::Int.into())];
        let (key, value) = (self.pick(&keys), self.any_type(Status::Ground));
        let mut parts = template.split('#');
        let mut call = parts.next()?.to_owned();
        for part in parts {
            let (letter, rest) = part.split_at(1);
            // An operand may stand inside a function of the template.
            call += &(self.repeated(TYPICAL_SIZE, |this| this.operand(letter, &key, &value)) + rest);
        }
        self.budget = self.budget.saturating_sub(CALL_SIZE);
        for module in qualifiers(template) {
            self.note(&format!("standard library call: {module}"));
        }
        Some(self.declaration(format!("println (show ({call}))")))
    }

    fn operand(&mut self, letter: &str, key: &Ty, value: &Ty) -> String {
        let (key, value) = (key.clone(), value.clone());
        let ty = match letter {
            "t" => return value.to_string(),
            "n" => return format!("(wrap {} 9)", self.shallow(1, &Ty::Int)),
            "A" => return self.several(&key),
            "B" => return self.several(&value),
            "P" => return self.several(&Ty::Tuple(vec![key, value])),
            "a" => key,
            "b" => value,
            "i" => Ty::Int,
            "s" => Ty::Text,
            "x" => Ty::Float,
            "f" => Ty::function(key, value),
            "g" => Ty::function(Ty::Tuple(vec![value.clone(), key]), value),
            "h" => Ty::function(value.clone(), value),
            "k" => Ty::function(value, key),
            "p" => Ty::function(key, Ty::Bool),
            _ => unreachable!("a template has the unknown operand `{letter}`"),
        };
        self.shallow(2, &ty)
    }

    /// A list that is long enough to make a collection do some work.
    fn several(&mut self, element: &Ty) -> String {
        let length = self.random.u32(2..=12);
        let item = self.lambda(1, &Ty::Int, element);
        format!("(list::tabulate (spare + {length}) {item})")
    }
}
