//! Whatever a run of a random program does, each analysis must have found.

use scheme_cfa::tree::Form;
use scheme_cfa::{Analysis, Findings, Value};

use crate::{generate, interpreter};

const STEPS: usize = 2000;

/// What the run did that the analysis lacks.
pub fn missed(run: &Findings, found: &Findings) -> Vec<String> {
    // An integer is found as itself, or as some number.
    let covers = |value: &Value, has: &dyn Fn(Value) -> bool| {
        has(value.clone())
            || matches!(value, Value::Integer(_)) && has(Value::Some("number".to_owned()))
    };
    let results =
        run.results.iter().filter(|value| !covers(value, &|value| found.results.contains(&value)));
    let values = run
        .values
        .iter()
        .filter(|(name, value)| !covers(value, &|value| found.values.contains(&(*name, value))));
    let mut missed: Vec<_> = results.map(|value| format!("result {value:?}")).collect();
    missed.extend(values.map(|binding| format!("value {binding:?}")));
    missed.extend(run.calls.difference(&found.calls).map(|call| format!("call {call:?}")));
    missed.extend(run.reached.difference(&found.reached).map(|node| format!("node {node:?}")));
    missed
}

#[track_caller]
fn assert_covers(found: &Findings, run: &Findings, what: &str, text: &str) {
    assert_eq!(missed(run, found), [""; 0], "{what} on\n{text}");
}

#[test]
fn mcfa_covers_every_run_and_narrows_with_depth() {
    const PROGRAMS: u64 = 150;
    let (mut finished, mut resumed, mut assigned, mut narrowed) = (0, 0, 0, 0);
    for seed in 0..PROGRAMS {
        let text = generate::scheme_program(seed);
        let tree = scheme_cfa::parse(&text).unwrap();
        let run = interpreter::run(&tree, STEPS);
        let found: Vec<_> =
            (0..=3).map(|depth| Analysis::Mcfa.run(&tree, depth).unwrap()).collect();
        for (depth, findings) in found.iter().enumerate() {
            assert_covers(findings, &run, &format!("m = {depth}"), &text);
            assert_covers(
                &found[depth.saturating_sub(1)],
                findings,
                &format!("the depth below {depth}"),
                &text,
            );
        }
        finished += run.results.len() as u64;
        resumed +=
            u64::from(run.calls.iter().any(|(_, callee)| matches!(callee, Value::Continuation(_))));
        assigned +=
            u64::from(run.reached.iter().any(|&id| matches!(tree[id].form, Form::Set { .. })));
        narrowed += u64::from(found[3].values != found[0].values);
    }
    // The programs must exercise what the test is for.
    let counts = [finished, resumed, assigned, narrowed];
    assert!(counts.iter().all(|&count| count > PROGRAMS / 10), "{counts:?}");
}

#[test]
fn kcfa_lies_between_the_run_and_0cfa() {
    const TERMS: u64 = 300;
    let (mut finished, mut narrowed) = (0, 0);
    for seed in 0..TERMS {
        let text = generate::lambda_term(seed);
        let tree = scheme_cfa::parse(&text).unwrap();
        let run = interpreter::run(&tree, STEPS);
        let mut coarser = Analysis::ZeroCfa.run(&tree, 0).unwrap();
        assert_covers(&coarser, &run, "0CFA", &text);
        if !run.results.is_empty() {
            finished += 1;
            assert_eq!(
                Analysis::Exact.run(&tree, 0).unwrap(),
                run,
                "the collecting interpreter on\n{text}"
            );
            assert_eq!(Analysis::Kcfa.run(&tree, 0).unwrap(), coarser, "k = 0 on\n{text}");
        }
        coarser = Analysis::Kcfa.run(&tree, 0).unwrap();
        assert_covers(&coarser, &run, "k = 0", &text);
        for depth in 1..=2 {
            let found = Analysis::Kcfa.run(&tree, depth).unwrap();
            assert_covers(&found, &run, &format!("k = {depth}"), &text);
            assert_covers(&coarser, &found, &format!("the depth below {depth}"), &text);
            narrowed += u64::from(found != coarser);
            coarser = found;
        }
    }
    assert!(
        finished > TERMS / 2 && narrowed > TERMS / 10,
        "{finished} finished, {narrowed} narrowed"
    );
}
