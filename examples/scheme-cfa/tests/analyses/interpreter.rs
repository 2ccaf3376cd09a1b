//! A concrete interpreter that records what one run does, to hold the analyses to.
//!
//! It is a CEK machine with linked environments, and so shares no design with the flat closures of
//! m-CFA. A run ends at its result, at its first error, or when its steps are spent.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use scheme_cfa::tree::{Form, NodeId, Variable};
use scheme_cfa::{Findings, Tree, Value};

use crate::primitives;

#[derive(Clone)]
pub enum Object {
    /// A value that has no parts.
    Atom(Value),
    Pair(NodeId, Rc<RefCell<[Object; 2]>>),
    Vector(NodeId, Rc<RefCell<Vec<Object>>>),
    Closure(NodeId, Environment),
    Continuation(NodeId, Stack),
}

impl Object {
    fn name(&self) -> Value {
        match self {
            Object::Atom(value) => value.clone(),
            Object::Pair(id, _) => Value::Pair(*id),
            Object::Vector(id, _) => Value::Vector(*id),
            Object::Closure(id, _) => Value::Lambda(*id),
            Object::Continuation(id, _) => Value::Continuation(*id),
        }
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
    caller: Stack,
}

enum State {
    Evaluate(NodeId, Environment, Stack),
    Return(Object, Stack),
}

/// `results` is empty if the run did not finish.
pub fn run(tree: &Tree, steps: usize) -> Findings {
    let mut machine = Machine { tree, seen: Findings::default() };
    let mut state = Some(State::Evaluate(tree.root, Environment::default(), None));
    for _ in 0..steps {
        state = state.and_then(|state| machine.step(state));
    }
    machine.seen
}

struct Machine<'a> {
    tree: &'a Tree,
    seen: Findings,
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
                self.advance(Frame { node, environment, values: Vec::new(), caller })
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
            return Some(State::Evaluate(next, frame.environment.clone(), Some(Rc::new(frame))));
        }
        self.finish(frame)
    }

    fn finish(&mut self, frame: Frame) -> Option<State> {
        let Frame { node, mut environment, mut values, caller } = frame;
        let value = match &self.tree[node].form {
            Form::Constant(constant) => Object::Atom(constant.into()),
            Form::Reference(variable) => environment[variable].borrow().clone()?,
            Form::Primitive(name) => Object::Atom(Value::Primitive(name.clone())),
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

    fn bind(&mut self, environment: &mut Environment, variable: Variable, value: Object) {
        Rc::make_mut(environment).insert(variable, Rc::default());
        self.assign(environment, variable, value);
    }

    fn assign(&mut self, environment: &Environment, variable: Variable, value: Object) {
        self.seen.values.insert((variable, value.name()));
        environment[&variable].replace(Some(value));
    }
}
