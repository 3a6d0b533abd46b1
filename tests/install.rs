//! Installs the last commit in both ways, and uses each compiler with its sources gone. This makes a release
//! build, so it runs only on request:
//!
//!     cargo test --test install -- --ignored
//!
//! The package is made of the compiler that Cargo has installed, so one build serves both. With
//! `CARGO_TARGET_DIR` set to an absolute path, that build reuses the dependencies that are compiled there.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[track_caller]
fn output_of(command: &mut Command) -> String {
    let output = command.stderr(Stdio::inherit()).output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", output.status);
    String::from_utf8(output.stdout).unwrap()
}

/// A home for Cargo that shares the usual one's downloads, and whose checkouts can be deleted.
fn cargo_home(sources: &Path) -> PathBuf {
    let usual =
        env::var_os("CARGO_HOME").map_or_else(|| env::home_dir().unwrap().join(".cargo"), PathBuf::from);
    let home = sources.join("cargo");
    fs::create_dir(&home).unwrap();
    for name in ["registry", "config.toml", "config"].into_iter().filter(|name| usual.join(name).exists()) {
        symlink(usual.join(name), home.join(name)).unwrap();
    }
    home
}

fn check_compiler(compiler: &Path, folder: &Path) {
    fs::create_dir(folder).unwrap();
    for file in ["sudoku/sudoku.lgy", "sudoku/puzzle.txt", "primes/primes.lgy", "primes/host.c"] {
        let source = Path::new(ROOT).join("examples").join(file);
        fs::copy(&source, folder.join(source.file_name().unwrap())).unwrap();
    }
    let shell =
        |script| output_of(Command::new("sh").current_dir(folder).args(["-ec", script]).arg(compiler));
    assert_eq!(
        shell(r#""$0" sudoku.lgy; ./sudoku <puzzle.txt"#),
        shell(r#""$0" eval sudoku.lgy <puzzle.txt"#)
    );
    for script in [
        r#""$0" --shared primes.lgy; cc host.c ./libprimes.so -o host; ./host"#,
        r#""$0" --static primes.lgy; cc host.c libprimes.a -lm -o host; ./host"#,
    ] {
        assert!(shell(script).starts_with("primes: 2 3 5 7 "), "{script}");
    }
}

#[test]
#[ignore = "makes a release build"]
fn installed_compilers_need_no_checkout() {
    let (scratch, sources) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let (by_cargo, by_package) = (scratch.path().join("cargo"), scratch.path().join("package"));
    let checkout = sources.path().join("lingay");
    output_of(Command::new("git").args(["clone", "--quiet", ROOT]).arg(&checkout));

    let url = format!("file://{}", checkout.display());
    let mut install = Command::new(env!("CARGO"));
    install.env("CARGO_HOME", cargo_home(sources.path())).current_dir(&scratch);
    output_of(install.args(["install", "--locked", "--git", &url, "lingay-llvm", "--root"]).arg(&by_cargo));

    let package =
        output_of(Command::new(checkout.join("scripts/package")).arg(by_cargo.join("bin/lingay-llvm")));
    let depends = output_of(Command::new("dpkg-deb").args(["--field", package.trim_end(), "Depends"]));
    assert!(["libllvm22", "gcc", "libc6-dev"].iter().all(|name| depends.contains(name)), "{depends}");
    output_of(Command::new("dpkg-deb").args(["--extract", package.trim_end()]).arg(&by_package));
    for file in ["man/man1/lingay-llvm.1.gz", "bash-completion/completions/lingay-llvm"] {
        assert_ne!(fs::metadata(by_package.join("usr/share").join(file)).unwrap().len(), 0, "{file}");
    }

    sources.close().unwrap();
    check_compiler(&by_cargo.join("bin/lingay-llvm"), &scratch.path().join("my projèct"));
    check_compiler(&by_package.join("usr/bin/lingay-llvm"), &scratch.path().join("my öther project"));
}
