//! `dlc run --changes`: commits come on standard input, and their effects go to standard output.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufRead, BufWriter, Write};

use dlc_core::RelationId;
use dlc_dataflow::{Change, Delta, Draft, Session};
use dlc_runtime::flow::{Cell, say, supervise};

use super::protocol::{Format, Line};
use super::{Failure, Prepared};
use crate::diagnostic::closest;

struct Dialogue<'a> {
    prepared: &'a Prepared,
    format: Format,
    session: Session,
    relations: BTreeMap<&'a str, RelationId>,
    out: BufWriter<io::Stdout>,
    /// The outputs of which a row has been printed that cannot be read back.
    garbled: BTreeSet<RelationId>,
}

pub fn follow(prepared: &Prepared, format: Format) -> Result<(), Failure> {
    let Prepared { setup, arguments } = prepared;
    supervise(arguments, "following changes")?;
    let (input, doubt) =
        ((&*arguments.facts, arguments.threads), &mut |it: &str| prepared.doubt(it));
    let (session, first) = Session::of_files(setup, input, doubt, &|| true)?;
    let declared = setup.program().relations.iter().filter(|(_, relation)| !relation.synthetic);
    let relations = declared.map(|(id, relation)| (relation.name.as_str(), id)).collect();
    let (out, garbled) = (BufWriter::new(io::stdout()), BTreeSet::new());
    let mut dialogue = Dialogue { prepared, format, session, relations, out, garbled };
    match dialogue.print(&first, true).and_then(|()| dialogue.hold(&mut io::stdin().lock())) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::Refused(format!("cannot follow changes: {error}")))
        }
        _ => Ok(()),
    }
}

impl Dialogue<'_> {
    fn hold(&mut self, input: &mut dyn BufRead) -> io::Result<()> {
        // The commit that is being read, or what is wrong with it.
        let mut open: Option<Result<Draft, String>> = None;
        for (number, line) in (1..).zip(input.split(b'\n')) {
            let line = line?;
            let text = line.strip_suffix(b"\r").unwrap_or(&line);
            let text =
                text.strip_prefix("\u{feff}".as_bytes()).filter(|_| number == 1).unwrap_or(text);
            if text.trim_ascii().is_empty() {
                continue;
            }
            let draft = open.take().unwrap_or_else(|| Ok(Draft::default()));
            let row = match self.format.read(text) {
                Ok(Line::Commit) => {
                    self.commit(draft)?;
                    continue;
                }
                Ok(Line::Row { is_added, relation, fields }) => {
                    self.row(&relation, fields).map(|it| (it, is_added))
                }
                Err(why) => Err(why),
            };
            open = Some(draft.and_then(|mut draft| {
                let ((relation, row), is_added) =
                    row.map_err(|why| format!("<stdin>:{number}: {why}"))?;
                draft.put(relation, row, is_added);
                Ok(draft)
            }));
        }
        if open.is_some() {
            self.prepared.warn("the last lines have had no effect, since no `commit` follows them");
        }
        Ok(())
    }

    fn row(&self, name: &str, fields: &[u8]) -> Result<(RelationId, Vec<Cell>), String> {
        let setup = &self.prepared.setup;
        let Some(&id) = self.relations.get(name) else {
            let help = match closest(name, self.relations.keys().copied()) {
                _ if name.contains(' ') => "\n  = help: put a tab before each field".to_owned(),
                best => best
                    .map(|best| format!("\n  = help: did you mean `{best}`?"))
                    .unwrap_or_default(),
            };
            return Err(format!("no relation is called `{}`{help}", name.escape_debug()));
        };
        if setup.program().relations[id].inputs.is_empty() {
            return Err(format!(
                "`{name}` is not an input\n  = help: add `.input {name}` to the program"
            ));
        }
        setup.domain().parse(id, fields, self.format.spelling()).map(|row| (id, row))
    }

    fn commit(&mut self, draft: Result<Draft, String>) -> io::Result<()> {
        match draft.and_then(|draft| self.session.commit(draft).map_err(|fault| fault.to_string()))
        {
            Ok(delta) => self.print(&delta, false),
            Err(why) => {
                say(
                    "error",
                    &format!("{why}\n  = note: the commit is rejected, and has changed nothing"),
                );
                self.out.write_all(self.format.rejected(&why).as_bytes())?;
                self.end_answer()
            }
        }
    }

    fn print(&mut self, delta: &Delta, is_first: bool) -> io::Result<()> {
        delta.warnings.iter().for_each(|warning| self.prepared.warn(warning));
        let mut changes = Vec::from_iter(self.session.changes(delta));
        changes.sort_by_key(|change| change.relation);
        for Change { relation: id, added, removed, old_size, size } in changes {
            self.print_rows('-', id, &removed)?;
            self.print_rows('+', id, &added)?;
            let relation = &self.prepared.setup.program().relations[id];
            if relation.print_size && (is_first || size != old_size) {
                self.out.write_all(self.format.size(&relation.name, size).as_bytes())?;
            }
        }
        self.end_answer()
    }

    fn print_rows(&mut self, sign: char, id: RelationId, rows: &[Cell]) -> io::Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let (setup, mut outcome, mut is_garbled) = (&self.prepared.setup, Ok(()), false);
        let relation = &setup.program().relations[id];
        let (start, end) = self.format.frame(sign, &relation.name);
        setup.domain().print(id, rows, self.format.spelling(), &mut |fields| {
            let separators = fields.iter().filter(|byte| matches!(byte, b'\t' | b'\n' | b'\r'));
            is_garbled |=
                self.format == Format::Tabs && separators.count() > relation.columns.len();
            if outcome.is_ok() {
                outcome = [start.as_bytes(), fields, end.as_bytes()]
                    .iter()
                    .try_for_each(|it| self.out.write_all(it));
            }
        });
        if is_garbled && self.garbled.insert(id) {
            let name = &relation.name;
            self.prepared.warn(&format!(
                "a symbol of `{name}` holds a tab or a line break\n  = help: use `--changes=json`"
            ));
        }
        outcome
    }

    fn end_answer(&mut self) -> io::Result<()> {
        self.out.write_all(self.format.commit().as_bytes())?;
        self.out.flush()
    }
}
