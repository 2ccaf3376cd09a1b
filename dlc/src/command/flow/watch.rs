//! `dlc run --watch`: the output files follow the fact files and the program.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Instant;

use dlc_core::{Format, Place, RelationId};
use dlc_dataflow::{OUTDATED, Session};
use dlc_runtime::cli::units;
use dlc_runtime::flow::{say, supervise};

use super::files::{ends_within_a_line, settled, wait_for_a_change};
use super::{Checked, CompileFlags, Failure, Messages, Prepared};
use crate::command::analyse;
use crate::front::Analysis;
use crate::stamps::Stamps;

/// Returns only for a wrong command line.
pub fn watch(path: &Path, flags: &CompileFlags, messages: &Messages) -> Result<(), Failure> {
    if !path.is_file() {
        return Err(Failure::Refused(format!(
            "cannot watch `{}`: it is not a file",
            path.display()
        )));
    }
    let own_files = || [path.to_owned()].into_iter().chain(flags.functors.functors.clone());
    let (mut sources, mut is_supervised) = (Stamps::of(own_files()), false);
    let mut tidy = BTreeSet::new();
    loop {
        sources = settled(&sources);
        let analysis = analyse(path, &flags.source, &flags.source.options());
        // A file must have its stamp before it is read, or an edit between the two would be missed.
        if !analysis.sources.paths().all(|source| sources.has(source)) {
            sources = Stamps::of(own_files().chain(analysis.sources.paths().map(Path::to_owned)));
            continue;
        }
        match prepare(analysis, flags, messages) {
            Ok(prepared) => {
                if !std::mem::replace(&mut is_supervised, true) {
                    supervise(&prepared.arguments, "watching")?;
                }
                Watch::new(&prepared, &sources, &mut tidy).keep_up();
            }
            Err(usage @ Failure::Usage(_)) => return Err(usage),
            Err(failure) => {
                failure.report(messages);
                messages.note("the outputs stay as they are until the program changes");
                wait_for_a_change(&[&sources]);
            }
        }
    }
}

fn prepare(
    analysis: Analysis,
    flags: &CompileFlags,
    messages: &Messages,
) -> Result<Prepared, Failure> {
    let prepared = Prepared::new(Checked::of(analysis, messages)?, flags, messages)?;
    prepared.refuse_standard_input("`--watch`").map(|()| prepared)
}

/// One version of the program at work.
struct Watch<'a> {
    prepared: &'a Prepared,
    sources: &'a Stamps,
    files: Vec<FactFile>,
    /// The text files that have ended with a line break, under this version or an earlier one.
    tidy: &'a mut BTreeSet<PathBuf>,
    /// Once there has been a good input, the run on it, and what the files were like.
    good: Option<(Session, Stamps)>,
    /// The outputs whose files are behind the run.
    unsaved: BTreeSet<RelationId>,
}

struct FactFile {
    relation: RelationId,
    path: PathBuf,
    is_text: bool,
}

impl<'a> Watch<'a> {
    fn new(prepared: &'a Prepared, sources: &'a Stamps, tidy: &'a mut BTreeSet<PathBuf>) -> Self {
        let mut files = Vec::new();
        for relation in prepared.setup.inputs() {
            for input in &prepared.setup.program().relations[relation].inputs {
                let Place::File(name) = &input.place else { continue };
                // A database's latest changes may be only in its log.
                let log = (input.format == Format::Sqlite).then(|| format!("{name}-wal"));
                files.extend([name].into_iter().chain(&log).map(|name| FactFile {
                    relation,
                    path: prepared.arguments.facts.join(name),
                    is_text: matches!(input.format, Format::Text(_)),
                }));
            }
        }
        Self { prepared, sources, files, tidy, good: None, unsaved: BTreeSet::new() }
    }

    /// Until one of the program's files changes.
    fn keep_up(mut self) {
        let sources = self.sources;
        let mut facts = Stamps::of(self.files.iter().map(|file| file.path.clone()));
        while sources.is_current() {
            facts = settled(&facts);
            let start = Instant::now();
            match self.update(&facts) {
                Ok(()) if !self.prepared.arguments.quiet => {
                    let time = units::time(start.elapsed().as_secs_f64());
                    say("note", &format!("the outputs are up to date, after {time}"));
                }
                Err(why) if facts.is_current() && sources.is_current() => {
                    say(
                        "error",
                        &format!(
                            "{why}\n  = note: the outputs stay as they are until the next change"
                        ),
                    );
                }
                _ => {}
            }
            wait_for_a_change(&[sources, &facts]);
        }
    }

    fn update(&mut self, facts: &Stamps) -> Result<(), String> {
        self.refuse_half_written()?;
        self.load(facts)?;
        let texts = self.files.iter().filter(|file| file.is_text).map(|file| file.path.clone());
        self.tidy.extend(texts.filter(|path| !ends_within_a_line(path)));
        let (prepared, (session, _)) =
            (self.prepared, self.good.as_ref().expect("it has been loaded"));
        let folder = prepared.arguments.output.as_deref();
        let saved = session.save(&self.unsaved, folder, &mut |message| prepared.doubt(message));
        saved.map_err(|error| error.to_string())?;
        self.unsaved.clear();
        Ok(())
    }

    fn refuse_half_written(&self) -> Result<(), String> {
        let mut tidy = self.files.iter().filter(|it| it.is_text && self.tidy.contains(&it.path));
        let Some(cut) = tidy.find(|file| ends_within_a_line(&file.path)) else { return Ok(()) };
        Err(format!(
            "{} seems half-written, since it ends within a line\n  \
             = help: if it is whole, end it with a line break",
            cut.path.display()
        ))
    }

    /// Brings the run up to date. It fails if the files have changed while they were read.
    fn load(&mut self, facts: &Stamps) -> Result<(), String> {
        let (prepared, Prepared { setup, arguments }) = (self.prepared, self.prepared);
        let doubt = &mut |message: &str| prepared.doubt(message);
        let Some((session, good)) = &mut self.good else {
            let input = (&*arguments.facts, arguments.threads);
            let started = Session::of_files(setup, input, doubt, &|| self.sources.is_current());
            let (session, delta) = started.map_err(|error| error.to_string())?;
            delta.warnings.iter().for_each(|warning| prepared.warn(warning));
            self.unsaved.extend(session.outputs());
            // If a file has changed meanwhile, its stamp has too, and it will be read again.
            self.good = Some((session, facts.clone()));
            return if facts.is_current() { Ok(()) } else { Err(OUTDATED.to_owned()) };
        };
        let changed = self.files.iter().filter(|file| facts.differs_at(good, &file.path));
        let mut changed = Vec::from_iter(changed.map(|file| file.relation));
        changed.dedup();
        let is_settled = || facts.is_current() && self.sources.is_current();
        let delta = session.reload((&changed, &arguments.facts), doubt, &is_settled);
        let delta = delta.map_err(|error| error.to_string())?;
        delta.warnings.iter().for_each(|warning| prepared.warn(warning));
        self.unsaved.extend(session.changed(&delta));
        *good = facts.clone();
        Ok(())
    }
}
