//! A batch that has a run for each of some strands.

use std::sync::Arc;

use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::trace::implementations::spine_fueled::{Merger, Spine, SpineBatch};
use timely::progress::frontier::AntichainRef;

use super::Strand;
use crate::operators::{Inner, Time};
use crate::rows::{Cursor, Merging, Run};

pub type Bundles<'scope> = Arranged<'scope, TraceAgent<Spine<Bundle>>>;

/// Its parts are in the order of their strands, and none is empty.
#[derive(Clone)]
pub struct Bundle(Arc<[Part]>);

#[derive(Clone)]
pub struct Part {
    pub strand: Strand,
    pub run: Arc<Run>,
    /// Whether it is read again once it is no longer new. If not, a merge drops it.
    pub is_kept: bool,
}

impl Bundle {
    /// No two parts have the same strand. With no updates there is no bundle.
    pub fn of(mut parts: Vec<Part>) -> Option<Self> {
        parts.retain(|part| !part.run.is_empty());
        parts.sort_by_key(|part| part.strand);
        (!parts.is_empty()).then(|| Self(parts.into()))
    }

    pub fn parts(&self) -> &[Part] {
        &self.0
    }

    fn kept(&self) -> impl Iterator<Item = &Part> {
        self.0.iter().filter(|part| part.is_kept)
    }
}

/// The runs that some bundles have for one strand.
pub fn runs(bundles: &[Bundle], strand: Strand) -> impl Iterator<Item = &Arc<Run>> {
    bundles.iter().filter_map(move |Bundle(parts)| {
        parts.binary_search_by_key(&strand, |part| part.strand).ok().map(|at| &parts[at].run)
    })
}

pub fn cursors(bundles: &[Bundle], strand: Strand) -> Vec<Cursor> {
    runs(bundles, strand).map(Cursor::new).collect()
}

impl SpineBatch for Bundle {
    type Time = Inner;
    type Merger = StrandMerging;

    fn len(&self) -> usize {
        self.kept().map(|part| part.run.len()).sum()
    }
}

/// Merges a strand at a time. A run that has no partner is taken over as it is.
pub struct StrandMerging {
    waiting: Vec<(Strand, Merging)>,
    done: Vec<Part>,
}

impl Merger<Bundle> for StrandMerging {
    fn new(older: &Bundle, newer: &Bundle, since: AntichainRef<'_, Inner>) -> Self {
        let floor = Inner::floor(&since);
        let mut parts = Vec::from_iter(older.kept().chain(newer.kept()));
        parts.sort_by_key(|part| part.strand);
        let mut merging = Self { waiting: Vec::new(), done: Vec::new() };
        for parts in parts.chunk_by(|one, other| one.strand == other.strand) {
            match *parts {
                [one, other] => {
                    let merge = Merging::new(one.run.width(), [&one.run, &other.run], floor);
                    merging.waiting.push((one.strand, merge));
                }
                _ => merging.done.push(parts[0].clone()),
            }
        }
        merging
    }

    fn work(&mut self, _: &Bundle, _: &Bundle, fuel: &mut isize) {
        self.advance(fuel);
    }

    fn done(mut self) -> Option<Bundle> {
        self.advance(&mut { isize::MAX });
        Bundle::of(self.done)
    }
}

impl StrandMerging {
    fn advance(&mut self, fuel: &mut isize) {
        while let Some((strand, merging)) = self.waiting.pop_if(|(_, merging)| {
            merging.work(fuel);
            *fuel > 0
        }) {
            self.done.push(Part { strand, run: merging.finish(), is_kept: true });
        }
    }
}
