//! Prints the IR. It serves to debug passes, so it accepts malformed programs: what is missing from a
//! table shows as `?`.

use std::cell::RefCell;
use std::fmt::{self, Display, Formatter, from_fn};

use lingay_frontend::names::Name;
use rustc_hash::FxHashMap;

use super::mentions::{Entry, Mentions};
use super::words::{self, spelling};
use crate::analysis::Cfg;
use crate::ir::{
    BlockId, Const, Control, Convention, Data, DataId, FuncId, Function, Inst, Op, Program, Protocol, Reuse,
    Static, Terminator, Ty, Var, Variant,
};

pub struct Printer<'a> {
    program: &'a Program,
    /// How many variants bear each name, for the types that have been met.
    variant_names: RefCell<FxHashMap<DataId, FxHashMap<Name, u32>>>,
}

impl<'a> Printer<'a> {
    pub fn new(program: &'a Program) -> Printer<'a> {
        Printer { program, variant_names: RefCell::default() }
    }

    pub fn program(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Program { stage, roots, functions, .. } = self.program;
        writeln!(f, "stage {}", spelling(words::STAGES, stage).unwrap_or("?"))?;
        if !roots.is_empty() {
            writeln!(f, "roots {}", commas(roots.iter().map(|&root| self.function_name(root))))?;
        }
        writeln!(f)?;
        self.functions(f, &functions.indices().collect::<Vec<_>>())
    }

    /// Prints functions, after the entries that they mention.
    pub fn functions(&self, f: &mut Formatter<'_>, ids: &[FuncId]) -> fmt::Result {
        let functions = ids.iter().filter_map(|&id| Some((id, self.program.functions.get(id)?)));
        let functions: Vec<_> =
            functions.map(|(id, function)| (id, function, block_order(function))).collect();
        let mut mentions = Mentions::default();
        for (_, function, order) in &functions {
            mentions.add_types(&function.results);
            order.iter().for_each(|&block| mentions.add_block(function, &function.blocks[block]));
        }
        let entries = mentions.close(self.program);
        entries.iter().try_for_each(|&entry| self.entry(f, entry))?;
        for (position, (id, function, order)) in functions.iter().enumerate() {
            if position > 0 || !entries.is_empty() {
                writeln!(f)?;
            }
            self.function(f, *id, function, order)?;
        }
        Ok(())
    }

    fn entry(&self, f: &mut Formatter<'_>, entry: Entry) -> fmt::Result {
        let Program { tables, statics, .. } = self.program;
        let line = match entry {
            Entry::Data(id) => tables.datas.get(id).map(|data| self.data(f, id, data)),
            Entry::Signature(id) => tables.signatures.get(id).map(|signature| {
                let (params, results) = (self.types(&signature.params), self.types(&signature.results));
                writeln!(f, "signature s{} = {params} -> {results}", id.index())
            }),
            Entry::Row(id) => {
                tables.rows.get(id).map(|row| writeln!(f, "row r{} = {}", id.index(), self.types(row)))
            }
            Entry::Global(id) => {
                tables.globals.get(id).map(|&ty| writeln!(f, "global g{} = {}", id.index(), self.ty(ty)))
            }
            Entry::Static(id) => statics
                .get(id)
                .map(|value| writeln!(f, "static k{} = {}", id.index(), self.static_value(value))),
        };
        line.unwrap_or(Ok(()))
    }

    fn data(&self, f: &mut Formatter<'_>, id: DataId, data: &Data) -> fmt::Result {
        write!(f, "data {}{}", self.ty(Ty::Data(id)), if data.recursive { " recursive" } else { "" })?;
        for (position, variant) in data.variants.iter().enumerate() {
            f.write_str(if position == 0 { " = " } else { " | " })?;
            if let Some(kind) = spelling(words::KINDS, &variant.kind) {
                write!(f, "{kind} ")?;
            }
            write!(f, "{}", name(variant.name))?;
            if !variant.fields.is_empty() {
                let fields = variant.fields.iter().map(|field| {
                    from_fn(|f| write!(f, "{}{}", if field.mutable { "mut " } else { "" }, self.ty(field.ty)))
                });
                write!(f, "({})", commas(fields))?;
            }
        }
        writeln!(f)
    }

    fn static_value(&self, value: &Static) -> impl Display {
        from_fn(move |f| match value {
            Static::BigInt(number) => write!(f, "{number}"),
            Static::Text(text) => write!(f, "{text:?}"),
            Static::Block { data, variant, fields } => {
                let ty = Ty::Data(*data);
                let declared = self.find_variant(Some(ty), *variant).map_or(&[][..], |found| &found.1.fields);
                let fields = fields.iter().enumerate().map(|(position, &field)| {
                    self.constant(field, declared.get(position).map(|declared| declared.ty))
                });
                write!(f, "{} {}({})", self.ty(ty), self.variant(Some(ty), *variant), commas(fields))
            }
        })
    }

    fn function(
        &self,
        f: &mut Formatter<'_>,
        id: FuncId,
        function: &Function,
        order: &[BlockId],
    ) -> fmt::Result {
        let params = function.blocks.first().map_or(&[][..], |entry| &entry.params);
        let (params, results) = (self.definitions(function, params), self.types(&function.results));
        write!(f, "fn {}({params}) -> {results}", self.function_name(id))?;
        if let Some(origin) = spelling(words::ORIGINS, &function.origin) {
            write!(f, " {origin}")?;
        }
        if function.is_cold {
            write!(f, " cold")?;
        }
        writeln!(f, "{} {{", if function.convention == Convention::Framed { " framed" } else { "" })?;
        for &id in order {
            let block = &function.blocks[id];
            match &block.params[..] {
                _ if id == BlockId::ENTRY => {}
                [] => writeln!(f, "b{}:", id.index())?,
                params => writeln!(f, "b{}({}):", id.index(), self.definitions(function, params))?,
            }
            for inst in &block.insts {
                writeln!(f, "  {}", from_fn(|f| self.instruction(f, function, inst)))?;
            }
            writeln!(f, "  {}", from_fn(|f| self.terminator(f, function, &block.terminator)))?;
        }
        writeln!(f, "}}")
    }

    fn definitions(&self, function: &Function, vars: &[Var]) -> impl Display {
        commas(vars.iter().map(move |var| {
            from_fn(move |f| {
                write!(f, "{}%{}: ", if function.borrowed.contains(var) { "&" } else { "" }, var.index())?;
                match function.vars.get(*var) {
                    Some(&ty) => self.ty(ty).fmt(f),
                    None => f.write_str("?"),
                }
            })
        }))
    }

    pub fn instruction(&self, f: &mut Formatter<'_>, function: &Function, inst: &Inst) -> fmt::Result {
        if !inst.outs.is_empty() {
            write!(f, "{} = ", self.definitions(function, &inst.outs))?;
        }
        let first_type = |vars: &[Var]| function.vars.get(*vars.first()?).copied();
        self.operation(f, &inst.op, first_type(&inst.args), first_type(&inst.outs))?;
        operands(f, &inst.args)
    }

    /// `subject` and `result` are the types of the first operand and result, whose variants are named.
    fn operation(
        &self,
        f: &mut Formatter<'_>,
        op: &Op,
        subject: Option<Ty>,
        result: Option<Ty>,
    ) -> fmt::Result {
        match *op {
            Op::Const(constant) => write!(f, "const {}", self.constant(constant, result)),
            Op::Service(service) => f.write_str(words::service_name(service)),
            Op::Extern(symbol) => write!(f, "extern {}", name(symbol)),
            Op::Make(variant) => write!(f, "make {}", self.variant(result, variant)),
            Op::Field { variant, index } => write!(f, "field {}[{index}]", self.variant(subject, variant)),
            Op::SetField { variant, index } => {
                write!(f, "set_field {}[{index}]", self.variant(subject, variant))
            }
            Op::SlotOf { variant, index } => write!(f, "slot_of {}[{index}]", self.variant(subject, variant)),
            Op::GetGlobal(global) => write!(f, "get_global g{}", global.index()),
            Op::SetGlobal(global) => write!(f, "set_global g{}", global.index()),
            Op::TakeGlobal(global) => write!(f, "take_global g{}", global.index()),
            Op::Call(callee) => write!(f, "call {}", self.function_name(callee)),
            Op::Closure { function, affine } => {
                write!(f, "closure {}{}", if affine { "affine " } else { "" }, self.function_name(function))
            }
            Op::IsClosure(function) => write!(f, "is_closure {}", self.function_name(function)),
            Op::Capture { function, index } => write!(f, "capture {}[{index}]", self.function_name(function)),
            Op::IsBound(data) => write!(f, "is_bound {}", self.ty(Ty::Data(data))),
            Op::Query { question, answer } => write!(f, "query [r{}, r{}]", question.index(), answer.index()),
            Op::Resume(rows) => write!(f, "resume {}", protocol(rows)),
            Op::Open { variant, ref kept, unique } => {
                let mark = if unique { " unique" } else { "" };
                write!(f, "open {}[{}]{mark}", self.variant(subject, variant), commas(kept.iter()))
            }
            Op::Remake(Reuse { variant, same_shape, ref unchanged }) => {
                let (variant, shape) =
                    (self.variant(result, variant), if same_shape { " same_shape" } else { "" });
                write!(f, "remake {variant}[{}]{shape}", commas(unchanged.iter()))
            }
            Op::Barrier(variant) => write!(f, "barrier {}", self.variant(subject, variant)),
            Op::Free(fields) => write!(f, "free {fields}"),
            _ => match spelling(words::OPERATIONS, op) {
                Some(word) => f.write_str(word),
                None => write!(f, "{op:?}"),
            },
        }
    }

    pub fn terminator(
        &self,
        f: &mut Formatter<'_>,
        function: &Function,
        terminator: &Terminator,
    ) -> fmt::Result {
        match terminator {
            Terminator::Jump(target, args) => {
                write!(f, "jump b{}", target.index())?;
                operands(f, args)
            }
            Terminator::Switch { on, cases, default } => {
                let subject = function.vars.get(*on).copied();
                let cases = cases.iter().map(|&(value, target)| {
                    from_fn(move |f| match subject {
                        Some(Ty::Data(_)) => {
                            write!(f, "{}: b{}", self.variant(subject, value), target.index())
                        }
                        _ => write!(f, "{value}: b{}", target.index()),
                    })
                });
                write!(f, "switch %{} [{}]", on.index(), commas(cases))?;
                default.iter().try_for_each(|target| write!(f, " else b{}", target.index()))
            }
            Terminator::Return(results) => {
                f.write_str("return")?;
                operands(f, results)
            }
            Terminator::Tail(inst) => {
                f.write_str("tail ")?;
                self.instruction(f, function, inst)
            }
            Terminator::Control { op, args, normal, escape, .. } => {
                match *op {
                    Control::Trap(body, rows) => {
                        write!(f, "trap {} {}", self.function_name(body), protocol(rows))
                    }
                    Control::Retrap(rows) => write!(f, "retrap {}", protocol(rows)),
                    Control::Attempt(body) => write!(f, "attempt {}", self.function_name(body)),
                }?;
                operands(f, args)?;
                write!(f, " normal b{} escape b{}", normal.index(), escape.index())
            }
            Terminator::Unreachable => f.write_str("unreachable"),
        }
    }

    fn constant(&self, constant: Const, ty: Option<Ty>) -> impl Display {
        from_fn(move |f| match constant {
            Const::Hole => f.write_str("hole"),
            Const::Tag(tag) => write!(f, "tag {tag}"),
            Const::Int(number) => write!(f, "{number}"),
            Const::Float(bits) if f64::from_bits(bits).is_finite() => write!(f, "{:?}", f64::from_bits(bits)),
            Const::Float(bits) => write!(f, "float_bits {bits}"),
            Const::Immediate(variant) => write!(f, "immediate {}", self.variant(ty, variant)),
            Const::Static(id) => write!(f, "k{}", id.index()),
        })
    }

    fn find_variant(&self, ty: Option<Ty>, number: u32) -> Option<(DataId, &'a Variant)> {
        let Ty::Data(data) = ty? else { return None };
        Some((data, self.program.tables.datas.get(data)?.variants.get(number as usize)?))
    }

    fn variant(&self, ty: Option<Ty>, number: u32) -> impl Display {
        from_fn(move |f| match self.find_variant(ty, number) {
            Some((data, variant)) if self.is_unique(data, variant.name) => name(variant.name).fmt(f),
            Some((_, variant)) => write!(f, "{}#{number}", name(variant.name)),
            None => write!(f, "#{number}"),
        })
    }

    fn is_unique(&self, data: DataId, name: Name) -> bool {
        let mut variant_names = self.variant_names.borrow_mut();
        let counts = variant_names.entry(data).or_insert_with(|| {
            let mut counts = FxHashMap::default();
            for variant in &self.program.tables.datas[data].variants {
                *counts.entry(variant.name).or_default() += 1;
            }
            counts
        });
        counts[&name] == 1
    }

    pub fn function_name(&self, id: FuncId) -> impl Display {
        label('@', self.program.functions.get(id).map(|function| function.name), id.index())
    }

    fn ty(&self, ty: Ty) -> impl Display {
        from_fn(move |f| match ty {
            Ty::Data(id) => {
                label('$', self.program.tables.datas.get(id).map(|data| data.name), id.index()).fmt(f)
            }
            Ty::Closure(signature) => write!(f, "closure s{}", signature.index()),
            Ty::Array(row) => write!(f, "array r{}", row.index()),
            _ => f.write_str(spelling(words::TYPES, &ty).unwrap_or("?")),
        })
    }

    pub fn types(&self, types: &[Ty]) -> impl Display {
        from_fn(move |f| write!(f, "({})", commas(types.iter().map(|&ty| self.ty(ty)))))
    }
}

/// The reachable blocks in reverse postorder, or all of them if the graph is broken.
fn block_order(function: &Function) -> Vec<BlockId> {
    let mut targets = function.blocks.iter().flat_map(|block| block.terminator.successors());
    if function.blocks.is_empty() || targets.any(|target| function.blocks.get(target).is_none()) {
        return function.blocks.indices().collect();
    }
    Cfg::new(function).order
}

fn operands(f: &mut Formatter<'_>, vars: &[Var]) -> fmt::Result {
    let separators = std::iter::once(" ").chain(std::iter::repeat(", "));
    separators.zip(vars).try_for_each(|(separator, var)| write!(f, "{separator}%{}", var.index()))
}

fn protocol(Protocol { question, answer, outcome }: Protocol) -> impl Display {
    from_fn(move |f| write!(f, "[r{}, r{}, r{}]", question.index(), answer.index(), outcome.index()))
}

fn label(sigil: char, known: Option<Name>, number: usize) -> impl Display {
    from_fn(move |f| match known {
        Some(known) => write!(f, "{sigil}{}.{number}", name(known)),
        None => write!(f, "{sigil}?.{number}"),
    })
}

fn name(name: Name) -> impl Display {
    let text = name.as_str();
    let is_word = !text.is_empty() && words::word_length(text) == text.len();
    from_fn(move |f| if is_word { f.write_str(text) } else { write!(f, "{text:?}") })
}

fn commas(items: impl Iterator<Item: Display> + Clone) -> impl Display {
    from_fn(move |f| {
        let separators = std::iter::once("").chain(std::iter::repeat(", "));
        separators.zip(items.clone()).try_for_each(|(separator, item)| write!(f, "{separator}{item}"))
    })
}
