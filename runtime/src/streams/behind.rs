//! Writing a large file without filling the system's cache with it.
//!
//! Finding and clearing fresh pages can take several times as long as the copy into them. So what has
//! been written is sent to the disk early, and its pages serve again for the rest.

use std::fs::File;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use crate::system::calls::release_cached;

/// So much of a file stays in the cache, for whoever reads it next.
const KEPT_BYTES: u64 = 32 << 20;
/// How much is released at a time.
const STEP_BYTES: u64 = 16 << 20;
/// About what fresh pages for one step cost. A disk that holds the writer up for longer is left to
/// catch up by itself.
const STEP_TIME: Duration = Duration::from_millis(16);

pub struct WriteBehind<'f> {
    file: &'f File,
    written: u64,
    /// The length at which to release the next step.
    due: u64,
    /// How much longer releasing may take than the steps so far have saved.
    credit: Duration,
}

impl<'f> WriteBehind<'f> {
    /// `file` must be empty.
    pub fn new(file: &'f File) -> Self {
        Self { file, written: 0, due: KEPT_BYTES + STEP_BYTES, credit: 4 * STEP_TIME }
    }

    fn release(&mut self) {
        let start = Instant::now();
        release_cached(self.file, KEPT_BYTES);
        self.credit = (self.credit + STEP_TIME).saturating_sub(start.elapsed());
        self.due = if self.credit.is_zero() { u64::MAX } else { self.written + STEP_BYTES };
    }
}

impl Write for WriteBehind<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.file.write(bytes)?;
        self.written += count as u64;
        if self.written >= self.due {
            self.release();
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
