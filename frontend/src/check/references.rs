//! `reftype`, `ref` and `deref`.

use super::scope::TypeBinding;
use super::{Checker, Expected, erroneous, node};
use crate::core::{Expr, ExprKind};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{self, Ident, Path};
use crate::types::{Nominal, NominalKind, Status, Type, TypeId};

impl Checker {
    /// Binds a new reference type, which its own content may mention (section 4.1, ruling 11).
    pub(super) fn declare_reftype(&mut self, name: Ident, written: &ast::Type<'_>) -> TypeId {
        let id = self.types().nominals.next_idx();
        let ty = self.nominal_type(Nominal {
            name: name.name,
            kind: NominalKind::Reference,
            status: Status::Ground,
            params: self.generics.params_in_scope(),
            inner: TypeId::ERROR,
        });
        self.module.names.types.bind(name.name, TypeBinding::plain(ty));
        let content = self.resolve(written);
        let title = "a reference must hold a reusable value, since `deref` copies it";
        if self.require_status(content, Status::Reusable, written.span, title) {
            self.types().nominals[id].inner = content;
        }
        ty
    }

    /// Rule [44].
    pub(super) fn reftype(
        &mut self,
        name: Ident,
        content: &ast::Type<'_>,
        body: &ast::Expr<'_>,
        expected: Expected,
        span: Span,
    ) -> Expr {
        let scope = self.open_scope();
        let reference = self.declare_reftype(name, content);
        let mut body = self.expr(body, expected.softened());
        self.close_scope(scope);
        if self.reftype_fault(reference, body.ty).is_some()
            && expected.is_firm
            && self.converts(&body, expected.ty)
        {
            body = self.convert(body, expected.ty);
        }
        let Some((title, note)) = self.reftype_fault(reference, body.ty) else { return body };
        let label = format!("the body has type `{}`", self.show(body.ty));
        self.report_about(
            body.ty,
            Diagnostic::error(title).label(Span { end: content.span.end, ..span }, label).note(note),
        );
        erroneous(span)
    }

    fn reftype_fault(&mut self, reference: TypeId, result: TypeId) -> Option<(&'static str, &'static str)> {
        let types = self.types();
        let result = types.reveal(result);
        if types.mentions(result, reference) {
            Some((
                "a reference cannot leave its `reftype`",
                "the type of the body may not mention the reference type",
            ))
        } else if !types.is_first_order(result) {
            Some((
                "the body of a `reftype` must have a first-order type",
                "its functions may take only ground arguments",
            ))
        } else {
            None
        }
    }

    /// What a value of this type refers to, if it is a reference.
    fn referent(&mut self, ty: TypeId) -> Option<TypeId> {
        let Type::Nominal(id, arguments) = self.shape(ty) else { return None };
        let types = self.types();
        (types.nominals[id].kind == NominalKind::Reference).then(|| types.nominal_inner(id, &arguments))
    }

    /// Rule [45].
    pub(super) fn reference(&mut self, path: Path, operand: &ast::Expr<'_>, span: Span) -> Expr {
        let ty = self.resolve(&ast::Type { kind: ast::TypeKind::Named(path, &[]), span: path.span() });
        let Some(content) = self.referent(ty) else {
            let diagnostic =
                Diagnostic::error(format!("`{}` is not a reference type", path.name.name)).at(path.span());
            self.report_about(ty, diagnostic.hint("declare one with `reftype`"));
            self.skip(operand);
            return erroneous(span);
        };
        node(ExprKind::Ref(Box::new(self.check(operand, content))), ty, span)
    }

    /// Rule [46].
    pub(super) fn dereference(&mut self, operand: &ast::Expr<'_>, span: Span) -> Expr {
        let operand = self.infer(operand);
        match self.referent(operand.ty) {
            Some(content) => node(ExprKind::Deref(Box::new(operand)), content, span),
            None if self.is_absurd(operand.ty) => operand,
            None => self.reject_operand(&operand, "`deref` needs a reference", None),
        }
    }
}
