//! Symbols and terms that outlast a functor's call.

use super::Terms;
use crate::Error;

/// The values of a run, which any thread may read and add to for as long as it holds them.
pub trait Vocabulary: Terms + Send + Sync {
    /// `None` for a word that is no symbol. The text never moves, and a zero byte follows it.
    fn symbol(&self, word: u64) -> Option<&[u8]>;

    /// Every symbol is below this.
    fn symbol_limit(&self) -> u64;

    fn find_symbol(&self, text: &[u8]) -> Option<u64>;
    fn make_symbol(&self, text: &[u8]) -> Result<u64, Error>;
    fn make_term(&self, constructor: usize, fields: &[u64]) -> Result<u64, Error>;
}
