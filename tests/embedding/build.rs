//! Compiles the programs under test.

use dlc::{Config, WordSize};

fn main() -> Result<(), dlc::Error> {
    for name in ["graph", "names", "empty"] {
        dlc::compile(format!("programs/{name}.dl"))?;
    }
    Config::new().explain(true).named_rows(true).compile("programs/options.dl")?;
    let mut config = Config::new();
    config.functors("crate::functors").compile("programs/terms.dl")?;
    config.clone().changes(true).compile("programs/following.dl")?;
    config.functors("crate::lattice").name("constants");
    config.compile("../cases/constant-propagation/program.dl")?;
    Config::new()
        .word_size(WordSize::Bits64)
        .include_dir("programs/parts")
        .define("FACTOR", "4000000000")
        .compile("programs/wide.dl")
}
