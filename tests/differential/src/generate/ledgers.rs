//! Nests of transactions that write to the same few fields and array elements at every level.
//!
//! Levels are counted from `floor`, the number that were open at the start. Commits are unconditional, so
//! the generator always knows the number of each level.

use super::Generator;
use super::types::Ty;

/// A nest stands for this many compound expressions.
const NEST_SIZE: u32 = 30;
const DEEPEST: u32 = 3;

struct Level {
    code: String,
    /// Whether its body would find the same levels open if it ran again.
    may_restart: bool,
}

#[derive(Default)]
struct Nest {
    /// The open levels, oldest first.
    levels: Vec<Level>,
    /// How many of them are outside the innermost loop, and so may not be committed.
    fixed: usize,
    /// What follows `account`, `till`, `numbers` and `lists` in the names of each set of books in scope.
    books: Vec<String>,
}

impl Generator {
    pub(super) fn nested_transactions(&mut self) -> Option<String> {
        if self.context.runs > 2 || self.context.is_in_class || self.is_exhausted() {
            return None;
        }
        self.budget = self.budget.saturating_sub(NEST_SIZE);
        let mut nest = Nest::default();
        let books = self.open_books(&mut nest);
        let body = self.untainted(|this| this.repeated(20, |this| this.level(&mut nest, DEEPEST)));
        let audit = self.audit(&nest);
        Some(self.declaration(format!("(val floor = tx::level ();\n{books}{body}{audit}())")))
    }

    fn open_books(&mut self, nest: &mut Nest) -> String {
        let (books, length) = (self.name("_"), self.pick(&[1, 3, 70, 300]));
        let text = format!(
            "val (account{books}, till{books}) = (new Account spare, new Till spare);
            val numbers{books} = array::filled (spare + {length}) 0;
            val lists{books} = array::filled 3 [spare]"
        );
        nest.books.push(books);
        self.declaration(text)
    }

    /// A statement that opens a level, once or in a loop.
    fn level(&mut self, nest: &mut Nest, depth: u32) -> String {
        self.note("nested transactions: level");
        let (code, is_loop) = (self.name("code"), self.chance(20));
        let (fixed, books) = (nest.fixed, nest.books.len());
        if is_loop {
            nest.fixed = nest.levels.len();
        }
        nest.levels.push(Level { code: code.clone(), may_restart: true });
        let steps = self.random.u32(3..=6);
        let inner = (depth == DEEPEST || depth > 1 && self.chance(50)).then(|| self.random.u32(..steps));
        let mut body = String::new();
        for step in 0..steps {
            body += &match self.random.u8(..12) {
                _ if inner == Some(step) => self.level(nest, depth - 1),
                0..3 if step > 0 => self.retry(nest),
                3 => self.commit(nest),
                4 => self.open_books(nest),
                5 => self.audit(nest),
                _ => self.posting(nest, &code),
            };
        }
        nest.levels.retain(|level| level.code != code);
        nest.books.truncate(books);
        nest.fixed = fixed;
        let atomic = format!("tx::atomic (fn {code}: int => (\n{body}()))");
        self.declaration(if is_loop { format!("times (spare + 1) (fn _: int => {atomic})") } else { atomic })
    }

    fn retry(&mut self, nest: &Nest) -> String {
        let choices = Vec::from_iter((1..).zip(&nest.levels).filter(|(_, level)| level.may_restart));
        let Some((number, Level { code, .. })) = self.random.choice(choices) else { return String::new() };
        let is_newest = number == nest.levels.len();
        self.note(if is_newest {
            "nested transactions: rollback"
        } else {
            "nested transactions: outer rollback"
        });
        let level = if is_newest && self.chance(50) { "0".into() } else { format!("(floor + {number})") };
        let retries = self.random.u32(1..=2);
        self.declaration(format!("if {code} < {retries} then tx::rollback {level} ({code} + 1)"))
    }

    fn commit(&mut self, nest: &mut Nest) -> String {
        let Some(position) = self.random.choice(nest.fixed..nest.levels.len()) else { return String::new() };
        self.note("nested transactions: commit");
        nest.levels.remove(position);
        nest.levels[position..].iter_mut().for_each(|level| level.may_restart = false);
        // The shrinker may not remove this, since the later numbers depend on it.
        format!("tx::commit (floor + {});\n", position + 1)
    }

    /// Writes something that depends on what is there, so that a write which is not undone shows.
    fn posting(&mut self, nest: &Nest, code: &str) -> String {
        let (books, other) = (self.pick(&nest.books), self.pick(&nest.books));
        let amount = format!("({code} + {})", self.shallow(0, &Ty::Int));
        let index = self.pick(&["0", "1", "64", "~1", code]);
        let (numbers, lists) = (format!("numbers{books}"), format!("lists{books}"));
        let (kind, text) = match self.random.u8(..8) {
            0 => ("field", format!("account{books}.add {amount}")),
            1 => ("field", format!("account{books}.note (element lists{other} {index})")),
            2 => ("field", format!("times 3 (fn i: int => account{books}.add (i + {amount}))")),
            3 => ("field", format!("till{books}.add {amount}")),
            4 | 5 => ("array", format!("store {numbers} {index} (element numbers{other} 0 + {amount})")),
            6 => {
                let list = format!("cons {{head = {amount}, tail = element lists{other} {index}}}");
                ("array", format!("store {lists} {index} ({list})"))
            }
            _ => {
                let write = format!("array::set {numbers} i (array::get {numbers} i + i + {amount})");
                ("array", format!("times (array::length {numbers} / 2) (fn i: int => {write})"))
            }
        };
        self.note(&format!("nested transactions: {kind} write"));
        self.declaration(text)
    }

    fn audit(&mut self, nest: &Nest) -> String {
        let books = self.pick(&nest.books);
        self.declaration(format!(
            "println (show (account{books}.state (), till{books}.add 0, checksum numbers{books}, contents lists{books}))"
        ))
    }
}
