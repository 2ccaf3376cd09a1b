//! `dlc.toml`.

use std::path::{Path, PathBuf};

use dlc_core::WordSize;
use serde::Deserialize;

use crate::front::Options;
use crate::ide::file::{File, Location, real_path};

pub const FILE_NAME: &str = "dlc.toml";

/// Paths are given from the file's folder, and are real once it has been read.
#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Settings {
    pub roots: Vec<PathBuf>,
    pub include_dirs: Vec<PathBuf>,
    macros: Vec<String>,
    word_size: Bits,
    pub profile: Option<PathBuf>,
    pub width: Option<std::num::NonZeroU16>,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(try_from = "i64")]
struct Bits(WordSize);

impl TryFrom<i64> for Bits {
    type Error = &'static str;

    fn try_from(bits: i64) -> Result<Self, Self::Error> {
        match bits {
            32 => Ok(Self(WordSize::Bits32)),
            64 => Ok(Self(WordSize::Bits64)),
            _ => Err("a word has 32 or 64 bits"),
        }
    }
}

pub struct BadSettings {
    pub location: Location,
    pub message: String,
}

impl std::fmt::Display for BadSettings {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Location { file, range } = &self.location;
        write!(
            out,
            "{}:{}: {}",
            file.path.display(),
            file.lines.position(range.start).0 + 1,
            self.message
        )
    }
}

impl Settings {
    /// A folder with no such file has the defaults.
    pub fn read(folder: &Path) -> Result<Self, BadSettings> {
        let Some(file) = File::read(&folder.join(FILE_NAME)) else { return Ok(Self::default()) };
        let mut settings: Self = toml::from_str(&file.text).map_err(|error| BadSettings {
            location: file.at(error.span().unwrap_or_default()),
            message: error.message().to_owned(),
        })?;
        let Self { roots, include_dirs, profile, .. } = &mut settings;
        for path in roots.iter_mut().chain(include_dirs).chain(profile) {
            *path = real_path(&folder.join(&path));
        }
        Ok(settings)
    }

    pub fn options(&self) -> Options {
        let definition = |text: &String| {
            let (name, value) = text.split_once('=').unwrap_or((text, "1"));
            (name.to_owned(), value.to_owned())
        };
        Options {
            include_dirs: self.include_dirs.clone(),
            macros: self.macros.iter().map(definition).collect(),
            word_size: self.word_size.0,
            indexes: true,
            ..Options::default()
        }
    }
}
