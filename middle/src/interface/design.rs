//! Works out an interface: the exports, and then every type that they lead to.

use lingay_abi::embedding::Status;
use lingay_frontend::core::{self, Export};
use lingay_frontend::diagnostic::Diagnostic;
use lingay_frontend::source::Span;
use lingay_frontend::types::{self, Row, Type, TypeId, Types};
use rustc_hash::FxHashMap;

use super::names::{self, Names};
use super::spelling::Spellings;
use super::{
    Action, CFunction, Carrier, FIXED_FUNCTIONS, HandleId, HandleType, Interface, Part, Signature, Struct,
};

const FIXED_TYPES: [&str; 5] = ["status", "instance", "options", "string", "h"];

pub(super) type Designed<T = ()> = Result<T, Diagnostic>;

pub(super) struct Designer<'p> {
    pub types: &'p mut Types,
    pub spellings: Spellings<'p>,
    pub names: Names,
    pub interface: Interface,
    carriers: FxHashMap<TypeId, Carrier>,
    /// The export that is being served, and the one that first led to each handle type.
    pub span: Span,
    origins: Vec<Span>,
}

/// The interface of the library called `name`, or the first reason why C cannot have it.
pub fn design(name: &str, program: &mut core::Program) -> Result<Interface, Diagnostic> {
    names::check_library_name(name)?;
    let core::Program { types, vars, exports, type_names, .. } = program;
    let interface = Interface { name: name.to_owned(), ..Interface::default() };
    let Some(first) = exports.first() else { return Ok(interface) };
    let fixed =
        FIXED_FUNCTIONS.into_iter().chain(FIXED_TYPES).chain(Status::ALL.iter().map(|status| status.1));
    let fixed = fixed.map(|name| interface.reserved(name)).flat_map(|name| [name.to_uppercase(), name]);
    let mut designer = Designer {
        spellings: Spellings::new(type_names, types),
        types,
        names: Names::new(name, fixed),
        interface,
        carriers: FxHashMap::default(),
        span: vars[first.var].span,
        origins: Vec::new(),
    };
    for export in exports {
        designer.export(export, &vars[export.var])?;
    }
    // The operations of one type may lead to more types.
    let mut next = HandleId::new(0);
    while let Some(&span) = designer.origins.get(next.index()) {
        designer.span = span;
        designer.add_operations(next)?;
        next += 1;
    }
    Ok(designer.interface)
}

impl Designer<'_> {
    fn export(&mut self, export: &Export, variable: &core::Variable) -> Designed {
        self.span = variable.span;
        let name = self.names.own(variable.name.as_str(), self.span)?;
        self.names.claim(&name, format!("the export `{}`", variable.name), self.span)?;
        let (mut ty, mut params) = (variable.ty, Vec::new());
        for (position, param) in export.params.iter().enumerate() {
            let (argument, result) = self.arrow(ty).expect("an export is a function of its parameters");
            params.push((param.map_or_else(|| format!("arg{position}"), |name| name.to_string()), argument));
            ty = result;
        }
        let signature = self.signature(params, vec![("result".into(), ty)])?;
        let (doc, action) = (export.doc.clone(), Action::Export(export.var));
        self.interface.functions.push(CFunction {
            name,
            doc,
            span: self.span,
            owner: None,
            action,
            signature,
        });
        Ok(())
    }

    /// The names are only wishes, since C does not depend on them.
    pub fn signature(
        &mut self,
        params: Vec<(String, TypeId)>,
        results: Vec<(String, TypeId)>,
    ) -> Designed<Signature> {
        let mut part = |(name, ty)| Ok(Part { name, ty, carrier: self.carrier(ty)? });
        let mut params: Vec<Part> = params.into_iter().map(&mut part).collect::<Designed<_>>()?;
        let mut results: Vec<Part> = results.into_iter().map(&mut part).collect::<Designed<_>>()?;
        self.names.settle_parameters(params.iter_mut().chain(&mut results));
        Ok(Signature { params, results })
    }

    /// The outermost form of a type, past any `rectype`s.
    pub fn shape(&mut self, mut ty: TypeId) -> Type {
        let mut seen = Vec::new();
        while matches!(self.types[ty], Type::Rec(_)) && !seen.contains(&ty) {
            seen.push(ty);
            ty = self.types.unfold(ty);
        }
        self.types[ty].clone()
    }

    /// The argument and the result of either kind of function.
    pub fn arrow(&mut self, ty: TypeId) -> Option<(TypeId, TypeId)> {
        let function = match self.shape(ty) {
            Type::Bang(inner) => self.shape(inner),
            other => other,
        };
        if let Type::Function(from, to) = function { Some((from, to)) } else { None }
    }

    pub fn is_affine(&self, ty: TypeId) -> bool {
        self.types.status(ty) == types::Status::Affine
    }

    fn carrier(&mut self, ty: TypeId) -> Designed<Carrier> {
        if let Some(&carrier) = self.carriers.get(&ty) {
            return Ok(carrier);
        }
        let carrier = match self.types[ty].clone() {
            Type::Int => Carrier::Int,
            Type::Float => Carrier::Float,
            Type::Bool => Carrier::Bool,
            Type::String => Carrier::Text,
            Type::Record(row) if row.is_empty() => Carrier::Unit,
            Type::Record(row) if self.is_struct(&row) => self.add_struct(ty, &row)?,
            _ => self.add_handle(ty)?,
        };
        self.carriers.insert(ty, carrier);
        Ok(carrier)
    }

    fn is_struct(&self, row: &Row) -> bool {
        let mut visible = row.iter().filter(|&&(_, ty)| ty != TypeId::UNIT).peekable();
        visible.peek().is_some()
            && visible.all(|&(_, ty)| match &self.types[ty] {
                Type::Int | Type::Float | Type::Bool | Type::String => true,
                Type::Record(inner) => self.is_struct(inner),
                _ => false,
            })
    }

    fn add_struct(&mut self, ty: TypeId, row: &Row) -> Designed<Carrier> {
        let (name, doc) = self.declare_type(ty)?;
        let (mut fields, mut size, mut alignment) = (Vec::new(), 0u32, 1);
        for (label, ty) in names::labelled(row) {
            let carrier = self.carrier(ty)?;
            let (field_size, field_alignment) = self.interface.layout(carrier);
            let offset = size.next_multiple_of(field_alignment);
            (size, alignment) = (offset + field_size, alignment.max(field_alignment));
            fields.push((Part { name: label, ty, carrier }, offset));
        }
        for (field, _) in fields.iter().filter(|(field, _)| field.carrier != Carrier::Unit) {
            self.names.check_field(&field.name, &name, self.span)?;
        }
        let size = size.next_multiple_of(alignment);
        Ok(Carrier::Struct(self.interface.structs.push(Struct { name, doc, fields, size, alignment })))
    }

    fn add_handle(&mut self, ty: TypeId) -> Designed<Carrier> {
        let (name, doc) = self.declare_type(ty)?;
        self.origins.push(self.span);
        let is_affine = self.is_affine(ty);
        let handle = HandleType { name, doc, ty, is_affine, tags: Vec::new(), callback: None };
        Ok(Carrier::Handle(self.interface.handles.push(handle)))
    }

    /// Gives the name of a type in C, and its doc comment.
    fn declare_type(&mut self, ty: TypeId) -> Designed<(String, String)> {
        let spelling = self.spell(ty)?;
        let (name, doc) = match self.spellings.own_name(ty) {
            Some(named) => (self.names.own(&spelling, self.span)?, named.doc.clone()),
            None => (self.interface.reserved(&spelling), String::new()),
        };
        self.names.claim_type(&name, format!("the type `{spelling}`"), self.span)?;
        Ok((name, doc))
    }

    pub fn spell(&self, ty: TypeId) -> Designed<String> {
        self.spellings.spell(self.types, ty).ok_or_else(|| {
            let diagnostic =
                Diagnostic::error("this export leads to a type whose name in C would be too long");
            diagnostic.at(self.span).hint("give the larger types in its signature names, with `type`")
        })
    }
}
