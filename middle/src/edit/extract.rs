//! Makes new functions of some of the blocks of an old one.

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::compact;
use crate::ir::{Block, BlockId, FuncId, Function, Inst, Op, Origin, Span, Terminator, Ty, Var, Vars};

/// The constants of the old function, which a new one makes for itself instead of being passed them.
pub struct Extractor {
    constants: FxHashMap<Var, Inst>,
}

/// How a new function is entered, in terms of the old one's variables.
pub struct Doorway {
    pub callee: FuncId,
    /// What stands for the parameters of the first block.
    pub params: Vars,
    /// Those, and then the other variables that the blocks need.
    args: Vars,
}

impl Doorway {
    pub fn call(&self, outs: &[Var], source: &Function) -> Inst {
        // An empty span keeps the call out of backtraces.
        let nowhere = Span { end: source.span.start, ..source.span };
        Inst::new(outs, Op::Call(self.callee), &self.args, nowhere)
    }
}

impl Extractor {
    pub fn new(source: &Function) -> Extractor {
        let constants = source.insts().filter(|inst| matches!(inst.op, Op::Const(_)));
        Extractor { constants: constants.map(|inst| (inst.outs[0], inst.clone())).collect() }
    }

    pub fn is_constant(&self, var: Var) -> bool {
        self.constants.contains_key(&var)
    }

    pub fn doorway(&self, source: &mut Function, first: BlockId, inputs: &[Var], callee: FuncId) -> Doorway {
        let params = source.twins(&source.blocks[first].params.clone());
        let passed = inputs.iter().filter(|&&input| !self.is_constant(input));
        Doorway { callee, args: params.iter().chain(passed).copied().collect(), params }
    }

    /// The blocks have their old names, and lead only to each other. The function starts at the first.
    pub fn extract(
        &self,
        source: &Function,
        doorway: &Doorway,
        blocks: Vec<(BlockId, Block)>,
        results: Vec<Ty>,
    ) -> Function {
        let code = || blocks.iter().map(|(_, block)| block);
        let mut defined: FxHashSet<Var> = code().flat_map(Block::definitions).collect();
        let outside = code().flat_map(Block::uses).filter(|&var| defined.insert(var));
        let entry = Block {
            params: doorway.args.clone(),
            insts: outside.filter_map(|var| self.constants.get(&var).cloned()).collect(),
            terminator: Terminator::Jump(blocks[0].0, doorway.params.clone()),
        };

        let labels: FxHashMap<BlockId, BlockId> =
            blocks.iter().zip(1..).map(|(&(old, _), new)| (old, BlockId::new(new))).collect();
        let (mut vars, mut renamed) = (IndexVec::new(), FxHashMap::default());
        let mut blocks: IndexVec<BlockId, Block> =
            [entry].into_iter().chain(blocks.into_iter().map(|(_, block)| block)).collect();
        for block in &mut blocks {
            let rename = |var| *renamed.entry(var).or_insert_with(|| vars.push(source.vars[var]));
            block.rename(rename, |old| labels[&old]);
        }
        let origin = if source.origin == Origin::Glue { Origin::Glue } else { Origin::Reusable };
        let mut function =
            Function { blocks, vars, ..Function::new(source.name, source.span, origin, &[], results) };
        compact(&mut function);
        function
    }
}
