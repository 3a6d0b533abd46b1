//! The runtime functions that the backend calls on its own account. Each has the C convention, and takes
//! the instance before the operands listed here. Word operands are borrowed and word results are owned,
//! unless the comment says otherwise.

/// The machine type of an operand or a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// 64 bits: a value, a size, or a truth value that is 0 or 1.
    Word,
    Pointer,
    /// 32 bits: a site, a shape, a fault or a C `int`.
    Half,
}

/// How often a call is expected to run, and whether it comes back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Path {
    Usual,
    /// The slow side of an inline sequence.
    Cold,
    /// Cold, and does not return.
    Stops,
}

#[derive(Clone, Copy, Debug)]
pub struct Signature {
    pub symbol: &'static str,
    pub operands: &'static [Type],
    pub result: Option<Type>,
    pub path: Path,
}

macro_rules! functions {
    (@result) => { None };
    (@result $result:ident) => { Some(Type::$result) };
    ($(
        $(#[$doc:meta])*
        $variant:ident = $path:ident $symbol:ident($($name:ident: $operand:ident),*) $(-> $result:ident)?;
    )*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function {
            $(#[doc = concat!("`(", stringify!($($name),*), ")`.")] $(#[$doc])* $variant,)*
        }

        impl Function {
            pub const ALL: &[Function] = &[$(Function::$variant),*];

            pub const fn signature(self) -> Signature {
                match self {
                    $(Function::$variant => Signature {
                        symbol: stringify!($symbol),
                        operands: &[$(Type::$operand),*],
                        result: functions!(@result $($result)?),
                        path: Path::$path,
                    },)*
                }
            }
        }
    };
}

functions! {
    /// Opens the instance, runs the entry, closes the instance, and gives the exit status.
    Main = Usual lgy_main(program: Pointer, entry: Pointer, argc: Half, argv: Pointer) -> Half;
    /// In the instance's place is where to store a new one. This and the next four are the
    /// [C functions](crate::embedding) of a library, and check that the instance is that program's.
    OpenLibrary = Usual lgy_library_open(program: Pointer, top_level: Pointer, options: Pointer) -> Half;
    CallLibrary = Usual lgy_library_call(program: Pointer, entry: Pointer, arguments: Pointer) -> Half;
    CloseLibrary = Usual lgy_library_close(program: Pointer);
    LibraryError = Usual lgy_library_error(program: Pointer) -> Pointer;
    FailCallback = Usual lgy_library_fail(program: Pointer, reason: Pointer) -> Half;
    /// In the instance's place is a [`Text`](crate::embedding::Text).
    ReleaseText = Usual lgy_library_release_text();

    /// Raises a [`Fault`](crate::program::Fault).
    Fault = Stops lgy_fault(site: Half, fault: Half);

    /// Gives the address of a block of any size, with no header yet.
    Allocate = Cold lgy_allocate(words: Word) -> Pointer;
    Free = Cold lgy_free(address: Pointer, words: Word);
    /// Consumes a block whose count is 1: frees it, and drops what it holds.
    Release = Usual lgy_release(block: Word);

    /// This and the other integer functions take small and big operands alike.
    IntAdd = Cold lgy_int_add(left: Word, right: Word) -> Word;
    IntSubtract = Cold lgy_int_subtract(left: Word, right: Word) -> Word;
    IntMultiply = Cold lgy_int_multiply(left: Word, right: Word) -> Word;
    /// This and `IntRemainder` fail with `division by zero`.
    IntDivide = Cold lgy_int_divide(site: Half, left: Word, right: Word) -> Word;
    IntRemainder = Cold lgy_int_remainder(site: Half, left: Word, right: Word) -> Word;
    /// `(a * b + c) % m`, of small integers only, with `m` not zero.
    SmallProductRemainder = Cold lgy_small_product_remainder(a: Word, b: Word, c: Word, m: Word) -> Word;
    IntNegate = Cold lgy_int_negate(value: Word) -> Word;
    /// This and the next two give 0 or 1, and write no memory.
    IntEqual = Cold lgy_int_equal(left: Word, right: Word) -> Word;
    IntLess = Cold lgy_int_less(left: Word, right: Word) -> Word;
    IntLessEqual = Cold lgy_int_less_equal(left: Word, right: Word) -> Word;
    IntFromI64 = Cold lgy_int_from_i64(value: Word) -> Word;
    /// Fails if the integer does not fit.
    IntToI64 = Cold lgy_int_to_i64(site: Half, value: Word) -> Word;

    /// `element` points at the words of one element, counted ones first. Fails with `out of bounds`.
    ArrayFilled = Usual lgy_array_filled(site: Half, shape: Half, length: Word, element: Pointer) -> Word;
    Register = Usual lgy_register(block: Word);

    /// Makes room for `words` more, and gives the new `sp`. Fails with `stack overflow`.
    Grow = Cold lgy_grow(site: Half, segment: Pointer, sp: Pointer, words: Word) -> Pointer;
    /// Gives the memory for a segment that will run under `parent`. Fails with `stack overflow`.
    AllocateSegment = Cold lgy_allocate_segment(site: Half, parent: Pointer) -> Pointer;
    /// Frees the current segment, whose body has returned, and gives its parent.
    Finish = Usual lgy_finish(segment: Pointer) -> Pointer;
    /// Gives, borrowed, the cell at the end of a chain of cells that stand for one another.
    Resolve = Cold lgy_resolve(cell: Word) -> Word;
    /// Consumes the target.
    Bind = Usual lgy_bind(cell: Word, target: Word);
    /// Gives the segment at which the cell is armed. Fails with `outside its catchcont` or
    /// `crosses a transaction`.
    QueryTarget = Usual lgy_query_target(cell: Word, segment: Pointer) -> Pointer;
    /// Consumes the continuation, puts it in the place of the current segment, which holds only its base
    /// frame, and gives its innermost segment.
    TakeOver = Usual lgy_take_over(segment: Pointer, continuation: Word) -> Pointer;
    /// Consumes a shared continuation or a shared block that `OWNS_CELL`, and gives a copy.
    Unshare = Usual lgy_unshare(value: Word) -> Word;

    CurrentTokens = Usual lgy_current_tokens() -> Word;
    Enrol = Usual lgy_enrol(block: Word, tokens: Word);
    /// Enrols the block with the tokens that the model bears.
    EnrolBeside = Usual lgy_enrol_beside(block: Word, model: Word);
    ForceBegin = Usual lgy_force_begin();
    ForceEnd = Usual lgy_force_end() -> Word;
    /// The call can be skipped when the snapshot is the zero word.
    Restore = Usual lgy_restore(snapshot: Word);

    OpenLevel = Usual lgy_open_level(segment: Pointer, sp: Pointer);
    /// Commits the level of the top frame, if it is still open.
    CloseLevel = Usual lgy_close_level(segment: Pointer, sp: Pointer);
    /// Gives the segment whose top frame is that of the level. Fails with `no such level`.
    Rollback = Usual lgy_rollback(site: Half, segment: Pointer, sp: Pointer, level: Word) -> Pointer;
    LogBlock = Usual lgy_log_block(block: Word);
    /// The index is a plain number.
    LogElement = Usual lgy_log_element(array: Word, index: Word);

    /// Saves the program, whose top frame awaits the result. If `exits` is 1, the program then ends.
    Checkpoint = Usual lgy_checkpoint(site: Half, segment: Pointer, sp: Pointer, path: Word, exits: Word);
    /// The first thing that an executable which can write checkpoints does. If it is one itself, the instance
    /// takes on the saved state, and the result is the current segment; otherwise that is null.
    Revive = Usual lgy_revive() -> Pointer;
}
