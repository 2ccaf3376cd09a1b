//! Tells the build script of `dlc` where this crate is, so that the command can carry its source.

fn main() {
    let folder = std::env::var("CARGO_MANIFEST_DIR").expect("cargo describes the package");
    println!("cargo::metadata=folder={folder}");
    println!("cargo::rerun-if-changed=build.rs");
}
