//! One program with its rows and its functors. It is planned when it runs, since the plan depends on
//! which relations have been given rows, and on which are to be kept.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, MutexGuard};

use dlc_core::stack::on_deep_stack;
use dlc_core::{Format, FunctorId, Io, Place, Program, RelationId, Sort};
use dlc_plan::{Plan, Purpose};
use dlc_runtime::cli::arguments::{self, Arguments, Request};
use dlc_runtime::embed::{Functors, Vocabulary};
use dlc_runtime::foreign::{Callback, LazyTables, Tables};
use dlc_runtime::instance::{Contents, Job, Snapshot, contents};

use crate::Image;
use crate::relation::{Relation, visible};

pub struct Instance {
    pub program: Arc<Program>,
    pub relations: Vec<Relation>,
    purpose: Purpose,
    defaults: Vec<String>,
    /// What those say.
    settings: Arguments,
    vocabulary: Arc<dyn Vocabulary>,
    tables: Arc<LazyTables>,
    state: Mutex<State>,
    /// A functor that waited for the lock would wait for ever.
    is_running: AtomicBool,
}

struct State {
    contents: Box<dyn Contents>,
    functors: BTreeMap<FunctorId, Callback>,
    threads: usize,
    plans: BTreeMap<Demand, Arc<Plan>>,
}

/// What a plan depends on, beside the program.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Demand {
    /// The relations that have rows although they are no inputs.
    seeded: Vec<RelationId>,
    /// Those that are to be kept beside the outputs.
    kept: Vec<RelationId>,
}

/// A program that is run again and again needs few. One that is not need not pile them up.
const MOST_PLANS: usize = 8;

/// The rows of a relation at one time.
pub struct Rows {
    pub snapshot: Arc<dyn Snapshot>,
    sorts: Vec<Sort>,
    vocabulary: Arc<dyn Vocabulary>,
    tables: Arc<LazyTables>,
}

/// The plan of a first run that keeps all that it can.
pub fn fullest_plan(program: &Program, purpose: Purpose) -> Plan {
    plan(program, purpose, &Demand { seeded: Vec::new(), kept: visible(program) })
}

fn plan(program: &Program, purpose: Purpose, demand: &Demand) -> Plan {
    on_deep_stack(|| {
        let mut program = program.clone();
        for relation in program.relations.values_mut() {
            (relation.kept, relation.only_listed) = (relation.is_shown(), !purpose.explains);
        }
        demand.kept.iter().for_each(|&id| program.relations[id].kept = true);
        for &id in &demand.seeded {
            let input = Io { name: String::new(), place: Place::Standard, format: Format::plain() };
            program.relations[id].inputs.push(input);
        }
        dlc_plan::plan(program, purpose)
    })
}

fn warn(is_wanted: bool) -> impl Fn(&str) {
    move |message| {
        if is_wanted {
            _ = writeln!(std::io::stderr(), "warning: {message}");
        }
    }
}

impl Instance {
    pub fn new(Image { program, purpose, defaults }: Image) -> Result<Self, String> {
        let Ok(Request::Run(settings)) =
            arguments::parse(defaults.iter().map(Into::into).collect())
        else {
            return Err(format!("the program's flags are not those of a run: {defaults:?}"));
        };
        let program = Arc::new(program);
        let contents = contents(Arc::clone(&program)).map_err(|error| error.to_string())?;
        let relations = on_deep_stack(|| visible(&program));
        Ok(Self {
            relations: relations.into_iter().map(|id| Relation::new(&program, id)).collect(),
            vocabulary: contents.vocabulary(),
            tables: LazyTables::new(&program),
            state: Mutex::new(State {
                contents,
                functors: BTreeMap::new(),
                threads: 1,
                plans: BTreeMap::new(),
            }),
            is_running: AtomicBool::new(false),
            program,
            purpose,
            defaults,
            settings,
        })
    }

    pub fn tables(&self) -> &Tables {
        self.tables.get(|| Arc::clone(&self.vocabulary))
    }

    /// The relation at this address, if it is one of this instance's.
    pub fn identify(&self, relation: *const Relation) -> Result<RelationId, String> {
        let offset = relation.addr().wrapping_sub(self.relations.as_ptr().addr());
        let own = self.relations.get(offset / size_of::<Relation>());
        own.map(|own| own.id).ok_or_else(|| "that is not a relation of this instance".to_owned())
    }

    fn state(&self) -> Result<MutexGuard<'_, State>, String> {
        if self.is_running.load(SeqCst) {
            return Err("the program is running, and only its tables can be used".to_owned());
        }
        self.state.lock().map_err(|_| "an earlier panic has left this instance unusable".to_owned())
    }

    pub fn bind(&self, name: &[u8], callback: Callback) -> Result<(), String> {
        let found = self.program.functors.iter().find(|(_, it)| it.name.as_bytes() == name);
        let unknown = || format!("no functor is called `{}`", name.escape_ascii());
        self.state()?.functors.insert(found.ok_or_else(unknown)?.0, callback);
        Ok(())
    }

    /// Zero is one for each core.
    pub fn set_threads(&self, threads: usize) -> Result<(), String> {
        self.state()?.threads = dlc_runtime::embed::thread_count(threads);
        Ok(())
    }

    fn import(&self, id: RelationId, row: &[u64]) -> Result<Vec<u64>, String> {
        let (relation, records) = (&self.program.relations[id], &self.tables().records);
        if row.len() != relation.columns.len() {
            let signature = self.program.signature(relation);
            return Err(format!("a row of arity {} does not fit `{signature}`", row.len()));
        }
        let import = |(&word, column): (&u64, &dlc_core::Field)| {
            let misfit =
                |why| format!("in the column `{}` of `{}`, {why}", column.name, relation.name);
            records.import(word, column.sort).map_err(misfit)
        };
        row.iter().zip(&relation.columns).map(import).collect()
    }

    pub fn insert(&self, id: RelationId, row: &[u64]) -> Result<(), String> {
        let row = self.import(id, row)?;
        self.state().map(|mut state| state.contents.insert(id, &row))
    }

    pub fn contains(&self, id: RelationId, row: &[u64]) -> Result<bool, String> {
        let row = self.import(id, row)?;
        Ok(self.state()?.contents.contains(id, &row))
    }

    pub fn size(&self, id: RelationId) -> Result<usize, String> {
        Ok(self.state()?.contents.len(id))
    }

    pub fn purge(&self, id: RelationId) -> Result<(), String> {
        self.state().map(|mut state| state.contents.purge(id))
    }

    pub fn show(&self, id: RelationId) -> Result<(), String> {
        self.state()?.contents.show(id).map_err(|error| error.to_string())
    }

    pub fn rows(&self, id: RelationId) -> Result<Rows, String> {
        Ok(Rows {
            snapshot: self.state()?.contents.snapshot(id),
            sorts: self.program.relations[id].columns.iter().map(|column| column.sort).collect(),
            vocabulary: Arc::clone(&self.vocabulary),
            tables: Arc::clone(&self.tables),
        })
    }

    pub fn load(&self, folder: Option<&Path>) -> Result<(), String> {
        let (mut state, warn) = (self.state()?, &warn(self.settings.warns_of_files()));
        let (plan, job) =
            (self.plan(&mut state, Demand::default()), Job { threads: state.threads, warn });
        let folder = folder.unwrap_or(&self.settings.facts);
        state.contents.load(&plan, folder, job).map_err(|error| error.to_string())
    }

    pub fn save(&self, folder: Option<&Path>) -> Result<(), String> {
        let (mut state, warn) = (self.state()?, &warn(self.settings.warns_of_files()));
        let job = Job { threads: state.threads, warn };
        let folder = folder.or(self.settings.output.as_deref()).filter(|it| *it != Path::new("-"));
        state.contents.save(folder, job).map_err(|error| error.to_string())
    }

    pub fn run(&self, keeps_all: bool) -> Result<(), String> {
        let mut state = self.state()?;
        let relations = self.relations.iter().map(|relation| relation.id);
        let is_seeded = |&id: &RelationId| {
            self.program.relations[id].inputs.is_empty() && state.contents.has_rows(id)
        };
        let seeded = relations.clone().filter(is_seeded).collect();
        let plan = self
            .plan(&mut state, Demand { seeded, kept: relations.filter(|_| keeps_all).collect() });
        let functors = self.functors(&state, &self.tables);
        let job = Job { threads: state.threads, warn: &warn(self.settings.warnings) };
        let profile = self.settings.profile.as_deref();
        let _running = Running::start(&self.is_running);
        state.contents.run(plan, functors, profile, job).map_err(|error| error.to_string())
    }

    /// Does what a binary from `dlc build` does, with values of its own.
    pub fn main(&self, arguments: Vec<OsString>) -> Result<ExitCode, String> {
        let functors = self.functors(&*self.state()?, &LazyTables::new(&self.program));
        let (program, purpose) = (&*self.program, self.purpose);
        let plan = on_deep_stack(|| dlc_plan::plan(program.clone(), purpose));
        let defaults = Vec::from_iter(self.defaults.iter().map(String::as_str));
        Ok(dlc_runtime::interpreter(Arc::new(plan), functors).main(&defaults, arguments))
    }

    fn plan(&self, state: &mut State, demand: Demand) -> Arc<Plan> {
        if state.plans.len() >= MOST_PLANS {
            state.plans.retain(|known, _| *known == demand);
        }
        let purpose = Purpose { profiles: self.settings.profile.is_some(), explains: false };
        let make = |demand: &Demand| Arc::new(plan(&self.program, purpose, demand));
        Arc::clone(state.plans.entry(demand).or_insert_with_key(make))
    }

    fn functors(&self, state: &State, tables: &Arc<LazyTables>) -> Functors {
        let declared = state.functors.iter().map(|(&id, it)| (&self.program.functors[id], it));
        declared
            .map(|(declared, it)| (declared.name.clone(), it.functor(declared, tables)))
            .collect()
    }
}

/// Keeps a flag set until it is dropped.
struct Running<'a>(&'a AtomicBool);

impl<'a> Running<'a> {
    fn start(flag: &'a AtomicBool) -> Self {
        flag.store(true, SeqCst);
        Self(flag)
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.0.store(false, SeqCst);
    }
}

impl Rows {
    /// The words of `count` rows from `start` on, as C is to see them.
    pub fn read(&self, start: usize, count: usize) -> Result<Vec<u64>, String> {
        let all = self.snapshot.rows();
        let end = start.checked_add(count).filter(|&end| end <= all);
        let end = end.ok_or_else(|| format!("those rows are past the end, which is at {all}"))?;
        let records = &self.tables.get(|| Arc::clone(&self.vocabulary)).records;
        let typed = self.snapshot.words(start..end).into_iter().zip(self.sorts.iter().cycle());
        typed.map(|(word, &sort)| records.export(word, sort)).collect()
    }
}
