//! Generates and compiles the C++ half of every bridge in `src/bridge`.

use std::{fs, io};

fn main() -> io::Result<()> {
    let mut bridges = Vec::new();
    for entry in fs::read_dir("src/bridge")? {
        let path = entry?.path();
        if path.is_file() && fs::read_to_string(&path)?.contains("#[cxx::bridge") {
            bridges.push(path);
        }
    }
    bridges.sort();
    // The generated code only forwards calls, so optimizing it harder buys nothing.
    cxx_build::bridges(bridges)
        .std("c++17")
        .opt_level(1)
        .compile("softphy-bridge");
    println!("cargo::rerun-if-changed=src/bridge");
    Ok(())
}
