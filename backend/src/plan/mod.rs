//! What is decided about each function before any of it is translated. Nothing here knows LLVM.

mod base_cases;
mod evidence;
mod flow;
mod regions;
mod shortcuts;

use index_vec::IndexVec;
use lingay_middle::analysis::CallGraph;
use lingay_middle::ir::{BlockId, FuncId, Origin, Program, Terminator, Ty, Var};
use rustc_hash::FxHashSet;

use self::evidence::Evidence;
pub use self::flow::{Flow, Frame, Handover, Point, Return, Way};
pub use self::regions::Region;

/// Past either of these, LLVM's passes would take too long; see [`Flow::size`] and [`Flow::pressure`].
const SIZE_LIMIT: usize = 6000;
const PRESSURE_LIMIT: usize = 300_000;

pub struct Plan<'a> {
    pub flow: Flow<'a>,
    /// Missing if the function has only its generic version.
    pub fast: Option<FastPlan>,
    /// The blocks of the loops from which generic code does not go back to fast code. There it has quick
    /// paths of its own for small integers.
    pub lingering: FxHashSet<BlockId>,
    /// The size of the largest frame. A framed function makes this much room before it first suspends.
    pub room: usize,
    /// The function's component in the graph of all calls.
    pub recursion: usize,
    /// Its component in the graph of tail calls, whose members all have the same `arity`.
    pub tail_cycle: usize,
    pub arity: Arity,
}

pub struct FastPlan {
    /// The blocks that start regions of their own.
    pub shared: FxHashSet<BlockId>,
    pub base_cases: Option<FxHashSet<BlockId>>,
    pub evidence: Evidence,
    pub restart: Option<Restart>,
}

/// A loop whose next turn is the same as a fresh call, so that generic code can go back to fast code.
pub struct Restart {
    pub header: BlockId,
    /// For each parameter of the function, the variable that plays its part at the header, if any does.
    pub params: Vec<Option<Var>>,
}

/// How many words and floats are passed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Arity {
    pub words: usize,
    pub floats: usize,
}

impl Arity {
    pub fn of(types: &[Ty]) -> Arity {
        let floats = types.iter().filter(|&&ty| ty == Ty::Float).count();
        Arity { words: types.len() - floats, floats }
    }

    pub fn at_most(self, limit: Arity) -> Arity {
        Arity { words: self.words.min(limit.words), floats: self.floats.min(limit.floats) }
    }

    fn at_least(self, other: Arity) -> Arity {
        Arity { words: self.words.max(other.words), floats: self.floats.max(other.floats) }
    }
}

/// What code takes for granted when it checks a stack.
#[derive(Clone, Copy, Debug)]
pub struct StackNeeds {
    /// In words.
    pub largest_frame: usize,
    /// In bytes. Only recursive calls check the machine stack, so between two checks each function can be
    /// on it at most once. This is a generous bound on them all, and it costs only address space.
    pub machine_slack: usize,
}

impl StackNeeds {
    pub fn new(plans: &[Plan]) -> StackNeeds {
        let machine_frame = |plan: &Plan| 256 + 32 * (plan.flow.function.vars.len() + plan.flow.size);
        StackNeeds {
            largest_frame: plans.iter().map(|plan| plan.room).max().unwrap_or(0),
            machine_slack: plans.iter().map(machine_frame).sum(),
        }
    }
}

pub fn plan(program: &Program, optimises: bool) -> IndexVec<FuncId, Plan<'_>> {
    let recursions = CallGraph::new(program).components();
    let tail_cycles = CallGraph::of_tail_calls(program).components();
    let mut arities = vec![Arity::default(); tail_cycles.members.len()];
    for (function, &cycle) in program.functions.iter().zip(&tail_cycles.component) {
        arities[cycle] = arities[cycle].at_least(Arity::of(&function.types_of(function.params())));
    }

    let plans = program.functions.iter_enumerated().map(|(id, function)| {
        let flow = Flow::new(program, function);
        let is_huge = flow.size > SIZE_LIMIT || flow.pressure > PRESSURE_LIMIT;
        let is_cold = function.is_cold || function.origin == Origin::TopLevel && !flow.cfg.has_loop();
        let fast = (optimises && !is_huge && !is_cold).then(|| FastPlan {
            shared: regions::shared_blocks(&flow),
            base_cases: base_cases::base_cases(&flow),
            evidence: Evidence::new(program, &flow),
            restart: Restart::find(&flow),
        });
        let restart = fast.as_ref().and_then(|fast| fast.restart.as_ref());
        let lingering = if optimises { looping_blocks(&flow, restart) } else { FxHashSet::default() };
        let room = flow.frames.values().map(Frame::words).max().unwrap_or(0);
        let (recursion, tail_cycle) = (recursions.component[id], tail_cycles.component[id]);
        Plan { flow, fast, lingering, room, recursion, tail_cycle, arity: arities[tail_cycle] }
    });
    plans.collect()
}

/// The blocks that lie on a cycle with no suspension, and no restart.
fn looping_blocks(flow: &Flow, restart: Option<&Restart>) -> FxHashSet<BlockId> {
    let ways_back = flow.frames.keys().map(|point| point.block).chain(restart.map(|restart| restart.header));
    flow.cfg.loops_avoiding(ways_back).into_iter().flatten().collect()
}

impl Restart {
    fn find(flow: &Flow) -> Option<Restart> {
        let entry = &flow.function.blocks[BlockId::ENTRY];
        let Terminator::Jump(header, args) = &entry.terminator else { return None };
        if entry.insts.iter().any(|inst| inst.outs.first().is_none_or(|&out| flow.constants[out].is_none())) {
            return None;
        }
        let passed = args.iter().zip(&flow.function.blocks[*header].params);
        let unchanged = flow.live_in(*header).iter().map(|var| (var, var));
        let mut params = vec![None; entry.params.len()];
        for (source, &role) in passed.chain(unchanged) {
            let position = entry.params.iter().position(|param| param == source)?;
            if params[position].replace(role).is_some() {
                return None;
            }
        }
        Some(Restart { header: *header, params })
    }
}
