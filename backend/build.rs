//! Builds the runtime as one optimised object file, whatever profile the compiler is built with, and names
//! it in `LINGAY_RT_OBJECT` so that the backend can embed it.
//!
//! The object is what link-time optimisation makes of the static library. The rest of that archive is left
//! out, since it has Rust's own `fmod`, `cbrt` and the like, which would hide those of the C library.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, io};

/// Through these, the flags of the outer build or a lint driver would reach the runtime's.
const OUTER_VARIABLES: [&str; 7] = [
    "RUSTFLAGS",
    "RUSTC_WRAPPER",
    "RUSTC_WORKSPACE_WRAPPER",
    "CLIPPY_ARGS",
    "CARGO_BUILD_TARGET",
    "CARGO_INCREMENTAL",
    "CARGO_TARGET_DIR",
];

fn variable(name: &str) -> PathBuf {
    env::var_os(name).unwrap_or_else(|| panic!("Cargo sets {name} for a build script")).into()
}

/// Its name has a hash in it. Choosing a name with `--emit` would fail in a folder whose path has a comma.
fn newest_object(folder: &Path) -> io::Result<Option<PathBuf>> {
    let mut objects = Vec::new();
    for entry in folder.read_dir()? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "o") {
            objects.push((path.metadata()?.modified()?, path));
        }
    }
    Ok(objects.into_iter().max().map(|(_, path)| path))
}

fn main() {
    let workspace = variable("CARGO_MANIFEST_DIR").join("..");
    let build_folder = variable("OUT_DIR").join("runtime");
    let target = variable("TARGET");

    let mut cargo = Command::new(variable("CARGO"));
    cargo.current_dir(&workspace);
    cargo.args(["rustc", "--package=lingay-rt", "--crate-type=staticlib", "--profile=runtime"]);
    cargo.arg("--target").arg(&target).arg("--target-dir").arg(&build_folder);
    cargo.args(["--", "--emit=obj"]);
    for name in OUTER_VARIABLES {
        cargo.env_remove(name);
    }
    // Empty flags override those of any configuration file. A build folder shared with the outer Cargo
    // would wait for its lock for ever.
    cargo.env("CARGO_ENCODED_RUSTFLAGS", "").env("CARGO_BUILD_BUILD_DIR", &build_folder);
    let status = cargo.status().expect("Cargo can be run");
    assert!(status.success(), "the runtime did not build");

    let object = newest_object(&build_folder.join(target).join("runtime/deps"));
    let object = object.expect("the build folder can be read").expect("the runtime has an object file");
    println!("cargo::rustc-env=LINGAY_RT_OBJECT={}", object.display());
    for input in ["rt", "Cargo.toml", "Cargo.lock"] {
        println!("cargo::rerun-if-changed={}", workspace.join(input).display());
    }
}
