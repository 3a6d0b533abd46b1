//! The environment variables that a compiled program reads.

use core::ffi::CStr;

use crate::failure::{Cause, Fallible};

const LEAST_STACK_LIMIT: usize = 4096;
/// More than any machine can map, and small enough for sums of sizes not to overflow.
const GREATEST_STACK_LIMIT: usize = 1 << 46;

#[derive(Clone, Copy)]
pub struct Settings {
    /// `LINGAY_STACK_LIMIT`, in bytes. It bounds the machine stack, and the running segments.
    pub stack_limit: usize,
    /// `LINGAY_STATS=1`.
    pub stats: bool,
    /// Unless `LINGAY_POOLS=off`.
    pub pools: bool,
}

impl Settings {
    pub const DEFAULT: Settings = Settings { stack_limit: 2 << 30, stats: false, pools: true };

    pub fn from_environment() -> Fallible<Settings> {
        let stack_limit = match variable(c"LINGAY_STACK_LIMIT") {
            b"" => Settings::DEFAULT.stack_limit,
            text => parse_size(text).ok_or(Cause::BadStackLimit)?,
        };
        Ok(Settings {
            stack_limit: stack_limit.clamp(LEAST_STACK_LIMIT, GREATEST_STACK_LIMIT),
            stats: variable(c"LINGAY_STATS") == b"1",
            pools: variable(c"LINGAY_POOLS") != b"off",
        })
    }

    pub fn set_stack_limit(&mut self, bytes: usize) {
        self.stack_limit = bytes.clamp(LEAST_STACK_LIMIT, GREATEST_STACK_LIMIT);
    }
}

/// Empty if the variable is not set.
fn variable<'a>(name: &CStr) -> &'a [u8] {
    // SAFETY: `getenv` gives null or a C string, which is read before the environment can change.
    unsafe {
        let value = libc::getenv(name.as_ptr());
        if value.is_null() { b"" } else { CStr::from_ptr(value).to_bytes() }
    }
}

/// Digits, and then perhaps `K`, `M` or `G`.
pub fn parse_size(text: &[u8]) -> Option<usize> {
    let (digits, unit) = match text {
        [digits @ .., b'K' | b'k'] => (digits, 1 << 10),
        [digits @ .., b'M' | b'm'] => (digits, 1 << 20),
        [digits @ .., b'G' | b'g'] => (digits, 1 << 30),
        digits => (digits, 1),
    };
    let add_digit = |total: usize, &digit: &u8| {
        total.checked_mul(10)?.checked_add(char::from(digit).to_digit(10)? as usize)
    };
    digits.iter().try_fold(0, add_digit).filter(|_| !digits.is_empty())?.checked_mul(unit)
}
