//! The layouts and signatures that compiled Lingay code shares with its runtime.
//!
//! Compiled code does the hot paths inline and calls the runtime for the rest. Each inline sequence is
//! given beside the layout that it works on: [`block`] for memory, [`object`] for what has identity,
//! [`control`] for frames and continuations, and [`transaction`] for levels and their log. In them
//! `instance.x` is a field of [`program::InstanceHead`], and a capitalised call is a
//! [`function::Function`], less its first operand.
#![no_std]

pub mod block;
pub mod control;
pub mod embedding;
pub mod function;
pub mod hash;
pub mod object;
pub mod program;
pub mod service;
pub mod transaction;

/// A value. An even word is immediate; an odd one is the address of a block, plus one.
pub type Word = usize;

pub const WORD_BYTES: usize = 8;

const _: () = assert!(size_of::<Word>() == WORD_BYTES, "Lingay runs on 64-bit machines only");
