//! What `catchcont` needs beyond the sequences that compiled code does inline.

pub mod cell;
pub mod copy;
pub mod deep_copy;
pub mod segment;
