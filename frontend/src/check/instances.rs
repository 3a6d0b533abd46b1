//! The limits on generic instances. The compiler makes a copy of a generic function for each list of
//! type arguments, and a few lines can ask for exponentially many copies, or exponentially large types.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use crate::core::{Expr, ExprKind, Item, VarId};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::types::{ParamId, TypeId, Types};

/// How many copies of generic functions a program may need, beyond one for each use in its text.
const INSTANCE_LIMIT: usize = 100_000;

#[derive(Clone)]
struct Use {
    function: VarId,
    arguments: Vec<TypeId>,
    span: Span,
}

/// What some code has that depends on type parameters, or makes instances.
#[derive(Default)]
struct Summary {
    params: Vec<ParamId>,
    uses: Vec<Use>,
    types: FxHashSet<TypeId>,
}

impl Summary {
    fn include(&mut self, types: &Types, expr: &Expr) {
        if types.has_params(expr.ty) {
            self.types.insert(expr.ty);
        }
        if let ExprKind::Instance(function, arguments) = &expr.kind {
            self.uses.push(Use { function: *function, arguments: arguments.clone(), span: expr.span });
        }
        expr.for_each_child(|child| self.include(types, child));
    }
}

impl Checker {
    pub(super) fn check_instances(&mut self) {
        let types = &mut self.program.types;
        let mut top_level = Summary::default();
        let mut generic: FxHashMap<VarId, Summary> = FxHashMap::default();
        for item in &self.program.items {
            match item {
                Item::Decl(decl) => decl.for_each_expr(|expr| top_level.include(types, expr)),
                Item::Generic(funs) => funs.iter().for_each(|fun| {
                    let summary = generic.entry(fun.var).or_default();
                    summary.params.clone_from(&fun.type_params);
                    summary.include(types, &fun.value);
                }),
                Item::Print(..) => {}
            }
        }
        let limit = INSTANCE_LIMIT + top_level.uses.len();
        let mut seen = FxHashSet::default();
        for root in top_level.uses {
            if let Err(title) = explore(types, &generic, &root, &mut seen, limit) {
                let name = self.program.vars[root.function].name;
                let label = format!("this use of `{name}` leads to it");
                return self.report(Diagnostic::error(title).label(root.span, label));
            }
        }
    }
}

/// Adds to `seen` every instance that one use needs.
fn explore(
    types: &mut Types,
    generic: &FxHashMap<VarId, Summary>,
    root: &Use,
    seen: &mut FxHashSet<(VarId, Vec<TypeId>)>,
    limit: usize,
) -> Result<(), String> {
    let mut pending =
        vec![(root.function, root.arguments.iter().map(|&ty| types.erase(ty)).collect::<Vec<_>>())];
    while let Some((function, arguments)) = pending.pop() {
        let summary = &generic[&function];
        let bindings: Vec<_> = summary.params.iter().copied().zip(arguments.iter().copied()).collect();
        if !seen.insert((function, arguments)) {
            continue;
        }
        if seen.len() > limit {
            return Err(format!(
                "the program needs more than {INSTANCE_LIMIT} instances of generic functions"
            ));
        }
        let mut instantiate = |ty: TypeId| {
            let ty = types.substitute(ty, &bindings);
            match types.is_oversized(ty) {
                true => Err("an instance of a generic function has a type that is too large".to_owned()),
                false => Ok(types.erase(ty)),
            }
        };
        summary.types.iter().try_for_each(|&ty| instantiate(ty).map(drop))?;
        for inner in &summary.uses {
            pending.push((
                inner.function,
                inner.arguments.iter().map(|&ty| instantiate(ty)).collect::<Result<_, _>>()?,
            ));
        }
    }
    Ok(())
}
