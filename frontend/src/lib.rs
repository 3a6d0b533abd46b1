//! Lingay source text in, typed core and diagnostics out.

pub mod core;

pub mod names;

pub mod primitive;

pub mod source;

pub mod types;
