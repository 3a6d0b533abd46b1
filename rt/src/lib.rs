//! The runtime of compiled Lingay programs. `docs/runtime.md` describes the design, and `lingay-abi`
//! defines what compiled code sees of it.
//!
//! The crate has no Rust interface: it is reached only through the C functions of [`exports`], and it
//! trusts their callers. Every odd word that it is given names a live block of the expected kind, and every
//! count is right. The handles of [`support::handle`] rest on that, and keep raw pointers out of the rest.
//!
//! An operation that can fail returns a [`failure::Failure`], and only the exported function unwinds. A
//! failed operation may leak until the instance closes, but leaves every block that can be reached intact.
//! Nothing recurses on the depth of a program's data.
#![cfg_attr(not(test), no_std)]

mod array;
mod backtrace;
mod checkpoint;
mod contents;
mod control;
mod embedding;
mod exports;
mod failure;
mod force;
mod heap;
mod host;
mod instance;
mod integer;
mod library;
mod support;
#[cfg(test)]
mod tests;
mod text;
mod transaction;
