//! The values as code outside the engine sees them, in words of 64 bits.

use dlc_core::ConstructorId;
use dlc_core::table::Id;

use super::{Values, Word, narrowed};
use crate::Error;
use crate::embed::{Terms, Vocabulary};

impl Terms for Values {
    fn text(&self, symbol: u64) -> &[u8] {
        self.symbol(symbol as Word)
    }

    fn constructor(&self, term: u64) -> Option<usize> {
        Some(self.term(term as Word)?.0.index())
    }

    fn field(&self, term: u64, index: usize) -> Option<u64> {
        self.term(term as Word)?.1.get(index).map(u64::from)
    }
}

impl Vocabulary for Values {
    fn symbol(&self, word: u64) -> Option<&[u8]> {
        let id = usize::try_from(word).ok()?;
        self.texts.has(id).then(|| self.texts.get(id))
    }

    fn symbol_limit(&self) -> u64 {
        self.texts.limit() as u64
    }

    fn find_symbol(&self, text: &[u8]) -> Option<u64> {
        Values::find_symbol(self, text).map(u64::from)
    }

    fn make_symbol(&self, text: &[u8]) -> Result<u64, Error> {
        let add = || self.with_allocator(|allocator| self.intern_symbol(allocator, text));
        Values::find_symbol(self, text).map_or_else(add, Ok).map(u64::from)
    }

    fn make_term(&self, constructor: usize, fields: &[u64]) -> Result<u64, Error> {
        let constructor = ConstructorId::new(constructor);
        narrowed(fields, |fields| {
            let add = || self.with_allocator(|it| self.intern_term(it, constructor, fields));
            self.find_term(constructor, fields).map_or_else(add, Ok).map(u64::from)
        })
    }
}
