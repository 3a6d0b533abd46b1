//! The printer, the parser and the verifier, on sound text, faulty text and text that is damaged at random.

use lingay_middle::ir::{BlockId, Const, DataId, FuncId, Op, Program, RowId, StaticId, Terminator, Ty, Var};
use lingay_middle::text::{self, parse};
use lingay_middle::verify::verify;

/// Between them, these have every kind of operation, type and table entry.
const SAMPLES: [&str; 2] = [include_str!("samples/higher_order.ir"), include_str!("samples/counted.ir")];

#[test]
fn samples_are_sound_and_print_as_they_are_written() {
    for sample in SAMPLES {
        let program = parse(sample).unwrap();
        assert_eq!(verify(&program), Ok(()));
        assert_eq!(program.to_string(), sample);
    }
}

#[test]
fn a_function_prints_with_only_what_it_reaches() {
    let written = "data $unused = unused\ndata $unit = unit\n\
        fn @f(%named: $unit) -> () { // a comment\n jump b2\nb1:\n %dead: $unused = make unused\n return\nb2:\n return\n}";
    let printed = "data $unit.1 = unit\n\nfn @f.0(%0: $unit.1) -> () {\n  jump b2\nb2:\n  return\n}\n";
    assert_eq!(text::function(&parse(written).unwrap(), FuncId::new(0)), printed);
}

#[test]
fn syntax_errors_say_where_and_what() {
    for (written, error) in [
        ("stage late", "1:7: expected a stage, but found `late`"),
        ("static k0 = \"open", "1:13: this string is not closed"),
        ("row r0 = (array r1)", "1:17: `r1` is not defined"),
        ("row r0 = ()\nrow r0 = ()", "2:5: this is defined twice"),
        ("row r4000000000 = ()", "1:5: this number is too large"),
        ("fn @f() -> () {\n  jump b1\n}", "2:8: `b1` is not defined"),
        ("fn @f() -> () {\n  drop %x", "2:9: expected a variable that is defined above, but found `x`"),
        ("fn @f() -> () {\n}", "2:1: expected an operation or a terminator, but found `}`"),
        ("data $d = a\nfn @f() -> () {\n  %0: $d = make b", "3:17: the type has no variant `b`"),
    ] {
        assert_eq!(parse(written).unwrap_err().to_string(), error);
    }
}

#[test]
fn the_verifier_finds_each_fault() {
    let mut cases = include_str!("samples/faults.txt").split("\n== ");
    let preamble = cases.next().unwrap();
    for case in cases {
        let (expected, functions) = case.split_once('\n').unwrap();
        match verify(&parse(&format!("{preamble}\n{functions}")).unwrap()) {
            Ok(()) => assert_eq!(expected, "ok", "no fault in\n{functions}"),
            Err(fault) => assert!(fault.to_string().contains(expected), "{fault}\nin\n{case}"),
        }
    }
}

#[test]
fn damaged_text_is_refused_or_survives_a_round_trip() {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut parsed, mut refused) = (0, 0);
    for sample in SAMPLES.iter().cycle().take(2000) {
        let mut pieces: Vec<&str> = sample.split_inclusive(|next: char| !next.is_alphanumeric()).collect();
        if random.bool() {
            pieces = sample.split_inclusive('\n').collect();
        }
        let (from, to) = (random.usize(..pieces.len()), random.usize(..pieces.len()));
        match random.u8(..3) {
            0 => pieces[to] = pieces[from],
            1 => _ = pieces.remove(to),
            _ => pieces.truncate(to),
        }
        let Ok(program) = parse(&pieces.concat()) else {
            refused += 1;
            continue;
        };
        if verify(&program).is_ok() {
            let printed = program.to_string();
            assert_eq!(parse(&printed).unwrap().to_string(), printed);
            parsed += 1;
        }
    }
    assert!(parsed > 50 && refused > 50, "{parsed} were sound, and {refused} refused");
}

#[test]
fn damaged_programs_get_a_fault_and_still_print() {
    let mut random = fastrand::Rng::with_seed(2);
    let programs = SAMPLES.map(|sample| parse(sample).unwrap());
    let mut faults = 0;
    for mut program in programs.iter().cycle().take(2000).cloned() {
        damage(&mut program, &mut random);
        faults += usize::from(verify(&program).is_err());
        assert!(program.to_string().contains("fn @"));
    }
    assert!(faults > 1000, "only {faults} faults");
}

/// Changes one index, list or operation, often to something that is out of range.
fn damage(program: &mut Program, random: &mut fastrand::Rng) {
    let (index, operations) =
        (random.usize(..20), program.functions.iter().flat_map(|function| function.insts()));
    let other = random.choice(operations.collect::<Vec<_>>()).unwrap().op.clone();
    let function = random.choice(&mut program.functions.raw).unwrap();
    let block = random.choice(&mut function.blocks.raw).unwrap();
    let ty = random.choice(&mut function.vars.raw).unwrap();
    match (random.u8(..12), random.choice(&mut block.insts)) {
        (0, _) => *ty = Ty::Data(DataId::new(index)),
        (1, _) => *ty = Ty::Array(RowId::new(index)),
        (2, _) => block.terminator = Terminator::Jump(BlockId::new(index), block.params.clone()),
        (3, _) => function.borrowed.push(Var::new(index)),
        (4, Some(inst)) => inst.op = Op::Call(FuncId::new(index)),
        (5, Some(inst)) => inst.op = Op::Const(Const::Static(StaticId::new(index))),
        (6, Some(inst)) => inst.op = other,
        (7, Some(inst)) => inst.args.insert(0, Var::new(index)),
        (8, Some(inst)) => inst.args.clear(),
        (9, Some(inst)) => inst.outs.insert(0, Var::new(index)),
        (10, _) => function.blocks.raw.clear(),
        _ => block.params.push(Var::new(index)),
    }
}
