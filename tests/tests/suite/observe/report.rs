//! `dlc report`.

use super::*;

/// Written by the first release. It must never be edited or replaced.
const VERSION_1: &str = include_str!("version-1.json");

fn report(profile: &str) -> Outcome {
    Folder::new().write("profile.json", profile).dlc(["report", "profile.json", "-o", "-"])
}

fn edited(edit: impl FnOnce(&mut Value)) -> String {
    let mut profile = serde_json::from_str(VERSION_1).unwrap();
    edit(&mut profile);
    profile.to_string()
}

#[test]
fn the_first_version_of_the_format_still_opens() {
    let page = report(VERSION_1).succeeds().stdout;
    for expected in [
        "<h1>Profile of paths.dl</h1>",
        "Finished after ",
        ">stratum 2: path<",
        r#"<td data-key="44850">44,850"#,
        r##"<a href="#line-0-7">paths.dl:7</a>"##,
        r#"<div id="line-0-7" style="--heat:1.00">"#,
        r#"<div id="line-0-8" style="--heat:1.00">"#,
        r#"<div id="line-0-1" style="--heat:0.00">"#,
    ] {
        assert!(page.contains(expected), "no {expected} in:\n{page}");
    }
    assert!(page.find("paths.dl:7") < page.find("paths.dl:6"), "the costliest rule comes first");
    assert!(!page.contains("src=") && !page.contains("://"), "the page refers to another file");
}

#[test]
fn fields_from_a_later_release_are_passed_over() {
    let extended = edited(|profile| profile["rules"][0]["probes"] = 7.into());
    assert_eq!(report(&extended).succeeds().stdout, report(VERSION_1).stdout);
}

#[test]
fn every_string_of_a_profile_is_escaped() {
    fn mark_up(value: &mut Value) {
        match value {
            Value::String(text) if text != "dlc-profile" => *text += "\"><marquee>&",
            Value::Array(items) => items.iter_mut().for_each(mark_up),
            Value::Object(fields) => fields.values_mut().for_each(mark_up),
            _ => {}
        }
    }
    let page = report(&edited(mark_up)).succeeds().stdout;
    let escaped = page.matches("&quot;&gt;&lt;marquee&gt;&amp;").count();
    assert!(escaped > 10);
    assert_eq!(page.matches("marquee").count(), escaped, "{page}");
}

#[test]
fn a_file_that_cannot_be_read_is_explained() {
    let set =
        |pointer, value: Value| edited(|profile| *profile.pointer_mut(pointer).unwrap() = value);
    for (profile, expected) in [
        (VERSION_1[..VERSION_1.len() / 2].to_owned(), "it is damaged, or is not a profile"),
        (r#"{"root": {}}"#.to_owned(), "it is not a profile from dlc"),
        (set("/version", 2.into()), "its format is version 2"),
        (set("/rules/1/new", "many".into()), "in `rules[1]`, `new` is not a count"),
        (set("/rules/0/line", 900.into()), "there is no line 900 in file 0"),
        (set("/rules/0/file", 9.into()), "in file 9"),
        (set("/steps/0", Value::Null), "in `steps[0]`, `kind` is missing"),
        (set("/seconds", (-1).into()), "`seconds` is not a time"),
    ] {
        report(&profile)
            .exits_with(1)
            .says("cannot read the profile `profile.json`")
            .says(expected);
    }
}

#[test]
fn the_report_never_replaces_its_profile() {
    let folder = Folder::new();
    folder
        .write("run.html", VERSION_1)
        .dlc(["report", "run.html"])
        .exits_with(1)
        .says("it is the profile");
    assert_eq!(folder.read("run.html"), VERSION_1);
    folder.dlc(["report", "run.html", "-o", "new/page.html"]).succeeds();
    assert!(folder.read("new/page.html").starts_with("<!doctype html>"));
}
