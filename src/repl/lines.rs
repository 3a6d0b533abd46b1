//! Where lines come from: an editor with history on a terminal, and otherwise plain standard input.

use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;
use std::{env, fs};

use rustyline::error::ReadlineError;
use rustyline::{Config, DefaultEditor};

const HISTORY_ENTRIES: usize = 1000;

pub enum Input {
    /// One line, or several that were pasted or recalled.
    Text(String),
    /// Ctrl-C at the prompt.
    Cancelled,
    End,
}

pub enum Lines {
    Terminal { editor: Box<DefaultEditor>, unfinished: Vec<String> },
    Pipe,
}

impl Lines {
    pub fn open() -> io::Result<Lines> {
        if !io::stdin().is_terminal() {
            return Ok(Lines::Pipe);
        }
        let config = Config::builder().max_history_size(HISTORY_ENTRIES).map_err(io::Error::other)?.build();
        let mut editor = DefaultEditor::with_config(config).map_err(io::Error::other)?;
        // History is a convenience, so a file that cannot be read or written is passed over.
        let _ = history_file().map(|file| editor.load_history(&file));
        Ok(Lines::Terminal { editor: Box::new(editor), unfinished: Vec::new() })
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self, Lines::Terminal { .. })
    }

    pub fn read(&mut self, is_continuation: bool) -> io::Result<Input> {
        if !is_continuation {
            self.remember();
        }
        let Lines::Terminal { editor, unfinished } = self else {
            let mut line = Vec::new();
            let is_end = io::stdin().lock().read_until(b'\n', &mut line)? == 0;
            return Ok(if is_end {
                Input::End
            } else {
                Input::Text(String::from_utf8_lossy(&line).into_owned())
            });
        };
        match editor.readline(if is_continuation { "... " } else { ">>> " }) {
            Ok(line) => {
                unfinished.push(line.clone());
                Ok(Input::Text(line + "\n"))
            }
            Err(ReadlineError::Interrupted) => Ok(Input::Cancelled),
            Err(ReadlineError::Eof) => Ok(Input::End),
            Err(error) => Err(io::Error::other(error)),
        }
    }

    /// Makes one entry of the lines that belong together.
    fn remember(&mut self) {
        let Lines::Terminal { editor, unfinished } = self else { return };
        let entry = std::mem::take(unfinished).join("\n");
        if let (Ok(true), Some(file)) = (editor.add_history_entry(entry), history_file()) {
            let _ = file.parent().map(fs::create_dir_all);
            let _ = editor.append_history(&file);
        }
    }
}

fn history_file() -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    Some(state.or_else(|| Some(env::home_dir()?.join(".local/state")))?.join("lingay/history"))
}
