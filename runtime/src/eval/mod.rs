//! Evaluation: loading, the strata in order, and handing over the results.
//!
//! It runs rules a round at a time, and does not know whether they are compiled or interpreted.

mod database;
mod exchange;
mod forecast;
mod host;
mod inspector;
#[cfg(all(test, dlc_loom))]
mod interleavings;
mod labels;
mod memo;
mod meter;
mod observe;
mod outbox;
mod post;
mod profiler;
mod provider;
mod queue;
mod round;
mod schedule;
mod sent;
mod sieves;
mod supervisor;
mod team;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use database::{Database, threads_for};
pub use host::{Host, Intake, Loader, Revision, Rows};
pub use memo::{Memos, Solutions};
pub use meter::LOOKUP;
pub use provider::{DeltaIndex, HeadIndex, Link, Port};
pub use round::{Round, Routine};
#[cfg(feature = "explain")]
pub use {host::Recorder, inspector::Inspector, meter::Meter, sieves::Sieves};

use super::values::Values;
use super::{Engine, Word, functors, store, values};
use crate::Error;
use crate::system::shake_seed;

/// Runs a program to its end, and leaves the relations that its plan keeps. It fails soon after
/// `stop` is set, and sets that on a fault.
pub fn evaluate(
    engine: &Engine,
    threads: usize,
    stop: &AtomicBool,
    host: &mut dyn Host,
) -> Result<Database, Error> {
    let values = Values::new(&engine.plan.program, threads_for(&engine.plan, threads));
    evaluate_with(Arc::new(values), engine, threads, stop, host)
}

/// The same, with values that another run may have too.
pub fn evaluate_with(
    values: Arc<Values>,
    engine: &Engine,
    threads: usize,
    stop: &AtomicBool,
    host: &mut dyn Host,
) -> Result<Database, Error> {
    let _helpers = crate::threads::keeping_helpers();
    let mut database = Database::new(engine, values, threads, host.monitor())?;
    let mut reviser = dlc_plan::Reviser::new(&engine.plan);
    reviser.tuning = host.tuning().and_then(Option::take);
    shake_seed().into_iter().for_each(|seed| reviser.shake(seed));
    database.load(&mut reviser, host)?;
    for (number, stratum) in engine.plan.strata.iter().enumerate() {
        database.observe_start(number);
        database.run(engine, (&mut reviser, number), stop, host)?;
        database.hand_over(stratum, reviser.end(), host)?;
    }
    host.tuning().into_iter().for_each(|tuning| *tuning = reviser.tuning.take());
    Ok(database)
}
