//! An instance that a C program opens, calls and closes.
//!
//! Nothing that C passes is trusted, as far as it can be checked: a pointer that is not null must be valid.

mod handles;
pub mod services;

use core::ffi::{CStr, c_char, c_void};
use core::ptr;

use lingay_abi::embedding::{DEFAULT_CALLBACK_LIMIT, Options, Status, Text};
use lingay_abi::program::{Entry, Program};

use self::handles::Handles;
use crate::failure::{Cause, Failure, Fallible};
use crate::host::process::{Arguments, report_statistics};
use crate::host::settings::Settings;
use crate::instance::Instance;
use crate::support::buffer::Buffer;
use crate::support::handle::Handle;

#[derive(Default)]
pub struct Embedding {
    handles: Handles,
    /// The text of the last failure, with a zero byte. It is left empty if there is no memory for it.
    message: Buffer<u8>,
    failure_count: usize,
    /// How many more callbacks may start before one returns.
    callbacks_left: usize,
    argument_bytes: Buffer<u8>,
    arguments: Buffer<*const c_char>,
}

/// What can go wrong between C and Lingay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    NullPointer,
    NotUtf8,
    BadOptions,
    StaleHandle,
    NullHandle,
    ForeignHandle,
    MistypedHandle,
    WrongTag,
    CallbackFailed,
    /// The instance's message already says why the callback failed.
    CallbackExplained,
    NotOpen,
    Busy,
}

impl Refusal {
    pub fn text(self) -> &'static str {
        match self {
            Refusal::NullPointer => "a pointer is null",
            Refusal::NotUtf8 => "a string is not valid UTF-8",
            Refusal::BadOptions => "the options have a wrong size, or a field that this library lacks",
            Refusal::StaleHandle => "the handle has been released or used up",
            Refusal::NullHandle => "the handle is null",
            Refusal::ForeignHandle => "the handle is not of this instance",
            Refusal::MistypedHandle => "the handle is of another type",
            Refusal::WrongTag => "the value has another tag",
            Refusal::CallbackFailed | Refusal::CallbackExplained => "a callback failed",
            Refusal::NotOpen => "the instance failed to open",
            Refusal::Busy => "the instance is running somewhere else",
        }
    }

    fn status(self) -> Status {
        match self {
            Refusal::NullPointer | Refusal::NotUtf8 | Refusal::BadOptions => Status::BadArgument,
            Refusal::StaleHandle => Status::StaleHandle,
            Refusal::NullHandle | Refusal::ForeignHandle | Refusal::MistypedHandle => Status::ForeignHandle,
            Refusal::WrongTag => Status::WrongTag,
            Refusal::CallbackFailed | Refusal::CallbackExplained => Status::CallbackFailed,
            Refusal::NotOpen | Refusal::Busy => Status::Unavailable,
        }
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Failure {
        Cause::Refused(refusal).into()
    }
}

fn status_of(cause: Cause) -> Status {
    match cause {
        Cause::OutOfMemory => Status::OutOfMemory,
        Cause::StackOverflow => Status::StackOverflow,
        Cause::IntegerTooLarge => Status::DoesNotFit,
        Cause::BadStackLimit => Status::BadArgument,
        Cause::Exit(_) => Status::Exited,
        Cause::Refused(refusal) => refusal.status(),
        _ => Status::RunTimeError,
    }
}

/// The instance, unless it is null or another library made it.
fn own(instance: *mut Instance, program: &Program) -> Option<Handle<Instance>> {
    Handle::at_nullable(instance).filter(|instance| ptr::eq(instance.program, program))
}

#[unsafe(no_mangle)]
extern "C" fn lgy_library_open(
    result: Option<&mut *mut Instance>,
    program: &'static Program,
    top_level: Entry,
    options: *const Options,
) -> Status {
    let Some(result) = result else { return Status::BadArgument };
    // SAFETY: `calloc` has no precondition. Its memory is zeroed, and aligned enough for an instance.
    *result = unsafe { libc::calloc(1, program.slots.instance_bytes()) }.cast();
    let Some(memory) = Handle::at_nullable(result.cast()) else { return Status::OutOfMemory };
    let settings = Settings::from_environment();
    let mut instance = Instance::create(memory, program, settings.unwrap_or(Settings::DEFAULT));
    instance.embedding.handles = Handles::new(memory.address());
    let opened = settings.and_then(|_| instance.configure(options)).and_then(|()| instance.open());
    let outcome = opened.and_then(|()| instance.enter(top_level, ptr::null_mut()));
    let status = instance.conclude(outcome);
    if status == Status::Ok {
        instance.heap.head.open_library = program;
    }
    status
}

#[unsafe(no_mangle)]
extern "C" fn lgy_library_call(
    instance: *mut Instance,
    program: &Program,
    entry: Entry,
    arguments: *mut c_void,
) -> Status {
    let Some(mut instance) = own(instance, program) else { return Status::BadArgument };
    let is_open = !instance.heap.head.open_library.is_null();
    let outcome = if is_open { instance.enter(entry, arguments) } else { Err(Refusal::NotOpen.into()) };
    instance.conclude(outcome)
}

#[unsafe(no_mangle)]
extern "C" fn lgy_library_close(instance: *mut Instance, program: &Program) {
    // A callback must not pull the instance from under the code that called it.
    let Some(mut instance) = own(instance, program).filter(|instance| instance.unwind_to == 0) else {
        return;
    };
    if instance.settings.stats && !instance.heap.head.open_library.is_null() {
        let Instance { heap, embedding, .. } = &mut *instance;
        embedding.handles.drain().for_each(|block| heap.drop(block));
        _ = report_statistics(instance);
    }
    instance.close();
    // SAFETY: `lgy_library_open` allocated this, and the host uses it no more.
    unsafe { libc::free(instance.pointer().cast()) }
}

#[unsafe(no_mangle)]
extern "C" fn lgy_library_error(instance: *mut Instance, program: &Program) -> *const c_char {
    match own(instance, program).as_ref().map(|instance| &instance.embedding) {
        None => c"the instance is null, or of another library".as_ptr(),
        Some(Embedding { failure_count: 0, .. }) => c"".as_ptr(),
        Some(Embedding { message, .. }) if message.is_empty() => c"out of memory".as_ptr(),
        Some(Embedding { message, .. }) => message.as_ptr().cast(),
    }
}

#[unsafe(no_mangle)]
extern "C" fn lgy_library_fail(instance: *mut Instance, program: &Program, reason: *const c_char) -> Status {
    if let Some(mut instance) = own(instance, program).filter(|_| !reason.is_null()) {
        // SAFETY: the host passes a C string. It may be the old message, which outlives the copying.
        let reason = unsafe { CStr::from_ptr(reason) };
        let mut message = Buffer::default();
        let written = message.extend(reason.to_bytes_with_nul());
        instance.embedding.set_message(written.map(|()| message));
    }
    Status::CallbackFailed
}

#[unsafe(no_mangle)]
extern "C" fn lgy_library_release_text(text: Option<&mut Text>) {
    if let Some(text) = text {
        // SAFETY: the bytes are null, or a copy that `lgy_text_to_c` allocated.
        unsafe { libc::free(text.data.cast_mut().cast()) };
        *text = Text { data: ptr::null(), length: 0 };
    }
}

impl Embedding {
    fn set_message(&mut self, message: Fallible<Buffer<u8>>) {
        self.message = message.unwrap_or_default();
        self.failure_count += 1;
    }
}

impl Instance {
    fn configure(&mut self, options: *const Options) -> Fallible {
        let options = read_options(options)?;
        if options.stack_limit != 0 {
            self.settings.set_stack_limit(options.stack_limit);
        }
        let Embedding { callbacks_left, argument_bytes, arguments, .. } = &mut self.embedding;
        *callbacks_left = match options.callback_limit {
            0 => DEFAULT_CALLBACK_LIMIT,
            limit => limit,
        };
        for index in 0..options.argument_count {
            let vector = Handle::at_nullable(options.arguments.cast_mut()).ok_or(Refusal::NullPointer)?;
            let argument = Handle::at_nullable(*vector.slot(index) as *mut c_char);
            // SAFETY: the host passes C strings.
            let argument = unsafe { CStr::from_ptr(argument.ok_or(Refusal::NullPointer)?.pointer()) };
            argument_bytes.extend(argument.to_bytes_with_nul())?;
        }
        arguments.push(ptr::null())?;
        let mut copies = argument_bytes.split_inclusive(|&byte| byte == 0);
        copies.try_for_each(|copy| arguments.push(copy.as_ptr().cast()))?;
        self.arguments = Arguments::new(arguments.len() as i32, arguments.as_ptr());
        Ok(())
    }

    /// Ends a call from C, which leaves no output waiting.
    #[inline]
    fn conclude(&mut self, outcome: Fallible) -> Status {
        let flushed = if self.output.is_empty() { Ok(()) } else { self.output.flush() };
        outcome.and(flushed).map_or_else(|failure| self.note(failure), |()| Status::Ok)
    }

    #[cold]
    fn note(&mut self, failure: Failure) -> Status {
        if failure.cause == Cause::StackOverflow && self.unwind_to == 0 {
            self.stack.shrink();
        }
        if failure.cause != Cause::Refused(Refusal::CallbackExplained) {
            let (mut message, mut written) = (Buffer::default(), Ok(()));
            self.describe(failure, |piece| written = written.and_then(|()| message.extend(piece)));
            let written = written.and_then(|()| message.push(0));
            self.embedding.set_message(written.map(|()| message));
        }
        status_of(failure.cause)
    }
}

/// An older host's options are shorter. A newer one's may be longer, if it leaves what is extra at zero.
fn read_options(given: *const Options) -> Fallible<Options> {
    const LARGEST_BYTES: usize = 4096;
    let mut options =
        Options { size: 0, stack_limit: 0, callback_limit: 0, argument_count: 0, arguments: ptr::null() };
    let Some(given) = Handle::at_nullable(given.cast_mut()) else { return Ok(options) };
    let size = *given.slot(0);
    if !(1..=LARGEST_BYTES).contains(&size) || !size.is_multiple_of(size_of::<usize>()) {
        return Err(Refusal::BadOptions.into());
    }
    let (known, extra) = given.cast::<u8>().view(size).split_at(size.min(size_of::<Options>()));
    if extra.iter().any(|&byte| byte != 0) {
        return Err(Refusal::BadOptions.into());
    }
    Handle::at(&raw mut options).cast::<u8>().items(known.len()).copy_from_slice(known);
    Ok(options)
}
