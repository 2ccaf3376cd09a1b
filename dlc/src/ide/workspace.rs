//! The open documents, the programs that they belong to, and which of those must be checked again.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::features::View;
use super::file::File;
use super::problems::{self, Problem};
use super::program::Program;
use super::project::{Project, Unsaved};
use crate::diagnostic::Severity;
use crate::front::Options;

#[derive(Default)]
pub struct Workspace {
    /// Those that the editor has open.
    folders: Vec<PathBuf>,
    unsaved: Unsaved,
    /// The last file that was asked about without being open. It counts as open.
    guest: Option<PathBuf>,
    /// By folder.
    projects: BTreeMap<PathBuf, Project>,
    /// By root.
    slots: BTreeMap<PathBuf, Slot>,
    /// Counts the changes that make a check stale.
    clock: u64,
}

struct Slot {
    project: PathBuf,
    program: Program,
    /// When it last changed, and when the last check of it began.
    changed: u64,
    checked: u64,
}

/// A check, which another thread can make.
pub struct Job {
    root: PathBuf,
    options: Options,
    unsaved: Unsaved,
    began: u64,
}

impl Job {
    pub fn run(&self) -> Program {
        Program::check(&self.root, &self.options, &self.unsaved)
    }
}

impl Slot {
    fn is_stale(&self) -> bool {
        self.checked < self.changed
    }
}

impl Workspace {
    pub fn change_folders(&mut self, added: Vec<PathBuf>, removed: &[PathBuf]) {
        self.folders.retain(|folder| !removed.contains(folder));
        self.folders.extend(added);
        self.search();
    }

    /// Opens a document, or takes an edit of it.
    pub fn put(&mut self, file: Arc<File>) {
        let mut is_alike = self.unsaved.insert(file.path.clone(), Arc::clone(&file)).is_some();
        self.projects.values_mut().for_each(|project| is_alike &= project.catalog.edit(&file));
        self.slots.values_mut().for_each(|slot| slot.program.follow(&file));
        self.touch(|slot| slot.is_stale() || slot.program.stamps.has(&file.path));
        if !is_alike {
            self.search();
        }
    }

    pub fn close(&mut self, path: &Path) {
        self.unsaved.remove(path);
        self.touch(|slot| slot.is_stale() || slot.program.stamps.has(path));
        self.search();
    }

    /// Prepares for a question about a file.
    pub fn visit(&mut self, path: &Path) {
        if self.view(path).is_none() && self.guest.replace(path.to_owned()).as_deref() != Some(path)
        {
            self.search();
        }
    }

    /// True if files have changed on the disk: those that are in use, or with `all` any that is known.
    pub fn poll(&mut self, all: bool) -> bool {
        let is_touched = self.touch(|slot| !slot.is_stale() && !slot.program.stamps.is_current());
        let is_current = |it: &Project| it.is_current() && (!all || it.catalog.is_current());
        let has_changed = is_touched || !self.projects.values().all(is_current);
        if has_changed {
            self.search();
        }
        has_changed
    }

    fn touch(&mut self, is_affected: impl Fn(&Slot) -> bool) -> bool {
        self.clock += 1;
        let affected = self.slots.values_mut().filter(|slot| is_affected(slot));
        affected.map(|slot| slot.changed = self.clock).count() > 0
    }

    fn wanted(&self) -> impl Iterator<Item = &Path> {
        self.unsaved.keys().chain(&self.guest).map(PathBuf::as_path)
    }

    /// Finds the projects and their files again.
    pub fn search(&mut self) {
        let of_files = self.wanted().map(|path| Project::folder_of(path, &self.folders));
        let folders = BTreeSet::from_iter(of_files.chain(self.folders.iter().cloned()));
        let mut old = std::mem::take(&mut self.projects);
        for folder in folders {
            let mut known = old.remove(&folder).filter(Project::is_current);
            self.touch(|slot| known.is_none() && slot.project == folder);
            known.iter_mut().for_each(|project| project.search(&self.unsaved));
            let project = known.unwrap_or_else(|| Project::open(&folder, &self.unsaved));
            self.projects.insert(folder, project);
        }
        self.choose_roots();
    }

    /// Keeps the programs that the open files need, and no others.
    fn choose_roots(&mut self) {
        let mut roots = BTreeMap::new();
        for path in self.wanted() {
            let Some(project) = self.project_of(path) else { continue };
            let (named, ancestors) = (&project.settings.roots, project.catalog.ancestors(path));
            // An include that a macro names shows only once its program has been checked.
            let may_have = |root: &PathBuf| {
                ancestors.contains(root.as_path())
                    || self
                        .slots
                        .get(root)
                        .is_none_or(|it| it.checked == 0 || it.program.id_of(path).is_some())
            };
            let found = (!named.iter().any(may_have)).then(|| self.likeliest_root(project, path));
            roots.extend(
                named.iter().cloned().chain(found).map(|root| (root, project.folder.clone())),
            );
        }
        self.slots.retain(|root, slot| roots.get(root) == Some(&slot.project));
        self.clock += 1;
        for (root, project) in roots {
            let program = Program { root: root.clone(), ..Program::default() };
            self.slots.entry(root).or_insert(Slot {
                project,
                program,
                changed: self.clock,
                checked: 0,
            });
        }
    }

    /// Of the files that nothing includes: one that is open, or in use already, or else the largest.
    fn likeliest_root(&self, Project { catalog, .. }: &Project, path: &Path) -> PathBuf {
        let reader =
            self.slots.iter().find(|(root, it)| *root != path && it.program.id_of(path).is_some());
        let roots = catalog.ancestors(path).into_iter().rev().filter(|root| catalog.is_root(root));
        let likeliest = roots.max_by_key(|&root| {
            (
                self.unsaved.contains_key(root),
                self.slots.contains_key(root),
                catalog.reach([root]).len(),
            )
        });
        match (likeliest.filter(|root| *root != path), reader) {
            (Some(root), _) => root.to_owned(),
            (None, Some((root, _))) if catalog.is_root(path) => root.clone(),
            (None, _) => path.to_owned(),
        }
    }

    pub fn is_settled(&self) -> bool {
        !self.slots.values().any(Slot::is_stale)
    }

    pub fn next_job(&self) -> Option<Job> {
        let (root, slot) = self.slots.iter().find(|(_, slot)| slot.is_stale())?;
        let options = self.projects[&slot.project].settings.options();
        Some(Job { root: root.clone(), options, unsaved: self.unsaved.clone(), began: self.clock })
    }

    /// `None` stands for a check that has failed by a bug.
    pub fn finish(&mut self, job: &Job, program: Option<Program>) {
        let Some(slot) = self.slots.get_mut(&job.root) else { return };
        if let Some(program) = program {
            slot.program.update(program);
        }
        slot.checked = job.began;
        self.unsaved.values().for_each(|file| slot.program.follow(file));
        self.choose_roots();
    }

    pub fn project_of(&self, path: &Path) -> Option<&Project> {
        self.projects.get(&Project::folder_of(path, &self.folders))
    }

    /// A file in the program that reads it, or else in one that would under other conditions.
    pub fn view(&self, path: &Path) -> Option<View<'_>> {
        let slots =
            || self.slots.values().map(|slot| (&slot.program, &self.projects[&slot.project]));
        let reading =
            slots().filter_map(|(program, project)| Some((program, project, program.id_of(path)?)));
        let unsaved = &self.unsaved;
        if let Some((program, project, id)) =
            reading.min_by_key(|(it, ..)| !unsaved.contains_key(&it.root))
        {
            return Some(View {
                program,
                project,
                unsaved,
                file: Arc::clone(&program.files[id]),
                id: Some(id),
            });
        }
        let (program, project) =
            slots().find(|(program, it)| it.catalog.ancestors(path).contains(&*program.root))?;
        let file = Arc::clone(unsaved.get(path).or_else(|| project.catalog.file(path))?);
        Some(View { program, project, unsaved, file, id: None })
    }

    pub fn programs(&self) -> impl Iterator<Item = &Program> {
        self.slots.values().map(|slot| &slot.program)
    }

    pub fn projects(&self) -> impl Iterator<Item = &Project> {
        self.projects.values()
    }

    /// Those of all programs and settings, once each.
    pub fn problems(&self) -> Vec<Problem> {
        let of_slot = |Slot { project, program, .. }: &Slot| {
            let unread = program.files.is_empty().then_some(&program.problems);
            let moved = unread.and_then(|all| problems::of_unread_root(all, project));
            moved.unwrap_or_else(|| program.problems.clone())
        };
        let mut all = Vec::from_iter(self.slots.values().flat_map(of_slot));
        all.extend(self.projects().filter_map(|it| it.problem.as_ref()).map(problems::of_settings));
        all.extend(self.unsaved.keys().filter_map(|path| why_unread(&self.view(path)?)));
        all.sort_by(|one, other| one.key().cmp(&other.key()));
        all.dedup_by(|one, other| one.key() == other.key());
        all
    }
}

/// Says why a file has no other diagnostics.
fn why_unread(view: &View) -> Option<Problem> {
    let root = view.program.root.file_name()?.display();
    let message = if view.program.is_exact {
        format!(
            "this file is not checked, since `{root}` includes it only under other macros\n\
             help: set `macros` in dlc.toml"
        )
    } else {
        format!("this file is not checked, since an error stops `{root}` before it")
    };
    let is_read = view.id.is_some() && view.program.stamps.has(&view.file.path);
    (!is_read).then(|| Problem::new(view.file.at(0..0), Severity::Note, message))
}
