//! `force` and `der` (ruling 22): tokens, the objects that bear them, and snapshots of those objects.

pub mod membership;
pub mod snapshot;
pub mod tokens;

use lingay_abi::Word;

use crate::support::buffer::Buffer;

#[derive(Default)]
pub struct Forces {
    /// The serial number of the token that was made last.
    pub latest_serial: usize,
    /// Uncounted words that one operation notes for itself.
    work: Buffer<Word>,
    bearers: Buffer<Word>,
}
