//! Whether the clauses of a `case` cover every value, and whether each can be taken.
//!
//! One search answers both. It splits the values by a test that the first remaining clause makes,
//! until that clause has no tests left, and so is taken, or no clause remains, which is a missing case.

use dashu_int::IBig;
use rustc_hash::FxHashMap;

use super::Checker;
use crate::core::{Expr, Literal, Pattern, PatternKind};
use crate::diagnostic::Diagnostic;
use crate::names::Name;
use crate::types::{Type, TypeId, find_label};

/// The problem is exponential at worst, so the search gives up after looking at this many tests.
const STEP_LIMIT: usize = 4_000_000;

/// A part of the subject. The subject itself is 0.
type Place = u32;

#[derive(Clone)]
struct Row<'a> {
    clause: usize,
    /// Tag and literal patterns that must still match, the leftmost last.
    tests: Vec<(Place, &'a Pattern)>,
}

/// What a test asks of a place.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Head {
    Tag(Name),
    Bool(bool),
    Int(IBig),
    String(String),
}

struct Search<'a> {
    checker: &'a mut Checker,
    /// The places of components and payloads, by their parent and label.
    places: FxHashMap<(Place, Name), Place>,
    is_taken: Vec<bool>,
    /// What is assumed of the values that are being looked at.
    assumed: Vec<(Place, Head)>,
    missing: Option<FxHashMap<Place, Head>>,
    steps: usize,
}

impl Checker {
    pub(super) fn check_coverage(&mut self, subject: &Expr, patterns: &[Pattern], finds_redundancy: bool) {
        let mut search = Search {
            checker: self,
            places: FxHashMap::default(),
            is_taken: vec![false; patterns.len()],
            assumed: Vec::new(),
            missing: None,
            steps: 0,
        };
        let mut rows: Vec<_> = (0..patterns.len()).map(|clause| Row { clause, tests: Vec::new() }).collect();
        rows.iter_mut().for_each(|row| search.add_tests(&mut row.tests, 0, &patterns[row.clause]));
        search.explore(rows);
        let diagnostic = if search.steps > STEP_LIMIT {
            let title = "this `case` is too intricate to check that it covers every value";
            Diagnostic::error(title).at(subject.span).hint("split it into nested `case`s")
        } else if let Some(assumed) = search.missing.take() {
            let example = search.example(&assumed, 0, subject.ty).unwrap_or_else(|| "_".to_owned());
            let example = example.strip_prefix("tag ").or(example.strip_prefix("tok ")).unwrap_or(&example);
            let example: String = example.chars().take(300).collect();
            Diagnostic::error(format!("this `case` has no clause for `{example}`"))
                .label(subject.span, format!("this has type `{}`", self.show(subject.ty)))
                .hint(if self.is_lenient() { "add one, or end with `_ => ...`" } else { "add one" })
        } else if let Some(clause) = search.is_taken.iter().position(|&it| !it).filter(|_| finds_redundancy) {
            Diagnostic::error("this clause can never be taken")
                .label(patterns[clause].span, "the clauses before it match all that this does")
                .hint("remove it, or move it up")
        } else {
            return;
        };
        self.report(diagnostic);
    }
}

impl Search<'_> {
    fn place(&mut self, parent: Place, label: Name) -> Place {
        let next = self.places.len() as Place + 1;
        *self.places.entry((parent, label)).or_insert(next)
    }

    fn add_tests<'p>(&mut self, tests: &mut Vec<(Place, &'p Pattern)>, place: Place, pattern: &'p Pattern) {
        match &pattern.kind {
            PatternKind::Wildcard | PatternKind::Bind(_) => {}
            PatternKind::Fold(inner) => self.add_tests(tests, place, inner),
            PatternKind::Tag(..) | PatternKind::Literal(_) => tests.push((place, pattern)),
            PatternKind::Record(components, _) => {
                for (label, component) in components.iter().rev() {
                    let place = self.place(place, *label);
                    self.add_tests(tests, place, component);
                }
            }
        }
    }

    fn explore(&mut self, rows: Vec<Row<'_>>) {
        let Some(first) = rows.first() else {
            self.missing.get_or_insert_with(|| self.assumed.iter().cloned().collect());
            return;
        };
        let Some(&(place, test)) = first.tests.last() else {
            self.is_taken[first.clause] = true;
            return;
        };
        let mut positions: FxHashMap<Head, usize> = FxHashMap::default();
        let mut groups: Vec<(Head, Vec<Row<'_>>)> = Vec::new();
        let mut indifferent: Vec<Row<'_>> = Vec::new();
        for mut row in rows {
            if self.steps > STEP_LIMIT {
                return;
            }
            let Some(index) = row.tests.iter().rposition(|&(tested, _)| tested == place) else {
                self.steps += (groups.len() + 1) * (row.tests.len() + 1);
                groups.iter_mut().for_each(|(_, group)| group.push(row.clone()));
                indifferent.push(row);
                continue;
            };
            self.steps += row.tests.len() - index;
            let head = self.pass(&mut row, index);
            let position = *positions.entry(head.clone()).or_insert_with(|| {
                self.steps += indifferent.iter().map(|row| row.tests.len() + 1).sum::<usize>();
                groups.push((head, indifferent.clone()));
                groups.len() - 1
            });
            groups[position].1.push(row);
        }
        let untested = self.untested(test.ty, &positions).map(|head| (head, indifferent));
        for (head, group) in untested.into_iter().chain(groups) {
            self.assumed.push((place, head));
            self.explore(group);
            self.assumed.pop();
        }
    }

    /// Replaces one of a row's tests by those of its payload, and says what it asked.
    fn pass(&mut self, row: &mut Row<'_>, index: usize) -> Head {
        let (place, test) = row.tests.remove(index);
        match &test.kind {
            PatternKind::Tag(label, payload) => {
                let place = self.place(place, *label);
                self.add_tests(&mut row.tests, place, payload);
                Head::Tag(*label)
            }
            PatternKind::Literal(Literal::Bool(value)) => Head::Bool(*value),
            PatternKind::Literal(Literal::Int(value)) => Head::Int(value.clone()),
            PatternKind::Literal(Literal::String(text)) => Head::String(text.to_string()),
            _ => unreachable!("a test is a tag, or a literal other than a float"),
        }
    }

    /// A value of the type that none of these tests asks for.
    fn untested(&mut self, ty: TypeId, tested: &FxHashMap<Head, usize>) -> Option<Head> {
        let is_new = |head: &Head| !tested.contains_key(head);
        match self.checker.shape(ty) {
            Type::Sum(row) => row.iter().map(|&(label, _)| Head::Tag(label)).find(is_new),
            Type::Bool => [Head::Bool(false), Head::Bool(true)].into_iter().find(is_new),
            Type::Int => (0usize..).map(|value| Head::Int(value.into())).find(is_new),
            _ => (0usize..).map(|length| Head::String("a".repeat(length))).find(is_new),
        }
    }

    /// A pattern for the values at a place that meet the assumptions, unless any value does.
    fn example(&mut self, assumed: &FxHashMap<Place, Head>, place: Place, ty: TypeId) -> Option<String> {
        let shape = self.checker.unfolded_shape(ty);
        let mut part = |label, ty| self.example(assumed, *self.places.get(&(place, label))?, ty);
        match (assumed.get(&place), shape) {
            (Some(Head::Bool(value)), _) => Some(value.to_string()),
            (Some(Head::Int(value)), _) => Some(value.to_string().replace('-', "~")),
            (Some(Head::String(text)), _) => Some(format!("{text:?}")),
            (Some(&Head::Tag(label)), Type::Sum(row)) => {
                let (_, payload) = find_label(&row, label)?;
                Some(match part(label, payload) {
                    _ if payload == TypeId::UNIT => format!("tok {label}"),
                    Some(inner) if inner.starts_with("tag ") || inner.starts_with("tok ") => {
                        format!("tag {label} ({inner})")
                    }
                    inner => format!("tag {label} {}", inner.as_deref().unwrap_or("_")),
                })
            }
            (None, Type::Record(row)) => {
                let parts: Vec<_> = row.iter().map(|&(label, ty)| (label, part(label, ty))).collect();
                parts.iter().any(|(_, it)| it.is_some()).then(|| record_example(&parts))
            }
            _ => None,
        }
    }
}

fn record_example(parts: &[(Name, Option<String>)]) -> String {
    if parts.iter().all(|(label, _)| label.is_tuple_label()) {
        let shown: Vec<_> = parts.iter().map(|(_, part)| part.as_deref().unwrap_or("_")).collect();
        return format!("({})", shown.join(", "));
    }
    let shown: Vec<_> =
        parts.iter().filter_map(|(label, part)| Some(format!("{label} = {}", part.as_ref()?))).collect();
    format!("{{{}{}}}", shown.join(", "), if shown.len() < parts.len() { ", ..." } else { "" })
}
