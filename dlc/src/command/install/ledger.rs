//! The record of the files that dlc has written under a prefix, which are all that it will replace.
//!
//! After [`TITLE`], each line is the hash of a file's content, a space, and its path from the prefix.

use std::collections::BTreeSet;
use std::path::{Component, Path};
use std::{fs, io};

use xxhash_rust::xxh3::xxh3_128;

use crate::command::Failure;
use crate::command::destination::replace;

const FILE: &str = "share/dlc/installed";
const TITLE: &str = "Written by `dlc install-souffle`\n";

pub struct Content {
    bytes: Vec<u8>,
    /// Otherwise those of any new file.
    permissions: Option<fs::Permissions>,
}

impl Content {
    pub fn text(text: String) -> Self {
        Self { bytes: text.into(), permissions: None }
    }

    pub fn copy_of(path: &Path) -> Result<Self, Failure> {
        let read = || {
            Ok(Self {
                bytes: fs::read(path)?,
                permissions: Some(fs::metadata(path)?.permissions()),
            })
        };
        read().map_err(|error| failure("read", path, &error))
    }

    fn write(&self, path: &Path) -> Result<(), Failure> {
        let fill = |temporary: &Path| {
            fs::write(temporary, &self.bytes)?;
            self.permissions.clone().map_or(Ok(()), |it| fs::set_permissions(temporary, it))
        };
        replace(path, fill).map_err(|error| failure("write", path, &error))
    }
}

pub struct Ledger<'a> {
    prefix: &'a Path,
    lines: BTreeSet<String>,
}

fn line(name: &str, content: &[u8]) -> String {
    format!("{:032x} {name}", xxh3_128(content))
}

fn failure(verb: &str, path: &Path, error: &io::Error) -> Failure {
    Failure::Refused(format!("cannot {verb} `{}`: {error}", path.display()))
}

impl<'a> Ledger<'a> {
    /// Fails unless each of the files that are `wanted` is absent, or is as dlc wrote it.
    pub fn open(prefix: &'a Path, wanted: &[String]) -> Result<Self, Failure> {
        let text = regular_file(&prefix.join(FILE)).and_then(|it| String::from_utf8(it).ok());
        let lines = text.as_deref().and_then(|text| text.strip_prefix(TITLE));
        let ledger = Self { prefix, lines: lines.unwrap_or("").lines().map(Into::into).collect() };
        let others = wanted.iter().map(String::as_str).filter(|name| !ledger.owns(name));
        for name in others.chain(lines.is_none().then_some(FILE)) {
            let path = prefix.join(name);
            match fs::symlink_metadata(&path) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(error) => return Err(failure("write", &path, &error)),
                Ok(_) => {
                    return Err(Failure::Refused(format!(
                        "`{}` is not as dlc wrote it, so nothing was installed\n  \
                         = help: choose another prefix, or remove that file",
                        path.display()
                    )));
                }
            }
        }
        Ok(ledger)
    }

    fn owns(&self, name: &str) -> bool {
        regular_file(&self.prefix.join(name))
            .is_some_and(|it| self.lines.contains(&line(name, &it)))
    }

    /// Both the old files and the new are on record meanwhile, so an installation that is cut short
    /// can be run again.
    pub fn replace_with(self, files: &[(String, Content)]) -> Result<(), Failure> {
        let lines = BTreeSet::from_iter(files.iter().map(|(name, it)| line(name, &it.bytes)));
        self.save(self.lines.union(&lines))?;
        files.iter().try_for_each(|(name, content)| content.write(&self.prefix.join(name)))?;
        for (_, name) in self.lines.difference(&lines).filter_map(|line| line.split_once(' ')) {
            let is_inside =
                Path::new(name).components().all(|it| matches!(it, Component::Normal(_)));
            if is_inside && files.iter().all(|(new, _)| new != name) && self.owns(name) {
                let path = self.prefix.join(name);
                fs::remove_file(&path).map_err(|error| failure("remove", &path, &error))?;
            }
        }
        self.save(lines.iter())
    }

    fn save<'l>(&self, lines: impl Iterator<Item = &'l String>) -> Result<(), Failure> {
        let text = lines.fold(TITLE.to_owned(), |text, line| text + line + "\n");
        Content::text(text).write(&self.prefix.join(FILE))
    }
}

/// `None` for a link too, since dlc writes none.
fn regular_file(path: &Path) -> Option<Vec<u8>> {
    fs::symlink_metadata(path).ok().filter(fs::Metadata::is_file).and_then(|_| fs::read(path).ok())
}
