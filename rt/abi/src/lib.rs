//! The layouts and signatures that compiled Lingay code shares with its runtime.
#![no_std]

pub mod service;
