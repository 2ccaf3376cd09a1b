//! Runs a program only to see how its plan fares: `dlc build --tune` and `dlc emit --plan -F`.

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

use dlc_plan::{Plan, Purpose};
use dlc_runtime::Rehearsal;
use dlc_runtime::cli::flags::{self, Flag};

use super::arguments::{CompileFlags, Input};
use super::functors::{FunctorFlags, Functors};
use super::launch::Settings;
use super::messages::Messages;
use super::{Checked, Failure, check};
use crate::build::Effort;

/// The plan that a run on `facts` settles on.
pub fn tuned(
    plan: &Arc<Plan>,
    functors: &Functors<'_>,
    (flags, settings): (&CompileFlags, &Settings),
    facts: &Path,
) -> Result<Plan, Failure> {
    let kept: [&Flag; 6] = [
        &flags::JOBS,
        &flags::QUIET,
        &flags::NO_WARN,
        &flags::TRUST_FILES,
        &flags::TIMEOUT,
        &flags::MAX_MEMORY,
    ];
    let rehearsal = rehearse(plan, (functors, flags.effort()), settings.only(&kept), facts)?;
    Ok(crate::stack::on_deep_stack(|| dlc_plan::tuned(plan, &rehearsal.tuning)))
}

/// What runs on `facts`, in words.
pub fn account(
    Input { program, flags }: &Input,
    functors: &FunctorFlags,
    facts: &Path,
    messages: &Messages,
) -> Result<String, Failure> {
    let Checked { program, sources, pragmas } = check(program, flags, &flags.options(), messages)?;
    let plan = Arc::new(crate::stack::plan(program, Purpose { profiles: true, explains: false }));
    let functors = Functors::find(functors, &pragmas, &plan, &sources, messages)?;
    let given = Vec::from_iter(flags.messages.no_warn.then(|| spelt(&flags::NO_WARN)));
    Ok(rehearse(&plan, (&functors, Effort::QuickRun), given, facts)?.account)
}

fn rehearse(
    plan: &Arc<Plan>,
    (functors, effort): (&Functors<'_>, Effort),
    mut given: Vec<OsString>,
    facts: &Path,
) -> Result<Rehearsal, Failure> {
    let refusal = || {
        Failure::Refused(
            "the rules cannot be tried, since their functors can only be linked".into(),
        )
    };
    let loaded =
        functors.load(effort, !given.contains(&spelt(&flags::QUIET)))?.ok_or_else(refusal)?;
    given.extend([spelt(&flags::FACT_DIR), facts.into()]);
    Ok(dlc_runtime::rehearse(Arc::clone(plan), loaded, given)?)
}

fn spelt(flag: &Flag) -> OsString {
    format!("--{}", flag.long).into()
}
