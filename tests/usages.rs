//! A usage costs nothing at run time.

mod support;

use std::fs;

use support::{compiler, outcome_of};

const GUARDED: &str = "
type source = {more: unit -> bool, next: unit -> int, close: unit -> unit};
usage Stream for source = Ask where Ask = lin {more; <Take + Done>}, Take = lin {next; Ask}, Done = lin {close; end};
val Countdown = class :: source with
  fields {n: int}
  methods {more () = ?n > 0, next () = (n := ?n - 1; ?n), close () = println \"closed\"}
  constr n: int => {n}
end;
fun total (numbers: Stream) : int = if numbers.more () then numbers.next () + total numbers else (numbers.close (); 0);
total (new Countdown (arg_count ()) :< Stream);
";

fn optimised(source: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.lgy"), source).unwrap();
    let built = outcome_of(compiler().args(["-O2", "--emit=ir", "a.lgy", "-o", "a.ir"]).current_dir(&folder));
    assert!(built.status.success() && built.stdout.is_empty(), "{}", built.stderr);
    fs::read_to_string(folder.path().join("a.ir")).unwrap()
}

#[test]
fn a_usage_leaves_the_optimised_ir_unchanged() {
    let plain = GUARDED.replace("usage ", "// ").replace("Stream", "source");
    assert!(optimised(GUARDED).contains("total"));
    assert_eq!(optimised(GUARDED), optimised(&plain));
}
