//! The Make rule that `--dep-file` writes.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use lingay_frontend::diagnostic::Diagnostic;

use crate::failure::Failure;

/// Each imported file gets an empty rule too, so that deleting it does not stop `make`.
pub fn rule(target: &Path, sources: &[&Path]) -> Result<Vec<u8>, Failure> {
    let sources = sources.iter().map(|source| escaped(source)).collect::<Result<Vec<_>, _>>()?;
    let mut rule = [&escaped(target)?[..], b": ", &sources.join(&b' '), b"\n"].concat();
    for imported in sources.iter().skip(1) {
        rule.extend([b"\n", &imported[..], b":\n"].concat());
    }
    Ok(rule)
}

fn escaped(path: &Path) -> Result<Vec<u8>, Failure> {
    let mut escaped = Vec::new();
    for &byte in path.as_os_str().as_bytes() {
        match byte {
            // Make would run the rest of the name as a command.
            b';' | b'\n' => {
                let error = Diagnostic::error(format!("a Make rule cannot name {path:?}"));
                return Err(Failure::Obstacle(error.hint("use a name with no `;` and no line break")));
            }
            b' ' | b'\t' | b'#' | b':' => escaped.push(b'\\'),
            b'$' => escaped.push(b'$'),
            _ => {}
        }
        escaped.push(byte);
    }
    Ok(escaped)
}
