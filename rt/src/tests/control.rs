//! Segments, cells, and the copies of continuations.

use lingay_abi::block::shape;
use lingay_abi::control::{Cell, SEGMENT_WORDS, Segment};
use lingay_abi::{WORD_BYTES, Word};

use super::machine::{LARGEST_FRAME, Machine, OWNER, PAIR, int};
use crate::failure::Cause;
use crate::heap::dup;
use crate::host::settings::Settings;
use crate::support::handle::{Block, Handle};

fn link(cell: Word) -> Word {
    Handle::<Cell>::of(cell).link
}

fn query_failure(machine: &mut Machine, cell: Word) -> Option<Cause> {
    let current = machine.segment();
    machine.query_target(Handle::of(cell), current).err().map(|failure| failure.cause)
}

#[test]
fn a_shallow_continuation_takes_256_bytes() {
    let mut machine = Machine::new();
    let before = machine.heap.usage().words;
    let cell = machine.trap();
    machine.push(&[dup(cell), int(1)]);
    let continuation = machine.query(cell);
    assert_eq!((machine.heap.usage().words - before) * WORD_BYTES, 256);
    machine.finish([continuation]);
}

#[test]
fn a_query_needs_a_running_segment_with_no_level_in_between() {
    let mut machine = Machine::new();
    let cell = dup(machine.trap());
    machine.open_level();
    let inner = machine.trap();
    assert_eq!(query_failure(&mut machine, inner), None);
    assert_eq!(query_failure(&mut machine, cell), Some(Cause::CrossesTransaction));
    machine.roll_back(0);
    let continuation = machine.query(cell);
    assert_eq!(query_failure(&mut machine, cell), Some(Cause::OutsideCatchcont));
    machine.heap.drop(continuation);
    assert_eq!((link(cell), query_failure(&mut machine, cell)), (0, Some(Cause::OutsideCatchcont)));
    machine.finish([cell]);
}

#[test]
fn a_stack_grows_up_to_the_limit() {
    let mut machine = Machine::with(0, Settings { stack_limit: 1 << 20, ..Settings::DEFAULT }, Vec::new(), 0);
    machine.trap();
    (0..40_000).for_each(|depth| machine.push(&[int(depth)]));
    let (segment, sp) = (machine.segment(), machine.sp());
    assert_eq!(machine.grow(segment, sp, 20_000).err(), Some(Cause::StackOverflow.into()));
    (0..40_000).rev().for_each(|depth| assert_eq!(machine.pop(), [int(depth)]));
    machine.leave();
    machine.finish([]);
}

#[test]
fn segments_that_nest_without_end_overflow() {
    let mut machine = Machine::with(0, Settings { stack_limit: 1 << 20, ..Settings::DEFAULT }, Vec::new(), 0);
    let outermost = machine.trap();
    let failure = (0..10_000).find_map(|_| {
        machine.trap();
        let parent = machine.segment();
        machine.allocate_segment(parent).map(|memory| machine.heap.free(memory, SEGMENT_WORDS)).err()
    });
    assert_eq!(failure, Some(Cause::StackOverflow.into()));
    let continuation = machine.query(outermost);
    machine.finish([continuation]);
}

#[test]
fn trapping_a_tail_resumption_again_and_again_takes_no_space() {
    let mut machine = Machine::new();
    let first = machine.trap();
    machine.push(&[dup(first)]);
    let mut continuation = machine.query(first);
    let blocks = machine.heap.usage().blocks;
    for _ in 0..100 {
        let (resumed, cell) = (Handle::<Segment>::of(continuation), machine.trap());
        machine.bind(Handle::of(resumed.cell), dup(cell)).unwrap();
        let current = machine.segment();
        machine.heap.take_over(current, resumed);
        continuation = machine.query(first);
        assert_eq!(machine.heap.usage().blocks, blocks);
    }
    machine.finish([continuation]);
}

#[test]
fn a_resumption_bound_to_a_function_inherits_the_cell_of_the_segment_that_it_replaces() {
    let mut machine = Machine::new();
    let first = machine.trap();
    let resumed = Handle::<Segment>::of(machine.query(first));
    let second = machine.trap();
    let function = machine.make(PAIR, 0, 0);
    machine.bind(Handle::of(first), function).unwrap();
    let current = machine.segment();
    machine.heap.take_over(current, resumed);
    assert_eq!((machine.query(second), resumed.cell), (resumed.word(), second));
    machine.finish([resumed.word()]);
}

#[test]
fn a_chain_of_cells_is_shortened_and_never_closed() {
    let mut machine = Machine::new();
    let cells = [(); 5].map(|()| machine.cell());
    (0..4).for_each(|index| machine.bind(Handle::of(cells[index]), cells[index + 1]).unwrap());
    assert_eq!(machine.heap.resolve(Handle::of(cells[0])).word(), cells[4]);
    assert_eq!((link(cells[0]), Block::of(cells[4]).count), (cells[4], 1));
    machine.bind(Handle::of(cells[4]), dup(cells[0])).unwrap();
    assert_eq!(link(cells[4]), 0);
    machine.finish([cells[0]]);
}

#[test]
fn a_copy_has_fresh_cells_and_shares_the_rest() {
    for (segments, frames) in [(1, 1), (1, 200), (3, 1), (3, 10)] {
        let mut machine = Machine::new();
        let (shared, mut cells) = (machine.make(PAIR, 0, 0), Vec::new());
        for _ in 0..segments {
            let cell = machine.trap();
            cells.push(cell);
            (0..frames).for_each(|_| machine.push(&[dup(cells[0]), dup(shared), dup(cell)]));
        }
        let (room, original) = (machine.segment().capacity(), machine.query(cells[0]));
        let outermost = machine.retrap_copy(original);
        assert!(machine.segment().capacity() >= room.min(machine.segment().depth() + LARGEST_FRAME));
        for _ in 0..segments {
            let (fresh, frame) = (machine.segment().cell, machine.pop());
            assert_eq!(frame, [outermost, shared, fresh]);
            assert!(!cells.contains(&fresh) && link(fresh) == machine.segment().address());
            machine.push(&frame);
            machine.leave();
        }
        assert!(cells.iter().all(|&cell| Block::of(cell).shape == shape::CELL && link(cell) & 1 == 0));
        machine.finish([original, shared]);
    }
}

#[test]
fn a_copy_keeps_sharing_and_rewrites_objects_through_the_barrier() {
    let mut machine = Machine::new();
    let cell = machine.trap();
    let untouched = machine.make(PAIR, 0, 0);
    let closure = machine.make(PAIR, dup(cell), untouched);
    let chain = (0..50_000).fold(dup(closure), |rest, _| machine.make(PAIR, dup(rest), rest));
    let (object, array) = (machine.object(dup(closure)), machine.array(3, closure));
    let holder = machine.make(PAIR, dup(object), array);
    machine.push(&[closure, chain, holder]);
    let original = machine.query(cell);
    machine.set(object, 1, dup(original));

    machine.open_level();
    let fresh = machine.retrap_copy(original);
    let frame = machine.pop();
    assert_eq!([machine.get(frame[0], 0), machine.get(frame[0], 1)], [fresh, untouched]);
    assert_eq!((0..50_000).fold(frame[1], |pair, step| machine.get(pair, step % 2)), frame[0]);
    assert_eq!([frame[2], machine.get(object, 1)], [holder, original]);
    assert_eq!([machine.get(object, 0), machine.get(array, 2)], [frame[0]; 2]);
    machine.push(&frame);
    machine.roll_back(0);
    assert_eq!([machine.get(object, 0), machine.get(array, 2)], [closure; 2]);
    machine.finish([original, object]);
}

#[test]
fn what_owns_a_cell_and_must_be_copied_gets_a_fresh_one() {
    let mut machine = Machine::new();
    let outer = machine.trap();
    let inner = machine.trap();
    let closure = machine.make(PAIR, dup(inner), 0);
    machine.push(&[dup(outer), closure]);
    let suspended = machine.query(inner);
    let owned = machine.cell();
    let residue = machine.make(PAIR, dup(owned), dup(outer));
    let owner = machine.make(OWNER, owned, residue);
    machine.push(&[suspended, owner]);
    let original = machine.query(outer);

    let fresh_outer = machine.retrap_copy(original);
    let [suspended, owner] = machine.pop()[..] else { unreachable!() };
    let (fresh_owned, residue) = (machine.get(owner, 0), machine.get(owner, 1));
    assert_eq!([machine.get(residue, 0), machine.get(residue, 1)], [fresh_owned, fresh_outer]);
    let fresh_inner = machine.retrap(suspended);
    let frame = machine.pop();
    assert_eq!([frame[0], machine.get(frame[1], 0)], [fresh_outer, fresh_inner]);
    assert!(fresh_owned != owned && fresh_inner != inner && link(fresh_inner) == machine.segment().address());
    machine.leave();
    machine.leave();
    machine.finish([original, owner, frame[0], frame[1]]);
}

#[test]
fn a_shared_owner_of_a_cell_is_copied() {
    for residue_holds_cell in [false, true] {
        let mut machine = Machine::new();
        let cell = machine.cell();
        let residue = machine.make(PAIR, if residue_holds_cell { dup(cell) } else { 0 }, 0);
        let owner = machine.make(OWNER, cell, residue);
        let copy = machine.unshare(Block::of(dup(owner))).unwrap();
        let (fresh, new_residue) = (machine.get(copy, 0), machine.get(copy, 1));
        assert_ne!(fresh, cell);
        assert_eq!([machine.get(new_residue, 0) == fresh, new_residue != residue], [residue_holds_cell; 2]);
        machine.finish([owner, copy]);
    }
}
