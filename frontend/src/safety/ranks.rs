//! The abstraction ranks of linear classes: rules [68] to [94], under ruling 16.
//!
//! An expression's rank is how many arguments it needs before it no longer holds `self` or `super`.
//! One walk serves for nested classes too, since an inner class may not mention an outer one's.

use rustc_hash::FxHashMap;

use super::{as_generator, class_type};
use crate::core::{Class, ClassKind, Decl, Expr, ExprKind, Extend, Fun, Item, Pattern, Program, VarId};
use crate::diagnostic::Diagnostic;
use crate::primitive::Primitive;
use crate::source::Span;

/// The ranks of recursive variables are found by iteration. A loop over `self` settles in two or
/// three rounds, and one that has no rank rises for ever.
const MOST_ROUNDS: usize = 16;

const NOTE: &str = "the `self` and `super` of a linear class share the state of the running call, so they must not outlive it or be suspended";

pub fn check(program: &Program, item: &Item) -> Vec<Diagnostic> {
    let mut walk = Walk {
        program,
        vars: FxHashMap::default(),
        bound: 0,
        assumed: FxHashMap::default(),
        risen: None,
        errors: Vec::new(),
    };
    for _ in 0..MOST_ROUNDS {
        (walk.risen, walk.errors) = (None, Vec::new());
        match item {
            Item::Decl(decl) => decl.for_each_expr(|expr| _ = walk.expr(expr)),
            Item::Generic(funs) => funs.iter().for_each(|fun| _ = walk.expr(&fun.value)),
            Item::Print(..) => {}
        }
        if walk.risen.is_none() {
            break;
        }
    }
    let Some(var) = walk.risen else { return walk.errors };
    let variable = &program.vars[var];
    let diagnostic = Diagnostic::error(format!("`{}` may never let go of `self` or `super`", variable.name))
        .label(variable.span, "however often this is applied, the result can still hold one of them")
        .note(NOTE)
        .hint("apply each recursive use to all its arguments");
    vec![diagnostic]
}

/// A use of a variable whose rank is not 0.
#[derive(Clone, Copy)]
struct Mention {
    var: VarId,
    span: Span,
}

#[derive(Clone, Copy, Default)]
struct Ranked {
    rank: u32,
    /// What gives it that rank.
    reason: Option<Mention>,
    /// If it is Λ-sensitive, its oldest such free variable, by number in the order of binding.
    sensitive: Option<(u32, Mention)>,
}

impl Ranked {
    fn max(self, other: Ranked) -> Ranked {
        let higher = if other.rank > self.rank { other } else { self };
        Ranked {
            sensitive: self.sensitive.into_iter().chain(other.sensitive).min_by_key(|&(age, _)| age),
            ..higher
        }
    }

    /// Only its sensitivity, for a part that does not pass on its rank.
    fn aside(self) -> Ranked {
        Ranked { sensitive: self.sensitive, ..Ranked::default() }
    }

    fn applied(self) -> Ranked {
        Ranked { rank: self.rank.saturating_sub(1), ..self }
    }
}

struct Walk<'a> {
    program: &'a Program,
    /// The number and the rank of each variable whose rank is not 0.
    vars: FxHashMap<VarId, (u32, u32)>,
    bound: u32,
    /// The ranks that earlier rounds have found for recursive variables.
    assumed: FxHashMap<VarId, u32>,
    /// A variable whose rank has turned out higher than this round assumed.
    risen: Option<VarId>,
    errors: Vec<Diagnostic>,
}

impl Walk<'_> {
    fn expr(&mut self, expr: &Expr) -> Ranked {
        let outside = self.bound;
        let mut ranked = self.by_form(expr);
        ranked.sensitive = ranked.sensitive.filter(|&(age, _)| age <= outside);
        ranked
    }

    fn by_form(&mut self, expr: &Expr) -> Ranked {
        use ExprKind::*;
        match &expr.kind {
            Var(var) => self.variable(*var, expr.span),
            Lambda(lambda) => match self.expr(&lambda.body) {
                // Rules [81] and [82].
                body @ Ranked { sensitive: Some((_, mention)), .. } => {
                    Ranked { rank: body.rank + 1, reason: Some(mention), ..body }
                }
                _ => Ranked::default(),
            },
            Apply(function, argument) => self.expr(function).applied().max(self.argument(argument)),
            Force(thunk) => self.expr(thunk).applied(),
            Primitive(primitive, operands) if !is_operator(*primitive) => self.arguments(operands),
            Extern(_, operands) => self.arguments(operands),
            Rec(var, body) => {
                self.assume(*var);
                let body = self.expr(body);
                self.settle(*var, body.rank);
                body
            }
            Case(subject, arms) => {
                let subject = self.expr(subject);
                arms.iter().fold(subject.aside(), |ranked, (pattern, body)| {
                    self.bind_all(pattern, subject.rank);
                    ranked.max(self.expr(body))
                })
            }
            Block(decls, last) => {
                let bound =
                    decls.iter().fold(Ranked::default(), |ranked, decl| ranked.max(self.declaration(decl)));
                bound.max(self.expr(last))
            }
            CatchCont(_, body) => self.insensitive("a `catchcont`", |walk| walk.expr(body)),
            New(class) => self.insensitive("a `new`", |walk| walk.expr(class)),
            Make(class, argument) => {
                self.insensitive("a `make`", |walk| walk.expr(class)).max(self.argument(argument))
            }
            Extend(extend) => self.insensitive("another class", |walk| walk.extend(extend, expr)),
            Class(class) => self.insensitive("another class", |walk| walk.class(class)),
            Instance(..) | Literal(_) | Record(_) | Project(..) | Merge(..) | Tag(..) | List(_) | Fold(_)
            | Unfold(_) | Prom(_) | Der(_) | If(..) | Upcast(_) | Promote(_) | Primitive(..) | Root
            | Ref(_) | Deref(_) => self.parts(expr),
        }
    }

    fn parts(&mut self, expr: &Expr) -> Ranked {
        let mut ranked = Ranked::default();
        expr.for_each_child(|part| ranked = ranked.max(self.expr(part)));
        ranked
    }

    fn variable(&self, var: VarId, span: Span) -> Ranked {
        let Some(&(age, rank)) = self.vars.get(&var) else { return Ranked::default() };
        let mention = Mention { var, span };
        Ranked { rank, reason: Some(mention), sensitive: Some((age, mention)) }
    }

    fn declaration(&mut self, decl: &Decl) -> Ranked {
        match decl {
            Decl::Val(pattern, value) => {
                let value = self.expr(value);
                self.bind_all(pattern, value.rank);
                value.aside()
            }
            Decl::Funs(funs) => self.group(funs).aside(),
        }
    }

    fn group(&mut self, funs: &[Fun]) -> Ranked {
        funs.iter().for_each(|fun| self.assume(fun.var));
        let functions: Vec<_> = funs.iter().map(|fun| self.expr(&fun.value)).collect();
        let all = functions.iter().copied().fold(Ranked::default(), Ranked::max);
        for (fun, function) in funs.iter().zip(functions) {
            // As in a `rec` at the record of them, each one is sensitive if any is.
            let rank = function.rank.max(all.rank.min(1));
            self.settle(fun.var, rank);
            self.bind(fun.var, rank);
        }
        all
    }

    fn assume(&mut self, var: VarId) {
        self.bind(var, self.assumed.get(&var).copied().unwrap_or(0));
    }

    /// Rule [87].
    fn settle(&mut self, var: VarId, rank: u32) {
        if rank > self.assumed.get(&var).copied().unwrap_or(0) {
            self.assumed.insert(var, rank);
            self.risen.get_or_insert(var);
        }
    }

    fn bind(&mut self, var: VarId, rank: u32) {
        if rank > 0 {
            self.bound += 1;
            self.vars.insert(var, (self.bound, rank));
        }
    }

    fn bind_all(&mut self, pattern: &Pattern, rank: u32) {
        pattern.for_each_var(&mut |var| self.bind(var, rank));
    }

    fn arguments(&mut self, operands: &[Expr]) -> Ranked {
        operands.iter().fold(Ranked::default(), |ranked, operand| ranked.max(self.argument(operand)))
    }

    /// Rules [83] and [93].
    fn argument(&mut self, argument: &Expr) -> Ranked {
        let diagnostic = || {
            Diagnostic::error("a linear method cannot pass on something that holds `self` or `super`")
                .hint("make the call here, and pass its result")
        };
        self.at_most(0, argument, "this is an argument", diagnostic)
    }

    fn at_most(
        &mut self,
        limit: u32,
        expr: &Expr,
        role: &str,
        diagnostic: impl Fn() -> Diagnostic,
    ) -> Ranked {
        let ranked = self.expr(expr);
        if let Some(reason) = ranked.reason.filter(|_| ranked.rank > limit) {
            let diagnostic = self.mark(diagnostic().label(expr.span, role), reason);
            self.errors.push(diagnostic);
        }
        ranked.aside()
    }

    /// Rules [88] and [91] to [93].
    fn insensitive(&mut self, construct: &str, inside: impl FnOnce(&mut Self) -> Ranked) -> Ranked {
        let outside = self.bound;
        if let Some((_, mention)) = inside(self).sensitive.filter(|&(age, _)| age <= outside) {
            let diagnostic =
                Diagnostic::error(format!("a linear method cannot use `self` or `super` inside {construct}"))
                    .hint("make the call first, and use its result inside");
            let diagnostic = self.mark(diagnostic, mention);
            self.errors.push(diagnostic);
        }
        Ranked::default()
    }

    fn mark(&self, diagnostic: Diagnostic, mention: Mention) -> Diagnostic {
        let message = match self.program.vars[mention.var].name.as_str() {
            name @ ("self" | "super") => format!("`{name}` is used here"),
            name => format!("`{name}` holds `self` or `super`"),
        };
        diagnostic.label(mention.span, message).note(NOTE)
    }

    /// Rule [68].
    fn extend(&mut self, extend: &Extend, whole: &Expr) -> Ranked {
        let is_linear = class_type(&self.program.types, whole.ty).is_some_and(|class| class.linear);
        let Some((outer, inner)) = as_generator(&extend.generator).filter(|_| is_linear) else {
            return self.parts(whole);
        };
        let parent = self.expr(&extend.parent);
        self.bind_all(&outer.param, 1);
        self.bind_all(&inner.param, 1);
        let methods = self.at_most(1, &inner.body, "one of these methods returns it", returning);
        parent.max(methods).max(self.expr(&extend.constructor))
    }

    fn class(&mut self, class: &Class) -> Ranked {
        let mut ranked = self.expr(&class.parent);
        for method in &class.methods {
            let body = &method.function.body;
            ranked = ranked.max(if class.kind == ClassKind::Linclass {
                self.bind(method.self_var, 1);
                self.bind(method.super_var, 1);
                self.at_most(0, body, "this is the method's result", returning)
            } else {
                self.expr(body)
            });
        }
        ranked.max(self.expr(&class.constructor.body))
    }
}

fn returning() -> Diagnostic {
    Diagnostic::error("a linear method cannot return or keep something that holds `self` or `super`")
        .hint("finish the call inside the method, and return or keep its result")
}

/// Rules [84] and [85] are for these. Any other primitive is a function's call.
fn is_operator(primitive: Primitive) -> bool {
    use Primitive::*;
    matches!(primitive, Add | Subtract | Multiply | Divide | Remainder | Negate | Concat)
        || matches!(primitive, Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual)
}
