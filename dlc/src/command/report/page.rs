//! Lays a profile out as HTML. The page is complete without its script, which only sorts tables.
//!
//! Every string from the profile goes through [`escape`].

use std::cmp::Reverse;
use std::collections::BTreeSet;

use dlc_runtime::cli::units;

use crate::profile::{File, Index, Plan, Profile, Relation, Rule, Step};

/// Shorter steps share the first row of the timeline, and get none of their own.
const LEAST_SHARE_FOR_A_ROW: f64 = 0.005;
const RELATIONS_IN_A_LABEL: usize = 12;

pub fn render(profile: &Profile) -> String {
    let title = escape(profile.files.first().map_or("", |file| &file.name));
    let (style, script) = (include_str!("page.css"), include_str!("page.js"));
    let (summary, timeline) = (summary(profile), timeline(profile));
    let (rules, relations) = (rules(profile), relations(&profile.relations));
    let choices = if profile.plans.is_empty() { String::new() } else { choices(profile) };
    let files: BTreeSet<usize> = profile.rules.iter().map(|rule| rule.file).collect();
    let sources: String = files.into_iter().map(|file| source(profile, file)).collect();
    format!(
        r##"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>Profile of {title}</title>
<style>
{style}</style>
<h1>Profile of {title}</h1>
<p>{summary}</p>
<nav><a href="#strata">Strata</a> <a href="#rules">Rules</a> <a href="#relations">Relations</a> <a href="#source">Source</a></nav>
<h2 id="strata">Strata over time</h2>
{timeline}
<h2 id="rules">Rules</h2>
{rules}
<h2 id="relations">Relations</h2>
{relations}
{choices}<h2 id="source">Source</h2>
{sources}
<script>
{script}</script>
</html>
"##
    )
}

fn summary(profile: &Profile) -> String {
    let outcome = match profile.outcome.as_str() {
        "finished" => "Finished".to_owned(),
        "failed" => "<strong>Failed</strong>".to_owned(),
        "interrupted" => "<strong>Interrupted</strong>".to_owned(),
        limit => format!("<strong>Stopped by --{}</strong>", escape(limit)),
    };
    let (time, threads) = (units::time(profile.seconds), profile.threads);
    let (plural, remark) = match threads {
        1 => ("", ""),
        _ => ("s", " The time of a rule is the sum over the threads."),
    };
    let memory = profile.peak_bytes.map(|peak| format!(", in at most {}", units::size(peak)));
    format!(
        "{outcome} after {time} on {threads} thread{plural}{}.{remark}",
        memory.unwrap_or_default()
    )
}

fn timeline(profile: &Profile) -> String {
    let bar = |step: &Step| {
        let [left, width] =
            [step.start, step.seconds].map(|time| share(time, profile.seconds) * 100.0);
        let (kind, label, time) = (escape(&step.kind), label(step), units::time(step.seconds));
        format!(
            r#"<i class="{kind}" style="left:{left:.3}%;width:{width:.3}%" title="{label}: {time}"></i>"#
        )
    };
    let row = |label: &str, bars: String, seconds: f64| {
        let time = units::time(seconds);
        format!("<span title=\"{label}\">{label}</span><div>{bars}</div><span>{time}</span>\n")
    };
    let mut rows = row("Whole run", profile.steps.iter().map(bar).collect(), profile.seconds);
    for step in &profile.steps {
        if share(step.seconds, profile.seconds) >= LEAST_SHARE_FOR_A_ROW {
            rows += &row(&label(step), bar(step), step.seconds);
        }
    }
    format!("<div class=\"timeline\">\n{rows}</div>")
}

fn label(step: &Step) -> String {
    let (named, others) = step.relations.split_at(step.relations.len().min(RELATIONS_IN_A_LABEL));
    let more =
        if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
    let names = if named.is_empty() { "intermediate rows".to_owned() } else { named.join(", ") };
    escape(&match step.stratum {
        Some(number) => format!("stratum {number}: {names}{more}"),
        None => format!("{} {names}{more}", step.kind),
    })
}

fn rules(profile: &Profile) -> String {
    let total: f64 = profile.rules.iter().map(|rule| rule.seconds).sum();
    let mut rules: Vec<(usize, &Rule)> = profile.rules.iter().enumerate().collect();
    rules.sort_by(|(_, left), (_, right)| right.seconds.total_cmp(&left.seconds));
    let column = |title, rows: fn(&Rule) -> u64| (title, rows);
    let mut counts = vec![column("Derived", |rule| rule.derived), column("New", |rule| rule.new)];
    let rare =
        [column("Removed", |rule| rule.removed), column("Intermediate", |rule| rule.intermediate)];
    counts.extend(rare.iter().filter(|(_, rows)| profile.rules.iter().any(|rule| rows(rule) > 0)));

    let row = |(position, rule): (usize, &Rule)| {
        let Rule { file, line, seconds, .. } = *rule;
        let (name, text) = (escape(&profile.files[file].name), escape(&rule.text));
        let percent = share(seconds, total) * 100.0;
        let mut cells = vec![
            number(seconds, &units::time(seconds)),
            format!(
                r#"<td class="share" data-key="{seconds}" style="--share:{percent:.1}%">{percent:.1}%"#
            ),
        ];
        cells.extend(counts.iter().map(|(_, rows)| number(rows(rule), &units::count(rows(rule)))));
        cells.push(format!(
            r##"<td class="words" data-key="{position}"><a href="#line-{file}-{line}">{name}:{line}</a><td class="words rule"><code>{text}</code>"##
        ));
        cells.concat()
    };
    let mut numbers = vec!["Time", "Share"];
    numbers.extend(counts.iter().map(|&(title, _)| title));
    table(&numbers, &["Place", "Rule"], rules.into_iter().map(row))
}

fn relations(relations: &[Relation]) -> String {
    let mut relations: Vec<&Relation> = relations.iter().collect();
    relations.sort_by_key(|relation| Reverse(relation.bytes));
    let row = |&Relation { ref name, intermediate, rows, bytes }: &Relation| {
        let (bytes, rows) = (number(bytes, &units::size(bytes)), number(rows, &units::count(rows)));
        let remark = if intermediate { " <em>intermediate rows of a rule</em>" } else { "" };
        format!(r#"{bytes}{rows}<td class="words rule"><code>{}</code>{remark}"#, escape(name))
    };
    table(&["Memory", "Rows"], &["Relation"], relations.into_iter().map(row))
}

/// The orders and the indexes that ran.
fn choices(profile: &Profile) -> String {
    let mut plans = Vec::from_iter(&profile.plans);
    plans.sort_by(|left, right| right.seconds.total_cmp(&left.seconds));
    let plan = |&Plan { rule, ref steps, native, revised, seconds, estimated, derived }: &Plan| {
        let Rule { file, line, .. } = profile.rules[rule];
        let (name, steps) = (escape(&profile.files[file].name), escape(&steps.join("\n")));
        let code = if native { "Native" } else { "Interpreted" };
        let origin = if revised { ", planned from the data" } else { "" };
        let numbers = [
            number(seconds, &units::time(seconds)),
            number(estimated.unwrap_or(0), &estimated.map(units::count).unwrap_or_default()),
            number(derived, &units::count(derived)),
        ];
        format!(
            r##"{}<td class="words" data-key="{rule}"><a href="#line-{file}-{line}">{name}:{line}</a><td class="words">{code}{origin}<td class="words rule steps"><code>{steps}</code>"##,
            numbers.concat()
        )
    };
    let mut indexes = Vec::from_iter(&profile.indexes);
    indexes.sort_by_key(|index| Reverse(index.bytes));
    let index = |Index { relation, layout, bytes }: &Index| {
        let (bytes, relation, layout) =
            (number(bytes, &units::size(*bytes)), escape(relation), escape(layout));
        format!(
            r#"{bytes}<td class="words rule"><code>{relation}</code><td class="words rule">{layout}"#
        )
    };
    format!(
        "<h2 id=\"plans\">Plans</h2>\n{}\n<h2 id=\"indexes\">Indexes</h2>\n{}\n",
        table(
            &["Time", "Estimated", "Derived"],
            &["Place", "Code", "Steps"],
            plans.into_iter().map(plan)
        ),
        table(&["Memory"], &["Relation", "Layout"], indexes.into_iter().map(index)),
    )
}

/// The columns of numbers come before those of words, and the rows are sorted by the first.
fn table(numbers: &[&str], words: &[&str], rows: impl Iterator<Item = String>) -> String {
    let mut headings = String::new();
    for (position, title) in numbers.iter().chain(words).enumerate() {
        let attribute = match position {
            0 => r#" aria-sort="descending""#,
            _ if position >= numbers.len() => r#" class="words""#,
            _ => "",
        };
        headings += &format!("<th{attribute}><button>{title}</button>");
    }
    let rows: String = rows.map(|cells| format!("<tr>{cells}\n")).collect();
    format!("<div class=\"table\"><table>\n<thead><tr>{headings}\n<tbody>\n{rows}</table></div>")
}

fn number(key: impl std::fmt::Display, text: &str) -> String {
    format!(r#"<td data-key="{key}">{text}"#)
}

/// Each line is shaded by the time of the rules that cover it, against that of the costliest rule.
fn source(profile: &Profile, file: usize) -> String {
    let File { name, text } = &profile.files[file];
    let most = profile.rules.iter().map(|rule| rule.seconds).fold(0.0, f64::max);
    let lines: Vec<&str> = text.lines().collect();
    let (mut covering, mut starting) = (vec![0.0; lines.len()], vec![None; lines.len()]);
    for rule in profile.rules.iter().filter(|rule| rule.file == file) {
        *starting[rule.line - 1].get_or_insert(0.0) += rule.seconds;
        let covered = covering[rule.line - 1..].iter_mut().take(rule.text.lines().count());
        covered.for_each(|seconds| *seconds += rule.seconds);
    }
    let mut html = format!("<h3>{}</h3>\n<div class=\"source\">\n", escape(name));
    for (index, line) in lines.into_iter().enumerate() {
        let (number, heat) = (index + 1, share(covering[index], most));
        let time = starting[index].map(units::time).unwrap_or_default();
        html += &format!(
            "<div id=\"line-{file}-{number}\" style=\"--heat:{heat:.2}\"><b>{time}</b><b>{number}</b>{}</div>\n",
            escape(line)
        );
    }
    html + "</div>\n"
}

fn share(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { (part / whole).min(1.0) } else { 0.0 }
}

/// For text and for quoted attributes.
fn escape(text: &str) -> String {
    let references = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;")];
    references.iter().fold(text.to_owned(), |text, &(special, by)| text.replace(special, by))
}
