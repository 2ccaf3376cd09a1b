//! The fields of each term, which threads add to while others read them.
//!
//! A cast can make a term of any number, even one whose id another thread is just filling in. So
//! fields are atomic, which costs nothing where a word is loaded whole anyway.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use dlc_core::ConstructorId;

use super::{AtomicWord, PAGE_IDS, Word, ids_of_page};

pub struct Terms {
    /// The first has no constructor, since the word zero is `nil`.
    pages: boxcar::Vec<Page>,
}

struct Page {
    constructor: Option<ConstructorId>,
    /// How many fields each term has.
    width: usize,
    fields: Box<[AtomicWord]>,
}

#[derive(Clone, Copy, Default)]
pub struct Fields<'a>(&'a [AtomicWord]);

impl<'a> Fields<'a> {
    #[inline(always)]
    pub fn get(self, index: usize) -> Option<Word> {
        Some(self.0.get(index)?.load(Relaxed))
    }

    #[inline(always)]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Word> + ExactSizeIterator + use<'a> {
        self.0.iter().map(|field| field.load(Relaxed))
    }

    #[inline(always)]
    pub fn first<const COUNT: usize>(self) -> Option<[Word; COUNT]> {
        Some(self.0.first_chunk::<COUNT>()?.each_ref().map(|field| field.load(Relaxed)))
    }
}

impl Terms {
    pub fn new() -> Self {
        let pages = boxcar::Vec::new();
        pages.push(Page { constructor: None, width: 0, fields: Box::default() });
        Self { pages }
    }

    #[inline(always)]
    pub fn get(&self, id: usize) -> Option<(ConstructorId, Fields<'_>)> {
        let page = self.pages.get(id / PAGE_IDS)?;
        let start = id % PAGE_IDS * page.width;
        Some((page.constructor?, Fields(page.fields.get(start..start + page.width)?)))
    }

    /// The id of a new term, or `None` if the ids have run out. `ids` are those that this thread has
    /// left for this constructor.
    pub fn add(
        &self,
        ids: &mut Range<usize>,
        constructor: ConstructorId,
        fields: &[Word],
    ) -> Option<usize> {
        if Range::is_empty(ids) {
            let (constructor, width) = (Some(constructor), fields.len());
            let fields = (0..PAGE_IDS * width).map(|_| AtomicWord::new(0)).collect();
            *ids = ids_of_page(self.pages.push(Page { constructor, width, fields }))?;
        }
        let id = ids.next()?;
        let (_, Fields(slots)) = self.get(id)?;
        slots.iter().zip(fields).for_each(|(slot, &field)| slot.store(field, Relaxed));
        Some(id)
    }
}
