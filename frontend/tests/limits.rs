//! Long programs are checked, and explosive ones are refused. Any of these would take minutes if the
//! checker were quadratic or exponential in it.

use lingay_frontend::core::{Expr, Item};
use lingay_frontend::{Options, check_source};

/// The title of the first error, or else the depth of the deepest core expression.
fn outcome(source: String) -> Result<usize, String> {
    fn depth(expr: &Expr) -> usize {
        let mut deepest = 0;
        expr.for_each_child(|child| deepest = deepest.max(depth(child)));
        deepest + 1
    }
    let check = move || {
        let checked = check_source("large.lgy", source.as_bytes(), &Options::default());
        if checked.has_errors() {
            return Err(checked.diagnostics[0].title.clone());
        }
        let mut deepest = 0;
        for item in &checked.program.items {
            if let Item::Decl(decl) = item {
                decl.for_each_expr(|expr| deepest = deepest.max(depth(expr)));
            }
        }
        Ok(deepest)
    };
    std::thread::Builder::new().stack_size(2 << 30).spawn(check).unwrap().join().unwrap()
}

fn joined(count: usize, separator: &str, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect::<Vec<_>>().join(separator)
}

#[track_caller]
fn assert_refused(source: String, words: &str) {
    let title = outcome(source).expect_err("the program must be refused");
    assert!(title.contains(words), "{title}");
}

#[test]
fn long_runs_are_flat() {
    let runs = [
        format!("{};", joined(20_000, " + ", |index| index.to_string())),
        format!("{};", joined(20_000, " && ", |_| "true".to_owned())),
        format!("[{}];", joined(20_000, ", ", |index| format!("tok label{index}"))),
        format!("val x0 = 0; {}", joined(20_000, "\n", |index| format!("val x{} = x{index};", index + 1))),
        format!("case 0 of {} | _ => 0 end;", joined(20_000, " | ", |index| format!("{index} => 1"))),
    ];
    for source in runs {
        assert!(outcome(source).unwrap() < 40);
    }
}

#[test]
fn a_long_else_if_may_use_up_a_variable_in_each_branch() {
    let variables = joined(5_000, "\n", |index| format!("val f{index} = oncefn _: int => tok label{index};"));
    let branches = joined(5_000, " else ", |index| format!("if false then f{index} 0"));
    assert!(outcome(format!("{variables} {branches} else tok last;")).unwrap() < 5_010);
}

#[test]
fn deep_nests_are_checked() {
    let nest = |open: &str, inner: &str| format!("{}{inner}{}", open.repeat(3_000), ")".repeat(3_000));
    let sources = [
        format!("{};", nest("some (", "1")),
        format!("datatype nat = [| zero, next of nat |]; val n : nat = {};", nest("tag next (", "tok zero")),
        format!(
            "fun twice[a] (f: a -> a) (x: a) : a = f (f x); {};",
            "twice (fn x => ".repeat(40) + "[1]" + &") []".repeat(40)
        ),
    ];
    for source in sources {
        outcome(source).unwrap();
    }
}

#[test]
fn a_mistake_under_many_hints_is_not_reconsidered_at_each() {
    let (open, close) = ("[some 1, some 1, (".repeat(2_000), "; none)]".repeat(2_000));
    assert_refused(format!("{open}1 + true{close};"), "expected `int`");
}

#[test]
fn types_that_keep_doubling_are_refused() {
    let chain = |first: &str, step: fn(usize, usize) -> String| {
        first.to_owned() + &joined(64, "\n", |it| step(it + 1, it))
    };
    assert_refused(
        chain("type t0 = int;", |new, old| format!("type t{new} = (t{old}, t{old});")),
        "too large",
    );
    assert_refused(chain("val x0 = 1;", |new, old| format!("val x{new} = (x{old}, x{old});")), "too large");
    assert_refused(
        chain("type t0[a] = (a, a);", |new, old| format!("type t{new}[a] = t{old}[t{old}[a]];")),
        "too large",
    );
    let sealed = |new, old| format!("pub type t{new} : ground = (t{old}, t{old});");
    assert_refused(chain("type t0 = int;", sealed), "too large");
    let doubling = |new, old| format!("fun f{new}[a: ground] (x: a) : int = f{old} (x, x);");
    assert_refused(chain("fun f0[a] (_: a) : int = 0;", doubling) + "f64 1;", "too large");
}

#[test]
fn too_many_instances_are_refused() {
    let branching =
        |it: usize| format!("fun f{}[a: ground] (x: a) : int = f{it} (x, 1) + f{it} (x, true);", it + 1);
    assert_refused(
        format!("fun f0[a] (_: a) : int = 0; {} f40 1;", joined(40, "\n", branching)),
        "instances",
    );
}

#[test]
fn large_shared_types_are_compared_once() {
    let chain = |name: &str, first: &str| {
        format!("type {name}0 = {first};")
            + &joined(20, "\n", |it| format!("type {name}{} = ({name}{it}, {name}{it});", it + 1))
    };
    let types = chain("a", "[| x |]") + &chain("b", "[| y |]") + &chain("c", "[| x, y |]");
    outcome(format!("{types} fn a: a20 => fn b: b20 => (if true then a else b) :> c20;")).unwrap();
}

#[test]
fn an_intricate_case_is_refused() {
    const PAIRS: usize = 40;
    // The first clause makes the search split on one of each pair before it looks at any partner.
    let first = joined(2 * PAIRS, ", ", |index| if index < PAIRS { "true" } else { "_" }.to_owned());
    let clause = |pair: usize| {
        let cell = |index: usize| if index % PAIRS == pair { "true" } else { "_" }.to_owned();
        format!("({}) => 1", joined(2 * PAIRS, ", ", cell))
    };
    let subject = joined(2 * PAIRS, ", ", |_| "true".to_owned());
    assert_refused(
        format!("case ({subject}) of ({first}) => 0 | {} | _ => 2 end;", joined(PAIRS, " | ", clause)),
        "too intricate",
    );
}
