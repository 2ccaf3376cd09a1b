//! `.input`, `.output`, `.printsize` and `.limitsize`, with their options.

use dlc_core::{BadOption, Flaw, IO_OPTIONS, Io, Relation, Request};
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
    let options = Options(&directive.options);
    let add = |list: &mut Vec<Io>, io: Io| list.extend((!list.contains(&io)).then_some(io));
    match directive.kind {
        DirectiveKind::PrintSize => relation.print_size = true,
        DirectiveKind::Output if options.text("IO").as_deref() == Some("stdoutprintsize") => {
            relation.print_size = true
        }
        DirectiveKind::Input => {
            let io = options.io(relation, true)?;
            add(&mut relation.inputs, io);
        }
        DirectiveKind::Output => {
            let io = options.io(relation, false)?;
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

/// Of two options with one key, the last counts.
struct Options<'a>(&'a [(Name, Vec<u8>)]);

impl Options<'_> {
    fn get(&self, wanted: &str) -> Option<&(Name, Vec<u8>)> {
        self.0.iter().rfind(|(key, _)| &*key.text == wanted)
    }

    fn text(&self, key: &str) -> Option<String> {
        self.get(key).map(|(_, value)| String::from_utf8_lossy(value).into_owned())
    }

    fn io(&self, relation: &Relation, is_input: bool) -> Result<Io, Diagnostic> {
        let option = &|key: &str| self.get(key).map(|(_, value)| value.as_slice());
        Request { relation, is_input, option }.resolve().map_err(|bad| self.refusal(bad, relation))
    }

    fn refusal(&self, BadOption(key, flaw): BadOption, relation: &Relation) -> Diagnostic {
        let error = |message: String| {
            let error = Diagnostic::new(Code::BadOption, message);
            self.get(key).into_iter().fold(error, |error, (key, _)| error.at(key.span, ""))
        };
        match flaw {
            Flaw::NotAmong(values) => {
                let given = self.text(key).unwrap_or_default();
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
}
