//! Updates as the bytes that pass between processes.

use std::cell::Cell;
use std::io::Write;

use timely::bytes::arc::Bytes;
use timely::communication::Push;
use timely::dataflow::channels::{ContainerBytes, Message};
use timely::progress::Stamp;

use super::Updates;
use super::strands::Strand;
use crate::rows::{Round, pack, packed_length, unpack};

/// Timely adds fewer bytes than this to a message, apart from its times.
const ENVELOPE: usize = 128;

thread_local! {
    /// Bytes enough for the message that this thread is sending or receiving, if that is known.
    /// Timely does not say what it wants a buffer for.
    pub static ROOM_NEEDED: Cell<Option<usize>> = const { Cell::new(None) };
}

/// What goes with records to another process.
#[derive(Clone)]
pub struct Parcel {
    /// The process whose ids they have.
    pub sender: usize,
    /// The values of the ids that it has not sent this way before.
    pub definitions: Vec<u8>,
    /// How many bytes each cell of a record takes on the way.
    pub sizes: Vec<u8>,
}

/// The epoch, the round, the strand, the sender, and the lengths of what follows: the
/// definitions, the sizes, and the records in cells.
type Header = [[u8; 8]; 7];

impl Updates {
    pub fn send<T: Clone>(mut self, stamp: &Stamp<T>, worker: &mut impl Push<Message<T, Self>>) {
        let envelope = ENVELOPE + stamp.len() * size_of::<T>();
        ROOM_NEEDED.set(self.parcel.is_some().then(|| envelope + self.length_in_bytes()));
        Message::push_at(&mut self, stamp.clone(), worker);
        ROOM_NEEDED.set(None);
    }

    fn parcel(&self) -> &Parcel {
        self.parcel.as_ref().expect("only what leaves the process becomes bytes")
    }
}

impl ContainerBytes for Updates {
    fn from_bytes(bytes: Bytes) -> Self {
        let (header, rest) = bytes.split_at(size_of::<Header>());
        let header: Header = header.as_chunks().0.try_into().expect("it has that size");
        let [epoch, round, strand, sender, defined, stride, cells] = header.map(u64::from_le_bytes);
        let (definitions, rest) = rest.split_at(defined as usize);
        let (sizes, packed) = rest.split_at(stride as usize);
        let (sender, definitions) = (sender as usize, definitions.to_vec());
        Self {
            epoch,
            round: round as Round,
            strand: strand as Strand,
            records: unpack(packed, cells as usize, sizes),
            parcel: Some(Parcel { sender, definitions, sizes: sizes.to_vec() }),
        }
    }

    fn length_in_bytes(&self) -> usize {
        let Parcel { definitions, sizes, .. } = self.parcel();
        let lists = definitions.len() + sizes.len() + packed_length(self.records.len(), sizes);
        (size_of::<Header>() + lists).next_multiple_of(8)
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        let Parcel { sender, definitions, sizes } = self.parcel();
        let counts = [self.strand, *sender, definitions.len(), sizes.len(), self.records.len()];
        let [strand, sender, defined, stride, cells] = counts.map(|count| count as u64);
        let header: Header =
            [self.epoch, self.round.into(), strand, sender, defined, stride, cells]
                .map(u64::to_le_bytes);
        let parts = [header.as_flattened(), definitions, sizes, &pack(&self.records, sizes)];
        let padding = self.length_in_bytes() - parts.iter().map(|part| part.len()).sum::<usize>();
        for part in parts.into_iter().chain([&[0; 8][..padding]]) {
            writer.write_all(part).expect("timely has made room");
        }
    }
}
