//! What a library shows to the C program that embeds it. The numbers and layouts here are frozen: the lists
//! may grow at their ends, and nothing else may change.

use core::ffi::c_char;

macro_rules! statuses {
    ($(#[doc = $doc:literal] $variant:ident = $number:literal $name:ident,)*) => {
        #[repr(i32)]
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Status {
            $(#[doc = $doc] $variant = $number,)*
        }

        impl Status {
            /// Each status, with its name in a header and its meaning.
            pub const ALL: &[(Status, &str, &str)] = &[$((Status::$variant, stringify!($name), $doc)),*];
        }
    };
}

statuses! {
    /// Success.
    Ok = 0 OK,
    /// A run-time error that has no status of its own, such as a division by zero.
    RunTimeError = 1 RUN_TIME_ERROR,
    /// The recursion, or the nesting of callbacks, passed its limit.
    StackOverflow = 2 STACK_OVERFLOW,
    /// An allocation failed.
    OutOfMemory = 3 OUT_OF_MEMORY,
    /// An integer on its way to C does not fit in 64 bits.
    DoesNotFit = 4 DOES_NOT_FIT,
    /// A null pointer, text that is not UTF-8, bad options, or another library's instance.
    BadArgument = 5 BAD_ARGUMENT,
    /// The handle has been released, or was one-shot and has been used.
    StaleHandle = 6 STALE_HANDLE,
    /// The handle is null, or is of another instance or another type.
    ForeignHandle = 7 FOREIGN_HANDLE,
    /// The sum has another tag.
    WrongTag = 8 WRONG_TAG,
    /// A callback did not return success.
    CallbackFailed = 9 CALLBACK_FAILED,
    /// The code called `system::exit`.
    Exited = 10 EXITED,
    /// The instance failed to open, or is running somewhere else.
    Unavailable = 11 UNAVAILABLE,
}

/// In each field, zero stands for the default.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Options {
    /// The size of the structure that the host was compiled with.
    pub size: usize,
    pub stack_limit: usize,
    pub callback_limit: usize,
    pub argument_count: usize,
    pub arguments: *const *const c_char,
}

/// How deeply callbacks may nest, unless the options say otherwise.
pub const DEFAULT_CALLBACK_LIMIT: usize = 4096;

#[repr(C)]
pub struct Text {
    pub data: *const c_char,
    pub length: usize,
}

/// The words through which a callback is called. An [`Entry`](crate::program::Entry) for the callback's type
/// reads them, makes the call, and writes the status.
#[repr(C)]
pub struct CallbackFrame {
    pub status: usize,
    pub function: usize,
    pub context: usize,
    /// One for each further parameter of the C function, and then the memory that those point at.
    pub arguments: [usize; 0],
}
