//! A run's symbols and terms, as the readers and writers of Rust values see them.

use super::super::eval::Worker;
use super::super::{Allocator, Loader, Values, Word};
use crate::Error;
use crate::typed::{Interner, Table, Terms, Writer};

/// How many words of input are gathered before they are inserted.
const INSERTED_WORDS: usize = 1 << 18;

impl Terms for Values {
    fn text(&self, symbol: u64) -> &[u8] {
        self.symbol(symbol as Word)
    }

    fn constructor(&self, term: u64) -> Option<usize> {
        Some(self.term(term as Word)?.0)
    }

    fn field(&self, term: u64, index: usize) -> Option<u64> {
        self.term(term as Word)?.1.get(index).map(|&word| word.into())
    }
}

fn with_words<T>(fields: &[u64], then: impl FnOnce(&[Word]) -> T) -> T {
    let (mut few, mut many) = ([0; 8], Vec::new());
    let words = few.get_mut(..fields.len()).unwrap_or_else(|| {
        many.resize(fields.len(), 0);
        &mut many
    });
    words.iter_mut().zip(fields).for_each(|(word, &field)| *word = field as Word);
    then(words)
}

/// Adds nothing: a value that the run never made is in no relation.
impl Interner for &Values {
    fn symbol(&mut self, text: &str) -> Option<u64> {
        self.find_symbol(text.as_bytes()).map(u64::from)
    }

    fn term(&mut self, constructor: usize, fields: &[u64]) -> Option<u64> {
        with_words(fields, |fields| self.find_term(constructor, fields)).map(u64::from)
    }
}

impl Interner for &Worker<'_> {
    fn symbol(&mut self, text: &str) -> Option<u64> {
        Some(self.make_symbol(|buffer| buffer.extend_from_slice(text.as_bytes())).into())
    }

    fn term(&mut self, constructor: usize, fields: &[u64]) -> Option<u64> {
        Some(with_words(fields, |fields| self.make(constructor, fields)).into())
    }
}

struct Adder<'a> {
    values: &'a Values,
    allocator: &'a mut Allocator,
    outcome: Result<(), Error>,
}

impl Adder<'_> {
    fn note(&mut self, word: Result<Word, Error>) -> Option<u64> {
        word.map(u64::from).map_err(|error| self.outcome = Err(error)).ok()
    }
}

impl Interner for Adder<'_> {
    fn symbol(&mut self, text: &str) -> Option<u64> {
        let word = self.values.intern_symbol(self.allocator, text.as_bytes());
        self.note(word)
    }

    fn term(&mut self, constructor: usize, fields: &[u64]) -> Option<u64> {
        let intern = |fields: &[Word]| self.values.intern_term(self.allocator, constructor, fields);
        let word = with_words(fields, intern);
        self.note(word)
    }
}

/// Adds the rows in their order, which is then that of their symbols.
pub fn load(table: &dyn Table, loader: &mut Loader<'_>) -> Result<(), Error> {
    let mut rows = (0..).map_while(|index| table.row(index)).peekable();
    let mut parts = [Vec::new()];
    while rows.peek().is_some() {
        let (values, allocators) = loader.interners();
        let mut adder = Adder { values, allocator: &mut allocators[0], outcome: Ok(()) };
        let (mut writer, words) = (Writer::new(&mut adder, None), &mut parts[0]);
        words.clear();
        'batch: while words.len() < INSERTED_WORDS {
            let Some(row) = rows.next() else { break };
            let before = words.len();
            for column in (0..).map_while(|index| row.part(index)) {
                let Some(word) = writer.write(column) else { break 'batch };
                words.push(word as Word);
            }
            // A row with no columns is the single word zero.
            words.resize(words.len().max(before + 1), 0);
        }
        adder.outcome?;
        loader.insert(&parts);
    }
    Ok(())
}
