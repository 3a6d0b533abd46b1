//! Hot loops of integer arithmetic over arrays, whose values wander across the limit of small integers.
//!
//! A turn adds at most a few bits to any value, so the numbers stay short.

use super::Generator;
use super::rules::Risk;
use super::types::Ty;

/// An integer is small from `-LIMIT` up to `LIMIT - 1`.
const LIMIT: i128 = 1 << 62;

const MODULI: [&str; 5] = ["7", "1000000007", "2147483648", "4611686018427387903", "~3"];

/// A kernel stands for this many compound expressions.
const KERNEL_SIZE: u32 = 22;

/// A counter that takes the values from `low` up to just below `high`, in either direction.
struct Counter {
    name: String,
    first: String,
    is_done: String,
    next: String,
    /// How far it is above `low`.
    offset: String,
}

impl Generator {
    pub(super) fn kernel(&mut self) -> Option<String> {
        if self.context.runs > 3 || self.is_exhausted() {
            return None;
        }
        self.budget = self.budget.saturating_sub(KERNEL_SIZE);
        let length = match self.random.u8(..3) {
            0 => self.random.u32(2..40).to_string(),
            _ => format!("spare + {}", self.random.u32(2..40)),
        };
        let mut text = format!("val size = {length};\nval base = {};\n", self.near_the_limit());
        text += &format!("val xs = array::filled size {};\n", self.near_the_limit());
        text += &format!("val ys = array::filled (size + 1) {};\n", self.shallow(1, &Ty::Int));
        for _ in 0..self.random.u32(1..=2) {
            let pass = self.pass();
            text += &self.declaration(pass);
        }
        Some(self.declaration(format!("({text}println (show (contents xs, contents ys)))")))
    }

    /// A loop over the arrays, with two accumulators, which may itself run in a loop.
    fn pass(&mut self) -> String {
        let Counter { name, first, is_done, next, offset } = self.counter();
        let (function, index) = (self.name("pass"), self.name("at"));
        let beyond = if self.dares(Risk::Bounds) { "xs" } else { "ys" };
        let leaves = [
            name.clone(),
            index.clone(),
            "p".into(),
            "q".into(),
            format!("(array::get xs {index})"),
            format!("(array::get xs (size - 1 - {index}))"),
            format!("(array::get {beyond} ({index} + 1))"),
        ];
        let mut writes = String::new();
        for _ in 0..self.random.u32(0..=2) {
            let write = format!("array::set {} {index} {}", self.pick(&["xs", "ys"]), self.term(&leaves, 2));
            let test =
                if self.chance(30) { format!("if {} then ", self.test(&leaves)) } else { String::new() };
            writes += &self.declaration(test + &write);
        }
        let (p, q) = (self.term(&leaves, 2), self.term(&leaves, 1));
        let definition = format!(
            "fun {function} ({name}: int) (p: int) (q: int) : (int, int) =
            if {is_done} then (p, q) else (val {index} = {offset};\n{writes}{function} {next} {p} {q});"
        );
        let start = self.near_the_limit();
        if self.chance(70) {
            return format!("({definition}\nprintln (show ({function} {first} {start} 0)))");
        }
        self.note("integer kernel: nested loops");
        format!(
            "({definition}
            fun rounds (left: int) (p: int) : int =
            if left = 0 then p else (val (p, q) = {function} {first} p left; rounds (left - 1) (p - q));
            println (show (rounds (spare + 1) {start})))"
        )
    }

    fn counter(&mut self) -> Counter {
        let name = self.name("i");
        let (low, high, offset) = if self.chance(30) {
            self.note("integer kernel: counter near the limit");
            ("base", "(base + size)", format!("{name} - base"))
        } else {
            ("0", self.pick(&["size", "(array::length xs)"]), name.clone())
        };
        let stride = self.pick(&[1, 1, 1, 2, 3]);
        let (first, is_done, next) = if self.chance(70) {
            let is_done = match self.random.u8(..3) {
                0 if stride == 1 => format!("{name} = {high}"),
                1 => format!("{name} > {high} - 1"),
                _ => format!("{name} >= {high}"),
            };
            (low.into(), is_done, format!("({name} + {stride})"))
        } else {
            (format!("({high} - 1)"), format!("{name} < {low}"), format!("({name} - {stride})"))
        };
        Counter { name, first, is_done, next, offset }
    }

    /// The remainder of a product that may be far beyond the limit.
    pub(super) fn modular(&mut self, ty: &Ty) -> Option<String> {
        if *ty != Ty::Int {
            return None;
        }
        let [left, right, addend, modulus] =
            [(); 4].map(|()| if self.chance(50) { self.near_the_limit() } else { self.shallow(1, ty) });
        let dividend = match self.random.u8(..3) {
            0 => format!("{left} * {right}"),
            1 => format!("({left} * {right} + {addend})"),
            _ => format!("({addend} + {left} * {right})"),
        };
        Some(match self.random.u8(..3) {
            0 => format!("({dividend} % {})", self.pick(&MODULI)),
            _ if self.dares(Risk::Arithmetic) => format!("({dividend} % {modulus})"),
            _ => format!("(val modulus = nonzero {modulus}; {dividend} % modulus)"),
        })
    }

    /// An atom from which a few additions or a multiplication may reach the limit.
    pub(super) fn near_the_limit(&mut self) -> String {
        let near = self.pick(&[LIMIT, LIMIT, LIMIT, LIMIT / 2, LIMIT / 3, LIMIT / 16, 1 << 31, 0]);
        let distance = if self.chance(40) { self.random.i128(-1..=1) } else { self.random.i128(-3..=24) };
        let literal = ((near - distance) * self.pick(&[1, -1])).to_string().replace('-', "~");
        if self.chance(50) { literal } else { format!("({literal} + spare)") }
    }

    fn test(&mut self, leaves: &[String]) -> String {
        let relation = self.pick(&["<", "<=", ">", ">=", "=", "<>"]);
        let bound = if self.chance(50) { self.near_the_limit() } else { self.pick(leaves) };
        format!("{} {relation} {bound}", self.term(leaves, 1))
    }

    fn term(&mut self, leaves: &[String], depth: u32) -> String {
        if depth == 0 {
            return match self.random.u8(..10) {
                0 => self.near_the_limit(),
                1 => self.pick(&["1", "2", "~1"]).into(),
                _ => self.pick(leaves),
            };
        }
        let [left, right] = [depth - 1, self.random.u32(..depth)].map(|depth| self.term(leaves, depth));
        let modulus = self.pick(&MODULI);
        let text = match self.random.u8(..14) {
            0..4 => format!("({left} + {right})"),
            4..7 => format!("({left} - {right})"),
            7 => format!("({left} * {})", self.pick(&["2", "3", "~1", "16"])),
            8 if self.chance(50) => format!("({left} * {right} % {modulus})"),
            8 => format!("(({left} * {right} + {}) % {modulus})", self.pick(leaves)),
            9 => format!("({left} % 2147483649 * ({right} % 2147483649))"),
            10 => format!("({left} {} {})", self.pick(&["/", "%"]), self.pick(&["2", "~1", "8", modulus])),
            11 => format!("(~({left}))"),
            12 => format!("(bits::{} {left} {right})", self.pick(&["bit_and", "bit_or", "bit_xor"])),
            _ => format!("(if {} then {left} else {right})", self.test(leaves)),
        };
        self.marked(&Ty::Int, &text)
    }
}
