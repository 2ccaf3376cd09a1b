//! A checked program as the bytes that the command writes and the library reads.
//!
//! The two are built apart, and a stale image can meet a newer library. So it starts with a stamp
//! of its layout, and with a checksum.

use std::hash::Hasher;

use dlc_core::Program;
use dlc_core::wire::{DEFINITION, Wire};
use dlc_plan::Purpose;

const MARK: &[u8] = b"dlc image ";

pub struct Image {
    pub program: Program,
    pub purpose: Purpose,
    /// Flags of a run, as a built binary has them.
    pub defaults: Vec<String>,
}

dlc_core::wire! {
    struct Image { program, purpose, defaults }
}

impl Image {
    pub fn encode(&self) -> Vec<u8> {
        let body = self.to_bytes();
        [MARK, &stamp(), &digest(&[&body]), &body].concat()
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        let refusal = |why: &str| format!("{why}\n  = help: generate it again, with this dlc");
        let rest =
            bytes.strip_prefix(MARK).ok_or("this is not a program from `dlc emit --image`")?;
        let rest = (rest.strip_prefix(&stamp()[..]))
            .ok_or_else(|| refusal("another version of dlc generated this program"))?;
        let whole = rest.split_at_checked(stamp().len());
        let whole = whole.filter(|(checksum, body)| **checksum == digest(&[body]));
        let image = whole.and_then(|(_, body)| Self::from_bytes(body));
        image.ok_or_else(|| refusal("the generated program is damaged"))
    }
}

fn stamp() -> Vec<u8> {
    let sources = DEFINITION.into_iter().chain([include_str!("image.rs")]);
    digest(&Vec::from_iter(sources.map(str::as_bytes)))
}

fn digest(parts: &[&[u8]]) -> Vec<u8> {
    let mut hasher = rustc_hash::FxHasher::default();
    parts.iter().for_each(|part| hasher.write(part));
    format!("{:016x} ", hasher.finish()).into_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_image_of_this_version_is_read() {
        let defaults = vec!["--jobs".to_owned(), "2".to_owned()];
        let bytes = Image { program: Program::default(), purpose: Purpose::default(), defaults };
        let bytes = bytes.encode();
        assert_eq!(Image::decode(&bytes).unwrap().defaults, ["--jobs", "2"]);
        for position in 0..bytes.len() {
            assert!(Image::decode(&bytes[..position]).is_err());
            let mut changed = bytes.clone();
            changed[position] ^= 1;
            let expected = match position.checked_sub(MARK.len()) {
                None => "not a program",
                Some(offset) if offset < stamp().len() => "another version",
                Some(_) => "damaged",
            };
            assert!(Image::decode(&changed).err().unwrap().contains(expected), "{position}");
        }
    }
}
