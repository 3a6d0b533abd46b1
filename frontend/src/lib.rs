//! Lingay source text in, typed core and diagnostics out.

pub mod core;

pub mod diagnostic;

pub mod names;

pub mod primitive;

pub mod source;

pub mod syntax;

pub mod types;

pub use syntax::Dialect;
