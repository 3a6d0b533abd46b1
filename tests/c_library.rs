//! Libraries under real C hosts, whose sources are in `c_library/`, and `extern fun`.

mod support;

use std::fs;
use std::path::Path;
use std::process::Command;

use support::{Outcome, outcome_of};
use tempfile::TempDir;

const STRICT: &str = "-Wall -Wextra -pedantic -Werror";
const VALGRIND: &str = "valgrind -q --error-exitcode=9 --leak-check=full --errors-for-leak-kinds=all";

/// A folder in which shell commands run, with the compiler as `lingay`.
struct Folder(TempDir);

impl Folder {
    fn new(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::Builder::new().prefix("a földer, ").tempdir().unwrap());
        files.iter().for_each(|(name, text)| fs::write(folder.0.path().join(name), text).unwrap());
        folder
    }

    fn copy_of(source: &str) -> Folder {
        let folder = Folder::new(&[]);
        for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join(source).read_dir().unwrap().flatten() {
            if entry.path().is_file() {
                fs::copy(entry.path(), folder.0.path().join(entry.file_name())).unwrap();
            }
        }
        folder
    }

    fn attempt(&self, script: &str) -> Outcome {
        let mut command = Command::new("bash");
        command.current_dir(&self.0).env("LINGAY_VERIFY_IR", "1").env("LD_LIBRARY_PATH", ".");
        let script = format!("set -eo pipefail; lingay() {{ TMPDIR=$PWD \"$0\" \"$@\"; }}; {script}");
        outcome_of(command.args(["-c", &script]).arg(support::compiler().get_program()))
    }

    #[track_caller]
    fn run(&self, script: &str) -> Outcome {
        let outcome = self.attempt(script);
        assert!(outcome.status.success(), "{script}: {}\n{}", outcome.status, outcome.stderr);
        outcome
    }

    #[track_caller]
    fn fails(&self, status: i32, script: &str, words: &str) {
        let outcome = self.attempt(script);
        assert_eq!(outcome.status.code(), Some(status), "{script}: {}", outcome.stderr);
        assert!(outcome.stderr.contains(words), "expected `{words}` in:\n{}", outcome.stderr);
    }
}

/// Builds both libraries with these options, and runs every host.
fn check_hosts(options: &str) -> Folder {
    let folder = Folder::copy_of("tests/c_library");
    folder.run(&format!("lingay {options} kit.lgy; lingay {options} other.lgy"));
    for host in ["values", "mistakes", "callbacks", "threads"] {
        folder.run(&format!("cc -std=c99 {STRICT} -pthread {host}.c -L. -lkit -lother -lm -o {host}"));
    }
    let values = folder.run("LINGAY_STATS=1 ./values");
    assert_eq!(values.stdout, "printed\n");
    assert!(values.stderr.contains("live: 0\n"), "{}", values.stderr);
    folder.run("./mistakes; ./callbacks; ./threads");
    folder
}

fn assert_only_own_names(symbols: &str) {
    assert!(symbols.contains("kit_area\n") && symbols.contains("kit_lgy_open\n"), "{symbols}");
    assert_eq!(symbols.lines().find(|symbol| !symbol.starts_with("kit_")), None);
}

#[test]
fn optimised_shared_libraries() {
    let folder = check_hosts("--shared -O2 -g");
    assert_only_own_names(&folder.run("nm -D --defined-only -j libkit.so").stdout);
    let needed = folder.run("readelf -d libkit.so | grep NEEDED").stdout;
    assert!(needed.lines().all(|line| line.contains("[libc.") || line.contains("[libm.")), "{needed}");
    folder.run(&format!("{VALGRIND} ./callbacks"));
    folder.run(&format!("c++ {STRICT} -fsyntax-only -x c++ -include other.h kit.h"));
    let header = folder.run("cat kit.h").stdout;
    assert!(header.contains("/** The area of a rectangle. */\nkit_lgy_status kit_area("), "{header}");
    assert!(header.contains(" * A place. "), "{header}");
}

#[test]
fn unoptimised_static_libraries() {
    let folder = check_hosts("--static -O0");
    assert_only_own_names(&folder.run("nm -g --defined-only -j libkit.a").stdout);
    folder
        .run(&format!("for host in values mistakes callbacks; do LINGAY_POOLS=off {VALGRIND} ./$host; done"));
}

#[test]
fn the_example_runs_from_c_and_from_python() {
    let folder = Folder::copy_of("examples/primes");
    folder.run(&format!("lingay --shared primes.lgy; cc -std=c99 {STRICT} host.c -L. -lprimes -o host"));
    let from_c = folder.run("./host").stdout;
    let expected = "primes: 2 3 5 7 11 13 17 19\nfactors of 360: 2 2 2 3 3 5\nerror: only positive numbers";
    assert!(from_c.starts_with(expected), "{from_c}");
    assert_eq!(folder.run("python3 host.py ./libprimes.so").stdout, from_c);
}

#[test]
fn names_that_would_clash_are_rejected() {
    let cases = [
        ("geo", "export fun f' () : int = 1;", "`geo_f'`"),
        ("geo", "export fun lgy_open () : int = 1;", "is reserved"),
        ("geo", "export fun f (it: {template: int}) : int = 1;", "keyword"),
        ("geo", "export fun f (it: {errno: int}) : int = 1;", "the C library"),
        ("geo", "export fun f (it: {x': int}) : int = 1;", "cannot have a `'`"),
        ("geo", "type p = {x: int}; export fun p () : p = {x = 1};", "already the name of the export `p`"),
        ("geo", "type t = [| a, A |]; export fun f (it: t) : int = 1;", "`GEO_LGY_T_A`"),
        ("static", "export fun assert () : int = 1;", "keyword"),
        ("uint8", "export fun t () : int = 1;", "the C library"),
        ("my-lib", "export fun f () : int = 1;", "is not an identifier"),
        ("2d", "export fun f () : int = 1;", "is not an identifier"),
        ("lgy", "export fun main () : int = 1;", "reserved for the runtime"),
    ];
    for (name, source, words) in cases {
        let file = format!("{name}.lgy");
        Folder::new(&[(&file, source)]).fails(1, &format!("lingay --shared {file}"), words);
    }
}

#[test]
fn unusual_interfaces_compile() {
    let source = "
        import map;
        type methods' = {close: unit -> unit};
        usage File for methods' = Open where Open = lin {close; end};
        datatype tree[a] = [| leaf, node of {left: tree[a], item: a, right: tree[a]} |];
        pub type unmade : reusable = float;
        export fun close (file: File) : unit = file.close ();
        export fun same (it: tree[int -o int]) : tree[int -o int] = it;
        export fun table (it: map::map[string, int]) (u: unmade) (v: {nothing: unit}) : never = fail \"no\";
        export fun endless (it: rectype t => int -> t) (none: rectype t => t) (f: (int -o int) -> int -> int) : unit = ();
    ";
    let folder = Folder::new(&[("odd.lgy", source), ("empty.lgy", "")]);
    folder.run("lingay --shared odd.lgy; lingay --static empty.lgy");
    folder.run(&format!("for x in c c++; do cc {STRICT} -fsyntax-only -x $x odd.h empty.h; done"));
}

#[test]
fn a_library_and_its_header_change_together() {
    let bad = "extern fun absent () : int; export fun two () : int = absent ();";
    let folder = Folder::new(&[("geo.lgy", "export fun one () : int = 1;"), ("bad", bad)]);
    folder.run("mkdir out; lingay --shared geo.lgy -o out/a.so; cp -r out old");
    folder.run(
        "lingay --shared geo.lgy -o out/a.so --dep-file d; diff -r old out; grep -x 'out/a.so: geo.lgy' d",
    );
    folder.run("for name in a b; do lingay --static geo.lgy -o $name.a; done; cmp a.a b.a");
    folder.fails(1, "cp bad geo.lgy; lingay --shared geo.lgy -o out/a.so", "absent");
    folder.run(
        "diff -r old out; echo 'export fun three () : int = 3;' >geo.lgy; rm out/geo.h; mkdir out/geo.h",
    );
    folder.fails(1, "lingay --shared geo.lgy -o out/a.so", "cannot write `out/geo.h`");
    assert_eq!(folder.run("cmp old/a.so out/a.so; ls -A out").stdout, "a.so\ngeo.h\n");
    folder.fails(2, "lingay --shared geo.lgy -o -", "must be written to a file");
    folder.fails(2, "lingay --shared geo.lgy -o geo.h", "its own header");
    folder.fails(2, "lingay --shared --static geo.lgy", "cannot be used with");
}

#[test]
fn extern_functions() {
    let library = "
        #include <stdbool.h>
        #include <stdint.h>
        static int64_t kept;
        void keep(int64_t n) { kept = n; }
        int64_t recall(void) { return kept; }
        bool differ(bool a, bool b) { return a != b; }
    ";
    let program = "
        extern fun cbrt (x: float) : float;
        extern fun strlen (text: string) : int;
        extern fun keep (n: int) : unit;
        extern fun recall () : int;
        extern fun differ (a: bool) (b: bool) : bool;
        (cbrt 8.0, strlen (\"caf\" ++ \"\\u{e9}\"), differ true false, differ true true);
        keep ~9223372036854775808;
        recall ();
        keep (0 - recall ());
    ";
    let folder = Folder::new(&[("own.c", library), ("a.lgy", program)]);
    folder.run("mkdir lib; cc -shared -fPIC own.c -o lib/libown.so");
    for level in ["-O0", "-O2"] {
        let outcome = folder.attempt(&format!("LD_LIBRARY_PATH=lib lingay run {level} -L lib -lown a.lgy"));
        assert_eq!(outcome.stdout, "(2.0, 5, true, false)\n~9223372036854775808\n", "{}", outcome.stderr);
        assert_eq!(outcome.status.code(), Some(70));
        assert!(outcome.stderr.contains("does not fit in 64 bits\n at a.lgy:10:"), "{}", outcome.stderr);
    }
    folder.fails(1, "lingay a.lgy", "a library that `-l` names");
    folder.fails(1, "lingay a.lgy -lown", "with `-L`");
}

#[test]
fn an_extern_function_may_enter_the_library_again() {
    let library = "
        extern fun descend (n: int) : int;
        export fun down (n: int) : int = if n = 0 then 0 else 1 + descend (n - 1);
    ";
    let host = r#"
        #include "ring.h"
        static ring_lgy_instance *ring;
        static ring_lgy_status deepest;
        int64_t descend(int64_t n) {
            ring_lgy_status status = ring_down(ring, n, &n);
            if (deepest == RING_LGY_OK) deepest = status;
            return n;
        }
        int main(void) {
            ring_lgy_options options = {sizeof options, 1 << 20, 0, 0, NULL};
            if (ring_lgy_open(&options, &ring) != RING_LGY_OK || descend(100) != 100) return 1;
            descend(-1);
            return deepest != RING_LGY_STACK_OVERFLOW;
        }
    "#;
    let folder = Folder::new(&[("ring.lgy", library), ("host.c", host)]);
    folder.run("lingay --static ring.lgy; cc host.c libring.a -lm -o host; ./host");
}
