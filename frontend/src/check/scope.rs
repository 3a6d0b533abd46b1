//! What the names of a module mean, and what happens to variables when their scope ends.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::files::STD_MODULES;
use super::spelling::did_you_mean;
use super::{Checker, usages};
use crate::Dialect;
use crate::core::{VarId, Variable};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::primitive::Primitive;
use crate::source::Span;
use crate::syntax::ast::{Ident, Path};
use crate::types::{ParamId, TypeId};

#[derive(Clone)]
pub(super) enum Value {
    Var(VarId),
    Scheme(Rc<Scheme>),
}

/// A name that has no core variable of its own type, and is elaborated afresh at each use.
pub(super) struct Scheme {
    pub name: Name,
    pub type_params: Rc<[ParamId]>,
    pub ty: TypeId,
    pub kind: SchemeKind,
}

#[derive(Clone, Copy)]
pub(super) enum SchemeKind {
    Generic(VarId),
    /// An operation that is a core node once it has this many operands.
    Builtin(Builtin, usize),
}

#[derive(Clone, Copy)]
pub(super) enum Builtin {
    Primitive(Primitive),
    Extern,
    Constructor,
}

#[derive(Clone)]
pub(super) enum TypeBinding {
    /// Any closed type, in which `params` are replaced by the arguments.
    Alias {
        params: Rc<[ParamId]>,
        ty: TypeId,
    },
    /// The name of a `rectype` or `datatype` inside its own body, with `level` others around it.
    Recursive {
        level: u32,
        params: Rc<[ParamId]>,
    },
    Usage(Rc<usages::Usage>),
}

impl TypeBinding {
    pub fn plain(ty: TypeId) -> TypeBinding {
        TypeBinding::Alias { params: Rc::new([]), ty }
    }
}

/// Bindings that can be undone in reverse order.
pub(super) struct Table<T> {
    current: FxHashMap<Name, T>,
    shadowed: Vec<(Name, Option<T>)>,
}

impl<T> Default for Table<T> {
    fn default() -> Table<T> {
        Table { current: FxHashMap::default(), shadowed: Vec::new() }
    }
}

impl<T> Table<T> {
    pub fn get(&self, name: Name) -> Option<&T> {
        self.current.get(&name)
    }

    pub fn bind(&mut self, name: Name, meaning: T) {
        self.shadowed.push((name, self.current.insert(name, meaning)));
    }

    pub fn unbind(&mut self, name: Name) {
        self.shadowed.push((name, self.current.remove(&name)));
    }

    pub fn names(&self) -> impl Iterator<Item = Name> {
        self.current.keys().copied()
    }

    pub fn mark(&self) -> usize {
        self.shadowed.len()
    }

    /// The names that were bound after `mark`, in order.
    pub fn bound_since(&self, mark: usize) -> impl Iterator<Item = Name> {
        self.shadowed[mark..].iter().map(|(name, _)| *name)
    }

    pub fn undo(&mut self, mark: usize) {
        for (name, earlier) in self.shadowed.drain(mark..).rev() {
            match earlier {
                Some(meaning) => self.current.insert(name, meaning),
                None => self.current.remove(&name),
            };
        }
    }
}

/// The two kinds of name that a module declares.
#[derive(Default)]
pub(super) struct Names {
    pub values: Table<Value>,
    pub types: Table<TypeBinding>,
}

/// What importers see of a module.
#[derive(Default)]
pub(super) struct Interface {
    pub public: Names,
    /// Every name in scope at its end, to tell a private name from a missing one.
    pub declared: FxHashSet<Name>,
}

#[derive(Default)]
pub(super) struct Module {
    /// What importers call it. The main file and the prelude have no name.
    pub name: Option<Name>,
    pub dialect: Dialect,
    pub is_std: bool,
    pub names: Names,
    pub public: Names,
    pub imports: Table<Rc<Interface>>,
    /// What must be looked at again when the open scopes end.
    pub locals: Vec<Local>,
    /// The top-level variables of a session that an earlier input used up, and where.
    pub consumed: Table<Span>,
}

#[derive(Clone, Copy)]
pub(super) enum Local {
    /// A variable whose name the program wrote.
    Named(VarId),
    /// A variable that may go unused without a warning.
    Quiet(VarId),
    /// A `_` that matched a value of this type.
    Discarded(Span, TypeId),
}

#[derive(Clone, Copy)]
pub(super) struct Scope {
    pub values: usize,
    pub types: usize,
    pub locals: usize,
}

/// Selects one kind of name, and says what messages call it.
struct Namespace<T> {
    table: fn(&Names) -> &Table<T>,
    noun: &'static str,
}

const VALUES: Namespace<Value> = Namespace { table: |names| &names.values, noun: "name" };
const TYPES: Namespace<TypeBinding> = Namespace { table: |names| &names.types, noun: "type" };

impl Checker {
    pub(super) fn open_scope(&self) -> Scope {
        let Module { names, locals, .. } = &self.module;
        Scope { values: names.values.mark(), types: names.types.mark(), locals: locals.len() }
    }

    pub(super) fn close_scope(&mut self, scope: Scope) {
        self.release_locals(scope.locals);
        self.forget_scope(scope);
    }

    /// Ends a scope without any check of its variables.
    pub(super) fn forget_scope(&mut self, scope: Scope) {
        self.module.locals.truncate(scope.locals);
        self.module.names.values.undo(scope.values);
        self.module.names.types.undo(scope.types);
    }

    pub(super) fn release_locals(&mut self, first: usize) {
        for local in self.module.locals.split_off(first) {
            self.check_not_abandoned(local);
            if let Local::Named(var) = local
                && !self.flow.is_mentioned(var)
                && !self.module.is_std
            {
                let Variable { name, span, .. } = self.program.vars[var];
                let warning = Diagnostic::warning(format!("`{name}` is never used")).at(span);
                self.report(warning.hint("remove it, or write `_` in its place"));
            }
        }
    }

    /// A core variable that no name refers to yet.
    pub(super) fn fresh_var(&mut self, name: Name, ty: TypeId, span: Span) -> VarId {
        self.flow.add_variable(ty);
        self.program.vars.push(Variable { name, ty, span, from_std: self.module.is_std })
    }

    pub(super) fn bind(&mut self, name: Ident, ty: TypeId) -> VarId {
        let var = self.fresh_var(name.name, ty, name.span);
        self.module.names.values.bind(name.name, Value::Var(var));
        self.module.locals.push(if name.name.as_str() == "it" {
            Local::Quiet(var)
        } else {
            Local::Named(var)
        });
        var
    }

    /// Binds a name that the program did not write, such as `self`.
    pub(super) fn bind_implicit(&mut self, name: &str, ty: TypeId, span: Span) -> VarId {
        let var = self.bind(Ident { name: Name::new(name), span }, ty);
        self.flow.mention(var);
        var
    }

    /// What a name means, with no complaint if it means nothing.
    pub(super) fn find_value(&self, path: Path) -> Option<Value> {
        self.find(&VALUES, path)
    }

    pub(super) fn lookup_value(&mut self, path: Path) -> Option<Value> {
        self.lookup(&VALUES, path)
    }

    pub(super) fn lookup_type(&mut self, path: Path) -> Option<TypeBinding> {
        self.lookup(&TYPES, path)
    }

    fn find<T: Clone>(&self, namespace: &Namespace<T>, path: Path) -> Option<T> {
        let find_in = |names| (namespace.table)(names).get(path.name.name);
        match path.module {
            Some(module) => find_in(&self.module.imports.get(module.name)?.public),
            None => find_in(&self.module.names).or_else(|| find_in(self.visible_prelude()?)),
        }
        .cloned()
    }

    fn visible_prelude(&self) -> Option<&Names> {
        self.is_lenient().then_some(&self.loader.prelude.public)
    }

    fn lookup<T: Clone>(&mut self, namespace: &Namespace<T>, path: Path) -> Option<T> {
        let found = self.find(namespace, path);
        if found.is_none() && !self.has_given_up() {
            let diagnostic = match path.module {
                None => self.unknown_name(namespace, path.name),
                Some(module) => match self.module.imports.get(module.name) {
                    Some(interface) => not_exported(module.name, interface, path.name),
                    None => self.unknown_module(module),
                },
            };
            self.report(diagnostic);
        }
        found
    }

    fn unknown_name<T>(&self, namespace: &Namespace<T>, Ident { name, span }: Ident) -> Diagnostic {
        let table = namespace.table;
        let mut diagnostic = Diagnostic::error(format!("unknown {} `{name}`", namespace.noun)).at(span);
        if let Some(&used) = self.module.consumed.get(name) {
            return diagnostic
                .label(used, "it was used up here")
                .note("an affine variable can be used only once");
        }
        if table(&self.loader.prelude.public).get(name).is_some() {
            let note = format!("`{name}` belongs to the prelude of the default dialect");
            return diagnostic.note(note).hint("leave out `--std=0.2` to use it");
        }
        let imports = &self.module.imports;
        let has_it =
            |module: &Name| imports.get(*module).is_some_and(|it| table(&it.public).get(name).is_some());
        let in_scope = table(&self.module.names).names();
        let in_prelude = self.visible_prelude().into_iter().flat_map(|names| table(names).names());
        let is_module = imports.get(name).is_some() || STD_MODULES.iter().any(|it| it.0 == name.as_str());
        diagnostic.hint = (imports.names().filter(has_it).min())
            .map(|module| format!("write `{module}::{name}`, or list it in `import {module} ({name});`"))
            .or_else(|| did_you_mean(name, in_scope.chain(in_prelude)))
            .or_else(|| advice(namespace.noun, name).map(str::to_owned))
            .or_else(|| match namespace.noun {
                _ if !self.is_lenient() => None,
                _ if is_module => {
                    Some(format!("what a module offers is written `{name}::item`, after `import {name};`"))
                }
                "name" => {
                    Some("declare it first; functions that call each other are joined by `and`".to_owned())
                }
                _ => None,
            });
        diagnostic
    }

    fn unknown_module(&self, Ident { name, span }: Ident) -> Diagnostic {
        let is_std = STD_MODULES.iter().any(|(module, _)| *module == name.as_str());
        let misspelt = did_you_mean(name, self.module.imports.names()).filter(|_| !is_std);
        let hint = misspelt.unwrap_or_else(|| format!("write `import {name};` above this line"));
        Diagnostic::error(format!("the module `{name}` has not been imported")).at(span).hint(hint)
    }
}

pub(super) fn not_exported(module: Name, interface: &Interface, Ident { name, span }: Ident) -> Diagnostic {
    let Names { values, types } = &interface.public;
    let diagnostic = |title| Diagnostic::error(title).at(span);
    if values.get(name).is_some() {
        diagnostic(format!("`{module}::{name}` is a value, not a type"))
    } else if types.get(name).is_some() {
        diagnostic(format!("`{module}::{name}` is a type, not a value"))
    } else if interface.declared.contains(&name) {
        diagnostic(format!("`{name}` is private to the module `{module}`"))
            .hint("put `pub` before its declaration")
    } else {
        let hint = did_you_mean(name, values.names().chain(types.names()));
        Diagnostic { hint, ..diagnostic(format!("the module `{module}` has no `{name}`")) }
    }
}

/// Help with a name that another language would know, or that has a meaning only in some places.
fn advice(noun: &str, name: Name) -> Option<&'static str> {
    Some(match (noun, name.as_str()) {
        ("name", "self" | "super") => {
            "it is bound only in the methods of a class, and `super` in its constructor"
        }
        ("name", "this") => "in a method, the object is `self`",
        ("name", "or" | "orelse") => "write `||`",
        ("name", "andalso") => "write `&&`",
        ("name", "div" | "mod" | "rem") => "`/` divides, and `%` gives the remainder",
        ("name", "null") => "there is no null; use `none` and `some`",
        ("name", "True" | "False") => "the booleans are `true` and `false`",
        ("name", "return") => "a function returns the value of its body, with no keyword",
        ("name", "printf" | "print_string" | "print_endline" | "print_int") => "use `println (show value)`",
        ("type", "Int" | "Integer" | "integer" | "long" | "i32" | "i64" | "usize") => {
            "integers have type `int`"
        }
        ("type", "Bool" | "Boolean" | "boolean") => "booleans have type `bool`",
        ("type", "real" | "double" | "f32" | "f64") => "floating-point numbers have type `float`",
        ("type", "str" | "char") => "text has type `string`",
        ("type", "void" | "Unit") => "a function with no result returns `unit`",
        ("type", "array") => "write `import array;` above this line",
        ("type", letter) if letter.len() == 1 => {
            "a type parameter is declared after the name, as in `fun f[a]`"
        }
        _ => return None,
    })
}
