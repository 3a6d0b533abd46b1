//! Finding, loading and ordering modules.
//!
//! All the imports of a file are checked before any of its own declarations, so the items of a program
//! come out in the order in which they run.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::files::{Files, STD_MODULES};
use super::scope::{Interface, Local, Module, TypeBinding, not_exported};
use super::spelling::did_you_mean;
use super::{Checker, Options};
use crate::Dialect;
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::source::{FileId, Span};
use crate::syntax::ast::{self, Ident, ItemKind};
use crate::syntax::{self, Arena};
use crate::types::{Param, Status, Type, TypeId, TypeNames};

/// What makes two imports the same module.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Identity {
    File(PathBuf),
    Std(&'static str),
}

enum Origin {
    File(PathBuf),
    Std(&'static str),
}

pub(super) struct Loader {
    files: Rc<dyn Files>,
    include_dirs: Vec<PathBuf>,
    pub prelude: Rc<Interface>,
    /// The modules that are done. One that could not be checked has no interface.
    finished: FxHashMap<Identity, Option<Rc<Interface>>>,
    order: Vec<Identity>,
    /// The modules whose imports are being loaded, outermost first, with the names of their files.
    chain: Vec<(Option<Identity>, String)>,
    pub public_locals: Vec<Local>,
    pub exported: FxHashMap<Name, Span>,
}

impl Loader {
    pub fn new(files: Rc<dyn Files>, options: &Options) -> Loader {
        Loader {
            files,
            include_dirs: options.include_dirs.clone(),
            prelude: Rc::default(),
            finished: FxHashMap::default(),
            order: Vec::new(),
            chain: Vec::new(),
            public_locals: Vec::new(),
            exported: FxHashMap::default(),
        }
    }

    pub fn module_count(&self) -> usize {
        self.order.len()
    }

    /// Forgets all but the first modules, so that importing the others loads them again.
    pub fn truncate(&mut self, module_count: usize) {
        for identity in self.order.drain(module_count..) {
            self.finished.remove(&identity);
        }
    }

    fn finish(&mut self, identity: Identity, interface: Option<Rc<Interface>>) {
        self.order.push(identity.clone());
        self.finished.insert(identity, interface);
    }

    fn chain_note(&self, from: usize) -> String {
        let names: Vec<_> = self.chain[from..].iter().map(|(_, name)| name.as_str()).collect();
        names.join(", which imports ")
    }
}

impl Checker {
    pub(super) fn main_file(&mut self, file: FileId) {
        self.load_prelude();
        if self.file(file, self.loader.files.identify(&self.path_of(file)).map(Identity::File)) {
            self.module.locals.append(&mut self.loader.public_locals);
            self.release_locals(0);
        }
        if self.error_count == 0 {
            self.check_instances();
            crate::safety::check_program(&self.program).into_iter().for_each(|found| self.report(found));
        }
        if self.error_count == 0 {
            debug_assert_eq!(crate::verify::verify(&mut self.program), Ok(()));
        }
    }

    /// Under Lingay 0.2 the prelude is out of scope, and serves only to explain unknown names.
    pub(super) fn load_prelude(&mut self) {
        let prelude = self.import_module(Ident { name: Name::new("prelude"), span: NOWHERE }, None);
        self.loader.prelude = prelude.unwrap_or_default();
        if !self.is_lenient() {
            self.type_names = TypeNames::default();
        }
    }

    fn path_of(&self, file: FileId) -> PathBuf {
        let source = self.program.sources.file(file);
        source.path.clone().unwrap_or_else(|| PathBuf::from(&source.name))
    }

    /// Checks the declarations of a file in the present module, if it and its imports can be parsed.
    pub(super) fn file(&mut self, file: FileId, identity: Option<Identity>) -> bool {
        let arena = Arena::new();
        let (tree, diagnostics) = syntax::parse(&arena, &self.program.sources, file, self.module.dialect);
        let errors = self.error_count;
        diagnostics.into_iter().for_each(|diagnostic| self.report(diagnostic));
        if self.error_count > errors {
            return false;
        }
        self.loader.chain.push((identity, self.program.sources.file(file).name.clone()));
        let imports = self.load_imports(file, &tree);
        self.loader.chain.pop();
        let Some(imports) = imports else { return false };
        let start = self.module_start();
        let mut imports = imports.into_iter();
        for item in tree.items {
            match item.kind {
                _ if self.has_given_up() => break,
                ItemKind::Import { module, names } => {
                    imports
                        .next()
                        .into_iter()
                        .for_each(|interface| self.bind_import(module, names, interface));
                }
                _ => self.item(item),
            }
        }
        self.finish_items(start);
        true
    }

    fn load_imports(&mut self, file: FileId, tree: &ast::Module<'_>) -> Option<Vec<Rc<Interface>>> {
        let path = self.path_of(file);
        let folder = (!self.module.is_std).then(|| path.parent().unwrap_or(Path::new("")));
        let imported = tree.items.iter().filter_map(|item| match item.kind {
            ItemKind::Import { module, .. } => Some(self.import_module(module, folder)),
            _ => None,
        });
        imported.collect::<Vec<_>>().into_iter().collect()
    }

    /// The module that an importer in `folder` means by a name. The standard library has no folder.
    fn import_module(&mut self, name: Ident, folder: Option<&Path>) -> Option<Rc<Interface>> {
        let (identity, origin) = self.locate(name, folder)?;
        if let Some(interface) = self.loader.finished.get(&identity) {
            return interface.clone();
        }
        if let Some(start) = self.loader.chain.iter().position(|(it, _)| it.as_ref() == Some(&identity)) {
            let note =
                format!("{}, which imports {}", self.loader.chain_note(start), self.loader.chain[start].1);
            let diagnostic =
                Diagnostic::error(format!("importing `{}` here makes a cycle", name.name)).at(name.span);
            self.report(
                diagnostic.note(note).hint("move what the modules share into one that imports neither"),
            );
            return None;
        }
        let file = match origin {
            Origin::Std(text) => {
                Ok(self.program.sources.add(format!("std/{}.lgy", name.name), text.to_owned()))
            }
            Origin::File(path) => (self.loader.files.load(&path, &mut self.program.sources))
                .map_err(|cause| format!("cannot read {}: {cause}", path.display())),
        };
        let file = file.map_err(|title| self.report(Diagnostic::error(title).at(name.span))).ok();
        let interface = file.and_then(|file| self.check_module(name.name, file, identity.clone()));
        self.loader.finish(identity, interface.clone());
        interface
    }

    fn locate(&mut self, Ident { name, span }: Ident, folder: Option<&Path>) -> Option<(Identity, Origin)> {
        let included = self.loader.include_dirs.iter().map(PathBuf::as_path).filter(|_| folder.is_some());
        let folders: Vec<_> = folder.into_iter().chain(included).collect();
        for folder in &folders {
            let path = folder.join(format!("{name}.lgy"));
            if let Some(identity) = self.loader.files.identify(&path) {
                return Some((Identity::File(identity), Origin::File(path)));
            }
        }
        if let Some(&(name, text)) = STD_MODULES.iter().find(|(module, _)| *module == name.as_str()) {
            return Some((Identity::Std(name), Origin::Std(text)));
        }
        let shown = |folder: &&Path| {
            if folder.as_os_str().is_empty() {
                "the current folder".to_owned()
            } else {
                folder.display().to_string()
            }
        };
        let searched: Vec<_> = folders.iter().map(shown).collect();
        let mut diagnostic = Diagnostic::error(format!("there is no module `{name}`"))
            .at(span)
            .note(format!("`{name}.lgy` is not in {}, nor in the standard library", searched.join(" or ")));
        if self.loader.chain.len() > 1 {
            diagnostic = diagnostic.note(format!("it is needed by {}", self.loader.chain_note(0)));
        }
        let misspelt = did_you_mean(name, STD_MODULES.iter().map(|(module, _)| Name::new(module)));
        self.report(diagnostic.hint(misspelt.unwrap_or_else(|| "name its folder with `-I`".to_owned())));
        None
    }

    fn check_module(&mut self, name: Name, file: FileId, identity: Identity) -> Option<Rc<Interface>> {
        let is_std = matches!(identity, Identity::Std(_));
        let name = Some(name).filter(|_| identity != Identity::Std("prelude"));
        let module = Module { name, dialect: Dialect::V1, is_std, ..Module::default() };
        let importer = std::mem::replace(&mut self.module, module);
        let importer_seals = self.types().replace_open_seals(FxHashSet::default());
        if let Identity::Std(name) = identity {
            self.predefine_types(name);
        }
        let is_checked = self.file(file, Some(identity));
        self.release_locals(0);
        self.types().replace_open_seals(importer_seals);
        let Module { names, public, .. } = std::mem::replace(&mut self.module, importer);
        let declared = names.values.names().chain(names.types.names()).collect();
        is_checked.then(|| Rc::new(Interface { public, declared }))
    }

    /// Binds the types that a standard module offers but cannot define.
    fn predefine_types(&mut self, module: &str) {
        let before = self.open_scope();
        if module == "prelude" {
            for (name, ty) in [("string", TypeId::STRING), ("float", TypeId::FLOAT), ("never", TypeId::NEVER)]
            {
                self.module.names.types.bind(Name::new(name), TypeBinding::plain(ty));
            }
        } else if module == "array" {
            let types = self.types();
            let param = types.params.push(Param { name: Name::new("a"), bound: Status::Ground });
            let element = types.intern(Type::Param(param));
            let ty = types.intern(Type::Array(element));
            self.module
                .names
                .types
                .bind(Name::new("array"), TypeBinding::Alias { params: Rc::new([param]), ty });
        }
        self.publish(before);
    }

    fn bind_import(&mut self, module: Ident, names: &[Ident], interface: Rc<Interface>) {
        let std_array = self.loader.finished.get(&Identity::Std("array")).and_then(Option::as_ref);
        let array_type = std_array.filter(|it| Rc::ptr_eq(it, &interface)).map(|_| module);
        for &Ident { name, span } in array_type.iter().chain(names) {
            let (value, ty) = (interface.public.values.get(name), interface.public.types.get(name));
            value.into_iter().for_each(|it| self.module.names.values.bind(name, it.clone()));
            ty.into_iter().for_each(|it| self.module.names.types.bind(name, it.clone()));
            if value.is_none() && ty.is_none() {
                self.report(not_exported(module.name, &interface, Ident { name, span }));
                self.bind_implicit(name.as_str(), TypeId::ERROR, span);
                self.module.names.types.bind(name, TypeBinding::plain(TypeId::ERROR));
            }
        }
        self.module.imports.bind(module.name, interface);
    }
}

/// Stands for the place of the prelude's import, which no file has and which cannot fail.
pub(super) const NOWHERE: Span = Span { file: FileId::from_raw_unchecked(0), start: 0, end: 0 };
