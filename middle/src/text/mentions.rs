//! Finds the table entries that printed code mentions, directly or through other entries.

use std::collections::BTreeSet;

use crate::ir::{
    Block, Const, Control, DataId, Function, GlobalId, Op, Program, Protocol, RowId, SignatureId, Static,
    StaticId, Terminator, Ty,
};

/// Entries order as they are printed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Entry {
    Data(DataId),
    Signature(SignatureId),
    Row(RowId),
    Global(GlobalId),
    Static(StaticId),
}

#[derive(Default)]
pub struct Mentions {
    found: BTreeSet<Entry>,
    unexplored: Vec<Entry>,
}

impl Mentions {
    pub fn add_types<'a>(&mut self, types: impl IntoIterator<Item = &'a Ty>) {
        for ty in types {
            match *ty {
                Ty::Data(data) => self.add(Entry::Data(data)),
                Ty::Closure(signature) => self.add(Entry::Signature(signature)),
                Ty::Array(row) => self.add(Entry::Row(row)),
                _ => {}
            }
        }
    }

    pub fn add_block(&mut self, function: &Function, block: &Block) {
        let defined = block.params.iter().chain(block.insts.iter().flat_map(|inst| &inst.outs));
        self.add_types(defined.filter_map(|&var| function.vars.get(var)));
        for inst in block.all_insts() {
            match inst.op {
                Op::Const(constant) => self.add_constant(constant),
                Op::GetGlobal(global) | Op::SetGlobal(global) | Op::TakeGlobal(global) => {
                    self.add(Entry::Global(global));
                }
                Op::IsBound(data) => self.add(Entry::Data(data)),
                Op::Query { question, answer } => self.add_rows(&[question, answer]),
                Op::Resume(protocol) => self.add_protocol(protocol),
                _ => {}
            }
        }
        if let Terminator::Control { op: Control::Trap(_, protocol) | Control::Retrap(protocol), .. } =
            block.terminator
        {
            self.add_protocol(protocol);
        }
    }

    /// The entries that were added, and those that they mention in turn.
    pub fn close(mut self, program: &Program) -> BTreeSet<Entry> {
        let tables = &program.tables;
        while let Some(entry) = self.unexplored.pop() {
            match entry {
                Entry::Data(id) => {
                    let variants = tables.datas.get(id).into_iter().flat_map(|data| &data.variants);
                    self.add_types(variants.flat_map(|variant| &variant.fields).map(|field| &field.ty));
                }
                Entry::Signature(id) => {
                    if let Some(signature) = tables.signatures.get(id) {
                        self.add_types(signature.params.iter().chain(&signature.results));
                    }
                }
                Entry::Row(id) => self.add_types(tables.rows.get(id).into_iter().flatten()),
                Entry::Global(id) => self.add_types(tables.globals.get(id)),
                Entry::Static(id) => {
                    if let Some(Static::Block { data, fields, .. }) = program.statics.get(id) {
                        self.add(Entry::Data(*data));
                        fields.iter().for_each(|&field| self.add_constant(field));
                    }
                }
            }
        }
        self.found
    }

    fn add(&mut self, entry: Entry) {
        if self.found.insert(entry) {
            self.unexplored.push(entry);
        }
    }

    fn add_constant(&mut self, constant: Const) {
        if let Const::Static(id) = constant {
            self.add(Entry::Static(id));
        }
    }

    fn add_rows(&mut self, rows: &[RowId]) {
        rows.iter().for_each(|&row| self.add(Entry::Row(row)));
    }

    fn add_protocol(&mut self, protocol: Protocol) {
        self.add_rows(&[protocol.question, protocol.answer, protocol.outcome]);
    }
}
