//! The generator of programs. It picks a type, and then a rule that can give an expression of it.
//!
//! Every expression is an atom, and has exactly the type that was asked for even where none is
//! expected, so any of them can stand anywhere. Programs terminate because all recursion comes from
//! templates that count down or follow a finite value, and they stay cheap because what may run often
//! cannot double the size of a value. What the language leaves open is kept out by hiding variables;
//! see [`scope`].

mod casts;
mod classes;
mod control;
mod declarations;
mod exceptions;
mod kernels;
mod ledgers;
mod library;
mod modules;
mod patterns;
mod recursion;
mod references;
mod rules;
mod scalars;
mod scope;
mod standard;
mod transactions;
mod types;
mod universe;
mod uses;
mod values;
mod walks;

use std::collections::BTreeMap;

pub use self::rules::names as rule_names;
use self::rules::{Feature, Risk, Theme};
use self::scope::{Context, Traits, Variable};
use self::types::{Row, Ty};
use crate::program::{Marker, Program};

/// How many times each construct was generated.
pub type Census = BTreeMap<String, u64>;

/// Roughly how many compound expressions one program, and one of its declarations, may have.
const PROGRAM_SIZE: u32 = 88;
const DECLARATION_SIZE: u32 = 30;

/// The program for a seed.
pub fn program(seed: u64) -> (Program, Census) {
    let mut generator = Generator::new(seed);
    generator.may_fail = generator.chance(25);
    let theme = generator.pick(&Theme::ALL);
    let mut text = generator.begin_section(theme);
    let module = generator.chance(25).then(|| {
        text += &generator.declarations(PROGRAM_SIZE / 2);
        generator.module(std::mem::take(&mut text))
    });
    text += &generator.themed_declarations(theme);
    text += &generator.declarations(PROGRAM_SIZE);
    let name = format!("part_{seed}");
    let text = match module {
        Some(module) => generator.two_files(module, &name, &text),
        None => generator.one_file(&text),
    };
    (generator.marker.finish(text, name, generator.args), generator.census)
}

/// A program of at least this many lines, made of independent sections.
pub fn large_program(seed: u64, lines: usize) -> Program {
    let mut generator = Generator::new(seed);
    let (mut body, mut written) = (String::new(), 0);
    while written < lines {
        let section = generator.begin_section(Theme::Plain) + &generator.declarations(PROGRAM_SIZE);
        written += section.lines().count();
        body += &section;
    }
    let text = generator.one_file(&body);
    generator.marker.finish(text, String::new(), generator.args)
}

struct Generator {
    random: fastrand::Rng,
    marker: Marker,
    census: Census,
    names: u32,
    args: Vec<String>,
    /// Each section leaves some features out, since the compiler treats programs without them apart.
    features: Vec<Feature>,
    may_fail: bool,
    /// The one kind of run-time error that the section may end in, if the program may fail.
    risk: Option<Risk>,
    /// The variants of each datatype. The first does not recur.
    datatypes: Vec<Row>,
    /// What each reftype holds.
    reftypes: Vec<Ty>,
    /// Types that are picked again and again, so that variables fit.
    favourites: Vec<Ty>,
    scope: Vec<Variable>,
    context: Context,
    /// Roughly how many compound expressions the section has so far.
    size: u32,
    /// How many more compound expressions the current declaration may have.
    budget: u32,
    /// An estimate of the steps that the code so far takes.
    cost: u64,
    /// The position in `scope` of the oldest tainted variable that the code so far uses.
    oldest_taint: usize,
}

impl Generator {
    fn new(seed: u64) -> Generator {
        let mut generator = Generator {
            random: fastrand::Rng::with_seed(seed),
            marker: Marker::default(),
            census: Census::new(),
            names: 0,
            args: Vec::new(),
            features: Vec::new(),
            may_fail: false,
            risk: None,
            datatypes: Vec::new(),
            reftypes: Vec::new(),
            favourites: Vec::new(),
            scope: Vec::new(),
            context: Context::TOP,
            size: 0,
            budget: 0,
            cost: 0,
            oldest_taint: usize::MAX,
        };
        generator.args = generator.inputs();
        generator
    }

    /// Starts a run of top-level declarations that uses nothing before it but the library.
    fn begin_section(&mut self, theme: Theme) -> String {
        self.scope.clear();
        self.size = 0;
        self.features = Feature::OPTIONAL.into_iter().filter(|_| self.random.u8(..100) < 55).collect();
        theme.adjust(&mut self.features);
        let risks = Vec::from_iter(Risk::ALL.into_iter().filter(|risk| self.may_fail && self.has(risk.1)));
        self.risk = self.random.choice(risks).map(|risk| risk.0);
        let mut text = self.declare_types();
        for position in 2..=self.args.len() {
            let name = self.name("in");
            text += &self.declaration(format!("val {name} = string_to_int (arg {position})"));
            self.bind(name, Ty::Int, Traits::PLAIN);
        }
        text
    }

    /// Top-level declarations, until the section has this size.
    fn declarations(&mut self, size: u32) -> String {
        let mut text = String::new();
        while self.size < size {
            text += &self.sized(Generator::top_level_declaration);
        }
        text
    }

    /// Generates at top level, and adds to the size of the section.
    fn sized(&mut self, generate: impl FnOnce(&mut Self) -> String) -> String {
        self.budget = DECLARATION_SIZE;
        let text = generate(self);
        self.size += 2 + DECLARATION_SIZE - self.budget;
        text
    }

    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn note(&mut self, construct: &str) {
        *self.census.entry(construct.to_owned()).or_default() += 1;
    }

    fn chance(&mut self, percent: u8) -> bool {
        self.random.u8(..100) < percent
    }

    /// Whether to leave out a guard against a run-time error.
    fn dares(&mut self, risk: Risk) -> bool {
        self.risk == Some(risk) && self.chance(if risk == Risk::Bounds { 10 } else { 50 })
    }

    fn has(&self, feature: Feature) -> bool {
        feature == Feature::Core || self.features.contains(&feature)
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.random.usize(..options.len())].clone()
    }

    /// Ends a declaration, which the shrinker may remove.
    fn declaration(&mut self, text: String) -> String {
        self.marker.mark("", &format!("{text};\n"))
    }
}
