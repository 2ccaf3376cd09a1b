//! Waits until files have changed, and tells when they are whole.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::time::Duration;

use crate::stamps::Stamps;

/// Files count as written once they have stayed the same for this long.
const PERIOD: Duration = Duration::from_millis(50);
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// Waits until the files have stopped changing.
pub fn settled(files: &Stamps) -> Stamps {
    loop {
        let now = files.again();
        std::thread::sleep(PERIOD);
        if now.is_current() {
            return now;
        }
    }
}

pub fn wait_for_a_change(watched: &[&Stamps]) {
    while watched.iter().all(|stamps| stamps.is_current()) {
        std::thread::sleep(PERIOD);
    }
}

/// Whether a text file's last line has no end. A compressed file shows by itself if it is cut short.
pub fn ends_within_a_line(path: &Path) -> bool {
    let look = || -> io::Result<bool> {
        let (mut file, mut start, mut end) = (File::open(path)?, Vec::new(), Vec::new());
        (&file).take(2).read_to_end(&mut start)?;
        file.seek(SeekFrom::End(-(start.len() as i64)))?;
        file.take(2).read_to_end(&mut end)?;
        Ok(start != GZIP_MAGIC && !matches!(end[..], [] | [.., b'\n'] | [b'\n', 0]))
    };
    path.is_file() && look().unwrap_or(false)
}
