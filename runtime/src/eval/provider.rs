//! The stores behind Ascent's interface for data structures (BYODS).
//!
//! An Ascent relation has one column, a chunk of rows. Its delta is this thread's share of the
//! current batch, and adding to it fills an outbox. It never tells Ascent that a row was new, so a
//! program makes one pass, and the exchange follows. A rule reads its other atoms from the indexes.

use std::marker::PhantomData;

use ascent::internal::{
    RelFullIndexRead, RelFullIndexWrite, RelIndexMerge, RelIndexRead, RelIndexWrite, ToRelIndex,
};

use super::Round;
use super::outbox::Outlet;
use super::store::{Bits, Chunk, Chunks, Run};

/// The round, and the position of a relation among its targets.
type Address<'a> = (&'a Round<'a>, usize);

/// What the indexes of one version of a relation share. Ascent makes it with `Default`, and until
/// it is linked it has no rows and keeps none.
#[derive(Default)]
pub struct Port<'a> {
    address: Option<Address<'a>>,
    /// Only the version to which Ascent adds has the outbox's words.
    outlet: Outlet<'a>,
}

impl<'a> Port<'a> {
    #[inline]
    fn share(&self) -> Run<'a> {
        self.address.map_or(Run(&[]), |(round, target)| round.share(target))
    }
}

impl RelIndexMerge for Port<'_> {
    fn move_index_contents(_: &mut Self, _: &mut Self) {}

    fn init(new: &mut Self, delta: &mut Self, total: &mut Self) {
        total.address = delta.address;
        new.outlet = delta.address.map(|(round, target)| round.outlet(target)).unwrap_or_default();
    }

    #[inline]
    fn merge_delta_to_total_new_to_delta(_: &mut Self, _: &mut Self, _: &mut Self) {}
}

/// Stands where Ascent keeps a relation's rows. Ascent indexes its one "row" before it runs, and
/// that is how the address reaches the port.
#[derive(Default)]
pub struct Link<'a>(Option<(Plug<'a>,)>);

#[derive(Copy, Clone)]
pub struct Plug<'a>(Address<'a>);

impl Plug<'_> {
    /// Ascent clones the row into each index. The head's takes the plug, and the delta's an empty
    /// chunk.
    #[inline]
    #[allow(clippy::should_implement_trait)]
    pub fn clone<Column: From<Self>>(&self) -> Column {
        (*self).into()
    }
}

impl<const LEADING: usize> From<Plug<'_>> for Chunk<LEADING> {
    #[inline]
    fn from(_: Plug<'_>) -> Self {
        Self([0; LEADING], Bits { high: 0, mask: 0 })
    }
}

#[allow(clippy::len_without_is_empty)]
impl<'a> Link<'a> {
    pub(super) fn new(round: &'a Round<'a>, target: usize) -> Self {
        Self(Some((Plug((round, target)),)))
    }

    #[inline]
    pub fn iter(&self) -> std::option::Iter<'_, (Plug<'a>,)> {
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
        pub struct $reader<'p, 'a, T>(pub &'p Port<'a>, PhantomData<T>);
        pub struct $writer<'p, 'a, T>(pub &'p mut Port<'a>, PhantomData<T>);

        impl<T> Default for $index<T> {
            #[inline]
            fn default() -> Self {
                Self(PhantomData)
            }
        }

        impl<'a, T> ToRelIndex<Port<'a>> for $index<T> {
            type RelIndex<'p> = $reader<'p, 'a, T> where T: 'p, 'a: 'p;
            type RelIndexWrite<'p> = $writer<'p, 'a, T> where T: 'p, 'a: 'p;

            #[inline]
            fn to_rel_index<'p>(&'p self, port: &'p Port<'a>) -> $reader<'p, 'a, T> {
                $reader(port, PhantomData)
            }

            #[inline]
            fn to_rel_index_write<'p>(&'p mut self, port: &'p mut Port<'a>) -> $writer<'p, 'a, T> {
                $writer(port, PhantomData)
            }
        }

        impl<T> RelIndexMerge for $writer<'_, '_, T> {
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

impl<'a, T> RelIndexWrite for HeadWriter<'_, 'a, T> {
    type Key = (Plug<'a>,);
    type Value = ();

    #[inline]
    fn index_insert(&mut self, (Plug(address),): Self::Key, (): ()) {
        self.0.address = Some(address);
    }
}

impl<'p, T> RelFullIndexRead<'p> for HeadReader<'p, '_, T> {
    type Key = (T,);

    /// Duplicates are found later, in the exchange.
    #[inline]
    fn contains_key(&'p self, _: &(T,)) -> bool {
        false
    }
}

impl<const LEADING: usize> RelFullIndexWrite for HeadWriter<'_, '_, Chunk<LEADING>> {
    type Key = (Chunk<LEADING>,);
    type Value = ();

    #[inline]
    fn insert_if_not_present(&mut self, (chunk,): &(Chunk<LEADING>,), (): ()) -> bool {
        self.0.outlet.push(*chunk);
        false
    }
}

impl<T> RelIndexWrite for DeltaWriter<'_, '_, T> {
    type Key = ();
    type Value = (T,);

    #[inline]
    fn index_insert(&mut self, (): (), _: (T,)) {}
}

impl<'p, const LEADING: usize> RelIndexRead<'p> for DeltaReader<'p, '_, Chunk<LEADING>> {
    type Key = ();
    type Value = (Chunk<LEADING>,);
    type IteratorType = DeltaChunks<'p, LEADING>;

    #[inline]
    fn index_get(&'p self, (): &()) -> Option<DeltaChunks<'p, LEADING>> {
        Some(DeltaChunks(Chunks::new(self.0.share())))
    }

    fn len_estimate(&'p self) -> usize {
        self.0.share().0.len() / (LEADING + 2)
    }
}

#[derive(Clone)]
pub struct DeltaChunks<'a, const LEADING: usize>(Chunks<'a, LEADING>);

impl<const LEADING: usize> Iterator for DeltaChunks<'_, LEADING> {
    type Item = (Chunk<LEADING>,);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        Some((self.0.next()?,))
    }
}
