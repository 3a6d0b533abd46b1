//! The types of generated programs, and how they are written.

use std::fmt::{self, Display};
use std::rc::Rc;

/// Labelled components, in the order of their labels.
pub type Row = Vec<(String, Ty)>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ty {
    Bool,
    Int,
    Float,
    Text,
    Record(Row),
    Tuple(Vec<Ty>),
    Sum(Row),
    List(Rc<Ty>),
    Option(Rc<Ty>),
    /// A `datatype`, by its position in the generator's table.
    Data(usize, Status),
    /// `!t`. A reusable function is this around [`Ty::Once`].
    Bang(Rc<Ty>),
    Once(Rc<Ty>, Rc<Ty>),
    Array(Rc<Ty>),
    /// A `reftype`, by its position in the generator's table.
    Ref(usize),
    Step(Rc<Protocol>),
    /// A type parameter, and a variable of that type that is in scope wherever the type is.
    Param(String, Status),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Affine,
    Reusable,
    Ground,
}

/// The arguments of `step`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Protocol {
    pub question: Ty,
    pub answer: Ty,
    pub value: Ty,
    pub residue: Ty,
}

impl Protocol {
    /// The type of the `catchcont` variable.
    pub fn handler(&self) -> Ty {
        Ty::function(self.question.clone(), self.answer.clone())
    }

    pub fn outcome(&self) -> Ty {
        Ty::record([("residue", self.residue.clone()), ("value", self.value.clone())])
    }

    pub fn step(&self) -> Ty {
        Ty::Step(Rc::new(self.clone()))
    }

    pub fn result(&self) -> Ty {
        Ty::record([("more", Ty::once(self.handler(), self.residue.clone())), ("value", self.value.clone())])
    }

    pub fn query(&self) -> Ty {
        let resume = Ty::once(self.answer.clone(), Ty::once(self.handler(), self.outcome()));
        Ty::record([("arg", self.question.clone()), ("resume", resume)])
    }
}

impl Ty {
    pub const UNIT: Ty = Ty::Record(Vec::new());

    pub fn record<const COUNT: usize>(fields: [(&str, Ty); COUNT]) -> Ty {
        Ty::Record(fields.map(|(label, ty)| (label.into(), ty)).into())
    }

    pub fn once(param: Ty, result: Ty) -> Ty {
        Ty::Once(param.into(), result.into())
    }

    pub fn function(param: Ty, result: Ty) -> Ty {
        Ty::Bang(Ty::once(param, result).into())
    }

    /// The parameter and result of a reusable function.
    pub fn as_function(&self) -> Option<(&Ty, &Ty)> {
        let Ty::Bang(inner) = self else { return None };
        let Ty::Once(param, result) = &**inner else { return None };
        Some((param, result))
    }

    pub fn status(&self) -> Status {
        match self {
            Ty::Bool | Ty::Int | Ty::Float | Ty::Text | Ty::Ref(_) => Status::Ground,
            Ty::Record(_) | Ty::Tuple(_) | Ty::Sum(_) => {
                self.parts().iter().map(Ty::status).min().unwrap_or(Status::Ground)
            }
            Ty::List(element) | Ty::Option(element) => element.status(),
            Ty::Data(_, status) | Ty::Param(_, status) => *status,
            // Not `max`: with a recursion under that, optimised builds by Rust 1.95 take no type for affine.
            Ty::Bang(inner) if inner.is_ground() => Status::Ground,
            Ty::Bang(_) | Ty::Array(_) => Status::Reusable,
            Ty::Once(..) | Ty::Step(_) => Status::Affine,
        }
    }

    pub fn is_ground(&self) -> bool {
        self.status() == Status::Ground
    }

    /// The components of a record or tuple, or the payloads of a sum.
    pub fn parts(&self) -> Vec<Ty> {
        match self {
            Ty::Record(row) | Ty::Sum(row) => row.iter().map(|part| part.1.clone()).collect(),
            Ty::Tuple(parts) => parts.clone(),
            _ => Vec::new(),
        }
    }

    /// A record or tuple of this type, or a pattern for one, from the texts of its parts.
    pub fn assemble(&self, parts: &[String]) -> String {
        match self {
            Ty::Record(row) if !row.is_empty() => {
                braces(row.iter().zip(parts).map(|((label, _), part)| format!("{label} = {part}")))
            }
            _ => format!("({})", parts.join(", ")),
        }
    }

    /// The same kind of type, with each type directly inside it changed.
    pub fn map(&self, change: &mut dyn FnMut(&Ty) -> Ty) -> Ty {
        let mut change_row = |row: &Row| row.iter().map(|(label, ty)| (label.clone(), change(ty))).collect();
        match self {
            Ty::Record(row) => Ty::Record(change_row(row)),
            Ty::Sum(row) => Ty::Sum(change_row(row)),
            Ty::Tuple(parts) => Ty::Tuple(parts.iter().map(change).collect()),
            Ty::List(element) => Ty::List(change(element).into()),
            Ty::Option(element) => Ty::Option(change(element).into()),
            Ty::Bang(inner) => Ty::Bang(change(inner).into()),
            Ty::Array(element) => Ty::Array(change(element).into()),
            Ty::Once(param, result) => Ty::once(change(param), change(result)),
            Ty::Step(step) => Protocol {
                question: change(&step.question),
                answer: change(&step.answer),
                value: change(&step.value),
                residue: change(&step.residue),
            }
            .step(),
            _ => self.clone(),
        }
    }

    pub fn substitute(&self, param: &Ty, argument: &Ty) -> Ty {
        if self == param {
            argument.clone()
        } else {
            self.map(&mut |inner| inner.substitute(param, argument))
        }
    }
}

impl Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Ty::Bool => f.write_str("bool"),
            Ty::Int => f.write_str("int"),
            Ty::Float => f.write_str("float"),
            Ty::Text => f.write_str("string"),
            Ty::Record(row) if row.is_empty() => f.write_str("unit"),
            Ty::Record(row) => f.write_str(&braces(row.iter().map(|(label, ty)| format!("{label}: {ty}")))),
            Ty::Tuple(parts) => write!(f, "({})", commas(parts.iter().map(Ty::to_string))),
            Ty::Sum(row) => {
                let summand = |(label, ty): &(String, Ty)| {
                    if *ty == Ty::UNIT { label.clone() } else { format!("{label} of {ty}") }
                };
                write!(f, "[| {} |]", commas(row.iter().map(summand)))
            }
            Ty::List(element) => write!(f, "list[{element}]"),
            Ty::Option(element) => write!(f, "option[{element}]"),
            Ty::Data(index, _) => write!(f, "t{index}"),
            Ty::Bang(inner) => match self.as_function() {
                Some((param, result)) => write!(f, "({param} -> {result})"),
                None => write!(f, "(!{inner})"),
            },
            Ty::Once(param, result) => write!(f, "({param} -o {result})"),
            Ty::Array(element) => write!(f, "array[{element}]"),
            Ty::Ref(index) => write!(f, "r{index}"),
            Ty::Step(step) => {
                write!(f, "step[{}, {}, {}, {}]", step.question, step.answer, step.value, step.residue)
            }
            Ty::Param(witness, _) => write!(f, "{witness}'"),
        }
    }
}

pub fn commas(items: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(items).join(", ")
}

pub fn braces(items: impl IntoIterator<Item = String>) -> String {
    format!("{{{}}}", commas(items))
}
