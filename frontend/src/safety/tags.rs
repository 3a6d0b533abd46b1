//! Computes the tags of each expression, bottom-up: rules [47] to [49] and [55] to [63], and the
//! conventions of section 4.3.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::explain::{self, Violation};
use super::faults::{Cause, Fault, Faults, View};
use crate::core::{Decl, Expr, ExprKind, Fun, Item, Lambda, Pattern, Program, VarId};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::source::Span;
use crate::types::{Status, TypeId};

#[derive(Default)]
pub struct Tags {
    /// Why it is not `safe`.
    pub not_safe: Faults,
    /// Why a function that contains it is not `safe` (rule [49]).
    pub mentions_unsafe: Faults,
    pub not_newsafe: Faults,
    /// Why its free variables are not weakly newsafe.
    pub not_weakly_newsafe: Faults,
    pub halfnewsafe: bool,
    pub argsafe: Argsafe,
    pub is_value: bool,
}

#[derive(Clone, Default)]
pub enum Argsafe {
    Yes,
    /// No rule applies to the expression as a whole.
    #[default]
    No,
    /// It has the right form, apart from these.
    Broken(Rc<[Violation]>),
}

impl Tags {
    /// Takes on the faults of a part, as the conventions of section 4.3 say.
    pub fn include(&mut self, part: Tags) {
        self.not_safe.add(part.not_safe);
        self.mentions_unsafe.add(part.mentions_unsafe);
        self.not_newsafe.add(part.not_newsafe);
        self.not_weakly_newsafe.add(part.not_weakly_newsafe);
    }

    /// As `include`, for the first premise of rule [24] or [26], which need not be `safe`.
    fn include_bound(&mut self, part: Tags) {
        self.include(Tags { not_safe: Faults::default(), ..part });
    }

    /// The tags of an expression to which only the safety and newsafety conventions apply.
    pub fn only_faults(self) -> Tags {
        Tags { halfnewsafe: false, argsafe: Argsafe::No, is_value: false, ..self }
    }

    /// The tags of a function with this body. If its free variables are `safe`, so is its body.
    pub fn into_function(self) -> Tags {
        Tags { not_safe: self.mentions_unsafe.clone(), is_value: true, ..self.only_faults() }
    }

    fn forget_after(&mut self, age: u32) {
        self.not_safe.forget_after(age);
        self.mentions_unsafe.forget_after(age);
        self.not_newsafe.forget_after(age);
        self.not_weakly_newsafe.forget_after(age);
    }
}

/// What kind of variable it is, for messages.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    MethodArgument,
    SelfOrSuper,
    Rw,
    Parameter,
    Recursive,
    CatchCont,
    Declared,
}

/// An entry of the environment Γ.
#[derive(Clone)]
pub struct Entry {
    pub role: Role,
    pub age: u32,
    /// The view where it is bound.
    pub home: View,
    pub not_safe: Faults,
    pub newsafe_from: View,
    /// What first made it not `newsafe`, unless it simply has no tag.
    pub origin: Option<Fault>,
    pub argsafe: Argsafe,
}

#[derive(Default)]
pub struct Environment {
    entries: FxHashMap<VarId, Entry>,
    bound: u32,
}

impl Environment {
    pub fn is_newsafe(&self, var: VarId) -> bool {
        self.entries.get(&var).is_none_or(|entry| entry.newsafe_from == View::OUTERMOST)
    }
}

impl std::ops::Index<VarId> for Environment {
    type Output = Entry;

    fn index(&self, var: VarId) -> &Entry {
        &self.entries[&var]
    }
}

/// Where an expression stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    /// In a method generator but outside its methods, where rule [65] applies.
    Generator,
    Other,
}

pub struct Walk<'a> {
    pub program: &'a Program,
    pub environment: &'a mut Environment,
    pub view: View,
    /// Each `rwvar` in scope, with the uses of it that are not `writesafe`.
    pub rwvars: FxHashMap<VarId, Vec<Violation>>,
    /// The violations that make the program wrong.
    pub errors: Vec<Violation>,
    /// From which view each variable of a `rec`, `fun` or `catchcont` has proved to be `newsafe`.
    proved: FxHashMap<VarId, View>,
    pub read: Name,
    pub write: Name,
}

pub fn check(program: &Program, environment: &mut Environment, item: &Item) -> Vec<Diagnostic> {
    let mut walk = Walk {
        program,
        environment,
        view: View::OUTERMOST,
        rwvars: FxHashMap::default(),
        errors: Vec::new(),
        proved: FxHashMap::default(),
        read: Name::new("read"),
        write: Name::new("write"),
    };
    walk.item(item);
    if !walk.errors.is_empty() && !walk.proved.is_empty() {
        // Rules [37] and [38] let a body assume what it goes on to prove of its own variable.
        walk.errors.clear();
        walk.item(item);
    }
    walk.errors.iter().map(|violation| explain::violation(program, walk.environment, violation)).collect()
}

impl Walk<'_> {
    /// Section 7: a top-level variable has no first tag, and `halfnewsafe` makes it `newsafe`.
    fn item(&mut self, item: &Item) {
        let mut vars = Vec::new();
        let tags = match item {
            Item::Print(..) => return,
            Item::Decl(Decl::Val(pattern, value)) => {
                pattern.for_each_var(&mut |var| vars.push(var));
                self.expr(value)
            }
            Item::Decl(Decl::Funs(funs)) | Item::Generic(funs) => {
                vars.extend(funs.iter().map(|fun| fun.var));
                self.group(funs)
            }
        };
        let origin = self.origin(&tags).filter(|_| !tags.halfnewsafe);
        for var in vars {
            let is_ground = self.is_ground(self.program.vars[var].ty);
            let entry = self.bind_untagged(var, Role::Declared);
            entry.origin = origin;
            if origin.is_none() || is_ground {
                entry.newsafe_from = View::OUTERMOST;
            }
        }
    }

    pub fn expr(&mut self, expr: &Expr) -> Tags {
        self.expr_at(expr, Position::Other)
    }

    pub fn expr_at(&mut self, expr: &Expr, position: Position) -> Tags {
        let outside = self.environment.bound;
        let mut tags = self.by_form(expr, position);
        tags.forget_after(outside);
        if self.is_ground(expr.ty) {
            // Rule [48].
            tags.not_safe = Faults::default();
        }
        tags
    }

    fn by_form(&mut self, expr: &Expr, position: Position) -> Tags {
        use ExprKind::*;
        if let Some(tags) = self.rw_form(expr) {
            return tags;
        }
        match &expr.kind {
            Var(var) | Instance(var, _) => self.variable(*var, expr.span),
            Record(_) => self.parts(expr, position),
            Literal(_) | Root | Tag(..) | List(_) | Fold(_) | Prom(_) => {
                Tags { halfnewsafe: false, argsafe: Argsafe::No, ..self.parts(expr, Position::Other) }
            }
            Upcast(inner) => Tags { halfnewsafe: false, ..self.expr_at(inner, position) },
            Promote(inner) => self.expr_at(inner, position),
            Project(..) | Merge(..) => {
                Tags { halfnewsafe: false, is_value: false, ..self.parts(expr, position) }
            }
            Lambda(lambda) => self.function(lambda, Role::Parameter),
            Rec(var, body) => self.own_binder(*var, Role::Recursive, body),
            CatchCont(var, body) => self.own_binder(*var, Role::CatchCont, body),
            Case(subject, arms) => self.case(subject, arms),
            Block(decls, last) => self.block(decls, last, position),
            Extend(extend) => self.extend(extend, expr),
            Class(class) => self.class(class, expr.ty),
            New(_) | Make(..) => {
                let mut tags = self.parts(expr, Position::Other).only_faults();
                // Rules [59] and [60].
                tags.halfnewsafe = tags.not_newsafe.in_view(self.view).is_none();
                let fault = Fault {
                    cause: Cause::New,
                    age: 0,
                    gone_from: View::NEVER,
                    span: expr.span,
                    through: None,
                };
                tags.not_newsafe.add(Faults::one(fault));
                tags
            }
            Unfold(_) | Der(_) | Force(_) | Apply(..) | If(..) | Primitive(..) | Extern(..) | Ref(_)
            | Deref(_) => self.parts(expr, Position::Other).only_faults(),
        }
    }

    /// The tags that all the parts of an expression have.
    fn parts(&mut self, expr: &Expr, position: Position) -> Tags {
        let mut tags = Tags { halfnewsafe: true, argsafe: Argsafe::Yes, is_value: true, ..Tags::default() };
        expr.for_each_child(|child| {
            let part = self.expr_at(child, position);
            tags.halfnewsafe &= part.halfnewsafe;
            tags.is_value &= part.is_value;
            if let Argsafe::Yes = tags.argsafe {
                tags.argsafe = match (&part.argsafe, position) {
                    (Argsafe::No, Position::Generator) => {
                        Argsafe::Broken([Violation::NotAMethod(child.span)].into())
                    }
                    (argsafe, _) => argsafe.clone(),
                };
            }
            tags.include(part);
        });
        tags
    }

    /// Rules [47], [55] and [63], and ruling 12.
    pub fn variable(&mut self, var: VarId, span: Span) -> Tags {
        let mut tags = Tags { is_value: true, ..Tags::default() };
        let variable = &self.program.vars[var];
        if variable.from_std {
            return tags;
        }
        let entry = &self.environment[var];
        tags.argsafe = entry.argsafe.clone();
        if self.is_ground(variable.ty) {
            return tags;
        }
        let fault = |gone_from| Fault {
            cause: Cause::Variable(var),
            age: entry.age,
            gone_from,
            span,
            through: Some(var),
        };
        tags.not_safe = entry.not_safe.map(|fault| Fault { span, through: Some(var), ..fault });
        tags.mentions_unsafe = tags.not_safe.clone();
        tags.not_newsafe = Faults::one(fault(entry.newsafe_from));
        tags.not_weakly_newsafe = Faults::one(fault(entry.newsafe_from.min(entry.home.beyond())));
        tags
    }

    pub fn function(&mut self, lambda: &Lambda, role: Role) -> Tags {
        lambda.param.for_each_var(&mut |var| _ = self.bind_untagged(var, role));
        self.expr(&lambda.body).into_function()
    }

    /// Rules [37], [38], [57] and [58].
    fn own_binder(&mut self, var: VarId, role: Role, body: &Expr) -> Tags {
        let outside = self.environment.bound;
        self.assume(var, role);
        let mut tags = self.expr(body).only_faults();
        tags.forget_after(outside);
        self.prove(var, &tags);
        tags
    }

    /// A group of functions has the tags of a `rec` at the record of them.
    fn group(&mut self, funs: &[Fun]) -> Tags {
        let outside = self.environment.bound;
        funs.iter().for_each(|fun| self.assume(fun.var, Role::Recursive));
        let mut tags = Tags::default();
        funs.iter().for_each(|fun| tags.include(self.expr(&fun.value)));
        tags.forget_after(outside);
        funs.iter().for_each(|fun| self.prove(fun.var, &tags));
        tags
    }

    fn assume(&mut self, var: VarId, role: Role) {
        let newsafe_from = self.proved.get(&var).copied().unwrap_or(View::NEVER);
        self.bind_untagged(var, role).newsafe_from = newsafe_from;
    }

    fn prove(&mut self, var: VarId, tags: &Tags) {
        if tags.not_newsafe.in_view(self.view).is_none() {
            self.proved.insert(var, tags.not_newsafe.gone_from());
        }
    }

    /// Rule [26], whose variables are never `argsafe` or `halfnewsafe`.
    fn case(&mut self, subject: &Expr, arms: &[(Pattern, Expr)]) -> Tags {
        let subject = self.expr(subject).only_faults();
        let mut tags = Tags::default();
        for (pattern, body) in arms {
            pattern.for_each_var(&mut |var| self.bind(var, &subject));
            tags.include(self.expr(body));
        }
        tags.include_bound(subject);
        tags
    }

    /// Rules [24] and [65].
    fn block(&mut self, decls: &[Decl], last: &Expr, position: Position) -> Tags {
        let (outside, mut bound) = (self.view, Tags::default());
        for decl in decls {
            match decl {
                Decl::Val(pattern, value) => {
                    let value = self.expr_at(value, position);
                    pattern.for_each_var(&mut |var| self.bind(var, &value));
                    bound.include_bound(value);
                }
                Decl::Funs(funs) => {
                    let group = self.group(funs);
                    funs.iter().for_each(|fun| self.bind(fun.var, &group));
                    bound.include_bound(group);
                }
            }
            if position == Position::Generator {
                self.view.barriers += 1;
            }
        }
        let mut tags = self.expr_at(last, position);
        self.view = outside;
        tags.include(bound);
        Tags { halfnewsafe: false, is_value: tags.is_value && decls.is_empty(), ..tags }
    }

    /// Binds a variable to part of a value with these tags.
    fn bind(&mut self, var: VarId, value: &Tags) {
        let (beyond, origin) = (self.view.beyond(), self.origin(value));
        let entry = self.bind_untagged(var, Role::Declared);
        entry.not_safe = value.not_safe.map(|fault| fault.until(beyond));
        entry.newsafe_from = match origin {
            None => value.not_newsafe.gone_from(),
            Some(_) if value.halfnewsafe => beyond,
            Some(_) => View::NEVER,
        };
        entry.origin = origin;
        entry.argsafe = value.argsafe.clone();
    }

    /// What first made a value not `newsafe` here, if it is not.
    fn origin(&self, value: &Tags) -> Option<Fault> {
        let fault = value.not_newsafe.in_view(self.view)?;
        match fault.cause {
            Cause::Variable(var) => self.environment[var].origin.or(Some(fault)),
            Cause::New => Some(fault),
        }
    }

    pub fn bind_untagged(&mut self, var: VarId, role: Role) -> &mut Entry {
        self.bind_tagged(var, role, self.view.beyond(), View::NEVER)
    }

    pub fn bind_tagged(&mut self, var: VarId, role: Role, safe_from: View, newsafe_from: View) -> &mut Entry {
        self.environment.bound += 1;
        let (age, span) = (self.environment.bound, self.program.vars[var].span);
        let not_safe = Faults::one(Fault {
            cause: Cause::Variable(var),
            age,
            gone_from: safe_from,
            span,
            through: None,
        });
        let entry =
            Entry { role, age, home: self.view, not_safe, newsafe_from, origin: None, argsafe: Argsafe::No };
        self.environment.entries.entry(var).insert_entry(entry).into_mut()
    }

    pub fn is_ground(&self, ty: TypeId) -> bool {
        self.program.types.status(ty) == Status::Ground
    }
}
