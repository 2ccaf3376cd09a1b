//! Describes this crate to the build scripts of those that depend on it. That of `dlc` needs the
//! folder, so that the command can carry the source. A user's is checked against the rest.

fn main() {
    let variable = |name| std::env::var(name).expect("cargo describes the package");
    println!("cargo::metadata=folder={}", variable("CARGO_MANIFEST_DIR"));
    println!("cargo::metadata=version={}", variable("CARGO_PKG_VERSION"));
    println!("cargo::metadata=features={}", variable("CARGO_CFG_FEATURE"));
    println!("cargo::rerun-if-changed=build.rs");

    // Lets any machine test the code that stands in for what only x86-64 or Linux has.
    println!("cargo::rerun-if-env-changed=DLC_TEST_PORTABLE");
    if std::env::var_os("DLC_TEST_PORTABLE").is_some() {
        println!("cargo::rustc-cfg=portable");
    }
}
