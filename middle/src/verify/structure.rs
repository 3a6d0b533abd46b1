//! Checks that a function is a well-formed graph in SSA form.

use index_vec::{IndexVec, index_vec};

use super::tables::{check_types, entry};
use super::{Checked, Located, Site, ensure};
use crate::analysis::{Cfg, Dominators};
use crate::ir::{BlockId, Function, Inst, Program, Stage, Terminator, Var};

/// A function whose reachable blocks, variables and their types are known to exist.
pub struct Body<'a> {
    pub function: &'a Function,
    pub cfg: Cfg,
    definitions: IndexVec<Var, Option<Definition>>,
}

#[derive(Clone, Copy)]
struct Definition {
    block: BlockId,
    /// The position of the instruction, or none for a parameter.
    position: Option<usize>,
}

/// Checks what the callers of a function rely on.
pub fn check_header(program: &Program, function: &Function) -> Checked {
    ensure!(!function.blocks.is_empty(), "there is no entry block");
    for &param in function.params() {
        check_types(program, [entry(&function.vars, param, "variable")?])?;
    }
    let may_borrow = program.stage == Stage::Counted;
    ensure!(may_borrow || function.borrowed.is_empty(), "it borrows before counts are explicit");
    check_types(program, &function.results)
}

impl<'a> Body<'a> {
    pub fn new(program: &Program, function: &'a Function) -> Located<Body<'a>> {
        check_targets(function)?;
        let definitions = index_vec![None; function.vars.len()];
        let mut body = Body { function, cfg: Cfg::new(function), definitions };
        body.record_definitions(program)?;
        body.check_uses()?;
        Site::Header.locate(body.check_borrowed())?;
        Ok(body)
    }

    /// The instruction that defines a variable, unless it is a parameter.
    pub fn producer(&self, var: Var) -> Option<&'a Inst> {
        let definition = self.definitions[var]?;
        Some(&self.function.blocks[definition.block].insts[definition.position?])
    }

    fn record_definitions(&mut self, program: &Program) -> Located {
        let function = self.function;
        let mut define = |vars: &[Var], definition| {
            for &var in vars {
                check_types(program, [entry(&function.vars, var, "variable")?])?;
                ensure!(
                    self.definitions[var].replace(definition).is_none(),
                    "%{} is defined twice",
                    var.index()
                );
            }
            Ok(())
        };
        for &block in &self.cfg.order {
            let params = &function.blocks[block].params;
            Site::Block(block).locate(define(params, Definition { block, position: None }))?;
            for (position, inst) in function.blocks[block].insts.iter().enumerate() {
                let definition = Definition { block, position: Some(position) };
                Site::Inst(block, position).locate(define(&inst.outs, definition))?;
            }
        }
        Ok(())
    }

    fn check_uses(&self) -> Located {
        let dominators = Dominators::new(&self.cfg);
        let check = |vars: &[Var], block: BlockId, position: usize| {
            for &var in vars {
                let Some(&Some(definition)) = self.definitions.get(var) else {
                    return Err(format!("%{} is never defined", var.index()));
                };
                let dominates = if definition.block == block {
                    definition.position < Some(position)
                } else {
                    dominators.dominates(definition.block, block)
                };
                ensure!(dominates, "the definition of %{} does not dominate this use", var.index());
            }
            Ok(())
        };
        for &id in &self.cfg.order {
            let block = &self.function.blocks[id];
            for (position, inst) in block.insts.iter().enumerate() {
                Site::Inst(id, position).locate(check(&inst.args, id, position))?;
            }
            Site::Terminator(id).locate(check(block.terminator.args(), id, block.insts.len()))?;
            Site::Terminator(id).locate(self.check_control_targets(&block.terminator))?;
        }
        Ok(())
    }

    fn check_control_targets(&self, terminator: &Terminator) -> Checked {
        if let Terminator::Control { normal, escape, .. } = *terminator {
            for target in [normal, escape] {
                ensure!(
                    self.cfg.predecessors[target].len() == 1,
                    "b{} has another predecessor",
                    target.index()
                );
            }
        }
        Ok(())
    }

    fn check_borrowed(&self) -> Checked {
        for &var in &self.function.borrowed {
            entry(&self.function.vars, var, "variable")?;
            ensure!(self.producer(var).is_none(), "%{} is borrowed, but is not a parameter", var.index());
        }
        Ok(())
    }
}

fn check_targets(function: &Function) -> Located {
    let mut reached: IndexVec<BlockId, bool> = index_vec![false; function.blocks.len()];
    let mut pending = vec![BlockId::ENTRY];
    while let Some(block) = pending.pop() {
        for target in function.blocks[block].terminator.successors() {
            Site::Terminator(block).locate(entry(&function.blocks, target, "block"))?;
            if target == BlockId::ENTRY {
                return Err((Site::Terminator(block), "the entry block is a target".into()));
            }
            if !std::mem::replace(&mut reached[target], true) {
                pending.push(target);
            }
        }
    }
    Ok(())
}
