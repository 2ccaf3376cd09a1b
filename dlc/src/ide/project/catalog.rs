//! The Datalog files of a project, and which includes which under any condition.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use walkdir::{DirEntry, WalkDir};

use crate::front::TokenKind;
use crate::front::written::Written;
use crate::ide::file::{File, real_path};
use crate::ide::format::Macros;
use crate::stamps::Stamps;

/// Those of the files that may be a root. Any other file is found through an include.
const EXTENSIONS: [&str; 2] = ["dl", "project"];
/// A search of a folder ends after this many entries.
const MOST_ENTRIES: usize = 50_000;
/// A larger file is taken for generated facts, and is not searched.
const LARGEST_FILE: u64 = 8 << 20;

/// The text that an editor has, by path.
pub type Unsaved = BTreeMap<PathBuf, Arc<File>>;

#[derive(Default)]
pub struct Catalog {
    entries: BTreeMap<PathBuf, Entry>,
    /// For each file, those that include it.
    includers: BTreeMap<PathBuf, Vec<PathBuf>>,
    pub macros: Macros,
}

struct Entry {
    file: Arc<File>,
    /// Empty for unsaved text.
    stamp: Stamps,
    /// As they are written.
    names: Vec<String>,
    /// For each name, the file that it finds.
    includes: Vec<Option<PathBuf>>,
    macros: Macros,
}

/// All that lies in a folder, but for what is hidden or belongs to a package manager.
pub fn walk(
    folder: &Path,
    depth: usize,
) -> impl Iterator<Item = walkdir::Result<DirEntry>> + use<> {
    let is_foreign = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        let is_cache = entry.file_type().is_dir() && entry.path().join("CACHEDIR.TAG").exists();
        name.starts_with('.') || name == "node_modules" || is_cache
    };
    let entries = WalkDir::new(folder).max_depth(depth).sort_by_file_name().into_iter();
    entries.filter_entry(move |entry| entry.depth() == 0 || !is_foreign(entry))
}

pub fn search(folder: &Path, depth: usize) -> impl Iterator<Item = PathBuf> + use<> {
    let is_datalog = |it: &DirEntry| {
        let has = |extension: &&str| it.path().extension() == Some(extension.as_ref());
        it.file_type().is_file() && EXTENSIONS.iter().any(has)
    };
    walk(folder, depth).take(MOST_ENTRIES).flatten().filter(is_datalog).map(DirEntry::into_path)
}

impl Entry {
    fn new(file: Arc<File>, stamp: Stamps) -> Self {
        let is_plain = !file.text.contains("include") && !file.text.contains("define");
        let text = if is_plain { "" } else { &file.text };
        let written = Written::scan(text.as_bytes());
        let lists = written.directives.iter().map(|it| &it.tokens).chain([&written.tokens]);
        let names = lists.flat_map(|tokens| tokens.windows(2)).filter_map(|pair| {
            let name = match pair[1].kind {
                _ if file.spell(&pair[0].range).trim_start_matches('.') != "include" => {
                    return None;
                }
                TokenKind::Symbol | TokenKind::Less => &text[pair[1].range.start + 1..],
                _ => return None,
            };
            name.split(['"', '>', '\n']).next().map(str::to_owned)
        });
        let (names, macros) = (names.collect(), Macros::of(text.as_bytes(), &written));
        Self { file, stamp, names, includes: Vec::new(), macros }
    }

    fn is_current(&self, unsaved: Option<&Arc<File>>) -> bool {
        match unsaved {
            Some(file) => Arc::ptr_eq(file, &self.file),
            None => self.stamp.has(&self.file.path) && self.stamp.is_current(),
        }
    }
}

impl Catalog {
    /// Makes it hold these files and all that they include. It reads only those that have changed.
    pub fn update(&mut self, mut waiting: Vec<PathBuf>, folders: &[PathBuf], unsaved: &Unsaved) {
        let mut old = std::mem::take(self).entries;
        while let Some(path) = waiting.pop() {
            if self.entries.contains_key(&path) {
                continue;
            }
            let known = old.remove(&path).filter(|entry| entry.is_current(unsaved.get(&path)));
            let Some(mut entry) = known.or_else(|| load(&path, unsaved)) else { continue };
            let find = |name: &String| {
                let folders = path.parent().into_iter().chain(folders.iter().map(PathBuf::as_path));
                folders
                    .map(|it| real_path(&it.join(name)))
                    .find(|it| it.is_file() || unsaved.contains_key(it))
            };
            entry.includes = entry.names.iter().map(find).collect();
            for included in entry.includes.iter().flatten() {
                self.includers.entry(included.clone()).or_default().push(path.clone());
                waiting.push(included.clone());
            }
            self.macros.add(&entry.macros);
            self.entries.insert(path, entry);
        }
    }

    /// Takes an edit of one file. False if that may change the other files that it must hold.
    pub fn edit(&mut self, file: &Arc<File>) -> bool {
        let Some(old) = self.entries.get_mut(&file.path) else { return true };
        let new = Entry::new(Arc::clone(file), Stamps::default());
        let is_alike = new.names == old.names && new.macros == old.macros;
        let includes = if is_alike { std::mem::take(&mut old.includes) } else { Vec::new() };
        *old = Entry { includes, ..new };
        is_alike
    }

    /// Whether none of its files has changed on the disk.
    pub fn is_current(&self) -> bool {
        self.entries.values().all(|entry| entry.stamp.is_current())
    }

    pub fn files(&self) -> impl Iterator<Item = &Arc<File>> {
        self.entries.values().map(|entry| &entry.file)
    }

    pub fn file(&self, path: &Path) -> Option<&Arc<File>> {
        self.entries.get(path).map(|entry| &entry.file)
    }

    pub fn included(&self, includer: &Path, name: &str) -> Option<&Arc<File>> {
        let entry = self.entries.get(includer)?;
        let position = entry.names.iter().position(|written| written == name)?;
        self.file(entry.includes[position].as_ref()?)
    }

    /// These files, and all that they include.
    pub fn reach<'a>(&'a self, paths: impl IntoIterator<Item = &'a Path>) -> BTreeSet<&'a Path> {
        closure(paths, |path| {
            self.entries.get(path).into_iter().flat_map(|it| it.includes.iter().flatten())
        })
    }

    /// A file, and all that include it.
    pub fn ancestors<'a>(&'a self, path: &'a Path) -> BTreeSet<&'a Path> {
        closure([path], |path| self.includers.get(path).into_iter().flatten())
    }

    /// All that can be in one program with a file.
    pub fn family<'a>(&'a self, path: &'a Path) -> BTreeSet<&'a Path> {
        self.reach(self.ancestors(path))
    }

    pub fn is_root(&self, path: &Path) -> bool {
        !self.includers.contains_key(path)
    }
}

fn load(path: &Path, unsaved: &Unsaved) -> Option<Entry> {
    if let Some(file) = unsaved.get(path) {
        return Some(Entry::new(Arc::clone(file), Stamps::default()));
    }
    let stamp = Stamps::of([path.to_owned()]);
    path.metadata().ok().filter(|it| it.len() <= LARGEST_FILE)?;
    Some(Entry::new(File::read(path)?, stamp))
}

fn closure<'a, Next: Iterator<Item = &'a PathBuf>>(
    paths: impl IntoIterator<Item = &'a Path>,
    next: impl Fn(&'a Path) -> Next,
) -> BTreeSet<&'a Path> {
    let mut waiting = Vec::from_iter(paths);
    let mut found = BTreeSet::from_iter(waiting.iter().copied());
    while let Some(path) = waiting.pop() {
        waiting.extend(next(path).map(PathBuf::as_path).filter(|it| found.insert(*it)));
    }
    found
}
