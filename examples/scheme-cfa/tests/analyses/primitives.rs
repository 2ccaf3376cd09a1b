//! The interpreter's primitives: those that the tests' programs use.

use std::cell::RefCell;
use std::mem::discriminant;
use std::rc::Rc;

use scheme_cfa::Value;
use scheme_cfa::tree::NodeId;

use crate::interpreter::Object::{self, Atom, Closure, Continuation, Outside, Pair, Vector};

/// `None` is an error in the program.
pub fn apply(site: NodeId, name: &str, arguments: &[Object]) -> Option<Object> {
    let integer = |number| Atom(Value::Integer(number));
    let index = |object: &Object| match object {
        Atom(Value::Integer(number)) => usize::try_from(*number).ok(),
        _ => None,
    };
    Some(match (name, arguments) {
        ("+", [Atom(Value::Integer(a)), Atom(Value::Integer(b))]) => integer(a.checked_add(*b)?),
        ("-", [Atom(Value::Integer(a)), Atom(Value::Integer(b))]) => integer(a.checked_sub(*b)?),
        ("*", [Atom(Value::Integer(a)), Atom(Value::Integer(b))]) => integer(a.checked_mul(*b)?),
        ("cons", [first, rest]) => cons(site, first.clone(), rest.clone()),
        ("list", _) => list(site, arguments),
        ("length", [list]) => integer(elements(list)?.len() as i32),
        ("car" | "cdr", [Pair(_, fields)]) => fields.borrow()[usize::from(name == "cdr")].clone(),
        ("set-car!" | "set-cdr!", [Pair(_, fields), value]) => {
            fields.borrow_mut()[usize::from(name == "set-cdr!")] = value.clone();
            Atom(Value::Unspecified)
        }
        ("vector", _) => Vector(site, Rc::new(RefCell::new(arguments.to_vec()))),
        ("make-vector", [length, fill]) => {
            Vector(site, Rc::new(RefCell::new(vec![fill.clone(); index(length)?])))
        }
        ("vector-length", [Vector(_, items)]) => integer(items.borrow().len() as i32),
        ("vector-ref", [Vector(_, items), at]) => items.borrow().get(index(at)?)?.clone(),
        ("vector-set!", [Vector(_, items), at, value]) => {
            *items.borrow_mut().get_mut(index(at)?)? = value.clone();
            Atom(Value::Unspecified)
        }
        ("void", _) => Atom(Value::Unspecified),
        _ => Atom(Value::Boolean(decide(name, arguments)?)),
    })
}

fn decide(name: &str, arguments: &[Object]) -> Option<bool> {
    Some(match (name, arguments) {
        ("<", [Atom(Value::Integer(a)), Atom(Value::Integer(b))]) => a < b,
        ("=" | "eq?" | "eqv?" | "equal?", [Atom(a), Atom(b)]) => a == b,
        ("eq?" | "eqv?", [Pair(_, a), Pair(_, b)]) => Rc::ptr_eq(a, b),
        ("eq?" | "eqv?", [Vector(_, a), Vector(_, b)]) => Rc::ptr_eq(a, b),
        ("eq?" | "eqv?" | "equal?", [a, b]) if discriminant(a) != discriminant(b) => false,
        ("not", [value]) => matches!(value, Atom(Value::Boolean(false))),
        ("null?", [value]) => matches!(value, Atom(Value::Null)),
        ("pair?", [value]) => matches!(value, Pair(..)),
        ("vector?", [value]) => matches!(value, Vector(..)),
        ("number?", [value]) => matches!(value, Atom(Value::Integer(_))),
        ("boolean?", [value]) => matches!(value, Atom(Value::Boolean(_))),
        ("procedure?", [value]) => {
            matches!(value, Closure(..) | Continuation(..) | Outside(_) | Atom(Value::Primitive(_)))
        }
        _ => return None,
    })
}

fn cons(site: NodeId, first: Object, rest: Object) -> Object {
    Pair(site, Rc::new(RefCell::new([first, rest])))
}

pub fn list(site: NodeId, items: &[Object]) -> Object {
    items.iter().rfold(Atom(Value::Null), |rest, item| cons(site, item.clone(), rest))
}

/// `None` if it is not a list, or is so long that it must be circular.
pub fn elements(list: &Object) -> Option<Vec<Object>> {
    let (mut items, mut rest) = (Vec::new(), list.clone());
    while let (Pair(_, fields), ..1000) = (&rest, items.len()) {
        let [first, next] = fields.borrow().clone();
        items.push(first);
        rest = next;
    }
    matches!(rest, Atom(Value::Null)).then_some(items)
}
