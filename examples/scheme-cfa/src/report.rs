//! Puts findings into words, and draws them as a call graph.

use std::collections::{BTreeMap, BTreeSet};

use crate::findings::{Findings, Value};
use crate::place::Place;
use crate::tree::{Form, Node, NodeId, Tree};

const UNKNOWN_CALLEE: &str = "unknown code";

pub struct Report<'a> {
    pub tree: &'a Tree,
    pub findings: &'a Findings,
}

impl Report<'_> {
    pub fn text(&self) -> String {
        let calls = self.calls_by_place().into_iter().map(|(place, mut callees)| {
            let unknown = callees.remove(&Value::Unknown).then(|| UNKNOWN_CALLEE.to_owned());
            let callees: Vec<_> = unknown.into_iter().chain(self.describe_all(callees)).collect();
            let callees =
                if callees.is_empty() { "nothing".to_owned() } else { callees.join(", ") };
            format!("{place} calls {callees}")
        });
        let dead = self.never_reached().into_iter().map(|(place, what)| format!("{place} {what}"));
        let mut text = section("Calls", calls.collect())
            + &section("May return", self.describe_all(&self.findings.results))
            + &section("Never reached", dead.collect());
        if let Some(most) = self.findings.most_values {
            text += &format!("Most values of one expression in one context: {most}\n");
        }
        text
    }

    /// The call graph for Graphviz. An edge is labelled with the places of its calls.
    pub fn dot(&self) -> String {
        let mut text = "digraph calls {\n  node [shape=box, style=rounded];\n".to_owned();
        text += "  program [style=bold];\n";
        let entered = self.entered_lambdas();
        for id in self.tree.ids() {
            if let (Form::Lambda(_), None) = (&self.tree[id].form, &self.tree[id].library) {
                let dead = !entered.contains(&self.tree[id].place);
                let style = if dead { " [style=\"rounded,dashed\"]" } else { "" };
                text += &format!("  {}{style};\n", self.dot_name(&Value::Lambda(id)));
            }
        }
        let callers = self.enclosing_lambdas();
        let mut edges = BTreeMap::<_, BTreeSet<Place>>::new();
        for (site, callee) in self.visible_calls() {
            edges.entry((callers[site.0], callee)).or_default().insert(self.tree[site].place);
        }
        let others: BTreeSet<_> = edges
            .keys()
            .map(|&(_, callee)| callee)
            .filter(|callee| !self.is_own_lambda(callee))
            .collect();
        for callee in others {
            text += &format!("  {} [shape=plaintext];\n", self.dot_name(callee));
        }
        for ((caller, callee), places) in edges {
            let from = caller.map_or("program".to_owned(), |id| self.dot_name(&Value::Lambda(id)));
            let places: Vec<_> = places.iter().map(Place::to_string).collect();
            text += &format!(
                "  {from} -> {} [label=\" {}\"];\n",
                self.dot_name(callee),
                places.join("\\n ")
            );
        }
        text + "}\n"
    }

    fn dot_name(&self, value: &Value) -> String {
        let name =
            if *value == Value::Unknown { UNKNOWN_CALLEE.to_owned() } else { self.describe(value) };
        format!("\"{}\"", name.replace('\\', "\\\\"))
    }

    fn is_own_lambda(&self, value: &Value) -> bool {
        matches!(value, Value::Lambda(id) if self.tree[*id].library.is_none())
    }

    /// For each node, the nearest of the program's own lambdas around it.
    fn enclosing_lambdas(&self) -> Vec<Option<NodeId>> {
        let mut enclosing = vec![None; self.tree.nodes.len()];
        for (index, node) in self.tree.nodes.iter().enumerate().rev() {
            let own = matches!(node.form, Form::Lambda(_)) && node.library.is_none();
            for child in node.form.children() {
                enclosing[child.0] = if own { Some(NodeId(index)) } else { enclosing[index] };
            }
        }
        enclosing
    }

    /// Leaves out what the text already says, that `(car x)` calls `car`, and the library's
    /// insides. So `(map f items)` is shown to call `f`.
    fn visible_calls(&self) -> impl Iterator<Item = (NodeId, &Value)> {
        let calls = self.findings.calls.iter().map(|(site, callee)| (*site, callee));
        calls.filter(|&(site, callee)| {
            let same_copy =
                |node: &Node| node.library.is_some() && node.place == self.tree[site].place;
            let within_copy = same_copy(&self.tree[site])
                && matches!(callee, Value::Lambda(id) if same_copy(&self.tree[*id]));
            !within_copy && !self.calls_standard_procedure(site)
        })
    }

    fn calls_standard_procedure(&self, site: NodeId) -> bool {
        let Form::Call { operator, .. } = self.tree[site].form else { return false };
        match self.tree[operator].form {
            Form::Primitive(_) => true,
            Form::Lambda(_) => self.tree[operator].library.is_some(),
            _ => false,
        }
    }

    fn calls_by_place(&self) -> BTreeMap<Place, BTreeSet<&Value>> {
        let mut calls = BTreeMap::<_, BTreeSet<_>>::new();
        for &site in &self.findings.reached {
            let node = &self.tree[site];
            if node.form.operator().is_some()
                && node.library.is_none()
                && !self.calls_standard_procedure(site)
            {
                calls.entry(node.place).or_default();
            }
        }
        for (site, callee) in self.visible_calls() {
            calls.entry(self.tree[site].place).or_default().insert(callee);
        }
        calls
    }

    /// The outermost pieces of the program's text that no run evaluates. A macro may copy a piece,
    /// which then counts only if no copy is evaluated.
    fn never_reached(&self) -> BTreeSet<(Place, String)> {
        let reached = self.findings.reached.iter().map(|&id| &self.tree[id]);
        let live: BTreeSet<_> =
            reached.filter(|node| node.written).map(|node| node.place).collect();
        let entered = self.entered_lambdas();
        let mut dead = BTreeSet::new();
        let mut pending = vec![self.tree.root];
        while let Some(id) = pending.pop() {
            let node = &self.tree[id];
            match &node.form {
                _ if node.written && !live.contains(&node.place) => {
                    dead.insert((node.place, "expression".to_owned()));
                }
                _ if node.library.is_some() => {}
                Form::Lambda(lambda) if !entered.contains(&node.place) => {
                    dead.insert((
                        node.place,
                        format!("body of {}", lambda.name.as_deref().unwrap_or("lambda")),
                    ));
                }
                form => pending.extend(form.children()),
            }
        }
        dead
    }

    /// The places of the program's own lambdas whose bodies are reached.
    fn entered_lambdas(&self) -> BTreeSet<Place> {
        let own = self.tree.nodes.iter().filter(|node| node.library.is_none());
        let entered = own.filter(|node| {
            matches!(&node.form, Form::Lambda(lambda) if self.findings.reached.contains(&lambda.body))
        });
        entered.map(|node| node.place).collect()
    }

    /// In the order of the text. Values that read the same are listed once.
    pub(crate) fn describe_all<'value>(
        &self,
        values: impl IntoIterator<Item = &'value Value>,
    ) -> Vec<String> {
        let place = |value: &Value| match value {
            Value::Lambda(id) | Value::Continuation(id) | Value::Pair(id) | Value::Vector(id) => {
                Some(self.tree[*id].place)
            }
            _ => None,
        };
        let mut values: Vec<_> = values.into_iter().collect();
        values.sort_by_key(|value| place(value));
        let mut seen = BTreeSet::new();
        values
            .into_iter()
            .map(|value| self.describe(value))
            .filter(|text| seen.insert(text.clone()))
            .collect()
    }

    pub fn describe(&self, value: &Value) -> String {
        let made_at = |what: &str, id: &NodeId| format!("{what}@{}", self.tree[*id].place);
        match value {
            Value::Lambda(id) => match (&self.tree[*id].library, &self.tree[*id].form) {
                (Some(name), _) => name.clone(),
                (None, Form::Lambda(lambda)) => {
                    made_at(lambda.name.as_deref().unwrap_or("lambda"), id)
                }
                (None, _) => unreachable!("only a lambda makes a closure"),
            },
            Value::Continuation(id) => made_at("continuation", id),
            Value::Pair(id) => made_at("pair", id),
            Value::Vector(id) => made_at("vector", id),
            Value::Primitive(name) => name.clone(),
            Value::Boolean(truth) => if *truth { "#t" } else { "#f" }.to_owned(),
            Value::Integer(number) => number.to_string(),
            Value::Symbol(name) => format!("'{name}"),
            Value::Some(kind) => format!("any {kind}"),
            Value::Null => "'()".to_owned(),
            Value::Unspecified => "unspecified".to_owned(),
            Value::Unknown => "anything".to_owned(),
        }
    }
}

fn section(title: &str, lines: Vec<String>) -> String {
    let body = if lines.is_empty() { "nothing".to_owned() } else { lines.join("\n  ") };
    format!("{title}\n  {body}\n")
}
