//! Whatever a run of a random program does, each analysis must have found.

use scheme_cfa::tree::Form;
use scheme_cfa::{Analysis, Findings, Report, Tree, Value};

use crate::generate::{self, Extra};
use crate::{analyse, interpreter, share_of};

pub const STEPS: usize = 2000;

/// The values that an analysis may find in place of this one.
pub fn stand_ins(value: &Value) -> Vec<Value> {
    let number = matches!(value, Value::Integer(_)).then(|| Value::Some("number".to_owned()));
    [value.clone(), Value::Unknown].into_iter().chain(number).collect()
}

/// What the run did that the analysis lacks.
pub fn missed(run: &Findings, found: &Findings) -> Vec<String> {
    let covers = |value: &Value, has: &dyn Fn(Value) -> bool| stand_ins(value).into_iter().any(has);
    let results =
        run.results.iter().filter(|value| !covers(value, &|value| found.results.contains(&value)));
    let values = run
        .values
        .iter()
        .filter(|(name, value)| !covers(value, &|value| found.values.contains(&(*name, value))));
    let returns = run
        .returns
        .iter()
        .filter(|(node, value)| !covers(value, &|value| found.returns.contains(&(*node, value))));
    let mut missed: Vec<_> = results.map(|value| format!("result {value:?}")).collect();
    missed.extend(values.map(|binding| format!("value {binding:?}")));
    missed.extend(returns.map(|returned| format!("return {returned:?}")));
    missed.extend(run.calls.difference(&found.calls).map(|call| format!("call {call:?}")));
    missed.extend(run.reached.difference(&found.reached).map(|node| format!("node {node:?}")));
    missed
}

#[track_caller]
fn assert_covers(found: &Findings, run: &Findings, what: &str, text: &str) {
    assert_eq!(missed(run, found), [""; 0], "{what} on\n{text}");
}

/// Holds m-CFA at each depth to the run and to the next depth. Gives the findings by depth.
fn check_mcfa(tree: &Tree, run: &Findings, deepest: u32, text: &str) -> Vec<Findings> {
    let found: Vec<_> = (0..=deepest).map(|depth| analyse(tree, Analysis::Mcfa, depth)).collect();
    for (depth, findings) in found.iter().enumerate() {
        assert_covers(findings, run, &format!("m = {depth}"), text);
        let coarser = &found[depth.saturating_sub(1)];
        assert_covers(coarser, findings, &format!("the depth below {depth}"), text);
    }
    found
}

#[test]
fn mcfa_covers_every_run_and_narrows_with_depth() {
    let programs = share_of(150);
    let (mut finished, mut resumed, mut assigned, mut narrowed) = (0, 0, 0, 0);
    for seed in 0..programs {
        let text = generate::scheme_program(seed, Extra::Nothing);
        let tree = scheme_cfa::parse(&text).unwrap();
        let run = interpreter::run(&tree, STEPS);
        let found = check_mcfa(&tree, &run, 3, &text);
        finished += run.results.len() as u64;
        resumed +=
            u64::from(run.calls.iter().any(|(_, callee)| matches!(callee, Value::Continuation(_))));
        assigned +=
            u64::from(run.reached.iter().any(|&id| matches!(tree[id].form, Form::Set { .. })));
        narrowed += u64::from(found[3].values != found[0].values);
    }
    // The programs must exercise what the test is for.
    let counts = [finished, resumed, assigned, narrowed];
    assert!(counts.iter().all(|&count| count > programs / 10), "{counts:?}");
}

#[test]
fn case_covers_every_run_and_is_as_precise_as_its_cond() {
    let programs = share_of(80);
    let (mut finished, mut decided) = (0, 0);
    for seed in 0..programs {
        let [case, cond] = [Extra::Case, Extra::Cond].map(|extra| {
            let text = generate::scheme_program(seed, extra);
            let tree = scheme_cfa::parse(&text).unwrap();
            let run = interpreter::run(&tree, STEPS);
            let found = check_mcfa(&tree, &run, 1, &text).remove(1);
            finished += run.results.len() as u64;
            decided += u64::from(decides_a_comparison(&tree, &found));
            // The two texts differ in their places, but bind the same variables in the same order.
            let report = Report { tree: &tree, findings: &found };
            let held = found.values.iter().map(|(variable, value)| {
                let value = report.describe(value);
                format!("{} {}", tree.name(*variable), value.split('@').next().unwrap())
            });
            let mut held: Vec<_> = held.filter(|binding| binding.starts_with('v')).collect();
            held.sort();
            held
        });
        assert_eq!(case, cond, "seed {seed}");
    }
    assert!(finished > programs && decided > programs, "{finished} finished, {decided} decided");
}

fn decides_a_comparison(tree: &Tree, found: &Findings) -> bool {
    let comparison = Value::Primitive("eqv?".to_owned());
    tree.ids().filter(|&site| found.calls.contains(&(site, comparison.clone()))).any(|site| {
        let may = |truth| found.returns.contains(&(site, Value::Boolean(truth)));
        may(true) != may(false)
    })
}

#[test]
fn mcfa_covers_whatever_unknown_code_does() {
    let programs = share_of(150);
    let (mut finished, mut called_back, mut resumed) = (0, 0, 0);
    for seed in 0..programs {
        let text = generate::scheme_program(seed, Extra::UnknownCode);
        let tree = scheme_cfa::parse(&text).unwrap_or_else(|error| panic!("{error} in\n{text}"));
        let run = interpreter::run(&tree, STEPS);
        check_mcfa(&tree, &run, 1, &text);
        let from_outside = |wanted: fn(&Value) -> bool| {
            let mut calls = run.calls.iter().filter(|(_, callee)| wanted(callee));
            u64::from(calls.any(|(site, _)| run.calls.contains(&(*site, Value::Unknown))))
        };
        finished += run.results.len() as u64;
        called_back += from_outside(|callee| matches!(callee, Value::Lambda(_)));
        resumed += from_outside(|callee| matches!(callee, Value::Continuation(_)));
    }
    let counts = [finished, called_back, resumed];
    assert!(counts.iter().all(|&count| count > programs / 10), "{counts:?}");
}

#[test]
fn kcfa_lies_between_the_run_and_0cfa() {
    let terms = share_of(300);
    let (mut finished, mut narrowed) = (0, 0);
    for seed in 0..terms {
        let text = generate::lambda_term(seed);
        let tree = scheme_cfa::parse(&text).unwrap();
        let run = interpreter::run(&tree, STEPS);
        let mut coarser = analyse(&tree, Analysis::ZeroCfa, 0);
        assert_covers(&coarser, &run, "0CFA", &text);
        if !run.results.is_empty() {
            finished += 1;
            assert_eq!(
                analyse(&tree, Analysis::Exact, 0),
                run,
                "the collecting interpreter on\n{text}"
            );
            assert_eq!(analyse(&tree, Analysis::Kcfa, 0), coarser, "k = 0 on\n{text}");
        }
        coarser = analyse(&tree, Analysis::Kcfa, 0);
        assert_covers(&coarser, &run, "k = 0", &text);
        for depth in 1..=2 {
            let found = analyse(&tree, Analysis::Kcfa, depth);
            assert_covers(&found, &run, &format!("k = {depth}"), &text);
            assert_covers(&coarser, &found, &format!("the depth below {depth}"), &text);
            narrowed += u64::from(found != coarser);
            coarser = found;
        }
    }
    assert!(
        finished > terms / 2 && narrowed > terms / 10,
        "{finished} finished, {narrowed} narrowed"
    );
}
