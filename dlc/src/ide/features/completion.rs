//! What may be written at a place.

use std::collections::BTreeMap;
use std::ops::Range;

use dlc_core::Builtin;

use super::View;
use crate::front::index::{Kind, Role};
use crate::front::{DIRECTIVES, TokenKind};
use crate::ide::words::{Word, Words};

/// It is put at the cursor, to see what a name there would be.
const PROBE: &str = "xx";
const PRIMITIVES: [&str; 4] = ["number", "unsigned", "float", "symbol"];
const QUALIFIERS: [&str; 8] = [
    "inline",
    "no_inline",
    "magic",
    "no_magic",
    "overridable",
    "eqrel",
    "btree_delete",
    "choice-domain",
];
const TESTS: [&str; 4] = ["match", "contains", "true", "false"];
const VALUES: [&str; 6] = ["count", "sum", "mean", "range", "as", "nil"];
const PREPROCESSOR: [&str; 9] =
    ["define", "undef", "include", "if", "ifdef", "ifndef", "elif", "else", "endif"];

pub struct Completions {
    /// The start of a word, which each replaces.
    pub typed: Range<usize>,
    /// By their text.
    pub choices: BTreeMap<String, Choice>,
}

pub struct Choice {
    /// `None` for a keyword.
    pub kind: Option<Kind>,
    pub detail: String,
}

pub fn complete(view: &View, offset: usize) -> Completions {
    let (before, after) = view.file.text.split_at(offset);
    let stem =
        before.trim_end_matches(|it: char| it.is_ascii_alphanumeric() || it == '_' || it == '?');
    let mut found = Completions { typed: stem.len()..offset, choices: BTreeMap::new() };
    let text = [before, PROBE, after].concat();
    let (words, line) =
        (Words::of(&text), stem.rsplit('\n').next().unwrap_or_default().trim_start());
    if words.written.comments.iter().any(|comment| comment.contains(&offset)) {
        return found;
    }
    match (line, words.at(offset)) {
        (".", _) => {
            let current = DIRECTIVES.iter().filter(|(_, kind)| *kind != TokenKind::OldType);
            found.add_keywords(current.map(|(name, _)| *name));
        }
        ("#", _) => found.add_keywords(PREPROCESSOR),
        (_, Some(word)) => found.add_names(view, (&text, &words), word),
        (_, None) => {}
    }
    found
}

impl Completions {
    fn add(&mut self, text: &str, kind: Option<Kind>, detail: &str) {
        self.choices
            .entry(text.to_owned())
            .or_insert_with(|| Choice { kind, detail: detail.to_owned() });
    }

    fn add_keywords<'a>(&mut self, words: impl IntoIterator<Item = &'a str>) {
        words.into_iter().for_each(|word| self.add(word, None, ""));
    }

    fn add_names(&mut self, view: &View, (text, words): (&str, &Words), word: &Word) {
        let (path, statement) =
            (&text[word.path_start..word.range.start], &words.statements[word.statement]);
        let starts_statement = statement.start == word.path_start;
        let is_literal = word.bracket.is_none_or(|bracket| words.brackets[bracket].is_group)
            && (starts_statement
                || text[..word.path_start]
                    .trim_end()
                    .ends_with([',', ';', '-', '!', '(', '{', '=']));
        let line = text[..word.range.start].rsplit('\n').next().unwrap_or_default().trim_start();
        let (kinds, keywords): (&[Kind], Vec<&str>) = match (word.kind, word.role) {
            (None, _) | (_, Role::Declares) => return,
            _ if starts_statement && line.starts_with(".decl") => (&[], QUALIFIERS.to_vec()),
            (Some(Kind::Type), _) => (&[Kind::Type], PRIMITIVES.to_vec()),
            (Some(Kind::Variable), _) if starts_statement || !path.is_empty() => {
                (&[Kind::Relation, Kind::Macro], Vec::new())
            }
            (Some(Kind::Variable), _) => {
                let others = words
                    .in_statement(word.statement)
                    .filter(|it| it.kind == word.kind && it.range != word.range);
                others.for_each(|it| self.add(&text[it.range.clone()], word.kind, ""));
                let functors = Builtin::ALL
                    .iter()
                    .map(|it| it.spelling())
                    .filter(|it| it.starts_with(char::is_alphabetic));
                let keywords =
                    functors.chain(VALUES).chain(TESTS.into_iter().filter(|_| is_literal));
                (
                    if is_literal { &[Kind::Relation, Kind::Macro] } else { &[Kind::Macro] },
                    keywords.collect(),
                )
            }
            (Some(kind), _) => (&[kind], Vec::new()),
        };
        self.add_keywords(keywords.into_iter().filter(|_| path.is_empty()));
        kinds.iter().for_each(|&kind| self.add_visible(view, kind, path));
    }

    /// Those whose names go on from a path. A name within an instance gives the instance.
    fn add_visible(&mut self, view: &View, kind: Kind, path: &str) {
        for prefix in view.prefixes(self.typed.start) {
            let start = [prefix, path].concat();
            for (full_name, &id) in view.program.index.names.get(&kind).into_iter().flatten() {
                let Some(rest) = full_name.strip_prefix(&start).filter(|rest| !rest.contains('#'))
                else {
                    continue;
                };
                let name = rest.split('.').next().unwrap_or(rest);
                let instance = || view.program.named(Kind::Instance, &[&start, name].concat());
                let symbol =
                    view.program.symbol(if name == rest { id } else { instance().unwrap_or(id) });
                self.add(
                    name,
                    Some(symbol.kind),
                    symbol.heading.lines().next().unwrap_or_default(),
                );
            }
        }
    }
}
