//! The text of a program, and places in it.
//!
//! Files lie end to end in one range of offsets, so an offset alone tells its file.

use std::path::{Path, PathBuf};

use crate::wire;
use crate::wire::Wire;

/// A stretch of program text.
///
/// Text that a macro produced has two places: the call that the user wrote, and the part of the
/// macro's definition that spells it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    /// The text itself, or the outermost macro call that produced it.
    site: Stretch,
    /// The same as `site` outside macros.
    spelling: Stretch,
    /// Where the definition that holds `spelling` starts, or zero outside macros.
    definition: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Stretch {
    start: u32,
    end: u32,
}

impl Stretch {
    fn hull(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

impl Span {
    pub fn new(start: u32, end: u32) -> Self {
        Self::plain(Stretch { start, end })
    }

    fn plain(stretch: Stretch) -> Self {
        Self { site: stretch, spelling: stretch, definition: 0 }
    }

    /// This part of a macro's `definition`, as it is produced by `call`.
    pub fn expanded(self, definition: Span, call: Span) -> Self {
        Self { site: call.site, spelling: self.spelling, definition: definition.spelling.end }
    }

    /// The least span that covers both.
    pub fn to(self, other: Self) -> Self {
        if self.definition == other.definition && self.site == other.site {
            Self { spelling: self.spelling.hull(other.spelling), ..self }
        } else {
            Self::plain(self.site.hull(other.site))
        }
    }

    /// The empty span just after this one.
    pub fn after(self) -> Self {
        let spelling = Stretch { start: self.spelling.end, ..self.spelling };
        if self.definition == 0 { Self::plain(spelling) } else { Self { spelling, ..self } }
    }

    /// The place inside a macro's definition, if a macro produced this text.
    pub fn in_macro(self) -> Option<Self> {
        (self.definition != 0).then_some(Self::plain(self.spelling))
    }
}

/// Where a span starts. Lines and columns count from one, and columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location<'a> {
    /// As the user gave it, never made absolute.
    pub file: &'a str,
    pub line: usize,
    pub column: usize,
}

impl std::fmt::Display for Location<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// One file of a program, decoded, with every line ending in `\n`.
#[derive(Clone, Debug)]
pub struct File {
    pub name: String,
    /// `None` for text that came from no file, such as the macros of the command line.
    pub path: Option<PathBuf>,
    /// Each byte that is not UTF-8 shows as `?`, so offsets are those of the bytes.
    pub text: String,
    start: u32,
    line_starts: Vec<usize>,
}

impl File {
    /// The line that holds an offset into this file, counted from zero.
    pub fn line_index(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset) - 1
    }

    pub fn line_range(&self, index: usize) -> Option<std::ops::Range<usize>> {
        let end = self.line_starts.get(index + 1).copied().unwrap_or(self.text.len());
        self.line_starts.get(index).map(|&start| start..end)
    }

    pub fn locate(&self, offset: usize) -> Location<'_> {
        let line = self.line_index(offset);
        let column = self.text[self.line_starts[line]..offset].chars().count();
        Location { file: &self.name, line: line + 1, column: column + 1 }
    }
}

/// Every file of a program. A span inside a macro's expansion stands for the macro's call here.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<File>,
}

impl Sources {
    /// Adds a file and returns the offset of its first byte, or `None` when offsets have run out.
    pub fn add(&mut self, name: String, path: Option<PathBuf>, bytes: &[u8]) -> Option<u32> {
        let start = self.files.last().map_or(0, |last| last.start + last.text.len() as u32 + 1);
        u32::try_from(start as usize + bytes.len() + 1).ok()?;
        let mut text = String::with_capacity(bytes.len());
        for chunk in bytes.utf8_chunks() {
            text.push_str(chunk.valid());
            text.extend(chunk.invalid().iter().map(|_| '?'));
        }
        let breaks = text.match_indices('\n').map(|(offset, _)| offset + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        self.files.push(File { name, path, text, start, line_starts });
        Some(start)
    }

    pub fn files(&self) -> &[File] {
        &self.files
    }

    /// Changes what each file is called.
    pub fn rename(&mut self, rename: impl Fn(&str) -> String) {
        self.files.iter_mut().for_each(|file| file.name = rename(&file.name));
    }

    /// Keeps only what [`Self::place`] needs, for a binary that will never quote its source.
    pub fn forget_text(&mut self) {
        self.files.iter_mut().for_each(|file| file.text = String::new());
    }

    /// Every file that was read.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().filter_map(|file| file.path.as_deref())
    }

    /// The position in [`Self::files`] of the file where a span starts, and its part of that file.
    pub fn range(&self, span: Span) -> (usize, std::ops::Range<usize>) {
        let index = self.file_of(span);
        let file = &self.files[index];
        let clamp = |offset: u32| {
            let offset = ((offset - file.start) as usize).min(file.text.len());
            (0..=offset).rev().find(|&offset| file.text.is_char_boundary(offset)).unwrap_or(0)
        };
        (index, clamp(span.site.start)..clamp(span.site.end))
    }

    pub fn locate(&self, span: Span) -> Location<'_> {
        let (file, range) = self.range(span);
        self.files[file].locate(range.start)
    }

    /// The position in [`Self::files`] of the file where a span starts.
    pub fn file_of(&self, span: Span) -> usize {
        self.files.partition_point(|file| file.start <= span.site.start) - 1
    }

    /// The line of [`Self::locate`], without the work of counting columns.
    pub fn line(&self, span: Span) -> usize {
        let file = &self.files[self.file_of(span)];
        file.line_index((span.site.start - file.start) as usize) + 1
    }

    /// Where a span starts, as `file:line`.
    pub fn place(&self, span: Span) -> String {
        format!("{}:{}", self.files[self.file_of(span)].name, self.line(span))
    }

    pub fn text(&self, span: Span) -> &str {
        let (file, range) = self.range(span);
        self.files[file].text.get(range).unwrap_or_default()
    }
}

/// The path is left out, since it means nothing on another machine.
impl Wire for File {
    fn write(&self, out: &mut Vec<u8>) {
        self.name.write(out);
        self.text.write(out);
        self.start.write(out);
        self.line_starts.write(out);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        let (name, text) = Wire::read(bytes)?;
        let (start, line_starts) = Wire::read(bytes)?;
        Some(Self { name, path: None, text, start, line_starts })
    }
}

wire! {
    struct Span { site, spelling, definition }
    struct Stretch { start, end }
    struct Sources { files }
}

/// How an editor has saved a file's characters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    /// UTF-8, or any other that agrees with ASCII.
    Bytes,
    Utf16Little,
    Utf16Big,
}

impl Encoding {
    /// With the length of the byte-order mark.
    pub fn of(saved: &[u8]) -> (Self, usize) {
        // No program holds a zero byte, so one beside the first character means UTF-16 with no mark.
        match saved {
            [0xEF, 0xBB, 0xBF, ..] => (Self::Bytes, 3),
            [0xFF, 0xFE, ..] => (Self::Utf16Little, 2),
            [0xFE, 0xFF, ..] => (Self::Utf16Big, 2),
            [1..=255, 0, ..] => (Self::Utf16Little, 0),
            [0, 1..=255, ..] => (Self::Utf16Big, 0),
            _ => (Self::Bytes, 0),
        }
    }

    /// Makes UTF-8 of UTF-16, and leaves other bytes as they are.
    pub fn decode(self, bytes: &[u8]) -> Vec<u8> {
        let unit = match self {
            Self::Bytes => return bytes.to_vec(),
            Self::Utf16Little => u16::from_le_bytes,
            Self::Utf16Big => u16::from_be_bytes,
        };
        let units: Vec<u16> = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])).collect();
        String::from_utf16_lossy(&units).into_bytes()
    }
}

/// Turns a file as an editor saved it into bytes without a byte-order mark, UTF-16 or `\r`.
pub fn decode(saved: &[u8]) -> Vec<u8> {
    let (encoding, mark) = Encoding::of(saved);
    let bytes = encoding.decode(&saved[mark..]);
    if !bytes.contains(&b'\r') {
        return bytes;
    }
    let followers = bytes.iter().skip(1).chain([&0]);
    let kept = bytes.iter().zip(followers).filter(|&pair| pair != (&b'\r', &b'\n'));
    kept.map(|(&byte, _)| if byte == b'\r' { b'\n' } else { byte }).collect()
}
