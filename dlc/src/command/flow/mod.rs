//! The ways of `dlc run` that use the back end on Differential Dataflow.

mod changes;
mod cluster;
mod files;
mod protocol;
mod watch;

use std::path::Path;
use std::sync::Arc;

use clap::Args;
use cluster::ClusterFlags;
use dlc_core::Place;
use dlc_dataflow::Setup;
use dlc_plan::Purpose;
use dlc_runtime::cli::arguments::{self, Arguments, Request};
use dlc_runtime::flow::say;
use protocol::Format;

use super::arguments::CompileFlags;
use super::functors::Functors;
use super::launch::Settings;
use super::messages::Messages;
use super::why::Provenance;
use super::{Checked, Failure, check};

#[derive(Args)]
#[command(next_help_heading = "Following changes")]
pub struct FlowFlags {
    /// Keep the outputs up to date as the fact files and the program change
    #[arg(long, conflicts_with_all = ["changes", "cluster"])]
    watch: bool,
    /// Read changes to the inputs from standard input, and print those to the outputs
    #[arg(long, value_name = "FORMAT", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "tabs", conflicts_with = "cluster")]
    changes: Option<Format>,
    #[command(flatten)]
    cluster: ClusterFlags,
}

/// A program that is ready for its input.
struct Prepared {
    setup: Arc<Setup>,
    arguments: Arguments,
}

impl FlowFlags {
    pub fn is_asked(&self) -> bool {
        self.watch || self.changes.is_some() || self.cluster.is_asked()
    }

    fn name(&self) -> &'static str {
        match self.changes {
            Some(_) => "`--changes`",
            None if self.watch => "`--watch`",
            None => "a cluster",
        }
    }

    pub fn carry_out(
        &self,
        path: &Path,
        flags: &CompileFlags,
        messages: &Messages,
    ) -> Result<(), Failure> {
        let others = [
            (flags.compile, "--compile"),
            (!flags.print.is_empty(), "--print"),
            (flags.provenance == Some(Provenance::Explain), "--provenance"),
            (flags.run.has(&dlc_runtime::cli::flags::PROFILE), "--profile"),
            (flags.generate.is_asked(), "--generate"),
        ];
        if let Some((_, other)) = others.iter().find(|(is_given, _)| *is_given) {
            return Err(Failure::Usage(format!("`{other}` cannot be used with {}", self.name())));
        } else if self.cluster.is_asked() {
            return self.cluster.carry_out(path, flags, messages);
        }
        flags.souffle.notes()?.iter().for_each(|note| messages.note(note));
        let Some(format) = self.changes else { return watch::watch(path, flags, messages) };
        let checked = check(path, &flags.source, &flags.source.options(), messages)?;
        let prepared = Prepared::new(checked, flags, messages)?;
        prepared.refuse_standard_input(self.name())?;
        changes::follow(&prepared, format)
    }
}

impl Prepared {
    fn new(
        Checked { program, sources, pragmas }: Checked,
        flags: &CompileFlags,
        messages: &Messages,
    ) -> Result<Self, Failure> {
        crate::obstacles::check(&program).map_err(|errors| {
            messages.report(&errors, &sources);
            Failure::Diagnosed
        })?;
        let words = Settings::new(flags, &pragmas)?.command_line(Path::new(""), &[]).split_off(1);
        let Ok(Request::Run(arguments)) = arguments::parse(words) else {
            unreachable!("the flags have been checked")
        };
        // Only a pragma can have asked for a profile.
        let arguments = Arguments { profile: None, ..arguments };

        let plan = crate::stack::plan(program.clone(), Purpose::default());
        let functors = Functors::find(&flags.functors, &pragmas, &plan, &sources, messages)?;
        let functors = functors.load(flags.effort(), !arguments.quiet)?.ok_or_else(|| {
            Failure::Refused(
                "the rules are interpreted, and their functors can only be linked".to_owned(),
            )
        })?;
        Ok(Self { setup: Arc::new(Setup::new(program, functors)?), arguments })
    }

    fn refuse_standard_input(&self, mode: &str) -> Result<(), Failure> {
        let mut inputs =
            self.setup.inputs().into_iter().map(|id| &self.setup.program().relations[id]);
        match inputs
            .find(|relation| relation.inputs.iter().any(|input| input.place == Place::Standard))
        {
            Some(relation) => Err(Failure::Refused(format!(
                "`{}` is read from standard input, which {mode} cannot do\n  = help: read it from a file",
                relation.name
            ))),
            None => Ok(()),
        }
    }

    /// Warns of the text in a file.
    fn doubt(&self, message: &str) {
        if self.arguments.warns_of_files() {
            say("warning", message);
        }
    }

    fn warn(&self, message: &str) {
        if self.arguments.warnings {
            say("warning", message);
        }
    }
}
