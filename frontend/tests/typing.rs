//! Small programs with the type or the error that each must get.

use std::mem::{Discriminant, discriminant};

use lingay_frontend::core::{Expr, ExprKind, Item};
use lingay_frontend::diagnostic::render_text;
use lingay_frontend::types::{TypeId, Types};
use lingay_frontend::{Dialect, Options, Session, check_source};

/// Checks a table of cases, one to a line: `program ==> type of its last expression`, or
/// `program =/> words of its only error`. Any other line is added to all the programs below it.
fn check_table(table: &str, dialect: Dialect) {
    let mut context = String::new();
    let mut faults = Vec::new();
    for line in table.lines() {
        match (line.split_once(" ==> "), line.split_once(" =/> ")) {
            (Some((program, expected)), _) => match outcome(&format!("{context}{program};"), dialect) {
                Ok(found) if found == expected => {}
                Ok(found) | Err(found) => faults.push(format!("{line}\n{found}")),
            },
            (_, Some((program, words))) => match outcome(&format!("{context}{program};"), dialect) {
                Err(found) if found.contains(words) && found.matches("error: ").count() == 1 => {}
                Ok(found) | Err(found) => faults.push(format!("{line}\n{found}")),
            },
            _ => context = format!("{context}{line}\n"),
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n\n"));
}

fn outcome(source: &str, dialect: Dialect) -> Result<String, String> {
    let options = Options { dialect, ..Options::default() };
    let checked = check_source("case.lgy", source.as_bytes(), &options);
    if checked.has_errors() {
        return Err(render_text(&checked.diagnostics, &checked.program.sources, false));
    }
    Ok(Session::new(&options).type_of("case.lgy", source).expect("a session accepts what a file may hold"))
}

#[test]
fn conversions() {
    check_table(include_str!("typing/conversions.txt"), Dialect::V1);
}

#[test]
fn generics() {
    check_table(include_str!("typing/generics.txt"), Dialect::V1);
}

#[test]
fn hints() {
    check_table(include_str!("typing/hints.txt"), Dialect::V1);
}

#[test]
fn patterns_and_declarations() {
    check_table(include_str!("typing/patterns_and_declarations.txt"), Dialect::V1);
}

#[test]
fn usages() {
    check_table(include_str!("typing/usages.txt"), Dialect::V1);
}

#[test]
fn the_old_dialect() {
    check_table(include_str!("typing/old_dialect.txt"), Dialect::V0_2);
}

/// The kind and the erased type of each node of the last declaration, in order.
fn outline(source: &str) -> Vec<(Discriminant<ExprKind>, TypeId)> {
    fn visit(expr: &Expr, types: &mut Types, nodes: &mut Vec<(Discriminant<ExprKind>, TypeId)>) {
        nodes.push((discriminant(&expr.kind), types.erase(expr.ty)));
        expr.for_each_child(|child| visit(child, types, nodes));
    }
    let mut checked = check_source("case.lgy", source.as_bytes(), &Options::default());
    assert!(!checked.has_errors());
    let Some(Item::Decl(last)) = checked.program.items.last() else { panic!("no declaration") };
    let mut nodes = Vec::new();
    last.for_each_expr(|expr| visit(expr, &mut checked.program.types, &mut nodes));
    nodes
}

#[test]
fn a_usage_leaves_no_trace_in_the_core() {
    let program = |ty: &str| {
        format!(
            "type plain = {{more: unit -> bool, take: unit -> int}};
             type sum = plain -> int;
             usage Source for plain = Ask where Ask = lin {{more; <Take + end>}}, Take = lin {{take; end}};
             fun first (raw: plain) : int = (val s = raw :< {ty}; if not (s.more ()) then 0 else s.take ());"
        )
    };
    assert_eq!(outline(&program("Source")), outline(&program("plain")));
}
