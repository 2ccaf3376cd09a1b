//! A note for each pragma that has no effect, as there is for each such flag.
//!
//! Soufflé takes any of its flags as a pragma, and ignores every other key without a word.

use dlc_core::Magic;
use dlc_core::source::Span;
use rustc_hash::FxHashMap;

use super::ast::Item;
use super::declare::Declarations;
use super::options::{Options, Warnings};
use super::report::Report;
use crate::diagnostic::{Code, Diagnostic, listed};

/// The keys that list relations which are not to be inlined.
pub const INLINE_EXCLUSIONS: [&str; 2] = ["inline-exclude", "magic-transform-exclude"];

/// The key that lists relations which are to be computed on demand.
pub const MAGIC: &str = "magic-transform";

/// The keys of which only the last value counts. `docs/command.md` has them all in a table.
const SINGLE: [&str; 9] = [
    "fact-dir",
    "output-dir",
    "jobs",
    "profile",
    "provenance",
    "suppress-warnings",
    MAGIC,
    INLINE_EXCLUSIONS[0],
    INLINE_EXCLUSIONS[1],
];
/// The keys of which every use counts.
const REPEATED: [&str; 5] = ["legacy", "no-warn", "wno", "libraries", "library-dir"];

/// Why a key that is none of those has no effect.
fn reason(key: &str) -> Option<String> {
    let reason = match key {
        "auto-schedule" | "emit-statistics" | "disable-transformers" | "SIPS" | "RamSIPS" => {
            "dlc plans every rule itself"
        }
        "preprocessor" => "dlc has its own preprocessor",
        "generate-namespace" => "it is only for the flags `-g` and `-G`",
        "swig" => "dlc has a C API instead",
        "profile-frequency" | "live-profile" => "it tunes Soufflé's profiler",
        "debug-report" | "show" | "parse-errors" => {
            "`dlc check`, `dlc graph` and `dlc emit` show what dlc makes of a program"
        }
        "macro" | "include-dir" | "no-preprocessor" | "word-size" | "dl-program" | "verbose"
        | "quiet" | "timeout" | "max-memory" | "warn" | "deny-warnings" | "functors" | "dev"
        | "compile" | "compile-many" | "generate" | "generate-many" | "trust-files" => {
            return Some(format!("only the flag `--{key}` sets this"));
        }
        _ => return None,
    };
    Some(reason.to_owned())
}

/// `given` are those of the command line, which replace the program's own on purpose.
pub fn review(
    items: &[Item],
    given: &[(String, String)],
    declared: &Declarations,
    report: &mut Report,
) {
    let written = items.iter().filter_map(|item| match item {
        Item::Pragma { key, value, span } if given.iter().all(|(other, _)| other != key) => {
            Some((key.as_str(), value.as_str(), Some(*span)))
        }
        _ => None,
    });
    let given = given.iter().map(|(key, value)| (key.as_str(), value.as_str(), None));
    let pragmas: Vec<(&str, &str, Option<Span>)> = written.chain(given).collect();
    let last: FxHashMap<_, _> =
        pragmas.iter().map(|&(key, value, span)| (key, (value, span))).collect();
    for (key, value, span) in pragmas {
        let note = |message: String| {
            let note = Diagnostic::new(Code::IgnoredPragma, message);
            span.into_iter().fold(note, |note, span| note.at(span, ""))
        };
        let idle = |why: &str| note(format!("the pragma `{key}` has no effect: {why}"));
        match last[key] {
            (other, Some(later)) if other != value && SINGLE.contains(&key) => {
                report.add(idle("a later one replaces it").beside(later, "this one counts"))
            }
            _ if key == MAGIC || key == INLINE_EXCLUSIONS[1] => {
                let is_unknown =
                    |name: &&str| *name != "*" && !declared.relation_names.contains_key(*name);
                let unknown =
                    Vec::from_iter(relations(value).filter(is_unknown).map(|it| format!("`{it}`")));
                if !unknown.is_empty() {
                    let names = listed(&unknown, "or");
                    report.add(
                        note(format!("`{key}` has no effect on {names}"))
                            .note("no relation has that name"),
                    );
                }
            }
            _ if key == INLINE_EXCLUSIONS[0] => {
                let others = not_inline(value, declared);
                if !others.is_empty() {
                    let names = listed(&others, "or");
                    report.add(note(format!("`{key}` has no effect on {names}")).note(
                        "it only keeps a relation that is declared `inline` from being inlined",
                    ));
                }
            }
            _ if key == "wno" => {
                if let Err(why) = Warnings::default().switch(value, false) {
                    report.add(idle(&why));
                }
            }
            _ if SINGLE.contains(&key) || REPEATED.contains(&key) => {}
            _ => report.add(match reason(key) {
                Some(reason) => idle(&reason),
                None => {
                    idle("dlc does not know it").suggest(key, SINGLE.into_iter().chain(REPEATED))
                }
            }),
        }
    }
}

/// Tells each relation what the pragmas say of computing it on demand. A refusal wins.
pub fn mark_demand(declared: &mut Declarations, options: &Options) {
    let [asked, refused] = [MAGIC, INLINE_EXCLUSIONS[1]]
        .map(|key| Vec::from_iter(relations(options.pragma(key).unwrap_or(""))));
    for relation in declared.program.relations.values_mut() {
        let is_asked = asked.contains(&"*") || asked.contains(&&*relation.name);
        if refused.contains(&&*relation.name) {
            relation.magic = Magic::Refused;
        } else if is_asked && relation.magic == Magic::Open {
            relation.magic = Magic::Asked;
        }
    }
}

/// The names in a pragma's list of relations.
pub fn relations(list: &str) -> impl Iterator<Item = &str> {
    list.split(',').map(str::trim).filter(|name| !name.is_empty())
}

fn not_inline(list: &str, declared: &Declarations) -> Vec<String> {
    let is_inline = |name: &str| {
        declared.relation_names.get(name).is_some_and(|&id| declared.relations[id].inline)
    };
    relations(list).filter(|name| !is_inline(name)).map(|name| format!("`{name}`")).collect()
}
