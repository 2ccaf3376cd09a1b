//! What the front end has found in one program, kept in step with the editor's text.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::file::{File, Location, read_regular, real_path};
use super::problems::{self, Problem};
use super::project::Unsaved;
use crate::front::index::{Index, Kind, Place, Symbol, SymbolId};
use crate::front::{self, Options};
use crate::stamps::Stamps;

/// Keeps the front end from taking unsaved text for UTF-16.
const UTF8_MARK: &str = "\u{feff}";

#[derive(Default)]
pub struct Program {
    pub root: PathBuf,
    /// As the index numbers them.
    pub files: Vec<Arc<File>>,
    pub index: Index,
    pub problems: Vec<Problem>,
    /// Of every file that was looked for.
    pub stamps: Stamps,
    /// False if the index is that of an earlier text, since an error hides too much of this one.
    pub is_exact: bool,
}

impl Program {
    /// It only reads files.
    pub fn check(root: &Path, options: &Options, unsaved: &Unsaved) -> Self {
        let stamps = Mutex::new(Stamps::default());
        let seen = || stamps.lock().expect("nothing panics while it holds them");
        let read = |path: &Path| -> io::Result<Vec<u8>> {
            let path = real_path(path);
            seen().add(path.clone());
            unsaved.get(&path).map_or_else(
                || read_regular(&path),
                |file| Ok([UTF8_MARK, &file.text].concat().into()),
            )
        };
        let mut analysis = front::analyse_with(&read, root, options);
        let files = Vec::from_iter(analysis.sources.files().iter().map(|file| {
            let path = file.path.as_deref().map(real_path).unwrap_or_default();
            unsaved.get(&path).cloned().unwrap_or_else(|| File::new(path, file.text.clone()))
        }));
        let (index, stamps) = (analysis.index.take().unwrap_or_default(), seen().clone());
        let problems = problems::of(&analysis, &files, root);
        Self { root: root.to_owned(), files, is_exact: index.is_whole, index, problems, stamps }
    }

    /// Takes a later check of the same root.
    pub fn update(&mut self, later: Self) {
        if later.is_exact || !self.index.is_whole {
            return *self = later;
        }
        later.files.iter().for_each(|file| self.follow(file));
        (self.problems, self.stamps, self.is_exact) = (later.problems, later.stamps, false);
    }

    /// Moves the index onto a new text of a file, and forgets the mentions in the part that differs.
    pub fn follow(&mut self, file: &Arc<File>) {
        let Some(id) = self.id_of(&file.path) else { return };
        let old = std::mem::replace(&mut self.files[id], Arc::clone(file));
        let (old, new) = (old.text.as_bytes(), file.text.as_bytes());
        if old == new {
            return;
        }
        let start = old.iter().zip(new).take_while(|(old, new)| old == new).count();
        let ends = old[start..].iter().rev().zip(new[start..].iter().rev());
        let end = old.len() - ends.take_while(|(old, new)| old == new).count();
        let shift = |place: &mut Place| {
            for offset in
                [&mut place.start, &mut place.end].into_iter().filter(|_| place.file == id)
            {
                *offset = if *offset > end {
                    *offset + new.len() - old.len()
                } else {
                    start.min(*offset)
                };
            }
        };
        let Index { symbols, mentions, rules, .. } = &mut self.index;
        mentions.retain(|it| it.place.file != id || it.place.end < start || end < it.place.start);
        mentions.iter_mut().flat_map(|it| [&mut it.place, &mut it.site]).for_each(shift);
        symbols.values_mut().flat_map(|it| [&mut it.place, &mut it.extent]).for_each(shift);
        rules.values_mut().for_each(shift);
    }

    pub fn id_of(&self, path: &Path) -> Option<usize> {
        self.files.iter().position(|file| file.path == path)
    }

    pub fn locate(&self, place: Place) -> Location {
        self.files[place.file].at(place.range())
    }

    pub fn symbol(&self, id: SymbolId) -> &Symbol {
        &self.index.symbols[id]
    }

    pub fn named(&self, kind: Kind, full_name: &str) -> Option<SymbolId> {
        self.index.names.get(&kind)?.get(full_name).copied()
    }
}
