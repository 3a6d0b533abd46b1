//! Classes (section 6.2 of the definition, and rulings 24 and 25).
//!
//! A class expression gives a value that is known at compile time, but for an environment. If it is
//! sugared and its ancestors are known and sugared too, the class is *fixed*: its methods are compiled
//! for each final class, and call each other directly ([`fixed`]). Any other class follows the
//! definition's translation ([`generated`]). Either way an object is one block ([`objects`]).

mod fixed;
mod generated;
mod objects;
mod routines;
mod state;

use index_vec::IndexVec;
use lingay_frontend::core::{Class, ClassKind, Expr, ExprKind, Method};
use lingay_frontend::names::Name;
use lingay_frontend::types::{ClassType, Status, Type, TypeId, Types};
use rustc_hash::FxHashMap;

use self::objects::{Breed, BreedId, ObjectType};
pub use self::routines::{Routine, Suite};
use super::Lowerer;
use super::environment::EnvironmentId;
use super::value::{Destination, Form, Meaning, Value};
use crate::ir::{Span, Var};

index_vec::define_index_type! { pub struct ClassId = u32; }

/// The operands in a class's environment. A sugared class has only the first.
const PARENT: usize = 0;
const GENERATOR: usize = 1;
const CONSTRUCTOR: usize = 2;

#[derive(Default)]
pub struct Classes<'p> {
    definitions: IndexVec<ClassId, Definition<'p>>,
    breeds: IndexVec<BreedId, Breed>,
    breed_ids: FxHashMap<(Form, bool), BreedId>,
    /// In the order in which they were met.
    object_types: Vec<ObjectType>,
    object_type_ids: FxHashMap<TypeId, usize>,
    /// How many times a method has been compiled for a class that inherits it.
    inherited_count: usize,
}

/// One class expression, in one instance of the function around it.
struct Definition<'p> {
    name: Option<Name>,
    span: Span,
    ty: ClassType,
    environment: EnvironmentId,
    /// The parent, if that is a class expression too.
    parent: Option<ClassId>,
    is_fixed: bool,
    has_affine_state: bool,
    sugared: Option<&'p Class>,
    methods: FxHashMap<Name, &'p Method>,
}

impl Classes<'_> {
    /// Names a class after the first variable that is bound to it.
    pub fn christen(&mut self, suite: &Suite, name: Name) {
        if let Suite::Class(class) = suite {
            self.definitions[*class].name.get_or_insert(name);
        }
    }

    fn name(&self, class: Option<ClassId>) -> &'static str {
        class.and_then(|class| self.definitions[class].name).map_or("class", Name::as_str)
    }
}

/// The class expression that a value is known to come from.
fn class_id(form: &Form) -> Option<ClassId> {
    match form.meaning {
        Meaning::Suite(Suite::Class(class)) => Some(class),
        _ => None,
    }
}

fn map_components(
    types: &mut Types,
    record: TypeId,
    mut f: impl FnMut(&mut Types, TypeId) -> TypeId,
) -> TypeId {
    let mapped = types[record].clone().map_parts(|component| f(types, component));
    types.intern(mapped)
}

/// The function type under the `!` of a method's type, and its argument and result.
fn method_arrow(types: &Types, method: TypeId) -> (TypeId, TypeId, TypeId) {
    match types[method] {
        Type::Bang(function) if let Type::Function(from, to) = types[function] => (function, from, to),
        _ => unreachable!("methods are of class form"),
    }
}

/// `RW_all(fields)`.
fn accessors_type(types: &mut Types, fields: TypeId) -> TypeId {
    map_components(types, fields, |types, field| {
        let (read, write) = (types.arrow(TypeId::UNIT, field), types.arrow(field, TypeId::UNIT));
        types.record([(Name::new("read"), read), (Name::new("write"), write)])
    })
}

/// `VS(value, state)`.
fn pair_type(types: &mut Types, value: TypeId, state: TypeId) -> TypeId {
    types.record([(Name::new("value"), value), (Name::new("state"), state)])
}

/// The type of a *table*: a record of methods, each of which takes the fields' accessors or, in a linear
/// class, the state. A method generator sees `self` and `super` as tables.
fn table_type(types: &mut Types, class: ClassType) -> TypeId {
    let accessors = accessors_type(types, class.fields);
    map_components(types, class.methods, |types, method| {
        let (function, from, to) = method_arrow(types, method);
        if !class.linear {
            return types.arrow(accessors, function);
        }
        let (from, to) = (pair_type(types, from, class.fields), pair_type(types, to, class.fields));
        types.arrow(from, to)
    })
}

/// The record that a class is at run time: its `constructor` gives the fields, and its `entries` are like
/// a table whose members take the table for `self` as well.
pub fn class_record(types: &mut Types, class: ClassType) -> TypeId {
    let table = table_type(types, class);
    let entries = map_components(types, table, |types, member| {
        let (_, input, output) = method_arrow(types, member);
        let both = types.record([(Name::new("input"), input), (Name::new("self"), table)]);
        types.function(both, output)
    });
    let constructor = types.function(class.argument, class.fields);
    types.record([(Name::new("constructor"), constructor), (Name::new("entries"), entries)])
}

impl<'p> Lowerer<'p> {
    /// Evaluates `root`, an `extend` or a sugared class.
    pub(super) fn class(&mut self, expr: &'p Expr, ty: TypeId) -> Value {
        let (sugared, operands) = match &expr.kind {
            ExprKind::Class(class) => (Some(&**class), vec![&class.parent]),
            ExprKind::Extend(extend) => (None, vec![&extend.parent, &extend.generator, &extend.constructor]),
            _ => return Value::new(Meaning::Suite(Suite::Root), ty, &[]),
        };
        let operands: Vec<Value> = operands.into_iter().map(|operand| self.operand(operand)).collect();
        let parent = class_id(&operands[PARENT].form);
        let has_fixed_parent = operands[PARENT].form.meaning == Meaning::Suite(Suite::Root)
            || parent.is_some_and(|parent| self.classes.definitions[parent].is_fixed);
        let methods = || sugared.into_iter().flat_map(|class| &class.methods);
        let functions =
            methods().map(|method| &method.function).chain(sugared.map(|class| &class.constructor));
        let (environment, parts) = self.capture(functions.map(|function| &function.body), operands);
        let definition = Definition {
            name: None,
            span: expr.span,
            ty: self.layouts.class(ty),
            environment,
            parent,
            is_fixed: sugared.is_some() && has_fixed_parent,
            has_affine_state: self.has_affine_state(expr),
            sugared,
            methods: methods().map(|method| (method.name, method)).collect(),
        };
        Value::new(Meaning::Suite(Suite::Class(self.classes.definitions.push(definition))), ty, &parts)
    }

    /// Whether the declared type of a class's state is not reusable (ruling 25).
    fn has_affine_state(&mut self, class: &Expr) -> bool {
        let fields = self.layouts.class(class.ty).fields;
        self.layouts.types.status(fields) == Status::Affine
    }

    /// One of the operands of a class, whose own parts come first in `parts`.
    fn class_operand(&mut self, class: ClassId, index: usize, parts: &[Var]) -> Value {
        self.captured_operand(self.classes.definitions[class].environment, index, parts)
    }

    /// Writes a class's constructor, which gives the fields.
    fn initialise(&mut self, class: ClassId, parts: &[Var], argument: Var) {
        let Definition { environment, sugared, .. } = self.classes.definitions[class];
        let parent = self.class_operand(class, PARENT, parts);
        let inherited = self.project(&parent, Name::new("constructor"));
        let inherited_type = self.layouts.types.intern(Type::Bang(inherited.ty()));
        let inherited = self.prom(inherited, inherited_type);
        if let Some(Class { constructor, super_constructor, .. }) = sugared {
            self.open(environment, &constructor.body, parts);
            self.scope.bind(*super_constructor, inherited);
            self.bind_parameter(constructor, argument);
            return self.deliver(&constructor.body, Destination::Return);
        }
        let (constructor, inherited) =
            (self.class_operand(class, CONSTRUCTOR, parts), self.materialise(&inherited));
        let constructor = self.call(constructor, inherited);
        let constructor = self.settle(constructor);
        let fields = self.call(constructor, argument);
        self.finish(fields);
    }

    /// Starts the function for a method that a class defines, given the class's parts.
    fn open_method(&mut self, class: ClassId, name: Name, parts: &[Var]) -> &'p Method {
        let definition = &self.classes.definitions[class];
        let method = definition.methods[&name];
        self.open(definition.environment, &method.function.body, parts);
        method
    }

    /// Writes the rest of a method of a `class` or `funclass`, whose `self` and `super` have been bound.
    fn ordinary_method(&mut self, class: ClassId, method: &'p Method, accessors: Value, argument: Var) {
        let Definition { sugared, ty, .. } = self.classes.definitions[class];
        if let Some(rw) = method.rw {
            self.scope.bind(rw, accessors.clone());
        }
        if sugared.is_some_and(|class| class.kind == ClassKind::Class) {
            self.bind_parameter(&method.function, argument);
            return self.deliver(&method.function.body, Destination::Return);
        }
        let state = self.record_with(ty.fields, |this, field, _| {
            let unit = this.unit();
            this.access(&accessors, field, "read", unit)
        });
        let input_type = self.concrete(method.function.param.ty);
        let input = self.pair(input_type, argument, state);
        self.bind_parameter(&method.function, input);
        let output = self.operand(&method.function.body);
        let (result, state) = self.unpair(&output);
        for &(field, _) in self.layouts.row(ty.fields).iter() {
            let content = self.component(&state, field);
            self.access(&accessors, field, "write", content);
        }
        self.code.ret(&[result]);
    }

    /// `accessors.field.operation argument`.
    fn access(&mut self, accessors: &Value, field: Name, operation: &str, argument: Var) -> Var {
        let pair = self.project(accessors, field);
        let accessor = self.project(&pair, Name::new(operation));
        let outcome = self.call(accessor, argument);
        self.result_of(outcome)
    }
}
