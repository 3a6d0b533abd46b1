//! Classes of all kinds, and their objects.
//!
//! A method calls only earlier methods of `self`, and those of `super` up to itself, so calls end. To be
//! safe (rulings 14 and 16), methods store only ground data and closures over what is older than the class.

use std::rc::Rc;

use super::Generator;
use super::rules::Risk;
use super::scope::{Role, Traits, Variable};
use super::types::{Row, Status, Ty, braces};

#[derive(Clone)]
pub struct Class {
    is_linear: bool,
    fields: Row,
    methods: Vec<Method>,
    /// What the constructor takes.
    param: Ty,
    /// A linear class is final if its methods may be suspended (ruling 25).
    is_final: bool,
}

#[derive(Clone)]
struct Method {
    label: String,
    param: Ty,
    result: Ty,
}

/// How the methods of a class are written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    Class,
    Funclass,
    Linclass,
    Extend,
    LinearExtend,
}

/// A class that is being written.
struct Draft<'a> {
    style: Style,
    class: &'a Class,
    parent: &'a Class,
}

impl Class {
    fn root(is_linear: bool) -> Class {
        Class { is_linear, fields: Vec::new(), methods: Vec::new(), param: Ty::UNIT, is_final: false }
    }

    fn state(&self) -> Ty {
        Ty::Record(self.fields.clone())
    }

    fn object(&self) -> Ty {
        Ty::Record(self.methods.iter().map(|method| (method.label.clone(), method.ty())).collect())
    }

    fn written_type(&self) -> String {
        let linear = if self.is_linear { "linear " } else { "" };
        format!("{linear}classimpl {}, {}, {} end", self.state(), self.object(), self.param)
    }

    /// The type of `rw`.
    fn accessors(&self) -> Ty {
        let pair = |ty: &Ty| {
            Ty::record([
                ("read", Ty::function(Ty::UNIT, ty.clone())),
                ("write", Ty::function(ty.clone(), Ty::UNIT)),
            ])
        };
        self.state().map(&mut |ty| pair(ty))
    }

    /// The type that `self` or `super` has in an unsugared extension.
    fn implementation(&self, methods: &[Method]) -> Ty {
        let with_state = |ty: &Ty| Ty::record([("state", self.state()), ("value", ty.clone())]);
        let implement = |method: &Method| {
            if self.is_linear {
                Ty::function(with_state(&method.param), with_state(&method.result))
            } else {
                Ty::function(self.accessors(), Ty::once(method.param.clone(), method.result.clone()))
            }
        };
        Ty::Record(methods.iter().map(|method| (method.label.clone(), implement(method))).collect())
    }
}

impl Method {
    fn ty(&self) -> Ty {
        Ty::function(self.param.clone(), self.result.clone())
    }
}

impl Draft<'_> {
    /// The methods that the one at this position may call, each with `self` or `super`.
    fn callees(&self, position: usize) -> Vec<(&'static str, &Method)> {
        let own = self.class.methods[..position].iter().map(|method| ("self", method));
        own.chain(self.parent.methods.iter().take(position + 1).map(|method| ("super", method))).collect()
    }
}

impl Generator {
    pub(super) fn class_declaration(&mut self) -> Option<String> {
        if self.is_exhausted() || self.context.is_in_class {
            return None;
        }
        let parent = if self.chance(65) {
            self.find_class(|class| !class.is_final && class.methods.len() < 6)
        } else {
            None
        };
        let ((text, class), traits) = self.measured(|this| {
            let (name, parent) = match parent {
                Some((position, parent)) => (Some(this.take(position).text), parent),
                None => (None, Rc::new(Class::root(this.chance(35)))),
            };
            let class = this.subclass(&parent);
            (this.class_expression(&class, &parent, name.as_deref()), class)
        });
        if self.context.depth == super::Context::TOP.depth && !self.context.may_repeat {
            self.favourites.push(class.object());
        }
        Some(self.declare_class(text, class.into(), traits))
    }

    fn declare_class(&mut self, text: String, class: Rc<Class>, traits: Traits) -> String {
        let name = self.name("C");
        self.bind_as(Role::Class(class.clone()), name.clone(), class.object(), traits);
        self.declaration(format!("val {name} = {text}"))
    }

    fn find_class(&mut self, fits: impl Fn(&Class) -> bool) -> Option<(usize, Rc<Class>)> {
        let position = self.find(|variable| matches!(&variable.role, Role::Class(class) if fits(class)))?;
        let Role::Class(class) = &self.scope[position].role else { return None };
        Some((position, class.clone()))
    }

    /// A function that extends the class that it is given, and a class that it makes at run time.
    pub(super) fn mixin(&mut self) -> Option<String> {
        if self.is_exhausted() || self.context.is_in_class {
            return None;
        }
        let (position, class) = self.find_class(|class| !class.is_final)?;
        let (mixin, parent) = (self.name("mixin"), self.name("parent"));
        let (text, mut traits) = self.measured(|this| {
            let base = this.take(position).text;
            let body = this.repeated(1, |this| this.class_expression(&class, &class, Some(&parent)));
            let mixed = match this.random.u8(..3) {
                0 => format!("{mixin} {base}"),
                1 => format!("{mixin} ({mixin} {base})"),
                _ => format!("if {} then {mixin} {base} else {base}", this.shallow(1, &Ty::Bool)),
            };
            format!("(val {mixin} = fn {parent}: {} => {body};\n{mixed})", class.written_type())
        });
        traits.cost *= 2;
        Some(self.declare_class(text, class, traits))
    }

    fn subclass(&mut self, parent: &Class) -> Class {
        let mut class = parent.clone();
        let is_root = parent.methods.is_empty();
        class.is_final = class.is_linear && is_root && self.chance(35);
        for _ in 0..self.random.u32(u32::from(is_root)..=2).min(9 - class.fields.len() as u32) {
            let ty = match self.random.u8(..10) {
                0 | 1 => Ty::function(self.scalar_type(), self.scalar_type()),
                2..5 if class.is_linear => self.any_type(Status::Affine),
                2 => self.any_type(Status::Reusable),
                _ => self.any_type(Status::Ground),
            };
            class.fields.push((format!("f{}", class.fields.len()), ty));
        }
        for _ in 0..self.random.u32(0..=1) + 2 * u32::from(is_root) {
            let param = self.any_type(if class.is_linear { Status::Ground } else { Status::Affine });
            let result = if self.chance(70) { self.random.choice(class.state().parts()) } else { None };
            let result = result.unwrap_or_else(|| self.any_type(Status::Affine));
            class.methods.push(Method { label: format!("m{}", class.methods.len()), param, result });
        }
        class.param = match self.random.choice(class.state().parts()) {
            _ if class.is_linear && !class.is_final => self.any_type(Status::Ground),
            Some(field) if self.chance(60) => field,
            _ => self.any_type(Status::Affine),
        };
        class
    }

    fn class_expression(&mut self, class: &Class, parent: &Class, parent_name: Option<&str>) -> String {
        let (style, keyword) = match self.random.u8(..10) {
            0 | 1 if class.is_linear => (Style::LinearExtend, "linear extend"),
            _ if class.is_linear => (Style::Linclass, "linclass"),
            0 | 1 => (Style::Extend, "extend"),
            2..6 if class.state().is_ground() => (Style::Funclass, "funclass"),
            _ => (Style::Class, "class"),
        };
        self.note(keyword);
        if parent_name.is_some() {
            self.note("inheritance");
        }
        let draft = Draft { style, class, parent };
        let may_suspend = !class.is_linear || class.is_final;
        let (methods, constructor) = self.restricted(
            |_, variable| may_suspend || !variable.traits.is_tainted,
            |this| this.repeated(1, |this| this.members(&draft)),
        );
        let (object, state) = (class.object(), parent.state());
        if let Style::Extend | Style::LinearExtend = style {
            let parent_name = parent_name.unwrap_or(if class.is_linear { "linear root" } else { "root" });
            let (inherited, own) =
                (class.implementation(&parent.methods), class.implementation(&class.methods));
            let generator = format!("fn super: {inherited} => fn self: {own} => super +> {methods}");
            let constructor = format!("fn super: {} -> {state} => fn {constructor}", parent.param);
            return format!("({keyword} {parent_name} with\n{generator},\n{constructor}\nend)");
        }
        let extending = parent_name.map(|name| format!(" extending {name}")).unwrap_or_default();
        let fields = Ty::Record(class.fields[parent.fields.len()..].to_vec());
        format!(
            "({keyword} :: {object}{extending} with\nfields {fields}\nmethods {methods}\nconstr {constructor}\nend)"
        )
    }

    /// The record of methods, and the constructor's clause.
    fn members(&mut self, draft: &Draft) -> (String, String) {
        let Draft { class, parent, style } = *draft;
        self.context.is_in_class = true;
        self.context.depth = self.context.depth.min(3);
        let mut methods = Vec::new();
        for position in 0..class.methods.len() {
            let may_be_abstract = !matches!(style, Style::Extend | Style::LinearExtend);
            let is_left_out = if position < parent.methods.len() {
                self.chance(50)
            } else {
                may_be_abstract && self.dares(Risk::AbstractMethod)
            };
            if !is_left_out {
                methods.push(format!("\n{}", self.scoped(|this| this.method(draft, position))));
            }
        }
        let pattern = self.pattern(&class.param, Traits::UNKNOWN);
        let own = self.shallow(1, &Ty::Record(class.fields[parent.fields.len()..].to_vec()));
        let state = if parent.methods.is_empty() {
            own
        } else {
            format!("super {} +> {own}", self.shallow(1, &parent.param))
        };
        (braces(methods), format!("({pattern}): {} => {state}", class.param))
    }

    fn method(&mut self, draft: &Draft, position: usize) -> String {
        let Method { label, param, result } = &draft.class.methods[position];
        let (state, class_position) = (draft.class.state(), self.scope.len());
        if !draft.class.is_linear {
            for (receiver, callee) in draft.callees(position) {
                let text = match draft.style {
                    Style::Extend => {
                        format!("(fn x: {} => {receiver}.{} rw $ x)", callee.param, callee.label)
                    }
                    _ => format!("({receiver}.{})", callee.label),
                };
                self.bind_as(Role::Method, text, callee.ty(), Traits::UNKNOWN);
            }
        }
        let pattern = self.pattern(param, Traits::UNKNOWN);
        if let Style::Class | Style::Extend = draft.style {
            for (label, ty) in draft.class.fields.iter().cloned() {
                let traits = if ty.is_ground() { Traits::PLAIN } else { Traits::UNKNOWN };
                self.bind_as(
                    Role::Field { label: label.clone(), class_position },
                    format!("?{label}"),
                    ty,
                    traits,
                );
            }
            let body = format!("(\n{}{}{})", self.method_call(), self.statements(2), self.expression(result));
            return match draft.style {
                Style::Class => format!("{label} ({pattern}) = {body}"),
                _ => format!(
                    "{label} = fn rw: {} => oncefn ({pattern}): {param} => {body}",
                    draft.class.accessors()
                ),
            };
        }
        let pattern = format!("({pattern} \\ {})", self.pattern(&state, Traits::UNKNOWN));
        let calls =
            if draft.class.is_linear { self.linear_call(draft, position) } else { self.method_call() };
        let body = format!("(\n{calls}{} \\ {})", self.expression(result), self.expression(&state));
        match draft.style {
            Style::LinearExtend => format!("{label} = fn {pattern}: VS({param}, {state}) => {body}"),
            _ => format!("{label} {pattern} = {body}"),
        }
    }

    /// Perhaps a call of `self` or `super`.
    fn method_call(&mut self) -> String {
        let found =
            if self.chance(60) { self.find(|variable| matches!(variable.role, Role::Method)) } else { None };
        let Some(position) = found else { return String::new() };
        self.note("self or super call");
        self.declare(|this| {
            let method = this.take(position);
            this.wander(method.text, method.ty)
        })
    }

    /// Perhaps a call that passes the whole state to `self` or `super`.
    fn linear_call(&mut self, draft: &Draft, position: usize) -> String {
        let callee = if self.chance(65) { self.random.choice(draft.callees(position)) } else { None };
        let Some((receiver, Method { label, param, result })) = callee else { return String::new() };
        self.note("self or super call");
        let state = draft.class.state();
        let call = format!("{receiver}.{label} ({} \\ {})", self.shallow(1, param), self.shallow(1, &state));
        let (value, state) = (self.pattern(result, Traits::UNKNOWN), self.pattern(&state, Traits::UNKNOWN));
        self.declaration(format!("val ({value} \\ {state}) = {call}"))
    }

    pub(super) fn field_write(&mut self) -> Option<String> {
        let is_writable =
            |ty: &Ty| ty.is_ground() || ty.as_function().is_some_and(|function| function.1.is_ground());
        let position =
            self.find(|variable| matches!(variable.role, Role::Field { .. }) && is_writable(&variable.ty))?;
        let Variable { role: Role::Field { label, class_position }, ty, .. } = self.take(position) else {
            return None;
        };
        let Some((param, result)) = ty.as_function() else {
            let value = self.expression(&ty);
            return Some(self.declaration(format!("{label} := {value}")));
        };
        self.note("closure stored in a field");
        let is_safe = |position: usize, variable: &Variable| {
            position < class_position || matches!(variable.role, Role::Plain) && variable.ty.is_ground()
        };
        let (old, argument) = (self.name("old"), self.name("x"));
        // The old function is called once, so that a chain of them takes linear time.
        let body = self.restricted(is_safe, |this| {
            this.repeated(1, |this| {
                this.offer(format!("({old} {argument})"), result);
                this.expression(result)
            })
        });
        Some(
            self.declaration(format!(
                "(val {old} = ?{label}; {label} := (fn {argument}: {param} => {body}))"
            )),
        )
    }

    pub(super) fn instance(&mut self, ty: &Ty) -> Option<String> {
        let (position, class) = self.find_class(|class| class.object() == *ty)?;
        let name = self.take(position).text;
        Some(self.instantiate(&name, &class))
    }

    pub(super) fn instantiate(&mut self, name: &str, class: &Class) -> String {
        let makes = class.is_linear && (!class.param.is_ground() || self.chance(50));
        format!("({} {name} {})", if makes { "make" } else { "new" }, self.shallow(2, &class.param))
    }

    pub(super) fn object_declaration(&mut self) -> Option<String> {
        let (position, class) = self.find_class(|_| true)?;
        // Objects from a constructor that is older than a `force` are not reset, so they must hold nothing tainted.
        let is_constructor =
            class.param.is_ground() && !self.scope[position].traits.is_tainted && self.chance(20);
        Some(self.declare(|this| {
            let name = this.take(position).text;
            if is_constructor {
                (format!("(new {name})"), Ty::function(class.param.clone(), class.object()))
            } else {
                (this.instantiate(&name, &class), class.object())
            }
        }))
    }
}
