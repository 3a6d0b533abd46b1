//! The spellings that the printer and the parser share.

use lingay_abi::service::Service;

use crate::ir::{Arithmetic, Op, Origin, Stage, Ty, VariantKind};

pub type Words<T> = &'static [(&'static str, T)];

pub const STAGES: Words<Stage> =
    &[("higher_order", Stage::HigherOrder), ("first_order", Stage::FirstOrder), ("counted", Stage::Counted)];

pub const ORIGINS: Words<Origin> =
    &[("one_shot", Origin::OneShot), ("glue", Origin::Glue), ("top_level", Origin::TopLevel)];

pub const KINDS: Words<VariantKind> = &[
    ("pinned", VariantKind::Pinned),
    ("object", VariantKind::Object),
    ("knot", VariantKind::Knot),
    ("reference", VariantKind::Reference),
];

/// The types that name no table entry.
pub const TYPES: Words<Ty> = &[
    ("tag", Ty::Tag),
    ("int", Ty::Int),
    ("float", Ty::Float),
    ("text", Ty::Text),
    ("cell", Ty::Cell),
    ("continuation", Ty::Continuation),
    ("tokens", Ty::Tokens),
    ("snapshot", Ty::Snapshot),
    ("spare", Ty::Spare),
    ("slot", Ty::Slot),
];

/// The operations that are one word.
pub const OPERATIONS: Words<Op> = &[
    ("add", Op::Arithmetic(Arithmetic::Add)),
    ("subtract", Op::Arithmetic(Arithmetic::Subtract)),
    ("multiply", Op::Arithmetic(Arithmetic::Multiply)),
    ("divide", Op::Arithmetic(Arithmetic::Divide)),
    ("remainder", Op::Arithmetic(Arithmetic::Remainder)),
    ("negate", Op::Arithmetic(Arithmetic::Negate)),
    ("equal", Op::Arithmetic(Arithmetic::Equal)),
    ("less", Op::Arithmetic(Arithmetic::Less)),
    ("less_equal", Op::Arithmetic(Arithmetic::LessEqual)),
    ("same", Op::Same),
    ("array_filled", Op::ArrayFilled),
    ("array_get", Op::ArrayGet),
    ("array_set", Op::ArraySet),
    ("array_length", Op::ArrayLength),
    ("apply", Op::Apply),
    ("is_affine", Op::IsAffine),
    ("new_cell", Op::NewCell),
    ("target", Op::Target),
    ("bind", Op::Bind),
    ("unshare", Op::Unshare),
    ("cell_of", Op::CellOf),
    ("current_tokens", Op::CurrentTokens),
    ("enrol", Op::Enrol),
    ("force_begin", Op::ForceBegin),
    ("force_end", Op::ForceEnd),
    ("restore", Op::Restore),
    ("rollback", Op::Rollback),
    ("checkpoint", Op::Checkpoint),
    ("element_barrier", Op::ElementBarrier),
    ("dup", Op::Dup),
    ("drop", Op::Drop),
    ("no_slot", Op::NoSlot),
    ("link", Op::Link),
];

pub fn spelling<T: PartialEq>(words: Words<T>, value: &T) -> Option<&'static str> {
    words.iter().find(|entry| entry.1 == *value).map(|entry| entry.0)
}

pub fn meaning<T: Clone>(words: Words<T>, word: &str) -> Option<T> {
    words.iter().find(|entry| entry.0 == word).map(|entry| entry.1.clone())
}

pub fn service_name(service: Service) -> &'static str {
    service.signature().symbol.trim_start_matches("lgy_")
}

/// The length of the name at the start of `text` that needs no quotes.
pub fn word_length(text: &str) -> usize {
    if !text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_') {
        return 0;
    }
    text.find(|next: char| !next.is_ascii_alphanumeric() && next != '_' && next != '\'').unwrap_or(text.len())
}
