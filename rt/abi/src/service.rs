//! The runtime functions that the IR calls by name: strings, input and output, and the like.
//!
//! Each has the C signature `(instance, site: u32, operands...) -> result`, where `site` is the
//! place that a run-time error names. Results are owned.

/// How an operand or a result travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A word, which as an operand is borrowed.
    Int,
    /// A word that is 0 or 1.
    Bool,
    Float,
    /// A word, which as an operand is borrowed.
    Text,
    /// A string operand that the callee consumes, and so may extend in place.
    OwnedText,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// A call whose result is unused can go.
    Pure,
    /// The call reads or changes the world, or may fail.
    Impure,
    /// The call does not return.
    Stops,
}

#[derive(Clone, Copy, Debug)]
pub struct Signature {
    pub symbol: &'static str,
    pub operands: &'static [Kind],
    pub result: Option<Kind>,
    pub effect: Effect,
}

macro_rules! services {
    (@result) => { None };
    (@result $result:ident) => { Some(Kind::$result) };
    ($($(#[$doc:meta])* $variant:ident = $effect:ident $symbol:ident($($operand:ident),*) $(-> $result:ident)?;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Service {
            $($(#[$doc])* $variant,)*
        }

        impl Service {
            pub const ALL: &[Service] = &[$(Service::$variant),*];

            pub const fn signature(self) -> Signature {
                match self {
                    $(Service::$variant => Signature {
                        symbol: stringify!($symbol),
                        operands: &[$(Kind::$operand),*],
                        result: services!(@result $($result)?),
                        effect: Effect::$effect,
                    },)*
                }
            }
        }
    };
}

services! {
    Concat = Pure lgy_concat(OwnedText, Text) -> Text;
    TextEqual = Pure lgy_text_equal(Text, Text) -> Bool;
    TextLess = Pure lgy_text_less(Text, Text) -> Bool;
    /// This and the next two append a value as ruling 28 prints it.
    AppendInt = Pure lgy_append_int(OwnedText, Int) -> Text;
    AppendFloat = Pure lgy_append_float(OwnedText, Float) -> Text;
    AppendQuoted = Pure lgy_append_quoted(OwnedText, Text) -> Text;
    IntToText = Pure lgy_int_to_text(Int) -> Text;
    TextToInt = Impure lgy_text_to_int(Text) -> Int;
    Print = Impure lgy_print(Text);
    PrintLine = Impure lgy_print_line(Text);
    PrintErrorLine = Impure lgy_print_error_line(Text);
    Arg = Impure lgy_arg(Int) -> Text;
    ArgCount = Pure lgy_arg_count() -> Int;
    /// A run-time error with this cause.
    Fail = Stops lgy_fail(Text);
    Commit = Impure lgy_commit(Int);
    Level = Impure lgy_level() -> Int;
}
