//! From Rust values to words.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Memory, Term, View};

/// Gives symbols and terms their words. One that only looks them up may find none.
pub trait Interner {
    fn symbol(&mut self, text: &str) -> Option<u64>;

    fn term(&mut self, constructor: usize, fields: &[u64]) -> Option<u64>;
}

/// Writes values that all live for `'v`, so that an address stands for one term throughout.
pub struct Writer<'a, 'v> {
    interner: &'a mut dyn Interner,
    /// The terms that were read from these words need not be written again.
    memory: Option<&'a Memory>,
    /// By address, the terms that have several owners and so may come again.
    written: FxHashMap<usize, u64>,
    /// The terms that wait for a field, outermost first.
    open: Vec<OpenTerm<'v>>,
    /// The words of their fields so far.
    fields: Vec<u64>,
}

struct OpenTerm<'v> {
    term: &'v dyn Term,
    first_field: usize,
    may_recur: bool,
}

impl<'a, 'v> Writer<'a, 'v> {
    #[inline]
    pub(crate) fn new(interner: &'a mut dyn Interner, memory: Option<&'a Memory>) -> Self {
        Self { interner, memory, written: Default::default(), open: Vec::new(), fields: Vec::new() }
    }

    /// After `None`, which comes from the interner, the writer is of no more use.
    #[inline]
    pub(crate) fn write(&mut self, value: View<'v>) -> Option<u64> {
        if let View::Bits { word, .. } = value { Some(word) } else { self.write_interned(value) }
    }

    fn write_interned(&mut self, value: View<'v>) -> Option<u64> {
        self.begin(value)?;
        while let Some(&OpenTerm { term, first_field, may_recur }) = self.open.last() {
            if let Some(field) = term.part(self.fields.len() - first_field) {
                self.begin(field)?;
                continue;
            }
            let word = self.interner.term(term.constructor(), &self.fields[first_field..])?;
            if may_recur {
                self.written.insert(std::ptr::from_ref(term).addr(), word);
            }
            self.open.pop();
            self.fields.truncate(first_field);
            self.fields.push(word);
        }
        self.fields.pop()
    }

    /// Pushes the value's word, or opens it as a term.
    fn begin(&mut self, value: View<'v>) -> Option<()> {
        let first_field = self.fields.len();
        match value {
            View::Bits { word, .. } => self.fields.push(word),
            View::Symbol(text) => self.fields.push(self.interner.symbol(text)?),
            View::Term(term) => self.open.push(OpenTerm { term, first_field, may_recur: false }),
            View::Shared(term) => match self.known(term) {
                Some(word) => self.fields.push(word),
                None => {
                    let may_recur = Arc::strong_count(term) > 1;
                    self.open.push(OpenTerm { term: &**term, first_field, may_recur });
                }
            },
        }
        Some(())
    }

    fn known(&self, term: &Arc<dyn Term>) -> Option<u64> {
        let written = self.written.get(&Arc::as_ptr(term).addr()).copied();
        written.or_else(|| self.memory?.word_of(term))
    }
}
