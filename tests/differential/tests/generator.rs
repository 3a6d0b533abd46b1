//! The generator and the shrinker, without a compiler.

use lingay_differential::generate::{self, Census};
use lingay_differential::oracle::{Ruling, consult};
use lingay_differential::program::Program;
use lingay_differential::shrink::shrink;

#[test]
fn a_seed_gives_one_program() {
    let source = |seed| generate::program(seed).0.source();
    assert_eq!(source(7), source(7));
    assert_ne!(source(7), source(8));
}

#[test]
fn every_rule_is_used() {
    let census: Census = (0..200).flat_map(|seed| generate::program(seed).1).collect();
    let unused: Vec<&str> = generate::rule_names().filter(|name| !census.contains_key(*name)).collect();
    assert!(unused.is_empty(), "{unused:?}");
}

#[test]
fn a_large_program_is_long_enough_and_runs_to_its_end() {
    let program = generate::large_program(1, 600);
    assert!((600..1200).contains(&program.source().lines().count()));
    let ruling = consult(&program, "");
    assert!(matches!(&ruling, Ruling::Expected(behaviour) if behaviour.error.is_none()), "{ruling:?}");
}

#[test]
fn shrinking_keeps_the_fault_and_little_else() {
    let has_fault = |program: &Program| {
        program.source().contains("tx::commit") && matches!(consult(program, ""), Ruling::Expected(_))
    };
    let program = (0..).map(|seed| generate::program(seed).0).find(has_fault).unwrap();
    let shrunk = shrink(program.clone(), has_fault);
    assert!(has_fault(&shrunk));
    assert!(shrunk.source().len() < program.source().len() / 8, "{}", shrunk.source());
}
