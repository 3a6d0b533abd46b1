//! Warnings: an object with an abstract method, and a `funclass` method that overwrites what its
//! `self` or `super` call wrote.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{as_access, class_type, components};
use crate::core::{
    Class, ClassKind, Decl, Expr, ExprKind, Item, Method, Pattern, PatternKind, Program, VarId,
};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::source::Span;
use crate::types::{TypeId, find_label};

/// How many abstract methods a warning names.
const MOST_NAMES: usize = 5;

/// What each method of a sugared class does.
#[derive(Clone)]
pub struct KnownClass {
    methods: Rc<FxHashMap<Name, Effect>>,
    /// In order.
    abstract_methods: Rc<[Name]>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Effect {
    Abstract,
    KeepsState,
    MayWrite,
}

#[derive(Clone, Copy)]
struct Use {
    label: Name,
    span: Span,
}

/// What a method's body does with one of `rw`, `self` and `super`: the fields that it writes, or
/// the methods that it calls.
type Uses = Vec<Use>;

struct Walk<'a> {
    program: &'a Program,
    classes: &'a mut FxHashMap<VarId, KnownClass>,
    uses: FxHashMap<VarId, Uses>,
    warnings: Vec<Diagnostic>,
    read: Name,
    write: Name,
}

pub fn check(program: &Program, classes: &mut FxHashMap<VarId, KnownClass>, item: &Item) -> Vec<Diagnostic> {
    let [read, write] = ["read", "write"].map(Name::new);
    let mut walk = Walk { program, classes, uses: FxHashMap::default(), warnings: Vec::new(), read, write };
    match item {
        Item::Decl(decl) => walk.declaration(decl),
        Item::Generic(funs) => funs.iter().for_each(|fun| _ = walk.expr(&fun.value)),
        Item::Print(..) => {}
    }
    walk.warnings
}

impl Walk<'_> {
    fn declaration(&mut self, decl: &Decl) {
        match decl {
            Decl::Val(Pattern { kind: PatternKind::Bind(var), .. }, value) => {
                let class = self.expr(value);
                self.classes.extend(class.map(|class| (*var, class)));
            }
            _ => decl.for_each_expr(|expr| _ = self.expr(expr)),
        }
    }

    /// Gives the expression's value if that is a known class.
    fn expr(&mut self, expr: &Expr) -> Option<KnownClass> {
        match &expr.kind {
            ExprKind::Var(var) => return self.classes.get(var).cloned(),
            ExprKind::Class(class) => return self.class(class, expr.ty),
            ExprKind::Upcast(inner) | ExprKind::Promote(inner) => return self.expr(inner),
            ExprKind::Block(decls, last) => {
                decls.iter().for_each(|decl| self.declaration(decl));
                return self.expr(last);
            }
            ExprKind::New(class) => self.instantiate(class, expr.span),
            ExprKind::Make(class, argument) => {
                self.instantiate(class, expr.span);
                self.expr(argument);
            }
            ExprKind::Project(record, method) if let ExprKind::Var(var) = record.kind => {
                self.record_use(var, Use { label: *method, span: expr.span });
            }
            _ => match as_access(expr, self.write) {
                Some((rw, field)) => self.record_use(rw, Use { label: field, span: expr.span }),
                None if as_access(expr, self.read).is_some() => {}
                None => expr.for_each_child(|child| _ = self.expr(child)),
            },
        }
        None
    }

    fn record_use(&mut self, var: VarId, call: Use) {
        if let Some(uses) = self.uses.get_mut(&var) {
            uses.push(call);
        }
    }

    fn instantiate(&mut self, class: &Expr, span: Span) {
        let Some(KnownClass { abstract_methods: names, .. }) = self.expr(class) else { return };
        let mut listed: Vec<_> = names.iter().take(MOST_NAMES).map(|name| format!("`{name}`")).collect();
        if names.len() > MOST_NAMES {
            listed.push(format!("{} more", names.len() - MOST_NAMES));
        }
        let (title, list) = match listed.split_last() {
            None => return,
            Some((only, [])) => ("this object has an abstract method", only.clone()),
            Some((last, others)) => {
                ("this object has abstract methods", format!("{} or {last}", others.join(", ")))
            }
        };
        self.warnings.push(
            Diagnostic::warning(title)
                .label(span, format!("no class in the chain defines {list}"))
                .note("calling such a method is the run-time error `abstract method`")
                .hint("add the definition to the class, or make the object from a subclass that has it"),
        );
    }

    fn class(&mut self, class: &Class, ty: TypeId) -> Option<KnownClass> {
        let parent = self.expr(&class.parent);
        let bodies: Vec<_> = class.methods.iter().map(|method| self.method(method)).collect();
        self.expr(&class.constructor.body);

        let types = &self.program.types;
        let (ty, parent_ty) = (class_type(types, ty)?, class_type(types, class.parent.ty)?);
        let inherited = |name| match &parent {
            _ if find_label(components(types, parent_ty.methods), name).is_none() => Effect::Abstract,
            Some(parent) => parent.methods.get(&name).copied().unwrap_or(Effect::MayWrite),
            None if parent_ty.fields == TypeId::UNIT => Effect::KeepsState,
            None => Effect::MayWrite,
        };
        let names = components(types, ty.methods).iter().map(|&(name, _)| name);
        let mut methods: FxHashMap<_, _> = names.clone().map(|name| (name, inherited(name))).collect();
        for (method, [writes, _, super_calls]) in class.methods.iter().zip(&bodies) {
            let may_write = match class.kind {
                ClassKind::Class => {
                    !writes.is_empty()
                        || super_calls.iter().any(|call| inherited(call.label) == Effect::MayWrite)
                }
                _ => ty.fields != TypeId::UNIT && !returns_its_state(method),
            };
            methods.insert(method.name, if may_write { Effect::MayWrite } else { Effect::KeepsState });
        }
        match class.kind {
            ClassKind::Class => spread_writes(class, &bodies, &mut methods),
            ClassKind::Funclass if ty.fields != TypeId::UNIT => {
                for (method, [_, self_calls, super_calls]) in class.methods.iter().zip(&bodies) {
                    let to_self =
                        self_calls.iter().find(|call| methods.get(&call.label) == Some(&Effect::MayWrite));
                    let to_super = super_calls.iter().find(|call| inherited(call.label) == Effect::MayWrite);
                    self.warnings.extend(to_self.or(to_super).map(|call| overwritten(method, *call)));
                }
            }
            _ => {}
        }
        let abstract_methods = names.filter(|name| methods[name] == Effect::Abstract).collect();
        Some(KnownClass { methods: Rc::new(methods), abstract_methods })
    }

    /// Its uses of `rw`, `self` and `super`.
    fn method(&mut self, method: &Method) -> [Uses; 3] {
        let vars = [method.rw, Some(method.self_var), Some(method.super_var)];
        self.uses.extend(vars.into_iter().flatten().map(|var| (var, Uses::new())));
        self.expr(&method.function.body);
        vars.map(|var| var.and_then(|var| self.uses.remove(&var)).unwrap_or_default())
    }
}

/// A method of a `class` may write if it calls one that may.
fn spread_writes(class: &Class, bodies: &[[Uses; 3]], methods: &mut FxHashMap<Name, Effect>) {
    let mut callers = FxHashMap::<Name, Vec<Name>>::default();
    for (method, [_, self_calls, _]) in class.methods.iter().zip(bodies) {
        self_calls.iter().for_each(|call| callers.entry(call.label).or_default().push(method.name));
    }
    let mut writers: Vec<_> =
        methods.iter().filter(|(_, effect)| **effect == Effect::MayWrite).map(|(name, _)| *name).collect();
    while let Some(writer) = writers.pop() {
        methods.insert(writer, Effect::MayWrite);
        writers.extend(callers.remove(&writer).unwrap_or_default());
    }
}

/// Whether every path plainly gives back the state that the method was given.
fn returns_its_state(method: &Method) -> bool {
    let state = Name::new("state");
    let PatternKind::Record(parts, _) = &method.function.param.kind else { return false };
    let Some((_, given)) = parts.iter().find(|(label, _)| *label == state) else { return false };
    let mut results = vec![&method.function.body];
    while let Some(result) = results.pop() {
        match &result.kind {
            ExprKind::Block(_, last) => results.push(last),
            ExprKind::If(_, then, otherwise) => results.extend([&**then, otherwise]),
            ExprKind::Case(_, arms) => results.extend(arms.iter().map(|(_, body)| body)),
            ExprKind::Record(pair)
                if pair.iter().any(|(label, part)| *label == state && rebuilds(part, given)) => {}
            ExprKind::Upcast(inner) if inner.ty == TypeId::NEVER => {}
            _ => return false,
        }
    }
    true
}

/// Whether the expression is the value that the pattern matched, put together again.
fn rebuilds(expr: &Expr, pattern: &Pattern) -> bool {
    match (&expr.kind, &pattern.kind) {
        (ExprKind::Var(used), PatternKind::Bind(bound)) => used == bound,
        (ExprKind::Record(parts), PatternKind::Record(patterns, _)) => {
            let patterns: FxHashMap<_, _> =
                patterns.iter().map(|(label, pattern)| (label, pattern)).collect();
            parts
                .iter()
                .all(|(label, part)| patterns.get(label).is_some_and(|pattern| rebuilds(part, pattern)))
        }
        _ => false,
    }
}

fn overwritten(method: &Method, call: Use) -> Diagnostic {
    Diagnostic::warning(format!("`{}` overwrites what its call of `{}` writes", method.name, call.label))
        .label(call.span, "this may change the fields")
        .note("a `funclass` method reads all its class's fields first, and writes them all back when it ends")
        .hint("use a `class`, whose methods write one field at a time, or a `linclass`, whose calls pass the state along")
}
