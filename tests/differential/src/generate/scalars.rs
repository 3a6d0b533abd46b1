//! Literals of the base types, and the operators that give them.

use super::Generator;
use super::rules::{Feature, Risk};
use super::types::{Status, Ty};

/// Where the representation of an integer, or of a product of two, changes.
const BOUNDARIES: [i128; 8] = [1 << 31, 1 << 32, 1 << 61, 1 << 62, 1 << 62, 1 << 63, 1 << 64, 1 << 124];
const FLOATS: [&str; 10] =
    ["0.0", "~0.0", "1.0", "0.5", "~2.25", "0.1", "3.0e10", "1.0e21", "1.0e~7", "1.0e308"];
const TEXTS: [&str; 7] = [
    r#""""#,
    r#""a""#,
    r#""ab""#,
    r#""z\n""#,
    r#""\"q\\""#,
    r#""\u{e9}\t""#,
    r#""a string of more than thirty-two bytes""#,
];

impl Generator {
    /// The command line. The first argument is from 0 to 3, and is added to the counts of loops.
    pub(super) fn inputs(&mut self) -> Vec<String> {
        let inputs =
            [self.random.i128(0..=3), self.random.i128(-9..=20), self.large_integer(), self.integer()];
        inputs.iter().map(i128::to_string).collect()
    }

    fn integer(&mut self) -> i128 {
        match self.random.u8(..10) {
            0 | 1 => self.large_integer(),
            2 => self.random.i128(-1000..1000),
            _ => self.random.i128(-2..10),
        }
    }

    fn large_integer(&mut self) -> i128 {
        self.pick(&BOUNDARIES) * self.pick(&[1, -1]) + self.random.i128(-2..=2)
    }

    /// A literal of a base type.
    pub(super) fn literal(&mut self, ty: &Ty) -> String {
        match ty {
            Ty::Bool => self.random.bool().to_string(),
            Ty::Float => self.pick(&FLOATS).into(),
            Ty::Text => self.pick(&TEXTS).into(),
            _ => self.integer().to_string().replace('-', "~"),
        }
    }

    pub(super) fn scalar(&mut self, ty: &Ty) -> String {
        match ty {
            _ if self.is_exhausted() && self.chance(70) => self.literal(ty),
            Ty::Bool => self.boolean(),
            Ty::Float => {
                self.note("float arithmetic");
                let operator = self.pick(&["+", "-", "*", "/", "%"]);
                self.binary(ty, operator)
            }
            Ty::Text => self.text(),
            _ => self.arithmetic(),
        }
    }

    fn binary(&mut self, ty: &Ty, operator: &str) -> String {
        format!("({} {operator} {})", self.expression(ty), self.expression(ty))
    }

    fn arithmetic(&mut self) -> String {
        self.note("integer arithmetic");
        let int = &Ty::Int;
        match self.random.u8(..16) {
            0..4 => self.binary(int, "+"),
            4..7 => self.binary(int, "-"),
            7 | 8 if !self.context.may_repeat => self.binary(int, "*"),
            7 => format!("({} * {})", self.expression(int), self.literal(int)),
            8 => format!("({} % {} * {})", self.expression(int), self.divisor(), self.expression(int)),
            9 | 10 => format!("({} {} {})", self.expression(int), self.pick(&["/", "%"]), self.divisor()),
            11 => {
                let guard = if self.dares(Risk::Arithmetic) { "" } else { "nonzero " };
                format!(
                    "({} {} {guard}{})",
                    self.expression(int),
                    self.pick(&["/", "%"]),
                    self.expression(int)
                )
            }
            12 => format!("(~({}))", self.expression(int)),
            13 if self.dares(Risk::Arithmetic) => format!("(string_to_int {})", self.expression(&Ty::Text)),
            13 => format!("(string_to_int (int_to_string {}))", self.expression(int)),
            14 if self.has(Feature::Transactions) => format!("({} + tx::level ())", self.expression(int)),
            _ => format!("({} + {})", self.expression(int), self.literal(int)),
        }
    }

    /// A literal that is not zero.
    fn divisor(&mut self) -> String {
        let literal = self.literal(&Ty::Int);
        if literal == "0" { "~1".into() } else { literal }
    }

    fn boolean(&mut self) -> String {
        let order = self.pick(&["<", "<=", ">", ">="]);
        match self.random.u8(..10) {
            0 => format!("(not {})", self.expression(&Ty::Bool)),
            1 => {
                let operator = self.pick(&["&&", "||"]);
                self.binary(&Ty::Bool, operator)
            }
            2 => self.binary(&Ty::Float, order),
            3 => self.binary(&Ty::Text, order),
            4 | 5 => {
                self.note("equality");
                let (ty, operator) = (self.any_type(Status::Ground), self.pick(&["=", "<>"]));
                self.binary(&ty, operator)
            }
            6 => format!("({} % 2 = 0)", self.expression(&Ty::Int)),
            _ => self.binary(&Ty::Int, order),
        }
    }

    fn text(&mut self) -> String {
        self.note("string operation");
        let text = &Ty::Text;
        match self.random.u8(..6) {
            0 | 1 if !self.context.may_repeat => self.binary(text, "++"),
            2 if !self.context.may_repeat => {
                let shown = self.any_type(Status::Ground);
                format!("(show {})", self.expression(&shown))
            }
            0 => format!("({} ++ {})", self.literal(text), self.expression(text)),
            3 => format!("(int_to_string {})", self.expression(&Ty::Int)),
            4 => format!("({} ++ show ({} % 100))", self.expression(text), self.expression(&Ty::Int)),
            _ => format!("({} ++ {})", self.expression(text), self.literal(text)),
        }
    }
}
