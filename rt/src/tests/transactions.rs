//! Levels agree with a model that copies the whole state, and their logs stay small.

use lingay_abi::Word;

use super::machine::{Machine, PAIR, int};
use crate::failure::Cause;

fn commit(machine: &mut Machine, level: usize) -> Option<Cause> {
    machine.heap.commit(int(level)).err().map(|failure| failure.cause)
}

/// Stores a number in a box, so that a count that goes wrong shows.
fn store(machine: &mut Machine, (block, index): (Word, usize), number: usize) {
    let boxed = machine.make(PAIR, int(number), 0);
    machine.set(block, index, boxed);
}

fn check_random_run(seed: u64) {
    let (mut machine, mut random) = (Machine::new(), fastrand::Rng::with_seed(seed));
    let blocks = [machine.object(0), machine.array(3, 0), machine.array(2051, 0)];
    let indices: [&[usize]; 3] = [&[0, 1], &[0, 2], &[0, 1, 7, 8, 2050]];
    let places: Vec<_> =
        (0..3).flat_map(|at| indices[at].iter().map(move |&index| (blocks[at], index))).collect();
    places.iter().for_each(|&place| store(&mut machine, place, 0));
    let mut state = vec![0; places.len()];
    // For each body that is running, the state to which its level would go back, if that is still open.
    let mut bodies: Vec<Option<Vec<usize>>> = Vec::new();
    for step in 0..300 {
        let open: Vec<usize> = (0..bodies.len()).filter(|&body| bodies[body].is_some()).collect();
        assert_eq!(machine.heap.level_count(), int(open.len()));
        let level = random.usize(..=open.len());
        let body = if level == 0 { open.last() } else { open.get(level - 1) }.copied();
        match (random.usize(..12), body) {
            (0..3, _) => {
                machine.open_level();
                bodies.push(Some(state.clone()));
            }
            (3, _) if bodies.pop().is_some() => machine.close_level(),
            (4, None) => assert_eq!(commit(&mut machine, level), Some(Cause::NoSuchLevel)),
            (4, Some(body)) => (bodies[body], _) = (None, commit(&mut machine, level)),
            (5, Some(body)) => {
                machine.roll_back(level);
                state = bodies.drain(body..).next().flatten().unwrap();
            }
            _ => {
                let at = random.usize(..places.len());
                store(&mut machine, places[at], step);
                state[at] = step;
            }
        }
        let read = |&(block, index): &(Word, usize)| machine.get(machine.get(block, index), 0) / 2;
        assert_eq!(places.iter().map(read).collect::<Vec<_>>(), state, "seed {seed}, step {step}");
    }
    bodies.iter().for_each(|_| machine.close_level());
    machine.finish(blocks);
}

#[test]
fn random_runs_agree_with_the_model() {
    (0..100).for_each(check_random_run);
}

#[test]
fn many_writes_to_one_place_of_a_large_array_log_little() {
    let mut machine = Machine::new();
    let array = machine.array(200_000, 0);
    machine.open_level();
    (0..1000).for_each(|number| machine.set(array, 123_456, int(number)));
    assert!((1..1024).contains(&machine.heap.logged_bytes()));
    machine.close_level();
    machine.finish([array]);
}

#[test]
fn inner_commits_do_not_pile_up_in_the_log_of_an_outer_level() {
    let mut machine = Machine::new();
    let old = machine.object(0);
    machine.open_level();
    for number in 0..2000 {
        let young = machine.object(0);
        machine.open_level();
        [old, young].into_iter().for_each(|object| store(&mut machine, (object, 0), number));
        machine.close_level();
        machine.heap.drop(young);
        assert!(machine.heap.log().len() < 200);
    }
    machine.roll_back(0);
    assert_eq!(machine.get(old, 0), 0);
    machine.finish([old]);
}
