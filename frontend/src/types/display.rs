//! Types as text, under the names that the program gave them.

use std::fmt::Write;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{ParamId, Row, Type, TypeId, Types};
use crate::names::Name;

/// The length, in bytes, after which the rest of a type is left out.
const LENGTH_LIMIT: usize = 400;

/// A name for a type.
#[derive(Clone, Debug)]
pub(crate) struct Alias {
    /// The module that declares it, unless that is the main one or the prelude.
    pub module: Option<Name>,
    pub name: Name,
    pub params: Rc<[ParamId]>,
    pub ty: TypeId,
}

/// The aliases declared so far. A later one is preferred.
#[derive(Clone, Debug, Default)]
pub(crate) struct TypeNames {
    plain: FxHashMap<TypeId, Alias>,
    generic: Vec<Alias>,
}

impl TypeNames {
    pub fn declare(&mut self, types: &Types, alias: Alias) {
        // To call every `int` by the name of one abbreviation would mislead.
        let is_leaf = types[alias.ty].parts().is_empty() && !matches!(types[alias.ty], Type::Nominal(..));
        if is_leaf || types.has_error(alias.ty) {
            return;
        }
        if alias.params.is_empty() {
            self.plain.insert(alias.ty, alias);
        } else {
            self.generic.push(alias);
        }
    }

    /// The type as it would be written in `module`.
    pub fn show(&self, types: &Types, module: Option<Name>, ty: TypeId) -> String {
        let mut printer = Printer { names: self, types, module, text: String::new(), binders: 0 };
        printer.ty(ty, false);
        printer.text
    }

    /// Likewise, but spelling out the outermost level even if it has a name.
    pub fn show_definition(&self, types: &Types, module: Option<Name>, ty: TypeId) -> String {
        let mut printer = Printer { names: self, types, module, text: String::new(), binders: 0 };
        printer.structure(ty, false);
        printer.text
    }

    fn find(&self, types: &Types, ty: TypeId) -> Option<(&Alias, Vec<TypeId>)> {
        let plain = self.plain.get(&ty).map(|alias| (alias, Vec::new()));
        plain.or_else(|| {
            self.generic
                .iter()
                .rev()
                .find_map(|it| Some((it, alias_arguments(types, &it.params, it.ty, ty)?)))
        })
    }
}

/// The arguments at which a generic definition is exactly `ty`.
pub fn alias_arguments(
    types: &Types,
    params: &[ParamId],
    definition: TypeId,
    ty: TypeId,
) -> Option<Vec<TypeId>> {
    let mut found = vec![None; params.len()];
    let mut seen = FxHashSet::default();
    let mut pending = vec![(definition, ty)];
    while let Some((template, ty)) = pending.pop() {
        let outline = |ty: TypeId| types[ty].map_parts(|_| TypeId::UNIT);
        if let Type::Param(param) = types[template] {
            let index = params.iter().position(|&it| it == param)?;
            if !types.is_closed(ty) || *found[index].get_or_insert(ty) != ty {
                return None;
            }
        } else if outline(template) == outline(ty) {
            let pairs = types[template].parts().into_iter().zip(types[ty].parts());
            pending.extend(pairs.filter(|&pair| seen.insert(pair)));
        } else {
            return None;
        }
    }
    found.into_iter().collect()
}

struct Printer<'a> {
    names: &'a TypeNames,
    types: &'a Types,
    module: Option<Name>,
    text: String,
    /// How many `rectype`s are open.
    binders: u32,
}

impl Printer<'_> {
    fn ty(&mut self, ty: TypeId, is_operand: bool) {
        if self.text.len() > LENGTH_LIMIT {
            return self.text.push_str("...");
        }
        match self.names.find(self.types, ty) {
            Some((alias, arguments)) => {
                if let Some(module) = alias.module.filter(|&module| Some(module) != self.module) {
                    let _ = write!(self.text, "{module}::");
                }
                self.applied(alias.name.as_str(), &arguments);
            }
            None => self.structure(ty, is_operand),
        }
    }

    fn structure(&mut self, ty: TypeId, is_operand: bool) {
        let types = self.types;
        match &types[ty] {
            Type::Int => self.text.push_str("int"),
            Type::Bool => self.text.push_str("bool"),
            Type::Float => self.text.push_str("float"),
            Type::String => self.text.push_str("string"),
            Type::Never => self.text.push_str("never"),
            Type::Record(row) => self.record(row),
            Type::Sum(row) => self.list("[| ", row, " |]", |this, &(label, payload)| {
                this.text.push_str(label.as_str());
                if payload != TypeId::UNIT {
                    this.text.push_str(" of ");
                    this.ty(payload, false);
                }
            }),
            &Type::Bang(inner) => match types[inner] {
                Type::Function(from, to) => self.function(from, " -> ", to, is_operand),
                _ => {
                    self.text.push('!');
                    self.ty(inner, true);
                }
            },
            &Type::Function(from, to) => self.function(from, " -o ", to, is_operand),
            &Type::Rec(body) => self.bracket_if(is_operand, |this| {
                let _ = write!(this.text, "rectype {} => ", binder_name(this.binders));
                this.binders += 1;
                this.ty(body, false);
                this.binders -= 1;
            }),
            Type::Bound(index) => self.text.push_str(&binder_name(self.binders.saturating_sub(index + 1))),
            Type::Class(class) => {
                let open = if class.linear { "linear classimpl " } else { "classimpl " };
                self.list(open, &types[ty].parts(), " end", |this, &part| this.ty(part, false));
            }
            &Type::Array(element) => self.applied("array", &[element]),
            &Type::Param(param) => self.text.push_str(types.params[param].name.as_str()),
            Type::Nominal(id, args) => {
                let nominal = &types.nominals[*id];
                let is_written_bare = nominal.kind == super::NominalKind::Reference;
                self.applied(nominal.name.as_str(), if is_written_bare { &[] } else { args });
            }
        }
    }

    fn record(&mut self, row: &Row) {
        let labels: Vec<_> = row.iter().take(3).map(|(label, _)| label.as_str()).collect();
        if row.is_empty() {
            self.text.push_str("unit");
        } else if row.iter().all(|(label, _)| label.is_tuple_label()) {
            self.list("(", row, ")", |this, &(_, ty)| this.ty(ty, false));
        } else if labels == ["state", "value"] {
            self.list("VS(", &[row[1].1, row[0].1], ")", |this, &ty| this.ty(ty, false));
        } else {
            self.list("{", row, "}", |this, &(label, ty)| {
                let _ = write!(this.text, "{label}: ");
                this.ty(ty, false);
            });
        }
    }

    fn function(&mut self, from: TypeId, arrow: &str, to: TypeId, is_operand: bool) {
        self.bracket_if(is_operand, |this| {
            this.ty(from, true);
            this.text.push_str(arrow);
            this.ty(to, false);
        });
    }

    fn applied(&mut self, name: &str, arguments: &[TypeId]) {
        self.text.push_str(name);
        if !arguments.is_empty() {
            self.list("[", arguments, "]", |this, &ty| this.ty(ty, false));
        }
    }

    fn list<T>(&mut self, open: &str, items: &[T], close: &str, item: impl Fn(&mut Self, &T)) {
        self.text.push_str(open);
        for (index, it) in items.iter().enumerate() {
            if index > 0 {
                self.text.push_str(", ");
            }
            if self.text.len() > LENGTH_LIMIT {
                self.text.push_str("...");
                break;
            }
            item(self, it);
        }
        self.text.push_str(close);
    }

    fn bracket_if(&mut self, is_bracketed: bool, contents: impl FnOnce(&mut Self)) {
        self.text.extend(is_bracketed.then_some('('));
        contents(self);
        self.text.extend(is_bracketed.then_some(')'));
    }
}

fn binder_name(level: u32) -> String {
    if level == 0 { "t".to_owned() } else { format!("t{level}") }
}
