//! What a method may do with its `rwvar`: rules [50] to [54], [64], [66] and [67], under rulings 13
//! to 16.
//!
//! The writesafety convention covers every construct, so a body is `writesafe` exactly when each
//! use of an `rwvar` in it has one of the forms here.

use super::explain::{Stored, Violation};
use super::faults::{Faults, View};
use super::tags::{Argsafe, Position, Role, Tags, Walk};
use super::{as_access, as_fn, as_generator, class_type, components};
use crate::core::{Class, ClassKind, Expr, ExprKind, Extend, Lambda, Method, Pattern, PatternKind, VarId};
use crate::names::Name;
use crate::source::Span;
use crate::types::{Type, TypeId, find_label};

impl Walk<'_> {
    /// The tags of an expression that uses or binds an `rwvar`, if this is one.
    pub fn rw_form(&mut self, expr: &Expr) -> Option<Tags> {
        match &expr.kind {
            // Rule [50].
            ExprKind::Var(var) => {
                self.rwvars.get_mut(var)?.push(Violation::EscapingRw(*var, expr.span));
                Some(self.variable(*var, expr.span))
            }
            // Rule [51].
            ExprKind::Project(..) => {
                let (rw, _) = self.access(expr, self.read)?;
                Some(self.variable(rw, expr.span).only_faults())
            }
            ExprKind::Apply(function, argument) if let ExprKind::Der(function) = &function.kind => {
                self.call(function, argument, expr.span)
            }
            _ => as_fn(expr)
                .filter(|lambda| self.is_rw_all(lambda.param.ty))
                .map(|lambda| self.implementation(lambda)),
        }
    }

    fn access(&self, expr: &Expr, half: Name) -> Option<(VarId, Name)> {
        as_access(expr, half).filter(|(rw, _)| self.rwvars.contains_key(rw))
    }

    fn call(&mut self, function: &Expr, argument: &Expr, span: Span) -> Option<Tags> {
        if let Some((rw, field)) = self.access(function, self.write) {
            return Some(self.store(rw, field, argument, span));
        }
        match &argument.kind {
            // Ruling 13.
            ExprKind::Record(components) if components.is_empty() => {
                let (rw, _) = self.access(function, self.read)?;
                let (mut tags, home) = (self.variable(rw, span).only_faults(), self.environment[rw].home);
                let tagged = |faults: &Faults| faults.map(|fault| fault.until(home));
                (tags.not_safe, tags.not_newsafe) = (tagged(&tags.not_safe), tagged(&tags.not_newsafe));
                Some(tags)
            }
            // Rule [66].
            ExprKind::Var(rw) if self.rwvars.contains_key(rw) => {
                let mut tags = self.expr(function);
                match &tags.argsafe {
                    Argsafe::Yes => {}
                    Argsafe::No => {
                        self.object(*rw, Violation::PassedRw { rw: *rw, span, function: function.span })
                    }
                    Argsafe::Broken(inside) => self.object(*rw, inside[0].clone()),
                }
                tags.include(self.variable(*rw, argument.span));
                Some(tags.only_faults())
            }
            _ => None,
        }
    }

    /// Ruling 14.
    fn store(&mut self, rw: VarId, field: Name, value: &Expr, span: Span) -> Tags {
        let (mut tags, view) = (self.expr(value), self.environment[rw].home);
        let is_exempt = tags.is_value && tags.not_weakly_newsafe.in_view(view).is_none();
        if !self.is_ground(value.ty)
            && let Some(violation) = judge(&tags, view, is_exempt, Stored::Field(field, value.span))
        {
            self.object(rw, violation);
        }
        tags.include(self.variable(rw, span));
        tags.only_faults()
    }

    fn object(&mut self, rw: VarId, violation: Violation) {
        self.rwvars.entry(rw).or_default().push(violation);
    }

    /// Rule [64]. Whether the function needs to be `argsafe` is for its context to say.
    fn implementation(&mut self, lambda: &Lambda) -> Tags {
        let outside = self.view;
        self.view.rwvars += 1;
        let mut violations = Vec::new();
        let rw = match lambda.param.kind {
            PatternKind::Bind(rw) => Some(rw),
            _ => None,
        };
        lambda.param.for_each_var(&mut |var| {
            self.bind_untagged(var, if rw.is_some() { Role::Rw } else { Role::Parameter });
            if rw.is_none() && violations.is_empty() {
                violations.push(Violation::SplitRw(lambda.param.span));
            }
        });
        self.rwvars.extend(rw.map(|rw| (rw, Vec::new())));
        let body = match &lambda.body.kind {
            ExprKind::Lambda(method) => self.function(method, Role::MethodArgument),
            _ => self.expr(&lambda.body),
        };
        violations.extend(rw.and_then(|rw| self.rwvars.remove(&rw)).unwrap_or_default());
        self.view = outside;
        let argsafe = if violations.is_empty() { Argsafe::Yes } else { Argsafe::Broken(violations.into()) };
        Tags { argsafe, ..body.into_function() }
    }

    fn is_rw_all(&self, ty: TypeId) -> bool {
        let types = &self.program.types;
        let arrow = |ty: TypeId| match types[ty] {
            Type::Bang(function) if let Type::Function(from, to) = types[function] => Some((from, to)),
            _ => None,
        };
        let is_rw = |ty| match *components(types, ty) {
            [(read, reader), (write, writer)] if (read, write) == (self.read, self.write) => {
                matches!((arrow(reader), arrow(writer)), (Some((TypeId::UNIT, out)), Some((into, TypeId::UNIT))) if out == into)
            }
            _ => false,
        };
        matches!(&types[ty], Type::Record(fields) if fields.iter().all(|&(_, field)| is_rw(field)))
    }

    /// Rules [41] and [67].
    pub fn extend(&mut self, extend: &Extend, whole: &Expr) -> Tags {
        let mut tags = self.expr(&extend.parent).only_faults();
        let is_linear = class_type(&self.program.types, whole.ty).is_some_and(|class| class.linear);
        let generator = match as_generator(&extend.generator) {
            Some((outer, inner)) if !is_linear => self.generator(&outer.param, inner),
            Some(_) => self.expr(&extend.generator),
            None => {
                self.errors.push(Violation::GeneratorForm(extend.generator.span));
                self.expr(&extend.generator)
            }
        };
        tags.include(generator);
        tags.include(self.expr(&extend.constructor));
        Tags { is_value: matches!(extend.parent.kind, ExprKind::Root), ..tags }
    }

    fn generator(&mut self, super_pattern: &Pattern, inner: &Lambda) -> Tags {
        let outside = self.view;
        self.view.barriers += 1;
        for pattern in [super_pattern, &inner.param] {
            // `Safe(Γ)` leaves `argsafe` alone, so these never become `safe` (ruling 15).
            pattern.for_each_var(&mut |var| {
                self.bind_tagged(var, Role::SelfOrSuper, View::NEVER, self.view).argsafe = Argsafe::Yes;
            });
        }
        let body = self.expr_at(&inner.body, Position::Generator);
        match &body.argsafe {
            Argsafe::Yes => {}
            Argsafe::No => self.errors.push(Violation::NotAMethod(inner.body.span)),
            Argsafe::Broken(violations) => self.errors.extend(violations.iter().cloned()),
        }
        self.view = outside;
        body.into_function()
    }

    /// Ruling 16.
    pub fn class(&mut self, class: &Class, ty: TypeId) -> Tags {
        let mut tags = self.expr(&class.parent).only_faults();
        let has_ground_state =
            class_type(&self.program.types, ty).is_some_and(|ty| self.is_ground(ty.fields));
        for method in &class.methods {
            tags.include(match method.rw {
                Some(rw) => self.method(method, rw, class.kind, has_ground_state),
                None => {
                    self.bind_untagged(method.self_var, Role::SelfOrSuper);
                    self.bind_untagged(method.super_var, Role::SelfOrSuper);
                    self.function(&method.function, Role::Parameter)
                }
            });
        }
        self.bind_untagged(class.super_constructor, Role::Parameter);
        tags.include(self.function(&class.constructor, Role::Parameter));
        Tags { is_value: matches!(class.parent.kind, ExprKind::Root), ..tags }
    }

    fn method(&mut self, method: &Method, rw: VarId, kind: ClassKind, has_ground_state: bool) -> Tags {
        let outside = self.view;
        let view = View { barriers: outside.barriers + 1, rwvars: outside.rwvars + 1 };
        self.view = view;
        self.bind_untagged(rw, Role::Rw);
        self.rwvars.insert(rw, Vec::new());
        for var in [method.self_var, method.super_var] {
            self.bind_tagged(var, Role::SelfOrSuper, view.beyond(), view);
        }
        let Lambda { param, body, .. } = &method.function;
        param.for_each_var(&mut |var| _ = self.bind_untagged(var, Role::MethodArgument));
        if kind == ClassKind::Funclass {
            for var in self.state_variables(param) {
                self.bind_tagged(var, Role::Parameter, view, view);
            }
        }
        let tags = self.expr(body);
        self.errors.extend(self.rwvars.remove(&rw).unwrap_or_default());
        if kind == ClassKind::Funclass && !has_ground_state {
            self.errors.extend(judge(&tags, view, false, Stored::Result(method.name, body.span)));
        }
        self.view = outside;
        tags.into_function()
    }

    /// The variables of a value-state pattern that hold nothing of the value but ground data.
    fn state_variables(&self, pair: &Pattern) -> Vec<VarId> {
        let value = Name::new("value");
        let mut vars = Vec::new();
        match (&pair.kind, find_label(components(&self.program.types, pair.ty), value)) {
            (_, Some((_, argument))) if self.is_ground(argument) => {
                pair.for_each_var(&mut |var| vars.push(var))
            }
            (PatternKind::Record(named, rest), _) => {
                for (label, component) in named {
                    if *label == value {
                        vars.extend(rest);
                    } else {
                        component.for_each_var(&mut |var| vars.push(var));
                    }
                }
            }
            _ => {}
        }
        vars
    }
}

/// What is wrong with storing a value that must be `safe` and, unless it is exempt, `newsafe`.
fn judge(tags: &Tags, view: View, is_exempt: bool, stored: Stored) -> Option<Violation> {
    if let Some(fault) = tags.not_safe.in_view(view) {
        return Some(Violation::NotSafe(stored, fault));
    }
    let fault = tags.not_newsafe.in_view(view).filter(|_| !is_exempt)?;
    let weak_fault = tags.not_weakly_newsafe.in_view(view).filter(|_| tags.is_value);
    Some(Violation::NotNewsafe(stored, weak_fault.unwrap_or(fault)))
}
