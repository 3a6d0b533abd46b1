//! Runs the compiler, or what it built, and collects what happened.

use std::env;
use std::fs::File;
use std::io::{Read, Seek, Write};
use std::process::{Command, ExitStatus};
use std::time::Duration;

use wait_timeout::ChildExt;

/// Long enough for an unoptimised compiler on a busy machine; it is only there to end a hang.
const PATIENCE: Duration = Duration::from_secs(300);

#[derive(Debug)]
pub struct Outcome {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

/// The compiler under test, with its IR verifier on. `LINGAY_COMPILER` names another build to test.
pub fn compiler() -> Command {
    let path = env::var_os("LINGAY_COMPILER").unwrap_or_else(|| env!("CARGO_BIN_EXE_lingay-llvm").into());
    let mut command = Command::new(std::path::absolute(path).unwrap());
    command.env("LINGAY_VERIFY_IR", "1").env_remove("LINGAY_STATS").env_remove("CLICOLOR_FORCE");
    command
}

pub fn outcome_of(command: &mut Command) -> Outcome {
    outcome_with_input(command, b"")
}

pub fn outcome_with_input(command: &mut Command, input: &[u8]) -> Outcome {
    let [mut stdin, stdout, stderr] = [(); 3].map(|()| tempfile::tempfile().unwrap());
    stdin.write_all(input).and_then(|()| stdin.rewind()).unwrap();
    command.stdin(stdin).stdout(stdout.try_clone().unwrap()).stderr(stderr.try_clone().unwrap());
    let mut child = command.spawn().unwrap();
    let Some(status) = child.wait_timeout(PATIENCE).unwrap() else {
        child.kill().and_then(|()| child.wait()).unwrap();
        panic!("{command:?} did not finish");
    };
    Outcome { status, stdout: contents(stdout), stderr: contents(stderr) }
}

fn contents(mut file: File) -> String {
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}
