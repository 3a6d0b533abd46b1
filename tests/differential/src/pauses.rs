//! Makes a program one that can be suspended at many points, and chooses among them.
//!
//! The program learns whether to stop from its standard input. So the choice is no part of its state, no
//! rollback undoes it, and one executable serves for any number of choices.

use std::collections::HashSet;

use crate::program::Program;

/// The file to which a program suspends itself.
pub const SAVED: &str = "saved";

/// The name and the text of the module that a program with pauses imports.
pub const MODULE: (&str, &str) = (
    "pausing.lgy",
    r#"import io;
import process;

pub fun pause () : unit = if io::read_line () = some "stop" then (process::suspend "saved"; ());
"#,
);

/// How many times one run may be suspended.
const MOST_SUSPENSIONS: usize = 24;

/// The program with a pause before every third declaration or statement, at any depth.
pub fn with_pauses(program: &Program) -> Program {
    let mut random = fastrand::Rng::with_seed(program.source().len() as u64);
    let starts: HashSet<usize> = program.statement_starts().filter(|_| random.u8(..3) == 0).collect();
    let files = program.file_starts();
    program.with_insertions(|offset| match offset {
        _ if files.contains(&offset) => "import pausing;\n",
        _ if starts.contains(&offset) => "pausing::pause ();\n",
        _ => "",
    })
}

/// The standard input of each process in turn. The last lets the program run to its end.
pub fn inputs(program: &Program) -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(program.source().lines().count() as u64);
    let stop_soon = move |_| {
        let range = 1 << random.u32(..6);
        "\n".repeat(random.usize(..range)) + "stop\n"
    };
    (0..MOST_SUSPENSIONS).map(stop_soon).chain([String::new()]).collect()
}
