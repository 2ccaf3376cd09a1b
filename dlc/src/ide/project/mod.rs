//! The files under one folder, which share their settings.

mod catalog;
mod settings;

use std::path::{Path, PathBuf};

pub use catalog::{Catalog, Unsaved, walk};
pub use settings::{BadSettings, FILE_NAME, Settings};

use super::format::{self, Formatted, Macros};
use crate::front::written::Written;
use crate::profile::Profile;
use crate::stamps::Stamps;

const DEFAULT_WIDTH: u16 = 100;
/// Where nothing marks a project's folder, a root may also lie directly in this many folders above.
const FOLDERS_ABOVE: usize = 3;

pub struct Project {
    pub folder: PathBuf,
    pub settings: Settings,
    /// Why it has the default settings, and not those of its file.
    pub problem: Option<BadSettings>,
    pub profile: Option<Profile>,
    pub catalog: Catalog,
    /// Of the files of the settings and the profile.
    stamps: Stamps,
}

impl Project {
    /// The nearest with a `dlc.toml`, or else one of the editor's, that of the repository, or the file's.
    pub fn folder_of(file: &Path, editor_folders: &[PathBuf]) -> PathBuf {
        let nearest = |is_it: &dyn Fn(&Path) -> bool| file.ancestors().skip(1).find(|it| is_it(it));
        let folder = nearest(&|it| it.join(FILE_NAME).is_file())
            .or_else(|| nearest(&|it| editor_folders.iter().any(|folder| folder == it)))
            .or_else(|| nearest(&|it| it.join(".git").exists()));
        folder.or(file.parent()).unwrap_or(file).to_owned()
    }

    pub fn open(folder: &Path, unsaved: &Unsaved) -> Self {
        let mut stamps = Stamps::of([folder.join(FILE_NAME)]);
        let (settings, problem) = match Settings::read(folder) {
            Ok(settings) => (settings, None),
            Err(problem) => (Settings::default(), Some(problem)),
        };
        let profile = settings.profile.as_ref().and_then(|path| {
            stamps.add(path.clone());
            Profile::parse(&super::file::read_regular(path).ok()?).ok()
        });
        let (folder, catalog) = (folder.to_owned(), Catalog::default());
        let mut project = Self { folder, settings, problem, profile, catalog, stamps };
        project.search(unsaved);
        project
    }

    pub fn is_current(&self) -> bool {
        self.stamps.is_current()
    }

    /// Brings the catalog up to date.
    pub fn search(&mut self, unsaved: &Unsaved) {
        let is_marked = [FILE_NAME, ".git"].iter().any(|mark| self.folder.join(mark).exists());
        let above = self.folder.ancestors().skip(1).take(if is_marked { 0 } else { FOLDERS_ABOVE });
        let mut files = Vec::from_iter(catalog::search(&self.folder, usize::MAX));
        files.extend(above.flat_map(|folder| catalog::search(folder, 1)));
        files.extend(unsaved.keys().filter(|path| path.starts_with(&self.folder)).cloned());
        files.extend(self.settings.roots.iter().cloned());
        self.catalog.update(files, &self.settings.include_dirs, unsaved);
        let given = self.settings.options().macros.into_iter();
        let given = String::from_iter(given.map(|(name, body)| format!("#define {name} {body}\n")));
        self.catalog.macros.add(&Macros::of(given.as_bytes(), &Written::scan(given.as_bytes())));
    }

    pub fn format(&self, saved: &[u8], width: Option<u16>) -> Result<Formatted, String> {
        let width = width.or(self.settings.width.map(Into::into)).unwrap_or(DEFAULT_WIDTH);
        format::format(saved, width.into(), &self.catalog.macros)
    }
}
