//! The buffers that timely keeps for each end of a connection.
//!
//! Timely asks for a megabyte or more at a time, and would reuse its buffers, so each end would keep
//! several with every page in use. But it frees one whose size is not what it asked for, so none
//! here has that size.

use std::io::Read;
use std::ops::DerefMut;

use memmap2::MmapMut;
use timely::communication::networking::MessageHeader;

use crate::operators::ROOM_NEEDED;

/// The size of a buffer, unless a message needs more.
const SMALL: usize = 1 << 17;

/// It only has to hold the message at hand, since timely asks again for one that does not fit. Its
/// pages cost nothing until they are written.
pub fn fresh_buffer(asked: usize) -> Box<dyn DerefMut<Target = [u8]> + Send> {
    let size = ROOM_NEEDED.get().map_or(asked, |needed| needed.max(SMALL)) + 8;
    match MmapMut::map_anon(size) {
        Ok(pages) => Box::new(pages),
        Err(_) => Box::new(vec![0; size]),
    }
}

/// Hands timely its bytes one message at a time, so that the room for each is known in advance.
#[derive(Default)]
pub struct Arrivals {
    bytes: Vec<u8>,
    /// Where the unread bytes start, and where their first message ends.
    start: usize,
    end: usize,
}

impl Arrivals {
    /// `more` waits for the next bytes of the stream, and gives none at its end.
    pub fn read(&mut self, buffer: &mut [u8], mut more: impl FnMut() -> Vec<u8>) -> usize {
        while self.start == self.end {
            if let Some(header) = MessageHeader::try_read(&self.bytes[self.start..]) {
                self.end += header.required_bytes();
                ROOM_NEEDED.set(Some(header.required_bytes()));
                continue;
            }
            self.bytes.drain(..self.start);
            (self.start, self.end) = (0, 0);
            let more = more();
            if more.is_empty() {
                return 0;
            }
            self.bytes.extend(more);
        }
        let count = (&self.bytes[self.start..self.end]).read(buffer).expect("a slice can be read");
        self.start += count;
        count
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use timely::communication::allocator::zero_copy::bytes_slab::{BytesRefill, BytesSlab};

    use super::*;

    /// Reads as timely's receiving thread does.
    #[test]
    fn messages_of_any_size_arrive_whole_and_small_ones_get_small_buffers() {
        let lengths = [8, SMALL - 48, SMALL - 40, 16, SMALL, 3 << 20, 24, SMALL / 2, SMALL / 2, 8];
        let mut stream = Vec::new();
        for (seqno, length) in lengths.into_iter().enumerate() {
            let (channel, source, target_lower, target_upper) = (0, 0, 0, 1);
            let header =
                MessageHeader { channel, source, target_lower, target_upper, length, seqno };
            header.write_to(&mut stream).unwrap();
            stream.resize(stream.len() + length, seqno as u8);
        }
        for frame in [31, 1 << 16, stream.len()] {
            let (mut frames, mut arrivals) = (stream.chunks(frame), Arrivals::default());
            let refill = BytesRefill { logic: Arc::new(fresh_buffer), limit: None };
            let (mut slab, mut received) = (BytesSlab::new(20, refill), Vec::new());
            loop {
                slab.ensure_capacity(1);
                assert!(!slab.empty().is_empty());
                match arrivals.read(slab.empty(), || frames.next().unwrap_or_default().to_vec()) {
                    0 => break,
                    count => slab.make_valid(count),
                }
                while let Some(header) = MessageHeader::try_read(slab.valid()) {
                    received.extend_from_slice(&slab.extract(header.required_bytes()));
                }
            }
            assert!(received == stream, "frames of {frame} bytes");
            assert!(slab.empty().len() <= SMALL);
        }
    }
}
