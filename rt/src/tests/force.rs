//! Tokens and snapshots agree with a literal model of ruling 22, and take flat memory.

use std::collections::BTreeSet;

use lingay_abi::Word;

use super::machine::{Machine, PAIR, int};

#[derive(Clone)]
struct Object {
    word: Word,
    number: usize,
    tokens: BTreeSet<usize>,
}

/// The tokens of each segment, from the outermost.
type Chain = Vec<Vec<usize>>;

struct World {
    machine: Machine,
    random: fastrand::Rng,
    objects: Vec<Object>,
    running: Chain,
    suspended: Vec<(Word, Chain)>,
    snapshots: Vec<(Word, Vec<Object>)>,
}

impl World {
    fn in_effect(&self) -> BTreeSet<usize> {
        self.running.iter().flatten().copied().collect()
    }

    fn pick<T: Clone>(random: &mut fastrand::Rng, items: &[T]) -> Option<T> {
        random.choice(items).cloned()
    }

    fn step(&mut self, step: usize) {
        let innermost = self.running.len() - 1;
        match self.random.usize(..12) {
            0 => self.make_object(step),
            1 | 2 => self.write(step),
            3 | 4 => {
                self.machine.heap.begin_force().unwrap();
                self.running[innermost].push(step);
            }
            5 | 6 => self.end_force(),
            7 | 8 => self.restore(),
            9 => {
                self.machine.trap();
                self.running.push(Vec::new());
            }
            10 if innermost > 0 => self.suspend(),
            _ => {
                if let Some((continuation, chain)) = World::pick(&mut self.random, &self.suspended) {
                    self.machine.retrap_copy(continuation);
                    self.running.extend(chain);
                }
            }
        }
    }

    fn make_object(&mut self, number: usize) {
        let boxed = self.machine.make(PAIR, int(number), 0);
        let word = if self.random.bool() { self.machine.object(0) } else { self.machine.array(2, 0) };
        self.machine.set(word, 1, boxed);
        self.objects.push(Object { word, number, tokens: self.in_effect() });
    }

    fn write(&mut self, number: usize) {
        if let Some(index) = self.random.choice(0..self.objects.len()) {
            let boxed = self.machine.make(PAIR, int(number), 0);
            self.machine.set(self.objects[index].word, 1, boxed);
            self.objects[index].number = number;
        }
    }

    fn end_force(&mut self) {
        if let Some(token) = self.running.last_mut().and_then(Vec::pop) {
            let saved =
                self.objects.iter().filter(|object| object.tokens.contains(&token)).cloned().collect();
            self.snapshots.push((self.machine.end_force().unwrap(), saved));
        }
    }

    /// Half of the time the reset is rolled back.
    fn restore(&mut self) {
        let Some((snapshot, saved)) = World::pick(&mut self.random, &self.snapshots) else { return };
        self.machine.open_level();
        self.machine.restore(snapshot).unwrap();
        if self.random.bool() {
            return self.machine.roll_back(0);
        }
        self.machine.close_level();
        for mut old in saved {
            old.tokens.extend(self.in_effect());
            let object = self.objects.iter_mut().find(|object| object.word == old.word).unwrap();
            *object = old;
        }
    }

    fn suspend(&mut self) {
        let count = self.random.usize(1..self.running.len());
        let target = crate::control::segment::running_from(self.machine.segment()).nth(count - 1).unwrap();
        let chain = self.running.split_off(self.running.len() - count);
        self.suspended.push((self.machine.query(target.cell), chain));
    }
}

#[test]
fn random_runs_agree_with_the_model() {
    for seed in 0..200 {
        let (machine, random) = (Machine::new(), fastrand::Rng::with_seed(seed));
        let (objects, suspended, snapshots) = Default::default();
        let mut world = World { machine, random, objects, running: vec![Vec::new()], suspended, snapshots };
        for step in 0..200 {
            world.step(step);
            for object in &world.objects {
                let number = world.machine.get(world.machine.get(object.word, 1), 0);
                assert_eq!(number, int(object.number), "seed {seed}, step {step}");
            }
        }
        (1..world.running.len()).for_each(|_| world.machine.leave());
        world.running.truncate(1);
        (0..world.running[0].len()).for_each(|_| world.end_force());
        let objects = world.objects.iter().map(|object| object.word);
        let saved = world.snapshots.iter().map(|saved| saved.0);
        world.machine.finish(objects.chain(saved).chain(world.suspended.iter().map(|saved| saved.0)));
    }
}

#[test]
fn raw_words_are_saved_too() {
    let mut machine = Machine::new();
    machine.heap.begin_force().unwrap();
    let (object, array) = (machine.object(0), machine.array(3, 0));
    let raw = [machine.place(object, 2), machine.place(array, 0).slot(1), machine.place(array, 2).slot(1)];
    raw.into_iter().zip([3, 5, 7]).for_each(|(mut slot, word)| *slot = word);
    let snapshot = machine.end_force().unwrap();
    raw.into_iter().for_each(|mut slot| *slot = 0);
    machine.restore(snapshot).unwrap();
    assert_eq!(raw.map(|slot| *slot), [3, 5, 7]);
    machine.finish([object, array, snapshot]);
}

#[test]
fn saving_again_and_again_among_short_lived_objects_takes_flat_memory() {
    let mut machine = Machine::new();
    (0..2).for_each(|_| machine.heap.begin_force().unwrap());
    let object = machine.object(0);
    let (mut snapshot, mut blocks) = (machine.end_force().unwrap(), Vec::new());
    for _ in 0..100 {
        machine.heap.begin_force().unwrap();
        machine.restore(snapshot).unwrap();
        let passing = machine.object(0);
        machine.heap.drop(passing);
        let newer = machine.end_force().unwrap();
        machine.heap.drop(core::mem::replace(&mut snapshot, newer));
        blocks.push(machine.heap.usage().blocks);
    }
    assert_eq!(blocks, [blocks[0]; 100]);
    let outer = machine.end_force().unwrap();
    machine.finish([object, snapshot, outer]);
}
