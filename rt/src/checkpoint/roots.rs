//! The part of an image that is not in blocks: globals, statics, arguments, counters, and open levels with
//! their log. Each function that writes stands beside the one that reads the same words.

use lingay_abi::WORD_BYTES;
use lingay_abi::block::small_int;
use lingay_abi::transaction::{Entry, Level, Saved};

use super::read::Reader;
use super::write::Writer;
use crate::failure::Fallible;
use crate::heap::{Heap, dup};
use crate::host::process::Arguments;
use crate::instance::Instance;
use crate::support::handle::{Block, Handle, Slot};

pub fn write(mut instance: Handle<Instance>, writer: &mut Writer) {
    let slots = instance.program.slots;
    writer.mixed(globals(instance), slots.globals as usize, slots.counted_globals as usize);
    writer.mixed(instance.statics(), slots.statics as usize, slots.statics as usize);
    writer.sink.words(&[instance.forces.latest_serial, instance.files.last_handle()]);
    write_arguments(instance.arguments, writer);
    write_log(&mut instance.heap, writer);
    write_levels(&mut instance.heap, writer);
}

pub fn read(mut instance: Handle<Instance>, reader: &mut Reader) -> Fallible {
    let slots = instance.program.slots;
    reader.mixed(globals(instance), slots.globals as usize, slots.counted_globals as usize);
    // The heap may share the statics, so the saved ones replace those that this process built.
    instance.statics().run(slots.statics as usize).for_each(|slot| instance.heap.drop(*slot));
    reader.mixed(instance.statics(), slots.statics as usize, slots.statics as usize);
    instance.forces.latest_serial = reader.word();
    instance.files.leave_behind(reader.word());
    read_arguments(&mut instance, reader)?;
    read_log(&mut instance.heap, reader)?;
    read_levels(&mut instance.heap, reader)
}

fn globals(instance: Handle<Instance>) -> Slot {
    instance.slot(instance.program.slots.global_offset(0) / WORD_BYTES)
}

fn write_arguments(arguments: Arguments, writer: &mut Writer) {
    writer.sink.word(arguments.count());
    for argument in (1..).map_while(|number| arguments.get(small_int(number)).ok()) {
        writer.sink.word(argument.len());
        writer.sink.bytes(argument);
    }
}

fn read_arguments(instance: &mut Instance, reader: &mut Reader) -> Fallible {
    let (text, vector) =
        (&mut instance.checkpoints.argument_bytes, &mut instance.checkpoints.argument_vector);
    // An empty string stands for the name of the program.
    text.push(0)?;
    for _ in 0..reader.word() {
        let length = reader.word();
        text.extend(reader.bytes(length))?;
        text.push(0)?;
    }
    text.split_inclusive(|&byte| byte == 0).try_for_each(|argument| vector.push(argument.as_ptr().cast()))?;
    instance.arguments = Arguments::new(vector.len() as _, vector.as_ptr());
    Ok(())
}

/// A place in a block is saved as its distance from the header.
fn write_log(heap: &mut Heap, writer: &mut Writer) {
    writer.sink.word(heap.log().len());
    for &Entry { block, slot, stamp, old, old_stamp, kind } in heap.log().iter() {
        let block = block | 1;
        writer.reference(block);
        let [slot, stamp] = [slot, stamp].map(|place| Slot::at(place).distance_from(Block::of(block)));
        writer.sink.words(&[slot, stamp, old_stamp, kind as usize]);
        if kind == Saved::Raw { writer.sink.word(old) } else { writer.reference(old) }
    }
}

fn read_log(heap: &mut Heap, reader: &mut Reader) -> Fallible {
    let length = reader.word();
    heap.reserve_log(length)?;
    for _ in 0..length {
        let block = dup(reader.reference());
        let [slot, stamp] = [(); _].map(|()| Block::of(block).slot(reader.word()).pointer());
        let [old_stamp, kind] = [(); _].map(|()| reader.word());
        let mut kinds = [Saved::Counted, Saved::Tokens].into_iter();
        let kind = kinds.find(|&each| each as usize == kind).unwrap_or(Saved::Raw);
        let old = if kind == Saved::Raw { reader.word() } else { dup(reader.reference()) };
        heap.log().push(Entry { block, slot, stamp, old, old_stamp, kind })?;
    }
    Ok(())
}

/// A place in the log is saved as its distance from the start.
fn write_levels(heap: &mut Heap, writer: &mut Writer) {
    let start = heap.head.transactions.log.start.addr();
    writer.sink.words(&[heap.head.transactions.latest_serial, heap.open_levels().len()]);
    for &Level { serial, log_start, prune_above, segment, depth, scopes } in heap.open_levels() {
        writer.sink.words(&[log_start.addr() - start, prune_above.addr() - start, serial, depth]);
        writer.reference(Handle::at(segment).word());
        writer.reference(scopes);
    }
}

fn read_levels(heap: &mut Heap, reader: &mut Reader) -> Fallible {
    heap.head.transactions.latest_serial = reader.word();
    let (count, start) = (reader.word(), heap.head.transactions.log.start);
    // An instance that fails here rolls back whatever levels it has, so it gets all of them or none.
    heap.reserve_levels(count)?;
    for _ in 0..count {
        let [log_start, prune_above] = [(); _].map(|()| start.wrapping_byte_add(reader.word()));
        let [serial, depth] = [(); _].map(|()| reader.word());
        let (segment, scopes) = (Block::of(reader.reference()).pointer().cast(), reader.reference());
        heap.push_level(Level { serial, log_start, prune_above, segment, depth, scopes })?;
    }
    Ok(())
}
