//! Keeps the manual true: its examples run, its links lead somewhere, and the code that it names exists.
//! `README.md` in this folder says how an example is marked.

#[path = "support/cases.rs"]
mod cases;
#[path = "support/markdown.rs"]
mod markdown;
mod support;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::sync::Arc;
use std::{env, fs};

use cases::{CHECK, Case, Ending};
use libtest_mimic::{Arguments, Failed, Trial};
use lingay_frontend::syntax::RESERVED_WORDS;
use markdown::{Block, Page};
use tempfile::TempDir;
use walkdir::{DirEntry, WalkDir};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn main() -> ExitCode {
    let files: Arc<[PathBuf]> = repository_files().into();
    let mut trials = vec![Trial::test("editors/lingay.tmLanguage.json", grammar_knows_the_reserved_words)];
    for path in files.iter().filter(|path| path.extension().is_some_and(|ending| ending == "md")) {
        let page = Arc::new(Page::read(&Path::new(ROOT).join(path)));
        let name = path.display();
        for block in page.blocks.iter().filter(|block| block.language == "lingay") {
            trials.extend(program_trials(&format!("{name}:{}", block.line), &page, block));
        }
        if page.blocks.iter().any(|block| block.language == "console") {
            let page = page.clone();
            trials.push(Trial::test(format!("{name}[console]"), move || run_sessions(&page)));
        }
        let files = files.clone();
        trials.push(Trial::test(format!("{name}[links]"), move || check_references(&page, &files)));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

/// Every file and folder, from the root.
fn repository_files() -> Vec<PathBuf> {
    let is_ours = |entry: &DirEntry| entry.file_name() != "target" && entry.file_name() != ".git";
    let entries = WalkDir::new(ROOT).min_depth(1).sort_by_file_name().into_iter().filter_entry(is_ours);
    entries.map(|entry| entry.unwrap().path().strip_prefix(ROOT).unwrap().into()).collect()
}

/// A new folder that holds the page's named blocks.
fn folder_for(page: &Page) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for block in &page.blocks {
        if let Some(name) = &block.file_name {
            fs::write(folder.path().join(name), &block.text).unwrap();
        }
    }
    folder
}

fn program_trials(name: &str, page: &Arc<Page>, block: &Block) -> Vec<Trial> {
    let path = Path::new(block.file_name.as_deref().unwrap_or("example.lgy"));
    let Some(case) = Case::parse(path, &block.text) else { return Vec::new() };
    let expects_nothing = case.output.is_empty() && matches!(case.ending, Ending::Normal);
    let modes = if expects_nothing && block.file_name.is_some() { vec![&CHECK] } else { case.modes() };
    let trial = |mode: &'static cases::Mode| {
        let (page, case, text) = (page.clone(), case.clone(), block.text.clone());
        Trial::test(format!("{name}[{}]", mode.name), move || {
            let folder = folder_for(&page);
            fs::write(folder.path().join(&case.path), text)?;
            Ok(case.check(folder.path(), mode)?)
        })
    };
    modes.into_iter().map(trial).collect()
}

/// Runs the page's commands in order, in one folder.
fn run_sessions(page: &Page) -> Result<(), Failed> {
    let folder = folder_for(page);
    let compiler = support::compiler();
    let compiler_folder = Path::new(compiler.get_program()).parent().unwrap();
    let search_path = format!("{}:{}", compiler_folder.display(), env::var("PATH")?);
    for block in page.blocks.iter().filter(|block| block.language == "console") {
        for step in format!("\n{}", block.text).split("\n$ ").skip(1) {
            let (line, expected) = step.split_once('\n').unwrap_or((step, ""));
            let mut shell = Command::new("bash");
            shell.arg("-c").arg(format!("exec 2>&1; {line}")).current_dir(&folder);
            shell.env("PATH", &search_path).env_remove("LINGAY_STATS").env_remove("CLICOLOR_FORCE");
            let support::Outcome { status, stdout, .. } = support::outcome_of(&mut shell);
            if !status.success() || !fits(&lines(expected), &lines(&stdout)) {
                return Err(
                    format!("line {}: `{line}` gave {status}, and printed:\n{stdout}", block.line).into()
                );
            }
        }
    }
    Ok(())
}

fn lines(text: &str) -> Vec<&str> {
    text.trim_end().lines().map(str::trim_end).collect()
}

fn fits(expected: &[&str], printed: &[&str]) -> bool {
    match expected {
        [] => printed.is_empty(),
        ["...", rest @ ..] => (0..=printed.len()).any(|skipped| fits(rest, &printed[skipped..])),
        [line, rest @ ..] => printed.first() == Some(line) && fits(rest, &printed[1..]),
    }
}

fn check_references(page: &Page, files: &[PathBuf]) -> Result<(), Failed> {
    let links = page.links.iter().filter(|link| !link.contains("://") && !leads_somewhere(page, link));
    // A page may name a file from the folder that it is about, so any ending of a path will do.
    let exists = |path: &str| files.iter().any(|file| file.ends_with(path.trim_start_matches("../")));
    let paths = page.code_spans.iter().filter(|span| names_our_code(span) && !exists(span));
    let missing: BTreeSet<_> = links.chain(paths).collect();
    if missing.is_empty() { Ok(()) } else { Err(format!("these do not exist: {missing:?}").into()) }
}

fn leads_somewhere(page: &Page, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { page.path.clone() } else { page.path.with_file_name(file) };
    target.exists() && (anchor.is_empty() || Page::read(&target).anchors.iter().any(|it| it == anchor))
}

fn names_our_code(span: &str) -> bool {
    let is_path = span.starts_with(|first: char| first.is_ascii_alphabetic())
        && span.chars().all(|it| it.is_ascii_alphanumeric() || "_-./".contains(it));
    let Some((top, _)) = span.split_once('/') else { return is_path && span.ends_with(".rs") };
    let looks_ours =
        Path::new(ROOT).join(top).is_dir() || [".rs", ".lgy", "/"].iter().any(|it| span.ends_with(it));
    is_path && looks_ours && top != "target"
}

/// Each rule under `reserved` has the form `\b(?:one|two)\b(?!')`.
fn grammar_knows_the_reserved_words() -> Result<(), Failed> {
    let text = fs::read_to_string(Path::new(ROOT).join("editors/lingay.tmLanguage.json"))?;
    let grammar: serde_json::Value = serde_json::from_str(&text)?;
    let rules = grammar["repository"]["reserved"]["patterns"].as_array().ok_or("no `reserved` rules")?;
    let mut known = BTreeSet::new();
    for rule in rules {
        let words =
            rule["match"].as_str().and_then(|it| it.strip_prefix(r"\b(?:")?.strip_suffix(r")\b(?!')"));
        known.extend(words.ok_or(format!("this is not a list of words: {rule}"))?.split('|'));
    }
    assert_eq!(known, RESERVED_WORDS.iter().copied().collect());
    Ok(())
}
