//! A C preprocessor that remembers where each piece of its output was written.
//!
//! It also follows Soufflé's own `.include` and `.once`, which need no preprocessor there.

mod condition;
mod directives;
mod files;
mod macros;
mod scan;
mod skipped;
mod unexpanded;

use std::ops::Range;
use std::path::{Path, PathBuf};

use dlc_core::source::{Sources, Span};
use files::{Loaded, Open};
pub use macros::MacroLog;
use macros::{Macro, Pending};
use rustc_hash::{FxHashMap, FxHashSet};
pub use scan::Doc;
use scan::{Kind, Piece};
pub use skipped::Skipped;
pub use unexpanded::Unexpanded;

use super::report::Report;
use super::{Options, limits};
use crate::diagnostic::{Code, Diagnostic};

/// An error after which the rest of the text would be misread, so that the preprocessor stops.
type Fallible<T> = Result<T, Diagnostic>;

/// A whole program with no comments, directives or macros left in it.
#[derive(Default)]
pub struct Text {
    pub bytes: Vec<u8>,
    /// Where each piece of `bytes` came from, in order.
    pub places: Vec<Place>,
    pub docs: Vec<Doc>,
    /// False after an error that leaves it incomplete.
    pub is_whole: bool,
    skipped: Skipped,
    macros: MacroLog,
}

impl Text {
    /// Frees all but the little that is needed after parsing.
    pub fn into_remains(self) -> (Skipped, MacroLog) {
        (self.skipped, self.macros)
    }

    /// Where a part of `bytes` came from.
    pub fn span_of(&self, range: Range<usize>) -> Span {
        let first = self.places.partition_point(|place| place.range.1 <= range.start);
        let covered = self.places[first..].iter().take_while(|place| place.range.0 < range.end);
        covered.map(|place| place.span).reduce(Span::to).unwrap_or_default()
    }

    /// Two words touch only where a macro made one of them, and they stay two words.
    fn push(&mut self, piece: &Piece, previous: Option<Piece>, buffer: &[u8]) {
        let is_joined = piece.is_alphanumeric() && previous.is_some_and(|it| it.is_alphanumeric());
        if piece.spaced || is_joined {
            self.bytes.push(b'\n');
        }
        let start = self.bytes.len();
        self.bytes.extend_from_slice(&buffer[piece.start..piece.end]);
        let Piece { span, starts_line, doc, .. } = *piece;
        self.places.push(Place { range: (start, self.bytes.len()), span, starts_line, doc });
    }
}

#[derive(Clone, Copy)]
pub struct Place {
    pub range: (usize, usize),
    pub span: Span,
    pub starts_line: bool,
    /// The doc comment before it, as a position in [`Text::docs`].
    pub doc: Option<u32>,
}

/// Reads a file. Tests and fuzzers stand in for the disk through this.
pub type Reader<'a> = &'a (dyn Fn(&Path) -> std::io::Result<Vec<u8>> + Sync);

pub use files::read_from_disk;

pub fn preprocess(
    path: &Path,
    read: Reader,
    options: &Options,
    sources: &mut Sources,
    report: &mut Report,
) -> Text {
    let mut preprocessor = Preprocessor {
        read,
        options,
        sources,
        report,
        buffer: Vec::new(),
        loaded: FxHashMap::default(),
        entered_once: FxHashSet::default(),
        open: Vec::new(),
        macros: FxHashMap::default(),
        expanding: FxHashSet::default(),
        pending: Vec::new(),
        depth: 0,
        produced: 0,
        output: Text::default(),
    };
    let outcome = preprocessor.run(path).map_err(|error| preprocessor.report.add(error));
    Text { is_whole: outcome.is_ok(), ..preprocessor.output }
}

struct Preprocessor<'a> {
    read: Reader<'a>,
    options: &'a Options,
    sources: &'a mut Sources,
    report: &'a mut Report,
    /// Every file, and the spelling of every piece that a macro made.
    buffer: Vec<u8>,
    /// By canonical path.
    loaded: FxHashMap<PathBuf, Loaded>,
    /// Each `.once` and `#pragma once` that was passed.
    entered_once: FxHashSet<Span>,
    /// The file being read is last, and each was included by the one before.
    open: Vec<Open>,
    macros: FxHashMap<Vec<u8>, std::rc::Rc<Macro>>,
    /// The definitions whose expansions are being read.
    expanding: FxHashSet<Span>,
    /// What is read before the file goes on, with the next at the end.
    pending: Vec<Pending>,
    /// How many arguments are being expanded inside one another.
    depth: usize,
    /// The part of [`limits::EXPANSION`] that is spent.
    produced: usize,
    output: Text,
}

impl Preprocessor<'_> {
    fn run(&mut self, path: &Path) -> Fallible<()> {
        self.open_program(path)?;
        let mut previous: Option<Piece> = None;
        while let Some(piece) = self.next_expanded()? {
            if piece.kind == Kind::Quoted && self.take_back_directive(b".include") {
                let name = self.spelling(&piece);
                let name = name[1..].strip_suffix(b"\"").unwrap_or(&name[1..]).to_vec();
                self.include(&name, piece.span)?;
                continue;
            }
            self.output.push(&piece, previous, &self.buffer);
            if self.spelling(&piece) == b"once" && self.take_back_directive(b".once") {
                self.once(piece.span);
            }
            previous = Some(piece);
        }
        Ok(())
    }

    /// Removes a full stop and a word from the end of the output, unless they continue a name.
    fn take_back_directive(&mut self, directive: &[u8]) -> bool {
        let Some(before) = self.output.bytes.strip_suffix(directive) else { return false };
        let length = before.len();
        let is_two_pieces =
            matches!(self.output.places[..], [.., stop, _] if stop.range.0 == length);
        if !is_two_pieces || before.last().is_some_and(u8::is_ascii_alphanumeric) {
            return false;
        }
        self.output.bytes.truncate(length);
        self.output.places.pop();
        let doc = self.output.places.pop().and_then(|stop| stop.doc);
        self.warn_of_stray_doc(doc);
        true
    }

    fn warn_of_stray_doc(&mut self, doc: Option<u32>) {
        if let Some(doc) = doc {
            self.report.add(self.output.docs[doc as usize].stray());
        }
    }

    fn spelling(&self, piece: &Piece) -> &[u8] {
        &self.buffer[piece.start..piece.end]
    }

    /// The pieces as they were written, with single spaces.
    fn spell(&self, pieces: &[Piece]) -> Vec<u8> {
        let mut text = Vec::new();
        for piece in pieces {
            if piece.spaced && !text.is_empty() {
                text.push(b' ');
            }
            text.extend_from_slice(self.spelling(piece));
        }
        text
    }

    fn show(&self, pieces: &[Piece]) -> String {
        String::from_utf8_lossy(&self.spell(pieces)).into_owned()
    }

    /// A new piece that takes the place of `model`.
    fn make(&mut self, kind: Kind, spelling: &[u8], model: Piece) -> Fallible<Piece> {
        self.spend(spelling.len(), model.span)?;
        let start = self.buffer.len();
        self.buffer.extend_from_slice(spelling);
        Ok(Piece { kind, start, end: self.buffer.len(), painted: false, ..model })
    }

    fn spend(&mut self, bytes: usize, span: Span) -> Fallible<()> {
        self.produced += bytes + limits::TOKEN_COST;
        if self.produced > limits::EXPANSION {
            return Err(limits::exceeded(
                limits::EXPANSION,
                "bytes come from macros and repeated includes",
                span,
            )
            .help(
                "look for macros that double their text, or move generated facts to a fact file",
            ));
        }
        Ok(())
    }
}

impl Doc {
    pub fn stray(&self) -> Diagnostic {
        Diagnostic::new(Code::UselessDocComment, "this doc comment documents nothing")
            .at(self.span, "no declaration follows")
            .help("write `//` for an ordinary comment")
    }
}
