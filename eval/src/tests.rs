//! What only the inside of the evaluator shows. Its answers are tested by the programs under `tests/`.

use std::fs;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use lingay_frontend::{Checked, Dialect, Options, check_file, check_source};

use super::*;

fn accepted(checked: Checked) -> Program {
    assert!(!checked.has_errors(), "{:?}", checked.diagnostics);
    checked.program
}

fn program(source: &str) -> Program {
    accepted(check_source("case.lgy", source.as_bytes(), &Options::default()))
}

fn outcome(program: &mut Program) -> (Outcome, String) {
    let mut stdout = Vec::new();
    let outcome = run(program, &[], &mut stdout, &mut Vec::new());
    (outcome, String::from_utf8(stdout).unwrap())
}

/// Here the collector runs far more often than in a real build, so a missing root shows.
#[test]
fn programs_survive_frequent_collection_and_leave_nothing_open() {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests");
    let folders = ["classes", "control", "force", "promotion", "references", "transactions", "types"];
    let folders = folders.map(|name| format!("conformance/{name}"));
    for folder in folders.iter().map(String::as_str).chain(["programs/continuations", "programs/objects"]) {
        for path in fs::read_dir(tests.join(folder)).unwrap().map(|entry| entry.unwrap().path()) {
            let source = fs::read_to_string(&path).unwrap();
            if ["// reject:", "// native:", "// args:", "// module:"].iter().any(|mark| source.contains(mark))
            {
                continue;
            }
            let dialect = if source.contains("// std: 0.2") { Dialect::V0_2 } else { Dialect::V1 };
            let (outcome, stdout) =
                outcome(&mut accepted(check_file(&path, &Options { dialect, ..Options::default() })));
            let expected: Vec<_> =
                source.lines().filter_map(|line| Some(line.split_once("// out: ")?.1)).collect();
            assert_eq!(stdout.lines().collect::<Vec<_>>(), expected, "{path:?}");
            assert_eq!(outcome.result.is_err(), source.contains("// fails:"), "{path:?}");
            assert_eq!(outcome.open_case, None, "{path:?}");
        }
    }
}

#[test]
fn loops_take_constant_space() {
    let serve = "fun count (emit: int -> unit) (n: int) : unit = if n > 0 then (emit n; count emit (n - 1));
        fun serve (s: step[int, unit, unit, unit]) : unit =
          case s of result _ => () | query {resume, ...} => (TURN; serve (catchcont y: int -> unit => resume $ () $ y)) end;
        serve (catchcont y: int -> unit => {value = count y 5000, residue = ()});";
    let counter = "val C = class :: {get: unit -> int} with fields {n: int} methods {get () = ?n} constr n: int => {n} end;";
    let loops = [
        "fun go (n: int) (f: unit -> int) : int = if n = 0 then f () else go (n - 1) (fn () => n); go 5000 (fn () => 0);".to_owned(),
        serve.replace("TURN", "()"),
        serve.replace("TURN", "force (fn () => 0)"),
        "import tx; tx::atomic (fn n => if n < 5000 then tx::rollback 0 (n + 1));".to_owned(),
        format!(
            "{counter} fun go (n: int) (p: !int) : int =
               if n = 0 then der p else go (n - 1) (force (fn () => (new C (der p)).get ()));
             go 5000 (prom 0);"
        ),
        "reftype r for {set: r -> unit};
         val C = class :: {set: r -> unit} with fields {to: option[r]} methods {set x = to := some x} constr _: unit => {to = none} end;
         fun go (n: int) : unit = if n > 0 then (val o = new C (); o.set (ref r o); go (n - 1));
         go 5000;".to_owned(),
    ];
    for source in loops {
        let (mut program, mut evaluator) = (program(&source), Evaluator::default());
        let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
        evaluator
            .run_items(&mut program.types, &program.items, &mut Host::new(&[], &mut stdout, &mut stderr))
            .unwrap();
        assert!(
            evaluator.store.heap.flags.len() < 500,
            "{} nodes in {source}",
            evaluator.store.heap.flags.len()
        );
    }
}

#[test]
fn open_cases_are_flagged() {
    let cases = [
        (
            OpenCase::LeakedVariable,
            "reftype r for int -> int;
             case catchcont y: int -> int => {value = ref r y, residue = ()} of
               result {value, more} => (val leaked = deref value; more $ (fn x => x); leaked 1)
             | query _ => 0
             end;",
        ),
        (
            OpenCase::LeakedVariable,
            "type t = {get: unit -> int -> int};
             val C = class :: t with fields {f: int -> int} methods {get () = ?f} constr f: int -> int => {f} end;
             reftype r for t;
             case catchcont y: r -> int => {value = y (ref r (new C (fn _ => y (fail \"unreached\")))), residue = ()} of
               query {arg, resume} => (val leaked = (deref arg).get (); resume $ 1 $ (fn _ => 2); leaked; 0)
             | result _ => 0
             end;",
        ),
        (
            OpenCase::GeneratorEffect,
            "(new (extend root with
               fn _: {} => fn _: {m: {} -> int -o int} => (println \"generating\"; {m = fn _: {} => oncefn x: int => x}),
               fn _: unit -> {} => fn _: unit => {} end) ()).m 1;",
        ),
        (
            OpenCase::CopiedInheritedCall,
            "type t = {m: int -> int};
             val A = linclass :: t with fields {f: int -> int} methods {m (n \\ s) = s.f n \\ s} constr f: int -> int => {f} end;
             val B = linclass :: t extending A with fields {k: int} methods {} constr f: int -> int => {f, k = 0} end;
             case der (force (fn () => catchcont y: int -> int => {value = (make B y).m 1, residue = ()})) of
               query {resume, ...} => (resume $ 1 $ (fn x => x)).value
             | result _ => 0
             end;",
        ),
        (OpenCase::OutOfMemory, "import array; array::filled 100000000000000000000 0;"),
    ];
    for (case, source) in cases {
        assert_eq!(outcome(&mut program(source)).0.open_case, Some(case));
    }
}

#[test]
fn a_reference_that_is_read_only_inside_the_continuation_leaks_nothing() {
    let source = "reftype r for int -> int;
        val other = ref r (fn n => n);
        case catchcont y: int -> int => {value = deref (ref r y) 1, residue = ()} of
          query {arg, resume} => (resume $ deref other arg $ (fn n => n)).value
        | result _ => 0
        end;";
    assert_eq!(outcome(&mut program(source)).0.open_case, None);
}

#[test]
fn skipped_checkpoints_are_counted_by_where_they_fall() {
    let mut program = program(
        "import process; import tx;
         fun pause () : bool = process::suspend \"never written\";
         pause ();
         force (fn () => (pause (); catchcont y: int -> int => {value = pause (), residue = ()}));
         tx::atomic (fn code => if code = 0 then (pause (); tx::rollback 0 1));
         tx::atomic (fn code => if code = 0 then tx::rollback 0 1);",
    );
    let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
    let mut host = Host { skips_checkpoints: true, ..Host::new(&[], &mut stdout, &mut stderr) };
    assert_eq!(
        run_on(&mut program, &mut host).checkpoints,
        crate::Checkpoints { total: 4, in_catchcont: 1, in_force: 2, in_transaction: 1, rollbacks_past: 1 }
    );
}

#[test]
fn errors_name_their_cause_and_place() {
    let cases = [
        ("val zero = 0;\n1 + 7 / zero;", "division by zero", 2),
        ("string_to_int \"-\";", "not an integer", 1),
        ("string_to_int \"+1\";", "not an integer", 1),
        ("string_to_int \"1_0\";", "not an integer", 1),
        ("string_to_int \"\";", "not an integer", 1),
        (
            "type t = {m: unit -> int};
             val A = class :: t with fields {} methods {} constr _: unit => {} end;
             val B = class :: t extending A with fields {} methods {} constr _: unit => {} end;
             (new B ()).m ();",
            "abstract method",
            2,
        ),
        (
            "reftype r for unit -> int;
             val A = linclass :: {m: r -> int} with fields {f: unit -o int}
               methods {m (k \\ s) = deref k () \\ s} constr _: unit => {f = oncefn () => 1} end;
             val a = make A ();
             a.m (ref r (fn () => a.m (ref r (fn () => 0))));",
            "re-entered",
            2,
        ),
        ("arg 0;", "out of bounds", 1),
        ("import tx;\ntx::atomic (fn _ => tx::commit ~1);", "no such level", 2),
        (
            "extern fun cbrt (x: float) : float;\ncbrt 8.0;",
            "the evaluator cannot call the C function `cbrt`",
            2,
        ),
        (
            "val f = oncefn x: int => x;\nval g = (oncefn x: int => f x) :> int -> int;\ng (g 1);",
            "called twice: blames the context",
            2,
        ),
    ];
    for (source, cause, line) in cases {
        let mut program = program(source);
        let Err(Stop::Error(error)) = outcome(&mut program).0.result else { panic!("{source} did not fail") };
        assert_eq!(
            (error.cause.as_str(), program.sources.position(error.span).line),
            (cause, line),
            "{source}"
        );
    }
}

#[test]
fn a_host_can_stop_an_endless_run() {
    let mut program = program("fun spin () : unit = spin (); spin ();");
    let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
    let mut host = Host { step_budget: Some(1000), ..Host::new(&[], &mut stdout, &mut stderr) };
    assert!(matches!(run_on(&mut program, &mut host).result, Err(Stop::OutOfSteps)));
    let raised = AtomicBool::new(true);
    (host.step_budget, host.interrupt) = (None, Some(&raised));
    assert!(matches!(run_on(&mut program, &mut host).result, Err(Stop::Interrupted)));
}
