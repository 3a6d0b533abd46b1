//! The pointers and containers from which the rest is built.

pub mod buffer;
pub mod handle;
pub mod ring;
