//! The declarations that may stand in a block, and blocks themselves (ruling 3).

use super::{Checker, Expected, node};
use crate::core::{Decl, Expr, ExprKind, Pattern, PatternKind};
use crate::source::Span;
use crate::syntax::ast;

impl Checker {
    pub(super) fn block(
        &mut self,
        decls: &[ast::Decl<'_>],
        last: &ast::Expr<'_>,
        expected: Expected,
        span: Span,
    ) -> Expr {
        let scope = self.open_scope();
        let decls = decls.iter().map(|decl| self.declaration(decl)).collect();
        let last = self.guided(last, expected);
        self.close_scope(scope);
        let ty = last.ty;
        node(ExprKind::Block(decls, Box::new(last)), ty, span)
    }

    /// Checks a declaration, and binds its names in the open scope.
    pub(super) fn declaration(&mut self, decl: &ast::Decl<'_>) -> Decl {
        match *decl {
            ast::Decl::Val { pattern, annotation, value } => {
                let annotation = annotation.map(|written| self.resolve(written));
                let value = self.guided(value, annotation.map_or(Expected::NOTHING, Expected::firm));
                Decl::Val(self.pattern(pattern, annotation.unwrap_or(value.ty)), value)
            }
            ast::Decl::Recval { name, annotation, value } => {
                let pattern = ast::Pattern { kind: ast::PatternKind::Bind(name), span: name.span };
                let definition = ast::Match { pattern, annotation: Some(*annotation), body: *value };
                let value = self.rec(&definition, name.span.to(value.span));
                Decl::Val(self.pattern(&pattern, value.ty), value)
            }
            ast::Decl::Funs(group) => Decl::Funs(self.function_group(group, false)),
            ast::Decl::Expr(value) => {
                let value = self.infer(value);
                let var = self.bind_implicit("it", value.ty, value.span);
                Decl::Val(Pattern { kind: PatternKind::Bind(var), ty: value.ty, span: value.span }, value)
            }
        }
    }
}
