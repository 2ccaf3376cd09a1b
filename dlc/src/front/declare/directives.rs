//! `.input`, `.output`, `.printsize` and `.limitsize`, with their options.

use dlc_core::{Format, Io, MEDIA, Place, Relation, Text};
use rustc_hash::FxHashMap;

use super::Declarations;
use crate::diagnostic::{Code, Diagnostic, counted, listed};
use crate::front::ast::{Directive, DirectiveKind, Item, Name};
use crate::front::components::Placed;
use crate::front::report::Report;

const OPTIONS: [&str; 11] = [
    "IO",
    "name",
    "filename",
    "dbname",
    "delimiter",
    "headers",
    "rfc4180",
    "compress",
    "columns",
    "format",
    "n",
];

impl Declarations {
    pub(super) fn apply_directives(&mut self, placed: &[Placed], report: &mut Report) {
        let mut seen = FxHashMap::default();
        for Placed { item, scope } in placed {
            let Item::Directive(directive) = item else { continue };
            for (key, _) in
                directive.options.iter().filter(|(key, _)| !OPTIONS.contains(&&*key.text))
            {
                let warning =
                    Diagnostic::new(Code::UnknownOption, format!("unknown option `{key}`"));
                report.add(warning.at(key.span, "this is ignored").suggest(&key.text, OPTIONS));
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
            let limit = options.text("n").and_then(|limit| limit.parse().ok());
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

    fn error(&self, key: &str, message: String) -> Diagnostic {
        let error = Diagnostic::new(Code::BadOption, message);
        self.get(key).into_iter().fold(error, |error, (key, _)| error.at(key.span, ""))
    }

    /// The option's value, which must be one of `values`. The first is the default.
    fn choice(&self, key: &str, values: &[&'static str]) -> Result<&'static str, Diagnostic> {
        let Some(given) = self.text(key) else { return Ok(values[0]) };
        values.iter().copied().find(|&value| value == given).ok_or_else(|| {
            let quoted: Vec<_> = values.iter().map(|value| format!("`{value}`")).collect();
            self.error(key, format!("`{key}` cannot be `{given}` here"))
                .help(format!("write {}", listed(&quoted, "or")))
        })
    }

    fn flag(&self, key: &str) -> Result<bool, Diagnostic> {
        Ok(self.choice(key, &["false", "true"])? == "true")
    }

    fn io(&self, relation: &Relation, is_input: bool) -> Result<Io, Diagnostic> {
        let side = usize::from(!is_input);
        let names = Vec::from_iter(MEDIA.iter().map(|medium| medium.names[side]));
        let chosen = self.choice("IO", &names)?;
        let medium = MEDIA.iter().find(|medium| medium.names[side] == chosen).unwrap_or(&MEDIA[0]);
        let (mut format, mut extension) = ((medium.format)(), medium.extensions.map(|it| it[side]));
        let mut file = self.text("filename");
        match &mut format {
            Format::Text(text) => {
                let gzip = self.flag("compress")? && extension.is_some();
                extension = if gzip && !is_input { Some("csv.gz") } else { extension };
                let columns = if is_input { self.columns(relation)? } else { Vec::new() };
                *text = self.text_format(gzip, columns)?;
            }
            Format::Json { objects } => {
                *objects = self.choice("format", &["list", "object"])? == "object"
            }
            _ => file = file.or_else(|| self.text("dbname")),
        }
        let name = self.text("name").unwrap_or_else(|| relation.name.clone());
        let named = |extension| Place::File(file.unwrap_or_else(|| format!("{name}.{extension}")));
        let place = extension.map_or(Place::Standard, named);
        Ok(Io { name, place, format })
    }

    fn text_format(&self, gzip: bool, columns: Vec<usize>) -> Result<Text, Diagnostic> {
        let rfc4180 = self.flag("rfc4180")?;
        let delimiter = self
            .get("delimiter")
            .map_or(vec![if rfc4180 { b',' } else { b'\t' }], |(_, value)| value.clone());
        if delimiter.is_empty() {
            return Err(self.error("delimiter", "the delimiter cannot be empty".to_owned()));
        }
        if rfc4180 && delimiter.contains(&b'"') {
            return Err(self.error(
                "delimiter",
                "with `rfc4180`, the delimiter cannot hold a quote".to_owned(),
            ));
        }
        Ok(Text { delimiter, headers: self.flag("headers")?, rfc4180, gzip, columns })
    }

    fn columns(&self, relation: &Relation) -> Result<Vec<usize>, Diagnostic> {
        let Some(given) = self.text("columns").filter(|given| !given.is_empty()) else {
            return Ok(Vec::new());
        };
        let wanted = relation.columns.len();
        let positions = given
            .split(':')
            .take(wanted)
            .map(|position| position.trim().parse::<u16>().ok().map(usize::from));
        match positions.collect::<Option<Vec<usize>>>() {
            Some(positions) if positions.iter().copied().eq(0..wanted) => Ok(Vec::new()),
            Some(positions) if positions.len() == wanted => Ok(positions),
            _ => Err(self
                .error(
                    "columns",
                    format!(
                        "`columns` must give {} in the file for `{}`",
                        counted(wanted, "position"),
                        relation.name
                    ),
                )
                .help(
                    "positions count from zero and are joined by colons, as in `columns=\"2:0\"`",
                )),
        }
    }
}
