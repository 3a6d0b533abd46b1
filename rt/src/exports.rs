//! The C functions that compiled code calls, as `lingay-abi` lists and describes them.

use core::ffi::{c_char, c_int};
use core::mem::MaybeUninit;

use lingay_abi::Word;
use lingay_abi::block::small_int;
use lingay_abi::control::Segment;
use lingay_abi::program::{Entry, Fault, Program};

use crate::failure::{Cause, Fallible};
use crate::force::tokens::tokens_of;
use crate::heap::dup;
use crate::host::process::{self, Arguments};
use crate::instance::Instance;
use crate::integer::{compare, small_product_remainder, to_i64};
use crate::support::handle::{Handle, Slot};
use crate::text::bytes;

/// Defines functions that take the instance first. Each body gives a [`Fallible`], whose failure is raised,
/// at the site if the function has one. `[site]` stands for a first operand `site: u32`.
macro_rules! exports {
    (@site) => { lingay_abi::program::NO_SITE };
    (@site $site:ident) => { $site };
    (|$instance:ident| $(
        $symbol:ident $([$site:ident])? ($($operand:ident: $type:ty),*) $(-> $result:ty)? = $body:expr;
    )*) => {
        $(
            #[unsafe(no_mangle)]
            extern "C" fn $symbol($instance: &mut Instance, $($site: u32,)? $($operand: $type),*) $(-> $result)? {
                let outcome: Fallible<_> = $body;
                outcome.unwrap_or_else(|failure| $instance.raise(failure.at(exports!(@site $($site)?))))
            }
        )*

        /// Each symbol, with the Rust types of its operands and of its result.
        #[cfg(test)]
        pub const EXPORTS: &[(&str, &[&str], &[&str])] = &[$((
            stringify!($symbol),
            &[$(stringify!($site),)? $(stringify!($type)),*],
            &[$(stringify!($result))?],
        )),*];
    };
}

pub(crate) use exports;

type SegmentHandle = Handle<Segment>;

#[unsafe(no_mangle)]
extern "C" fn lgy_main(
    memory: Handle<MaybeUninit<Instance>>,
    program: &'static Program,
    entry: Entry,
    argc: c_int,
    argv: *const *const c_char,
) -> c_int {
    process::main(memory, program, entry, Arguments::new(argc, argv))
}

exports! { |instance|
    lgy_fault[site](fault: Fault) = Err(Cause::from(fault).into());

    lgy_allocate(words: Word) -> Slot = instance.heap.allocate(words);
    lgy_free(address: Slot, words: Word) = infallible(|| instance.heap.free(address, words));
    lgy_release(block: Word) = infallible(|| instance.heap.release(Handle::of(block)));

    lgy_int_add(left: Word, right: Word) -> Word = instance.heap.add(left, right);
    lgy_int_subtract(left: Word, right: Word) -> Word = instance.heap.subtract(left, right);
    lgy_int_multiply(left: Word, right: Word) -> Word = instance.multiply(left, right);
    lgy_int_divide[site](left: Word, right: Word) -> Word = instance.divide(left, right);
    lgy_int_remainder[site](left: Word, right: Word) -> Word = instance.remainder(left, right);
    lgy_product_remainder[site](a: Word, b: Word, c: Word, m: Word) -> Word = instance.product_remainder(a, b, c, m);
    lgy_small_product_remainder(a: Word, b: Word, c: Word, m: Word) -> Word = Ok(small_product_remainder(a, b, c, m));
    lgy_int_negate(value: Word) -> Word = instance.heap.subtract(0, value);
    lgy_int_equal(left: Word, right: Word) -> Word = Ok(compare(left, right).is_eq().into());
    lgy_int_less(left: Word, right: Word) -> Word = Ok(compare(left, right).is_lt().into());
    lgy_int_less_equal(left: Word, right: Word) -> Word = Ok(compare(left, right).is_le().into());
    lgy_int_from_i64(value: i64) -> Word = instance.heap.int(value);
    lgy_int_to_i64[site](value: Word) -> i64 = to_i64(value);

    lgy_array_filled[site](shape: u32, length: Word, element: *const Word) -> Word =
        instance.array_filled(shape, length, element);
    lgy_register(block: Word) = instance.collector.register(&mut instance.heap, Handle::of(block));

    lgy_grow[site](segment: SegmentHandle, sp: Slot, words: Word) -> Slot = instance.grow(segment, sp, words)
        .inspect_err(|_| (instance.heap.head.trace.segment, instance.heap.head.trace.sp) = (segment.pointer(), sp.pointer()));
    lgy_allocate_segment[site](parent: SegmentHandle) -> Slot = instance.allocate_segment(parent);
    lgy_finish(segment: SegmentHandle) -> SegmentHandle = Ok(instance.heap.finish(segment));
    lgy_resolve(cell: Word) -> Word = Ok(instance.heap.resolve(Handle::of(cell)).word());
    lgy_bind(cell: Word, target: Word) = instance.bind(Handle::of(cell), target);
    lgy_query_target(cell: Word, segment: SegmentHandle) -> SegmentHandle =
        instance.query_target(Handle::of(cell), segment);
    lgy_take_over(segment: SegmentHandle, continuation: Word) -> SegmentHandle =
        Ok(instance.heap.take_over(segment, Handle::of(continuation)));
    lgy_unshare(value: Word) -> Word = instance.unshare(Handle::of(value));

    lgy_current_tokens() -> Word = instance.forces.current_tokens(&mut instance.heap);
    lgy_enrol(block: Word, tokens: Word) = instance.heap.set_tokens(Handle::of(block), tokens);
    lgy_enrol_beside(block: Word, model: Word) =
        instance.heap.set_tokens(Handle::of(block), tokens_of(Handle::of(model)));
    lgy_force_begin() = instance.heap.begin_force();
    lgy_force_end() -> Word = instance.end_force();
    lgy_restore(snapshot: Word) = instance.restore(snapshot);

    lgy_open_level(segment: SegmentHandle, sp: Slot) = instance.heap.open_level(segment, sp);
    lgy_close_level(segment: SegmentHandle, sp: Slot) = infallible(|| instance.heap.close_level(segment, sp));
    lgy_rollback[site](segment: SegmentHandle, sp: Slot, level: Word) -> SegmentHandle =
        instance.heap.roll_back(segment, sp, level);
    lgy_log_block(block: Word) = instance.heap.save_block(Handle::of(block));
    lgy_log_element(array: Word, index: Word) = instance.heap.save_element(Handle::of(array), index);

    lgy_concat[site](left: Word, right: Word) -> Word = instance.heap.concat(left, right);
    lgy_text_equal[site](left: Word, right: Word) -> Word = Ok((bytes(left) == bytes(right)).into());
    // UTF-8 orders strings by their code points.
    lgy_text_less[site](left: Word, right: Word) -> Word = Ok((bytes(left) < bytes(right)).into());
    lgy_append_int[site](text: Word, value: Word) -> Word = instance.write_int(Some(text), value, b'~');
    lgy_append_float[site](text: Word, value: f64) -> Word = instance.heap.append_float(text, value);
    lgy_append_quoted[site](text: Word, quoted: Word) -> Word = instance.heap.append_quoted(text, quoted);
    lgy_int_to_text[site](value: Word) -> Word = instance.write_int(None, value, b'-');
    lgy_text_to_int[site](text: Word) -> Word = instance.text_to_int(text);

    lgy_print[site](text: Word) = instance.output.print(bytes(text), false);
    lgy_print_line[site](text: Word) = instance.output.print(bytes(text), true);
    lgy_print_error_line[site](text: Word) = instance.output.print_error_line(bytes(text));
    lgy_arg[site](number: Word) -> Word =
        instance.arguments.get(number).and_then(|argument| instance.heap.lossy_text(argument));
    lgy_arg_count[site]() -> Word = Ok(small_int(instance.arguments.count() as i64));
    lgy_fail[site](text: Word) = {
        instance.heap.drop(core::mem::replace(&mut instance.failure_text, dup(text)));
        Err(Cause::Program.into())
    };

    lgy_commit[site](level: Word) = instance.heap.commit(level);
    lgy_level[site]() -> Word = Ok(instance.heap.level_count());
}

#[inline(always)]
pub fn infallible(action: impl FnOnce()) -> Fallible {
    action();
    Ok(())
}
