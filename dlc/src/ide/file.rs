//! The text of one file, and places in it as editors count them.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use dlc_core::source::{Sources, decode};

use super::words::Words;

/// It never changes. An edit makes another.
pub struct File {
    /// As [`real_path`] gives it. It is empty for the macros of the settings.
    pub path: PathBuf,
    pub text: String,
    pub lines: Lines,
    words: OnceLock<Words>,
}

#[derive(Clone)]
pub struct Location {
    pub file: Arc<File>,
    pub range: Range<usize>,
}

/// Turns offsets into lines and columns, and back. Both count from zero, and columns count the units
/// of UTF-16. A line ends with `\n`, `\r\n` or `\r`.
pub struct Lines {
    starts: Vec<usize>,
    /// After each character outside ASCII: the offset, and by how much that exceeds the units.
    excess: Vec<(usize, usize)>,
}

impl File {
    /// The lines of `text` must end with `\n`.
    pub fn new(path: PathBuf, text: String) -> Arc<Self> {
        Arc::new(Self { path, lines: Lines::of(&text), text, words: OnceLock::new() })
    }

    /// As the compiler would see it.
    pub fn read(path: &Path) -> Option<Arc<Self>> {
        let mut sources = Sources::default();
        sources.add(String::new(), None, &decode(&read_regular(path).ok()?))?;
        Some(Self::new(path.to_owned(), sources.files()[0].text.clone()))
    }

    pub fn words(&self) -> &Words {
        self.words.get_or_init(|| Words::of(&self.text))
    }

    pub fn spell(&self, range: &Range<usize>) -> &str {
        self.text.get(range.clone()).unwrap_or_default()
    }

    pub fn at(self: &Arc<Self>, range: Range<usize>) -> Location {
        Location { file: Arc::clone(self), range }
    }
}

impl Location {
    pub fn text(&self) -> &str {
        self.file.spell(&self.range)
    }

    pub fn key(&self) -> (&Path, usize, usize) {
        (&self.file.path, self.range.start, self.range.end)
    }
}

impl std::fmt::Display for Location {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let name = self.file.path.file_name().unwrap_or("dlc.toml".as_ref());
        write!(out, "{}:{}", name.display(), self.file.lines.position(self.range.start).0 + 1)
    }
}

impl Lines {
    pub fn of(text: &str) -> Self {
        let bytes = text.as_bytes();
        let ends_line = |&at: &usize| {
            bytes[at] == b'\n' || bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n')
        };
        let starts = [0].into_iter().chain((0..bytes.len()).filter(ends_line).map(|at| at + 1));
        let mut total = 0;
        let wide =
            if text.is_ascii() { "" } else { text }.char_indices().filter(|(_, it)| !it.is_ascii());
        let excess = wide.map(|(at, character)| {
            total += character.len_utf8() - character.len_utf16();
            (at + character.len_utf8(), total)
        });
        Self { starts: starts.collect(), excess: excess.collect() }
    }

    fn units(&self, offset: usize) -> usize {
        let before = &self.excess[..self.excess.partition_point(|(end, _)| *end <= offset)];
        offset - before.last().map_or(0, |(_, total)| *total)
    }

    pub fn position(&self, offset: usize) -> (usize, usize) {
        let line = self.starts.partition_point(|&start| start <= offset) - 1;
        (line, self.units(offset) - self.units(self.starts[line]))
    }

    /// A position past the end of its line, or of the text, means that end.
    pub fn offset(&self, text: &str, (line, column): (usize, usize)) -> usize {
        let Some(&start) = self.starts.get(line) else { return text.len() };
        let mut units = 0;
        let passed = text[start..].chars().take_while(|character| {
            units += character.len_utf16();
            units <= column && !matches!(character, '\n' | '\r')
        });
        start + passed.map(char::len_utf8).sum::<usize>()
    }
}

/// To read a pipe or a device could block, or take the editor's messages.
pub fn read_regular(path: &Path) -> std::io::Result<Vec<u8>> {
    if !path.metadata()?.is_file() {
        return Err(std::io::Error::other("it is not a regular file"));
    }
    crate::front::read_from_disk(path)
}

/// The one name of a file in its folder, even if it has not been saved yet. A link keeps its own name,
/// since its includes are looked for beside it.
pub fn real_path(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_default();
    match (path.parent(), path.file_name()) {
        (Some(folder), Some(name)) if !path.is_dir() => {
            folder.canonicalize().unwrap_or_else(|_| real_path(folder)).join(name)
        }
        _ => path.canonicalize().unwrap_or(path),
    }
}
