//! Lists the modules of the standard library, so that each `std/*.lgy` is embedded in the compiler.

use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let variable = |name| env::var_os(name).expect("cargo sets this for a build script");
    println!("cargo::rerun-if-changed=../std");
    let mut names = Vec::new();
    for entry in fs::read_dir(Path::new(&variable("CARGO_MANIFEST_DIR")).join("../std"))? {
        names.extend(entry?.file_name().to_string_lossy().strip_suffix(".lgy").map(str::to_owned));
    }
    names.sort();
    let entry = |name| {
        format!(r#"("{name}", include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/../std/{name}.lgy"))),"#)
    };
    let entries: String = names.iter().map(entry).collect();
    fs::write(Path::new(&variable("OUT_DIR")).join("std_modules.rs"), format!("&[{entries}]"))
}
