//! The collector frees exactly the garbage, and often enough.

use std::collections::HashSet;

use lingay_abi::Word;

use super::machine::{Machine, PAIR};
use crate::heap::dup;
use crate::instance::Instance;
use crate::support::handle::{Block, Handle};

/// How many blocks the roots keep alive.
fn reachable(machine: &Machine, roots: &[Word]) -> usize {
    let (mut seen, mut work) = (HashSet::new(), roots.to_vec());
    while let Some(word) = work.pop() {
        if let Some(block) = Block::try_of(word).filter(|_| seen.insert(word)) {
            machine.heap.shapes.visit(block, |slot| work.push(*slot));
        }
    }
    seen.len()
}

#[test]
fn random_graphs_keep_just_what_their_roots_reach() {
    for seed in 0..200 {
        let (mut machine, mut random) = (Machine::new(), fastrand::Rng::with_seed(seed));
        let before = machine.heap.usage().blocks;
        let mut nodes: Vec<Word> =
            (0..30).map(|_| if random.bool() { machine.object(0) } else { machine.array(2, 0) }).collect();
        for _ in 0..random.usize(10..60) {
            let [from, first, second] = [(); 3].map(|()| nodes[random.usize(..30)]);
            let value = if random.bool() { dup(first) } else { machine.make(PAIR, dup(first), dup(second)) };
            machine.set(from, random.usize(..2), value);
        }
        nodes.drain(random.usize(..5)..).for_each(|node| machine.heap.drop(node));
        let Instance { heap, collector, .. } = &mut *machine;
        collector.collect(heap).unwrap();
        assert_eq!(machine.heap.usage().blocks - before, reachable(&machine, &nodes), "seed {seed}");
        machine.finish(nodes);
    }
}

#[test]
fn cycles_of_any_weight_take_flat_memory() {
    for (cycles, ballast, most_words) in [(50_000, 0, 50_000), (400, 10_000, 2_500_000)] {
        let mut machine = Machine::new();
        for _ in 0..cycles {
            let list = (0..ballast).fold(0, |rest, _| machine.make(PAIR, 0, rest));
            let object = machine.object(list);
            machine.set(object, 1, object);
            assert!(machine.heap.pools.footprint() < most_words);
        }
        machine.finish([]);
    }
}

#[test]
fn a_cell_bound_to_a_function_that_holds_it_is_collected() {
    let mut machine = Machine::new();
    let cell = machine.cell();
    let function = machine.make(PAIR, dup(cell), 0);
    machine.bind(Handle::of(cell), function).unwrap();
    assert_eq!(Block::of(cell).count, 2);
    machine.finish([cell]);
}
