//! The services with which a library's own glue moves values to and from C. Their failures are the host's
//! mistakes, so they name no place in the source.

use lingay_abi::embedding::CallbackFrame;
use lingay_abi::program::Entry;
use lingay_abi::{WORD_BYTES, Word};

use super::Refusal;
use crate::exports::{exports, infallible};
use crate::failure::{Cause, Fallible};
use crate::heap::dup;
use crate::instance::Instance;
use crate::integer::to_i64;
use crate::support::handle::{Handle, Slot};
use crate::text::bytes;

exports! { |instance|
    lgy_require_pointer(_site: u32, pointer: Word) =
        if pointer == 0 { Err(Refusal::NullPointer.into()) } else { Ok(()) };
    lgy_offset(_site: u32, pointer: Word, bytes: Word) -> Word = Ok(pointer + bytes);
    lgy_read_word(_site: u32, pointer: Word) -> Word = Ok(*at::<Word>(pointer));
    lgy_read_float(_site: u32, pointer: Word) -> f64 = Ok(*at::<f64>(pointer));
    lgy_read_bool(_site: u32, pointer: Word) -> Word = Ok((*at::<u8>(pointer) != 0).into());
    lgy_write_word(_site: u32, pointer: Word, value: Word) = infallible(|| _ = at::<Word>(pointer).fill(value));
    lgy_write_float(_site: u32, pointer: Word, value: f64) = infallible(|| _ = at::<f64>(pointer).fill(value));
    lgy_write_bool(_site: u32, pointer: Word, value: Word) = infallible(|| _ = at::<u8>(pointer).fill(value as u8));

    lgy_int_from_c(_site: u32, value: i64) -> Word = instance.heap.int(value);
    lgy_int_to_c[site](value: Word) -> i64 = to_i64(value);
    lgy_text_from_c(_site: u32, data: Word, length: Word) -> Word =
        checked_text(data, length).and_then(|text| instance.heap.new_text(text));
    lgy_text_to_c(_site: u32, text: Word) -> Word = copy_for_c(bytes(text));
    lgy_lend_text(_site: u32, text: Word) -> Word = Ok(bytes(text).as_ptr() as Word);
    lgy_end_loan(_site: u32, _text: Word) = Ok(());

    lgy_hold(_site: u32, block: Word, kind: Word) -> Word =
        instance.embedding.handles.insert(dup(block), kind as u32);
    lgy_fetch(_site: u32, handle: Word, kind: Word) -> Word =
        instance.embedding.handles.get(handle, kind as u32).map(dup);
    lgy_release_handle(_site: u32, handle: Word, kind: Word) =
        if handle == 0 { Ok(()) } else { instance.release_handle(handle, kind) };
    lgy_forget_handle(_site: u32, handle: Word, kind: Word) =
        infallible(|| _ = instance.release_handle(handle, kind));
    lgy_wrong_tag(_site: u32) = Err(Refusal::WrongTag.into());

    lgy_begin_callback(_site: u32, words: Word) -> Word = instance.new_frame(words).map(Slot::address);
    lgy_run_callback(_site: u32, entry: Word, frame: Word) -> Word = {
        // SAFETY: the glue passes on the entry that its C function gave it.
        let entry = unsafe { core::mem::transmute::<Word, Entry>(entry) };
        Handle::at(&raw mut *instance).run_callback(entry, at(frame)).map(Word::from)
    };
    lgy_end_callback(_site: u32, frame: Word, words: Word) = instance.end_callback(at(frame), words);
}

/// What [`CallbackFrame::status`] becomes when the instance has a message that explains the failure.
const EXPLAINED: Word = Word::MAX;

fn at<T>(pointer: Word) -> Handle<T> {
    Handle::at(pointer as *mut T)
}

fn checked_text<'a>(data: Word, length: Word) -> Fallible<&'a [u8]> {
    if length == 0 {
        return Ok(b"");
    }
    let data = Handle::at_nullable(data as *mut u8).ok_or(Refusal::NullPointer)?;
    let text = isize::try_from(length).ok().and_then(|_| str::from_utf8(data.view(length)).ok());
    Ok(text.ok_or(Refusal::NotUtf8)?.as_bytes())
}

fn copy_for_c(text: &[u8]) -> Fallible<Word> {
    // SAFETY: `malloc` has no precondition.
    let memory = unsafe { libc::malloc(text.len() + 1) };
    let memory = Handle::<u8>::at_nullable(memory.cast()).ok_or(Cause::OutOfMemory)?;
    let copy = memory.items(text.len() + 1);
    copy[..text.len()].copy_from_slice(text);
    copy[text.len()] = 0;
    Ok(memory.address())
}

impl Instance {
    fn release_handle(&mut self, handle: Word, kind: Word) -> Fallible {
        self.embedding.handles.remove(handle, kind as u32).map(|block| self.heap.drop(block))
    }

    /// Zeroed, so that a result which the callback leaves alone is a harmless one.
    fn new_frame(&mut self, words: usize) -> Fallible<Slot> {
        let frame = self.heap.allocate(words)?;
        frame.cast::<u8>().items(words * WORD_BYTES).fill(0);
        Ok(frame)
    }

    fn end_callback(&mut self, frame: Handle<CallbackFrame>, words: usize) -> Fallible {
        let status = frame.status;
        self.heap.free(frame, words);
        match status {
            0 => Ok(()),
            EXPLAINED => Err(Refusal::CallbackExplained.into()),
            _ => Err(Refusal::CallbackFailed.into()),
        }
    }
}

impl Handle<Instance> {
    /// Says whether the callback succeeded.
    fn run_callback(mut self, entry: Entry, mut frame: Handle<CallbackFrame>) -> Fallible<bool> {
        if !self.output.is_empty() {
            self.output.flush()?;
        }
        let (left, failure_count) = (self.embedding.callbacks_left, self.embedding.failure_count);
        self.embedding.callbacks_left = left.checked_sub(1).ok_or(Cause::StackOverflow)?;
        self.call_out(entry, frame.pointer().cast());
        self.embedding.callbacks_left = left;
        if frame.status != 0 && self.embedding.failure_count != failure_count {
            frame.status = EXPLAINED;
        }
        Ok(frame.status == 0)
    }
}
