//! Uses every item of the library.

use std::path::PathBuf;

use dlc::{Config, Error, WordSize};

fn is_an_error<T: std::error::Error + Send + Sync + 'static>() {}

fn is_a_setting<T: Copy + Default + Eq + std::fmt::Debug + std::hash::Hash>() {}

fn main() -> Result<(), Error> {
    is_an_error::<Error>();
    is_a_setting::<WordSize>();
    dlc::compile("programs/formats.dl")?;

    let mut wide: Config = Config::default().clone();
    wide.word_size(WordSize::Bits64).name("formats64").compile("programs/formats.dl")?;

    let out_dir = PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets it"));
    Config::new()
        .word_size(WordSize::Bits32)
        .include_dir("programs/parts")
        .define("LONGEST", "3")
        .functors("crate::functors")
        .out_dir(out_dir)
        .compile("programs/api.dl")
}
