//! Reads the textual IR. This file reads the tables; what it builds may still be refused by the verifier.

mod functions;
mod tokens;

use std::fmt;

use index_vec::{Idx, IndexVec};
use lingay_frontend::names::Name;
use lingay_frontend::source::{FileId, Sources};
use rustc_hash::{FxHashMap, FxHashSet};

use self::tokens::{Kind, Parsed, Tokens};
use super::words;
use crate::ir::{
    Const, Data, DataId, Field, FuncId, Program, Signature, Span, Static, Ty, Variant, VariantKind,
};

/// Numbers are kept as they are written, so tables are padded. This bounds the padding in all.
const PADDING_LIMIT: usize = 1 << 22;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseError {
    pub line: u32,
    pub column: u32,
    pub message: String,
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}", self.line, self.column, self.message)
    }
}

impl std::error::Error for ParseError {}

/// The text becomes the program's one source file, into which its spans point.
pub fn parse(text: &str) -> Result<Program, ParseError> {
    let mut sources = Sources::default();
    let file = sources.add("<ir>".into(), text.into());
    match Tokens::new(&sources.file(file).text).and_then(|tokens| Parser::new(tokens, file).program()) {
        Ok(program) => Ok(Program { sources, ..program }),
        Err((offset, message)) => {
            let position = sources.position(Span { file, start: offset as u32, end: offset as u32 });
            Err(ParseError { line: position.line, column: position.column, message })
        }
    }
}

/// The name of a function or data type, and the number after it.
type Label = (Name, Option<u32>);

struct Parser<'a> {
    tokens: Tokens<'a>,
    file: FileId,
    program: Program,
    functions: FxHashMap<Label, FuncId>,
    datas: FxHashMap<Label, DataId>,
    /// The signatures, rows, globals and statics, by their letters.
    entries: FxHashSet<(char, u32)>,
    /// None for a name that several variants bear.
    variants: FxHashMap<(DataId, Name), Option<u32>>,
    padding: Padding,
}

#[derive(Default)]
struct Padding(usize);

impl Padding {
    /// Pads a table with `filler` until it has an entry of this number, which was written at `offset`.
    fn reach<I: Idx, T: Clone>(
        &mut self,
        table: &mut IndexVec<I, T>,
        number: u32,
        filler: T,
        offset: usize,
    ) -> Parsed<I> {
        let number = number as usize;
        self.0 += number.saturating_sub(table.len());
        if self.0 > PADDING_LIMIT {
            return Err((offset, "this number is too large".into()));
        }
        table.resize(table.len().max(number + 1), filler);
        Ok(I::from_usize(number))
    }
}

impl<'a> Parser<'a> {
    fn new(tokens: Tokens<'a>, file: FileId) -> Parser<'a> {
        Parser {
            tokens,
            file,
            program: Program::default(),
            functions: FxHashMap::default(),
            datas: FxHashMap::default(),
            entries: FxHashSet::default(),
            variants: FxHashMap::default(),
            padding: Padding::default(),
        }
    }

    fn program(mut self) -> Parsed<Program> {
        while self.tokens.peek().kind != Kind::End {
            self.declare()?;
            self.tokens.skip_line();
        }
        self.tokens.position = 0;
        while self.tokens.peek().kind != Kind::End {
            self.item()?;
            self.tokens.expect("\n")?;
        }
        Ok(self.program)
    }

    /// Notes the name that a line defines, so that it can be used above that line too.
    fn declare(&mut self) -> Parsed {
        let keyword = self.tokens.peek().text;
        if !matches!(keyword, "fn" | "data" | "signature" | "row" | "global" | "static") {
            return Ok(());
        }
        self.tokens.advance();
        let offset = self.tokens.peek().offset;
        let is_new = match keyword {
            "fn" => {
                let (label, id) = (self.label("@")?, FuncId::new(self.functions.len()));
                self.functions.insert(label, id).is_none()
            }
            "data" => self.declare_data(offset)?,
            _ => self.declare_entry(keyword, offset)?,
        };
        if is_new { Ok(()) } else { Err((offset, "this is defined twice".into())) }
    }

    fn declare_data(&mut self, offset: usize) -> Parsed<bool> {
        let label = self.label("$")?;
        let datas = &mut self.program.tables.datas;
        let number = label.1.unwrap_or(datas.len() as u32);
        let filler = Data { name: label.0, variants: Vec::new(), recursive: false };
        let id = self.padding.reach(datas, number, filler, offset)?;
        Ok(self.entries.insert(('$', number)) && self.datas.insert(label, id).is_none())
    }

    fn declare_entry(&mut self, keyword: &str, offset: usize) -> Parsed<bool> {
        let letter = match keyword {
            "signature" => 's',
            "row" => 'r',
            "global" => 'g',
            _ => 'k',
        };
        let number = self.tokens.lettered(letter)?;
        let (Program { tables, statics, .. }, padding) = (&mut self.program, &mut self.padding);
        let no_signature = Signature { params: Vec::new(), results: Vec::new() };
        match letter {
            's' => _ = padding.reach(&mut tables.signatures, number, no_signature, offset)?,
            'r' => _ = padding.reach(&mut tables.rows, number, Vec::new(), offset)?,
            'g' => _ = padding.reach(&mut tables.globals, number, Ty::Tag, offset)?,
            _ => _ = padding.reach(statics, number, Static::Text("".into()), offset)?,
        }
        Ok(self.entries.insert((letter, number)))
    }

    fn item(&mut self) -> Parsed {
        if self.tokens.eat("stage") {
            let Some(stage) = self.tokens.word(words::STAGES) else { return self.tokens.expected("a stage") };
            self.program.stage = stage;
        } else if self.tokens.eat("roots") {
            self.program.roots = self.separated(",", Self::function_id)?;
        } else if self.tokens.eat("data") {
            self.data()?;
        } else if self.tokens.eat("signature") {
            let id: usize = self.entry_head('s')?;
            let params = self.types()?;
            self.tokens.expect("->")?;
            self.program.tables.signatures[id] = Signature { params, results: self.types()? };
        } else if self.tokens.eat("row") {
            let id = self.entry_head('r')?;
            self.program.tables.rows[id] = self.types()?;
        } else if self.tokens.eat("global") {
            let id = self.entry_head('g')?;
            self.program.tables.globals[id] = self.ty()?;
        } else if self.tokens.eat("static") {
            let id = self.entry_head('k')?;
            self.program.statics[id] = self.static_value()?;
        } else if self.tokens.eat("fn") {
            let function = functions::parse(self)?;
            self.program.functions.push(function);
        } else {
            return self.tokens.expected("a function or a table entry");
        }
        Ok(())
    }

    fn entry_head(&mut self, letter: char) -> Parsed<usize> {
        let id = self.entry(letter)?;
        self.tokens.expect("=")?;
        Ok(id)
    }

    fn data(&mut self) -> Parsed {
        let (id, name) = self.data_id()?;
        let recursive = self.tokens.eat("recursive");
        let variants = if self.tokens.eat("=") { self.separated("|", Self::variant)? } else { Vec::new() };
        for (number, variant) in (0..).zip(&variants) {
            self.variants.entry((id, variant.name)).and_modify(|known| *known = None).or_insert(Some(number));
        }
        self.program.tables.datas[id] = Data { name, variants, recursive };
        Ok(())
    }

    fn variant(&mut self) -> Parsed<Variant> {
        // A variant may itself be called `object`.
        let has_kind =
            self.tokens.rest().get(1).is_some_and(|next| matches!(next.kind, Kind::Word | Kind::Quoted));
        let kind = if has_kind { self.tokens.word(words::KINDS) } else { None };
        let name = self.tokens.name()?;
        let field = |parser: &mut Self| Ok(Field { mutable: parser.tokens.eat("mut"), ty: parser.ty()? });
        let fields = if self.tokens.is_at("(") { self.bracketed("(", ")", field)? } else { Vec::new() };
        Ok(Variant { name, kind: kind.unwrap_or(VariantKind::Value), fields })
    }

    fn static_value(&mut self) -> Parsed<Static> {
        match self.tokens.peek().kind {
            Kind::Quoted => return Ok(Static::Text(self.tokens.quoted()?.into())),
            Kind::Number => return Ok(Static::BigInt(self.tokens.number()?)),
            _ => {}
        }
        let (data, _) = self.data_id()?;
        let variant = self.variant_number(Some(Ty::Data(data)))?;
        let declared = self.program.tables.datas[data].variants.get(variant as usize).cloned();
        let mut types = declared.into_iter().flat_map(|declared| declared.fields).map(|field| field.ty);
        let fields = self.bracketed("(", ")", |parser| parser.constant(types.next()))?;
        Ok(Static::Block { data, variant, fields })
    }

    fn constant(&mut self, ty: Option<Ty>) -> Parsed<Const> {
        let token = self.tokens.peek();
        Ok(match token.kind {
            Kind::Number if token.text.contains(['.', 'e']) => {
                Const::Float(self.tokens.number::<f64>()?.to_bits())
            }
            Kind::Number => Const::Int(self.tokens.number()?),
            _ if self.tokens.eat("hole") => Const::Hole,
            _ if self.tokens.eat("tag") => Const::Tag(self.tokens.number()?),
            _ if self.tokens.eat("float_bits") => Const::Float(self.tokens.number()?),
            _ if self.tokens.eat("immediate") => Const::Immediate(self.variant_number(ty)?),
            _ if token.text.starts_with('k') => Const::Static(self.entry('k')?),
            _ => return self.tokens.expected("a constant"),
        })
    }

    /// Reads a mention of a variant of `ty`.
    fn variant_number(&mut self, ty: Option<Ty>) -> Parsed<u32> {
        let offset = self.tokens.peek().offset;
        if self.tokens.eat("#") {
            return self.tokens.number();
        }
        let name = self.tokens.name()?;
        if self.tokens.eat("#") {
            return self.tokens.number();
        }
        let Some(Ty::Data(data)) = ty else {
            return Err((offset, format!("no data type here has `{name}`")));
        };
        match self.variants.get(&(data, name)) {
            Some(&Some(number)) => Ok(number),
            Some(None) => {
                Err((offset, format!("several variants are called `{name}`; add `#` and a number")))
            }
            None => Err((offset, format!("the type has no variant `{name}`"))),
        }
    }

    fn ty(&mut self) -> Parsed<Ty> {
        Ok(match self.tokens.word(words::TYPES) {
            Some(ty) => ty,
            None if self.tokens.eat("closure") => Ty::Closure(self.entry('s')?),
            None if self.tokens.eat("array") => Ty::Array(self.entry('r')?),
            None if self.tokens.is_at("$") => Ty::Data(self.data_id()?.0),
            None => return self.tokens.expected("a type"),
        })
    }

    fn types(&mut self) -> Parsed<Vec<Ty>> {
        self.bracketed("(", ")", Self::ty)
    }

    fn label(&mut self, sigil: &str) -> Parsed<Label> {
        self.tokens.expect(sigil)?;
        Ok((self.tokens.name()?, if self.tokens.eat(".") { Some(self.tokens.number()?) } else { None }))
    }

    fn data_id(&mut self) -> Parsed<(DataId, Name)> {
        let (offset, label) = (self.tokens.peek().offset, self.label("$")?);
        Ok((*self.datas.get(&label).ok_or((offset, "there is no such data type".into()))?, label.0))
    }

    fn function_id(&mut self) -> Parsed<FuncId> {
        let (offset, label) = (self.tokens.peek().offset, self.label("@")?);
        self.functions.get(&label).copied().ok_or((offset, "there is no such function".into()))
    }

    fn entry<I: From<usize>>(&mut self, letter: char) -> Parsed<I> {
        let (offset, number) = (self.tokens.peek().offset, self.tokens.lettered(letter)?);
        if !self.entries.contains(&(letter, number)) {
            return Err((offset, format!("`{letter}{number}` is not defined")));
        }
        Ok(I::from(number as usize))
    }

    /// One or more items.
    fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.tokens.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of items, with commas.
    fn bracketed<T>(
        &mut self,
        open: &str,
        close: &str,
        item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.tokens.expect(open)?;
        let items = if self.tokens.is_at(close) { Vec::new() } else { self.separated(",", item)? };
        self.tokens.expect(close)?;
        Ok(items)
    }

    /// The span of the next token.
    fn span(&self) -> Span {
        let token = self.tokens.peek();
        Span {
            file: self.file,
            start: token.offset as u32,
            end: (token.offset + token.text.trim_end().len()) as u32,
        }
    }
}
