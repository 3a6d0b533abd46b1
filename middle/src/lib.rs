//! The typed IR of the Lingay compiler, and its optimiser.

pub mod analysis;

mod edit;

pub mod interface;

pub mod ir;

pub mod lower;

mod passes;

pub mod pipeline;

pub mod remarks;

pub mod text;

pub mod verify;
