//! `dlc fmt`: finds the files, and replaces them or shows how it would.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use clap::Args;
use dlc_core::source::decode;
use similar::TextDiff;

use super::destination::replace;
use super::messages::Messages;
use super::{Failure, print};
use crate::ide::{self, Project, Unsaved};

/// The name that stands for standard input.
const STANDARD: &str = "-";

#[derive(Args)]
pub struct FormatFlags {
    /// Files, folders to search for .dl files, or `-` [default: standard input, to standard output]
    paths: Vec<PathBuf>,
    /// Change nothing, but show what would change, and exit with 1 if anything would
    #[arg(long)]
    check: bool,
    /// The longest line [default: 100, or `width` in dlc.toml]
    #[arg(long, value_name = "COLUMNS", value_parser = clap::value_parser!(u16).range(1..))]
    width: Option<u16>,
    /// Name the lines that are left as they are
    #[arg(short, long)]
    verbose: bool,
}

/// By folder.
type Projects = BTreeMap<PathBuf, Project>;

impl FormatFlags {
    /// One file's fault does not keep the others from being formatted.
    pub fn carry_out(&self, messages: &Messages) -> Result<(), Failure> {
        if self.paths.is_empty() && io::stdin().is_terminal() {
            return Err(Failure::Usage(
                "nothing to format\n  = help: name files or folders, as in `dlc fmt .`".to_owned(),
            ));
        }
        let (mut projects, mut outcome) = (Projects::new(), Ok(()));
        for file in self.files() {
            if let Err(failure) = file.and_then(|it| self.format(&it, &mut projects, messages)) {
                failure.report(messages);
                outcome = Err(Failure::Diagnosed);
            }
        }
        outcome
    }

    fn files(&self) -> Vec<Result<PathBuf, Failure>> {
        let mut files = Vec::from_iter(self.paths.is_empty().then(|| Ok(STANDARD.into())));
        for path in &self.paths {
            if !path.is_dir() {
                files.push(Ok(path.clone()));
                continue;
            }
            let is_program = |it: &walkdir::DirEntry| {
                it.file_type().is_file() && it.path().extension() == Some("dl".as_ref())
            };
            files.extend(ide::walk(path, usize::MAX).filter_map(|entry| match entry {
                Ok(entry) => is_program(&entry).then(|| Ok(entry.into_path())),
                Err(error) => Some(Err(Failure::Refused(error.to_string()))),
            }));
        }
        files
    }

    fn format(
        &self,
        path: &Path,
        projects: &mut Projects,
        messages: &Messages,
    ) -> Result<(), Failure> {
        let is_standard = path == Path::new(STANDARD);
        let name = if is_standard { "<stdin>".to_owned() } else { path.display().to_string() };
        let refusal = |why: &dyn ToString| {
            Failure::Refused(format!("cannot format `{name}`: {}", why.to_string()))
        };
        let saved = read(path, is_standard).map_err(|why| refusal(&why))?;
        let folder = Project::folder_of(&ide::real_path(path), &[]);
        let project = projects
            .entry(folder)
            .or_insert_with_key(|folder| Project::open(folder, &Unsaved::new()));
        if let Some(problem) = &project.problem {
            return Err(Failure::Refused(problem.to_string()));
        }
        let formatted = project.format(&saved, self.width).map_err(|why| refusal(&why))?;
        for lines in formatted.kept.iter().filter(|_| self.verbose) {
            messages.note(&format!("{name}:{}-{}: left as written", lines.start(), lines.end()));
        }
        match (self.check, formatted.bytes == saved) {
            (true, false) => {
                print(difference(&name, &saved, &formatted.bytes)).and(Err(Failure::Diagnosed))
            }
            (false, _) if is_standard => print(formatted.bytes),
            (false, false) => overwrite(path, &formatted.bytes).map_err(|why| refusal(&why)),
            (_, true) => Ok(()),
        }
    }
}

fn read(path: &Path, is_standard: bool) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if is_standard {
        io::stdin().read_to_end(&mut bytes).map(|_| bytes)
    } else {
        ide::read_regular(path)
    }
}

fn overwrite(path: &Path, bytes: &[u8]) -> io::Result<()> {
    if fs::metadata(path)?.permissions().readonly() {
        return Err(io::Error::other("it is read-only"));
    }
    replace(&path.canonicalize()?, |new| fs::write(new, bytes))
}

fn difference(name: &str, old: &[u8], new: &[u8]) -> String {
    let [old, new] = [old, new].map(|bytes| String::from_utf8_lossy(&decode(bytes)).into_owned());
    if old == new {
        return format!("{name}: its line ends are mixed\n");
    }
    let lines = TextDiff::configure().timeout(ide::LONGEST_DIFF).diff_lines(&old, &new);
    lines.unified_diff().header(name, name).to_string()
}
