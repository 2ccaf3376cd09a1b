//! The editor's documents, and its names for files and places.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_types::{self as lsp, Position, TextDocumentContentChangeEvent, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

use crate::ide::file::{File, Lines, Location, real_path};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');
/// A document that is no file gets a path in this folder, which does not exist.
const NOWHERE: &str = "/dev/null/a/b/c";

#[derive(Default)]
pub struct Documents {
    pub open: BTreeMap<PathBuf, Document>,
    /// The editor's folders: each real path, and the editor's name for it.
    aliases: Vec<(PathBuf, PathBuf)>,
}

pub struct Document {
    pub uri: Uri,
    pub version: i32,
    /// With the editor's line ends.
    pub text: String,
}

impl Document {
    pub fn edit(&mut self, change: TextDocumentContentChangeEvent) {
        let Some(range) = change.range else { return self.text = change.text };
        let lines = Lines::of(&self.text);
        let [start, end] = [range.start, range.end].map(|it| lines.offset(&self.text, pair(it)));
        self.text.replace_range(start.min(end)..start.max(end), &change.text);
    }

    /// Each character is at the same line and column as in the editor.
    pub fn file(&self, path: PathBuf) -> Arc<File> {
        let text = self.text.replace("\r\n", "\n").replace('\r', "\n");
        File::new(
            path,
            text.strip_prefix('\u{feff}').map(|rest| format!(" {rest}")).unwrap_or(text),
        )
    }
}

impl Documents {
    pub fn add_folder(&mut self, uri: &Uri) -> PathBuf {
        self.aliases.push((path(uri), given_path(uri)));
        path(uri)
    }

    pub fn uri(&self, path: &Path) -> Uri {
        if let Some(document) = self.open.get(path) {
            return document.uri.clone();
        }
        let alias = self
            .aliases
            .iter()
            .find_map(|(real, given)| Some(given.join(path.strip_prefix(real).ok()?)));
        let escaped = percent_encode(
            alias.as_deref().unwrap_or(path).as_os_str().as_encoded_bytes(),
            ESCAPED,
        )
        .to_string();
        format!("file:///{}", escaped.trim_start_matches('/'))
            .parse()
            .expect("all else has been escaped")
    }

    /// `None` for a place in no file.
    pub fn location(&self, location: &Location) -> Option<lsp::Location> {
        let path = Some(&location.file.path).filter(|path| !path.as_os_str().is_empty())?;
        Some(lsp::Location::new(self.uri(path), range(&location.file, &location.range)))
    }
}

pub fn path(uri: &Uri) -> PathBuf {
    real_path(&given_path(uri))
}

fn given_path(uri: &Uri) -> PathBuf {
    if uri.scheme().is_none_or(|scheme| !scheme.eq_lowercase("file")) {
        return Path::new(NOWHERE)
            .join(percent_encode(uri.as_str().as_bytes(), NON_ALPHANUMERIC).to_string());
    }
    let bytes = Vec::from_iter(percent_decode_str(uri.path().as_str()));
    #[cfg(unix)]
    return <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(&bytes).trim_start_matches('/').into();
}

fn pair(position: Position) -> (usize, usize) {
    (position.line as usize, position.character as usize)
}

pub fn offset(file: &File, position: Position) -> usize {
    file.lines.offset(&file.text, pair(position))
}

pub fn position(file: &File, offset: usize) -> Position {
    let (line, column) = file.lines.position(offset);
    Position::new(line as u32, column as u32)
}

pub fn range(file: &File, range: &std::ops::Range<usize>) -> lsp::Range {
    lsp::Range::new(position(file, range.start), position(file, range.end))
}
