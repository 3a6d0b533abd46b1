//! Blocks with identity: objects, references and arrays.
//!
//! An object or a reference is a plain block with up to three hidden words:
//!
//! ```text
//! | Header | tokens? | registration? | counted fields ... | raw fields ... | stamp? |
//!
//! make:      tokens = 0                                 if the shape BEARS_TOKENS
//!            registration = 0                           if it is REGISTERED
//!            stamp = instance.transactions.serial       if the program has TRANSACTIONS
//!            store the fields
//!            Register(block)                            if it is REGISTERED; this may collect cycles
//!
//! enrol:     if tokens != 0: Enrol(block, tokens)
//!
//! set field: if stamp < instance.transactions.serial: save the fields       with TRANSACTIONS
//!            old = field; field = value; drop(old)
//! ```
//!
//! `tokens` and `registration` are counted words, and [`Shape::counted`](crate::block::Shape::counted)
//! includes them.

use crate::Word;
use crate::block::Header;

/// The head of an array, which `ArrayFilled` makes, stamps and registers. The elements follow, each with
/// its counted words first. With `TRANSACTIONS` the stamps follow them, one word for each element.
///
/// ```text
/// get, set:  if index is odd or index >= length, unsigned: Fault(site, OutOfBounds)
///            i = index / 2
///            element = elements + i * shape.words
///
/// set:       stamps = elements + length / 2 * shape.words                   with TRANSACTIONS
///            if stamps[i] < instance.transactions.serial: save the element
///            then as for a field
/// ```
#[repr(C)]
pub struct Array {
    pub header: Header,
    pub tokens: Word,
    pub registration: Word,
    /// A small integer, so twice the number of elements.
    pub length: Word,
    /// How many stamps follow the elements. Elements with no words have none.
    pub stamps: usize,
    /// The stamp that covers `tokens`.
    pub stamp: usize,
}
