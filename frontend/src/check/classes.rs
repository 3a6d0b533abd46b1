//! Classes, sugared and unsugared, their objects, and access to fields.
//!
//! Only types are checked here. Whether methods are safe is a later pass over the core.

use std::rc::Rc;

use super::calls::Argument;
use super::flow::Repetition;
use super::scope::Value;
use super::spelling::{alternatives, labels};
use super::{Checker, Expected, erroneous, node};
use crate::core::{Class, ClassKind, Expr, ExprKind, Extend, Method};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::source::Span;
use crate::syntax::ast::{self, Ident, Path};
use crate::types::{ClassType, Row, Status, Type, TypeId, find_label};

/// The types of the names that every method of one sugared class has in scope.
#[derive(Clone, Copy)]
struct MethodScope {
    kind: ClassKind,
    class: ClassType,
    rw: TypeId,
    self_type: TypeId,
    super_type: TypeId,
}

impl Checker {
    /// Rule [40].
    pub(super) fn root(&mut self, linear: bool, span: Span) -> Expr {
        let class = ClassType { linear, fields: TypeId::UNIT, methods: TypeId::UNIT, argument: TypeId::UNIT };
        node(ExprKind::Root, self.types().intern(Type::Class(class)), span)
    }

    fn class_of(&mut self, expr: &Expr, title: &str) -> Option<ClassType> {
        if let Type::Class(class) = self.shape(expr.ty) {
            return Some(class);
        }
        self.reject_operand(expr, title, None);
        None
    }

    /// Rule [42].
    pub(super) fn new_object(&mut self, class: &ast::Expr<'_>, span: Span) -> Expr {
        let class = self.infer(class);
        let Some(ClassType { linear, methods, argument, .. }) = self.class_of(&class, "`new` needs a class")
        else {
            return erroneous(span);
        };
        if linear && self.status(argument) != Status::Ground {
            let diagnostic = Diagnostic::error("`new` takes a linear class only if its argument is ground");
            let label = format!("the constructor takes `{}`", self.show(argument));
            self.report_about(
                argument,
                diagnostic.label(class.span, label).hint("write `make` in place of `new`"),
            );
        }
        node(ExprKind::New(Box::new(class)), self.types().arrow(argument, methods), span)
    }

    /// Rule [43].
    pub(super) fn make(&mut self, class: &ast::Expr<'_>, argument: &ast::Expr<'_>, span: Span) -> Expr {
        let class = self.infer(class);
        let Some(class_type) = self.class_of(&class, "`make` needs a class") else {
            self.skip(argument);
            return erroneous(span);
        };
        if !class_type.linear {
            let diagnostic =
                Diagnostic::error("`make` needs a linear class").label(class.span, "this class is ordinary");
            self.report(diagnostic.hint("write `new` in place of `make`"));
        }
        let argument = self.check(argument, class_type.argument);
        node(ExprKind::Make(Box::new(class), Box::new(argument)), class_type.methods, span)
    }

    /// `?field` and `field := value`, which call whichever `rw` is in scope (ruling 6).
    pub(super) fn field_access(&mut self, field: Ident, value: Option<&ast::Expr<'_>>, span: Span) -> Expr {
        let rw = Ident { name: Name::new("rw"), span };
        let Some(rw) = self.fields_in_scope(rw, field) else {
            value.into_iter().for_each(|value| self.skip(value));
            return erroneous(span);
        };
        let access = self.project(rw, field, span);
        let operation = Ident { name: Name::new(if value.is_some() { "write" } else { "read" }), span };
        let function = self.project(access, operation, span);
        let unit = ast::Expr { kind: ast::ExprKind::Record(&[]), span };
        self.apply(function, &Argument { expr: value.unwrap_or(&unit), is_strict: false, call_span: span })
    }

    /// The variable `rw`, provided that it has this field.
    fn fields_in_scope(&mut self, rw: Ident, Ident { name, span }: Ident) -> Option<Expr> {
        let path = Path { module: None, name: rw };
        let Some(found) = self.find_value(path) else {
            let is_variable =
                matches!(self.find_value(Path { name: Ident { name, span }, ..path }), Some(Value::Var(_)));
            let hint = match is_variable {
                true => {
                    "a variable never changes; bind a new one with `val`, or keep the value in an object or an array"
                }
                false => "a method of a `linclass` finds its fields in the state that it is given",
            };
            let diagnostic = Diagnostic::error(format!("there is no field `{name}` here")).at(span);
            self.report(
                diagnostic
                    .note("`?k` and `k := e` work in the methods of a `class` or a `funclass`")
                    .hint(hint),
            );
            return None;
        };
        if let Value::Var(var) = found
            && let Type::Record(row) = self.shape(self.flow.state(var).ty)
            && find_label(&row, name).is_none()
        {
            let diagnostic = Diagnostic::error(format!("there is no field `{name}`")).at(span);
            self.report(Diagnostic { hint: alternatives(name, &labels(&row), "fields"), ..diagnostic });
            return None;
        }
        Some(self.infer(&ast::Expr { kind: ast::ExprKind::Var(path), span: rw.span }))
    }

    /// The type of a class that is being extended, which must be of the same kind as its subclass.
    fn parent_type(&mut self, parent: &Expr, linear: bool) -> Option<ClassType> {
        let class = self.class_of(parent, "only a class can be extended")?;
        if class.linear != linear {
            let label = if class.linear { "this class is linear" } else { "this class is ordinary" };
            let title = "a class and its parent must be both linear or both ordinary";
            self.report(Diagnostic::error(title).label(parent.span, label));
            return None;
        }
        Some(class)
    }

    /// The side conditions of rule [41], and the well-formedness of the new class's type.
    fn subclass_type(
        &mut self,
        parent: ClassType,
        class: ClassType,
        fields: Span,
        methods: Span,
    ) -> Option<TypeId> {
        let ty = self.class_type(class, fields, methods);
        if self.types().has_error(ty) {
            return None;
        }
        if self.row(class.methods).is_empty() {
            self.report(Diagnostic::error("a class must have at least one method").at(methods));
            return None;
        }
        let extends = self.require_extension(parent.fields, class.fields, "field", fields)
            && self.require_extension(parent.methods, class.methods, "method", methods);
        extends.then_some(ty)
    }

    fn require_extension(&mut self, inherited: TypeId, all: TypeId, noun: &str, span: Span) -> bool {
        let all = self.row(all);
        for &(name, ty) in self.row(inherited).iter() {
            let title = match find_label(&all, name) {
                Some((_, own)) if self.same(own, ty) => continue,
                Some(_) => format!("a subclass cannot change the type of the {noun} `{name}`"),
                None => format!("a subclass must keep the {noun} `{name}`"),
            };
            let note = format!("in the parent it has type `{}`", self.show(ty));
            self.report(Diagnostic::error(title).at(span).note(note));
            return false;
        }
        true
    }

    /// The components of a record type, or none for a type that is wrong.
    fn row(&mut self, record: TypeId) -> Row {
        if let Type::Record(row) = self.shape(record) { row } else { Rc::new([]) }
    }

    fn map_row(&mut self, record: TypeId, mut change: impl FnMut(&mut Checker, TypeId) -> TypeId) -> TypeId {
        let changed: Vec<_> = self.row(record).iter().map(|&(label, ty)| (label, change(self, ty))).collect();
        self.types().record(changed)
    }

    /// `RW_all` of section 2.3.
    fn accessors(&mut self, fields: TypeId) -> TypeId {
        self.map_row(fields, |this, field| {
            let types = this.types();
            let (read, write) = (types.arrow(TypeId::UNIT, field), types.arrow(field, TypeId::UNIT));
            types.record([(Name::new("read"), read), (Name::new("write"), write)])
        })
    }

    /// `⇓` of section 2.3: the types of the implementations of some methods.
    fn implementations(&mut self, methods: TypeId, fields: TypeId, linear: bool) -> TypeId {
        let rw = self.accessors(fields);
        self.map_row(methods, |this, method| {
            let Some((from, to)) = this.arrow_parts(method) else { return TypeId::ERROR };
            let types = this.types();
            let (from, to) = match linear {
                true => (types.value_state(from, fields), types.value_state(to, fields)),
                false => (rw, types.function(from, to)),
            };
            types.arrow(from, to)
        })
    }

    /// The method that an implementation of this type would give, if it has the right form.
    fn implemented(&mut self, implementation: TypeId, linear: bool) -> Option<TypeId> {
        let (from, to) = self.arrow_parts(implementation)?;
        let mut value = |pair| find_label(&self.row(pair), Name::new("value")).map(|(_, ty)| ty);
        let (from, to) = if linear { (value(from)?, value(to)?) } else { self.once_parts(to)? };
        Some(self.types().arrow(from, to))
    }

    /// Rule [41].
    pub(super) fn extend(
        &mut self,
        linear: bool,
        parent: &ast::Expr<'_>,
        operands: [&ast::Expr<'_>; 2],
        span: Span,
    ) -> Expr {
        let parent = self.infer(parent);
        let Some(inherited) = self.parent_type(&parent, linear) else {
            operands.into_iter().for_each(|operand| self.skip(operand));
            return erroneous(span);
        };
        // The constructor comes first, since it says what the fields are.
        let super_constructor = self.types().arrow(inherited.argument, inherited.fields);
        let title = "a constructor must have a type `(parent's constructor) -> argument -> fields`";
        let Some((constructor, argument, fields)) =
            self.extend_operand(operands[1], super_constructor, title)
        else {
            self.skip(operands[0]);
            return erroneous(span);
        };
        let super_type = self.implementations(inherited.methods, fields, linear);
        let title = "a method generator must have a type `(parent's methods) -> methods -> methods`";
        let Some((generator, self_type, _)) = self.extend_operand(operands[0], super_type, title) else {
            return erroneous(span);
        };
        let is_record = matches!(self.shape(self_type), Type::Record(_));
        let methods =
            self.map_row(self_type, |this, ty| this.implemented(ty, linear).unwrap_or(TypeId::ERROR));
        if !is_record || self.types().has_error(methods) {
            let form = if linear {
                "VS(argument, fields) -> VS(result, fields)"
            } else {
                "rw -> argument -o result"
            };
            let title = format!("a method generator's `self` must be a record of `{form}`");
            return self.reject_operand(&generator, &title, None);
        }
        let class = ClassType { linear, fields, methods, argument };
        let Some(ty) = self.subclass_type(inherited, class, constructor.span, generator.span) else {
            return erroneous(span);
        };
        let self_type = self.implementations(methods, fields, linear);
        let generator = self.convert_curried(generator, [super_type, self_type, self_type]);
        let constructor = self.convert_curried(constructor, [super_constructor, argument, fields]);
        node(ExprKind::Extend(Rc::new(Extend { parent, generator, constructor })), ty, span)
    }

    /// A value whose type is like `first -> second -> result`, with `second` and `result`.
    fn extend_operand(
        &mut self,
        written: &ast::Expr<'_>,
        first: TypeId,
        title: &str,
    ) -> Option<(Expr, TypeId, TypeId)> {
        let hint = self.types().arrow(first, TypeId::UNKNOWN);
        let value = self.expr(written, Expected::hint(hint));
        if !self.require_value(written, &value, "this operand of `extend`")
            || self.types().has_error(value.ty)
        {
            return None;
        }
        let Some((second, result)) = self.arrow_parts(value.ty).and_then(|(_, rest)| self.arrow_parts(rest))
        else {
            self.reject_operand(&value, title, None);
            return None;
        };
        Some((value, second, result))
    }

    fn convert_curried(&mut self, function: Expr, [first, second, result]: [TypeId; 3]) -> Expr {
        let rest = self.types().arrow(second, result);
        let ty = self.types().arrow(first, rest);
        self.convert(function, ty)
    }

    /// A sugared class, typed as its translation in section 3.2 would be.
    pub(super) fn class(&mut self, written: &ast::Class<'_>, span: Span) -> Expr {
        let linear = written.kind == ClassKind::Linclass;
        let methods = self.resolve(&written.method_types);
        let parent = match &written.parent {
            None => self.root(linear, span),
            Some(parent) => {
                let annotation = parent.annotation.as_ref().map(|annotation| self.resolve(annotation));
                self.guided(&parent.class, annotation.map_or(Expected::NOTHING, Expected::firm))
            }
        };
        let Some(inherited) = self.parent_type(&parent, linear) else { return erroneous(span) };
        let Some(fields) = self.all_fields(inherited.fields, &written.fields) else { return erroneous(span) };
        let ast::Match { pattern, annotation, body } = &written.constructor;
        let argument = annotation.as_ref().map_or(TypeId::ERROR, |annotation| self.resolve(annotation));
        let class = ClassType { linear, fields, methods, argument };
        let Some(ty) = self.subclass_type(inherited, class, written.fields.span, written.method_types.span)
        else {
            return erroneous(span);
        };
        let method_scope = self.method_scope(written.kind, class, inherited.methods);
        self.require_distinct(written.methods.iter().map(|method| method.name), "method");
        self.flow.open_repeated(Repetition::Class, span);
        let methods = written.methods.iter().filter_map(|method| self.method(method, method_scope)).collect();
        let scope = self.open_scope();
        let super_type = self.types().arrow(inherited.argument, inherited.fields);
        let super_constructor = self.bind_implicit("super", super_type, pattern.span);
        let constructor = self.lambda(pattern, argument, body, Expected::firm(fields));
        self.close_scope(scope);
        self.close_closure();
        node(
            ExprKind::Class(Rc::new(Class {
                kind: written.kind,
                parent,
                methods,
                super_constructor,
                constructor,
            })),
            ty,
            span,
        )
    }

    fn all_fields(&mut self, inherited: TypeId, written: &ast::Type<'_>) -> Option<TypeId> {
        let own = self.resolve(written);
        let own_row = self.record_row(own, written.span, "the fields must be given by a record type")?;
        let inherited_row = self.row(inherited);
        if let Some((name, _)) = own_row.iter().find(|it| find_label(&inherited_row, it.0).is_some()) {
            let diagnostic =
                Diagnostic::error(format!("the parent class already has a field `{name}`")).at(written.span);
            self.report(diagnostic.hint("list only the fields that this class adds"));
            return None;
        }
        Some(if inherited_row.is_empty() { own } else { self.merged(inherited, own) })
    }

    fn method_scope(&mut self, kind: ClassKind, class: ClassType, inherited_methods: TypeId) -> MethodScope {
        let [self_type, super_type] = [class.methods, inherited_methods].map(|methods| {
            if class.linear { self.implementations(methods, class.fields, true) } else { methods }
        });
        MethodScope { kind, class, rw: self.accessors(class.fields), self_type, super_type }
    }

    fn method(&mut self, written: &ast::Method<'_>, within: MethodScope) -> Option<Method> {
        let Ident { name, span } = written.name;
        let declared = self.row(within.class.methods);
        let Some((from, to)) = find_label(&declared, name).and_then(|(_, ty)| self.arrow_parts(ty)) else {
            let diagnostic =
                Diagnostic::error(format!("the type of this class has no method `{name}`")).at(span);
            self.report(Diagnostic { hint: alternatives(name, &labels(&declared), "methods"), ..diagnostic });
            return None;
        };
        let [from, to] = [from, to].map(|ty| match within.kind {
            ClassKind::Class => ty,
            ClassKind::Funclass | ClassKind::Linclass => self.types().value_state(ty, within.class.fields),
        });
        let scope = self.open_scope();
        let rw = (!within.class.linear).then(|| self.bind_implicit("rw", within.rw, span));
        let super_var = self.bind_implicit("super", within.super_type, span);
        let self_var = self.bind_implicit("self", within.self_type, span);
        let function = self.lambda(&written.pattern, from, &written.body, Expected::firm(to));
        self.close_scope(scope);
        Some(Method { name, span: span.to(written.body.span), rw, self_var, super_var, function })
    }
}
