//! The type checker, which also elaborates the syntax tree into the typed core.
//!
//! Checking is bidirectional. [`Checker::expr`] passes down what is [`Expected`] and returns a core
//! expression of the type that it found; `convert` then inserts the implicit conversions. A mistake is
//! reported once and gives [`TypeId::ERROR`], which fits everywhere. The core of a program with errors
//! is never used.

mod branches;
mod calls;
mod classes;
mod continuations;
mod convert;
mod coverage;
mod data;
mod declarations;
mod expr;
mod files;
mod finish;
mod flow;
mod functions;
mod generics;
mod hints;
mod instances;
mod items;
mod merge;
mod mismatch;
mod modules;
mod operators;
mod patterns;
mod promotion;
mod references;
mod scope;
mod session;
mod spelling;
mod type_declarations;
mod type_exprs;
mod usages;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use self::files::{Disk, Files, STD_MODULES};
pub use self::session::{Accepted, Binding, BindingKind, Session};
use crate::Dialect;
use crate::core::{Expr, ExprKind, Literal, Program};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::types::{NominalId, Status, TYPE_DEPTH_LIMIT, TYPE_SIZE_LIMIT, Type, TypeId, TypeNames, Types};

/// After this many errors, the rest of the program is not looked at.
const ERROR_LIMIT: usize = 100;
/// Warnings beyond this many are only counted.
const WARNING_LIMIT: usize = 50;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub dialect: Dialect,
    /// Where to look for a module that is not beside its importer.
    pub include_dirs: Vec<PathBuf>,
}

/// The outcome of checking a whole program.
#[derive(Debug)]
pub struct Checked {
    /// If there are errors, only its `sources` may be used. They list every file that was read.
    pub program: Program,
    /// Errors if there are any, and otherwise warnings.
    pub diagnostics: Vec<Diagnostic>,
}

impl Checked {
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

/// Checks a file on disk and the modules that it imports.
pub fn check_file(path: &Path, options: &Options) -> Checked {
    check_file_in(Rc::new(Disk), path, options)
}

/// Checks a file and its imports, all read through `files`.
pub fn check_file_in(files: Rc<dyn Files>, path: &Path, options: &Options) -> Checked {
    let mut checker = Checker::new(files.clone(), options);
    match files.load(path, &mut checker.program.sources) {
        Ok(file) => checker.main_file(file),
        Err(cause) => checker.report(Diagnostic::error(format!("cannot read {}: {cause}", path.display()))),
    }
    checker.into_checked()
}

/// Checks the contents of a file. Its imports are looked for on disk, as if `name` were its path.
pub fn check_source(name: &str, bytes: &[u8], options: &Options) -> Checked {
    let mut checker = Checker::new(Rc::new(Disk), options);
    let file = checker.program.sources.add_bytes(name.to_owned(), None, bytes);
    checker.main_file(file);
    checker.into_checked()
}

/// What the context says about the type of an expression.
#[derive(Clone, Copy, Debug)]
struct Expected {
    ty: TypeId,
    /// Whether the expression must convert to `ty`. If not, `ty` may have unknown parts, and only
    /// guides the choice of parameter types, type arguments and the common type of branches.
    is_firm: bool,
}

impl Expected {
    const NOTHING: Expected = Expected::hint(TypeId::UNKNOWN);

    const fn firm(ty: TypeId) -> Expected {
        Expected { ty, is_firm: true }
    }

    const fn hint(ty: TypeId) -> Expected {
        Expected { ty, is_firm: false }
    }

    /// What is expected of a part of the expression, given the matching part of the type, if any.
    fn part(self, ty: Option<TypeId>) -> Expected {
        match ty {
            Some(ty) => Expected { ty, ..self },
            None if self.ty == TypeId::ERROR => self,
            None => Expected::NOTHING,
        }
    }

    fn softened(self) -> Expected {
        Expected::hint(self.ty)
    }
}

struct Checker {
    program: Program,
    diagnostics: Vec<Diagnostic>,
    error_count: usize,
    loader: modules::Loader,
    /// The module that is being checked.
    module: scope::Module,
    flow: flow::Flow,
    type_names: TypeNames,
    binders: type_exprs::Binders,
    generics: generics::Generics,
    hints: hints::Hints,
    usage_states: FxHashMap<NominalId, Rc<usages::Transitions>>,
}

/// A point to which checking can go back, provided that the same scopes are open.
#[derive(Clone, Copy)]
struct Snapshot {
    diagnostics: usize,
    error_count: usize,
    flow: flow::Mark,
    hints: hints::Hints,
}

impl Checker {
    fn new(files: Rc<dyn Files>, options: &Options) -> Checker {
        Checker {
            program: Program::default(),
            diagnostics: Vec::new(),
            error_count: 0,
            loader: modules::Loader::new(files, options),
            module: scope::Module { dialect: options.dialect, ..scope::Module::default() },
            flow: flow::Flow::default(),
            type_names: TypeNames::default(),
            binders: type_exprs::Binders::default(),
            generics: generics::Generics::default(),
            hints: hints::Hints::default(),
            usage_states: FxHashMap::default(),
        }
    }

    fn into_checked(mut self) -> Checked {
        let diagnostics = self.take_diagnostics();
        Checked { program: self.program, diagnostics }
    }

    /// The errors so far or, if there are none, the warnings in source order.
    fn take_diagnostics(&mut self) -> Vec<Diagnostic> {
        let mut diagnostics = std::mem::take(&mut self.diagnostics);
        self.hints = hints::Hints::default();
        if std::mem::take(&mut self.error_count) > 0 {
            diagnostics.retain(Diagnostic::is_error);
        } else {
            diagnostics.sort_by_key(|warning| warning.span().map(|span| (span.file, span.start)));
            if diagnostics.len() > WARNING_LIMIT {
                let left_out = diagnostics.drain(WARNING_LIMIT..).count();
                diagnostics.push(Diagnostic::warning(format!(
                    "{} not shown",
                    spelling::counted(left_out, "more warning")
                )));
            }
        }
        diagnostics
    }

    fn snapshot(&self) -> Snapshot {
        Snapshot {
            diagnostics: self.diagnostics.len(),
            error_count: self.error_count,
            flow: self.flow.mark(),
            hints: self.hints,
        }
    }

    fn restore(&mut self, snapshot: Snapshot) {
        self.diagnostics.truncate(snapshot.diagnostics);
        self.error_count = snapshot.error_count;
        self.flow.undo(snapshot.flow);
        self.hints = snapshot.hints;
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.error_count += usize::from(diagnostic.is_error());
        if self.error_count <= ERROR_LIMIT {
            self.diagnostics.push(diagnostic);
        }
    }

    fn has_given_up(&self) -> bool {
        self.error_count >= ERROR_LIMIT
    }

    /// Reports an error, and gives what stands for the expression at `span` from then on.
    fn reject(&mut self, span: Span, diagnostic: Diagnostic) -> Expr {
        self.report(diagnostic);
        erroneous(span)
    }

    /// Reports an error about a value of type `ty`, unless it follows from an earlier one.
    fn report_about(&mut self, ty: TypeId, diagnostic: Diagnostic) {
        if !self.program.types.has_error(ty) {
            self.report(diagnostic);
        }
    }

    /// Reports that an operand's type is not of the `wanted` form.
    fn reject_operand(&mut self, operand: &Expr, wanted: &str, hint: Option<&str>) -> Expr {
        let found = self.show(operand.ty);
        let mut diagnostic =
            Diagnostic::error(wanted).label(operand.span, format!("this has type `{found}`"));
        diagnostic.hint = hint.map(str::to_owned);
        self.report_about(operand.ty, diagnostic);
        erroneous(operand.span)
    }

    /// The type itself, unless it is too large to work with.
    fn within_limits(&mut self, ty: TypeId, span: Span) -> TypeId {
        if !self.program.types.is_oversized(ty) {
            return ty;
        }
        let diagnostic = Diagnostic::error("this type is too large").at(span).note(format!(
            "written out in full, a type may have {TYPE_SIZE_LIMIT} parts, nested {TYPE_DEPTH_LIMIT} deep"
        ));
        self.report_about(ty, diagnostic);
        TypeId::ERROR
    }

    /// Whether conversions are implicit, as they are in the default dialect.
    fn is_lenient(&self) -> bool {
        self.module.dialect != Dialect::V0_2
    }

    fn types(&mut self) -> &mut Types {
        &mut self.program.types
    }

    fn shape(&mut self, ty: TypeId) -> Type {
        self.types().shape(ty)
    }

    /// The shape of a type once the `rectype`s at its head are unfolded.
    fn unfolded_shape(&mut self, ty: TypeId) -> Type {
        let unfolded = self.types().unfoldings(ty).pop().unwrap_or(ty);
        self.shape(unfolded)
    }

    /// The status of a type as this module sees it.
    fn status(&mut self, ty: TypeId) -> Status {
        let revealed = self.types().reveal(ty);
        self.types().status(revealed)
    }

    fn is_groundless(&mut self, ty: TypeId) -> bool {
        let revealed = self.types().reveal(ty);
        self.types().is_groundless(revealed)
    }

    /// Whether two types are equivalent as this module sees them.
    fn same(&mut self, a: TypeId, b: TypeId) -> bool {
        let types = self.types();
        a == b || types.has_error(a) || types.has_error(b) || types.reveal(a) == types.reveal(b)
    }

    /// Whether nothing can be asked of a value of this type: it is `never`, or stands for a mistake.
    fn is_absurd(&mut self, ty: TypeId) -> bool {
        matches!(self.types().expose(ty), TypeId::NEVER | TypeId::ERROR)
    }

    /// The parameter and result of a `-o` function.
    fn once_parts(&mut self, ty: TypeId) -> Option<(TypeId, TypeId)> {
        if let Type::Function(from, to) = self.shape(ty) { Some((from, to)) } else { None }
    }

    /// The parameter and result of a `->` function.
    fn arrow_parts(&mut self, ty: TypeId) -> Option<(TypeId, TypeId)> {
        if let Type::Bang(inner) = self.shape(ty) { self.once_parts(inner) } else { None }
    }

    /// The parameter and result of either kind of function.
    fn function_parts(&mut self, ty: TypeId) -> Option<(TypeId, TypeId)> {
        self.once_parts(ty).or_else(|| self.arrow_parts(ty))
    }

    fn show(&self, ty: TypeId) -> String {
        self.type_names.show(&self.program.types, self.module.name, ty)
    }

    fn text(&self, span: Span) -> &str {
        &self.program.sources.file(span.file).text[span.start as usize..span.end as usize]
    }
}

fn node(kind: ExprKind, ty: TypeId, span: Span) -> Expr {
    Expr { kind, ty, span }
}

fn erroneous(span: Span) -> Expr {
    node(ExprKind::Literal(Literal::Bool(false)), TypeId::ERROR, span)
}

fn unit(span: Span) -> Expr {
    node(ExprKind::Record(Vec::new()), TypeId::UNIT, span)
}

/// Makes `inner` the operand of a new node in the same place.
fn wrap(kind: fn(Box<Expr>) -> ExprKind, inner: Expr, ty: TypeId) -> Expr {
    let span = inner.span;
    node(kind(Box::new(inner)), ty, span)
}

/// Replaces an expression by something made from it.
fn rewrite(expr: &mut Expr, change: impl FnOnce(Expr) -> Expr) {
    let old = std::mem::replace(expr, erroneous(expr.span));
    *expr = change(old);
}
