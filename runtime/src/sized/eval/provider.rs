//! The stores behind Ascent's interface for data structures (BYODS).
//!
//! An Ascent relation has one column, a chunk of rows. Its delta is this thread's share of the
//! current batch, adding to it fills an outbox, and Ascent's merge step is the exchange between
//! threads. A rule reads its other atoms straight from the indexes.
//!
//! Ascent makes its versions of a relation with `Default`, so they cannot borrow. They point to
//! the worker instead, which outlives the `ascent_run!` that it is given to.

use std::marker::PhantomData;

use ascent::internal::{
    RelFullIndexRead, RelFullIndexWrite, RelIndexMerge, RelIndexRead, RelIndexWrite, ToRelIndex,
};

use super::chunk::{Bits, Chunk, Chunks};
use super::outbox::Outbox;
use super::worker::Worker;

/// What the indexes of one version of a relation share.
#[derive(Clone, Copy)]
pub struct Port {
    worker: *const Worker<'static>,
    outbox: *mut Outbox<'static>,
    head: usize,
    /// Whether a new row is to bring on another pass of Ascent's loop.
    loops: bool,
}

impl Port {
    pub(super) fn new(
        worker: &Worker<'_>,
        head: usize,
        outbox: *mut Outbox<'_>,
        loops: bool,
    ) -> Self {
        Self { worker: std::ptr::from_ref(worker).cast(), outbox: outbox.cast(), head, loops }
    }

    #[inline]
    fn worker(&self) -> &Worker<'static> {
        // SAFETY: every relation is linked before it is used, and the worker outlives it.
        unsafe { &*self.worker }
    }
}

impl Default for Port {
    #[inline]
    fn default() -> Self {
        Self { worker: std::ptr::null(), outbox: std::ptr::null_mut(), head: 0, loops: false }
    }
}

impl RelIndexMerge for Port {
    fn move_index_contents(_: &mut Self, _: &mut Self) {}

    #[inline]
    fn init(new: &mut Self, delta: &mut Self, total: &mut Self) {
        (*new, *total) = (*delta, *delta);
    }

    fn merge_delta_to_total_new_to_delta(_: &mut Self, delta: &mut Self, _: &mut Self) {
        delta.worker().merge();
    }
}

/// Stands where Ascent keeps a relation's rows. Ascent indexes its one "row" before it runs, and
/// that is how the port reaches the indexes.
#[derive(Default)]
pub struct Link(Option<(Plug,)>);

pub struct Plug(Port);

impl Plug {
    /// Ascent clones the row into each index. The head's takes the port, and the delta's an empty
    /// chunk.
    #[inline]
    #[allow(clippy::should_implement_trait)]
    pub fn clone<Column: From<Port>>(&self) -> Column {
        self.0.into()
    }
}

impl<const LEADING: usize> From<Port> for Chunk<LEADING> {
    #[inline]
    fn from(_: Port) -> Self {
        Self([0; LEADING], Bits { high: 0, mask: 0 })
    }
}

#[allow(clippy::len_without_is_empty)]
impl Link {
    pub(super) fn new(port: Port) -> Self {
        Self(Some((Plug(port),)))
    }

    #[inline]
    pub fn iter(&self) -> std::option::Iter<'_, (Plug,)> {
        self.0.iter()
    }

    #[inline]
    pub fn len(&self) -> usize {
        0
    }

    #[inline]
    pub fn push<Row>(&mut self, _: Row) {}
}

/// Declares an index with no state, and the views through which Ascent reads and writes it.
macro_rules! index {
    ($(#[$attribute:meta])* $index:ident, $reader:ident, $writer:ident) => {
        $(#[$attribute])*
        pub struct $index<T>(PhantomData<T>);
        pub struct $reader<'a, T>(pub &'a Port, PhantomData<T>);
        pub struct $writer<'a, T>(pub &'a mut Port, PhantomData<T>);

        impl<T> Default for $index<T> {
            #[inline]
            fn default() -> Self {
                Self(PhantomData)
            }
        }

        impl<T> ToRelIndex<Port> for $index<T> {
            type RelIndex<'a> = $reader<'a, T> where T: 'a;
            type RelIndexWrite<'a> = $writer<'a, T> where T: 'a;

            #[inline]
            fn to_rel_index<'a>(&'a self, port: &'a Port) -> $reader<'a, T> {
                $reader(port, PhantomData)
            }

            #[inline]
            fn to_rel_index_write<'a>(&'a mut self, port: &'a mut Port) -> $writer<'a, T> {
                $writer(port, PhantomData)
            }
        }

        impl<T> RelIndexMerge for $writer<'_, T> {
            fn move_index_contents(_: &mut Self, _: &mut Self) {}

            #[inline]
            fn merge_delta_to_total_new_to_delta(_: &mut Self, _: &mut Self, _: &mut Self) {}
        }
    };
}

index!(
    /// Ascent's full index, through which heads are added.
    HeadIndex, HeadReader, HeadWriter
);
index!(
    /// Ascent's index with no key, through which the delta is read.
    DeltaIndex, DeltaReader, DeltaWriter
);

impl<T> RelIndexWrite for HeadWriter<'_, T> {
    type Key = (Port,);
    type Value = ();

    #[inline]
    fn index_insert(&mut self, (port,): (Port,), (): ()) {
        *self.0 = port;
    }
}

impl<'a, T> RelFullIndexRead<'a> for HeadReader<'a, T> {
    type Key = (T,);

    /// Duplicates are found later, in the exchange.
    #[inline]
    fn contains_key(&'a self, _: &(T,)) -> bool {
        false
    }
}

impl<const LEADING: usize> RelFullIndexWrite for HeadWriter<'_, Chunk<LEADING>> {
    type Key = (Chunk<LEADING>,);
    type Value = ();

    #[inline]
    fn insert_if_not_present(&mut self, (chunk,): &(Chunk<LEADING>,), (): ()) -> bool {
        // SAFETY: the outbox is this thread's and outlives the relation, and no other use of it
        // can begin during this one.
        unsafe { &mut *self.0.outbox }.push(*chunk);
        self.0.loops
    }
}

impl<T> RelIndexWrite for DeltaWriter<'_, T> {
    type Key = ();
    type Value = (T,);

    #[inline]
    fn index_insert(&mut self, (): (), _: (T,)) {}
}

impl<'a, const LEADING: usize> RelIndexRead<'a> for DeltaReader<'a, Chunk<LEADING>> {
    type Key = ();
    type Value = (&'a Chunk<LEADING>,);
    type IteratorType = DeltaChunks<'a, LEADING>;

    #[inline]
    fn index_get(&'a self, (): &()) -> Option<DeltaChunks<'a, LEADING>> {
        Some(DeltaChunks(Chunks::new(self.0.worker().share(self.0.head))))
    }

    fn len_estimate(&'a self) -> usize {
        self.0.worker().share(self.0.head).0.len() / (LEADING + 2)
    }
}

#[derive(Clone)]
pub struct DeltaChunks<'a, const LEADING: usize>(Chunks<'a, LEADING>);

impl<'a, const LEADING: usize> Iterator for DeltaChunks<'a, LEADING> {
    type Item = (&'a Chunk<LEADING>,);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        Some((self.0.next_in_place()?,))
    }
}
