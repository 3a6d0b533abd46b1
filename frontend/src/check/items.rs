//! Top-level declarations (section 7, rulings 27 and 28), and what they offer to importers and to C.

use std::rc::Rc;

use super::Checker;
use super::scope::{Builtin, Local, Scheme, SchemeKind, Scope, TypeBinding, Value};
use crate::core::{Decl, Export, Fun, Item, NamedType, Pattern, PatternKind};
use crate::diagnostic::Diagnostic;
use crate::primitive::Primitive;
use crate::syntax::ast::{self, ItemKind};
use crate::types::{Status, TypeId};

impl Checker {
    /// Checks a declaration other than an import.
    pub(super) fn item(&mut self, item: &ast::Item<'_>) {
        let before = self.open_scope();
        match item.kind {
            ItemKind::Decl(ast::Decl::Funs(group)) => {
                let funs = self.function_group(group, item.is_public);
                self.push_functions(funs);
            }
            ItemKind::Decl(decl) => self.value_item(&decl),
            ItemKind::Export(group) => self.export(group, item),
            ItemKind::Extern(signature) => self.extern_declaration(signature, item.is_public),
            ItemKind::Type { name, params, seal, definition } => {
                self.type_declaration(name, params, seal, definition)
            }
            ItemKind::Datatype { name, params, summands } => {
                self.datatype_declaration(name, params, summands)
            }
            ItemKind::Reftype { name, content } => {
                let ty = self.declare_reftype(name, content);
                self.declare_type(name, Rc::new([]), ty);
            }
            ItemKind::Usage(usage) => {
                let binding = self.usage_declaration(usage);
                self.module.names.types.bind(usage.name.name, binding);
            }
            ItemKind::Import { .. } | ItemKind::Error => {}
        }
        if item.is_public || !self.module.is_std {
            self.record_type_names(&before, item.doc);
        }
        if item.is_public {
            self.publish(before);
        }
    }

    /// Keeps the types that have been named since `before`, for a library's header.
    fn record_type_names(&mut self, before: &Scope, doc: &str) {
        let (module, from_std, types) = (self.module.name, self.module.is_std, &self.module.names.types);
        for name in types.bound_since(before.types) {
            let (params, ty) = match types.get(name) {
                Some(TypeBinding::Alias { params, ty }) => (Rc::clone(params), *ty),
                Some(TypeBinding::Usage(usage)) => (Rc::default(), usage.first),
                _ => continue,
            };
            self.program.type_names.push(NamedType {
                module,
                from_std,
                name,
                params,
                ty,
                doc: doc.to_owned(),
            });
        }
    }

    /// Offers to importers what has been bound since `before`.
    pub(super) fn publish(&mut self, before: Scope) {
        let module = &mut self.module;
        for name in module.names.values.bound_since(before.values) {
            module
                .names
                .values
                .get(name)
                .into_iter()
                .for_each(|it| module.public.values.bind(name, it.clone()));
        }
        for name in module.names.types.bound_since(before.types) {
            module
                .names
                .types
                .get(name)
                .into_iter()
                .for_each(|it| module.public.types.bind(name, it.clone()));
        }
        // An importer may carry on with a public variable, so it lasts until the program ends.
        let quiet = |local| if let Local::Named(var) = local { Local::Quiet(var) } else { local };
        self.loader.public_locals.extend(module.locals.drain(before.locals..).map(quiet));
    }

    fn value_item(&mut self, written: &ast::Decl<'_>) {
        let decl = self.declaration(written);
        let printed = match (written, &decl) {
            (ast::Decl::Expr(_), &Decl::Val(Pattern { kind: PatternKind::Bind(var), ty, .. }, _)) => {
                let ty = self.types().reveal(ty);
                let is_shown =
                    self.status(ty) == Status::Ground && !matches!(ty, TypeId::UNIT | TypeId::NEVER);
                is_shown.then_some(Item::Print(var, ty))
            }
            _ => None,
        };
        self.program.items.push(Item::Decl(decl));
        self.program.items.extend(printed);
    }

    fn push_functions(&mut self, funs: Vec<Fun>) {
        let is_generic = funs.iter().any(|fun| !fun.type_params.is_empty());
        self.program.items.push(if is_generic { Item::Generic(funs) } else { Item::Decl(Decl::Funs(funs)) });
    }

    fn export(&mut self, group: &[ast::Fun<'_>], item: &ast::Item<'_>) {
        if let Some(param) = group.iter().find_map(|fun| fun.signature.type_params.first()) {
            let diagnostic =
                Diagnostic::error("an `export fun` cannot have type parameters").at(param.name.span);
            self.report(diagnostic.hint("export a function that calls it at one type"));
        }
        let funs = self.function_group(group, item.is_public);
        for (written, fun) in group.iter().zip(&funs) {
            self.flow.mention(fun.var);
            // A library offers the exports of its main file only.
            if self.module.name.is_some() {
                continue;
            }
            let ast::Ident { name, span } = written.signature.name;
            if let Some(earlier) = self.loader.exported.insert(name, span) {
                let diagnostic = Diagnostic::error(format!("`{name}` is exported twice"));
                self.report(diagnostic.label(span, "again here").label(earlier, "first here"));
            }
            let param_name = |param: &ast::Param<'_>| match param.pattern.kind {
                ast::PatternKind::Bind(name) => Some(name.name),
                _ => None,
            };
            let params = written.signature.params.iter().map(param_name).collect();
            let is_first = fun.var == funs[0].var;
            let doc = if written.doc.is_empty() && is_first { item.doc } else { written.doc };
            self.program.exports.push(Export { var: fun.var, doc: doc.to_owned(), params });
        }
        self.push_functions(funs);
    }

    /// In the standard library this declares a primitive if there is one of that name, and otherwise,
    /// as everywhere else, a C function.
    fn extern_declaration(&mut self, written: &ast::Signature<'_>, is_public: bool) {
        let signature = self.signature(written, is_public);
        let name = written.name.name;
        let module = self.module.name.map_or("prelude", |module| module.as_str());
        let primitive = Primitive::named(&format!("{module}::{name}")).filter(|_| self.module.is_std);
        if primitive.is_none() {
            self.check_c_signature(written, &signature.params, signature.result);
        }
        let kind =
            SchemeKind::Builtin(primitive.map_or(Builtin::Extern, Builtin::Primitive), written.params.len());
        let scheme = Scheme { name, type_params: signature.type_params, ty: signature.ty, kind };
        self.module.names.values.bind(name, Value::Scheme(Rc::new(scheme)));
    }

    fn check_c_signature(&mut self, written: &ast::Signature<'_>, params: &[TypeId], result: TypeId) {
        if let Some(param) = written.type_params.first() {
            return self.report(
                Diagnostic::error("an `extern fun` cannot have type parameters").at(param.name.span),
            );
        }
        if written.name.name.as_str().contains('\'') {
            return self.report(
                Diagnostic::error("the name of a C function cannot have a `'`").at(written.name.span),
            );
        }
        let arguments = written.params.iter().zip(params).map(|(it, &ty)| (it.annotation.span, ty, true));
        for (span, ty, is_argument) in arguments.chain([(written.result.span, result, false)]) {
            match self.types().expose(ty) {
                TypeId::INT | TypeId::FLOAT | TypeId::BOOL | TypeId::UNIT => {}
                TypeId::STRING if is_argument => {}
                _ => {
                    let verb = if is_argument { "take" } else { "return" };
                    let diagnostic =
                        Diagnostic::error(format!("a C function cannot {verb} `{}`", self.show(ty)));
                    let note = "C functions work with `int`, `float`, `bool` and `unit`, and may also take a `string`";
                    self.report_about(ty, diagnostic.at(span).note(note));
                }
            }
        }
    }
}
