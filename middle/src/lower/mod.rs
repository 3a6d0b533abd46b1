//! Lowering: from the typed core to [higher-order](crate::ir::Stage::HigherOrder) IR.
//!
//! A function is made when something first needs it, so generics become monomorphic and unused code
//! costs nothing. The output is plain: one variable for each value, a `Data` for each record and sum,
//! and no counts. What lowering does settle is whatever the source makes evident. An expression gives a
//! [`Value`](value::Value), which may be known in part, and so curried calls, `self.m x` and `?k`
//! become direct calls and loads without ever having been closures.
//!
//! Some representations depend on the whole program. Lowering assumes a set of [`Facts`], notes those
//! that it meets, and starts again if it had assumed too few.

mod bang;
mod classes;
mod control;
mod data;
mod decision;
mod emit;
mod environment;
mod exports;
mod expr;
mod facts;
mod functions;
mod glue;
mod layout;
mod library;
mod lists;
mod primitives;
mod survey;
mod top_level;
mod value;

use std::collections::VecDeque;

use index_vec::IndexVec;
use lingay_frontend::core::{self, VarId, Variable};
use lingay_frontend::diagnostic::Diagnostic;
use lingay_frontend::names::Name;
use lingay_frontend::source::FileId;
use lingay_frontend::types::Types;
use rustc_hash::FxHashMap;

use self::classes::Classes;
use self::emit::Job;
use self::environment::{Environment, EnvironmentId, Scope};
use self::facts::{Facts, Findings};
use self::functions::KnownFunctions;
use self::glue::Glue;
use self::layout::Layouts;
use self::survey::Survey;
use self::top_level::Published;
use crate::interface::{Action, Interface};
use crate::ir::{self, Builder, FuncId, Function, Origin, Span, Static, StaticId};

/// Lowers a checked program, to which it adds only interned types.
pub fn lower(program: &mut core::Program) -> Result<ir::Program, Diagnostic> {
    lower_library(program, &Interface::default())
}

/// The same, with a further root for each function of the program's interface.
pub fn lower_library(program: &mut core::Program, interface: &Interface) -> Result<ir::Program, Diagnostic> {
    let core::Program { sources, types, vars, items, .. } = program;
    let mut survey = Survey::new(items, vars, types);
    for function in &interface.functions {
        if let Action::Export(var) = function.action {
            survey.publish(var);
        }
    }
    let mut facts = Facts::default();
    loop {
        let (lowered, findings) = Lowerer::new(vars, types, &survey, &facts).run(interface)?;
        if !facts.absorb(findings) {
            return Ok(ir::Program { sources: sources.clone(), ..lowered });
        }
    }
}

/// One attempt at lowering the program.
struct Lowerer<'p> {
    vars: &'p IndexVec<VarId, Variable>,
    survey: &'p Survey<'p>,
    facts: &'p Facts,
    findings: Findings,
    layouts: Layouts<'p>,

    functions: IndexVec<FuncId, Function>,
    statics: IndexVec<StaticId, Static>,
    static_ids: FxHashMap<Static, StaticId>,
    /// The functions that have been declared, and whose bodies are yet to be written.
    jobs: VecDeque<Job<'p>>,
    refusal: Option<Diagnostic>,

    published: FxHashMap<VarId, Published>,
    environments: IndexVec<EnvironmentId, Environment>,
    known: KnownFunctions<'p>,
    classes: Classes<'p>,
    glue: FxHashMap<Glue, FuncId>,

    /// The function that is being written.
    code: Builder,
    scope: Scope,
}

impl<'p> Lowerer<'p> {
    fn new(
        vars: &'p IndexVec<VarId, Variable>,
        types: &'p mut Types,
        survey: &'p Survey<'p>,
        facts: &'p Facts,
    ) -> Lowerer<'p> {
        let start = Span { file: FileId::new(0), start: 0, end: 0 };
        Lowerer {
            vars,
            survey,
            facts,
            findings: Findings::default(),
            layouts: Layouts::new(types, facts),
            functions: IndexVec::new(),
            statics: IndexVec::new(),
            static_ids: FxHashMap::default(),
            jobs: VecDeque::new(),
            refusal: None,
            published: FxHashMap::default(),
            environments: IndexVec::new(),
            known: KnownFunctions::default(),
            classes: Classes::default(),
            glue: FxHashMap::default(),
            code: Builder::new(Function::new(Name::new(""), start, Origin::Glue, &[], Vec::new())),
            scope: Scope::default(),
        }
    }

    fn run(mut self, interface: &'p Interface) -> Result<(ir::Program, Findings), Diagnostic> {
        let mut roots = vec![self.top_level()];
        roots.extend(interface.functions.iter().map(|function| self.root(interface, function)));
        self.run_jobs()?;
        self.queue_dispatchers();
        self.run_jobs()?;
        let written = self
            .functions
            .iter()
            .filter(|each| matches!(each.origin, ir::Origin::Reusable | ir::Origin::OneShot));
        let program = ir::Program {
            outline: written.map(|function| (function.span, function.name)).collect(),
            tables: self.layouts.tables,
            statics: self.statics,
            functions: self.functions,
            roots,
            ..ir::Program::default()
        };
        Ok((program, self.findings))
    }
}
