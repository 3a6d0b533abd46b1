//! The primitives that serve the standard library alone. Each is described where `std/` declares it.

macro_rules! routines {
    ($($variant:ident = $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Routine {
            $($variant,)*
        }

        impl Routine {
            pub(crate) fn named(qualified: &str) -> Option<Routine> {
                match qualified {
                    $($name => Some(Routine::$variant),)*
                    _ => None,
                }
            }
        }
    };
}

routines! {
    ArrayEmpty = "array::empty",
    ArrayFilledBeside = "array::filled_beside",

    ThreeWay = "order::three_way",
    Hash = "order::hash",

    BitAnd = "bits::bit_and",
    BitOr = "bits::bit_or",
    BitXor = "bits::bit_xor",
    ShiftLeft = "bits::shift_left",
    ShiftRight = "bits::shift_right",
    BitLength = "bits::length",
    CountOnes = "bits::count_ones",

    IntToFloat = "float::from_int",
    FloatToInt = "float::to_int",
    Abs = "float::abs",
    Floor = "float::floor",
    Round = "float::round",
    Sqrt = "float::sqrt",
    Power = "float::power",
    Exp = "float::exp",
    Log = "float::log",
    Log2 = "float::log2",
    Log10 = "float::log10",
    Sin = "float::sin",
    Cos = "float::cos",
    Tan = "float::tan",
    Asin = "float::asin",
    Acos = "float::acos",
    Atan2 = "float::atan2",
    FloatToFixed = "float::to_fixed",
    ParseFloat = "float::parse_or_nan",

    CharProperties = "char::properties",
    AppendChar = "char::append",
    TextLength = "string::length",
    TextByte = "string::byte",
    Slice = "string::slice",
    Search = "string::search",
    SearchBack = "string::search_back",
    ToLower = "string::to_lower",
    ToUpper = "string::to_upper",

    Open = "file::open_handle",
    Close = "file::close_handle",
    Flush = "file::flush_handle",
    HasMore = "file::has_more",
    NextLine = "file::next_line",
    NextChunk = "file::next_chunk",
    Put = "file::put",
    Exists = "file::exists",
    Remove = "file::remove_path",
    Rename = "file::rename_path",
    Describe = "file::describe",
    FlushOutput = "io::flush",
    Variable = "system::marked_variable",
    Time = "system::time",
    MonotonicTime = "system::monotonic_time",
    Exit = "system::exit",
}
