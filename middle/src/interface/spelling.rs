//! Spells a type as one word, from the names in the source and from nothing else.

use lingay_frontend::core::NamedType;
use lingay_frontend::names::Name;
use lingay_frontend::types::{Row, Type, TypeId, Types, alias_arguments};
use rustc_hash::FxHashMap;

const LONGEST_SPELLING: usize = 1000;

/// Where a type has several names, the main file's come first, and then the earliest.
pub(super) struct Spellings<'p> {
    plain: FxHashMap<TypeId, &'p NamedType>,
    generic: Vec<&'p NamedType>,
}

impl<'p> Spellings<'p> {
    pub fn new(names: &'p [NamedType], types: &Types) -> Spellings<'p> {
        let has_structure =
            |ty: TypeId| matches!(types[ty], Type::Nominal(..)) || !types[ty].parts().is_empty();
        let mut names: Vec<_> = names.iter().filter(|named| has_structure(named.ty)).collect();
        names.sort_by_key(|named| (named.from_std, named.module.is_some()));
        let (plain, generic): (Vec<_>, _) = names.into_iter().partition(|named| named.params.is_empty());
        Spellings { plain: plain.into_iter().rev().map(|named| (named.ty, named)).collect(), generic }
    }

    /// The declaration in the program's own files that names exactly this type.
    pub fn own_name(&self, ty: TypeId) -> Option<&'p NamedType> {
        self.plain.get(&ty).copied().filter(|named| !named.from_std)
    }

    pub fn is_named(&self, types: &Types, ty: TypeId) -> bool {
        self.find(types, ty).is_some()
    }

    fn find(&self, types: &Types, ty: TypeId) -> Option<(&'p NamedType, Vec<TypeId>)> {
        let applied =
            |&named: &&'p NamedType| Some((named, alias_arguments(types, &named.params, named.ty, ty)?));
        self.plain
            .get(&ty)
            .map(|&named| (named, Vec::new()))
            .or_else(|| self.generic.iter().find_map(applied))
    }

    /// Gives nothing if the word would be too long.
    pub fn spell(&self, types: &Types, ty: TypeId) -> Option<String> {
        let mut speller = Speller { spellings: self, types, text: String::new() };
        speller.ty(ty).map(|()| speller.text)
    }
}

/// Writes in prefix notation, in which each word says how many types follow it.
struct Speller<'a> {
    spellings: &'a Spellings<'a>,
    types: &'a Types,
    text: String,
}

impl Speller<'_> {
    fn word(&mut self, word: &str) -> Option<()> {
        self.text.extend((!self.text.is_empty()).then_some('_'));
        self.text.push_str(word);
        (self.text.len() <= LONGEST_SPELLING).then_some(())
    }

    fn applied(&mut self, word: &str, arguments: &[TypeId]) -> Option<()> {
        self.word(word)?;
        arguments.iter().try_for_each(|&argument| self.ty(argument))
    }

    fn ty(&mut self, ty: TypeId) -> Option<()> {
        let types = self.types;
        if let Some((named, arguments)) = self.spellings.find(types, ty) {
            let module = named.module.filter(|&module| module != named.name);
            module.into_iter().try_for_each(|module| self.word(module.as_str()))?;
            return self.applied(named.name.as_str(), &arguments);
        }
        match &types[ty] {
            Type::Int => self.word("int"),
            Type::Bool => self.word("bool"),
            Type::Float => self.word("float"),
            Type::String => self.word("string"),
            Type::Never => self.word("never"),
            Type::Record(row) if row.is_empty() => self.word("unit"),
            Type::Record(row) if row.iter().all(|(label, _)| Name::is_tuple_label(*label)) => {
                self.applied(&format!("tuple{}", row.len()), &types[ty].parts())
            }
            Type::Record(row) => self.row("record", row),
            Type::Sum(row) => self.row("sum", row),
            &Type::Function(from, to) => self.function("oncefn", from, to),
            &Type::Bang(inner) => match types[inner] {
                Type::Function(from, to) => self.function("fn", from, to),
                _ => self.applied("prom", &[inner]),
            },
            &Type::Rec(body) => self.applied("rec", &[body]),
            Type::Bound(index) => self.word(&format!("self{index}")),
            Type::Class(class) => {
                self.applied(if class.linear { "linclass" } else { "class" }, &types[ty].parts())
            }
            &Type::Array(element) => self.applied("array", &[element]),
            Type::Nominal(id, args) => {
                self.applied(&types.nominals[*id].name.as_str().replace('@', "_"), args)
            }
            Type::Param(_) => unreachable!("an export has no type parameters"),
        }
    }

    fn function(&mut self, kind: &str, from: TypeId, to: TypeId) -> Option<()> {
        self.applied(kind, &[from])?;
        self.applied("to", &[to])
    }

    fn row(&mut self, kind: &str, row: &Row) -> Option<()> {
        self.word(&format!("{kind}{}", row.len()))?;
        super::names::labelled(row).try_for_each(|(label, ty)| self.applied(&label, &[ty]))
    }
}
