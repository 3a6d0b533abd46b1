//! Constructor specialisation for joins and loops: when every jump passes the same constant, or a fresh
//! block or closure of one shape, the parts are passed instead and the value is made after the join,
//! where folding can usually take it apart again.

use index_vec::{IndexVec, index_vec};

use super::clean::incoming;
use crate::ir::{BlockId, Const, Function, Inst, Op, Tables, Terminator, Var, VariantKind, Vars};

/// Says whether anything changed. Leaves the old parameters dead, for `clean`.
pub fn run(function: &mut Function, tables: &Tables) -> bool {
    let chosen = choose(function, tables);
    if chosen.iter().all(Vec::is_empty) {
        return false;
    }
    let parts: IndexVec<Var, Vars> = function
        .definitions()
        .iter()
        .map(|definition| definition.map(|inst| inst.args.clone()).unwrap_or_default())
        .collect();
    for id in function.blocks.indices() {
        if let Terminator::Jump(target, args) = &mut function.blocks[id].terminator {
            chosen[*target].iter().for_each(|&(position, _)| args.extend_from_slice(&parts[args[position]]));
        }
        for (position, model) in &chosen[id] {
            let (dead, args) = (function.twins(&model.outs)[0], function.twins(&model.args));
            let block = &mut function.blocks[id];
            let value = std::mem::replace(&mut block.params[*position], dead);
            block.params.extend_from_slice(&args);
            block.insts.insert(0, Inst::new(&[value], model.op.clone(), &args, model.span));
        }
    }
    true
}

/// For each block, the positions of the parameters to flatten, each with the making of one argument.
fn choose(function: &Function, tables: &Tables) -> IndexVec<BlockId, Vec<(usize, Inst)>> {
    let (incoming, definitions, use_counts) =
        (incoming(function), function.definitions(), function.use_counts());
    let mut inspected: IndexVec<Var, bool> = index_vec![false; function.vars.len()];
    for inst in function.insts() {
        if matches!(
            inst.op,
            Op::Field { .. } | Op::Apply | Op::IsClosure(_) | Op::Capture { .. } | Op::IsAffine
        ) {
            inspected[inst.args[0]] = true;
        }
    }
    let model = |param: Var| {
        let first = definitions[*incoming[param].first()?]?;
        let pays = match first.op {
            Op::Const(constant) => !matches!(constant, Const::Static(_)),
            Op::Make(variant) => {
                inspected[param] && tables.variant(function.vars[param], variant).kind == VariantKind::Value
            }
            Op::Closure { .. } => true,
            _ => false,
        };
        // An argument that has another use would be made twice.
        let is_alike = |&arg: &Var| {
            definitions[arg]
                .is_some_and(|inst| inst.op == first.op && (inst.args.is_empty() || use_counts[arg] == 1))
        };
        (pays && incoming[param].iter().all(is_alike)).then(|| first.clone())
    };
    let in_block = |params: &Vars| {
        params.iter().enumerate().filter_map(|(position, &param)| Some((position, model(param)?))).collect()
    };
    function.blocks.iter().map(|block| in_block(&block.params)).collect()
}
