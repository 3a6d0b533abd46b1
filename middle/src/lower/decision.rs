//! `case`: a tree of tests, whose leaves jump to the arms.
//!
//! A row that does not care about a test is copied into each of its branches, so that no test is made
//! twice. That could take exponential space, so it is paid for from a budget. When the budget is spent,
//! such rows are put in one shared fallback instead, at the price of repeating tests.

use std::collections::BTreeMap;

use dashu_int::IBig;
use index_vec::IndexVec;
use lingay_frontend::core::{Expr, Literal, Pattern, PatternKind};
use lingay_frontend::names::Name;
use lingay_frontend::types::TypeId;
use rustc_hash::FxHashMap;

use super::Lowerer;
use super::expr::Tail;
use super::value::Value;
use crate::ir::{BlockId, Terminator, Ty, Var};

/// How many tests may be copied for each pattern of the source.
const COPIES_PER_PATTERN: usize = 16;
/// The most literals that are tried in turn rather than searched by halves.
const LINEAR_SEARCH: usize = 4;

index_vec::define_index_type! { struct PlaceId = u32; }

/// A part of the subject.
struct Place {
    ty: TypeId,
    /// The record or sum that it is part of, and its label there.
    route: Option<(PlaceId, Step)>,
    /// Its value, while the block that read it dominates the code that is being written.
    value: Option<Value>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Step {
    Component(Name),
    Payload(Name),
}

/// What a test asks of a place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Head<'p> {
    Variant(u32),
    Int(&'p IBig),
    Text(&'p str),
}

#[derive(Clone, Copy)]
struct Test<'p> {
    place: PlaceId,
    head: Head<'p>,
    /// The label of a tag, and what its payload must match.
    payload: Option<(Name, &'p Pattern)>,
}

/// An arm, and the tests that it has yet to pass. The last of them is the leftmost.
#[derive(Clone)]
struct Row<'p> {
    tests: Vec<Test<'p>>,
    arm: BlockId,
}

struct Matcher<'l, 'p> {
    lowerer: &'l mut Lowerer<'p>,
    places: IndexVec<PlaceId, Place>,
    children: FxHashMap<(PlaceId, Step), PlaceId>,
    budget: usize,
}

impl<'p> Lowerer<'p> {
    pub(super) fn case(&mut self, subject: &'p Expr, arms: &'p [(Pattern, Expr)], tail: Tail<'_, 'p>) {
        let subject = self.operand(subject);
        let blocks: Vec<BlockId> = arms.iter().map(|_| self.code.new_block(&[])).collect();
        let budget = arms.iter().map(|(pattern, _)| COPIES_PER_PATTERN * size(pattern)).sum();
        let mut matcher =
            Matcher { lowerer: self, places: IndexVec::new(), children: FxHashMap::default(), budget };
        let whole =
            matcher.places.push(Place { ty: subject.ty(), route: None, value: Some(subject.clone()) });
        let rows = arms.iter().zip(&blocks).map(|((pattern, _), &arm)| {
            let mut row = Row { tests: Vec::new(), arm };
            matcher.add_tests(&mut row, whole, pattern);
            row
        });
        let rows = rows.collect();
        matcher.decide(rows, None);
        for ((pattern, arm), block) in arms.iter().zip(blocks) {
            self.code.enter(block);
            self.bind(pattern, subject.clone());
            tail(self, arm);
        }
    }
}

fn size(pattern: &Pattern) -> usize {
    1 + match &pattern.kind {
        PatternKind::Wildcard | PatternKind::Bind(_) | PatternKind::Literal(_) => 0,
        PatternKind::Fold(inner) | PatternKind::Tag(_, inner) => size(inner),
        PatternKind::Record(components, _) => components.iter().map(|(_, inner)| size(inner)).sum(),
    }
}

impl Row<'_> {
    fn position(&self, place: PlaceId) -> Option<usize> {
        self.tests.iter().rposition(|test| test.place == place)
    }
}

impl<'p> Matcher<'_, 'p> {
    fn child(&mut self, parent: PlaceId, step: Step) -> PlaceId {
        *self.children.entry((parent, step)).or_insert_with(|| {
            let (Step::Component(label) | Step::Payload(label)) = step;
            let (_, ty) = self.lowerer.layouts.label(self.places[parent].ty, label);
            self.places.push(Place { ty, route: Some((parent, step)), value: None })
        })
    }

    fn add_tests(&mut self, row: &mut Row<'p>, place: PlaceId, pattern: &'p Pattern) {
        let (head, payload) = match &pattern.kind {
            PatternKind::Wildcard | PatternKind::Bind(_) => return,
            PatternKind::Fold(inner) => return self.add_tests(row, place, inner),
            PatternKind::Record(components, _) => {
                for (label, inner) in components.iter().rev() {
                    let component = self.child(place, Step::Component(*label));
                    self.add_tests(row, component, inner);
                }
                return;
            }
            PatternKind::Tag(label, inner) => {
                let (variant, _) = self.lowerer.layouts.label(self.places[place].ty, *label);
                (Head::Variant(variant), Some((*label, &**inner)))
            }
            PatternKind::Literal(Literal::Bool(value)) => (Head::Variant(u32::from(*value)), None),
            PatternKind::Literal(Literal::Int(value)) => (Head::Int(value), None),
            PatternKind::Literal(Literal::String(text)) => (Head::Text(text), None),
            PatternKind::Literal(Literal::Float(_)) => unreachable!("a float is not a pattern"),
        };
        row.tests.push(Test { place, head, payload });
    }

    /// Reads a place, and adds those that had to be read for it to `read`.
    fn read(&mut self, place: PlaceId, read: &mut Vec<PlaceId>) -> Value {
        if let Some(value) = &self.places[place].value {
            return value.clone();
        }
        let (parent, step) = self.places[place].route.expect("the subject itself has been read");
        let parent = self.read(parent, read);
        let value = match step {
            Step::Component(label) => self.lowerer.project(&parent, label),
            Step::Payload(label) => self.lowerer.payload(&parent, label),
        };
        read.push(place);
        self.places[place].value.insert(value).clone()
    }

    /// Ends the block with code that goes to the first row that matches, or else to the fallback.
    fn decide(&mut self, mut rows: Vec<Row<'p>>, mut fallback: Option<BlockId>) {
        if let Some(certain) = rows.iter().position(|row| row.tests.is_empty()) {
            fallback = Some(rows[certain].arm);
            rows.truncate(certain);
        }
        let Some(place) = rows.first().and_then(|row| row.tests.last()).map(|test| test.place) else {
            return fallback.into_iter().for_each(|block| self.lowerer.code.jump(block, &[]));
        };
        let heads = rows.iter().filter_map(|row| Some(row.tests[row.position(place)?].head));
        let branches: BTreeMap<Head, Vec<Row>> = heads.map(|head| (head, Vec::new())).collect();
        let indifferent = || rows.iter().enumerate().filter(|(_, row)| row.position(place).is_none());
        let cost = branches.len() * indifferent().map(|(_, row)| row.tests.len()).sum::<usize>();
        match indifferent().next() {
            Some((first, _)) if cost > self.budget => {
                let (later, shared) = (rows.split_off(first), self.lowerer.code.new_block(&[]));
                self.decide(rows, Some(shared));
                self.lowerer.code.enter(shared);
                self.decide(later, fallback);
            }
            _ => {
                self.budget -= cost;
                self.test(place, rows, branches, fallback);
            }
        }
    }

    /// Tests a place, and decides among the rows that are left in each of the branches.
    fn test(
        &mut self,
        place: PlaceId,
        rows: Vec<Row<'p>>,
        mut branches: BTreeMap<Head<'p>, Vec<Row<'p>>>,
        fallback: Option<BlockId>,
    ) {
        let mut others = Vec::new();
        for mut row in rows {
            let Some(position) = row.position(place) else {
                branches.values_mut().for_each(|branch| branch.push(row.clone()));
                others.push(row);
                continue;
            };
            let test = row.tests.remove(position);
            if let Some((label, pattern)) = test.payload {
                let payload = self.child(place, Step::Payload(label));
                self.add_tests(&mut row, payload, pattern);
            }
            branches.entry(test.head).or_default().push(row);
        }
        let mut read = Vec::new();
        let value = self.read(place, &mut read);
        let code = &mut self.lowerer.code;
        let cases: Vec<(Head, BlockId)> = branches.keys().map(|&head| (head, code.new_block(&[]))).collect();
        let default = self.lowerer.switch_on_heads(&value, &cases);
        let branches = cases.iter().map(|&(_, block)| block).zip(branches.into_values());
        for (block, rows) in branches.chain(default.map(|block| (block, others))) {
            self.lowerer.code.enter(block);
            self.decide(rows, fallback);
        }
        read.into_iter().for_each(|place| self.places[place].value = None);
    }
}

impl Lowerer<'_> {
    /// Goes to the block for the value's head. Gives the block for the other heads, if there are any.
    fn switch_on_heads(&mut self, value: &Value, cases: &[(Head, BlockId)]) -> Option<BlockId> {
        let on = self.materialise(value);
        let variant_count = match self.layouts.shape(value.ty()) {
            TypeId::INT | TypeId::STRING => {
                let default = self.code.new_block(&[]);
                self.search(on, cases, default);
                return Some(default);
            }
            TypeId::BOOL => 2,
            sum => self.layouts.row(sum).len(),
        };
        let default = (cases.len() < variant_count).then(|| self.code.new_block(&[]));
        let cases = cases.iter().map(|&(head, block)| match head {
            Head::Variant(variant) => (variant, block),
            Head::Int(_) | Head::Text(_) => unreachable!("a literal matches only its own type"),
        });
        self.code.terminate(Terminator::Switch { on, cases: cases.collect(), default });
        default
    }

    /// Looks for a value among literals that are in ascending order.
    fn search(&mut self, value: Var, cases: &[(Head, BlockId)], default: BlockId) {
        if cases.len() > LINEAR_SEARCH {
            let (lower, upper) = cases.split_at(cases.len() / 2);
            let pivot = self.literal_of(upper[0].0);
            let is_lower = self.less(value, pivot);
            let otherwise = self.when(is_lower);
            self.search(value, lower, default);
            self.code.enter(otherwise);
            return self.search(value, upper, default);
        }
        for &(head, block) in cases {
            let literal = self.literal_of(head);
            let is_equal = self.scalars_equal(value, literal);
            let otherwise = self.when(is_equal);
            self.code.jump(block, &[]);
            self.code.enter(otherwise);
        }
        self.code.jump(default, &[]);
    }

    fn literal_of(&mut self, head: Head) -> Var {
        match head {
            Head::Int(value) => {
                let constant = self.integer_constant(value);
                self.code.constant(constant, Ty::Int)
            }
            Head::Text(text) => self.text(text),
            Head::Variant(_) => unreachable!("a tag matches only a sum"),
        }
    }
}
