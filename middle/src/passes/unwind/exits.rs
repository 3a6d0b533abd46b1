//! Finds the `catchcont` variables whose queries can be returns.
//!
//! Cells that meet in a parameter form a class. A class is an *exit* if its handlers drop their
//! continuations, and its cells are only passed down by calls. Then each function knows, from which of its
//! variables it passed, whose handler a query is for.

use index_vec::IndexVec;
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::{CallGraph, Cfg, call_sites, may_end_by_resuming};
use crate::ir::{Const, Control, FuncId, Function, Inst, Op, Program, Terminator, Ty, Var};

/// Names a class of cells.
pub type Exit = usize;

pub struct Exits {
    of_cell: FxHashMap<(FuncId, Var), Exit>,
    /// The types of each exit's question.
    questions: FxHashMap<Exit, Vec<Ty>>,
}

impl Exits {
    pub fn find(program: &Program) -> Exits {
        let mut survey = Survey::new(program);
        if !survey.of_cell.is_empty() {
            let tail_calls = CallGraph::of_tail_calls(program);
            let resumes = may_end_by_resuming(program, &tail_calls);
            let tail_cycles = tail_calls.components().component;
            let roots: FxHashSet<FuncId> = program.roots.iter().copied().collect();
            for (id, function) in program.functions.iter_enumerated() {
                // C expects no tag, and a resumption in tail position cannot come back to add one.
                if roots.contains(&id) || resumes[id] {
                    survey.spoil(id, function.params());
                }
                survey.check_params(id, function);
                survey.check_uses(id, program);
                survey.check_tail_calls(id, program, &tail_cycles);
            }
        }
        survey.finish()
    }

    pub fn is_empty(&self) -> bool {
        self.of_cell.is_empty()
    }

    pub fn of(&self, function: FuncId, var: Var) -> Option<Exit> {
        self.of_cell.get(&(function, var)).copied()
    }

    pub fn question(&self, exit: Exit) -> &[Ty] {
        &self.questions[&exit]
    }
}

/// Whether the function takes a structure and calls itself just once, and so may go very deep.
fn walks_a_list(id: FuncId, function: &Function) -> bool {
    let calls = function.insts().filter(|inst| inst.op == Op::Call(id));
    let takes_structure = function.params().iter().any(|&param| matches!(function.vars[param], Ty::Data(_)));
    takes_structure && calls.count() == 1 && !Cfg::new(function).has_loop()
}

struct Survey {
    /// The class of each cell that is not a hole.
    of_cell: FxHashMap<(FuncId, Var), Exit>,
    questions: FxHashMap<Exit, Vec<Ty>>,
    /// The classes that have been found to need real queries.
    spoilt: Vec<Exit>,
    /// For the class of a `catchcont`, those whose cells its body is given. Their queries would have to
    /// leave its segment, unless it has none.
    crossed_by: FxHashMap<Exit, Vec<Exit>>,
}

impl Survey {
    fn new(program: &Program) -> Survey {
        let mut of_cell = FxHashMap::default();
        for (id, function) in program.functions.iter_enumerated() {
            let is_hole = |inst: &&Inst| inst.op == Op::Const(Const::Hole);
            let holes: FxHashSet<Var> = function.insts().filter(is_hole).map(|inst| inst.outs[0]).collect();
            let defined = function.blocks.iter().flat_map(|block| block.definitions());
            for var in defined.filter(|var| function.vars[*var] == Ty::Cell && !holes.contains(var)) {
                of_cell.insert((id, var), of_cell.len());
            }
        }
        let mut classes = UnionFind::new(of_cell.len());
        for (id, function) in program.functions.iter_enumerated() {
            for site in call_sites(function) {
                for (&arg, &param) in site.args.iter().zip(program.functions[site.callee].params()) {
                    if let Some(&passed) = of_cell.get(&(id, arg)) {
                        classes.union(passed, of_cell[&(site.callee, param)]);
                    }
                }
            }
        }
        of_cell.values_mut().for_each(|class| *class = classes.find_mut(*class));
        Survey {
            of_cell,
            questions: FxHashMap::default(),
            spoilt: Vec::new(),
            crossed_by: FxHashMap::default(),
        }
    }

    fn classes(&self, id: FuncId, vars: &[Var]) -> Vec<Exit> {
        vars.iter().filter_map(|&var| self.of_cell.get(&(id, var)).copied()).collect()
    }

    fn spoil(&mut self, id: FuncId, vars: &[Var]) {
        self.spoilt.extend(self.classes(id, vars));
    }

    /// Variants of an unboxed sum share slots, so one class may have cells of several protocols.
    fn expect_question(&mut self, id: FuncId, cell: Var, question: Vec<Ty>) {
        if let Some(&class) = self.of_cell.get(&(id, cell))
            && *self.questions.entry(class).or_insert_with(|| question.clone()) != question
        {
            self.spoilt.push(class);
        }
    }

    /// A tag names a class, so a function may have only one parameter of each. A return would also leave
    /// the function's `force` scopes open, and would be slow to climb out of a long chain of calls.
    fn check_params(&mut self, id: FuncId, function: &Function) {
        let mut classes = self.classes(id, function.params());
        let forces = || function.insts().any(|inst| matches!(inst.op, Op::ForceBegin | Op::ForceEnd));
        if !classes.is_empty() && (forces() || walks_a_list(id, function)) {
            return self.spoilt.extend(classes);
        }
        classes.sort_unstable();
        self.spoilt.extend(classes.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]));
    }

    fn check_uses(&mut self, id: FuncId, program: &Program) {
        let function = &program.functions[id];
        // How many uses of each cell that the function makes are not yet explained by its one trap.
        let mut unexplained = FxHashMap::default();
        let use_counts = function.use_counts();
        for inst in function.insts() {
            match inst.op {
                Op::NewCell => _ = unexplained.insert(inst.outs[0], use_counts[inst.outs[0]]),
                Op::Query { .. } => {
                    self.expect_question(id, inst.args[0], function.types_of(&inst.args[1..]));
                    self.spoil(id, &[&inst.args[1..], &inst.outs].concat());
                }
                Op::Call(_) | Op::IsBound(_) | Op::Target => self.spoil(id, &inst.outs),
                _ => self.spoil(id, &[&inst.args[..], &inst.outs].concat()),
            }
        }
        for (position, block) in function.blocks.iter().enumerate() {
            self.spoil(id, if position == 0 { &[] } else { &block.params });
            // The body's parameters count even if it is given holes for them, since its results would change.
            let of_body = match &block.terminator {
                Terminator::Control { op, .. } => op.callee(),
                _ => None,
            };
            let of_body =
                of_body.map_or(Vec::new(), |(body, _)| self.classes(body, program.functions[body].params()));
            match &block.terminator {
                Terminator::Control { op: Control::Trap(..), args, escape, .. } => {
                    let (cell, received) = (args[0], &function.blocks[*escape].params);
                    let uses = args.iter().filter(|&&arg| arg == cell).count() as u32;
                    if unexplained.remove(&cell) != Some(uses) || use_counts[received[0]] > 0 {
                        self.spoil(id, &[cell]);
                        self.spoilt.extend(of_body);
                    } else {
                        self.expect_question(id, cell, function.types_of(&received[1..]));
                        self.crossed_by.entry(self.of_cell[&(id, cell)]).or_default().extend(of_body);
                    }
                }
                Terminator::Tail(_) => {}
                other => {
                    self.spoil(id, other.args());
                    self.spoilt.extend(of_body);
                }
            }
        }
        self.spoil(id, &unexplained.into_keys().collect::<Vec<_>>());
    }

    /// A cycle of tail calls cannot stop to change a tag, so all its functions must have the same exits.
    fn check_tail_calls(&mut self, id: FuncId, program: &Program, cycles: &IndexVec<FuncId, usize>) {
        let function = &program.functions[id];
        for site in call_sites(function).filter(|site| site.is_tail && cycles[site.callee] == cycles[id]) {
            let passed = self.classes(id, site.args);
            let of_callee = self.classes(site.callee, program.functions[site.callee].params());
            let both = self.classes(id, function.params()).into_iter().chain(of_callee);
            self.spoilt.extend(both.filter(|class| !passed.contains(class)));
        }
    }

    fn finish(mut self) -> Exits {
        while let Some(class) = self.spoilt.pop() {
            self.questions.remove(&class);
            self.spoilt.extend(self.crossed_by.remove(&class).unwrap_or_default());
        }
        self.of_cell.retain(|_, class| self.questions.contains_key(class));
        Exits { of_cell: self.of_cell, questions: self.questions }
    }
}
