//! Keeps the names of a header apart from each other, and from those that C and C++ have taken.

use lingay_frontend::diagnostic::Diagnostic;
use lingay_frontend::source::Span;
use lingay_frontend::types::{Row, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Part;
use super::design::Designed;

const KEYWORDS: &str = "\
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char char16_t char32_t char8_t class \
    co_await co_return co_yield compl concept const const_cast consteval constexpr constinit continue \
    contract_assert decltype default delete do double dynamic_cast else enum explicit export extern false float \
    for friend goto if inline int long mutable namespace new noexcept not not_eq nullptr operator or or_eq \
    private protected public register reinterpret_cast requires restrict return short signed sizeof static \
    static_assert static_cast struct switch template this thread_local throw true try typedef typeid typename \
    typeof typeof_unqual union unsigned using virtual void volatile wchar_t while xor xor_eq";

/// Macros and types of the compiler or of common headers, and functions that the runtime needs.
const TAKEN: &str = "\
    EOF NULL errno linux stderr stdin stdout unix max_align_t nullptr_t ptrdiff_t size_t va_list \
    aligned_alloc clock_gettime posix_memalign strerror_r";

pub(super) struct Names {
    library: String,
    /// What each name at file scope stands for.
    claimed: FxHashMap<String, String>,
    types: FxHashSet<String>,
}

pub(super) fn check_library_name(name: &str) -> Designed {
    let is_identifier = name.starts_with(|first: char| first.is_ascii_alphabetic()) && is_spelt_for_c(name);
    let reason = match name {
        _ if !is_identifier => "is not an identifier",
        _ if name == "lgy" || name.starts_with("lgy_") => "is reserved for the runtime",
        _ => return Ok(()),
    };
    let diagnostic = Diagnostic::error(format!("the name of the library, `{name}`, {reason}"));
    Err(diagnostic
        .note("every name in the library starts with the name of its source file")
        .hint("rename the file, with an ASCII letter first and then only letters, digits and `_`"))
}

/// The components of a row under their names in C, where those of a tuple are numbered.
pub(super) fn labelled(row: &Row) -> impl Iterator<Item = (String, TypeId)> {
    row.iter().enumerate().map(|(position, &(label, ty))| {
        (if label.is_tuple_label() { format!("item{position}") } else { label.to_string() }, ty)
    })
}

fn is_spelt_for_c(name: &str) -> bool {
    name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// Why C or C++ cannot have this name.
fn objection(name: &str) -> Option<&'static str> {
    let is_in = |list: &str| list.split_ascii_whitespace().any(|word| word == name);
    let matches = |starts: &[&str], ends: &[&str]| {
        starts.iter().any(|start| name.starts_with(start)) && ends.iter().any(|end| name.ends_with(end))
    };
    let limits = ["INT", "UINT", "SIZE", "PTRDIFF", "SIG_ATOMIC", "WCHAR", "WINT"];
    if !is_spelt_for_c(name) {
        Some("a name in C cannot have a `'`")
    } else if is_in(KEYWORDS) {
        Some("it is a keyword of C or C++")
    } else if is_in(TAKEN)
        || matches(&["int", "uint"], &["_t"])
        || matches(&limits, &["_MIN", "_MAX", "_WIDTH", "_C"])
    {
        Some("the C library has that name")
    } else {
        None
    }
}

fn clash(what: &str, name: &str, reason: &str, span: Span) -> Diagnostic {
    Diagnostic::error(format!("{what} cannot be called `{name}` in C"))
        .label(span, "needed by this export")
        .note(reason)
        .hint("rename it in the source")
}

impl Names {
    pub fn new(library: &str, fixed: impl Iterator<Item = String>) -> Names {
        let claimed = fixed.map(|name| (name, "a part of every library".to_owned())).collect();
        Names { library: library.to_owned(), claimed, types: FxHashSet::default() }
    }

    /// The name in C of something that the source names.
    pub fn own(&self, name: &str, span: Span) -> Designed<String> {
        let full = format!("{}_{name}", self.library);
        if self.is_reserved(&full) {
            let reason = format!("the prefix `{}_lgy_` is reserved for what the compiler adds", self.library);
            return Err(clash(&format!("`{name}`"), &full, &reason, span));
        }
        Ok(full)
    }

    fn is_reserved(&self, name: &str) -> bool {
        let prefix = format!("{}_lgy_", self.library);
        name.starts_with(&prefix) || name.starts_with(&prefix.to_uppercase())
    }

    pub fn claim(&mut self, name: &str, what: String, span: Span) -> Designed {
        let rival = self.claimed.get(name).map(|rival| format!("that is already the name of {rival}"));
        if let Some(reason) = objection(name).or(rival.as_deref()) {
            return Err(clash(&what, name, reason, span));
        }
        self.claimed.insert(name.to_owned(), what);
        Ok(())
    }

    pub fn claim_type(&mut self, name: &str, what: String, span: Span) -> Designed {
        self.types.insert(name.to_owned());
        self.claim(name, what, span)
    }

    /// The types of the structure's fields must have been claimed.
    pub fn check_field(&self, name: &str, structure: &str, span: Span) -> Designed {
        let hides_type = self.types.contains(name) || self.is_reserved(name);
        match objection(name).or(hides_type.then_some("in C++ it would hide a name of the library")) {
            Some(reason) => Err(clash(&format!("a field of `{structure}`"), name, reason, span)),
            None => Ok(()),
        }
    }

    /// Changes the names that would clash. Each may also get a partner, with `_length` at its end.
    pub fn settle_parameters<'a>(&self, parts: impl Iterator<Item = &'a mut Part>) {
        let mut used: FxHashSet<String> = ["instance", "context"].map(String::from).into_iter().collect();
        for part in parts {
            let mut name = part.name.replace('\'', "_");
            let partner = |name: &str| format!("{name}_length");
            let is_taken = |name: &str| used.contains(name) || self.claimed.contains_key(name);
            while objection(&name).is_some() || is_taken(&name) || is_taken(&partner(&name)) {
                name.push('_');
            }
            used.extend([partner(&name), name.clone()]);
            part.name = name;
        }
    }
}
