//! Appends instructions to a function under construction.

use super::{Block, BlockId, Const, Function, Inst, Op, Span, Terminator, Ty, Var, Vars};

pub struct Builder {
    pub function: Function,
    /// Where instructions go.
    pub block: BlockId,
    /// The span that they get.
    pub span: Span,
}

impl Builder {
    /// Starts in the entry block.
    pub fn new(function: Function) -> Builder {
        Builder { block: BlockId::ENTRY, span: function.span, function }
    }

    pub fn ty(&self, var: Var) -> Ty {
        self.function.vars[var]
    }

    pub fn new_vars(&mut self, types: &[Ty]) -> Vars {
        types.iter().map(|&ty| self.function.vars.push(ty)).collect()
    }

    pub fn new_block(&mut self, params: &[Ty]) -> BlockId {
        let params = self.new_vars(params);
        self.function.blocks.push(Block { params, ..Block::default() })
    }

    pub fn params(&self, block: BlockId) -> Vars {
        self.function.blocks[block].params.clone()
    }

    /// Continues in `block`, and gives its parameters.
    pub fn enter(&mut self, block: BlockId) -> Vars {
        self.block = block;
        self.params(block)
    }

    pub fn push(&mut self, inst: Inst) {
        self.function.blocks[self.block].insts.push(inst);
    }

    pub fn emit(&mut self, op: Op, args: &[Var], results: &[Ty]) -> Vars {
        let outs = self.new_vars(results);
        self.push(Inst { outs: outs.clone(), op, args: args.into(), span: self.span });
        outs
    }

    /// Emits an operation with one result.
    pub fn value(&mut self, op: Op, args: &[Var], result: Ty) -> Var {
        self.emit(op, args, &[result])[0]
    }

    /// Emits an operation with no result.
    pub fn effect(&mut self, op: Op, args: &[Var]) {
        self.emit(op, args, &[]);
    }

    pub fn constant(&mut self, constant: Const, ty: Ty) -> Var {
        self.value(Op::Const(constant), &[], ty)
    }

    pub fn terminate(&mut self, terminator: Terminator) {
        self.function.blocks[self.block].terminator = terminator;
    }

    pub fn jump(&mut self, target: BlockId, args: &[Var]) {
        self.terminate(Terminator::Jump(target, args.into()));
    }

    pub fn ret(&mut self, results: &[Var]) {
        self.terminate(Terminator::Return(results.into()));
    }

    pub fn tail(&mut self, op: Op, args: &[Var]) {
        self.terminate(Terminator::Tail(Inst { outs: Vars::new(), op, args: args.into(), span: self.span }));
    }

    /// Ends the block with a switch to a new block for each of the values below `count`.
    pub fn switch(&mut self, on: Var, count: usize) -> Vec<BlockId> {
        let targets: Vec<BlockId> = (0..count).map(|_| self.new_block(&[])).collect();
        self.terminate(Terminator::Switch {
            on,
            cases: (0..).zip(targets.iter().copied()).collect(),
            default: None,
        });
        targets
    }

    /// Ends the block with a test of a boolean, and gives the new blocks for true and for false.
    pub fn branch(&mut self, condition: Var) -> (BlockId, BlockId) {
        let targets = self.switch(condition, 2);
        (targets[1], targets[0])
    }
}
