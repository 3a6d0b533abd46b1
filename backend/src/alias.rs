//! The classes of memory that LLVM may take to be disjoint.

use lingay_middle::ir::RowId;

/// Two accesses can overlap only if their classes are equal, or one is an ancestor of the other.
///
/// Fields are told apart by position and never by type, since inline code frees a block and reuses it at
/// another type with no call in between. Arrays come and go only in the runtime.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Alias {
    Anything,
    /// A block's first word: its count and shape, or its link in a free list.
    Header,
    Count,
    Shape,
    AnyField,
    /// The word of a block at this position.
    Field(u32),
    ArrayHead,
    ArrayStamp,
    Element(RowId),
    /// The length and the bytes of a string, which only the runtime writes.
    Text,
    Instance,
    Segment,
    Frame,
    Descriptor,
    /// A transaction level, or an entry of the log.
    Log,
}

impl Alias {
    pub fn parent(self) -> Option<Alias> {
        match self {
            Alias::Anything => None,
            Alias::Count | Alias::Shape => Some(Alias::Header),
            Alias::Field(_) => Some(Alias::AnyField),
            _ => Some(Alias::Anything),
        }
    }
}
