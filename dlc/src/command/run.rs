//! From a checked program to its run or its binary: `dlc run`, `dlc build` and `dlc why`.

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use dlc_capi::Image;
use dlc_core::Program;
use dlc_plan::Purpose;

use super::arguments::CompileFlags;
use super::destination::{self, Destination};
use super::functors::Functors;
use super::launch::Settings;
use super::messages::Messages;
use super::why::{self, Provenance, Question};
use super::{Checked, Failure, check, generate, rehearsal};
use crate::{build, emit, front};

/// What is to become of a program.
#[derive(Default)]
pub struct Goal<'a> {
    /// Where its binary goes.
    pub output: Option<&'a Path>,
    /// The facts on which its binary is to be tuned.
    pub tuning_facts: Option<&'a Path>,
    pub runs: bool,
    pub question: Option<&'a Question>,
}

pub fn carry_out(
    path: &Path,
    flags: &CompileFlags,
    goal: Goal,
    messages: &Messages,
) -> Result<ExitCode, Failure> {
    flags.souffle.notes()?.iter().for_each(|note| messages.note(note));
    flags.generate.note().into_iter().for_each(|note| messages.note(note));
    if (goal.output.is_some() || flags.generate.is_asked()) && !flags.print.is_empty() {
        return Err(Failure::Usage(
            "`--print` is for `dlc run`, and cannot be built in".to_owned(),
        ));
    }
    let is_asked = goal.question.is_some() || flags.provenance == Some(Provenance::Explain);
    let printed = Vec::from_iter(flags.print.iter().map(|pattern| why::relation_of(pattern)));
    let options = front::Options { explains: is_asked, printed, ..flags.source.options() };
    let Checked { mut program, sources, pragmas } = check(path, &flags.source, &options, messages)?;
    keep(&mut program, &options.printed);
    if goal.question.is_some() {
        why::drop_outputs(&mut program);
    }

    let settings = Settings::new(flags, &pragmas)?;
    let destination =
        goal.output.map(|output| Destination::for_binary(output, &sources)).transpose()?;
    if let Some(profile) =
        settings.profile.as_ref().filter(|it| destination::is_source(it, &sources))
    {
        let profile = profile.display();
        let refusal = format!("cannot write the profile to `{profile}`: it is a source file");
        return Err(Failure::Refused(refusal));
    }
    // A binary that is only run has no defaults, so that one build serves every `-F` and `-D`.
    let defaults = if destination.is_some() { settings.defaults()? } else { Vec::new() };
    let explains = goal.question.is_some() || Provenance::is_wanted(flags.provenance, &pragmas)?;
    let purpose = Purpose { explains, profiles: settings.profile.is_some() };
    if flags.generate.is_asked() {
        let mut defaults = settings.defaults()?;
        defaults.extend(flags.source.messages.no_warn.then(|| "--no-warn".to_owned()));
        let image = Image { program: program.clone(), purpose, defaults };
        generate::write_cpp(path, flags, image, (&sources, messages))?;
        if destination.is_none() && !flags.compile && goal.question.is_none() {
            return Ok(ExitCode::SUCCESS);
        }
    }
    let plan = Arc::new(crate::stack::plan(program, purpose));

    let title = path.file_name().unwrap_or_default().to_string_lossy();
    let title = (!flags.run.has(&dlc_runtime::cli::flags::QUIET)).then_some(&*title);
    let questions = why::arguments(&flags.print, goal.question);
    let functors = Functors::find(&flags.functors, &pragmas, &plan, &sources, messages)?;
    if destination.is_none()
        && !flags.compile
        && let Some(loaded) = functors.load(flags.effort(), title.is_some())?
    {
        let engine = dlc_runtime::interpreter(Arc::clone(&plan), loaded);
        return Ok(engine.main(&[], settings.command_line(path, &questions)));
    }

    let tune = |facts| rehearsal::tuned(&plan, &functors, (flags, &settings), facts);
    let tuned = goal.tuning_facts.map(tune).transpose()?;
    let (linkage, foreign) = functors.link()?;
    let mut package = emit::package(tuned.as_ref().unwrap_or(&plan), &linkage, &defaults);
    package.features.extend((!questions.is_empty()).then_some("explain"));
    let binary = build::build(&package, &foreign, flags.effort(), title)
        .map_err(|error| functors.explain(error, &package))?;
    if let Some(destination) = destination {
        destination.install(&binary.path)?;
    }
    if goal.runs { Err(settings.launch(binary, path, &questions)) } else { Ok(ExitCode::SUCCESS) }
}

/// A name that is no relation's is reported with the rest of its pattern, before the run.
fn keep(program: &mut Program, names: &[String]) {
    let named = program.relations.values_mut().filter(|relation| names.contains(&relation.name));
    named.for_each(|relation| relation.kept = true);
}
