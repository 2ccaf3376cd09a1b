//! The profile of a run, as a file and as a short table.
//!
//! `docs/profiling.md` defines the file. A field may be added to it, but to remove one or to change
//! its meaning takes a new [`VERSION`], and `dlc report` must go on reading the old one.

use std::cmp::Reverse;
use std::io;
use std::path::Path;
use std::time::Duration;

use super::line::shorten;
use super::{Activity, Cost, Ending, Monitor, usage};
use crate::files::sink::Sink;
use crate::files::staging::Staging;
use crate::outline::Outline;
use crate::{Error, units};

const VERSION: u32 = 1;
const RULES_IN_SUMMARY: usize = 10;
const RULE_TEXT_WIDTH: usize = 44;

/// Finds out before the run whether its profile can be saved.
pub fn prepare(outline: &Outline, path: &Path) -> Result<(), Error> {
    if outline.texts.is_none() {
        return Err(Error::new(
            "this program was not built for profiling\n  \
             = help: build it again with `dlc build --profile FILE`",
        ));
    }
    Sink::at(path).and_then(|sink| sink.prepare()).map_err(|error| unwritable(path, &error))
}

/// Writes the file whole or not at all.
pub fn save(monitor: &Monitor, costs: &[Cost], ending: Ending, path: &Path) -> Result<(), Error> {
    let (text, mut staging) = (document(monitor, costs, ending), Staging::default());
    Sink::at(path)
        .and_then(|sink| sink.write(&mut staging, false, &mut |out| out.write_all(text.as_bytes())))
        .and_then(|()| staging.commit(|| Ok(())).map_err(|(_, error)| error))
        .map_err(|error| unwritable(path, &error))
}

fn unwritable(path: &Path, error: &io::Error) -> Error {
    Error::new(format!("cannot write the profile to {}: {error}", path.display()))
}

/// The costliest rules.
pub fn summary(outline: &Outline, costs: &[Cost], path: &Path) -> String {
    let mut text = format!("wrote the profile to {}, for `dlc report`", path.display());
    let total: Duration = costs.iter().map(|cost| cost.time).sum();
    if total.is_zero() {
        return text;
    }
    let mut rules: Vec<usize> = (0..costs.len()).collect();
    rules.sort_by_key(|&rule| Reverse(costs[rule].time));
    let row = |[time, share, derived, new, rule]: [&str; 5]| {
        format!("\n{time:>11} {share:>5} {derived:>14} {new:>12}  {rule}")
    };
    text += &row(["time", "share", "derived", "new", "rule"]);
    for &rule in rules.iter().take(RULES_IN_SUMMARY) {
        let (cost, place) = (costs[rule], outline.place(&outline.rules[rule]));
        let words: Vec<&str> = outline.text(rule).split_whitespace().collect();
        text += &row([
            &units::time(cost.time.as_secs_f64()),
            &format!("{:.0}%", cost.time.div_duration_f64(total) * 100.0),
            &units::count(cost.derived),
            &units::count(cost.new),
            &format!("{place}  {}", shorten(&words.join(" "), RULE_TEXT_WIDTH)),
        ]);
    }
    text
}

fn document(monitor: &Monitor, costs: &[Cost], ending: Ending) -> String {
    let outcome = match ending {
        Ending::Finished => "finished",
        Ending::Failed => "failed",
        Ending::Signal(_) => "interrupted",
        Ending::Timeout => "timeout",
        Ending::MemoryLimit | Ending::OutOfMemory => "max-memory",
    };
    let (timeline, end) = (monitor.timeline(), monitor.elapsed());
    let fields = fields(&[
        ("format", string("dlc-profile")),
        ("version", VERSION.to_string()),
        ("dlc", string(env!("CARGO_PKG_VERSION"))),
        ("outcome", string(outcome)),
        ("seconds", seconds(end)),
        ("threads", monitor.profiled_threads().to_string()),
        ("peak_bytes", usage::memory().map_or("null".to_owned(), |memory| memory.peak.to_string())),
        ("rules", array(costs.iter().enumerate().map(|(at, cost)| rule(monitor, at, cost)))),
        ("relations", relations(monitor)),
        ("steps", steps(monitor, &timeline, end)),
        ("files", files(monitor.outline)),
    ]);
    format!("{{\n  {}\n}}\n", fields.join(",\n  "))
}

fn rule(monitor: &Monitor, number: usize, cost: &Cost) -> String {
    let rule = &monitor.outline.rules[number];
    object(&[
        ("file", rule.file.to_string()),
        ("line", rule.line.to_string()),
        ("text", string(monitor.outline.text(number))),
        ("heads", names(monitor, rule.heads)),
        ("recursive", rule.recursive.to_string()),
        ("seconds", seconds(cost.time)),
        ("derived", cost.derived.to_string()),
        ("new", cost.new.to_string()),
        ("removed", cost.removed.to_string()),
        ("intermediate", cost.intermediate.to_string()),
    ])
}

/// Leaves out the relations that nothing uses.
fn relations(monitor: &Monitor) -> String {
    let (rows, mut used) = (monitor.rows(), monitor.strata.concat());
    used.sort_unstable();
    used.dedup();
    array(used.into_iter().map(|relation| {
        object(&[
            ("name", string(monitor.schema.relations[relation].name)),
            ("intermediate", monitor.outline.is_helper(relation).to_string()),
            ("rows", rows[relation].to_string()),
            ("bytes", monitor.most_bytes(relation).to_string()),
        ])
    }))
}

fn steps(monitor: &Monitor, timeline: &[(Activity, Duration)], end: Duration) -> String {
    let ends = timeline.iter().skip(1).map(|&(_, start)| start).chain([end]);
    array(timeline.iter().zip(ends).map(|(&(activity, start), end)| {
        let (kind, stratum, relations) = match activity {
            Activity::Reading { relation } => ("read", None, vec![relation]),
            Activity::Writing { relation } => ("write", None, vec![relation]),
            Activity::Computing { stratum } => {
                ("compute", Some(stratum + 1), monitor.strata[stratum].clone())
            }
        };
        object(&[
            ("kind", string(kind)),
            ("stratum", stratum.map_or("null".to_owned(), |number| number.to_string())),
            ("relations", names(monitor, &relations)),
            ("start", seconds(start)),
            ("seconds", seconds(end - start)),
        ])
    }))
}

fn files(outline: &Outline) -> String {
    let texts = outline.texts.iter().flat_map(|texts| texts.files);
    let file =
        |(name, text): (&&str, &&str)| object(&[("name", string(name)), ("text", string(text))]);
    array(outline.files.iter().zip(texts).map(file))
}

/// Those that the user declared.
fn names(monitor: &Monitor, relations: &[usize]) -> String {
    let declared = relations.iter().filter(|&&relation| !monitor.outline.is_helper(relation));
    let names = declared.map(|&relation| string(monitor.schema.relations[relation].name));
    format!("[{}]", names.collect::<Vec<_>>().join(", "))
}

fn fields(fields: &[(&str, String)]) -> Vec<String> {
    fields.iter().map(|(name, value)| format!("\"{name}\": {value}")).collect()
}

fn object(pairs: &[(&str, String)]) -> String {
    format!("{{{}}}", fields(pairs).join(", "))
}

fn array(items: impl Iterator<Item = String>) -> String {
    let lines: Vec<String> = items.map(|item| format!("\n    {item}")).collect();
    format!("[{}\n  ]", lines.join(","))
}

fn seconds(time: Duration) -> String {
    format!("{:.6}", time.as_secs_f64())
}

fn string(text: &str) -> String {
    let mut quoted = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            '\n' => quoted += "\\n",
            ..' ' => quoted += &format!("\\u{:04x}", u32::from(character)),
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}
