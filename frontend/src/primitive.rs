//! The operations that are built in: those behind operators, and those that the standard library
//! declares with `extern fun`.

use crate::routine::Routine;

macro_rules! primitives {
    ($($(#[$doc:meta])* $variant:ident $(= $name:literal)?,)*) => {
        /// Operands are listed in each signature; a `unit` operand is passed like any other.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Primitive {
            $($(#[$doc])* $variant,)*
            Library(Routine),
        }

        impl Primitive {
            /// The primitive that the standard library declares as `module::name`.
            pub fn named(qualified: &str) -> Option<Primitive> {
                match qualified {
                    $($($name => Some(Primitive::$variant),)?)*
                    _ => Routine::named(qualified).map(Primitive::Library),
                }
            }
        }
    };
}

primitives! {
    /// This and the next five work on `int` or on `float`, as the operands' type says.
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Negate,
    /// This and the next three work on `int`, `float` or `string`.
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    /// At any ground type.
    Equal,
    NotEqual,
    Concat,

    Not = "prelude::not",
    Print = "prelude::print",
    PrintLine = "prelude::println",
    PrintErrorLine = "prelude::eprintln",
    /// Prints at the operand's type, in which a seal that is left hides its value.
    Show = "prelude::show",
    IntToString = "prelude::int_to_string",
    StringToInt = "prelude::string_to_int",
    Arg = "prelude::arg",
    ArgCount = "prelude::arg_count",
    Fail = "prelude::fail",

    ArrayFilled = "array::filled",
    ArrayGet = "array::get",
    ArraySet = "array::set",
    ArrayLength = "array::length",

    Atomic = "tx::atomic",
    Rollback = "tx::rollback",
    Commit = "tx::commit",
    Level = "tx::level",

    Checkpoint = "process::checkpoint",
    Suspend = "process::suspend",
}
