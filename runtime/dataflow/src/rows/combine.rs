//! Adds up the equal records among some thousands, which costs far less than to sort or send them.

use dlc_runtime::flow::{COUNT_CELLS, Cell, count_cells, split};

use super::{compare, copy, count};

const SLOT_BITS: u32 = 15;
/// After a list in which it has gained little, it leaves this many alone.
const REST: usize = 15;

#[derive(Default)]
pub struct Combiner {
    /// By a hash of its row, where a record may start. Of two rows with one slot, the later has it.
    slots: Vec<u32>,
    /// How many cells at the start of the list have been combined already.
    done: usize,
    resting: usize,
}

impl Combiner {
    /// Says whether the list has become short enough to be added to.
    pub fn shorten(&mut self, records: &mut Vec<Cell>, width: usize) -> bool {
        if let Some(left) = self.resting.checked_sub(1) {
            self.resting = left;
            return false;
        }
        self.slots.resize(1 << SLOT_BITS, u32::MAX);
        let (stride, length, mut kept) = (width + COUNT_CELLS, records.len(), self.done);
        for start in (self.done..length).step_by(stride) {
            let (earlier, rest) = records.split_at_mut(start);
            let (row, count) = split(&rest[..stride]);
            let hash = row
                .iter()
                .fold(0, |hash: u32, cell| (hash.rotate_left(16) ^ cell).wrapping_mul(0x9e37_79b9));
            let slot = &mut self.slots[(hash >> (u32::BITS - SLOT_BITS)) as usize];
            // A slot from an earlier list points at some record of this one, or past them all.
            let known =
                earlier[..kept].get_mut(*slot as usize..).and_then(|it| it.get_mut(..stride));
            if let Some(known) = known.filter(|known| compare(known, row).is_eq()) {
                let total = count::sum(split(known).1, count);
                copy(&mut known[width..], &count_cells(total));
            } else {
                *slot = kept as u32;
                (0..stride).for_each(|cell| records[kept + cell] = records[start + cell]);
                kept += stride;
            }
        }
        records.truncate(kept);
        let has_room = kept < length / 4 * 3;
        self.resting = if self.done == 0 && !has_room { REST } else { 0 };
        self.done = kept;
        has_room
    }

    /// The next list is a new one.
    pub fn start_again(&mut self) {
        self.done = 0;
    }
}
