//! Spreads each small, non-recursive record or sum over several words: a tag, if there is a choice of
//! variants, and then slots that the variants share by type. A slot that a variant does not use holds
//! a hole, so counting never looks at the tag.
//!
//! Assumes no static blocks and no counts. Leaves `Data` only for what lives on the heap: one type in
//! each cycle of types, whatever has identity, and whatever is too wide to copy.

use std::ops::Range;

use index_vec::{IndexVec, index_vec};

use super::Context;
use crate::analysis::strong_components;
use crate::edit::{compact, jump_or_stop, switch_target};
use crate::ir::{
    Const, Data, DataId, Field, FuncId, Function, GlobalId, Inst, Op, Program, Stage, Tables, Terminator, Ty,
    Var, VariantKind, Vars,
};

const WIDEST_RECORD: usize = 12;
/// A closure is mostly passed along unopened, so a wide one is cheaper behind a pointer.
const WIDEST_CLOSURE: usize = 3;

pub fn run(program: &mut Program, _: &mut Context) {
    let widest = if program.stage == Stage::HigherOrder { WIDEST_RECORD } else { WIDEST_CLOSURE };
    let layouts = Layouts::choose(&program.tables, widest);
    let old = program.tables.clone();
    let globals = layouts.flatten_tables(&mut program.tables);
    let params = program.functions.iter().map(|function| function.types_of(function.params())).collect();
    let plan = Plan { layouts, old, globals, params };
    program.functions.iter_mut().for_each(|function| plan.rewrite(function));
}

#[derive(Clone)]
struct Layout {
    slots: Vec<Ty>,
    has_tag: bool,
    /// For each variant, the slot of each word of its fields.
    places: Vec<Vec<usize>>,
}

/// `None` for a type that stays boxed.
struct Layouts(IndexVec<DataId, Option<Layout>>);

impl Layouts {
    fn choose(tables: &Tables, widest: usize) -> Layouts {
        let mut boxed: IndexVec<DataId, bool> = tables
            .datas
            .iter()
            .map(|data| data.variants.iter().any(|variant| variant.kind != VariantKind::Value))
            .collect();
        // Cycles are cut at `rectype`s first, then at sums, and at last wherever they remain.
        let cuts: [fn(&Data) -> bool; 3] = [|data| data.recursive, |data| data.variants.len() > 1, |_| true];
        for is_cut in cuts {
            let edges = containment(tables, &boxed);
            for component in strong_components(&edges) {
                let is_cycle = component.len() > 1 || edges[component[0]].contains(&component[0]);
                component.into_iter().for_each(|data| boxed[data] |= is_cycle && is_cut(&tables.datas[data]));
            }
        }
        let mut layouts = Layouts(index_vec![None; tables.datas.len()]);
        for data in strong_components(&containment(tables, &boxed)).into_iter().flatten() {
            if !boxed[data] {
                layouts.0[data] =
                    Some(layouts.spread(tables, data)).filter(|layout| layout.slots.len() <= widest);
            }
        }
        layouts
    }

    fn spread(&self, tables: &Tables, data: DataId) -> Layout {
        let variants = &tables.datas[data].variants;
        let has_tag = variants.len() > 1;
        let mut slots = if has_tag { vec![Ty::Tag] } else { Vec::new() };
        let mut places = Vec::new();
        for variant in variants {
            let mut free: Vec<usize> = (usize::from(has_tag)..slots.len()).collect();
            let words = self.flatten(variant.fields.iter().map(|field| field.ty));
            let place = |ty: Ty| match free.iter().position(|&slot| slots[slot] == ty) {
                Some(position) => free.remove(position),
                None => {
                    slots.push(ty);
                    slots.len() - 1
                }
            };
            places.push(words.into_iter().map(place).collect());
        }
        Layout { slots, has_tag, places }
    }

    fn of(&self, ty: Ty) -> Option<&Layout> {
        let Ty::Data(data) = ty else { return None };
        self.0[data].as_ref()
    }

    fn flatten(&self, types: impl IntoIterator<Item = Ty>) -> Vec<Ty> {
        let mut words = Vec::new();
        for ty in types {
            words.extend_from_slice(self.of(ty).map_or(&[ty], |layout| &layout.slots));
        }
        words
    }

    /// The words that the type at `index` becomes, among those of all the types.
    fn range(&self, types: impl Iterator<Item = Ty>, index: u32) -> Range<usize> {
        let widths = types.map(|ty| self.of(ty).map_or(1, |layout| layout.slots.len()));
        widths.take(index as usize + 1).fold(0..0, |before, width| before.end..before.end + width)
    }

    /// Gives the first of the globals that each old one has become.
    fn flatten_tables(&self, tables: &mut Tables) -> IndexVec<GlobalId, GlobalId> {
        for (id, data) in tables.datas.iter_mut_enumerated() {
            if self.0[id].is_some() {
                data.variants.clear();
            }
            for variant in &mut data.variants {
                let spread =
                    |field: Field| self.flatten([field.ty]).into_iter().map(move |ty| Field { ty, ..field });
                variant.fields = variant.fields.iter().copied().flat_map(spread).collect();
            }
        }
        let signatures = tables
            .signatures
            .iter_mut()
            .flat_map(|signature| [&mut signature.params, &mut signature.results]);
        signatures.chain(&mut tables.rows).for_each(|types| *types = self.flatten(types.iter().copied()));
        let old = std::mem::take(&mut tables.globals);
        let spread_global = |ty: Ty| {
            let first = tables.globals.next_idx();
            tables.globals.extend(self.flatten([ty]));
            first
        };
        old.into_iter().map(spread_global).collect()
    }
}

/// For each type, the unboxed types that its fields hold.
fn containment(tables: &Tables, boxed: &IndexVec<DataId, bool>) -> IndexVec<DataId, Vec<DataId>> {
    let held = |field: &Field| match field.ty {
        Ty::Data(data) if !boxed[data] => Some(data),
        _ => None,
    };
    tables
        .datas
        .iter()
        .map(|data| data.variants.iter().flat_map(|variant| &variant.fields).filter_map(held).collect())
        .collect()
}

struct Plan {
    layouts: Layouts,
    old: Tables,
    globals: IndexVec<GlobalId, GlobalId>,
    /// The old parameter types of each function, which say where its captures fall.
    params: IndexVec<FuncId, Vec<Ty>>,
}

/// The rewriting of one function.
struct Rewriter<'a> {
    plan: &'a Plan,
    old_types: IndexVec<Var, Ty>,
    new_types: IndexVec<Var, Ty>,
    words: IndexVec<Var, Vars>,
    insts: Vec<Inst>,
}

impl Plan {
    fn rewrite(&self, function: &mut Function) {
        // Reverse postorder puts each definition before its uses.
        compact(function);
        let old_types = std::mem::take(&mut function.vars);
        let words = index_vec![Vars::new(); old_types.len()];
        let mut rewriter =
            Rewriter { plan: self, old_types, new_types: IndexVec::new(), words, insts: Vec::new() };
        for block in &mut function.blocks {
            block.params = rewriter.define(&block.params);
            block.insts.drain(..).for_each(|inst| rewriter.inst(inst));
            block.insts = std::mem::take(&mut rewriter.insts);
            rewriter.terminator(&mut block.terminator);
        }
        function.vars = rewriter.new_types;
        function.results = self.layouts.flatten(function.results.iter().copied());
        compact(function);
    }

    fn field_words(&self, ty: Ty, variant: u32, index: u32) -> Range<usize> {
        self.layouts.range(self.old.variant(ty, variant).fields.iter().map(|field| field.ty), index)
    }
}

impl Rewriter<'_> {
    fn define(&mut self, vars: &[Var]) -> Vars {
        for &var in vars {
            let types = self.plan.layouts.flatten([self.old_types[var]]);
            self.words[var] = types.into_iter().map(|ty| self.new_types.push(ty)).collect();
        }
        self.read(vars)
    }

    fn read(&self, vars: &[Var]) -> Vars {
        vars.iter().flat_map(|&var| self.words[var].iter().copied()).collect()
    }

    fn inst(&mut self, inst: Inst) {
        let plan = self.plan;
        let args = self.read(&inst.args);
        let subject = inst.args.first().map(|&var| self.old_types[var]).unwrap_or(Ty::Tag);
        let made = inst.outs.first().and_then(|&var| plan.layouts.of(self.old_types[var]));
        let global = |old: GlobalId, word: usize| plan.globals[old] + word;
        match (&inst.op, made) {
            (&(Op::Make(variant) | Op::Const(Const::Immediate(variant))), Some(layout)) => {
                self.make(&inst, layout, variant, &args)
            }
            (Op::Const(_), Some(_)) => self.for_each_out(&inst, &[], |_| Op::Const(Const::Hole)),
            (&Op::Field { variant, index }, _) => {
                let range = plan.field_words(subject, variant, index);
                match plan.layouts.of(subject) {
                    Some(layout) => {
                        self.words[inst.outs[0]] =
                            layout.places[variant as usize][range].iter().map(|&slot| args[slot]).collect()
                    }
                    None => self.for_each_out(&inst, &args, |word| Op::Field {
                        variant,
                        index: (range.start + word) as u32,
                    }),
                }
            }
            (&Op::Capture { function, index }, _) => {
                let start = plan.layouts.range(plan.params[function].iter().copied(), index).start;
                self.for_each_out(&inst, &args, |word| Op::Capture {
                    function,
                    index: (start + word) as u32,
                });
            }
            (&Op::GetGlobal(old), _) => {
                self.for_each_out(&inst, &[], |word| Op::GetGlobal(global(old, word)))
            }
            (&Op::TakeGlobal(old), _) => {
                self.for_each_out(&inst, &[], |word| Op::TakeGlobal(global(old, word)))
            }
            (&Op::SetGlobal(old), _) => {
                for (word, &value) in args.iter().enumerate() {
                    self.insts.push(Inst::new(&[], Op::SetGlobal(global(old, word)), &[value], inst.span));
                }
            }
            (&Op::SetField { variant, index }, _) => {
                for (index, &value) in
                    (plan.field_words(subject, variant, index).start as u32..).zip(&args[1..])
                {
                    self.insts.push(Inst::new(
                        &[],
                        Op::SetField { variant, index },
                        &[args[0], value],
                        inst.span,
                    ));
                }
            }
            _ => {
                let outs = self.define(&inst.outs);
                self.insts.push(Inst { outs, args, ..inst });
            }
        }
    }

    /// Emits one instruction for each word of the result.
    fn for_each_out(&mut self, inst: &Inst, args: &[Var], op: impl Fn(usize) -> Op) {
        for (word, out) in self.define(&inst.outs).into_iter().enumerate() {
            self.insts.push(Inst::new(&[out], op(word), args, inst.span));
        }
    }

    fn make(&mut self, inst: &Inst, layout: &Layout, variant: u32, fields: &[Var]) {
        let places = &layout.places[variant as usize];
        let word = |(slot, &ty): (usize, &Ty)| match places.iter().position(|&place| place == slot) {
            Some(position) => fields[position],
            None => {
                let out = self.new_types.push(ty);
                let constant = if layout.has_tag && slot == 0 { Const::Tag(variant) } else { Const::Hole };
                self.insts.push(Inst::constant(out, constant, inst.span));
                out
            }
        };
        self.words[inst.outs[0]] = layout.slots.iter().enumerate().map(word).collect();
    }

    fn terminator(&self, terminator: &mut Terminator) {
        match terminator {
            Terminator::Jump(_, args) | Terminator::Return(args) | Terminator::Control { args, .. } => {
                *args = self.read(args)
            }
            Terminator::Tail(inst) => inst.args = self.read(&inst.args),
            Terminator::Switch { on, cases, default } => match self.plan.layouts.of(self.old_types[*on]) {
                Some(layout) if layout.places.is_empty() => *terminator = Terminator::Unreachable,
                Some(layout) if !layout.has_tag => {
                    *terminator = jump_or_stop(switch_target(cases, *default, 0))
                }
                _ => *on = self.words[*on][0],
            },
            Terminator::Unreachable => {}
        }
    }
}
