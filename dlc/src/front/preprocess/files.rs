//! Finding, reading and nesting the files of a program.

use std::io::{ErrorKind, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use dlc_core::WordSize;
use dlc_core::source::{Span, decode};

use super::directives::Conditional;
use super::scan::{Piece, Scanner};
use super::{Fallible, Preprocessor};
use crate::diagnostic::{Code, Diagnostic, listed};
use crate::front::limits;

/// What finding a file again costs, in bytes of [`limits::EXPANSION`].
const INCLUDE_COST: usize = 1_000;

#[derive(Clone)]
pub struct Loaded {
    /// Its part of the preprocessor's buffer.
    range: Range<usize>,
    /// Its first offset in the sources.
    origin: u32,
}

/// A file that is being read.
pub struct Open {
    pub scanner: Scanner,
    path: PathBuf,
    pub included_at: Option<Span>,
    /// The same text was read before, so it counts as an expansion.
    repeated: bool,
    pub conditionals: Vec<Conditional>,
    /// What `__FILE__` gives and what `__LINE__` adds, both of which `#line` sets.
    pub name: Vec<u8>,
    pub line_shift: i64,
}

pub fn read_from_disk(path: &Path) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(limits::FILE_SIZE + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limits::FILE_SIZE {
        let message = format!("it is larger than {} MB", limits::FILE_SIZE >> 20);
        return Err(std::io::Error::other(message));
    }
    Ok(bytes)
}

fn unreadable(path: &Path, error: &std::io::Error) -> Diagnostic {
    let reason = match error.kind() {
        ErrorKind::NotFound => "there is no such file".to_owned(),
        ErrorKind::IsADirectory => "it is a folder".to_owned(),
        _ => error.to_string(),
    };
    Diagnostic::new(Code::UnreadableFile, format!("cannot read `{}`: {reason}", path.display()))
}

impl Preprocessor<'_> {
    /// Opens the program, and in front of it the definitions that the options make.
    pub(super) fn open_program(&mut self, path: &Path) -> Fallible<()> {
        self.enter(path, None).map_err(|error| unreadable(path, &error))?;
        if self.options.no_preprocessor {
            return Ok(());
        }
        let bits = if self.options.word_size == WordSize::Bits32 { 32 } else { 64 };
        let mut text = format!("#define RAM_DOMAIN_SIZE {bits}\n");
        for (name, replacement) in &self.options.macros {
            text += &format!("#define {name} {replacement} ").replace(['\n', '\r'], " ");
            text.push('\n');
        }
        let name = Path::new("<command line>");
        let loaded =
            self.load(name, None, text.as_bytes()).map_err(|error| unreadable(name, &error))?;
        self.push(name, loaded, None, false);
        Ok(())
    }

    /// Goes on in the named file, which lies beside the current one or in a folder of `-I`.
    pub(super) fn include(&mut self, name: &[u8], span: Span) -> Fallible<()> {
        if self.open.len() > limits::PREPROCESSOR_DEPTH {
            return Err(limits::exceeded(
                limits::PREPROCESSOR_DEPTH,
                "files include one another",
                span,
            )
            .help("start a file with `#pragma once` or `.once` to have it read only once"));
        }
        let name = String::from_utf8_lossy(name);
        let beside = self.open.last().and_then(|file| file.path.parent()).unwrap_or(Path::new(""));
        let folders = [&[beside.to_owned()], &self.options.include_dirs[..]].concat();
        for path in folders.iter().map(|folder| folder.join(&*name)) {
            match self.enter(&path, Some(span)) {
                Ok(cost) => {
                    // In an included file, `__FILE__` is the name that the include gave.
                    if let Some(file) = self.open.last_mut() {
                        file.name = name.as_bytes().to_vec();
                    }
                    return self.spend(cost, span);
                }
                Err(error)
                    if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {}
                Err(error) => return Err(unreadable(&path, &error).at(span, "included here")),
            }
        }
        let tried: Vec<_> =
            folders.iter().map(|folder| format!("`{}`", folder.join(&*name).display())).collect();
        Err(Diagnostic::new(Code::UnreadableFile, format!("cannot find `{name}`"))
            .at(span, "included here")
            .note(format!("looked for {}", listed(&tried, "and")))
            .help("name the folder that holds it with `-I`"))
    }

    /// Returns the cost of the file as an expansion, which is zero the first time.
    fn enter(&mut self, path: &Path, included_at: Option<Span>) -> std::io::Result<usize> {
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if let Some(loaded) = self.loaded.get(&identity).cloned() {
            let cost = loaded.range.len() + INCLUDE_COST;
            self.push(path, loaded, included_at, true);
            return Ok(cost);
        }
        let loaded = self.load(path, Some(path.to_owned()), &decode(&(self.read)(path)?))?;
        self.loaded.insert(identity, loaded.clone());
        self.push(path, loaded, included_at, false);
        Ok(0)
    }

    fn load(
        &mut self,
        name: &Path,
        path: Option<PathBuf>,
        bytes: &[u8],
    ) -> std::io::Result<Loaded> {
        let origin = self.sources.add(name.display().to_string(), path, bytes);
        let origin = origin.ok_or_else(|| std::io::Error::other("the program would pass 4 GB"))?;
        let start = self.buffer.len();
        self.buffer.extend_from_slice(bytes);
        Ok(Loaded { range: start..self.buffer.len(), origin })
    }

    fn push(&mut self, path: &Path, loaded: Loaded, included_at: Option<Span>, repeated: bool) {
        self.open.push(Open {
            scanner: Scanner::new(loaded.range, loaded.origin, !self.options.no_preprocessor),
            path: path.to_owned(),
            included_at,
            repeated,
            conditionals: Vec::new(),
            name: path.display().to_string().into_bytes(),
            line_shift: 0,
        });
    }

    /// Leaves the current file if this place was passed before.
    pub(super) fn once(&mut self, place: Span) {
        if !self.entered_once.insert(place)
            && let Some(file) = self.open.last_mut()
        {
            file.scanner.finish();
            file.conditionals.clear();
        }
    }

    pub(super) fn scan(&mut self, within_line: bool) -> Fallible<Option<Piece>> {
        let Some(file) = self.open.last_mut() else { return Ok(None) };
        let piece = file.scanner.next(&self.buffer, &mut self.output.docs, within_line)?;
        if let Some(piece) = piece.filter(|_| file.repeated && file.is_active()) {
            self.spend(0, piece.span)?;
        }
        Ok(piece)
    }

    /// The next piece of the files that is neither in a directive nor skipped by one.
    pub(super) fn next_in_files(&mut self) -> Fallible<Option<Piece>> {
        while let Some(is_active) = self.open.last().map(Open::is_active) {
            match self.scan(false)? {
                Some(piece) if piece.starts_line && self.spelling(&piece) == b"#" => {
                    self.directive(piece)?
                }
                Some(piece) => {
                    // What a guard skips in a file that was read before is no other configuration.
                    let is_new = self.open.last().is_some_and(|file| !file.repeated);
                    self.output.skipped.pass(&piece, &self.buffer, is_new && !is_active);
                    if is_active {
                        return Ok(Some(piece));
                    }
                }
                None => self.close()?,
            }
        }
        Ok(None)
    }

    fn close(&mut self) -> Fallible<()> {
        let Some(file) = self.open.pop() else { return Ok(()) };
        self.warn_of_stray_doc(file.scanner.doc);
        match file.conditionals.last() {
            Some(conditional) => {
                Err(Diagnostic::new(Code::BadDirective, "this condition has no `#endif`")
                    .at(conditional.span, "still open at the end of its file"))
            }
            None => Ok(()),
        }
    }
}

impl Open {
    pub fn is_active(&self) -> bool {
        self.conditionals.last().is_none_or(Conditional::is_active)
    }
}
