//! The paper's example, and random programs that must behave as before without their dead stores.

use std::collections::{BTreeSet, HashMap};
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use dead_stores::tree::{Expression, Kind, Statement, walk};
use dead_stores::{Follower, Style, annotate, parse, print};
use fastrand::Rng;

fn command(arguments: &[&str]) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dead-stores"));
    let output = command.current_dir(env!("CARGO_MANIFEST_DIR")).args(arguments).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn cleaned(source: &str) -> String {
    let mut program = parse(source).unwrap();
    annotate(&mut program).unwrap();
    print(&program, Style::WithoutDeadStores)
}

#[test]
fn line_6_is_the_only_dead_assignment_of_the_example() {
    let expected = "\
main () {
    Integer y;
    y = 2;
    Integer x;
    x = 1 + y;
    while (x < 4) {
        x = x + 1;
    }
    print(\"done\");
}
";
    assert_eq!(command(&["samples/example.imp"]), expected);
}

#[test]
fn the_annotated_example_is_the_one_in_the_manual() {
    let annotated = command(&["samples/example.imp", "--annotate"]);
    assert!(annotated.contains("// reaching {x@5 y@3}, live after {x}, DEAD\n"), "{annotated}");
    assert!(include_str!("../../../docs/analyses.md").contains(&annotated), "{annotated}");
}

#[test]
fn the_command_follows_a_saved_edit() {
    let file = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("followed.imp");
    let source = include_str!("../samples/example.imp");
    std::fs::write(&file, source).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_dead-stores"));
    let mut child = command.arg(&file).arg("--follow").stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let first = lines.next();
    std::fs::write(&file, source.replace("print(\"done\")", "print(y)")).unwrap();
    let second = lines.next();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(first.unwrap().unwrap(), format!("{}:6: dead", file.display()));
    assert_eq!(second.unwrap().unwrap(), format!("{}:6: no longer dead", file.display()));
}

#[test]
fn following_random_edits_agrees_with_analysing_afresh() {
    let (mut dice, mut follower) = (Rng::with_seed(1), Follower::new().unwrap());
    let (mut body, mut dead, mut revived) = (Vec::new(), BTreeSet::new(), 0);
    for _ in 0..150 {
        let [one, other] = [(); 2].map(|()| dice.char('a'..='c'));
        let line = match dice.usize(..5) {
            0 => format!("print({one});"),
            1 => format!("while ({one} < 3) {other} = {other} + 1;"),
            _ => format!("{one} = {other} + 1;"),
        };
        body.insert(dice.usize(..=body.len()), line);
        if body.len() > 12 {
            body.remove(dice.usize(..body.len()));
        }
        let source =
            format!("main () {{ Integer a; Integer b; Integer c;\n{}\n}}", body.join("\n"));
        let mut program = parse(&source).unwrap();
        let news = follower.update(&mut program, &source).unwrap();

        let (before, mut expected) = (std::mem::take(&mut dead), Vec::new());
        annotate(&mut program).unwrap();
        walk(&mut program, &mut |it| {
            dead.extend(it.notes.dead.then_some(it.id));
            expected.extend(
                (it.notes.dead != before.contains(&it.id)).then_some((it.line, it.notes.dead)),
            );
        });
        assert_eq!(news, expected, "{source}");
        revived += news.iter().filter(|(_, is_dead)| !is_dead).count();
    }
    assert!(revived > 10, "statements keep their ids");
}

#[test]
fn stores_that_feed_only_dead_stores_go_and_effects_stay() {
    let source = "main () { Integer a; Integer b; Integer n;
        a = 1; b = a / 2; b = read(); n = 3; b = 1 % n;
        while (n) { a = a + 1; n = n - 1; } }";
    let kept = "main () { Integer a; Integer b; Integer n;
        b = read(); n = 3; b = 1 % n; while (n) { n = n - 1; } }";
    assert_eq!(cleaned(source), print(&parse(kept).unwrap(), Style::WithoutDeadStores));
}

#[test]
fn mistakes_are_reported_at_their_place() {
    let deep = format!("main () {{ print({}1); }}", "(".repeat(9999));
    let long = format!("main () {{ print({}1); }}", "1+".repeat(9999));
    for (source, expected) in [
        ("", "1:1: expected `main`"),
        ("main () {\n  x = 1;\n}", "2:3: `x` is not declared"),
        ("main () { Integer if; }", "1:19: expected a new name"),
        ("main () { print(1 $ 2); }", "1:19: expected `)`"),
        ("main () { print(99999999999999999999); }", "1:17: this number is too large"),
        ("main () { print(1);", "1:20: expected a statement"),
        ("main () { } }", "1:13: expected the end of the file"),
        (&deep, "1:417: this is nested too deeply"),
        (&long, "1:820: this is nested too deeply"),
    ] {
        assert_eq!(parse(source).unwrap_err().to_string(), expected);
    }
}

#[test]
fn random_programs_behave_the_same_without_their_dead_stores() {
    let mut removed = 0;
    for seed in 0..300 {
        let body = random_block(&mut Rng::with_seed(seed), 3);
        let source =
            format!("main () {{ Integer a; Integer b; Integer c; Integer d; {body} print(a); }}");
        let clean = cleaned(&source);
        assert_eq!(behaviour(&clean), behaviour(&source), "{source}\nbecame\n{clean}");
        assert_eq!(cleaned(&clean), clean, "one pass must find them all");
        removed += source.matches(" = ").count() - clean.matches(" = ").count();
    }
    assert!(removed > 300, "only {removed} were removed");
}

fn random_block(random: &mut Rng, depth: u32) -> String {
    let statements = (0..random.u32(..7)).map(|_| {
        let value = random_expression(random, 2);
        match random.u32(..if depth == 0 { 6 } else { 8 }) {
            0 => format!("print({value});"),
            1..6 => format!("{} = {value};", random.char('a'..='d')),
            6 => format!("while ({value}) {{ {} }}", random_block(random, depth - 1)),
            _ => format!(
                "if ({value}) {{ {} }} else {{ {} }}",
                random_block(random, depth - 1),
                random_block(random, depth - 1)
            ),
        }
    });
    statements.collect()
}

fn random_expression(random: &mut Rng, depth: u32) -> String {
    match random.u32(..if depth == 0 { 12 } else { 20 }) {
        0 => "read()".to_owned(),
        1..6 => random.u32(..5).to_string(),
        6..12 => random.char('a'..='d').to_string(),
        12 => format!("-{}", random_expression(random, depth - 1)),
        _ => {
            let operator = random.choice(["+", "+", "-", "-", "*", "<", "<", "/"]).unwrap();
            format!(
                "({} {operator} {})",
                random_expression(random, depth - 1),
                random_expression(random, depth - 1)
            )
        }
    }
}

/// What the program prints, how many numbers it reads, and whether it gets to its end.
fn behaviour(source: &str) -> (Vec<i64>, i64, bool) {
    let mut run =
        Run { variables: HashMap::new(), printed: Vec::new(), reads: 0, iterations: 0..100 };
    let finished = run.block(&parse(source).unwrap()).is_some();
    (run.printed, run.reads, finished)
}

struct Run {
    variables: HashMap<String, i64>,
    printed: Vec<i64>,
    reads: i64,
    /// Loops share these, and the run stops when they are spent.
    iterations: std::ops::Range<u32>,
}

impl Run {
    fn block(&mut self, statements: &[Statement]) -> Option<()> {
        for statement in statements {
            match &statement.kind {
                Kind::Declare(_) | Kind::PrintText(_) => {}
                Kind::Assign(name, source) => {
                    let value = self.value(source)?;
                    self.variables.insert(name.clone(), value);
                }
                Kind::Print(source) => {
                    let value = self.value(source)?;
                    self.printed.push(value);
                }
                Kind::If(test, then, otherwise) => {
                    let branch = if self.value(test)? == 0 { otherwise } else { then };
                    self.block(branch)?;
                }
                Kind::While(test, body) => {
                    while self.value(test)? != 0 {
                        self.iterations.next()?;
                        self.block(body)?;
                    }
                }
            }
        }
        Some(())
    }

    fn value(&mut self, expression: &Expression) -> Option<i64> {
        Some(match expression {
            Expression::Number(number) => *number,
            Expression::Variable(name) => self.variables.get(name).copied().unwrap_or(0),
            Expression::Read => {
                self.reads += 1;
                self.reads % 3
            }
            Expression::Negate(inner) => self.value(inner)?.wrapping_neg(),
            Expression::Binary(left, operator, right) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                match operator.symbol {
                    "+" => left.wrapping_add(right),
                    "-" => left.wrapping_sub(right),
                    "*" => left.wrapping_mul(right),
                    "/" => left.checked_div(right)?,
                    "<" => i64::from(left < right),
                    other => panic!("the random programs have no `{other}`"),
                }
            }
        })
    }
}
