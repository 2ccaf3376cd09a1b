//! Where the bytes of an output go: a staged file, a device or pipe, or standard output.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::behind::WriteBehind;
use super::staging::Staging;
use super::{gzip, replacement};

/// As many symbolic links as Linux follows.
const MOST_LINKS: usize = 40;

pub type Writer<'a> = &'a mut (dyn Write + Send);

pub enum Sink {
    StandardOutput,
    /// A device, a pipe or an open descriptor: it cannot be replaced, so it is written directly.
    Stream(PathBuf),
    /// A regular file, which need not exist yet, at the end of any symbolic links.
    File(PathBuf),
}

impl Sink {
    pub fn at(path: &Path) -> io::Result<Self> {
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            if ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].map(Path::new).contains(&&*path) {
                return Ok(Self::StandardOutput);
            }
            if path.starts_with("/dev/fd") || path.starts_with("/proc") {
                return Ok(Self::Stream(path));
            }
            match fs::symlink_metadata(&path) {
                Ok(entry) if entry.is_symlink() => {
                    path = path.with_file_name(fs::read_link(&path)?)
                }
                Ok(entry) if entry.is_dir() => return Err(io::Error::other("it is a folder")),
                Ok(entry) if !entry.is_file() => return Ok(Self::Stream(path)),
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => return Ok(Self::File(path)),
            }
        }
        Err(io::Error::other("its symbolic links form a loop"))
    }

    /// Creates the file's folder and finds out, before the work is done, whether it can be saved.
    pub fn prepare(&self) -> io::Result<()> {
        let Self::File(path) = self else { return Ok(()) };
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        if path.exists() {
            // Renaming would replace a file that its owner has protected.
            File::options().write(true).open(path)?;
        }
        Staging::default().create(path).map(drop)
    }

    /// Has `content` write the whole output.
    pub fn write(
        &self,
        staging: &mut Staging,
        compress: bool,
        content: &mut dyn FnMut(Writer) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut fill = |writer: Writer| {
            if compress { gzip::compress(writer, content) } else { content(writer) }?;
            writer.flush()
        };
        match self {
            Self::StandardOutput => fill(&mut io::stdout()),
            Self::Stream(path) => fill(&mut File::options().append(true).open(path)?),
            Self::File(path) => {
                let (file, _) = staging.create(path)?;
                fill(&mut WriteBehind::new(&file))?;
                replacement::secure(&file, path)
            }
        }
    }
}
