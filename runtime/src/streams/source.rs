//! Opens an input as a stream of plain bytes, whatever its compression and encoding.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use dlc_core::Place;

use super::{encoding, gzip};
use crate::Error;

/// How much of a file is looked at to tell what it is. Even, to hold whole units of UTF-16.
const HEAD_BYTES: u64 = 1024;

/// The first bytes of files that are taken for fact files by mistake, and what to do about each.
const FOREIGN_FORMATS: &[(&[u8], &str)] = &[
    (b"PK\x03\x04", "it is a zip archive or a spreadsheet: save it as tab-separated text"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1", "it is an Excel workbook: save it as tab-separated text"),
    (b"SQLite format 3\0", "it is a database: add `IO=sqlite` to the `.input` directive"),
    (b"\x28\xb5\x2f\xfd", "it is compressed with zstd: unpack it, or use gzip"),
    (b"\xfd7zXZ\0", "it is compressed with xz: unpack it, or use gzip"),
];

pub type Reader = Box<dyn Read + Send>;

pub struct Source {
    /// What messages call it.
    pub name: String,
    pub reader: Reader,
}

impl Source {
    /// Opens an input of the relation called `relation`.
    pub fn open(place: &Place, folder: &Path, relation: &str) -> Result<Self, Error> {
        let (name, reader): (String, Reader) = match place {
            Place::Standard => ("<stdin>".to_owned(), Box::new(io::stdin())),
            Place::File(name) => {
                let path = folder.join(name);
                let file = File::open(&path).map_err(|error| unopened(&path, relation, &error))?;
                (path.display().to_string(), Box::new(file))
            }
        };
        let reader = unwrap(reader).map_err(|error| unreadable(&name, &error))?;
        Ok(Self { name, reader })
    }
}

fn unwrap(mut reader: Reader) -> io::Result<Reader> {
    let mut head = read_head(&mut reader)?;
    if head.starts_with(gzip::MAGIC) {
        reader = gzip::decompress(Box::new(io::Cursor::new(head).chain(reader)))?;
        head = read_head(&mut reader)?;
    }
    if let Some((_, advice)) = FOREIGN_FORMATS.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(io::Error::other(*advice));
    }
    if (head.len() as u64) < HEAD_BYTES {
        // A terminal that is read again would wait for a second end of input.
        reader = Box::new(io::empty());
    }
    Ok(encoding::decode(head, reader))
}

fn read_head(reader: &mut Reader) -> io::Result<Vec<u8>> {
    let mut head = Vec::with_capacity(HEAD_BYTES as usize);
    reader.take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok(head)
}

pub fn unreadable(name: &str, error: &dyn std::fmt::Display) -> Error {
    Error::new(format!("cannot read {name}: {error}"))
}

/// Why `path` could not be opened and, if it is missing, where its rows may be.
pub fn unopened(path: &Path, relation: &str, error: &io::Error) -> Error {
    if error.kind() != io::ErrorKind::NotFound {
        return unreadable(&path.display().to_string(), error);
    }
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let wanted = path.file_name().unwrap_or_default().to_string_lossy();
    let help = if !folder.is_dir() {
        format!("there is no folder {}; `-F` names the folder of fact files", folder.display())
    } else if let Some(found) = namesake(folder, &wanted) {
        let commas = found.to_lowercase().ends_with(".csv");
        let more = if commas { ", with `rfc4180=true` if commas separate its fields" } else { "" };
        format!(
            "`{found}` lies beside it: rename that to `{wanted}`, \
             or write `.input {relation}(filename={found:?})`{more}"
        )
    } else {
        "`-F` names the folder of fact files; an empty file stands for no rows".to_owned()
    };
    Error::new(format!(
        "the input of `{relation}` is missing: there is no file {}\n  = help: {help}",
        path.display()
    ))
}

/// The file in `folder` whose name is most like `wanted`, apart from case and extensions.
fn namesake(folder: &Path, wanted: &str) -> Option<String> {
    let wanted = wanted.to_lowercase();
    let stem = wanted.rsplit_once('.').map_or(&*wanted, |(stem, _)| stem);
    let candidates = fs::read_dir(folder).ok()?.flatten().filter_map(|entry| {
        let name = entry.file_name().into_string().ok()?;
        let lower = name.trim().to_lowercase();
        let extensions = lower.strip_prefix(stem)?;
        let is_data = |part| ["facts", "fact", "csv", "tsv", "txt", "tab", "gz"].contains(&part);
        let mut parts = extensions.split('.');
        let similar = lower == wanted || (parts.next() == Some("") && parts.all(is_data));
        (similar && entry.path().is_file()).then(|| (!lower.starts_with(&wanted), name))
    });
    candidates.min().map(|(_, name)| name)
}
