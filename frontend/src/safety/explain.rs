//! Puts the violations of an ordinary class into words.

use super::faults::{Cause, Fault};
use super::tags::{Environment, Role};
use crate::core::{Program, VarId};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::source::Span;

#[derive(Clone)]
pub enum Violation {
    NotSafe(Stored, Fault),
    NotNewsafe(Stored, Fault),
    /// An `rwvar` is used as a value.
    EscapingRw(VarId, Span),
    /// An `rwvar` is passed to a function that is not `argsafe`.
    PassedRw {
        rw: VarId,
        span: Span,
        function: Span,
    },
    /// A pattern takes apart what should be an `rwvar`.
    SplitRw(Span),
    /// Part of a generator's result is not `argsafe`.
    NotAMethod(Span),
    GeneratorForm(Span),
}

#[derive(Clone, Copy)]
pub enum Stored {
    Field(Name, Span),
    /// The result of a `funclass` method, which holds the new state.
    Result(Name, Span),
}

const FUNCLASS_NOTE: &str =
    "a field of this `funclass` is not ground, so a method's whole result counts as stored";
const RW_NOTE: &str = "whoever held it could write anything to the object's fields";

pub fn violation(program: &Program, environment: &Environment, violation: &Violation) -> Diagnostic {
    let explainer = Explainer { program, environment };
    match *violation {
        Violation::NotSafe(stored, fault) => explainer.not_safe(stored, fault),
        Violation::NotNewsafe(stored, fault) => explainer.not_newsafe(stored, fault),
        Violation::EscapingRw(rw, span) => {
            Diagnostic::error(format!("a method cannot use `{}` as a value", explainer.name(rw)))
                .label(span, "this gives access to the object's fields")
                .note(RW_NOTE)
                .hint("read a field with `?k` and write it with `k := e`; only `rw.k.read` may be handed out")
        }
        Violation::PassedRw { rw, span, function } => {
            Diagnostic::error(format!("a method cannot pass `{}` to this function", explainer.name(rw)))
                .at(span)
                .label(function, "this has not been checked as a method")
                .note(RW_NOTE)
                .hint("pass it only to a generator's `self.m` or `super.m`, or to a `fn` that is written in the class")
        }
        Violation::SplitRw(span) => Diagnostic::error("a method cannot take its `rw` apart")
            .label(span, "this pattern binds the means to write the fields")
            .note(RW_NOTE)
            .hint("name the whole parameter `rw`, then use `?k` and `k := e`"),
        Violation::NotAMethod(span) => Diagnostic::error("this cannot be checked as a method's implementation")
            .label(span, "it could store anything in the object")
            .note("a generator's result is built from records, `+>`, `self`, `super` and functions `fn rw: ... => ...`")
            .hint("write the function out here, as `fn rw: ... => oncefn x: ... => ...`"),
        Violation::GeneratorForm(span) => Diagnostic::error("the methods of this class cannot be checked")
            .label(span, "this is not of the form `fn super: ... => fn self: ... => ...`")
            .hint("write both functions out here"),
    }
}

struct Explainer<'a> {
    program: &'a Program,
    environment: &'a Environment,
}

impl Explainer<'_> {
    fn name(&self, var: VarId) -> Name {
        self.program.vars[var].name
    }

    fn not_safe(&self, stored: Stored, fault: Fault) -> Diagnostic {
        let Cause::Variable(source) = fault.cause else { return self.not_newsafe(stored, fault) };
        let (name, role) = (self.name(source), self.environment[source].role);
        let (what, hint) = match role {
            Role::MethodArgument => (
                "something that comes from its argument".to_owned(),
                "store ground data drawn from it, give it to the constructor instead, or store a reference to it (`reftype` and `ref`)",
            ),
            Role::SelfOrSuper => (
                format!("something that comes from `{name}`"),
                "return it instead, or store a reference to it (`reftype` and `ref`)",
            ),
            Role::Rw => (
                "something that uses the object's own fields".to_owned(),
                "read the field first, with `val old = ?k;`, and use `old` in what is stored",
            ),
            Role::Parameter | Role::Recursive | Role::CatchCont | Role::Declared => (
                format!("something that comes from `{name}`"),
                "store ground data drawn from it, or store a reference to it (`reftype` and `ref`)",
            ),
        };
        let mut diagnostic = start(stored, &what);
        diagnostic = match fault.through {
            Some(alias) if alias != source => {
                let message = format!("`{}` is made from `{name}`", self.name(alias));
                diagnostic.label(self.program.vars[alias].span, message)
            }
            _ if fault.span == stored.span() => diagnostic,
            _ if role == Role::Rw => {
                diagnostic.label(fault.span, "this reaches into the object each time it runs")
            }
            _ => diagnostic.label(fault.span, format!("it uses `{name}`")),
        };
        if !matches!(role, Role::Rw | Role::SelfOrSuper) {
            diagnostic = self.binder(diagnostic, source);
        }
        diagnostic
            .note("only ground data may be kept from such a source, or an object could come to hold itself")
            .hint(hint)
    }

    fn not_newsafe(&self, stored: Stored, fault: Fault) -> Diagnostic {
        let Cause::Variable(var) = fault.cause else {
            return start(stored, "the result of a `new` or `make` in its own body")
                .label(fault.span, "this runs each time the method does")
                .hint("bind `val mk = new C;` outside the class, and store `mk x`");
        };
        let name = self.name(var);
        let mut diagnostic =
            start(stored, &format!("something computed with `{name}`, which is not newsafe"));
        if fault.span != stored.span() {
            diagnostic = diagnostic.label(fault.span, format!("it uses `{name}`"));
        }
        let origin = self.environment[var].origin.unwrap_or(fault);
        match origin.cause {
            Cause::New => diagnostic
                .label(origin.span, format!("`{name}` depends on this, which makes objects"))
                .note("what is stored must not evaluate a `new` or `make`, unless it is a plain value such as a variable or a `fn`")
                .hint("bind `val mk = new C;` outside the class, and use `mk x` in place of `new C x`"),
            Cause::Variable(source) => {
                let has_binder = !matches!(self.environment[source].role, Role::Rw | Role::SelfOrSuper);
                let diagnostic = if has_binder { self.binder(diagnostic, source) } else { diagnostic };
                diagnostic
                    .note(format!("nothing rules out that using `{}` evaluates a `new`", self.name(source)))
                    .hint(match stored {
                        Stored::Field(..) => "do that part first and name its ground result with `val`, or store a reference (`reftype` and `ref`)",
                        Stored::Result(..) => "make this a `class`, whose methods are judged only by what they write",
                    })
            }
        }
    }

    /// Marks where a variable is bound.
    fn binder(&self, diagnostic: Diagnostic, var: VarId) -> Diagnostic {
        let what = match self.environment[var].role {
            Role::MethodArgument => "comes from the method's caller",
            Role::Recursive => "is still being defined",
            Role::CatchCont => "can be bound to any function",
            Role::Declared => "is declared outside any class",
            Role::Parameter | Role::Rw | Role::SelfOrSuper => "is a parameter, so it could be anything",
        };
        diagnostic.label(self.program.vars[var].span, format!("`{}` {what}", self.name(var)))
    }
}

impl Stored {
    fn span(self) -> Span {
        let (Stored::Field(_, span) | Stored::Result(_, span)) = self;
        span
    }
}

fn start(stored: Stored, what: &str) -> Diagnostic {
    let diagnostic = Diagnostic::error(format!("a method cannot store {what}"));
    match stored {
        Stored::Field(field, span) => {
            diagnostic.label(span, format!("this would be stored in the field `{field}`"))
        }
        Stored::Result(method, span) => diagnostic
            .label(span, format!("this is the result of `{method}`, with the new state"))
            .note(FUNCLASS_NOTE),
    }
}
