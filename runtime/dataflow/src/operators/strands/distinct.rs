//! Makes the sets of the strands that have one, and lets through those that are read as they are.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use differential_dataflow::operators::reduce::{ReduceTactic, reduce_with_tactic};
use differential_dataflow::trace::Span;
use timely::progress::Antichain;

use super::bundle::{Bundle, Bundles, Part, cursors, runs};
use super::{Agenda, Reading, Strand};
use crate::operators::Inner;
use crate::operators::reduce::{Distinct, History, Reducer, retire};
use crate::rows::{Round, merged};

pub fn distinct<'scope>(input: Bundles<'scope>, agenda: &Rc<Agenda>) -> Bundles<'scope> {
    let sets = agenda.intakes.iter().filter(|(_, intake)| intake.set.is_some());
    let reducers = sets.map(|(&strand, intake)| {
        let width = intake.router.width();
        (strand, Reducer::new((width, width), Box::<Distinct>::default()))
    });
    let (reducers, agenda) = (reducers.collect(), Rc::clone(agenda));
    reduce_with_tactic(input, "Reduce", Sets { agenda, reducers, put_off: BTreeSet::new() })
}

struct Sets {
    agenda: Rc<Agenda>,
    /// For each intake that has a set.
    reducers: BTreeMap<Strand, Reducer>,
    /// The strands to look at in later rounds.
    put_off: BTreeSet<(Round, Strand)>,
}

impl ReduceTactic<Inner, Bundle, Bundle> for Sets {
    fn retire(
        &mut self,
        earlier: Vec<Bundle>,
        outputs: Vec<Bundle>,
        new: Vec<Bundle>,
        lower: &Antichain<Inner>,
        upper: &Antichain<Inner>,
        held: &Antichain<Inner>,
    ) -> (Option<Span<Inner, Bundle>>, Antichain<Inner>) {
        retire([lower, upper, held], |rounds, is_first| {
            let mut parts = Vec::new();
            for strand in self.due(&new, rounds) {
                parts.extend(self.unchanged(&new, strand));
                let Some(set) = self.agenda.intakes[&strand].set else { continue };
                let reducer = self.reducers.get_mut(&strand).expect("a set has a reducer");
                let history = History {
                    earlier: cursors(&earlier, strand),
                    new: cursors(&new, strand),
                    // In the first epoch, a set follows from its input alone.
                    outputs: if is_first { Vec::new() } else { cursors(&outputs, set) },
                    is_first,
                };
                let run = reducer.correct(history, rounds);
                parts.push(Part { strand: set, run, is_kept: true });
                self.put_off.extend(reducer.next_round().map(|round| (round, strand)));
            }
            (Bundle::of(parts), self.put_off.first().map(|&(round, _)| round))
        })
    }
}

impl Sets {
    /// The strands that have new updates, or have been put off until one of these rounds.
    fn due(&mut self, new: &[Bundle], rounds: &Range<Round>) -> BTreeSet<Strand> {
        let later = self.put_off.split_off(&(rounds.end, 0));
        let now = std::mem::replace(&mut self.put_off, later).into_iter().map(|(_, strand)| strand);
        new.iter().flat_map(Bundle::parts).map(|part| part.strand).chain(now).collect()
    }

    /// A strand's new updates, if anything reads them.
    fn unchanged(&self, new: &[Bundle], strand: Strand) -> Option<Part> {
        let readings = Some(self.agenda.readings(strand)).filter(|all| !all.is_empty())?;
        let runs = Vec::from_iter(runs(new, strand).cloned());
        let is_kept = readings.iter().any(|reading| matches!(reading, Reading::Side { .. }));
        Some(Part { strand, run: merged(runs.first()?.width(), &runs), is_kept })
    }
}
