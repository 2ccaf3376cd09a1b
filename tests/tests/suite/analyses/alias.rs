//! The alias analysis must find whatever a concrete run of a random program does.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use fastrand::Rng;

use super::Analysis;

const FIELDS: [&str; 2] = ["fst", "snd"];

#[test]
fn the_sample_has_its_aliases_and_nothing_from_code_that_never_runs() {
    Analysis::on_sample("alias", &[])
        .has("points_to", "p 3; s 3; q 4; r 4; x 4")
        .has("field_points_to", "4 fst 3; 4 snd 4")
        .has("may_alias", "p s; s p; q r; r q; q x; x q; r x; x r")
        .has("invokes", "5 1");
}

#[test]
fn every_concrete_call_and_pointer_is_found() {
    // The programs share no label, so one run analyses them all.
    let mut generator = Generator { random: Rng::with_seed(1), labels: 0, facts: String::new() };
    let programs: Vec<_> = (0..2000).map(|_| generator.program()).collect();
    let mut run = Run::default();
    for program in &programs {
        run.calls_left = 100;
        run.body(program, HashMap::new());
    }
    let analysis = Analysis::new("alias", &[]);
    analysis.run_on(&generator.facts);
    for relation in ["points_to", "field_points_to", "may_alias", "invokes"] {
        let (seen, found) = (&run.seen[relation], analysis.rows(relation));
        assert!(seen.len() > 500, "the runs gave only {} rows of {relation}", seen.len());
        assert_eq!(seen.difference(&found).next(), None, "missing from {relation}");
    }
}

/// A variable has the name of the label that binds it. A parameter has the complement of its
/// function's.
type Variable = i32;

struct Body {
    lines: Vec<(i32, Line)>,
    result: Variable,
}

enum Line {
    Function(Body),
    Call(Variable, Variable),
    Pair(Variable, Variable),
    Read(Variable, usize),
    Write(Variable, usize, Variable),
}

/// What a variable is known to hold. Choosing operands by it keeps most runs from getting stuck.
#[derive(Clone, Copy, PartialEq)]
enum Known {
    Function,
    Pair,
    Nothing,
}

struct Generator {
    random: Rng,
    labels: i32,
    facts: String,
}

impl Generator {
    fn program(&mut self) -> Body {
        self.facts += &format!("start {};", self.labels);
        self.body(Vec::new(), 3)
    }

    /// Its first line takes the next free label.
    fn body(&mut self, mut scope: Vec<(Variable, Known)>, depth: u32) -> Body {
        let mut lines = Vec::new();
        let count = self.random.i32(1..4 + 3 * depth as i32);
        let first = self.labels;
        self.labels += count + 1;
        for label in first..first + count {
            let (line, known) = self.line(label, &scope, depth);
            scope.extend(known.map(|known| (label, known)));
            lines.push((label, line));
        }
        let result = self.pick(&scope, Known::Nothing);
        self.facts += &format!("return_variable {} {result};", first + count);
        Body { lines, result }
    }

    fn line(
        &mut self,
        label: i32,
        scope: &[(Variable, Known)],
        depth: u32,
    ) -> (Line, Option<Known>) {
        let has_pair = scope.iter().any(|&(_, known)| known == Known::Pair);
        let choice = if scope.is_empty() { 0 } else { self.random.u32(..6) };
        let (next, field) = (label + 1, self.random.usize(..2));
        if choice == 0 && depth > 0 {
            let parameter = !label;
            self.facts +=
                &format!("let_function {label} {label} {parameter} {} {next};", self.labels);
            let body = self.body([scope, &[(parameter, Known::Nothing)]].concat(), depth - 1);
            return (Line::Function(body), Some(Known::Function));
        }
        let (y, z) = (self.pick(scope, Known::Nothing), self.pick(scope, Known::Nothing));
        let (function, pair) = (self.pick(scope, Known::Function), self.pick(scope, Known::Pair));
        let (line, known, fact) = match choice {
            1 | 2 => (
                Line::Call(function, y),
                Some(Known::Nothing),
                format!("let_call {label} {label} {function} {y}"),
            ),
            3 if has_pair => (
                Line::Read(pair, field),
                Some(Known::Nothing),
                format!("let_field {label} {label} {pair} {}", FIELDS[field]),
            ),
            4 if has_pair => (
                Line::Write(pair, field, y),
                None,
                format!("set_field {label} {pair} {} {y}", FIELDS[field]),
            ),
            _ => (Line::Pair(y, z), Some(Known::Pair), format!("let_pair {label} {label} {y} {z}")),
        };
        self.facts += &format!("{fact} {next};");
        (line, known)
    }

    fn pick(&mut self, scope: &[(Variable, Known)], wanted: Known) -> Variable {
        let gamble = self.random.u32(..6) == 0;
        let fits = |known| {
            wanted == Known::Nothing || known == wanted || gamble && known == Known::Nothing
        };
        let candidates: Vec<_> = scope.iter().filter(|&&(_, known)| fits(known)).collect();
        self.random.choice(candidates).unwrap_or(&scope[scope.len() - 1]).0
    }
}

#[derive(Clone)]
enum Value<'program> {
    Function(i32, &'program Body, Rc<Environment<'program>>),
    Pair { made_at: i32, address: usize },
}

type Environment<'program> = HashMap<Variable, Value<'program>>;

#[derive(Default)]
struct Run<'program> {
    heap: Vec<[Value<'program>; 2]>,
    calls_left: u32,
    /// The rows that the analysis must have, by relation.
    seen: HashMap<&'static str, BTreeSet<String>>,
}

impl<'program> Run<'program> {
    /// `None` if the run gets stuck or has no calls left.
    fn body(
        &mut self,
        body: &'program Body,
        mut environment: Environment<'program>,
    ) -> Option<Value<'program>> {
        for (label, line) in &body.lines {
            let get = |variable| environment[variable].clone();
            let value = match line {
                Line::Function(body) => Value::Function(*label, body, Rc::new(environment.clone())),
                Line::Call(function, argument) => {
                    self.call(*label, get(function), get(argument))?
                }
                Line::Pair(first, second) => {
                    self.heap.push([get(first), get(second)]);
                    let pair = Value::Pair { made_at: *label, address: self.heap.len() - 1 };
                    self.write(&pair, 0, get(first))?;
                    self.write(&pair, 1, get(second))?;
                    pair
                }
                Line::Read(pair, field) => match get(pair) {
                    Value::Pair { address, .. } => self.heap[address][*field].clone(),
                    Value::Function(..) => return None,
                },
                Line::Write(pair, field, source) => {
                    self.write(&get(pair), *field, get(source))?;
                    continue;
                }
            };
            self.bind(&mut environment, *label, value);
        }
        environment.remove(&body.result)
    }

    fn call(
        &mut self,
        label: i32,
        callee: Value<'program>,
        argument: Value<'program>,
    ) -> Option<Value<'program>> {
        let Value::Function(made_at, body, captured) = callee else { return None };
        self.calls_left = self.calls_left.checked_sub(1)?;
        self.see("invokes", format!("{label} {made_at}"));
        let mut environment = Rc::unwrap_or_clone(captured);
        self.bind(&mut environment, !made_at, argument);
        self.body(body, environment)
    }

    fn write(&mut self, pair: &Value, field: usize, value: Value<'program>) -> Option<()> {
        let Value::Pair { made_at, address } = *pair else { return None };
        if let Value::Pair { made_at: target, .. } = value {
            self.see("field_points_to", format!("{made_at} {} {target}", FIELDS[field]));
        }
        self.heap[address][field] = value;
        Some(())
    }

    fn bind(
        &mut self,
        environment: &mut Environment<'program>,
        variable: Variable,
        value: Value<'program>,
    ) {
        if let Value::Pair { made_at, address } = value {
            self.see("points_to", format!("{variable} {made_at}"));
            for (other, held) in &*environment {
                if matches!(held, Value::Pair { address: same, .. } if *same == address) {
                    self.see("may_alias", format!("{variable} {other}"));
                }
            }
        }
        environment.insert(variable, value);
    }

    fn see(&mut self, relation: &'static str, row: String) {
        self.seen.entry(relation).or_default().insert(row);
    }
}
