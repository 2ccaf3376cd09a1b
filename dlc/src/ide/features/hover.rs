//! What is shown for the word under the pointer, in Markdown.

use std::collections::BTreeSet;
use std::ops::Range;

use dlc_runtime::cli::units;

use super::target::Target;
use super::{View, hints, references};
use crate::diagnostic::counted;
use crate::front::index::{Instance, Kind, Role, Symbol, SymbolId};
use crate::ide::file::Location;
use crate::ide::words::Word;

/// Of the symbols of one word, and of the instances of one relation.
const MOST_SHOWN: usize = 8;
/// Of a macro's definition, or of a declaration that the program does not read.
const MOST_LINES: usize = 20;

pub fn hover(view: &View, offset: usize) -> Option<(Range<usize>, String)> {
    let target = view.target_at(offset);
    let mut parts = target.as_ref().map_or_else(Vec::new, |target| describe(view, offset, target));
    let is_head =
        |it: &Target| view.mentions_at(&it.origin.range).any(|it| it.role == Role::Derives);
    let rule =
        hints::costs(view, offset..offset).pop().filter(|_| target.as_ref().is_none_or(is_head));
    parts.extend(rule.as_ref().map(|(_, cost)| format!("In the profile, this rule: {cost}.")));
    parts.retain(|part| !part.is_empty());
    let range = target.map(|target| target.origin.range).or(rule.map(|(range, _)| range))?;
    (!parts.is_empty()).then(|| (range, parts.join("\n\n")))
}

fn code(text: &str) -> String {
    let mut lines = Vec::from_iter(text.lines().take(MOST_LINES + 1));
    lines.iter_mut().skip(MOST_LINES).for_each(|line| *line = "…");
    format!("```datalog\n{}\n```", lines.join("\n"))
}

fn describe(view: &View, offset: usize, target: &Target) -> Vec<String> {
    if target.kind == Kind::Variable {
        return vec![describe_variable(view, offset, target)];
    } else if target.symbols.is_empty() {
        return references::definitions(view, offset)
            .first()
            .map_or_else(Vec::new, describe_unread);
    }
    let describe = |&id: &SymbolId| {
        let symbol = view.program.symbol(id);
        let facts =
            if symbol.kind == Kind::Relation { relation_facts(view, id) } else { String::new() };
        [code(&symbol.heading), documentation(view, symbol), facts]
    };
    target.symbols.iter().take(MOST_SHOWN).flat_map(describe).collect()
}

/// The checker knows no aliases, so the type of a column is shown too if it has another name.
fn describe_variable(view: &View, offset: usize, target: &Target) -> String {
    let types = target.symbols.iter().flat_map(|&id| view.program.symbol(id).types.clone());
    let (name, types) =
        (target.origin.text(), Vec::from_iter(BTreeSet::from_iter(types)).join(", or "));
    code(&match column_type(view, offset).filter(|declared| *declared != types) {
        Some(declared) if types.is_empty() => format!("{name}: {declared}"),
        Some(declared) => format!("{name}: {types} // in a column of type {declared}"),
        None if types.is_empty() => name.to_owned(),
        None => format!("{name}: {types}"),
    })
}

fn describe_unread(Location { file, range }: &Location) -> Vec<String> {
    let Some(word) = file.words().at(range.start) else { return Vec::new() };
    let statement = file.at(file.words().statements[word.statement].clone());
    vec![code(statement.text()), comment_above(&statement)]
}

/// That of the last column in which a variable stands alone.
fn column_type(view: &View, offset: usize) -> Option<String> {
    let words = view.file.words();
    let type_at = |word: &Word| {
        let (symbol, position) =
            hints::argument(view, &words.brackets[word.bracket?], word.range.start)?;
        let is_alone = view.file.text[..word.range.start].trim_end().ends_with(['(', ',']);
        Some(symbol.fields.get(position).filter(|_| is_alone)?.1.split_once(": ")?.1.to_owned())
    };
    view.twins(words.at(offset)?).filter_map(type_at).last()
}

fn relation_facts(view: &View, id: SymbolId) -> String {
    let (index, symbol) = (&view.program.index, view.program.symbol(id));
    let rules = |role| {
        let mentions = index.mentions.iter().filter(|it| it.symbol == id && it.role == role);
        BTreeSet::from_iter(mentions.filter_map(|it| it.rule)).len()
    };
    let describe = |Instance { name, stratum, is_recursive, is_input, is_output }: &Instance| {
        let traits =
            [(is_recursive, ", recursive"), (is_input, ", input"), (is_output, ", output")];
        let traits =
            String::from_iter(traits.iter().filter(|(holds, _)| **holds).map(|(_, word)| *word));
        let measured =
            view.project.profile.iter().flat_map(|it| &it.relations).find(|it| it.name == *name);
        let rows = measured.map(|it| format!(". In the profile, rows: {}", units::count(it.rows)));
        format!("`{name}`: stratum {stratum}{traits}{}.", rows.unwrap_or_default())
    };
    let mut lines = Vec::from_iter(symbol.instances.iter().take(MOST_SHOWN).map(describe));
    let more = symbol.instances.len() - lines.len();
    lines.extend((more > 0).then(|| format!("And {}.", counted(more, "other instance"))));
    lines.push(format!(
        "Derived by {}, and read by {}.",
        counted(rules(Role::Derives), "rule"),
        rules(Role::Reads)
    ));
    lines.join("  \n")
}

pub(super) fn documentation(view: &View, symbol: &Symbol) -> String {
    let (name, extent) = (view.program.locate(symbol.place), view.program.locate(symbol.extent));
    let line = |location: &Location| location.file.lines.position(location.range.start).0;
    match symbol.kind {
        Kind::Branch | Kind::Parameter if line(&name) == line(&extent) => String::new(),
        Kind::Branch => comment_above(&name),
        _ => comment_above(&extent),
    }
}

/// The comments of any kind on the lines just above a place, without their marks.
fn comment_above(Location { file, range }: &Location) -> String {
    let line_start = |offset: usize| file.spell(&(0..offset)).rfind('\n').map_or(0, |at| at + 1);
    let (comments, mut next) = (&file.words().written.comments, line_start(range.start));
    let adjacent =
        comments[..comments.partition_point(|it| it.end <= next)].iter().rev().take_while(|it| {
            let (between, before) =
                (file.spell(&(it.end..next)), file.spell(&(line_start(it.start)..it.start)));
            next = it.start;
            between.trim().is_empty()
                && between.matches('\n').count() == 1
                && before.trim().is_empty()
        });
    let lines = Vec::from_iter(adjacent)
        .into_iter()
        .rev()
        .flat_map(|it| file.spell(it).trim_end_matches("*/").lines());
    let bare = lines.map(|line| line.trim().trim_start_matches(['/', '*']).trim());
    let is_rule = |line: &&str| line.len() > 2 && !line.contains(char::is_alphanumeric);
    Vec::from_iter(bare.filter(|line| !is_rule(line))).join("\n").trim().to_owned()
}
