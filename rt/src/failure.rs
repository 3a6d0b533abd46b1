//! Run-time errors, and the messages that report them.

use core::ffi::CStr;

use lingay_abi::program::{Fault, NO_SITE, Site};

use crate::embedding::Refusal;
use crate::instance::Instance;
use crate::support::handle::Handle;
use crate::text::format::Digits;

pub type Fallible<T = ()> = Result<T, Failure>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Failure {
    pub cause: Cause,
    pub site: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    OutOfMemory,
    StackOverflow,
    DivisionByZero,
    OutOfBounds,
    NotAnInteger,
    IntegerTooLarge,
    OutsideCatchcont,
    CrossesTransaction,
    CrossesForeignCall,
    NoSuchLevel,
    CannotWrite,
    /// Nobody reads the output any more. An executable ends quietly.
    ClosedPipe,
    BadStackLimit,
    /// The program called `fail`.
    Program,
    /// The program called `system::exit`. An executable ends quietly, with this status.
    Exit(u8),
    Library(lingay_library::Fault),
    Checkpoint(crate::checkpoint::Problem),
    Refused(Refusal),
}

impl Cause {
    fn text(self) -> &'static str {
        match self {
            Cause::OutOfMemory => "out of memory",
            Cause::StackOverflow => "stack overflow",
            Cause::DivisionByZero => "division by zero",
            Cause::OutOfBounds => "out of bounds",
            Cause::NotAnInteger => "not an integer",
            Cause::IntegerTooLarge => "the integer does not fit in 64 bits",
            Cause::OutsideCatchcont => "outside its catchcont",
            Cause::CrossesTransaction => "crosses a transaction",
            Cause::CrossesForeignCall => "crosses a call from C",
            Cause::NoSuchLevel => "no such level",
            Cause::CannotWrite | Cause::ClosedPipe => "cannot write the output: ",
            Cause::BadStackLimit => "LINGAY_STACK_LIMIT must be a size, such as 65536, 512K, 64M or 4G",
            Cause::Program | Cause::Checkpoint(_) => "",
            Cause::Exit(_) => "exit with status ",
            Cause::Library(fault) => fault.cause(),
            Cause::Refused(refusal) => refusal.text(),
        }
    }
}

impl From<Cause> for Failure {
    fn from(cause: Cause) -> Failure {
        Failure { cause, site: NO_SITE }
    }
}

impl From<lingay_library::Fault> for Failure {
    fn from(fault: lingay_library::Fault) -> Failure {
        Cause::Library(fault).into()
    }
}

impl From<Fault> for Cause {
    fn from(fault: Fault) -> Cause {
        match fault {
            Fault::DivisionByZero => Cause::DivisionByZero,
            Fault::OutOfBounds => Cause::OutOfBounds,
            Fault::StackOverflow => Cause::StackOverflow,
        }
    }
}

impl Failure {
    /// Names the site, unless the failure has one of its own.
    pub fn at(self, site: u32) -> Failure {
        if self.site == NO_SITE { Failure { site, ..self } } else { self }
    }
}

impl Instance {
    pub fn site(&self, number: u32) -> Site {
        *Handle::at(self.program.sites.wrapping_add(number as usize).cast_mut())
    }

    /// The name of a site's file or function.
    pub fn name(&self, offset: u32) -> &[u8] {
        // SAFETY: a site's offset is that of a name with a zero byte at its end.
        unsafe { CStr::from_ptr(self.program.names.add(offset as usize)) }.to_bytes()
    }

    /// Gives the message of a failure piece by piece, so that reporting one needs no memory.
    pub fn describe(&self, failure: Failure, mut emit: impl FnMut(&[u8])) {
        emit(failure.cause.text().as_bytes());
        match failure.cause {
            Cause::Program => emit(crate::text::bytes(self.failure_text)),
            Cause::Exit(status) => emit(&Digits::of(status.into())),
            Cause::CannotWrite | Cause::ClosedPipe => emit(self.output.last_error()),
            Cause::Checkpoint(problem) => problem.describe(self.failure_text, &mut emit),
            _ => {}
        }
        if failure.site != NO_SITE {
            let site = self.site(failure.site);
            emit(b"\n at ");
            emit(self.name(site.file));
            for number in [site.line, site.column] {
                emit(b":");
                emit(&Digits::of(number.into()));
            }
        }
    }
}
