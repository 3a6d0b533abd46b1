//! Lowering gives well-formed IR for every test program, and settles what the source makes evident.

use std::fmt::Write;
use std::path::Path;

use lingay_frontend::{Checked, Dialect, Options, check_file, check_source};
use lingay_middle::ir::{Control, Op, Program, Terminator, Ty};
use lingay_middle::lower::lower;
use lingay_middle::verify::verify;
use walkdir::WalkDir;

fn lowered(mut checked: Checked, name: &str) -> Program {
    assert!(!checked.has_errors(), "{name}: {:?}", checked.diagnostics);
    let program = lower(&mut checked.program).unwrap_or_else(|refusal| panic!("{name}: {refusal:?}"));
    verify(&program).unwrap_or_else(|fault| panic!("{name}: {fault}"));
    program
}

fn lower_source(source: &str) -> Program {
    lowered(check_source("test.lgy", source.as_bytes(), &Options::default()), source)
}

fn count(program: &Program, is_counted: fn(&Op) -> bool) -> usize {
    program.functions.iter().flat_map(|function| function.insts()).filter(|inst| is_counted(&inst.op)).count()
}

#[test]
fn every_accepted_program_lowers_to_well_formed_ir() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let files =
        ["tests/conformance", "tests/programs", "bench"].map(|folder| WalkDir::new(root.join(folder)));
    let paths = files.into_iter().flatten().map(|entry| entry.unwrap().into_path());
    for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == "lgy")) {
        let text = String::from_utf8_lossy(&std::fs::read(&path).unwrap()).into_owned();
        if !text.contains("// reject:") && !text.contains("// module:") {
            let dialect = if text.contains("// std: 0.2") { Dialect::V0_2 } else { Dialect::V1 };
            lowered(check_file(&path, &Options { dialect, ..Options::default() }), &path.to_string_lossy());
        }
    }
}

#[test]
fn known_functions_and_fixed_classes_need_no_closures() {
    let sources = [
        "fun outer (a: int) (b: int) : int = (fun inner (c: int) : int = a * b + c; inner 1 + inner 2);
         val partial = outer 3;
         partial 4;",
        "val parity = rec p: {even: int -> bool, odd: int -> bool} =>
           {even = fn n => n = 0 || p.odd (n - 1), odd = fn n => n <> 0 && p.even (n - 1)};
         parity.even 10;",
        "type t = {get: unit -> int, bump: int -> int};
         val A = class :: t with
           fields {n: int} methods {bump d = (n := ?n + d; self.get ())} constr n: int => {n}
         end;
         val B = funclass :: t extending A with
           fields {} methods {get (_ \\ s) = s.n \\ s} constr n: int => super n
         end;
         fun use (o: {bump: int -> int}) : int = o.bump 1;
         use (new B 0);",
        "val A = linclass :: {f: int -> int, g: int -> int} with
           fields {} methods {f (n \\ s) = self.g (n \\ s)} constr _: unit => {}
         end;
         val B = linclass :: {f: int -> int, g: int -> int} extending A with
           fields {k: int} methods {g (n \\ s) = n + s.k \\ s} constr k: int => {k}
         end;
         (make B 1).f 2;",
    ];
    for source in sources {
        assert_eq!(count(&lower_source(source), |op| matches!(op, Op::Closure { .. })), 0, "{source}");
    }
}

#[test]
fn unused_functions_cost_nothing() {
    let program = lower_source(
        "import array;
         fun unused () : !int = force (fn () => 1);
         array::length (array::filled 2 0);",
    );
    assert!(program.functions.iter().all(|function| function.name.as_str() != "unused"));
    assert_eq!(count(&program, |op| matches!(op, Op::Enrol)), 0);
}

#[test]
fn only_variables_that_functions_mention_are_globals() {
    let program = lower_source("val a = arg 1; val b = arg_count (); fun f () : int = b; (a, f ());");
    assert_eq!(program.tables.globals.raw, [Ty::Int]);
}

#[test]
fn a_trap_serves_again_when_the_variable_is_only_the_last_argument() {
    let cases = [
        ("k $ 1 $ y", 1),
        ("(val z = arg_count (); if z = 0 then k $ z $ y else k (z + 1) y)", 2),
        ("if arg_count () = 0 then k $ 1 $ y else {value = y 1, residue = ()}", 1),
        ("k $ y 1 $ y", 0),
        ("(y 1; k $ 1 $ y)", 0),
    ];
    for (body, expected) in cases {
        let program = lower_source(&format!(
            "case catchcont y: int -> int => {{value = y 0, residue = ()}} of
               query {{resume = k, ...}} => (catchcont y: int -> int => {body}); ()
             | result _ => ()
             end;"
        ));
        let blocks = program.functions.iter().flat_map(|function| &function.blocks);
        let retraps = blocks
            .filter(|block| matches!(block.terminator, Terminator::Control { op: Control::Retrap(_), .. }));
        assert_eq!(retraps.count(), expected, "{body}");
    }
}

/// Clause `i` tests components `i` and `width + i`, which doubles a plain decision tree each time.
fn overlapping_clauses(width: usize) -> String {
    let mut source = format!("val b = arg_count () = 0; case ({}) of", vec!["b"; 2 * width].join(", "));
    for clause in 0..width {
        let pattern: Vec<_> =
            (0..2 * width).map(|i| if i % width == clause { "true" } else { "_" }).collect();
        write!(source, " ({}) => {clause} |", pattern.join(", ")).unwrap();
    }
    source + " _ => ~1 end;"
}

#[test]
fn patterns_take_space_in_proportion_to_their_source() {
    let source = overlapping_clauses(16);
    assert!(count(&lower_source(&source), |_| true) < 4 * source.len());
}

#[test]
fn long_top_levels_and_lists_are_cut_into_small_functions() {
    let declarations = "val n = n + 1;".repeat(3000);
    let elements = vec!["n + 1"; 3000].join(", ");
    let program = lower_source(&format!("val n = arg_count (); {declarations} [{elements}];"));
    assert!(program.functions.iter().all(|function| function.insts().count() < 1000));
}
