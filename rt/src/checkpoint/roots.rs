//! The part of an image that is not in blocks: globals, statics, arguments, counters, and open levels with
//! their log. Each function that writes stands beside the one that reads the same words.

use lingay_abi::WORD_BYTES;
use lingay_abi::block::small_int;

use super::read::Reader;
use super::write::Writer;
use crate::failure::Fallible;
use crate::heap::dup;
use crate::host::process::Arguments;
use crate::instance::Instance;
use crate::support::handle::{Block, Handle, Slot};
use crate::transaction::log::{Entry, Log, Saved};
use crate::transaction::{Level, Transactions};

pub fn write(instance: Handle<Instance>, writer: &mut Writer) {
    let slots = instance.program.slots;
    writer.mixed(globals(instance), slots.globals as usize, slots.counted_globals as usize);
    writer.mixed(instance.statics(), slots.statics as usize, slots.statics as usize);
    writer.sink.words(&[instance.forces.latest_serial, instance.files.last_handle()]);
    write_arguments(instance.arguments, writer);
    write_levels(&instance.transactions, writer);
    write_log(&instance.transactions.log, writer);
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
    // An instance that fails here rolls back whatever levels it has, so it gets all of them or none.
    let mut transactions = read_levels(reader)?;
    read_log(&mut transactions.log, reader)?;
    transactions.publish_serial(&mut instance.heap);
    instance.transactions = transactions;
    Ok(())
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

fn write_levels(transactions: &Transactions, writer: &mut Writer) {
    writer.sink.words(&[transactions.latest_serial, transactions.levels.len()]);
    for level in transactions.levels.iter() {
        writer.sink.words(&[level.serial, level.log_start, level.pruned, level.depth]);
        writer.reference(level.segment.word());
        writer.reference(level.scopes);
    }
}

fn read_levels(reader: &mut Reader) -> Fallible<Transactions> {
    let mut transactions = Transactions::default();
    transactions.latest_serial = reader.word();
    for _ in 0..reader.word() {
        let [serial, log_start, pruned, depth] = [(); _].map(|()| reader.word());
        let (segment, scopes) = (Handle::of(reader.reference()), reader.reference());
        transactions.levels.push(Level { serial, log_start, pruned, segment, depth, scopes })?;
    }
    Ok(transactions)
}

/// A place in a block is saved as its distance from the header.
fn write_log(log: &Log, writer: &mut Writer) {
    writer.sink.word(log.length());
    for &Entry { block, slot, stamp, old, old_stamp, kind } in log.entries.iter() {
        writer.reference(block.word());
        writer.sink.words(&[slot.distance_from(block), stamp.distance_from(block), old_stamp, kind as usize]);
        if kind == Saved::Raw { writer.sink.word(old) } else { writer.reference(old) }
    }
}

fn read_log(log: &mut Log, reader: &mut Reader) -> Fallible {
    for _ in 0..reader.word() {
        let block = Block::of(dup(reader.reference()));
        let [slot, stamp, old_stamp, kind] = [(); _].map(|()| reader.word());
        let mut kinds = [Saved::Counted, Saved::Tokens].into_iter();
        let kind = kinds.find(|&each| each as usize == kind).unwrap_or(Saved::Raw);
        let old = if kind == Saved::Raw { reader.word() } else { dup(reader.reference()) };
        log.entries.push(Entry {
            block,
            slot: block.slot(slot),
            stamp: block.slot(stamp),
            old,
            old_stamp,
            kind,
        })?;
    }
    Ok(())
}
