//! What is known of the text that `#if` leaves out.
//!
//! That text is another configuration of the same program. What it uses or fills is no mistake in
//! this one, so some warnings are withheld. It need not be valid, and is not parsed.

use std::ops::Range;

use dlc_core::source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::scan::{Kind, Piece};

#[derive(Default)]
pub struct Skipped {
    /// The places of each word.
    places: FxHashMap<Vec<u8>, Vec<Span>>,
    /// The words outside the bodies of rules: in heads, facts and directives.
    outside_bodies: FxHashSet<Vec<u8>>,
    is_in_body: bool,
}

impl Skipped {
    /// Follows every piece of the files, since a rule may start before the part that is skipped.
    pub(super) fn pass(&mut self, piece: &Piece, buffer: &[u8], is_skipped: bool) {
        let (spelling, next) = (&buffer[piece.start..piece.end], buffer.get(piece.end));
        match (spelling, next) {
            (b":", Some(b'-')) | (b":-", _) => self.is_in_body = true,
            (b".", _) if !next.is_some_and(u8::is_ascii_alphabetic) => self.is_in_body = false,
            _ if is_skipped && piece.kind == Kind::Word => {
                self.places.entry(spelling.to_vec()).or_default().push(piece.span);
                self.outside_bodies.extend((!self.is_in_body).then(|| spelling.to_vec()));
            }
            _ => {}
        }
    }

    /// Whether skipped text within `extent` has this name.
    pub fn mentions(&self, name: &str, extent: &Range<Span>) -> bool {
        let places = self.places.get(last_word(name));
        places.is_some_and(|places| places.iter().any(|place| extent.contains(place)))
    }

    /// Whether skipped text may give rows to a relation of this name.
    pub fn fills(&self, name: &str) -> bool {
        self.outside_bodies.contains(last_word(name))
    }
}

/// To the preprocessor, `?` is no part of a word.
fn last_word(name: &str) -> &[u8] {
    name.rsplit('?').find(|word| !word.is_empty()).unwrap_or(name).as_bytes()
}
