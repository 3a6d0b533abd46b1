//! Suggestions for misspelt names, and lists of names in messages.

use crate::names::Name;

/// The candidate that `name` is most likely a slip for.
pub(super) fn closest(name: Name, candidates: impl IntoIterator<Item = Name>) -> Option<Name> {
    let written = name.as_str().to_lowercase();
    let tolerance = if written.len() < 3 { 0 } else { (written.len() / 3).min(3) };
    let is_comparable =
        |other: &Name| *other != name && other.as_str().len().abs_diff(written.len()) <= tolerance;
    let distance = |other: Name| (strsim::osa_distance(&written, &other.as_str().to_lowercase()), other);
    // The distance takes quadratic time, and nobody types a name this long.
    let candidates = candidates.into_iter().filter(|_| written.len() <= 100).filter(is_comparable);
    candidates.map(distance).filter(|&(distance, _)| distance <= tolerance).min().map(|(_, other)| other)
}

/// A hint that names the closest candidate, if one is close.
pub(super) fn did_you_mean(name: Name, candidates: impl IntoIterator<Item = Name>) -> Option<String> {
    closest(name, candidates).map(|other| format!("did you mean `{other}`?"))
}

/// A hint that names the closest candidate, or else all of them as the `plural`.
pub(super) fn alternatives(name: Name, candidates: &[Name], plural: &str) -> Option<String> {
    let all = || (!candidates.is_empty()).then(|| format!("the {plural} are {}", listed(candidates)));
    did_you_mean(name, candidates.iter().copied()).or_else(all)
}

/// The labels of a row that a program can write.
pub(super) fn labels<T>(row: &[(Name, T)]) -> Vec<Name> {
    row.iter().map(|(label, _)| *label).filter(|label| !label.is_tuple_label()).collect()
}

/// "`a`, `b` and `c`", cut short if there are many.
pub(super) fn listed(names: &[Name]) -> String {
    const SHOWN: usize = 12;
    let mut items: Vec<_> = names.iter().take(SHOWN).map(|name| format!("`{name}`")).collect();
    if names.len() > SHOWN {
        items.push(format!("{} more", names.len() - SHOWN));
    }
    match items.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
}

/// "1 thing" or "2 things".
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
