//! Reads `cases.tsv`.

use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, bail};

/// The control benchmarks that resume a continuation more than once.
const MULTI_SHOT: [&str; 3] = ["nqueens", "tree_explore", "triples"];

#[derive(Clone, Debug)]
pub struct Case {
    /// From the benchmark folder, without an extension.
    pub path: String,
    pub small: Workload,
    pub large: Workload,
}

#[derive(Clone, Debug)]
pub struct Workload {
    /// An argument, or `<` and the size in bytes of a text for standard input.
    pub input: String,
    /// The lines of the right answer, joined with spaces.
    pub output: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Group {
    OneShot,
    MultiShot,
    General,
    Library,
    Extra,
}

impl Workload {
    pub fn argument(&self) -> Option<&str> {
        (!self.input.starts_with('<')).then_some(&self.input)
    }

    pub fn write_standard_input(&self, output: impl Write) -> Result<()> {
        let Some(size) = self.input.strip_prefix('<') else { return Ok(()) };
        Ok(crate::prose::write(output, size.parse()?)?)
    }
}

impl Group {
    pub fn title(self) -> &'static str {
        match self {
            Group::OneShot => "one-shot control",
            Group::MultiShot => "multi-shot control",
            Group::General => "general",
            Group::Library => "library",
            Group::Extra => "extra",
        }
    }
}

impl Case {
    pub fn name(&self) -> &str {
        self.path.rsplit_once('/').map_or(&self.path, |(_, name)| name)
    }

    pub fn group(&self) -> Group {
        match self.path.strip_prefix("control/") {
            Some(name) if MULTI_SHOT.contains(&name) => Group::MultiShot,
            Some(_) => Group::OneShot,
            None if self.path.starts_with("library/") => Group::Library,
            None if self.path.starts_with("extra/") => Group::Extra,
            None => Group::General,
        }
    }
}

/// The cases of the benchmark folder, ordered by group.
pub fn read(folder: &Path) -> Result<Vec<Case>> {
    let path = folder.join("cases.tsv");
    let table = fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
    let mut cases = table.lines().skip(1).map(parse_row).collect::<Result<Vec<_>>>()?;
    cases.sort_by_key(Case::group);
    Ok(cases)
}

fn parse_row(row: &str) -> Result<Case> {
    let [path, small_input, small_output, large_input, large_output] =
        row.split('\t').collect::<Vec<_>>()[..]
    else {
        bail!("this row of cases.tsv does not have five columns: {row}");
    };
    let workload = |input: &str, output: &str| Workload { input: input.into(), output: output.into() };
    Ok(Case {
        path: path.into(),
        small: workload(small_input, small_output),
        large: workload(large_input, large_output),
    })
}
