//! The exchange under loom: two threads compute a closure, in every order in which they can take
//! their turns. `RUSTFLAGS="--cfg dlc_loom" cargo test -p dlc-datalog-runtime --features explain --lib interleaving`.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use dlc_core::source::Span;
use dlc_core::table::Id;
use dlc_core::*;
use dlc_plan::{Plan, Purpose};

use super::functors::{Caller, Faults};
use super::post::Post;
use super::schedule::{Schedule, Stage};
use super::supervisor::Setting;
use super::team::{Alarm, Duty, Team, Worker};
use super::values::Values;
use super::{Database, Engine, Word};

/// `path(x, z) :- path(x, y), path(y, z).`, whose second index makes the exchange spread its rows.
fn closure() -> Plan {
    let (mut program, span) = (Program::default(), Span::default());
    let column = Field::new("node".into(), Sort::Number);
    let mut path = Relation::new("path".into(), span, vec![column; 2]);
    path.facts.push(Fact { values: vec![program.constants.intern(Constant::Bits(0)); 2], span });
    let relation = program.relations.push(Relation { kept: true, ..path });
    let atom = |ids: [usize; 2]| Atom {
        relation,
        arguments: ids.map(|id| Operand::Variable(VariableId::new(id))).into(),
    };
    program.rules.push(Rule {
        span,
        effect: Effect::Derive,
        head: atom([0, 2]),
        body: [[0, 1], [1, 2]].map(|ids| Goal { kind: GoalKind::Atom(atom(ids)), span }).into(),
        head_goals: Vec::new(),
        variables: (0..3).map(|_| Variable { name: None, sort: Sort::Number, span }).collect(),
        plans: Vec::new(),
    });
    dlc_plan::plan(program, Purpose::default())
}

/// The rows of `path`, if the second thread stops the run or if none does.
fn on_two_threads(engine: &Engine, stops: bool) -> Vec<Vec<Word>> {
    let (path, plan) = (RelationId::new(0), &engine.plan);
    let mut database =
        Database::new(engine, Values::new(&plan.program, 2).into(), 2, None).unwrap();
    database.relations[path].load(&[vec![0, 1, 1, 2, 2, 3]], 1);
    database.relations[path].flush(1);
    let stratum = leak(plan.strata[0].unpack());
    for index in stratum.indexes.iter().filter(|index| index.number > 0) {
        let layout = &plan.stores[path].indexes[index.number];
        database.relations[path].build(index.number, layout, &database.turns, 1);
    }
    assert_eq!(database.relations[path].indexes().count(), 2);

    let (database, stop) = (leak(database), leak(AtomicBool::new(false)));
    let Database { plan, constants, turns, relations, .. } = database;
    let faults = leak(Faults::new(Some(stop)));
    let duty = |variant| {
        let routine = engine.routine((0, stratum), variant, false);
        Some(Duty {
            routine,
            batch: Some(0),
            sieve: None,
            allowance: u64::MAX,
            was_cut: false,
            record: 0,
        })
    };
    let orders =
        (&leak([0, 1].map(duty))[..], &leak([Alarm { size: u64::MAX, ..Alarm::default() }])[..]);
    let setting =
        Setting { plan, constants, turns, monitor: None, stop, piles_up: false, recorder: None };
    let post = leak(Post::new(stratum, relations, turns.shards(), 2));
    let team = leak(Team::new(setting, stratum, (relations, post), orders, None));
    let schedule = Schedule::new(Stage::Fixpoint, stratum.rounds, 2, true);
    team.exchange.start(&schedule);
    let work = move |id: usize| {
        let caller = Caller::new(database.surroundings(faults, &[]), database.values.allocator());
        let mut worker = Worker::new(id, caller, stratum, relations);
        worker.shares.push(Default::default());
        stop.fetch_or(stops && id == 1, Relaxed);
        team.work(&mut worker, schedule);
        assert!(worker.schedule.finished);
    };
    let other = spawn(move || work(1));
    work(0);
    other.join().unwrap();
    let mut rows = Vec::new();
    database.rows(path).for_each(&mut |row| rows.push(row.to_vec()));
    rows.sort();
    rows
}

/// loom has no scoped threads.
fn leak<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

fn spawn(work: impl FnOnce() + Send + 'static) -> loom::thread::JoinHandle<()> {
    loom::thread::Builder::new().stack_size(1 << 15).spawn(work).unwrap()
}

fn check(test: fn(&Engine)) {
    let engine = Engine::interpreted(Arc::new(closure()), Vec::new());
    let mut model = loom::model::Builder::new();
    (model.preemption_bound, model.max_branches) = (Some(2), 100_000);
    model.check(move || {
        let engine = engine.clone();
        spawn(move || test(&engine)).join().unwrap();
    });
}

#[test]
fn every_interleaving_gives_every_row_and_no_race() {
    check(|engine| {
        let closure = [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]];
        assert_eq!(on_two_threads(engine, false), closure);
    });
}

#[test]
fn in_every_interleaving_both_threads_stop_in_the_same_round() {
    check(|engine| assert!(!on_two_threads(engine, true).contains(&vec![0, 3])));
}
