//! The typed IR of the Lingay compiler, and its optimiser.

pub mod analysis;

pub mod ir;

pub mod text;

pub mod verify;
