//! `.input`, `.output`, `.printsize` and `.limitsize`, with their options.

use dlc_core::{BadOption, DirectiveOptions, Flaw, IO_OPTIONS, Io, Relation, Request};
use rustc_hash::FxHashMap;

use super::Declarations;
use crate::diagnostic::{Code, Diagnostic, counted, listed};
use crate::front::ast::{Directive, DirectiveKind, Item, Name};
use crate::front::components::Placed;
use crate::front::report::Report;

/// The option of `.limitsize`.
const LIMIT: &str = "n";

impl Declarations {
    pub(super) fn apply_directives(&mut self, placed: &[Placed], report: &mut Report) {
        let (mut seen, known) = (FxHashMap::default(), [IO_OPTIONS, &[LIMIT]].concat());
        for Placed { item, scope } in placed {
            let Item::Directive(directive) = item else { continue };
            for (key, _) in directive.options.iter().filter(|(key, _)| !known.contains(&&*key.text))
            {
                let warning =
                    Diagnostic::new(Code::UnknownOption, format!("unknown option `{key}`"));
                report.add(
                    warning
                        .at(key.span, "this is ignored")
                        .suggest(&key.text, known.iter().copied()),
                );
            }
            for name in &directive.relations {
                let Some(id) = self.find_relation(name, scope, report) else { continue };
                let relation = &mut self.program.relations[id];
                let is_single =
                    matches!(directive.kind, DirectiveKind::PrintSize | DirectiveKind::LimitSize);
                if is_single && let Some(first) = seen.insert((id, directive.kind), name.span) {
                    report.redefinition(
                        format!("`{}` already has this directive", relation.name),
                        first,
                        name.span,
                    );
                }
                if let Err(error) = apply(directive, name, relation) {
                    report.add(error);
                    report.excuse(&name.text);
                }
            }
        }
    }
}

fn apply(directive: &Directive, name: &Name, relation: &mut Relation) -> Result<(), Diagnostic> {
    let pairs = directive.options.iter().map(|(key, value)| (&*key.text, value.as_slice()));
    let options = &DirectiveOptions(pairs.collect());
    let resolve = |relation: &Relation, is_input| {
        let request = Request { relation, is_input, options };
        request.resolve().map_err(|bad| refusal(bad, &request, directive))
    };
    let add = |list: &mut Vec<Io>, io: Io| list.extend((!list.contains(&io)).then_some(io));
    match directive.kind {
        DirectiveKind::PrintSize => relation.print_size = true,
        DirectiveKind::Output if options.text("IO").as_deref() == Some("stdoutprintsize") => {
            relation.print_size = true
        }
        DirectiveKind::Input => {
            let io = resolve(relation, true)?;
            add(&mut relation.inputs, io);
        }
        DirectiveKind::Output => {
            let io = resolve(relation, false)?;
            add(&mut relation.outputs, io);
        }
        DirectiveKind::LimitSize => {
            let limit = options.text(LIMIT).and_then(|limit| limit.parse().ok());
            let error = Diagnostic::new(Code::BadOption, "`.limitsize` needs a number of rows")
                .at(name.span, "");
            relation.size_limit = Some(
                limit.ok_or_else(|| error.help(format!("write `.limitsize {name}(n=1000)`")))?,
            );
        }
    }
    Ok(())
}

fn refusal(
    BadOption(key, flaw): BadOption,
    &Request { relation, options, .. }: &Request<'_>,
    directive: &Directive,
) -> Diagnostic {
    let error = |message: String| {
        let written = directive.options.iter().rfind(|(name, _)| &*name.text == key);
        let error = Diagnostic::new(Code::BadOption, message);
        written.into_iter().fold(error, |error, (name, _)| error.at(name.span, ""))
    };
    match flaw {
        Flaw::NotAmong(values) => {
            let given = options.text(key).unwrap_or_default();
            let quoted = Vec::from_iter(values.iter().map(|value| format!("`{value}`")));
            error(format!("`{key}` cannot be `{given}` here"))
                .help(format!("write {}", listed(&quoted, "or")))
        }
        Flaw::NotPositions => {
            let positions = counted(relation.columns.len(), "position");
            error(format!("`{key}` must give {positions} in the file for `{}`", relation.name))
                .help("positions count from zero and are joined by colons, as in `columns=\"2:0\"`")
        }
        Flaw::Other(message) => error(message.to_owned()),
    }
}
