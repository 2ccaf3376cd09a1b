//! All joins of a loop as one, of its trace with itself.

use std::rc::Rc;

use differential_dataflow::AsCollection;
use differential_dataflow::operators::join::{Fresh, JoinTactic, join_with_tactic};

use super::bundle::{Bundle, Bundles, Part, cursors};
use super::{Agenda, Reading};
use crate::operators::join::Matches;
use crate::operators::{Collection, Inner, Outbox, Updates};
use crate::rows::Cursor;

type Work = Box<dyn Iterator<Item = Updates>>;

pub fn join(input: Bundles<'_>, agenda: Rc<Agenda>) -> Collection<'_, Inner> {
    join_with_tactic(input.clone(), input, "Join", Tactic(agenda)).as_collection()
}

struct Tactic(Rc<Agenda>);

/// Each bundle is fresh twice, as the left side and as the right.
impl JoinTactic<Inner, Bundle, Bundle, Updates> for Tactic {
    fn prep(&mut self, left: Vec<Bundle>, right: Vec<Bundle>, fresh: Fresh, meet: Inner) -> Work {
        let (side, new, others) = match fresh {
            Fresh::Input0 => (0, left, right),
            Fresh::Input1 => (1, right, left),
        };
        let mut work = Vec::new();
        for part in new.iter().flat_map(Bundle::parts) {
            let readings = self.0.readings(part.strand).iter();
            work.extend(readings.filter_map(|reading| read(reading, (part, side), &others, meet)));
        }
        Box::new(work.into_iter().flatten())
    }
}

fn read(
    reading: &Reading,
    (part, fresh): (&Part, usize),
    others: &[Bundle],
    time: Inner,
) -> Option<Work> {
    match *reading {
        Reading::Rows if fresh == 0 => {
            let (mut cursor, mut outbox) = (Cursor::new(&part.run), Outbox::new(&time));
            let (rows, strand) =
                (std::iter::from_fn(move || outbox.unpack(&mut cursor)), part.strand);
            Some(Box::new(rows.map(move |updates| Updates { strand, ..updates })))
        }
        Reading::Side { side, other, ref shape, result } if side == fresh => {
            let others = Some(cursors(others, other)).filter(|all| !all.is_empty())?;
            let mut sides = [vec![Cursor::new(&part.run)], others];
            sides.swap(0, side);
            let matches = Matches::new(shape, sides, &time);
            Some(Box::new(matches.map(move |updates| Updates { strand: result, ..updates })))
        }
        _ => None,
    }
}
