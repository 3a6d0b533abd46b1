//! Which classes are accepted, and what is said of the others.

use crate::diagnostic::render_text;
use crate::{Options, check_source};

/// What the cases may use.
const SHARED: &str = "type f = int -> int; type counter = {add: f}; \
    type rw_f = {f: {read: unit -> f, write: f -> unit}}; type pair = VS(int, {n: int}); \
    val Counter = class :: counter with fields {n: int} methods {add d = (n := ?n + d; ?n)} constr n: int => {n} end; \
    val id = fn x: int => x; val mk = new Counter; val shared = new Counter 0;\nval fresh = fn n: int => new Counter n;";

fn messages(source: &str) -> String {
    let mut checked = check_source("case.lgy", format!("{SHARED}\n{source}").as_bytes(), &Options::default());
    checked.diagnostics.retain(|diagnostic| !diagnostic.title.ends_with("is never used"));
    render_text(&checked.diagnostics, &checked.program.sources, false)
}

/// A `class` whose method `m` has this body, with the argument `g`.
fn class(body: &str) -> String {
    format!(
        "class :: {{m: f -> unit, get: f}} with fields {{f: f, c: counter, n: int}} methods {{get x = x,\n  \
         m g = {body}\n}} constr _: unit => {{f = id, c = mk 0, n = 0}} end;"
    )
}

fn funclass(method: &str) -> String {
    format!(
        "funclass :: {{m: f -> int}} with fields {{f: f}} methods {{\n  m {method}\n}} constr f: f => {{f}} end;"
    )
}

/// A `linclass` whose method `m` has this body, with the argument `k` and the state `s`.
fn linclass(body: &str) -> String {
    format!(
        "linclass :: {{m: f, get: f}} with fields {{n: int}} methods {{get (k \\ s) = k \\ s,\n  \
         m (k \\ s) = {body}\n}} constr n: int => {{n}} end;"
    )
}

/// An unsugared class whose generator has this body.
fn generator(body: &str) -> String {
    format!(
        "extend root with fn super: {{}} => fn self: {{m: rw_f -> f -o unit}} =>\n  {body},\n\
         fn _: unit -> {{}} => fn f: f => {{f}} end;"
    )
}

/// Each case comes with the start of its first message, which is empty if it is accepted.
fn check(wrap: impl Fn(&str) -> String, cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|(case, start)| {
        let text = messages(&wrap(case));
        let is_right = text.starts_with(start) && text.is_empty() == start.is_empty();
        (!is_right).then(|| format!("{case}\n{text}\n"))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

const FROM_ARGUMENT: &str = "error: a method cannot store something that comes from its argument";
const COMPUTED: &str = "error: a method cannot store something computed with";
const RETURNS: &str = "error: a linear method cannot return or keep";

#[test]
fn what_a_class_method_may_store() {
    check(
        class,
        &[
            ("n := g 1", ""),
            ("f := if ?n = 0 then ?f else id", ""),
            ("(val k = g 1; c := mk k)", ""),
            ("(val {k, ...} = {k = 1, g}; f := fn x => x + k)", ""),
            (
                "(val h = shared.add; f := fn x => h x)",
                "error: a method cannot store something computed with `h`",
            ),
            ("f := fn x => (new Counter x).add 1", ""),
            ("f := fn x => (fresh x).add 1", ""),
            ("f := (oncefn x: int => shared.add x) :> f", ""),
            (
                "(val old = ?f; fun loop (x: int) : int = if x = 0 then old x else loop (x - 1); f := loop)",
                "",
            ),
            ("(fun loop (x: int) : int = if x = 0 then g x else loop (x - 1); f := loop)", FROM_ARGUMENT),
            ("(val {h, ...} = {h = id, g}; f := h)", FROM_ARGUMENT),
            ("f := der (force (fn () => g))", FROM_ARGUMENT),
            ("f := if ?n = 0 then id else g", FROM_ARGUMENT),
            ("f := (val unused = g; id)", COMPUTED),
            ("c := mk (g 1)", COMPUTED),
            ("f := shared.add", COMPUTED),
            ("f := (n := 1; id)", COMPUTED),
            (
                "(val keep = fn h: f => f := h; keep id)",
                "error: a method cannot store something that comes from `h`",
            ),
            (
                "(catchcont y: f => {value = f := y, residue = ()}; ())",
                "error: a method cannot store something that comes from `y`",
            ),
            ("f := self.get", "error: a method cannot store something that comes from `self`"),
            (
                "(val read = rw.f.read; f := read ())",
                "error: a method cannot store something that uses the object's own",
            ),
            ("(val read = rw.n.read; n := read ())", ""),
            ("(val all = rw; ())", "error: a method cannot use `rw` as a value"),
        ],
    );
}

#[test]
fn tags_of_outer_variables() {
    let around = |outer: &str| outer.replace("CLASS", class("c := maker 1").trim_end_matches(';'));
    check(
        around,
        &[
            ("val maker = mk; CLASS;", ""),
            ("val {maker, other} = {maker = new Counter, other = new Counter}; CLASS;", ""),
            ("fun maker (n: int) : counter = mk n; CLASS;", ""),
            ("fn _: unit => (val maker = new Counter; CLASS);", ""),
            ("fn _: unit => case tag k (new Counter) of k maker => CLASS end;", COMPUTED),
            ("fn maker: int -> counter => CLASS;", COMPUTED),
            ("recval maker : int -> counter = fn n => (CLASS; mk n);", ""),
            ("recval maker : int -> counter = fn n => (CLASS; new Counter n);", COMPUTED),
        ],
    );
}

#[test]
fn what_a_funclass_method_may_return() {
    check(
        funclass,
        &[
            ("(_ \\ s) = s.f 1 \\ {f = fn x => s.f (s.f x)}", ""),
            ("({value = _} + rest) = 0 \\ rest.state", ""),
            ("(pair) = 0 \\ pair.state", FROM_ARGUMENT),
            ("(g \\ s) = g 1 \\ s", COMPUTED),
        ],
    );
}

#[test]
fn what_a_generator_may_build() {
    check(
        generator,
        &[
            ("self", ""),
            ("{m = fn rw: rw_f => oncefn g: f => self.m rw $ g}", ""),
            ("(val m = fn other: rw_f => oncefn _: f => other.f.write id; self +> {m})", ""),
            ("(val h = (fresh 0).add; {m = fn rw: rw_f => oncefn _: f => f := h})", ""),
            ("(val new' = new Counter; {m = fn rw: rw_f => oncefn _: f => f := (new' 0).add})", ""),
            ("{m = fn rw: rw_f => oncefn g: f => (fn inner: rw_f => inner.f.write ?f) rw}", ""),
            (
                "{m = fn rw: rw_f => oncefn g: f => (fn inner: rw_f => f := inner.f.read ()) rw}",
                "error: a method cannot store",
            ),
            ("(val m = fn rw: rw_f => oncefn g: f => f := g; {m})", FROM_ARGUMENT),
            ("if true then self else self", "error: this cannot be checked"),
            ("{m = fn {f}: rw_f => oncefn g: f => f.write g}", "error: a method cannot take its `rw` apart"),
        ],
    );
}

#[test]
fn ranks() {
    check(
        linclass,
        &[
            ("(val later = fn p: pair => self.get p; later (k \\ s))", ""),
            ("der (force (fn () => self.get)) (k \\ s)", ""),
            (
                "(fun go (i: int) (p: pair) : pair = if i = 0 then p else go (i - 1) (self.get p); go k (k \\ s))",
                "",
            ),
            ("(fun a (p: pair) : pair = b p and b (p: pair) : pair = self.get p; a (k \\ s))", ""),
            ("(val r = self.get (k \\ s); catchcont y: f => {value = y (r.value), residue = ()}; r)", ""),
            ("{k, get = self.get}.k \\ s", RETURNS),
            (
                "(val get = self.get; new (get (k \\ s); Counter); k \\ s)",
                "error: a linear method cannot use",
            ),
            (
                "(recval p : {a: unit -> f, b: f} = {a = fn () => p.b, b = fn x => (self; x)}; k \\ s)",
                "error: `p` may never",
            ),
        ],
    );
}

#[test]
fn warnings_are_given_only_when_due() {
    let child = |methods: &str| {
        format!(
            "val P = class :: {{get: f, set: f, bump: f, m: f}} with fields {{n: int}}
               methods {{get _ = ?n, set x = (n := x; x), bump x = self.set (?n + x)}} constr n: int => {{n}} end;
             new (funclass :: {{get: f, set: f, bump: f, m: f}} extending P with fields {{}}
               methods {{{methods}}} constr n: int => {{n}} end);"
        )
    };
    check(
        child,
        &[
            ("m (x \\ s) = self.get x + super.get x \\ s", ""),
            ("set (x \\ {n}) = x \\ {n}, m (x \\ s) = self.set x \\ s", ""),
            ("m (x \\ s) = super.bump x \\ s", "warning: `m` overwrites what its call of `bump` writes"),
            ("", "warning: this object has an abstract method"),
        ],
    );
}

#[test]
fn wording() {
    let cases = [
        ("argument", class("f := g")),
        ("alias_of_argument", class("(val h = g; f := fn x => h x)")),
        ("closure_over_self", class("f := fn x => self.get x")),
        ("closure_over_field", class("f := fn x => x + ?n")),
        ("inner_new", class("c := new Counter 0")),
        ("outer_function_with_new", class("c := fresh 0")),
        ("computed_with_argument", class("c := mk (g 1)")),
        ("write_handed_out", class("(val write = rw.f.write; write g)")),
        ("funclass_state", funclass("(g \\ _) = 0 \\ {f = g}")),
        ("rw_passed_on", generator("(val run = (fn h: rw_f -> unit => h) (fn _ => ());\n  {m = fn rw: rw_f => oncefn _: f => run rw})")),
        ("generator_form", "val methods' = fn _: {} => fn self: {m: {} -> int -o int} => self;\nextend root with methods', fn _: unit -> {} => fn _: unit => {} end;".to_owned()),
        ("linear_argument", linclass("(fn h: pair -> pair => h (k \\ s)) (self.get)")),
        ("linear_result", linclass("(val all = {k, self}; all.k \\ s)")),
        ("linear_catchcont", linclass("(catchcont y: f => {value = self.get (k \\ s), residue = ()}; k \\ s)")),
        ("abstract_methods", "new (class :: {a: f, b: f, c: f} with fields {} methods {b x = x} constr _: unit => {} end);".to_owned()),
        ("overwritten", "funclass :: counter extending Counter with fields {}\n  methods {add (d \\ s) = super.add d \\ s} constr n: int => {n} end;".to_owned()),
    ];
    let all: String =
        cases.iter().map(|(name, source)| format!("==== {name}\n{}", messages(source))).collect();
    insta::assert_snapshot!(all);
}
