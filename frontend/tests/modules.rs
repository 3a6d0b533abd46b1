//! Programs of several files, and sessions, over files that are kept in memory.

use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use lingay_frontend::diagnostic::render_text;
use lingay_frontend::source::{FileId, Sources};
use lingay_frontend::{Files, Options, Session, check_file_in};

const LIBRARY: &[(&str, &str)] = &[
    ("ping.lgy", "import pong;"),
    ("pong.lgy", "import ping;"),
    ("needy.lgy", "import absent;"),
    ("shared.lgy", "pub val job = oncefn n: int => n; pub val n = 1; val n = true;"),
    ("spender.lgy", "import shared; shared::job 1;"),
    ("tx.lgy", "pub val mine = true;"),
    ("include/far.lgy", "import near; pub val n = near::n;"),
    ("include/near.lgy", "pub val n = 1;"),
    (
        "seals.lgy",
        "pub type ticket : affine = int;
         pub fun issue (n: int) : ticket = n;
         pub val first = issue 1;
         pub val read = fn t: ticket => t + 0;
         pub fun add (t: ticket) (n: int) : int = t + n;
         pub type id : ground = int;
         pub datatype entry = [| known of id |];
         pub type bag[a: reusable] : reusable = list[a];
         pub fun empty[a: reusable] () : bag[a] = [];
         pub fun put[a: reusable] (bag: bag[a]) (head: a) : bag[a] = cons {head, tail = bag};",
    ),
    (
        "doors.lgy",
        "pub usage Door for {open: unit -> unit} = Shut where Shut = lin {open; end};
         pub val front = {open = fn () => ()} :< Door;",
    ),
];

/// The library, and a `main.lgy` with this text.
struct Memory(&'static str);

impl Memory {
    fn text(&self, path: &Path) -> Option<&'static str> {
        let main = [("main.lgy", self.0)];
        LIBRARY.iter().chain(&main).find(|(name, _)| Path::new(name) == path).map(|&(_, text)| text)
    }
}

impl Files for Memory {
    fn identify(&self, path: &Path) -> Option<PathBuf> {
        self.text(path).map(|_| path.to_owned())
    }

    fn load(&self, path: &Path, sources: &mut Sources) -> io::Result<FileId> {
        let text = self.text(path).ok_or(io::ErrorKind::NotFound)?;
        Ok(sources.add(path.display().to_string(), text.to_owned()))
    }
}

/// Checks a main file, which must be accepted, or rejected with these words.
#[track_caller]
fn check(main: &'static str, error: Option<&str>) {
    let options = Options { include_dirs: vec!["include".into()], ..Options::default() };
    let checked = check_file_in(Rc::new(Memory(main)), Path::new("main.lgy"), &options);
    let rendered = render_text(&checked.diagnostics, &checked.program.sources, false);
    assert_eq!(checked.has_errors(), error.is_some(), "{rendered}");
    assert!(
        error.is_none_or(|words| rendered.contains(words) && checked.diagnostics.len() == 1),
        "{rendered}"
    );
}

#[test]
fn modules_are_found_in_order() {
    check("import far; far::n + 1;", None);
    check("import tx; not tx::mine;", None);
    check("import ping;", Some("ping.lgy, which imports pong.lgy, which imports ping.lgy"));
    check("import needy;", Some("needed by main.lgy, which imports needy.lgy"));
    check("import absent;", Some("not in the current folder or include"));
    check("import far; near::n;", Some("has not been imported"));
    check("import shared (absent); absent + 1;", Some("has no `absent`"));
}

#[test]
fn a_public_variable_is_one_variable() {
    check("import shared; shared::job shared::n;", None);
    check("import shared; import spender; shared::job 2;", Some("used twice"));
    check("import doors; doors::front.open ();", None);
    check("import doors;", Some("dropped"));
}

#[test]
fn seals_hold_outside_their_module() {
    check("import seals; seals::read seals::first;", None);
    check("import seals; seals::first + 1;", Some("`seals::ticket`"));
    check("import seals; val add = seals::add (seals::issue 1); add 1 + add 2;", Some("used twice"));
    check("import seals; seals::known 1;", Some("sealed"));
    check("import seals; val bag = seals::put (seals::empty ()) 1; (bag, bag);", None);
    check("import seals; val bag : seals::bag[int] = [1];", Some("expected `seals::bag[int]`"));
}

#[test]
fn a_session_keeps_only_what_succeeds() {
    let mut session = Session::with_files(Rc::new(Memory("")), &Options::default());
    let described = |session: &mut Session, input: &str| {
        let bindings = session.check("input", input).map_err(|errors| errors[0].title.clone())?.bindings;
        let lines: Vec<_> =
            bindings.iter().map(|it| format!("{}{}: {}", it.name, it.params, it.description)).collect();
        Ok::<_, String>(lines.join("; "))
    };
    let unknown = |name: &str| Err(format!("unknown name `{name}`"));
    assert_eq!(described(&mut session, "val job = oncefn n: int => n;").unwrap(), "job: int -o int");
    assert_eq!(described(&mut session, "val lost = job 1; absent;"), unknown("absent"));
    assert_eq!(described(&mut session, "lost;"), unknown("lost"));
    assert_eq!(session.type_of("input", "job 1").unwrap(), "int");
    assert_eq!(described(&mut session, "job 1;").unwrap(), "it: int");
    session.undo();
    assert_eq!(described(&mut session, "it;"), unknown("it"));
    assert_eq!(described(&mut session, "job 1;").unwrap(), "it: int");
    assert_eq!(described(&mut session, "job 1;"), unknown("job"));
    let declared = described(&mut session, "datatype box[a: ground] = [| box of a |];").unwrap();
    assert_eq!(declared, "box[a: ground]: rectype t => [| box of a |]; box[a: ground]: a -> box[a]");
}

#[test]
fn an_import_that_is_undone_runs_again() {
    let mut session = Session::with_files(Rc::new(Memory("")), &Options::default());
    let items = session.check("input", "import shared;").unwrap().items;
    assert_eq!(items.len(), 3);
    session.undo();
    assert_eq!(session.check("input", "import shared;").unwrap().items, items);
    assert!(session.check("input", "import shared;").unwrap().items.is_empty());
}
