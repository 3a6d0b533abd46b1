//! From the types that a program writes to interned ones (section 2.2), checking that they are well
//! formed (section 2.4).

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::scope::TypeBinding;
use super::spelling::counted;
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::source::Span;
use crate::syntax::ast::{self, Ident, Path, TypeKind};
use crate::types::{ClassType, Param, ParamId, Row, Status, Type, TypeId, find_label};

/// The `rectype`s around the type that is being resolved.
#[derive(Default)]
pub(super) struct Binders {
    depth: u32,
    /// Demands on types that mention those `rectype`s, whose own status is not known yet.
    postponed: Vec<Demand>,
}

struct Demand {
    ty: TypeId,
    status: Status,
    span: Span,
    title: String,
    /// The `rectype`s around the type that are complete, innermost first.
    binders: Vec<TypeId>,
}

impl Checker {
    pub(super) fn resolve(&mut self, written: &ast::Type<'_>) -> TypeId {
        let ty = match written.kind {
            TypeKind::Int => TypeId::INT,
            TypeKind::Bool => TypeId::BOOL,
            TypeKind::Named(path, arguments) => self.named_type(path, arguments, written.span),
            TypeKind::AtState(path, state) => self.type_at_state(path, state),
            TypeKind::Record(fields) => {
                let row: Vec<_> = fields.iter().map(|it| (it.label.name, self.resolve(&it.value))).collect();
                // Rule [4].
                let is_distinct = self.require_distinct(fields.iter().map(|it| it.label), "label");
                if is_distinct { self.types().record(row) } else { TypeId::ERROR }
            }
            TypeKind::Tuple(parts) => {
                let component = |(index, part)| (Name::tuple_label(index), self.resolve(part));
                let row: Vec<_> = parts.iter().enumerate().map(component).collect();
                self.types().record(row)
            }
            TypeKind::ValueState(value, state) => {
                let (value, state) = (self.resolve(value), self.resolve(state));
                self.types().value_state(value, state)
            }
            TypeKind::Sum(summands) => self.sum_type(summands, written.span),
            TypeKind::Bang(inner) => {
                let inner = self.resolve(inner);
                self.types().intern(Type::Bang(inner))
            }
            TypeKind::OnceFunction(from, to) => {
                let (from, to) = (self.resolve(from), self.resolve(to));
                self.types().function(from, to)
            }
            TypeKind::Function(from, to) => {
                let (from, to) = (self.resolve(from), self.resolve(to));
                self.types().arrow(from, to)
            }
            TypeKind::Merge(left, right) => self.merged_type(left, right).unwrap_or(TypeId::ERROR),
            TypeKind::Rec(name, body) => self.recursive_type(name, Rc::new([]), |this| this.resolve(body)),
            TypeKind::Class { is_linear, fields, methods, argument } => {
                let class = ClassType {
                    linear: is_linear,
                    fields: self.resolve(fields),
                    methods: self.resolve(methods),
                    argument: self.resolve(argument),
                };
                self.class_type(class, fields.span, methods.span)
            }
        };
        // One mistake spoils the whole type, since nothing reliable can be said about its parts.
        if self.types().has_error(ty) { TypeId::ERROR } else { self.within_limits(ty, written.span) }
    }

    /// Rule [5].
    pub(super) fn sum_type(&mut self, summands: &[ast::Summand<'_>], span: Span) -> TypeId {
        if summands.is_empty() {
            let hint = self.is_lenient().then(|| "the type with no values is `never`".to_owned());
            self.report(Diagnostic {
                hint,
                ..Diagnostic::error("a sum type needs at least one label").at(span)
            });
            return TypeId::ERROR;
        }
        let mut payload =
            |it: &ast::Summand<'_>| it.value.as_ref().map_or(TypeId::UNIT, |ty| self.resolve(ty));
        let row: Vec<_> = summands.iter().map(|it| (it.label.name, payload(it))).collect();
        let is_distinct = self.require_distinct(summands.iter().map(|it| it.label), "label");
        if is_distinct { self.types().sum(row) } else { TypeId::ERROR }
    }

    /// `left ** right`, of section 2.1.
    fn merged_type(&mut self, left: &ast::Type<'_>, right: &ast::Type<'_>) -> Option<TypeId> {
        let [left_row, right_row] = [left, right].map(|side| {
            let ty = self.resolve(side);
            self.record_row(ty, side.span, "each side of `**` must be a record type")
        });
        let (left_row, right_row) = (left_row?, right_row?);
        if let Some((label, _)) = right_row.iter().find(|it| find_label(&left_row, it.0).is_some()) {
            let title = format!("both sides of `**` have the label `{label}`");
            self.report(Diagnostic::error(title).at(right.span).at(left.span));
            return None;
        }
        Some(self.types().record(left_row.iter().chain(right_row.iter()).copied()))
    }

    /// The components of a type that must be a record.
    pub(super) fn record_row(&mut self, ty: TypeId, span: Span, title: &str) -> Option<Row> {
        if let Type::Record(row) = self.shape(ty) {
            return Some(row);
        }
        self.report_about(ty, Diagnostic::error(title).label(span, format!("this is `{}`", self.show(ty))));
        None
    }

    /// Rule [9].
    pub(super) fn recursive_type(
        &mut self,
        name: Ident,
        params: Rc<[ParamId]>,
        body: impl FnOnce(&mut Checker) -> TypeId,
    ) -> TypeId {
        let scope = self.open_scope();
        let first_demand = self.binders.postponed.len();
        let level = self.binders.depth;
        self.module.names.types.bind(name.name, TypeBinding::Recursive { level, params });
        self.binders.depth += 1;
        let body = body(self);
        self.binders.depth -= 1;
        self.forget_scope(scope);
        let ty = self.types().intern(Type::Rec(body));
        self.binders.postponed[first_demand..].iter_mut().for_each(|demand| demand.binders.push(ty));
        if level == 0 {
            std::mem::take(&mut self.binders.postponed).into_iter().for_each(|demand| self.settle(demand));
        }
        ty
    }

    fn settle(&mut self, demand: Demand) {
        let mut closed = Vec::new();
        for &binder in demand.binders.iter().rev() {
            closed.push(self.types().close(binder, &closed));
        }
        let ty = self.types().close(demand.ty, &closed);
        self.require_status(ty, demand.status, demand.span, &demand.title);
    }

    /// Checks that a type has at least this status, and reports `title` if not.
    pub(super) fn require_status(&mut self, ty: TypeId, status: Status, span: Span, title: &str) -> bool {
        if status == Status::Affine {
            return true;
        }
        if !self.types().is_closed(ty) {
            let title = title.to_owned();
            self.binders.postponed.push(Demand { ty, status, span, title, binders: Vec::new() });
        } else if self.status(ty) < status {
            let adjective = if status == Status::Ground { "ground" } else { "reusable" };
            let label = format!("`{}` is not {adjective}", self.show(ty));
            let why = self.why_not(status, ty);
            let hint = match self.shape(ty) {
                Type::Param(_) => format!("declare the type parameter as `{}: {adjective}`", self.show(ty)),
                _ if status == Status::Reusable => "use `->` in place of each `-o`".to_owned(),
                _ if self.is_lenient() => {
                    "use plain data here; a `reftype` makes a reusable value ground".to_owned()
                }
                _ => "use plain data here".to_owned(),
            };
            self.report_about(ty, Diagnostic::error(title).label(span, label).note(why).hint(hint));
            return false;
        }
        true
    }

    /// Checks a type argument against the bound of its parameter.
    pub(super) fn require_bound(
        &mut self,
        owner: Name,
        param: ParamId,
        argument: TypeId,
        span: Span,
    ) -> bool {
        let Param { name, bound } = self.program.types.params[param];
        if self.types().is_closed(argument) && self.status(argument) >= bound {
            return true;
        }
        let adjective = if bound == Status::Ground { "ground" } else { "reusable" };
        let title = format!("`{owner}` needs a {adjective} type for its parameter `{name}`");
        self.require_status(argument, bound, span, &title)
    }

    /// Whether the names are all different. If not, the first repetition is reported.
    pub(super) fn require_distinct(&mut self, names: impl IntoIterator<Item = Ident>, noun: &str) -> bool {
        let mut seen = FxHashMap::default();
        for Ident { name, span } in names {
            if let Some(first) = seen.insert(name, span) {
                let diagnostic = Diagnostic::error(format!("the {noun} `{name}` appears twice"));
                self.report(diagnostic.label(span, "again here").label(first, "first here"));
                return false;
            }
        }
        true
    }

    fn named_type(&mut self, path: Path, written: &[ast::Type<'_>], span: Span) -> TypeId {
        let binding = self.lookup_type(path);
        let arguments: Vec<_> = written.iter().map(|argument| self.resolve(argument)).collect();
        let name = path.name.name;
        let (params, template) = match &binding {
            None | Some(TypeBinding::Alias { ty: TypeId::ERROR, .. }) => return TypeId::ERROR,
            Some(TypeBinding::Alias { params, ty }) => (&params[..], *ty),
            Some(TypeBinding::Usage(usage)) => (&[][..], usage.first),
            Some(TypeBinding::Recursive { level, params }) => {
                let bound = Type::Bound(self.binders.depth - 1 - level);
                (&params[..], self.types().intern(bound))
            }
        };
        let own_form = |this: &Checker| {
            let names: Vec<_> =
                params.iter().map(|&it| this.program.types.params[it].name.as_str()).collect();
            format!("`{name}[{}]`", names.join(", "))
        };
        if arguments.len() != params.len() {
            let title = format!("`{name}` takes {}", counted(params.len(), "type argument"));
            let hint = (!params.is_empty()).then(|| format!("it has the form {}", own_form(self)));
            self.report(Diagnostic {
                hint,
                ..Diagnostic::error(title).label(span, format!("given {}", written.len()))
            });
            return TypeId::ERROR;
        }
        if arguments.contains(&TypeId::ERROR) {
            return TypeId::ERROR;
        }
        let bindings: Vec<_> = params.iter().copied().zip(arguments).collect();
        let is_own =
            |&(param, argument): &(ParamId, TypeId)| self.program.types[argument] == Type::Param(param);
        if matches!(binding, Some(TypeBinding::Recursive { .. })) && !bindings.iter().all(is_own) {
            let title = format!("inside its own definition, `{name}` can only be {}", own_form(self));
            self.report(Diagnostic::error(title).at(span));
            return TypeId::ERROR;
        }
        for (&(param, argument), written) in bindings.iter().zip(written) {
            if !self.require_bound(name, param, argument, written.span) {
                return TypeId::ERROR;
            }
        }
        if bindings.is_empty() { template } else { self.types().substitute(template, &bindings) }
    }

    fn type_at_state(&mut self, path: Path, state: Ident) -> TypeId {
        match self.lookup_type(path) {
            Some(TypeBinding::Usage(usage)) => self.state_of(&usage, state),
            None | Some(TypeBinding::Alias { ty: TypeId::ERROR, .. }) => TypeId::ERROR,
            Some(_) => {
                let title = format!("`{}` is not a usage, so it has no states", path.name.name);
                self.report(Diagnostic::error(title).at(path.span()));
                TypeId::ERROR
            }
        }
    }

    /// The methods of a type that must be of class form: a record of `->` functions.
    pub(super) fn method_row(&mut self, ty: TypeId, span: Span) -> Option<Row> {
        let row = self.record_row(ty, span, "the methods must be given by a record type")?;
        let Some(&(name, method)) = row.iter().find(|it| self.arrow_parts(it.1).is_none()) else {
            return Some(row);
        };
        let label = format!("`{name}` has type `{}`", self.show(method));
        let hint = "a method that needs no argument takes `unit`";
        let hint = self.once_parts(method).is_none().then(|| hint.to_owned());
        self.report_about(
            ty,
            Diagnostic { hint, ..Diagnostic::error("each method must have a `->` type").label(span, label) },
        );
        None
    }

    /// Rules [10] and [11].
    pub(super) fn class_type(&mut self, class: ClassType, fields_span: Span, methods_span: Span) -> TypeId {
        let fields = self.record_row(class.fields, fields_span, "the fields must be given by a record type");
        let (Some(_), Some(methods)) = (fields, self.method_row(class.methods, methods_span)) else {
            return TypeId::ERROR;
        };
        let is_well_formed = if class.linear {
            let mut seen = FxHashSet::default();
            methods.iter().all(|&(name, method)| {
                let argument = self.arrow_parts(method).map_or(TypeId::ERROR, |(argument, _)| argument);
                let title = format!("the argument of `{name}` must be ground, since the class is linear");
                !seen.insert(argument) || self.require_status(argument, Status::Ground, methods_span, &title)
            })
        } else {
            let title = "only a linear class can have a field that is not reusable";
            self.require_status(class.fields, Status::Reusable, fields_span, title)
        };
        if is_well_formed { self.types().intern(Type::Class(class)) } else { TypeId::ERROR }
    }
}
