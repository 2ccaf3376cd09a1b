//! `dlc report`: a profile as one web page.

mod page;

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use dlc_runtime::streams::replacement;

use super::destination::is_same_file;
use super::{Failure, print};
use crate::profile::Profile;

pub fn write(input: &Path, output: Option<&Path>) -> Result<(), Failure> {
    let profile = fs::read(input).map_err(|error| error.to_string());
    let profile = profile.and_then(|bytes| Profile::parse(&bytes)).map_err(|why| {
        Failure::Refused(format!("cannot read the profile `{}`: {why}", input.display()))
    })?;
    let page = page::render(&profile);
    let output = output.map_or_else(|| input.with_extension("html"), Path::to_owned);
    if output == Path::new("-") {
        return print(page);
    }
    let saved = match is_same_file(input, &output) {
        true => Err(io::Error::other("it is the profile")),
        false => save(&output, page.as_bytes()),
    };
    saved.map_err(|why| {
        Failure::Refused(format!(
            "cannot write the report to `{}`: {why}\n  = help: name another file with `-o`",
            output.display()
        ))
    })
}

/// Replaces a regular file whole or not at all. A link or a device is written through.
fn save(path: &Path, content: &[u8]) -> io::Result<()> {
    if fs::symlink_metadata(path).is_ok_and(|found| !found.is_file()) {
        return fs::write(path, content);
    }
    let path = std::path::absolute(path)?;
    let folder = path.parent().unwrap_or(&path);
    fs::create_dir_all(folder)?;
    // Made by hand, since a temporary file is otherwise for its owner alone to read.
    let temporary =
        tempfile::Builder::new().prefix(".dlc-").make_in(folder, |path| fs::File::create_new(path));
    let mut temporary = temporary?;
    replacement::inherit(temporary.as_file(), &path);
    temporary.as_file_mut().write_all(content)?;
    replacement::secure(temporary.as_file(), &path)?;
    Ok(temporary.persist(&path).map(drop)?)
}
