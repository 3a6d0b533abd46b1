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
    /// A word that means something only to C: an address, an `int64_t`, a size or a handle.
    Raw,
    /// A block of any of the program's types, which as an operand is borrowed.
    Block,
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

    /// `(a * b + c) % m`. Fails with `division by zero`.
    ProductRemainder = Impure lgy_product_remainder(Int, Int, Int, Int) -> Int;

    /// Gives -1, 0 or 1.
    TextCompare = Pure lgy_text_compare(Text, Text) -> Int;
    /// This and the next two take a value into a state of the [hash](crate::hash).
    HashInt = Pure lgy_hash_int(Int, Int) -> Int;
    HashFloat = Pure lgy_hash_float(Int, Float) -> Int;
    HashText = Pure lgy_hash_text(Int, Text) -> Int;

    // These are the standard library's routines of the same names.
    BitAnd = Pure lgy_bit_and(Int, Int) -> Int;
    BitOr = Pure lgy_bit_or(Int, Int) -> Int;
    BitXor = Pure lgy_bit_xor(Int, Int) -> Int;
    ShiftLeft = Impure lgy_shift_left(Int, Int) -> Int;
    ShiftRight = Impure lgy_shift_right(Int, Int) -> Int;
    BitLength = Pure lgy_bit_length(Int) -> Int;
    CountOnes = Pure lgy_count_ones(Int) -> Int;

    IntToFloat = Pure lgy_int_to_float(Int) -> Float;
    FloatToInt = Impure lgy_float_to_int(Float) -> Int;
    Abs = Pure lgy_abs(Float) -> Float;
    Floor = Pure lgy_floor(Float) -> Float;
    Round = Pure lgy_round(Float) -> Float;
    Sqrt = Pure lgy_sqrt(Float) -> Float;
    Exp = Pure lgy_exp(Float) -> Float;
    Log = Pure lgy_log(Float) -> Float;
    Log2 = Pure lgy_log2(Float) -> Float;
    Log10 = Pure lgy_log10(Float) -> Float;
    Sin = Pure lgy_sin(Float) -> Float;
    Cos = Pure lgy_cos(Float) -> Float;
    Tan = Pure lgy_tan(Float) -> Float;
    Asin = Pure lgy_asin(Float) -> Float;
    Acos = Pure lgy_acos(Float) -> Float;
    Power = Pure lgy_power(Float, Float) -> Float;
    Atan2 = Pure lgy_atan2(Float, Float) -> Float;
    FloatToFixed = Impure lgy_float_to_fixed(Float, Int) -> Text;
    ParseFloat = Pure lgy_parse_float(Text) -> Float;

    CharProperties = Pure lgy_char_properties(Int) -> Int;
    AppendChar = Impure lgy_append_char(OwnedText, Int) -> Text;
    TextLength = Pure lgy_text_length(Text) -> Int;
    TextByte = Impure lgy_text_byte(Text, Int) -> Int;
    Slice = Impure lgy_slice(Text, Int, Int) -> Text;
    Search = Impure lgy_search(Text, Text, Int) -> Int;
    SearchBack = Pure lgy_search_back(Text, Text) -> Int;
    ToLower = Pure lgy_to_lower(OwnedText) -> Text;
    ToUpper = Pure lgy_to_upper(OwnedText) -> Text;

    Open = Impure lgy_open_file(Text, Int) -> Int;
    Close = Impure lgy_close_file(Int) -> Int;
    Flush = Impure lgy_flush_file(Int) -> Int;
    HasMore = Impure lgy_has_more(Int) -> Bool;
    NextLine = Impure lgy_next_line(Int) -> Text;
    NextChunk = Impure lgy_next_chunk(Int) -> Text;
    Put = Impure lgy_put(Int, Text);
    Exists = Impure lgy_exists(Text) -> Bool;
    Remove = Impure lgy_remove(Text) -> Int;
    Rename = Impure lgy_rename(Text, Text) -> Int;
    Describe = Pure lgy_describe(Int) -> Text;
    FlushOutput = Impure lgy_flush_output();
    Variable = Impure lgy_variable(Text) -> Text;
    Time = Impure lgy_time() -> Float;
    MonotonicTime = Impure lgy_monotonic_time() -> Float;
    Exit = Stops lgy_exit(Int);

    // The rest serve the roots of a library.
    /// Fails if the address is null.
    RequirePointer = Impure lgy_require_pointer(Raw);
    /// Adds a number of bytes to an address.
    Offset = Pure lgy_offset(Raw, Raw) -> Raw;
    ReadWord = Impure lgy_read_word(Raw) -> Raw;
    ReadFloat = Impure lgy_read_float(Raw) -> Float;
    ReadBool = Impure lgy_read_bool(Raw) -> Bool;
    WriteWord = Impure lgy_write_word(Raw, Raw);
    WriteFloat = Impure lgy_write_float(Raw, Float);
    WriteBool = Impure lgy_write_bool(Raw, Bool);
    IntFromC = Pure lgy_int_from_c(Raw) -> Int;
    IntToC = Impure lgy_int_to_c(Int) -> Raw;
    /// Takes an address and a length, and fails unless the bytes are UTF-8.
    TextFromC = Impure lgy_text_from_c(Raw, Raw) -> Text;
    /// Gives a copy of the bytes, from `malloc`.
    TextToC = Impure lgy_text_to_c(Text) -> Raw;
    /// Gives the address of the bytes, which is good as long as an `EndLoan` is still to come.
    LendText = Impure lgy_lend_text(Text) -> Raw;
    EndLoan = Impure lgy_end_loan(Text);
    /// Gives a new handle. The last operand of this and the next three is the number of the handle's type.
    Hold = Impure lgy_hold(Block, Raw) -> Raw;
    Fetch = Impure lgy_fetch(Raw, Raw) -> Block;
    ReleaseHandle = Impure lgy_release_handle(Raw, Raw);
    /// Releases a handle, unless that has been done.
    ForgetHandle = Impure lgy_forget_handle(Raw, Raw);
    WrongTag = Stops lgy_wrong_tag();
    /// Gives a zeroed [frame](crate::embedding::CallbackFrame) of this many words.
    BeginCallback = Impure lgy_begin_callback(Raw) -> Raw;
    /// Runs an entry on a frame, and says whether the callback succeeded. It may enter any root.
    RunCallback = Impure lgy_run_callback(Raw, Raw) -> Bool;
    /// Frees a frame of this many words, and fails if the callback did.
    EndCallback = Impure lgy_end_callback(Raw, Raw);
}
