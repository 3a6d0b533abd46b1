//! Lingay source text in, typed core and diagnostics out.

mod check;

pub mod core;

pub mod diagnostic;

pub mod names;

pub mod primitive;

mod safety;

pub mod routine;
pub mod source;

pub mod syntax;

pub mod types;

pub mod verify;

pub use check::{
    Accepted, Binding, BindingKind, Checked, Disk, Files, Options, STD_MODULES, Session, check_file,
    check_file_in, check_source,
};
pub use syntax::Dialect;
