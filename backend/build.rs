//! Builds the runtime as an optimised static library, whatever profile the compiler is built with, and names
//! the archive in `LINGAY_RT_ARCHIVE` so that the backend can embed it.

use std::env;
use std::path::PathBuf;
use std::process::Command;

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

fn main() {
    let workspace = variable("CARGO_MANIFEST_DIR").join("..");
    let build_folder = variable("OUT_DIR").join("runtime");
    let target = variable("TARGET");

    let mut cargo = Command::new(variable("CARGO"));
    cargo.current_dir(&workspace);
    cargo.args(["rustc", "--package=lingay-rt", "--crate-type=staticlib", "--profile=runtime"]);
    cargo.arg("--target").arg(&target).arg("--target-dir").arg(&build_folder);
    for name in OUTER_VARIABLES {
        cargo.env_remove(name);
    }
    // Empty flags override those of any configuration file. A build folder shared with the outer Cargo
    // would wait for its lock for ever.
    cargo.env("CARGO_ENCODED_RUSTFLAGS", "").env("CARGO_BUILD_BUILD_DIR", &build_folder);
    let status = cargo.status().expect("Cargo can be run");
    assert!(status.success(), "the runtime did not build");

    let archive = build_folder.join(target).join("runtime/liblingay_rt.a");
    println!("cargo::rustc-env=LINGAY_RT_ARCHIVE={}", archive.display());
    for input in ["rt", "Cargo.toml", "Cargo.lock"] {
        println!("cargo::rerun-if-changed={}", workspace.join(input).display());
    }
}
