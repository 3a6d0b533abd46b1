//! Turns closures into data. Each class that flow analysis finds becomes a sum, with a variant for each
//! function that reaches it, and each question asked of a closure becomes a call of a small function that
//! switches on the variant. So every call is direct, and no block holds the address of code.
//!
//! Assumes that no root takes or gives a closure. Leaves the program first-order.

use lingay_frontend::names::Name;
use rustc_hash::FxHashMap;

use super::Context;
use crate::analysis::{Flow, Lambda, Place};
use crate::ir::{
    Builder, Const, Data, DataId, FuncId, Function, Inst, Op, Origin, Program, Span, Stage, Tables,
    Terminator, Ty, Var, Variant, Vars,
};

pub fn run(program: &mut Program, _: &mut Context) {
    let flow = Flow::new(program);
    let classes = retype(program, &flow);
    for (class, data) in classes {
        let variant = |lambda: &Lambda| {
            let function = &program.functions[lambda.function];
            Variant::value(function.name, function.types_of(&function.params()[..lambda.captures]))
        };
        program.tables.datas[data].variants = flow.lambdas(class).iter().map(variant).collect();
    }

    let mut dispatchers = Dispatchers::new(program.functions.next_idx());
    for (id, Function { blocks, vars, results, .. }) in program.functions.iter_mut_enumerated() {
        let lambdas_at = |var: Var| flow.lambdas(flow.places.var(id, var));
        let types = |of: &Vars| of.iter().map(|&var| vars[var]).collect::<Vec<Ty>>();
        let mut rewrite = |inst: &mut Inst, is_tail: bool| match inst.op {
            Op::Closure { function, affine } => {
                let lambda = Lambda { function, affine, captures: inst.args.len() };
                inst.op = Op::Make(lambdas_at(inst.outs[0]).partition_point(|&other| other < lambda) as u32);
            }
            Op::Apply | Op::IsClosure(_) | Op::Capture { .. } | Op::IsAffine => {
                let results = if is_tail { results.clone() } else { types(&inst.outs) };
                let question =
                    Question { op: inst.op.clone(), params: types(&inst.args), results, span: inst.span };
                inst.op =
                    Op::Call(dispatchers.answering(question, lambdas_at(inst.args[0]), &program.tables));
            }
            _ => {}
        };
        for block in blocks {
            block.insts.iter_mut().for_each(|inst| rewrite(inst, false));
            if let Terminator::Tail(inst) = &mut block.terminator {
                rewrite(inst, true);
            }
        }
    }
    program.functions.extend(dispatchers.made);
    program.tables.signatures.clear();
    program.stage = Stage::FirstOrder;
}

/// Gives each place that holds a closure the type of its class, and lists the classes.
fn retype(program: &mut Program, flow: &Flow) -> Vec<(Place, DataId)> {
    let first = program.tables.datas.next_idx();
    let mut classes = Vec::new();
    let mut datas: FxHashMap<Place, DataId> = FxHashMap::default();
    let mut retype = |(place, ty): (Place, &mut Ty)| {
        if let Ty::Closure(_) = ty {
            *ty = Ty::Data(*datas.entry(flow.class(place)).or_insert_with(|| {
                classes.push((place, first + classes.len()));
                first + (classes.len() - 1)
            }));
        }
    };
    let (places, tables) = (&flow.places, &mut program.tables);
    for (id, function) in program.functions.iter_mut_enumerated() {
        function.vars.iter_mut_enumerated().for_each(|(var, ty)| retype((places.var(id, var), ty)));
        places.results[id].clone().zip(&mut function.results).for_each(&mut retype);
    }
    for (variant, fields) in
        tables.datas.iter_mut().flat_map(|data| &mut data.variants).zip(places.fields.iter().flatten())
    {
        fields.clone().zip(variant.fields.iter_mut().map(|field| &mut field.ty)).for_each(&mut retype);
    }
    places.rows.iter().cloned().flatten().zip(tables.rows.iter_mut().flatten()).for_each(&mut retype);
    tables.globals.iter_mut_enumerated().for_each(|(global, ty)| retype((places.global(global), ty)));
    let data = Data { name: Name::new(Data::CLOSURE), variants: Vec::new(), recursive: false };
    tables.datas.extend(std::iter::repeat_n(data, classes.len()));
    classes
}

/// The new functions, one for each class and operation, numbered from `first`.
struct Dispatchers {
    first: FuncId,
    made: Vec<Function>,
    known: FxHashMap<(Ty, Op), FuncId>,
}

impl Dispatchers {
    fn new(first: FuncId) -> Dispatchers {
        Dispatchers { first, made: Vec::new(), known: FxHashMap::default() }
    }

    fn answering(&mut self, question: Question, lambdas: &[Lambda], tables: &Tables) -> FuncId {
        *self.known.entry((question.params[0], question.op.clone())).or_insert_with(|| {
            self.made.push(question.answer(lambdas, tables));
            self.first + (self.made.len() - 1)
        })
    }
}

/// An operation on the closures of one class.
struct Question {
    op: Op,
    params: Vec<Ty>,
    results: Vec<Ty>,
    span: Span,
}

impl Question {
    fn answer(self, lambdas: &[Lambda], tables: &Tables) -> Function {
        let name = Name::new(if self.op == Op::Apply { "apply" } else { "inspect" });
        let mut builder =
            Builder::new(Function::new(name, self.span, Origin::Glue, &self.params, self.results.clone()));
        let params = builder.params(builder.block);
        let arms = builder.switch(params[0], lambdas.len());
        for (variant, (arm, lambda)) in (0..).zip(arms.into_iter().zip(lambdas)) {
            builder.enter(arm);
            let fields = &tables.variant(self.params[0], variant).fields;
            let capture = |builder: &mut Builder, index: u32| {
                builder.value(Op::Field { variant, index }, &params[..1], fields[index as usize].ty)
            };
            let result = match self.op {
                Op::IsClosure(function) => {
                    builder.constant(Const::bool(function == lambda.function), Ty::Tag)
                }
                Op::IsAffine => builder.constant(Const::bool(lambda.affine), Ty::Tag),
                Op::Capture { function, index } if function == lambda.function => {
                    capture(&mut builder, index)
                }
                Op::Capture { .. } => continue,
                _ => {
                    let captures: Vars =
                        (0..fields.len() as u32).map(|index| capture(&mut builder, index)).collect();
                    builder.tail(Op::Call(lambda.function), &[&captures, &params[1..]].concat());
                    continue;
                }
            };
            builder.ret(&[result]);
        }
        builder.function
    }
}
