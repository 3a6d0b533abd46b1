//! Checking a program that arrives a piece at a time (section 7).

use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::files::{Disk, Files};
use super::modules::NOWHERE;
use super::scope::{Scope, TypeBinding, Value};
use super::{Checker, Options, Snapshot};
use crate::core::{Program, VarId};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::safety::Safety;
use crate::source::FileId;
use crate::syntax::ast::{self, Ident};
use crate::types::{ParamId, Status, TypeId};

/// The static environment of an interactive session. Each accepted input adds items to one program.
pub struct Session {
    checker: Checker,
    /// Variables are never reused, so what it knows of an undone input does no harm.
    safety: Safety,
    /// The environment as it was before the last input, if that can still be undone.
    before_last: Option<Checkpoint>,
}

/// An input that has been checked, and is now to be run.
#[derive(Debug)]
pub struct Accepted {
    /// Its positions in [`Program::items`], those of newly imported modules included.
    pub items: Range<usize>,
    /// The types and then the values that it declared, each in order.
    pub bindings: Vec<Binding>,
    pub warnings: Vec<Diagnostic>,
}

/// A name that an input bound.
#[derive(Debug)]
pub struct Binding {
    pub name: Name,
    /// Its type parameters as they are written, such as `[a: ground]`, or nothing.
    pub params: String,
    /// Its type or, for a type, its definition.
    pub description: String,
    pub kind: BindingKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BindingKind {
    Type,
    /// A constructor, or a generic or external function, none of which has a value to show.
    Operation,
    /// A variable. If it is ground, this is the type at which to print it.
    Variable {
        var: VarId,
        printed_at: Option<TypeId>,
        is_newsafe: bool,
    },
}

#[derive(Clone, Copy)]
struct Checkpoint {
    snapshot: Snapshot,
    scope: Scope,
    imports: usize,
    consumed: usize,
    modules: usize,
    items: usize,
}

impl Session {
    pub fn new(options: &Options) -> Session {
        Session::with_files(Rc::new(Disk), options)
    }

    pub fn with_files(files: Rc<dyn Files>, options: &Options) -> Session {
        let mut checker = Checker::new(files, options);
        checker.load_prelude();
        Session { checker, safety: Safety::default(), before_last: None }
    }

    pub fn program(&self) -> &Program {
        &self.checker.program
    }

    /// For an evaluator that interns types of its own.
    pub fn program_mut(&mut self) -> &mut Program {
        &mut self.checker.program
    }

    /// Checks some declarations, whose imports are looked for beside the path `name`. If there are
    /// errors, the environment stays as it was.
    pub fn check(&mut self, name: &str, text: impl AsRef<[u8]>) -> Result<Accepted, Vec<Diagnostic>> {
        let file = self.checker.program.sources.add_bytes(name.to_owned(), None, text.as_ref());
        self.check_added(file)
    }

    /// As [`Session::check`], for the declarations of a file on disk.
    pub fn load(&mut self, path: &Path) -> Result<Accepted, Vec<Diagnostic>> {
        match self.checker.program.sources.load(path) {
            Ok(file) => self.check_added(file),
            Err(cause) => Err(vec![Diagnostic::error(format!("cannot read {}: {cause}", path.display()))]),
        }
    }

    fn check_added(&mut self, file: FileId) -> Result<Accepted, Vec<Diagnostic>> {
        let before = self.checkpoint();
        let checker = &mut self.checker;
        checker.file(file, None);
        // A session has no end at which a variable would be unused or dropped, nor any exports.
        checker.module.locals.clear();
        checker.loader.exported.clear();
        if checker.error_count == 0 {
            let found = self.safety.check(&checker.program, &checker.program.items[before.items..]);
            found.into_iter().for_each(|diagnostic| checker.report(diagnostic));
        }
        let has_errors = checker.error_count > 0;
        let diagnostics = checker.take_diagnostics();
        if has_errors {
            self.roll_back(before);
            return Err(diagnostics);
        }
        self.before_last = Some(before);
        let bindings = self.bindings_since(before.scope);
        self.remove_consumed(before);
        Ok(Accepted { items: before.items..self.program().items.len(), bindings, warnings: diagnostics })
    }

    /// Takes back the last accepted input, as when running it has failed.
    pub fn undo(&mut self) {
        if let Some(before) = self.before_last.take() {
            self.roll_back(before);
        }
    }

    /// The type of an expression, which uses up no variable.
    pub fn type_of(&mut self, name: &str, expression: &str) -> Result<String, Vec<Diagnostic>> {
        if let Some(signature) = self.generic_signature(expression.trim().trim_end_matches(';')) {
            return Ok(signature);
        }
        let before_last = self.before_last;
        let terminator = if expression.trim_end().ends_with(';') { "" } else { "\n;" };
        let mut accepted = self.check(name, format!("{expression}{terminator}"))?;
        self.undo();
        self.before_last = before_last;
        let last = accepted.bindings.pop().map(|binding| binding.description);
        last.ok_or_else(|| vec![Diagnostic::error("expected an expression")])
    }

    /// The type of a generic function that is only named. As an expression it would have `never` for
    /// its parameters.
    fn generic_signature(&self, path: &str) -> Option<String> {
        let ident = |text| Ident { name: Name::new(text), span: NOWHERE };
        let path = match path.split_once("::") {
            Some((module, name)) => ast::Path { module: Some(ident(module)), name: ident(name) },
            None => ast::Path { module: None, name: ident(path) },
        };
        let Value::Scheme(scheme) = self.checker.find_value(path)? else { return None };
        let params = self.show_params(&scheme.type_params);
        (!params.is_empty()).then(|| format!("{params} {}", self.checker.show(scheme.ty)))
    }

    fn checkpoint(&self) -> Checkpoint {
        let checker = &self.checker;
        Checkpoint {
            snapshot: checker.snapshot(),
            scope: checker.open_scope(),
            imports: checker.module.imports.mark(),
            consumed: checker.module.consumed.mark(),
            modules: checker.loader.module_count(),
            items: checker.program.items.len(),
        }
    }

    /// Sources, types and variables are kept, since diagnostics and the evaluator may refer to them.
    fn roll_back(&mut self, to: Checkpoint) {
        let checker = &mut self.checker;
        checker.restore(to.snapshot);
        checker.forget_scope(to.scope);
        checker.module.imports.undo(to.imports);
        checker.module.consumed.undo(to.consumed);
        checker.loader.truncate(to.modules);
        checker.program.items.truncate(to.items);
    }

    fn remove_consumed(&mut self, before: Checkpoint) {
        let checker = &mut self.checker;
        for (var, span) in checker.flow.used_up_since(before.snapshot.flow) {
            let name = checker.program.vars[var].name;
            if matches!(checker.module.names.values.get(name), Some(&Value::Var(bound)) if bound == var) {
                checker.module.names.values.unbind(name);
                checker.module.consumed.bind(name, span);
            }
        }
    }

    fn bindings_since(&mut self, scope: Scope) -> Vec<Binding> {
        let names = &self.checker.module.names;
        let types = last_occurrences(names.types.bound_since(scope.types));
        let values = last_occurrences(names.values.bound_since(scope.values));
        let mut bindings: Vec<_> = types.into_iter().filter_map(|name| self.type_binding(name)).collect();
        bindings.extend(values.into_iter().filter_map(|name| self.value_binding(name)));
        bindings
    }

    fn type_binding(&mut self, name: Name) -> Option<Binding> {
        let (params, ty) = match self.checker.module.names.types.get(name)? {
            TypeBinding::Alias { params, ty } => (self.show_params(params), *ty),
            TypeBinding::Usage(usage) => (String::new(), usage.first),
            TypeBinding::Recursive { .. } => return None,
        };
        let checker = &mut self.checker;
        let ty = checker.types().expose(ty);
        let description = checker.type_names.show_definition(&checker.program.types, None, ty);
        Some(Binding { name, params, description, kind: BindingKind::Type })
    }

    fn value_binding(&mut self, name: Name) -> Option<Binding> {
        let (params, ty, kind) = match self.checker.module.names.values.get(name)?.clone() {
            Value::Scheme(scheme) => {
                (self.show_params(&scheme.type_params), scheme.ty, BindingKind::Operation)
            }
            Value::Var(var) => {
                let ty = self.checker.flow.state(var).ty;
                let is_ground = self.checker.status(ty) == Status::Ground;
                let printed_at = is_ground.then(|| self.checker.types().reveal(ty));
                let is_newsafe = self.safety.is_newsafe(var);
                (String::new(), ty, BindingKind::Variable { var, printed_at, is_newsafe })
            }
        };
        Some(Binding { name, params, description: self.checker.show(ty), kind })
    }

    fn show_params(&self, params: &[ParamId]) -> String {
        let show = |&param: &ParamId| {
            let param = &self.program().types.params[param];
            match param.bound {
                Status::Affine => param.name.to_string(),
                Status::Reusable => format!("{}: reusable", param.name),
                Status::Ground => format!("{}: ground", param.name),
            }
        };
        let shown: Vec<_> = params.iter().map(show).collect();
        if shown.is_empty() { String::new() } else { format!("[{}]", shown.join(", ")) }
    }
}

/// Each name once, where it last occurs.
fn last_occurrences(names: impl Iterator<Item = Name>) -> Vec<Name> {
    let mut seen = FxHashSet::default();
    let mut names: Vec<_> = names.collect();
    names.reverse();
    names.retain(|&name| seen.insert(name));
    names.reverse();
    names
}
