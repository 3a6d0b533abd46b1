//! Where an instance meets the machine and the operating system.

mod entry;
pub mod output;
pub mod pages;
pub mod process;
mod rust_support;
pub mod settings;
pub mod stack;
mod switch;
