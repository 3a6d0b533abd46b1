//! Picks types, and declares the datatypes and reftypes of a section.

use super::Generator;
use super::rules::Feature;
use super::types::{Protocol, Row, Status, Ty};

pub const LABELS: [&str; 5] = ["a", "b", "c", "d", "e"];

impl Generator {
    pub(super) fn declare_types(&mut self) -> String {
        self.favourites = vec![Ty::List(Ty::Int.into()), Ty::function(Ty::Int, Ty::Int)];
        if self.has(Feature::Arrays) {
            self.favourites.push(Ty::Array(Ty::Int.into()));
        }
        let mut text = String::new();
        for _ in 0..2 {
            if self.has(Feature::References) {
                text += &self.declare_reftype();
            }
            text += &self.declare_datatype();
        }
        for _ in 0..4 {
            let ty = self.compound_type(Status::Affine, 2);
            self.favourites.push(ty);
        }
        text
    }

    fn declare_reftype(&mut self) -> String {
        let ty = Ty::Ref(self.reftypes.len());
        let content = if self.chance(50) {
            Ty::record([
                ("item", self.scalar_type()),
                ("links", Ty::Array(Ty::Option(ty.clone().into()).into())),
            ])
        } else {
            self.some_type(Status::Reusable, 1)
        };
        self.reftypes.push(content.clone());
        self.favourites.push(ty.clone());
        self.declaration(format!("reftype {ty} for {content}"))
    }

    fn declare_datatype(&mut self) -> String {
        let index = self.datatypes.len();
        let status =
            self.pick(&[Status::Ground, Status::Ground, Status::Ground, Status::Reusable, Status::Affine]);
        let ty = Ty::Data(index, status);
        let mut payloads = vec![if self.chance(70) { Ty::UNIT } else { self.scalar_type() }];
        for _ in 0..self.random.u32(1..=2) {
            let mut parts = vec![ty.clone(); self.random.usize(1..=2)];
            parts.extend((0..self.random.u32(1..=2)).map(|_| self.some_type(status, 0)));
            self.random.shuffle(&mut parts);
            payloads.push(if self.chance(50) { Ty::Tuple(parts) } else { Ty::Record(label(parts)) });
        }
        let result = if self.chance(50) { ty.clone() } else { Ty::Int };
        match status {
            Status::Ground if self.chance(40) => payloads.push(Ty::UNIT),
            Status::Ground => {}
            Status::Reusable => payloads.push(Ty::function(Ty::Int, result)),
            Status::Affine => payloads.push(Ty::once(Ty::Int, result)),
        }
        let variants: Row =
            (0..).zip(payloads).map(|(number, payload)| (format!("k{index}_{number}"), payload)).collect();
        self.datatypes.push(variants.clone());
        self.favourites.push(ty.clone());
        self.declaration(format!("datatype {ty} = {}", Ty::Sum(variants)))
    }

    /// A type of at least this status.
    pub(super) fn any_type(&mut self, least: Status) -> Ty {
        self.some_type(least, 1)
    }

    fn some_type(&mut self, least: Status, depth: u32) -> Ty {
        let favourites: Vec<&Ty> = self.favourites.iter().filter(|ty| ty.status() >= least).collect();
        match self.random.u8(..100) {
            0..35 => favourites[self.random.usize(..favourites.len())].clone(),
            35..55 if depth > 0 => self.compound_type(least, depth),
            _ => self.scalar_type(),
        }
    }

    pub(super) fn scalar_type(&mut self) -> Ty {
        match self.random.u8(..12) {
            0 => Ty::Bool,
            1 => Ty::Float,
            2 | 3 => Ty::Text,
            4 => Ty::UNIT,
            _ => Ty::Int,
        }
    }

    fn compound_type(&mut self, least: Status, depth: u32) -> Ty {
        let part = |this: &mut Self, least| this.some_type(least, depth - 1);
        let parts = |this: &mut Self, fewest: u32| {
            (0..this.random.u32(fewest..=3)).map(|_| part(this, least)).collect()
        };
        match self.random.u8(..13) {
            0 | 1 => Ty::Sum(label(parts(self, 1))),
            2 => Ty::Tuple(parts(self, 2)),
            3 => Ty::List(part(self, least).into()),
            4 => Ty::Option(part(self, least).into()),
            5 | 6 if least <= Status::Reusable => {
                Ty::function(part(self, Status::Affine), part(self, Status::Affine))
            }
            7 | 8 if least == Status::Affine => Ty::once(part(self, least), part(self, least)),
            9 if least <= Status::Reusable && self.has(Feature::Arrays) => {
                Ty::Array(part(self, Status::Ground).into())
            }
            10 if least == Status::Affine && self.has(Feature::Control) => self.protocol().step(),
            11 if self.has(Feature::Force) => {
                Ty::Bang(part(self, if least == Status::Ground { least } else { Status::Affine }).into())
            }
            _ => Ty::Record(label(parts(self, 1))),
        }
    }

    pub(super) fn protocol(&mut self) -> Protocol {
        Protocol {
            question: self.some_type(Status::Ground, 0),
            answer: self.some_type(Status::Affine, 0),
            value: self.some_type(Status::Ground, 0),
            residue: if self.chance(50) { Ty::UNIT } else { self.some_type(Status::Affine, 0) },
        }
    }

    /// The labels and payloads of a type that `case` takes apart.
    pub(super) fn variants(&self, ty: &Ty) -> Option<Row> {
        let pair =
            |first: &str, one: Ty, second: &str, other: Ty| vec![(first.into(), one), (second.into(), other)];
        Some(match ty {
            Ty::Sum(row) => row.clone(),
            Ty::Data(index, _) => self.datatypes[*index].clone(),
            Ty::Option(element) => pair("none", Ty::UNIT, "some", (**element).clone()),
            Ty::List(element) => pair(
                "nil",
                Ty::UNIT,
                "cons",
                Ty::record([("head", (**element).clone()), ("tail", ty.clone())]),
            ),
            Ty::Step(protocol) => pair("result", protocol.result(), "query", protocol.query()),
            _ => return None,
        })
    }
}

fn label(parts: Vec<Ty>) -> Row {
    LABELS.iter().map(|label| label.to_string()).zip(parts).collect()
}
