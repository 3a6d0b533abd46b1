//! The last pass over the core of a module. It removes the module's own seals, which were kept so that
//! its interface would mention them, and the casts that change nothing.

use rustc_hash::FxHashSet;

use super::convert::unshared;
use super::{Checker, erroneous};
use crate::core::{Decl, Expr, ExprKind, Item, Pattern, PatternKind, VarId};
use crate::types::Types;

/// Where the items and variables of a module begin.
#[derive(Clone, Copy)]
pub(super) struct ModuleStart {
    items: usize,
    vars: VarId,
}

impl Checker {
    pub(super) fn module_start(&self) -> ModuleStart {
        ModuleStart { items: self.program.items.len(), vars: self.program.vars.next_idx() }
    }

    pub(super) fn finish_items(&mut self, start: ModuleStart) {
        if self.error_count > 0 {
            return;
        }
        let program = &mut self.program;
        let types = &mut program.types;
        // To C, as to an importer, a seal is opaque.
        let exported: FxHashSet<_> = program.exports.iter().map(|export| export.var).collect();
        for var in
            (start.vars.index()..program.vars.len()).map(VarId::new).filter(|var| !exported.contains(var))
        {
            program.vars[var].ty = types.reveal(program.vars[var].ty);
        }
        for item in &mut program.items[start.items..] {
            match item {
                Item::Decl(Decl::Val(pattern, value)) => {
                    finish_pattern(types, pattern);
                    finish(types, value);
                }
                Item::Decl(Decl::Funs(funs)) | Item::Generic(funs) => {
                    funs.iter_mut().for_each(|fun| finish(types, &mut fun.value));
                }
                Item::Print(..) => {}
            }
        }
    }
}

fn finish(types: &mut Types, expr: &mut Expr) {
    expr.ty = types.reveal(expr.ty);
    children_mut(expr).into_iter().for_each(|child| finish(types, child));
    let mut pattern = |pattern| finish_pattern(types, pattern);
    match &mut expr.kind {
        ExprKind::Lambda(lambda) => pattern(&mut unshared(lambda).param),
        ExprKind::Case(_, arms) => arms.iter_mut().for_each(|(it, _)| pattern(it)),
        ExprKind::Block(decls, _) => {
            decls
                .iter_mut()
                .filter_map(|decl| if let Decl::Val(it, _) = decl { Some(it) } else { None })
                .for_each(pattern);
        }
        ExprKind::Class(class) => {
            let class = unshared(class);
            pattern(&mut class.constructor.param);
            class.methods.iter_mut().for_each(|method| pattern(&mut method.function.param));
        }
        ExprKind::Instance(_, arguments) => arguments.iter_mut().for_each(|ty| *ty = types.reveal(*ty)),
        ExprKind::Upcast(operand) if types.erase(operand.ty) == types.erase(expr.ty) => {
            *expr = std::mem::replace(operand, erroneous(expr.span));
        }
        _ => {}
    }
}

fn finish_pattern(types: &mut Types, pattern: &mut Pattern) {
    pattern.ty = types.reveal(pattern.ty);
    match &mut pattern.kind {
        PatternKind::Wildcard | PatternKind::Bind(_) | PatternKind::Literal(_) => {}
        PatternKind::Fold(inner) | PatternKind::Tag(_, inner) => finish_pattern(types, inner),
        PatternKind::Record(components, _) => {
            components.iter_mut().for_each(|(_, it)| finish_pattern(types, it))
        }
    }
}

/// The expressions directly inside one, in the order of [`Expr::for_each_child`].
pub(super) fn children_mut(expr: &mut Expr) -> Vec<&mut Expr> {
    use ExprKind::*;
    match &mut expr.kind {
        Var(_) | Instance(..) | Literal(_) | Root => Vec::new(),
        Project(it, _) | Tag(_, it) | Fold(it) | Unfold(it) | Prom(it) | Der(it) | Force(it) => vec![it],
        CatchCont(_, it) | Upcast(it) | Promote(it) | New(it) | Ref(it) | Deref(it) => vec![it],
        Rec(_, body) => vec![unshared(body)],
        Lambda(lambda) => vec![&mut unshared(lambda).body],
        Merge(a, b) | Apply(a, b) | Make(a, b) => vec![a, b],
        If(a, b, c) => vec![a, b, c],
        Record(components) => components.iter_mut().map(|(_, it)| it).collect(),
        List(operands) | Primitive(_, operands) | Extern(_, operands) => operands.iter_mut().collect(),
        Case(subject, arms) => {
            [&mut **subject].into_iter().chain(arms.iter_mut().map(|(_, it)| it)).collect()
        }
        Block(decls, last) => {
            let mut children = Vec::new();
            for decl in decls {
                match decl {
                    Decl::Val(_, value) => children.push(value),
                    Decl::Funs(funs) => children.extend(funs.iter_mut().map(|fun| &mut fun.value)),
                }
            }
            children.push(last);
            children
        }
        Extend(extend) => {
            let extend = unshared(extend);
            vec![&mut extend.parent, &mut extend.generator, &mut extend.constructor]
        }
        Class(class) => {
            let class = unshared(class);
            let methods = class.methods.iter_mut().map(|method| &mut method.function.body);
            [&mut class.parent].into_iter().chain(methods).chain([&mut class.constructor.body]).collect()
        }
    }
}
