//! Allocating, freeing, arrays and statics.

use lingay_abi::Word;
use lingay_abi::block::{shape, small_int};
use lingay_abi::program::{feature, static_head, static_reference};

use super::machine::{ARRAY, Machine, PAIR, int};
use crate::failure::Cause;
use crate::host::settings::Settings;
use crate::integer::big::signed;
use crate::support::handle::Slot;
use crate::text::bytes;

#[test]
fn memory_of_every_size_keeps_its_contents_and_is_accounted_for() {
    for (features, pools) in [(0, true), (feature::COUNTING, true), (feature::COUNTING, false)] {
        let mut machine = Machine::with(features, Settings { pools, ..Settings::DEFAULT }, Vec::new(), 0);
        let (mut random, before) = (fastrand::Rng::with_seed(1), machine.heap.usage().blocks);
        let mut held: Vec<(Slot, usize, Word)> = Vec::new();
        for mark in 0..5000 {
            let greatest = random.choice([8, 40, 600, 3000]).unwrap();
            let mut words = random.usize(1..greatest);
            let memory = if held.is_empty() || random.bool() {
                machine.heap.allocate(words).unwrap()
            } else {
                let (memory, old_words, old_mark) = held.swap_remove(random.usize(..held.len()));
                if random.bool() {
                    assert!(memory.view(old_words).iter().all(|&word| word == old_mark));
                    machine.heap.free(memory, old_words);
                    continue;
                }
                words += old_words;
                let moved = machine.heap.enlarge(memory, old_words, words).unwrap();
                assert!(moved.view(old_words).iter().all(|&word| word == old_mark));
                moved
            };
            memory.items(words).fill(mark);
            held.push((memory, words, mark));
        }
        assert_eq!(machine.heap.usage().blocks, before + held.len());
        held.into_iter().for_each(|(memory, words, _)| machine.heap.free(memory, words));
        machine.finish([]);
    }
}

#[test]
fn long_chains_are_freed_through_either_field() {
    let mut machine = Machine::new();
    let through_first = (0..200_000).fold(0, |rest, _| machine.make(PAIR, rest, int(1)));
    let through_second = (0..200_000).fold(0, |rest, _| machine.make(PAIR, int(1), rest));
    machine.finish([through_first, through_second]);
}

#[test]
fn a_tree_is_rebuilt_at_the_same_addresses() {
    fn build(machine: &mut Machine, depth: usize, addresses: &mut Vec<Word>) -> Word {
        if depth == 0 {
            return 0;
        }
        let (left, right) = (build(machine, depth - 1, addresses), build(machine, depth - 1, addresses));
        addresses.push(machine.make(PAIR, left, right));
        addresses[addresses.len() - 1]
    }
    let (mut machine, mut first, mut second) = (Machine::new(), Vec::new(), Vec::new());
    let tree = build(&mut machine, 8, &mut first);
    machine.heap.drop(tree);
    let tree = build(&mut machine, 8, &mut second);
    assert!(first.is_sorted());
    assert_eq!(first, second);
    machine.finish([tree]);
}

#[test]
fn an_array_counts_its_elements_and_refuses_bad_sizes() {
    let mut machine = Machine::new();
    let pair = machine.make(PAIR, 0, 0);
    let arrays = [0, 1, 7, 5000].map(|length| machine.array(length, pair));
    assert_eq!(machine.get(arrays[3], 4999), pair);
    let [huge, negative] = [i64::MAX, i64::MIN].map(|value| machine.heap.int(value).unwrap());
    for (length, cause) in [
        (small_int(-1), Cause::OutOfBounds),
        (negative, Cause::OutOfBounds),
        (int(1 << 50), Cause::OutOfMemory),
        (int((1 << 62) - 1), Cause::OutOfMemory),
        (huge, Cause::OutOfMemory),
    ] {
        assert_eq!(machine.array_filled(ARRAY, length, [0, 0].as_ptr()), Err(cause.into()));
    }
    machine.finish([pair, huge, negative].into_iter().chain(arrays));
}

#[test]
fn statics_are_built_from_their_descriptions() {
    let text = [static_head(shape::TEXT, 9), u64::from_le_bytes(*b"abcdefgh"), u64::from(b'i')];
    let big = [static_head(shape::BIG_INT, 5), 7, 8];
    let pairs = [static_head(PAIR, 0), static_reference(1), 42, static_head(PAIR, 0), 0, static_reference(2)];
    let machine = Machine::with(0, Settings::DEFAULT, [&text[..], &big, &pairs].concat(), 4);
    let statics = machine.instance.statics().view(4);
    assert_eq!(bytes(statics[0]), b"abcdefghi");
    assert_eq!((signed(statics[1]).negative, signed(statics[1]).limbs()), (true, &[7, 8][..]));
    assert_eq!([machine.get(statics[2], 0), machine.get(statics[2], 1)], [statics[1], 42]);
    assert_eq!(machine.get(statics[3], 1), statics[2]);
    machine.finish([]);
}
