//! Tests of the parser: grouping, errors, limits, and the programs in the repository.

use std::path::{Path, PathBuf};

use super::ast::{Decl, Expr, ExprKind, ItemKind, Literal, Module};
use super::{Arena, Dialect, NESTING_LIMIT, parse};
use crate::diagnostic::Diagnostic;
use crate::source::Sources;

fn parse_text<'a>(arena: &'a Arena, text: &str, dialect: Dialect) -> (Module<'a>, Vec<Diagnostic>) {
    let mut sources = Sources::default();
    let file = sources.add("test.lgy".into(), text.into());
    parse(arena, &sources, file, dialect)
}

/// Writes an expression with parentheses round each operation.
fn grouped(expr: &Expr<'_>) -> String {
    match expr.kind {
        ExprKind::Var(path) => path.name.name.to_string(),
        ExprKind::Literal(Literal::Int(int)) => int.value().to_string(),
        ExprKind::Literal(Literal::Float(float)) => format!("{float:?}"),
        ExprKind::Literal(Literal::String(text)) => format!("{text:?}"),
        ExprKind::List(elements) => {
            format!("[{}]", elements.iter().map(grouped).collect::<Vec<_>>().join(", "))
        }
        ExprKind::Project(record, label) => format!("({}.{})", grouped(record), label.name),
        ExprKind::Apply(left, right) => format!("({} {})", grouped(left), grouped(right)),
        ExprKind::ApplyOnce(left, right) => format!("({} $ {})", grouped(left), grouped(right)),
        ExprKind::ValueState(left, right) => format!("({} \\ {})", grouped(left), grouped(right)),
        ExprKind::Operators(first, rest) => {
            let rest =
                rest.iter().map(|next| format!(" {} {}", next.operator.symbol(), grouped(&next.operand)));
            format!("({}{})", grouped(first), rest.collect::<String>())
        }
        ExprKind::Negate(operand) => format!("(~{})", grouped(operand)),
        ExprKind::Upcast(operand, _) => format!("({} :<)", grouped(operand)),
        ExprKind::New(operand) => format!("(new {})", grouped(operand)),
        ExprKind::Fold(_, operand) => format!("(fold {})", grouped(operand)),
        ExprKind::If { branches, otherwise } => {
            let branches =
                branches.iter().map(|it| format!("{} ? {} : ", grouped(&it.condition), grouped(&it.body)));
            format!("({}{})", branches.collect::<String>(), otherwise.map_or("-".into(), grouped))
        }
        other => panic!("no test groups {other:?}"),
    }
}

#[test]
fn grouping() {
    let cases = [
        ("f x.k y", "(((f x).k) y)"),
        ("new c x.k", "(((new c) x).k)"),
        ("a - b + c * d / e", "(a - b + (c * d / e))"),
        ("a || b && c = d \\ e", "((a || (b && (c = d))) \\ e)"),
        ("f $ a + b :< t $ c = d", "(((f $ ((a + b) :<)) $ c) = d)"),
        ("a < b +> c ++ d", "(a < (b +> (c ++ d)))"),
        ("f ~x ~5 ~2.5e~1", "(((f (~x)) -5) -0.25)"),
        ("~x.k", "((~x).k)"),
        ("n-one-o'", "(n - one - o')"),
        ("f 01", "((f 0) 1)"),
        ("if a then if b then c else d", "(a ? (b ? c : d) : -)"),
        ("if a then 1else if b then c else d", "(a ? 1 : b ? c : d)"),
        ("fold t [a]", "(fold [a])"),
        ("fold t[a] [b]", "(fold [b])"),
        (r#""a\n\t\"\\\u{e9}" /* // */"#, r#""a\n\t\"\\é""#),
    ];
    for (text, expected) in cases {
        let arena = Arena::new();
        let (module, errors) = parse_text(&arena, &format!("{text};"), Dialect::V1);
        assert_eq!(errors, [], "{text}");
        let ItemKind::Decl(Decl::Expr(expr)) = module.items[0].kind else {
            panic!("{text} is an expression")
        };
        assert_eq!(grouped(expr), expected);
    }
}

/// Checks that there is an error at each `§` and nowhere else, and that the first says `words`.
fn check_errors(dialect: Dialect, marked: &str, words: &str) {
    let expected: Vec<_> = marked
        .match_indices('§')
        .enumerate()
        .map(|(index, (at, mark))| (at - index * mark.len()) as u32)
        .collect();
    let (_, errors) = parse_text(&Arena::new(), &marked.replace('§', ""), dialect);
    let found: Vec<_> = errors.iter().map(|error| error.labels[0].span.start).collect();
    assert_eq!(found, expected, "{marked}\n{errors:#?}");
    let said = errors.first().map(|error| format!("{} {}", error.title, error.hint.as_deref().unwrap_or("")));
    assert!(said.as_deref().unwrap_or("").contains(words), "{marked}\n{said:?}");
}

#[test]
fn each_mistake_gets_one_error() {
    let cases = [
        ("val x = §-5;", "`~5`"),
        ("a §== b && c §!= d;", "write `=`"),
        ("§let x = 5;\nx;", "`val name"),
        ("§let x = 5 in x;\n§let y = 2;", "`val name"),
        ("val let = fn x: int => x;\nlet 1 = 1;", ""),
        ("§match x with\n  | a -> 1;", "`case"),
        ("val x = §1\nval y = 2;", "expected `;`"),
        ("val x = (\n  f §1\n  val y = 2;\n  y);", "expected `;`"),
        ("val x = §case y of\n  a => 1;\nval z = 2;\nz;", "no matching `end`"),
        ("val x = §(1 + 2;\ntype t = int;", "no matching `)`"),
        ("val x = §(1 + 2;", "no matching `)`"),
        ("(case y of a => 1§);", "expected `end`"),
        ("(f 1; §);", "no `;` after"),
        ("println §\u{201c}hi\u{201d};", "curly quote"),
        ("val§\u{a0}x = 1;", "no-break space"),
        ("println §\"hi;\nval x = 1;", "no closing quote"),
        ("1; §/* open", "never closed"),
        ("\"a§\\q\" ++ \"§\\u{d800}\";", "valid escape"),
        ("§0xFF;\n§007;\n§1e9;\n§1.0e-9;\n§1_000;", "valid number"),
        ("val §_x = 1;", "cannot start"),
        ("val §make = 1;\nval §tag = 2;", "reserved word"),
        ("val f §x = x;", "`fun name"),
        ("fun f (x: int§, y: int) : int = x;", "of its own"),
        ("fun f (x: int) §-> int = x;", "type of the result"),
        ("fun f () : int = §val x = 1; x;", "in parentheses"),
        ("fn f: int -> int §-> f 1;\nfn x: int -> §1;", "`=>`"),
        ("f §fn x => x;", "in parentheses"),
        ("1 + §if a then b else c;", "in parentheses"),
        ("a < b §< c;", "do not chain"),
        ("a :< int §+ 1;", "cast in parentheses"),
        ("{a§: 1};", "record"),
        ("[1, 2, §];", "last `,`"),
        ("case x of §| a => 1 end;", "between clauses"),
        ("case x of a §-> 1 end;", "`=>`"),
        ("case x of §1.5 => 1 end;", "float"),
        ("val (§1, x) = p;", "only in a `case`"),
        ("val x : list§<int> = [];", "square brackets"),
        ("(§type t = int; 1);", "only at top level"),
        ("(fun f§[a] (x: a) : a = x; 1);", "only at top level"),
        ("(§* comment *) 1;", "a comment"),
        ("fun f () : int = (\n  val a = §;\n  val b = §-1;\n  a);\nf §);", "expression"),
    ];
    cases.into_iter().for_each(|(marked, words)| check_errors(Dialect::V1, marked, words));
}

#[test]
fn extensions_are_named_in_0_2() {
    let cases = [
        ("a + b $ c $ d = e :< t;\nval fun = {and=1}; fun.and;", ""),
        ("a + b §+ c;\na + b §< c;\nf $ a §+ b;\na = b §\\ c;\na \\ b §= c;\na + b §:< t;", "chains"),
        ("a §* b;\na §:> t;", "`*`"),
        ("§\"a\";\n§1.5;\n§~0;\n§~x;\n§[1];\n(1§, 2);\n{§a};\nm§::x;", "strings"),
        ("§fun f (x: int) : int = x;\n§import m;", "`fun` declarations"),
        ("val x §: int = 1;\nfn x §=> x;\n§if a then b;\nval §() = ();", "annotations"),
        ("case x of §_ => 1 end;\ncase x of a §1 => 1 end;", "label"),
        ("type t§[a] = a;\ntype u = t§[int];\n§reftype r for int;", "type parameters"),
    ];
    for (marked, words) in cases {
        check_errors(Dialect::V0_2, marked, words);
    }
}

#[test]
fn doc_comments() {
    let text = "//! A module.\n/// One,\n///   two.\npub val a = 1;\n/**\n * Three.\n */ val b = 1;\n// no\nval c = 1;";
    let arena = Arena::new();
    let (module, _) = parse_text(&arena, text, Dialect::V1);
    assert_eq!(module.doc, "A module.");
    assert_eq!(module.items.iter().map(|item| item.doc).collect::<Vec<_>>(), ["One,\n  two.", "Three.", ""]);
}

#[test]
fn nesting_is_limited_and_length_is_not() {
    // Each shape is a head, an opener, a centre, a closer and a tail.
    let nested = [
        ["", "(", "1", ")", ""],
        ["", "f {a = 1 + ", "1", "}", ""],
        ["", "fn x => ", "1", "", ""],
        ["", "~ ", "x", "", ""],
        ["", "", "f", " x", ""],
        ["", "", "r", ".k", ""],
        ["", "", "f", " $ x", ""],
        ["", "", "x", " :< int", ""],
        ["type t = ", "int -> ", "int", "", ""],
        ["type t = ", "!", "int", "", ""],
        ["val ", "{a=", "x", "}", " = 1"],
        ["fun f", "", "", " ()", " : int = 1"],
    ];
    let flat = [["(", "1; ", "1", "", ")"], ["[", "f x, ", "1", "", "]"], ["", "f x + ", "1", "", ""]];
    let flat = flat.into_iter().chain([["", "if a then 1 else ", "1", "", ""]]);
    let error_count = |[head, opener, centre, closer, tail]: [&str; 5], count: usize| {
        let text = format!("{head}{}{centre}{}{tail};", opener.repeat(count), closer.repeat(count));
        parse_text(&Arena::new(), &text, Dialect::V1).1.len()
    };
    let limit = NESTING_LIMIT as usize;
    let check = move || {
        for shape in nested {
            assert_eq!((error_count(shape, limit), error_count(shape, limit + 1)), (0, 1), "{shape:?}");
        }
        flat.for_each(|shape| assert_eq!(error_count(shape, 2 * limit), 0, "{shape:?}"));
        assert_eq!(error_count(["", "(", "r", &format!("){}", ".k".repeat(200)), ""], 200), 1);
    };
    std::thread::Builder::new().stack_size(1 << 30).spawn(check).unwrap().join().unwrap();
}

fn programs_under(folder: &Path, found: &mut Vec<PathBuf>) {
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            programs_under(&path, found);
        } else if path.extension().is_some_and(|extension| extension == "lgy") {
            found.push(path);
        }
    }
}

/// Also cuts each program short, to check that an unfinished phrase is survived.
#[test]
fn programs_in_the_repository_parse() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let mut paths = Vec::new();
    ["tests/conformance", "bench"].iter().for_each(|folder| programs_under(&root.join(folder), &mut paths));
    let mut rejected = Vec::new();
    for path in paths {
        let text = std::fs::read_to_string(&path).unwrap();
        let dialect = if text.contains("// std: 0.2") { Dialect::V0_2 } else { Dialect::V1 };
        let (_, errors) = parse_text(&Arena::new(), &text, dialect);
        assert!(errors.is_empty() || text.contains("// reject:"), "{}: {errors:#?}", path.display());
        rejected.extend(errors.first().map(|error| error.title.clone()));
        for cut in (0..text.len()).step_by(151) {
            parse_text(&Arena::new(), &text[..text.floor_char_boundary(cut)], dialect);
        }
    }
    assert_eq!(rejected.len(), 5, "{rejected:#?}");
}
