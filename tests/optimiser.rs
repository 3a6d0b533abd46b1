//! Checks what the optimiser erases and what it must keep. `README.md` in this folder lists the comments.

mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use libtest_mimic::{Arguments, Trial};
use serde_json::Value;

fn main() -> ExitCode {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/optimiser");
    let mut paths: Vec<PathBuf> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let trial = |path: PathBuf| {
        Trial::test(path.file_stem().unwrap().display().to_string(), move || Ok(check(&path)?))
    };
    libtest_mimic::run(&Arguments::from_args(), paths.into_iter().map(trial).collect()).exit_code()
}

struct Built {
    ir: String,
    remarks: Vec<(u64, String)>,
    executable: PathBuf,
}

fn check(path: &Path) -> Result<(), String> {
    let folder = tempfile::tempdir().unwrap();
    let built = Built::new(path, folder.path().join("program"));
    let mut checked = 0;
    for (number, line) in (1..).zip(fs::read_to_string(path).unwrap().lines()) {
        for (key, value) in line.split("// ").skip(1).filter_map(|comment| comment.trim().split_once(": ")) {
            match built.meets(key, value, number) {
                Some(true) => checked += 1,
                Some(false) => {
                    return Err(format!(
                        "line {number}: not so: {key}: {value}\n{}\n{:#?}",
                        built.ir, built.remarks
                    ));
                }
                None => {}
            }
        }
    }
    if checked == 0 { Err("the program expects nothing of the optimiser".into()) } else { Ok(()) }
}

impl Built {
    fn new(path: &Path, executable: PathBuf) -> Built {
        let arguments = ["-O2", "--emit=ir", "-o", "-", "--remarks", "--message-format=json"];
        let emitted = support::outcome_of(support::compiler().args(arguments).arg(path));
        let linked = support::outcome_of(
            support::compiler().args(["-O2", "--stats", "-o"]).arg(&executable).arg(path),
        );
        assert!(linked.status.success(), "{}", linked.stderr);
        let remark = |line: &str| {
            let remark: Value = serde_json::from_str(line).unwrap();
            (remark["labels"][0]["line"].as_u64().unwrap(), remark["message"].as_str().unwrap().to_owned())
        };
        Built { ir: emitted.stdout, remarks: emitted.stderr.lines().map(remark).collect(), executable }
    }

    /// Gives nothing for a comment that is not about the optimiser.
    fn meets(&self, key: &str, value: &str, line: u64) -> Option<bool> {
        Some(match (key, &value.split(' ').collect::<Vec<_>>()[..]) {
            ("remark", _) => self.remarks.iter().any(|(at, text)| *at == line && text.contains(value)),
            ("ir has", _) => self.ir.contains(value),
            ("ir lacks", _) => !self.ir.contains(value),
            ("steady", [name]) => self.statistic(name, "1000") == self.statistic(name, "1000000"),
            ("grows", [name]) => self.statistic(name, "1000") < self.statistic(name, "1000000"),
            ("at most", [name, limit, argument]) => self.statistic(name, argument) <= limit.parse().unwrap(),
            _ => return None,
        })
    }

    fn statistic(&self, name: &str, argument: &str) -> u64 {
        let outcome =
            support::outcome_of(Command::new(&self.executable).arg(argument).env("LINGAY_STATS", "1"));
        assert!(outcome.status.success(), "{}", outcome.stderr);
        let mut values =
            outcome.stderr.lines().filter_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
        values.next().unwrap().parse().unwrap()
    }
}
