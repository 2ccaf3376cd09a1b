//! A concrete interpreter that records what one run does, to hold the analyses to.
//!
//! It is a CEK machine with linked environments, and so shares no design with the flat closures of
//! m-CFA. A run ends at its result, at its first error, or when its steps are spent.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use scheme_cfa::tree::{Form, NodeId, Variable};
use scheme_cfa::{Findings, Tree, Value};

use crate::flow_graph::{Edge, Point};
use crate::primitives;

#[derive(Clone)]
pub enum Object {
    /// A value that has no parts.
    Atom(Value),
    Pair(NodeId, Rc<RefCell<[Object; 2]>>),
    Vector(NodeId, Rc<RefCell<Vec<Object>>>),
    Closure(NodeId, Environment),
    Continuation(NodeId, Stack),
    /// One of the procedures that the analysis is not shown.
    Outside(String),
}

impl Object {
    fn name(&self) -> Value {
        match self {
            Object::Atom(value) => value.clone(),
            Object::Pair(id, _) => Value::Pair(*id),
            Object::Vector(id, _) => Value::Vector(*id),
            Object::Closure(id, _) => Value::Lambda(*id),
            Object::Continuation(id, _) => Value::Continuation(*id),
            Object::Outside(_) => Value::Unknown,
        }
    }

    fn point(&self) -> Point {
        Point::Value(self.name())
    }
}

type Environment = Rc<HashMap<Variable, Rc<RefCell<Option<Object>>>>>;
type Stack = Option<Rc<Frame>>;

/// A node that waits for its next child, with the values of the earlier ones.
#[derive(Clone)]
pub struct Frame {
    node: NodeId,
    environment: Environment,
    values: Vec<Object>,
    /// It waits only for its own value, to record it.
    finished: bool,
    caller: Stack,
}

enum State {
    Evaluate(NodeId, Environment, Stack),
    Return(Object, Stack),
}

/// `results` is empty if the run did not finish.
pub fn run(tree: &Tree, steps: usize) -> Findings {
    trace(tree, steps).0
}

/// Also gives the edges that the run needs in the flow graph.
pub fn trace(tree: &Tree, steps: usize) -> (Findings, BTreeSet<Edge>) {
    let mut machine =
        Machine { tree, seen: Findings::default(), edges: BTreeSet::new(), kept: Vec::new() };
    let mut state = Some(State::Evaluate(tree.root, Environment::default(), None));
    for _ in 0..steps {
        state = state.and_then(|state| machine.step(state));
    }
    (machine.seen, machine.edges)
}

struct Machine<'a> {
    tree: &'a Tree,
    seen: Findings,
    edges: BTreeSet<Edge>,
    /// What `outside-keep` was given, each under a key.
    kept: Vec<(Value, Object)>,
}

impl Machine<'_> {
    fn step(&mut self, state: State) -> Option<State> {
        match state {
            State::Evaluate(node, mut environment, caller) => {
                self.seen.reached.insert(node);
                if let Form::Block { steps, .. } = &self.tree[node].form {
                    let cells =
                        steps.iter().filter_map(|step| Some((step.defines?, Rc::default())));
                    Rc::make_mut(&mut environment).extend(cells);
                }
                self.advance(Frame {
                    node,
                    environment,
                    values: Vec::new(),
                    finished: false,
                    caller,
                })
            }
            State::Return(value, mut stack) if stack.as_ref().is_some_and(|top| top.finished) => {
                while let Some(frame) = stack.take_if(|top| top.finished) {
                    self.seen.returns.insert((frame.node, value.name()));
                    stack = frame.caller.clone();
                }
                self.step(State::Return(value, stack))
            }
            State::Return(value, Some(frame)) => {
                let mut frame = Rc::unwrap_or_clone(frame);
                frame.values.push(value);
                self.advance(frame)
            }
            State::Return(value, None) => {
                self.seen.results.insert(value.name());
                None
            }
        }
    }

    fn advance(&mut self, frame: Frame) -> Option<State> {
        let form = &self.tree[frame.node].form;
        if let (Form::Block { steps, .. }, [earlier @ .., value]) = (form, frame.values.as_slice())
            && let Some(variable) = steps[earlier.len()].defines
        {
            self.assign(&frame.environment, variable, value.clone());
        }
        let awaited = match form {
            Form::Lambda(_) => 0,
            Form::If { .. } => 1,
            Form::Let { .. } | Form::Block { .. } => form.children().len() - 1,
            _ => form.children().len(),
        };
        if frame.values.len() < awaited {
            let next = form.children()[frame.values.len()];
            if let Some(from) = self.before_next_child(&frame) {
                self.edges.insert((from, Point::Expression(next)));
            }
            return Some(State::Evaluate(next, frame.environment.clone(), Some(Rc::new(frame))));
        }
        self.finish(frame)
    }

    /// The paper's machine starts all bindings, and all operands of a call, from one state.
    fn before_next_child(&self, frame: &Frame) -> Option<Point> {
        let start = Point::Expression(frame.node);
        Some(match (&self.tree[frame.node].form, frame.values.as_slice()) {
            (_, []) if self.calls_primitive(frame.node) => return None,
            (_, [_]) if self.calls_primitive(frame.node) => start,
            (_, [.., last]) if self.calls_primitive(frame.node) => last.point(),
            (_, []) | (Form::Let { .. } | Form::Block { .. }, _) => start,
            (_, [operator, ..]) => operator.point(),
        })
    }

    fn calls_primitive(&self, node: NodeId) -> bool {
        matches!(self.tree[node].form, Form::Call { operator, .. }
            if matches!(self.tree[operator].form, Form::Primitive(_)))
    }

    /// The states from which a form takes its last step, given the values of its children.
    fn before_finish(&self, frame: &Frame) -> Vec<Point> {
        let start = Point::Expression(frame.node);
        match (&self.tree[frame.node].form, frame.values.as_slice()) {
            (Form::Primitive(_), _)
                if frame.caller.as_ref().is_some_and(|parent| {
                    parent.values.is_empty() && self.calls_primitive(parent.node)
                }) =>
            {
                Vec::new()
            }
            (_, []) => vec![start],
            (_, [_]) if self.calls_primitive(frame.node) => vec![start],
            (Form::Call { .. }, [_, all @ ..])
                if !all.is_empty() && !self.calls_primitive(frame.node) =>
            {
                all.iter().map(Object::point).collect()
            }
            (Form::Let { .. }, all) => all.iter().map(Object::point).collect(),
            (Form::Block { steps, .. }, _) if steps.last().unwrap().defines.is_some() => {
                vec![Point::Value(Value::Unspecified)]
            }
            (_, [.., last]) => vec![last.point()],
        }
    }

    fn finish(&mut self, frame: Frame) -> Option<State> {
        let from = self.before_finish(&frame);
        let next = self.last_step(frame)?;
        let to = match &next {
            State::Evaluate(node, ..) => Point::Expression(*node),
            State::Return(value, _) => value.point(),
        };
        self.edges.extend(from.into_iter().map(|from| (from, to.clone())));
        Some(next)
    }

    fn last_step(&mut self, frame: Frame) -> Option<State> {
        let (node, mut environment) = (frame.node, frame.environment.clone());
        let mut values = frame.values;
        let caller = Some(Rc::new(Frame { values: Vec::new(), finished: true, ..frame }));
        let value = match &self.tree[node].form {
            Form::Constant(constant) => Object::Atom(constant.into()),
            Form::Reference(variable) => environment[variable].borrow().clone()?,
            Form::Primitive(name) => Object::Atom(Value::Primitive(name.clone())),
            Form::Unknown { name, .. } => Object::Outside(name.clone()),
            Form::Lambda(_) => Object::Closure(node, environment),
            Form::Set { variable, .. } => {
                self.assign(&environment, *variable, values.remove(0));
                Object::Atom(Value::Unspecified)
            }
            Form::Call { .. } => return self.apply(node, values.remove(0), values, caller),
            Form::Apply { .. } => {
                return self.apply(
                    node,
                    values[0].clone(),
                    primitives::elements(&values[1])?,
                    caller,
                );
            }
            Form::CallCc { .. } => {
                let continuation = Object::Continuation(node, caller.clone());
                return self.apply(node, values.remove(0), vec![continuation], caller);
            }
            Form::If { consequent, alternative, .. } => {
                let branch = if values[0].name() == Value::Boolean(false) {
                    alternative
                } else {
                    consequent
                };
                return Some(State::Evaluate(*branch, environment, caller));
            }
            Form::Let { bindings, body } => {
                for ((variable, _), value) in bindings.iter().zip(values) {
                    self.bind(&mut environment, *variable, value);
                }
                return Some(State::Evaluate(*body, environment, caller));
            }
            Form::Block { result, .. } => {
                return Some(State::Evaluate(*result, environment, caller));
            }
        };
        Some(State::Return(value, caller))
    }

    fn apply(
        &mut self,
        site: NodeId,
        callee: Object,
        arguments: Vec<Object>,
        caller: Stack,
    ) -> Option<State> {
        let name = callee.name();
        let next = match callee {
            Object::Atom(Value::Primitive(name)) => {
                State::Return(primitives::apply(site, &name, &arguments)?, caller)
            }
            Object::Outside(name) => self.outside(site, &name, &arguments, caller)?,
            Object::Continuation(_, stack) => State::Return(arguments.first()?.clone(), stack),
            Object::Closure(id, mut environment) => {
                let Form::Lambda(lambda) = &self.tree[id].form else { unreachable!() };
                let more = arguments.get(lambda.parameters.len()..)?.to_vec();
                match lambda.rest {
                    Some(rest) => self.bind(&mut environment, rest, primitives::list(site, &more)),
                    None if more.is_empty() => {}
                    None => return None,
                }
                for (parameter, argument) in lambda.parameters.iter().zip(arguments) {
                    self.bind(&mut environment, *parameter, argument);
                }
                State::Evaluate(lambda.body, environment, caller)
            }
            _ => return None,
        };
        self.seen.calls.insert((site, name));
        Some(next)
    }

    /// Each does one thing that unknown code can do with what it is given.
    fn outside(
        &mut self,
        site: NodeId,
        name: &str,
        arguments: &[Object],
        caller: Stack,
    ) -> Option<State> {
        let kept = |key: &Object| self.kept.iter().rfind(|(own, _)| *own == key.name()).cloned();
        let value = match (name.strip_prefix("outside-")?, arguments) {
            ("identity", [value]) => value.clone(),
            ("keep", [key, value]) => {
                self.kept.push((key.name(), value.clone()));
                Object::Atom(Value::Unspecified)
            }
            ("fetch", [key]) => kept(key)?.1,
            ("call", [callee, rest @ ..]) => {
                return self.apply(site, callee.clone(), rest.to_vec(), caller);
            }
            ("call-kept", [key, rest @ ..]) => {
                return self.apply(site, kept(key)?.1, rest.to_vec(), caller);
            }
            ("call-second", [list, rest @ ..]) => {
                let callee = primitives::elements(list)?.get(1)?.clone();
                return self.apply(site, callee, rest.to_vec(), caller);
            }
            (primitive, _) => primitives::apply(site, primitive, arguments)?,
        };
        Some(State::Return(value, caller))
    }

    fn bind(&mut self, environment: &mut Environment, variable: Variable, value: Object) {
        Rc::make_mut(environment).insert(variable, Rc::default());
        self.assign(environment, variable, value);
    }

    fn assign(&mut self, environment: &Environment, variable: Variable, value: Object) {
        self.seen.values.insert((variable, value.name()));
        environment[&variable].replace(Some(value));
    }
}
