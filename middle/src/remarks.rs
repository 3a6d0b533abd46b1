//! What the optimiser did and did not do, in the source's terms.

use rustc_hash::FxHashSet;

use crate::ir::{Function, Origin, Span, Variant};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Remark {
    pub span: Span,
    pub text: String,
}

/// Collects remarks, or ignores them when nobody asked.
pub struct Remarks(Option<FxHashSet<Remark>>);

impl Remarks {
    pub fn new(wanted: bool) -> Remarks {
        Remarks(wanted.then(FxHashSet::default))
    }

    pub fn are_wanted(&self) -> bool {
        self.0.is_some()
    }

    /// In source order.
    pub fn finish(self) -> Vec<Remark> {
        let mut remarks: Vec<Remark> = self.0.into_iter().flatten().collect();
        remarks
            .sort_by(|a, b| (a.span.file, a.span.start, &a.text).cmp(&(b.span.file, b.span.start, &b.text)));
        remarks.dedup_by(|a, b| (a.span.file, a.span.start, &a.text) == (b.span.file, b.span.start, &b.text));
        remarks
    }

    pub fn add(&mut self, span: Span, text: std::fmt::Arguments) {
        if let Some(remarks) = &mut self.0 {
            remarks.insert(Remark { span, text: text.to_string() });
        }
    }

    pub fn inlined(&mut self, span: Span, callee: &Function) {
        match callee.origin {
            Origin::Reusable => self.add(span, format_args!("inlined `{}`", callee.name)),
            Origin::OneShot => {
                self.add(span, format_args!("inlined the one-shot function `{}`", callee.name))
            }
            Origin::Glue | Origin::TopLevel => {}
        }
    }

    pub fn specialised(&mut self, function: &Function) {
        if function.origin == Origin::Reusable {
            self.add(
                function.span,
                format_args!("specialised `{}` to a function that it is given", function.name),
            );
        }
    }

    pub fn guard_on_unlimited(&mut self, span: Span) {
        self.add(span, format_args!("erased a guard: the function is unlimited"));
    }

    pub fn kept_off_the_heap(&mut self, span: Span, variant: &Variant) {
        if variant.is_guard() {
            self.add(span, format_args!("erased a guard: every call of the function is in view"));
        } else {
            self.add(span, format_args!("kept an object off the heap"));
        }
    }

    pub fn handler(&mut self, span: Span, obstacle: Option<&str>) {
        match obstacle {
            None => self.add(span, format_args!("turned the queries of this `catchcont` into calls")),
            Some(feature) => {
                self.add(span, format_args!("queries stay: the program has {feature}, which could tell"))
            }
        }
    }

    pub fn early_exit(&mut self, span: Span) {
        self.add(span, format_args!("turned the queries of this `catchcont` into returns: none is resumed"));
    }

    pub fn force(&mut self, span: Span, saves_objects: bool) {
        if saves_objects {
            self.add(span, format_args!("the snapshot stays: a thunk may make an object"));
        } else {
            self.add(span, format_args!("erased the snapshot: no thunk makes an object"));
        }
    }

    pub fn loops_modulo_cons(&mut self, function: &Function) {
        if function.origin == Origin::Reusable {
            self.add(function.span, format_args!("`{}` builds its result in a loop", function.name));
        }
    }

    pub fn accumulates(&mut self, function: &Function) {
        if function.origin == Origin::Reusable {
            self.add(function.span, format_args!("`{}` adds up its result in a loop", function.name));
        }
    }

    pub fn barrier(&mut self, span: Span, erasure: Option<&str>) {
        match erasure {
            Some(reason) => self.add(span, format_args!("erased a write barrier: {reason}")),
            None => self.add(span, format_args!("the write barrier stays: a rollback may have to undo this")),
        }
    }

    pub fn count_test(&mut self, span: Span, is_erased: bool) {
        if is_erased {
            self.add(span, format_args!("erased a test of a count: no value of this type is ever shared"));
        } else {
            self.add(span, format_args!("the test of a count stays: a value of this type may be shared"));
        }
    }

    pub fn reused(&mut self, span: Span) {
        self.add(span, format_args!("made in the place of a dead value, when that is unique"));
    }
}
