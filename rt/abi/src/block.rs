//! Heap blocks and their shapes.
//!
//! ```text
//! | Header | counted words ... | raw words ... |
//!
//! allocate(words):                         free(address, words):
//!     address = instance.free[words]           *address = instance.free[words]
//!     if address == null:                      instance.free[words] = address
//!         address = Allocate(words)
//!     else:
//!         instance.free[words] = *address
//!     *address = Header { count: 1, shape }
//!
//! dup(word):                               drop(word):
//!     if word is odd: count += 1               if word is odd:
//!                                                  if count == 1: Release(word) else: count -= 1
//! ```
//!
//! Sizes include the header. Above [`MAX_SMALL_WORDS`], and at every size in a program with
//! [`COUNTING`](crate::program::feature::COUNTING), code calls `Allocate` and `Free` and leaves the lists
//! alone. Code may take apart and free a unique block of kind [`Kind::Plain`] itself; every other kind
//! goes to `Release`.

use crate::Word;
use crate::control::{CELL_WORDS, SEGMENT_WORDS};

/// The largest block that comes from a free list.
pub const MAX_SMALL_WORDS: usize = 32;

/// How many shapes a program may have, the built-in ones included. While a dead block waits to be freed,
/// its header holds both its shape and an address.
pub const MAX_SHAPES: usize = 1 << 19;

#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub count: u32,
    /// An index into the program's table of shapes.
    pub shape: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The size of the block, with its header and hidden words; for an array, that of one element.
    pub words: u32,
    /// How many words after the header are counted, hidden ones included; for an array, how many at the
    /// start of each element.
    pub counted: u32,
    pub kind: Kind,
    /// A set of [`flag`]s.
    pub flags: u8,
}

#[repr(u8)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Described in full by its shape. All of a program's own shapes are this or `Array`.
    Plain,
    Array,
    Text,
    BigInt,
    Segment,
    Snapshot,
    Membership,
    Scope,
    TokenSet,
}

/// The bits of [`Shape::flags`].
pub mod flag {
    /// An object, a reference or an array. With `TRANSACTIONS` it has a stamp.
    pub const IDENTITY: u8 = 1;
    /// Has a hidden word for its tokens: every object and array of a program with `FORCE`.
    pub const BEARS_TOKENS: u8 = 2;
    /// Has a hidden word for the cycle collector's registry. This is for a shape that is `CYCLIC` or
    /// `REACHES_CELL`, and is that of a reference or, with `FORCE`, of an object or an array.
    pub const REGISTERED: u8 = 4;
    /// The types of its fields lead, in any number of steps, to a cell, a continuation or a snapshot.
    pub const REACHES_CELL: u8 = 8;
    /// It lies on a cycle of types that passes through a type with identity.
    pub const CYCLIC: u8 = 16;
    /// A pinned block of a type that the program unshares. Its first word is its own cell.
    pub const OWNS_CELL: u8 = 32;
}

impl Shape {
    pub const fn has(&self, flags: u8) -> bool {
        self.flags & flags != 0
    }
}

/// The shapes that the runtime defines. The program's own follow them.
pub mod shape {
    pub const TEXT: u32 = 0;
    pub const BIG_INT: u32 = 1;
    pub const CELL: u32 = 2;
    /// A cell that is being replaced in a copy. Compiled code never meets one.
    pub const FORWARDED_CELL: u32 = 3;
    pub const SEGMENT: u32 = 4;
    pub const SNAPSHOT: u32 = 5;
    pub const MEMBERSHIP: u32 = 6;
    pub const SCOPE: u32 = 7;
    pub const TOKEN: u32 = 8;
    pub const TOKEN_SET: u32 = 9;
    pub const FIRST_OF_PROGRAM: u32 = 10;
}

/// The start of every program's table of shapes. A size of 0 means that each block records its own.
pub const BUILTIN_SHAPES: [Shape; shape::FIRST_OF_PROGRAM as usize] = {
    const fn builtin(kind: Kind, words: usize, counted: u32, flags: u8) -> Shape {
        Shape { words: words as u32, counted, kind, flags }
    }
    [
        builtin(Kind::Text, 0, 0, 0),
        builtin(Kind::BigInt, 0, 0, 0),
        builtin(Kind::Plain, CELL_WORDS, 2, flag::REACHES_CELL),
        builtin(Kind::Plain, CELL_WORDS, 0, flag::REACHES_CELL),
        builtin(Kind::Segment, SEGMENT_WORDS, 2, flag::REACHES_CELL),
        builtin(Kind::Snapshot, 0, 0, flag::REACHES_CELL),
        builtin(Kind::Membership, 5, 1, 0),
        builtin(Kind::Scope, 3, 2, 0),
        builtin(Kind::Plain, 5, 0, 0),
        builtin(Kind::TokenSet, 11, 2, 0),
    ]
};

/// A string. Its UTF-8 bytes follow, and then a zero byte, so that C can read it in place.
#[repr(C)]
pub struct Text {
    pub header: Header,
    /// In bytes.
    pub length: usize,
    /// The size of the whole block.
    pub words: usize,
}

/// The word for an integer from -2^62 to 2^62 - 1. Every other integer is a block, which only the
/// runtime reads, so a small integer never equals a big one.
pub const fn small_int(value: i64) -> Word {
    (value << 1) as Word
}
