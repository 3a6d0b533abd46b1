//! Lowers classes, sugared (section 3.2) and unsugared, to one form of `extend`.

use lingay_frontend::core::{Class, ClassKind, Expr, Extend, Lambda, Method, VarId};
use lingay_frontend::names::Name;
use lingay_frontend::source::Span;
use lingay_frontend::types::{ClassType, Status, Type, TypeId, find_label};
use rustc_hash::FxHashMap;

use super::{Level, Lowering, position_of};
use crate::code::{
    Atom, ClassId, ClassShape, Matcher, MethodSource, Operation, READ, STATE, Term, TermId, VALUE, WRITE,
};
use crate::value::ill_typed;

impl Lowering<'_> {
    pub(super) fn extend(&mut self, extend: &Extend, whole: &Expr) -> TermId {
        let shape = self.shape(whole, extend.parent.ty, |_| Some(MethodSource::Generated));
        let operands =
            [&extend.parent, &extend.generator, &extend.constructor].map(|operand| self.expr(operand));
        self.operation(Operation::Extend(shape), operands)
    }

    pub(super) fn class(&mut self, class: &Class, whole: &Expr) -> TermId {
        let parent = self.expr(&class.parent);
        let fields = self.class_type(whole.ty).fields;
        let field_count = self.row(fields).len();
        let mut sources = FxHashMap::default();
        let mut methods = Vec::new();
        for (position, method) in class.methods.iter().enumerate() {
            let (term, source) = self.method(method, class.kind, field_count, position);
            methods.push(term);
            sources.insert(method.name, source);
        }
        let methods = self.tuple(methods);
        let constructor = self.closure(false, |this| {
            (this.bind(class.super_constructor, Level::Local), this.lambda(&class.constructor))
        });
        let shape = self.shape(whole, class.parent.ty, |name| sources.get(&name).copied());
        self.operation(Operation::Extend(shape), [parent, methods, constructor])
    }

    /// Rule [120]. The tokens are those in effect once both operands have been evaluated.
    pub(super) fn make(&mut self, class: &Expr, argument: &Expr, span: Span) -> TermId {
        let outside = self.scopes.slots_in_use();
        let slots = [self.scopes.fresh_slot(), self.scopes.fresh_slot()];
        let operands =
            [(Matcher::Local(slots[0]), self.expr(class)), (Matcher::Local(slots[1]), self.expr(argument))];
        let [class, argument] = slots.map(|slot| self.atom(Atom::Local(slot)));
        let constructor = self.operation(Operation::New, [class]);
        let object = self.term(Term::Operation(Operation::Apply, [constructor, argument].into(), Some(span)));
        self.scopes.release_to(outside);
        self.term(Term::Block(operands.into(), object))
    }

    /// A function from `(rw, self, super)` to the method's own function.
    fn method(
        &mut self,
        method: &Method,
        kind: ClassKind,
        field_count: usize,
        position: usize,
    ) -> (TermId, MethodSource) {
        let (mut uses_self, mut uses_super) = (false, false);
        let term = self.closure(false, |this| {
            let vars = [method.rw, Some(method.self_var), Some(method.super_var)];
            let binders = vars.map(|var| var.map_or(Matcher::Any, |var| this.bind(var, Level::Local)));
            let function = this.closure(method.function.really_affine, |this| {
                let parts = match (kind, method.rw) {
                    (ClassKind::Funclass, Some(rw)) => {
                        this.funclass_method(&method.function, rw, field_count)
                    }
                    _ => this.lambda_parts(&method.function),
                };
                uses_self = this.scopes.mentions(method.self_var);
                uses_super = this.scopes.mentions(method.super_var);
                parts
            });
            (Matcher::Record { components: binders.into_iter().enumerate().collect(), rest: None }, function)
        });
        (term, MethodSource::Defined { position, uses_self, uses_super })
    }

    /// `v => (val s = reads; val (v' \ s') = e; writes s'; v')`.
    fn funclass_method(&mut self, function: &Lambda, rw: VarId, field_count: usize) -> (Matcher, TermId) {
        let (argument_slot, result_slot) = (self.scopes.fresh_slot(), self.scopes.fresh_slot());
        let reads = (0..field_count).map(|field| self.access(rw, field, READ, TermId::UNIT)).collect();
        let mut pair = vec![self.atom(Atom::Local(argument_slot)); 2];
        pair[STATE] = self.tuple(reads);
        let pair = self.tuple(pair);
        let (param, body) = self.lambda_parts(function);
        let mut declarations = vec![(param, pair), (Matcher::Local(result_slot), body)];

        let result = self.atom(Atom::Local(result_slot));
        let state = self.operation(Operation::Project(STATE), [result]);
        for field in 0..field_count {
            let content = self.operation(Operation::Project(field), [state]);
            declarations.push((Matcher::Any, self.access(rw, field, WRITE, content)));
        }
        let value = self.operation(Operation::Project(VALUE), [result]);
        (Matcher::Local(argument_slot), self.term(Term::Block(declarations.into(), value)))
    }

    /// `rw.k.read argument` or `rw.k.write argument`.
    fn access(&mut self, rw: VarId, field: usize, half: usize, argument: TermId) -> TermId {
        let path = [Operation::Project(field), Operation::Project(half), Operation::Der];
        let function = path.into_iter().fold(self.variable(rw), |inner, step| self.operation(step, [inner]));
        self.operation(Operation::Apply, [function, argument])
    }

    fn shape(&mut self, whole: &Expr, parent: TypeId, own: impl Fn(Name) -> Option<MethodSource>) -> ClassId {
        let (class, parent) = (self.class_type(whole.ty), self.class_type(parent));
        let (fields, methods) = (self.row(class.fields), self.row(class.methods));
        let (parent_fields, parent_methods) = (self.row(parent.fields), self.row(parent.methods));
        let inherited = |name| match find_label(&parent_methods, name) {
            Some((position, _)) => MethodSource::Inherited(position as u32),
            None => MethodSource::Abstract,
        };
        self.code.classes.push(ClassShape {
            span: whole.span,
            linear: class.linear,
            affine_state: self.types.status(class.fields) == Status::Affine,
            field_count: fields.len(),
            parent_fields: parent_fields.iter().map(|&(name, _)| position_of(&fields, name)).collect(),
            parent_methods: parent_methods
                .iter()
                .map(|&(name, _)| position_of(&methods, name) as u32)
                .collect(),
            methods: methods.iter().map(|&(name, _)| own(name).unwrap_or_else(|| inherited(name))).collect(),
        })
    }

    /// The type as it was declared, since a seal inside it may lower the status of the state.
    fn class_type(&mut self, ty: TypeId) -> ClassType {
        let erased = self.types.erase(ty);
        match (&self.types[ty], &self.types[erased]) {
            (Type::Class(class), _) | (_, Type::Class(class)) => *class,
            _ => ill_typed("a class type"),
        }
    }
}
