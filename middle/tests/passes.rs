//! Runs passes on the IR files in `passes/`, and compares the result with a snapshot. The first line of a
//! file names its passes. `cargo insta review` accepts a change.

use std::fs;
use std::path::Path;

use lingay_middle::ir::{Arithmetic, Function, Op, Program};
use lingay_middle::pipeline::{Options, run_passes};
use lingay_middle::text;

#[test]
fn passes_give_their_snapshots() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/passes");
    let paths = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == "ir")) {
        let source = fs::read_to_string(&path).unwrap();
        let names: Vec<&str> =
            source.lines().next().unwrap().strip_prefix("// passes: ").unwrap().split(' ').collect();
        let program = transformed(&source, &names);
        insta::with_settings!({snapshot_path => &folder, prepend_module_to_snapshot => false, omit_expression => true}, {
            insta::assert_snapshot!(path.file_stem().unwrap().to_str().unwrap(), program.to_string());
        });
    }
}

fn transformed(source: &str, passes: &[&str]) -> Program {
    let mut program = text::parse(source).unwrap_or_else(|error| panic!("{error:?} in\n{source}"));
    let outcome = run_passes(&mut program, passes, &Options { verify: true, ..Options::default() });
    outcome.expect("the passes exist").unwrap_or_else(|broken| panic!("{broken} in\n{source}"));
    program
}

#[test]
fn a_huge_loop_is_split_into_short_functions() {
    let steps = 1500;
    let step = |i| {
        format!(
            "b{0}(%x{i}: int):\n%less{i}: tag = less %x{i}, %limit\nswitch %less{i} [0: b{1}, 1: b{2}]\n\
             b{1}:\nreturn %x{i}\nb{2}:\n%y{i}: int = add %x{i}, %one\njump b{3} %y{i}\n",
            3 * i + 1,
            3 * i + 2,
            3 * i + 3,
            3 * ((i + 1) % steps) + 1,
        )
    };
    let body: String = (0..steps).map(step).collect();
    let head = "stage first_order\nfn @climb(%start: int, %limit: int) -> (int) {\n%one: int = const 1\njump b1 %start";
    let program = transformed(&format!("{head}\n{body}}}\n"), &["split"]);
    assert!(program.functions.iter().all(|function| function.blocks.len() < 500));
    let additions = program.functions.iter().flat_map(Function::insts);
    assert_eq!(additions.filter(|inst| inst.op == Op::Arithmetic(Arithmetic::Add)).count(), steps);
}

#[test]
fn only_what_surely_runs_seldom_is_cold() {
    let work = "%square: int = multiply %n, %n\n";
    let body: String = (0..50).map(|i| work.replace("square", &format!("square{i}"))).collect();
    let callee = |name: &str, last: &str| format!("fn @{name}(%n: int) -> () {{\n{body}{last}\n}}\n");
    let main = "stage first_order\nfn @main() -> () {\n%n: int = const 1\ncall @twice %n\ncall @twice %n\n\
                call @recursive %n\njump b1\nb1:\ncall @in_a_loop %n\njump b1\n}\n";
    let callees = [
        callee("twice", "tail call @after_twice %n"),
        callee("after_twice", "return"),
        callee("recursive", "tail call @recursive %n"),
        callee("in_a_loop", "tail call @after_a_loop %n"),
        callee("after_a_loop", "return"),
    ];
    let program = transformed(&(main.to_owned() + &callees.concat()), &["cold"]);
    let cold = program.functions.iter().filter(|function| function.is_cold);
    assert_eq!(cold.map(|function| function.name.as_str()).collect::<Vec<_>>(), ["twice", "after_twice"]);
}

#[test]
fn inlining_does_not_unroll_a_large_recursion() {
    let count = 40;
    let member = |i| {
        format!(
            "fn @f{i}(%n: int) -> () {{\n%twice: int = add %n, %n\n\
             call @f{} %twice\ncall @f{} %n\ncall @f{} %n\nreturn\n}}\n",
            (i + 1) % count,
            (i + 7) % count,
            (i + count - 1) % count,
        )
    };
    let members: String = (0..count).map(member).collect();
    let source = format!("stage first_order\nroots @main, @f0\nfn @main() -> () {{\nreturn\n}}\n{members}");
    let size = |passes| transformed(&source, passes).functions.iter().flat_map(Function::insts).count();
    let (before, after) = (size(&["prune"]), size(&["inline"; 5]));
    assert!(after < 4 * before, "{before} instructions became {after}");
}

#[test]
fn unwinding_keeps_the_tail_calls_that_lead_to_a_resumption() {
    let tail_calls = |ending: &str| {
        let source = format!(
            "stage first_order\nrow r0 = ()\n\
             fn @guarded(%rest: continuation) -> () {{\n%exit: cell = new_cell\n\
             trap @body [r0, r0, r0] %exit, %exit, %rest normal b1 escape b2\n\
             b1:\nreturn\nb2(%dropped: continuation):\nreturn\n}}\n\
             fn @body(%exit: cell, %rest: continuation) -> () {{\nquery [r0, r0] %exit\ntail call @last %rest\n}}\n\
             fn @last(%rest: continuation) -> () {{\n{ending}\n}}\n"
        );
        transformed(&source, &["unwind"]).to_string().matches("tail ").count()
    };
    assert_eq!(tail_calls("return"), 0);
    assert_eq!(tail_calls("tail resume [r0, r0, r0] %rest"), 2);
}
