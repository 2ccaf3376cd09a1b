//! The names of columns at a call, and the costs of rules.

use std::ops::Range;
use std::path::Path;

use dlc_runtime::cli::units;

use super::View;
use crate::front::index::{Kind, Role, Symbol};
use crate::ide::words::Bracket;

pub struct Signature {
    pub label: String,
    /// Parts of the label.
    pub parameters: Vec<Range<usize>>,
    pub active: usize,
    pub documentation: String,
}

/// What a bracket calls, and the position of the argument at an offset.
pub(super) fn argument<'a>(
    view: &View<'a>,
    bracket: &Bracket,
    offset: usize,
) -> Option<(&'a Symbol, usize)> {
    let callee =
        view.file.words().at(bracket.callee?).filter(|word| word.role != Role::Declares)?;
    let symbol = view.program.symbol(view.meaning(callee)?);
    let is_directive = symbol.kind == Kind::Relation && callee.role == Role::Names;
    (!is_directive).then(|| (symbol, bracket.commas.partition_point(|&comma| comma < offset)))
}

pub fn signature(view: &View, offset: usize) -> Option<Signature> {
    let around = view
        .file
        .words()
        .brackets
        .iter()
        .filter(|it| it.inside.start <= offset && offset <= it.inside.end);
    let (symbol, active) = around.rev().find_map(|bracket| argument(view, bracket, offset))?;
    let (mut label, mut parameters) = (format!("{}(", symbol.name), Vec::new());
    for (_, field) in &symbol.fields {
        label += if parameters.is_empty() { "" } else { ", " };
        parameters.push(label.len()..label.len() + field.len());
        label += field;
    }
    Some(Signature {
        label: label + ")",
        parameters,
        active,
        documentation: super::hover::documentation(view, symbol),
    })
}

/// Where each argument starts, and its column. One that is named after its column has none.
pub fn columns(view: &View, range: Range<usize>) -> Vec<(usize, String)> {
    let (mut hints, bare) =
        (Vec::new(), |name: &str| name.trim().trim_start_matches(['?', '_']).to_lowercase());
    let brackets = view.file.words().brackets.iter();
    for bracket in
        brackets.filter(|it| it.inside.start <= range.end && range.start <= it.inside.end)
    {
        let Some((symbol, _)) = argument(view, bracket, 0).filter(|(it, _)| it.kind != Kind::Macro)
        else {
            continue;
        };
        let starts =
            [bracket.inside.start].into_iter().chain(bracket.commas.iter().map(|comma| comma + 1));
        let ends = bracket.commas.iter().copied().chain([bracket.inside.end]);
        for ((start, end), (name, _)) in starts.zip(ends).zip(&symbol.fields) {
            let written = view.file.spell(&(start..end));
            if !written.trim().is_empty() && !name.is_empty() && bare(written) != bare(name) {
                hints.push((
                    end - written.trim_start().len(),
                    format!("{}:", name.trim_start_matches('?')),
                ));
            }
        }
    }
    hints.retain(|(start, _)| (range.start..=range.end).contains(start));
    hints.sort();
    hints
}

/// Each rule near a range that the profile has. A rule is known by its text, so it may have moved.
pub fn costs(view: &View, range: Range<usize>) -> Vec<(Range<usize>, String)> {
    let Some(profile) = &view.project.profile else { return Vec::new() };
    let cost = |rule: Range<usize>| {
        let (text, line) = (view.file.spell(&rule), view.file.lines.position(rule.start).0 + 1);
        let is_here = |file: usize| {
            Path::new(&profile.files[file].name).file_name() == view.file.path.file_name()
        };
        let alike = || profile.rules.iter().filter(|it| it.text == text && is_here(it.file));
        let nearest = alike().min_by_key(|it| it.line.abs_diff(line))?;
        let all = || alike().filter(|it| (it.file, it.line) == (nearest.file, nearest.line));
        let time = units::time(all().map(|it| it.seconds).sum());
        let [derived, new] =
            [all().map(|it| it.derived).sum(), all().map(|it| it.new).sum()].map(units::count);
        Some((rule, format!("{time}, {derived} derived, {new} new")))
    };
    let rules = view.program.index.rules.values().filter(|it| Some(it.file) == view.id);
    let mut near = Vec::from_iter(
        rules.filter(|it| it.start <= range.end && range.start <= it.end).map(|it| it.range()),
    );
    near.dedup();
    near.into_iter().filter_map(cost).collect()
}
