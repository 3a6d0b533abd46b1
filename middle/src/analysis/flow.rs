//! Which functions can reach each place that holds a closure.
//!
//! Places that ever exchange a closure are unified, in the manner of Steensgaard's analysis, so the cost
//! is nearly linear and each class of places can be given one representation. All blocks of a variant
//! share their places, and so do all users of a row.

use std::ops::Range;

use index_vec::IndexVec;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use crate::ir::{Control, DataId, FuncId, Function, GlobalId, Inst, Op, Program, RowId, Terminator, Ty, Var};

/// A variable, a result, a field, a global or an entry of a row.
pub type Place = usize;

/// One kind of closure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lambda {
    pub function: FuncId,
    pub affine: bool,
    pub captures: usize,
}

#[derive(Default)]
pub struct Places {
    count: usize,
    vars: IndexVec<FuncId, Range<Place>>,
    pub results: IndexVec<FuncId, Range<Place>>,
    pub fields: IndexVec<DataId, Vec<Range<Place>>>,
    pub rows: IndexVec<RowId, Range<Place>>,
    globals: Range<Place>,
}

impl Places {
    fn new(program: &Program) -> Places {
        let mut count = 0;
        let mut take = |length: usize| {
            count += length;
            count - length..count
        };
        let tables = &program.tables;
        Places {
            vars: program.functions.iter().map(|function| take(function.vars.len())).collect(),
            results: program.functions.iter().map(|function| take(function.results.len())).collect(),
            fields: tables
                .datas
                .iter()
                .map(|data| data.variants.iter().map(|variant| take(variant.fields.len())).collect())
                .collect(),
            rows: tables.rows.iter().map(|row| take(row.len())).collect(),
            globals: take(tables.globals.len()),
            count,
        }
    }

    pub fn var(&self, function: FuncId, var: Var) -> Place {
        self.vars[function].start + var.index()
    }

    pub fn global(&self, global: GlobalId) -> Place {
        self.globals.start + global.index()
    }
}

pub struct Flow {
    pub places: Places,
    /// The place that stands for each place's class.
    classes: Vec<Place>,
    lambdas: FxHashMap<Place, Vec<Lambda>>,
}

impl Flow {
    pub fn new(program: &Program) -> Flow {
        let places = Places::new(program);
        let classes = Classes { sets: UnionFind::new(places.count), interfaces: FxHashMap::default() };
        let mut solver = Solver { program, places: &places, classes, made: Vec::new() };
        for (id, function) in program.functions.iter_enumerated() {
            solver.function(id, function);
        }
        let Solver { classes: Classes { sets, .. }, mut made, .. } = solver;
        let classes = sets.into_labeling();
        made.iter_mut().for_each(|(place, _)| *place = classes[*place]);
        made.sort_unstable();
        made.dedup();
        let mut lambdas: FxHashMap<Place, Vec<Lambda>> = FxHashMap::default();
        made.into_iter().for_each(|(class, lambda)| lambdas.entry(class).or_default().push(lambda));
        Flow { places, classes, lambdas }
    }

    pub fn class(&self, place: Place) -> Place {
        self.classes[place]
    }

    /// The closures that a place may hold, in order.
    pub fn lambdas(&self, place: Place) -> &[Lambda] {
        self.lambdas.get(&self.class(place)).map_or(&[], Vec::as_slice)
    }
}

struct Classes {
    sets: UnionFind<Place>,
    /// For a class of closures, the places of their arguments and then of their results.
    interfaces: FxHashMap<Place, Vec<Place>>,
}

impl Classes {
    fn unify(&mut self, these: impl IntoIterator<Item = Place>, those: impl IntoIterator<Item = Place>) {
        let mut pending: Vec<(Place, Place)> = these.into_iter().zip(those).collect();
        while let Some((one, other)) = pending.pop() {
            let (one, other) = (self.sets.find_mut(one), self.sets.find_mut(other));
            if !self.sets.union(one, other) {
                continue;
            }
            let (first, second) = (self.interfaces.remove(&one), self.interfaces.remove(&other));
            if let (Some(first), Some(second)) = (&first, &second) {
                pending.extend(first.iter().copied().zip(second.iter().copied()));
            }
            self.interfaces.extend(first.or(second).map(|interface| (self.sets.find_mut(one), interface)));
        }
    }

    fn require_interface(&mut self, place: Place, interface: Vec<Place>) {
        let known =
            self.interfaces.entry(self.sets.find_mut(place)).or_insert_with(|| interface.clone()).clone();
        self.unify(known, interface);
    }
}

struct Solver<'a> {
    program: &'a Program,
    places: &'a Places,
    classes: Classes,
    made: Vec<(Place, Lambda)>,
}

impl Solver<'_> {
    fn vars(&self, function: FuncId, vars: &[Var]) -> Vec<Place> {
        vars.iter().map(|&var| self.places.var(function, var)).collect()
    }

    fn params(&self, function: FuncId) -> Vec<Place> {
        self.vars(function, self.program.functions[function].params())
    }

    fn row(&mut self, row: RowId, values: &[Place]) {
        self.classes.unify(self.places.rows[row].clone(), values.iter().copied());
    }

    fn call(&mut self, callee: FuncId, args: &[Place], results: &[Place]) {
        self.classes.unify(self.params(callee), args.iter().copied());
        self.classes.unify(self.places.results[callee].clone(), results.iter().copied());
    }

    fn function(&mut self, id: FuncId, function: &Function) {
        let results: Vec<Place> = self.places.results[id].clone().collect();
        for block in &function.blocks {
            block.insts.iter().for_each(|inst| self.inst(id, inst, &self.vars(id, &inst.outs)));
            let args = self.vars(id, block.terminator.args());
            match &block.terminator {
                Terminator::Jump(target, _) => {
                    self.classes.unify(self.vars(id, &function.blocks[*target].params), args)
                }
                Terminator::Return(_) => self.classes.unify(results.iter().copied(), args),
                Terminator::Tail(inst) => self.inst(id, inst, &results),
                Terminator::Control { op, normal, escape, .. } => {
                    let [normal, escape] =
                        [normal, escape].map(|&target| self.vars(id, &function.blocks[target].params));
                    self.control(op, &args, &normal, &escape);
                }
                Terminator::Switch { .. } | Terminator::Unreachable => {}
            }
        }
    }

    fn control(&mut self, op: &Control, args: &[Place], normal: &[Place], escape: &[Place]) {
        if let Some((callee, first)) = op.callee() {
            self.call(callee, &args[first..], normal);
        }
        if let Control::Trap(_, protocol) | Control::Retrap(protocol) = op {
            self.row(protocol.outcome, normal);
            self.row(protocol.question, &escape[1..]);
        }
        if let Control::Retrap(protocol) = op {
            self.row(protocol.answer, &args[1..]);
        }
    }

    fn inst(&mut self, id: FuncId, inst: &Inst, outs: &[Place]) {
        let (places, types) = (self.places, &self.program.functions[id].vars);
        let args = self.vars(id, &inst.args);
        let field = |block: Var, variant: u32, index: u32| match types[block] {
            Ty::Data(data) => places.fields[data][variant as usize].clone().skip(index as usize),
            ty => unreachable!("{ty:?} has no fields"),
        };
        let elements = |array: Var| match types[array] {
            Ty::Array(row) => row,
            ty => unreachable!("{ty:?} has no elements"),
        };
        match inst.op {
            Op::Make(variant) => self.classes.unify(field(inst.outs[0], variant, 0), args),
            Op::Field { variant, index } => {
                self.classes.unify(field(inst.args[0], variant, index), [outs[0]])
            }
            Op::SetField { variant, index } => {
                self.classes.unify(field(inst.args[0], variant, index), [args[1]])
            }
            Op::GetGlobal(global) | Op::TakeGlobal(global) => {
                self.classes.unify([places.global(global)], [outs[0]])
            }
            Op::SetGlobal(global) => self.classes.unify([places.global(global)], args),
            Op::ArrayFilled => self.row(elements(inst.outs[0]), &args[1..]),
            Op::ArrayGet => self.row(elements(inst.args[0]), outs),
            Op::ArraySet => self.row(elements(inst.args[0]), &args[2..]),
            Op::Call(callee) => self.call(callee, &args, outs),
            Op::Closure { function, affine } => {
                let mut captures = self.params(function);
                let mut interface = captures.split_off(args.len());
                interface.extend(places.results[function].clone());
                self.made.push((outs[0], Lambda { function, affine, captures: args.len() }));
                self.classes.unify(captures, args);
                self.classes.require_interface(outs[0], interface);
            }
            Op::Apply => self.classes.require_interface(args[0], [&args[1..], outs].concat()),
            Op::Capture { function, index } => {
                self.classes.unify([self.params(function)[index as usize]], [outs[0]])
            }
            Op::Query { question, answer } => {
                self.row(question, &args[1..]);
                self.row(answer, outs);
            }
            Op::Resume(protocol) => {
                self.row(protocol.answer, &args[1..]);
                self.row(protocol.outcome, outs);
            }
            _ => {}
        }
    }
}
