//! Splits a function in two at a handler: the handler's own function, and what is left of the trapper.
//! Both keep the old names of variables until their SSA form is repaired.

use std::collections::BTreeMap;
use std::ops::Range;

use lingay_frontend::names::Name;
use rustc_hash::{FxHashMap, FxHashSet};

use super::handler::Handler;
use crate::edit::repair_ssa;
use crate::ir::{
    Block, BlockId, Builder, Const, Control, Data, Field, FuncId, Function, Inst, Op, Origin, Program,
    Protocol, Tables, Terminator, Ty, Var, Variant, VariantKind, Vars,
};

pub fn fuse(program: &mut Program, id: FuncId, handler: &Handler) {
    let trapper = program.functions[id].clone();
    let state = State::new(&trapper, handler, &mut program.tables);
    let nothing = program.tables.rows.push(Vec::new());
    let abandon = Protocol { question: nothing, answer: nothing, outcome: handler.protocol.outcome };
    let fusion = Fusion { handler, state, abandon, tables: &program.tables };
    let function = program.functions.push(fusion.handler_function(trapper.clone()));
    program.functions[id] = fusion.trapper(trapper, function);
}

/// The object that holds the handler's variables while the body runs. Its first field numbers the place
/// where the handler stopped: a wait, or after those an exit.
struct State {
    ty: Ty,
    fields: Vec<Ty>,
    /// For each place, its live variables and where each is kept.
    places: Vec<Vec<(Var, Home)>>,
}

#[derive(Clone, Copy)]
enum Home {
    Field(usize),
    Constant(Const),
}

impl State {
    fn new(function: &Function, handler: &Handler, tables: &mut Tables) -> State {
        let definitions = function.definitions();
        let mut fields = vec![Ty::Tag];
        // What an escape passes on comes first and in order, so waits that lead to one loop agree on it.
        let mut assign = |passed: &[(usize, Var)], live: &[Var]| {
            let mut taken: FxHashMap<Ty, usize> = FxHashMap::from_iter([(Ty::Tag, 1)]);
            let mut field = |var: Var| {
                let (ty, earlier) = (function.vars[var], taken.entry(function.vars[var]).or_default());
                let shared = (0..fields.len()).filter(|&index| fields[index] == ty).nth(*earlier);
                *earlier += 1;
                Home::Field(shared.unwrap_or_else(|| {
                    fields.push(ty);
                    fields.len() - 1
                }))
            };
            let mut homes: Vec<(Var, Home)> = passed.iter().map(|&(_, var)| (var, field(var))).collect();
            for &var in live.iter().filter(|&&var| passed.iter().all(|&(_, other)| other != var)) {
                homes.push(match definitions[var] {
                    Some(&Inst { op: Op::Const(constant), .. }) => (var, Home::Constant(constant)),
                    _ => (var, field(var)),
                });
            }
            homes
        };
        let mut places: Vec<_> = handler.waits.iter().map(|wait| assign(&wait.passed, &wait.live)).collect();
        places.extend(handler.exits.iter().map(|exit| assign(&[], &exit.live)));

        let name = Name::new("handler");
        let variant = Variant {
            name,
            kind: VariantKind::Object,
            fields: fields.iter().map(|&ty| Field { ty, mutable: true }).collect(),
        };
        State {
            ty: Ty::Data(tables.datas.push(Data { name, variants: vec![variant], recursive: false })),
            fields,
            places,
        }
    }

    fn save(&self, builder: &mut Builder, object: Var, place: usize) {
        let number = builder.constant(Const::Tag(place as u32), Ty::Tag);
        for &(var, home) in [(number, Home::Field(0))].iter().chain(&self.places[place]) {
            if let Home::Field(index) = home {
                builder.effect(Op::SetField { variant: 0, index: index as u32 }, &[object, var]);
            }
        }
    }

    /// Takes up the fields and switches on where the handler stopped. Gives the fields, and for each of the
    /// `places` a block in which its variables are set.
    fn restore(&self, builder: &mut Builder, object: Var, places: Range<usize>) -> (Vars, Vec<BlockId>) {
        let fields: Vars =
            (0..).zip(&self.fields).map(|(index, &ty)| take(builder, object, index, ty)).collect();
        let arms: Vec<BlockId> = places.clone().map(|_| builder.new_block(&[])).collect();
        let cases = (places.start as u32..).zip(arms.clone()).collect();
        builder.terminate(Terminator::Switch { on: fields[0], cases, default: None });
        let set_variables = |(place, arm): (usize, BlockId)| {
            builder.enter(arm);
            let value = |&(var, home): &(Var, Home)| match home {
                Home::Constant(constant) => (var, builder.constant(constant, builder.ty(var))),
                Home::Field(index) => (var, fields[index]),
            };
            let values: BTreeMap<Var, Var> = self.places[place].iter().map(value).collect();
            let (params, args): (Vars, Vars) = values.into_iter().unzip();
            let block = builder.function.blocks.push(Block { params, ..Block::default() });
            builder.jump(block, &args);
            block
        };
        let blocks = places.zip(arms).map(set_variables).collect();
        (fields, blocks)
    }

    fn repair(&self, mut function: Function) -> Function {
        let assigned: FxHashSet<Var> = self.places.iter().flatten().map(|&(var, _)| var).collect();
        repair_ssa(&mut function, &assigned);
        function
    }
}

/// Moves a value out of the object, so that a unique one stays unique.
fn take(builder: &mut Builder, object: Var, index: u32, ty: Ty) -> Var {
    let value = builder.value(Op::Field { variant: 0, index }, &[object], ty);
    if ty.is_counted() && ty != Ty::Int {
        let hole = builder.constant(Const::Hole, ty);
        builder.effect(Op::SetField { variant: 0, index }, &[object, hole]);
    }
    value
}

struct Fusion<'a> {
    handler: &'a Handler,
    state: State,
    /// The protocol of the real query that a handler makes when it abandons the body.
    abandon: Protocol,
    tables: &'a Tables,
}

impl Fusion<'_> {
    fn captures(&self, object: Var) -> Vars {
        let cell = Some(self.handler.cell).filter(|_| !self.handler.exits.is_empty());
        self.handler.captures.iter().copied().chain([object]).chain(cell).collect()
    }

    fn handler_function(&self, trapper: Function) -> Function {
        let Handler { waits, exits, protocol, span, .. } = self.handler;
        let results = self.tables.rows[protocol.answer].clone();
        let mut builder =
            Builder::new(Function { results, origin: Origin::Reusable, span: *span, ..trapper });
        let object = builder.new_vars(&[self.state.ty])[0];
        let question = builder.new_vars(&self.tables.rows[protocol.question]);
        let params = self.captures(object).into_iter().chain(question.clone()).collect();
        builder.function.blocks[BlockId::ENTRY] = Block { params, ..Block::default() };

        let continuation = builder.constant(Const::Hole, Ty::Continuation);
        let (fields, blocks) = self.state.restore(&mut builder, object, 0..waits.len());
        for ((block, wait), homes) in blocks.into_iter().zip(waits).zip(&self.state.places) {
            builder.enter(block);
            builder.jump(wait.escape, &[&[continuation], &question[..]].concat());
            for (&(position, _), &(_, home)) in wait.passed.iter().zip(homes) {
                if let Home::Field(index) = home {
                    builder.function.blocks[wait.escape].terminator.args_mut()[position] = fields[index];
                }
            }
        }
        for (place, wait) in waits.iter().enumerate().skip(1) {
            builder.enter(wait.block);
            self.state.save(&mut builder, object, place);
            let answer = builder.function.blocks[wait.block].terminator.args()[1..].to_vec();
            builder.ret(&answer);
        }
        for (place, exit) in (waits.len()..).zip(exits) {
            builder.enter(exit.block);
            builder.function.blocks[exit.block].insts.clear();
            self.state.save(&mut builder, object, place);
            builder.effect(
                Op::Query { question: self.abandon.question, answer: self.abandon.answer },
                &[self.handler.cell],
            );
            builder.terminate(Terminator::Unreachable);
        }
        self.state.repair(builder.function)
    }

    fn trapper(&self, trapper: Function, function: FuncId) -> Function {
        let Handler { waits, exits, variable, span, .. } = self.handler;
        let mut builder = Builder { function: trapper, block: waits[0].block, span: *span };
        let holes: Vars = self.state.fields.iter().map(|&ty| builder.constant(Const::Hole, ty)).collect();
        let object = builder.value(Op::Make(0), &holes, self.state.ty);
        self.state.save(&mut builder, object, 0);
        let closure = builder.value(
            Op::Closure { function, affine: false },
            &self.captures(object),
            builder.ty(*variable),
        );
        let operands = builder.function.blocks[waits[0].block].terminator.args().iter();
        let args: Vars = operands.map(|arg| if arg == variable { closure } else { *arg }).collect();

        let outcome_types = &self.tables.rows[self.abandon.outcome];
        let outcome = if exits.is_empty() {
            builder.emit(Op::Call(self.handler.body), &args[1..], outcome_types)
        } else {
            let (normal, escape) = (builder.new_block(outcome_types), builder.new_block(&[Ty::Continuation]));
            builder.terminate(Terminator::Control {
                op: Control::Trap(self.handler.body, self.abandon),
                args,
                span: *span,
                normal,
                escape,
            });
            builder.enter(escape);
            self.take_exits(&mut builder, object);
            builder.enter(normal)
        };
        for (block, wait) in self.state.restore(&mut builder, object, 0..waits.len()).1.into_iter().zip(waits)
        {
            builder.enter(block);
            builder.jump(wait.normal, &outcome);
        }
        self.state.repair(builder.function)
    }

    fn take_exits(&self, builder: &mut Builder, object: Var) {
        let Handler { waits, exits, .. } = self.handler;
        for (block, exit) in
            self.state.restore(builder, object, waits.len()..self.state.places.len()).1.into_iter().zip(exits)
        {
            builder.enter(block);
            let mut args = builder.params(exit.block);
            for arg in args.iter_mut().filter(|arg| !exit.live.contains(arg)) {
                *arg = builder.constant(Const::Hole, Ty::Continuation);
            }
            builder.jump(exit.block, &args);
        }
    }
}
