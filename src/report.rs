//! Writes diagnostics on standard error, in the form that the command line asks for.

use std::io::{self, Write};

use clap::ColorChoice;
use lingay_frontend::diagnostic::{self, Diagnostic};
use lingay_frontend::source::Sources;

use crate::cli::{Front, MessageFormat};

#[derive(Clone, Copy)]
pub enum Reporter {
    Text { use_colour: bool },
    Json,
}

impl Reporter {
    pub fn new(front: &Front) -> Reporter {
        let use_colour = match front.color {
            ColorChoice::Auto => anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never,
            choice => choice == ColorChoice::Always,
        };
        match front.message_format {
            MessageFormat::Human => Reporter::Text { use_colour },
            MessageFormat::Json => Reporter::Json,
        }
    }

    pub fn report(self, diagnostics: &[Diagnostic], sources: &Sources) {
        let text = match self {
            Reporter::Text { use_colour } => diagnostic::render_text(diagnostics, sources, use_colour),
            Reporter::Json => diagnostic::render_json(diagnostics, sources),
        };
        to_standard_error(&text);
    }
}

pub fn to_standard_error(text: &str) {
    // If standard error is closed or full, the exit status is all that is left to tell.
    let _ = io::stderr().write_all(text.as_bytes());
}
