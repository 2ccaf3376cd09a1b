//! Limits and interrupts.

use super::*;

#[test]
fn a_timeout_names_the_growing_relation_and_its_rules() {
    let folder = endless("count");
    for outcome in run_each_way(&folder, "--timeout 2s") {
        let outcome = outcome
            .exits_with(124)
            .says("error: stopped by `--timeout`")
            .says("where these were growing:\n    `natural`: ")
            .says("\n      recursive rule at p.dl:10\n      rule at p.dl:9\n");
        assert!(!outcome.stderr.contains(['\r', '\x1b']), "progress with no terminal: {outcome:?}");
        assert_outputs_untouched(&folder);
    }
}

#[cfg(unix)]
#[test]
fn a_limit_on_memory_stops_the_run() {
    let folder = endless("grow");
    run(&folder, "--max-memory 64M -j2")
        .exits_with(123)
        .says("error: stopped by `--max-memory`")
        .says("`word`: ")
        .says("recursive rule at p.dl:15");
    assert_outputs_untouched(&folder);
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_ends_the_run_as_a_limit_does() {
    let folder = endless("grow");
    folder.dlc(["build", "--dev", "p.dl", "--profile", "profile.json"]).succeeds();
    let interpreted = "\"$DLC\" p.dl --profile profile.json -j2";
    for (kilobytes, command) in
        [(200_000, "./p"), (400_000, "./p -j2"), (300_000, "./p -j4"), (400_000, interpreted)]
    {
        folder
            .shell(&format!("rm -f profile.json; ulimit -v {kilobytes}; {command} -D out"))
            .exits_with(123)
            .says("error: ran out of memory")
            .says("recursive rule at p.dl:15");
        assert_eq!(read_json(&folder, "profile.json")["outcome"], "max-memory");
        assert_outputs_untouched(&folder);
    }
}

#[test]
fn a_round_that_never_ends_is_stopped_and_its_rule_is_charged() {
    let folder = endless("spin");
    for outcome in run_each_way(&folder, "--timeout 2 --profile profile.json") {
        let outcome = outcome
            .exits_with(124)
            .says("where these were being computed:\n    `stuck`: 0 rows")
            .says("rules at p.dl:19, p.dl:20");
        let costliest = outcome.stderr.lines().skip_while(|line| !line.contains("share")).nth(1);
        assert!(costliest.unwrap().contains("p.dl:19  stuck(x) :- "), "{}", outcome.stderr);
        assert_eq!(read_json(&folder, "profile.json")["outcome"], "timeout");
        assert_outputs_untouched(&folder);
    }
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_a_profile_and_no_output() {
    use std::io::{BufRead, BufReader, Read};
    use std::process::{Command, Stdio};

    let folder = endless("count");
    let mut command = folder.command(RUN.split(' ').chain(["-v", "-p", "profile.json"]));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut messages = BufReader::new(child.stderr.take().unwrap());
    assert!((&mut messages).lines().any(|line| line.unwrap().contains("wrote 1 rows of `early`")));
    // Twice, as from a wrapper that signals both its child and its group.
    let kill = format!("kill -TERM {0} {0}", child.id());
    Outcome::of(Command::new("sh").args(["-c", &kill])).succeeds();

    let mut rest = String::new();
    messages.read_to_string(&mut rest).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(143), "{rest}");
    assert!(rest.contains("error: interrupted after"), "{rest}");
    let profile = read_json(&folder, "profile.json");
    assert_eq!(profile["outcome"], "interrupted");
    assert_eq!(find(&profile["rules"], "text", "early(1)")["new"], 1);
    assert_outputs_untouched(&folder);
}

#[test]
fn a_run_within_its_limits_ends_as_usual() {
    let folder = endless("nothing");
    assert_eq!(run(&folder, "--timeout 10h --max-memory 1T").succeeds().stderr, "");
    assert_eq!(folder.read("out/early.csv"), "1\n");
}

#[test]
fn a_binary_keeps_the_limit_that_it_was_built_with() {
    let folder = endless("count");
    folder.dlc(["build", "--dev", "p.dl", "--timeout", "1ms"]).succeeds();
    folder.run("p", &[]).exits_with(124);
    folder.write("task.facts", "nothing").run("p", &["--timeout", "0"]).succeeds();
    folder.run("p", &["-p", "profile.json"]).exits_with(1).says("not built for profiling");
}

#[test]
fn a_wrong_limit_is_refused_before_the_build() {
    let folder = endless("nothing");
    run(&folder, "--timeout soon").exits_with(2).says("expected a time such as");
    run(&folder, "--max-memory 512").exits_with(2).says("expected a size with a unit");
}
