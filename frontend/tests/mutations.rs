//! The conformance cases with a word or two changed, which mostly gives programs that parse but are ill
//! typed. The checker must not panic, what it accepts must keep the contract of the core, and what
//! Lingay 0.2 accepts the default dialect must too. `MUTANTS=200` tries more for each case.

use std::fs;
use std::path::Path;

use lingay_frontend::verify::verify;
use lingay_frontend::{Dialect, Options, check_source};

const STRANGERS: &[&str] = &[
    "(fail \"x\")",
    "[]",
    "none",
    "(tok a)",
    "()",
    "(fn x => x)",
    "some",
    "show",
    "never",
    "_",
    "(1, 2)",
    "root",
];
const INTERCHANGEABLE: &[&[&str]] = &[
    &["fn", "oncefn", "rec", "catchcont"],
    &["class", "funclass", "linclass"],
    &["prom", "der", "force", "unfold", "new", "deref"],
    &["int", "bool", "unit"],
    &["->", "-o"],
    &[":<", ":>"],
    &["lin", "un"],
];
const FIXED: &str = "val recval fun and type datatype case of end if then else with fields methods constr in as \
    extending extend split tag tok fold rectype import usage for where pub reftype";

/// Words and arrows, with the text between them.
fn pieces(source: &str) -> Vec<&str> {
    let mut pieces = Vec::new();
    let mut rest = source;
    while let Some(first) = rest.chars().next() {
        let word =
            rest.find(|it: char| !it.is_alphanumeric() && it != '_' && it != '\'').unwrap_or(rest.len());
        let is_symbol = ["->", "-o", ":<", ":>"].iter().any(|symbol| rest.starts_with(symbol));
        let (piece, after) = rest.split_at(if is_symbol { 2 } else { word.max(first.len_utf8()) });
        pieces.push(piece);
        rest = after;
    }
    pieces
}

fn mutant(pieces: &[&str], random: &mut fastrand::Rng) -> String {
    let group_of = |piece: &str| INTERCHANGEABLE.iter().find(|group| group.contains(&piece));
    let is_free =
        |piece: &str| piece.starts_with(char::is_alphanumeric) && !FIXED.split(' ').any(|it| it == piece);
    let places: Vec<_> =
        (0..pieces.len()).filter(|&it| is_free(pieces[it]) || group_of(pieces[it]).is_some()).collect();
    let mut changed = pieces.to_vec();
    for _ in 0..random.usize(1..=2) {
        let place = places[random.usize(..places.len())];
        changed[place] = match group_of(pieces[place]) {
            Some(group) if random.bool() => group[random.usize(..group.len())],
            _ if random.usize(..3) == 0 => STRANGERS[random.usize(..STRANGERS.len())],
            _ => pieces[places[random.usize(..places.len())]],
        };
    }
    changed.concat()
}

fn is_accepted(path: &Path, source: &str, dialect: Dialect) -> bool {
    let check = || {
        let mut checked = check_source(
            path.to_str().unwrap(),
            source.as_bytes(),
            &Options { dialect, ..Options::default() },
        );
        (!checked.has_errors()).then(|| verify(&mut checked.program).unwrap()).is_some()
    };
    std::panic::catch_unwind(check).unwrap_or_else(|_| panic!("under {dialect:?}:\n{source}"))
}

#[test]
fn mutants_are_rejected_or_well_typed() {
    let count = std::env::var("MUTANTS").map_or(3, |count| count.parse().unwrap());
    let entries =
        |folder: &Path| fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    let folders = entries(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/conformance"));
    let mut paths: Vec<_> = folders.flat_map(|folder| entries(&folder)).collect();
    paths.sort();
    let mut random = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for path in paths.iter().filter(|path| !path.ends_with("ordinary_names.lgy")) {
        let text = fs::read_to_string(path).unwrap();
        let code: Vec<_> = text.lines().filter_map(|line| line.split("// ").next()).collect();
        let code = code.join("\n");
        let pieces = pieces(&code);
        for _ in 0..count {
            let source = mutant(&pieces, &mut random);
            if is_accepted(path, &source, Dialect::V1) {
                accepted += 1;
            } else if text.contains("// std: 0.2") {
                assert!(!is_accepted(path, &source, Dialect::V0_2), "only Lingay 0.2 accepts:\n{source}");
            }
        }
    }
    assert!(accepted > 0);
}
