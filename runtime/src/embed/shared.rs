//! The pointer through which a generated type holds itself.

use std::any::Any;
use std::cell::Cell;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use super::{Reader, Term, Value, View, compare, hash};

/// `Debug` shows `..` below this depth, since the formatter's builders can only recurse.
const DEEPEST_SHOWN: usize = 100;

/// A field of a recursive record or algebraic data type, such as the tail of a list.
///
/// It is made with [`Shared::new`] or `into()`, and read with `*`. Like an `Arc`, it is cloned in
/// constant time. Unlike an `Arc`, it can be compared, hashed and dropped at any depth without
/// overflowing the stack.
pub struct Shared<T> {
    /// `None` only while this is dropped.
    term: Option<Arc<dyn Term>>,
    of: PhantomData<fn() -> T>,
}

impl<T: Term> Shared<T> {
    /// Moves a value behind the pointer.
    pub fn new(value: T) -> Self {
        Self::holding(Arc::new(value))
    }
}

impl<T> Shared<T> {
    /// The term must be a `T`.
    fn holding(term: Arc<dyn Term>) -> Self {
        Self { term: Some(term), of: PhantomData }
    }

    fn term(&self) -> &Arc<dyn Term> {
        self.term.as_ref().expect("only dropping takes the term")
    }
}

impl<T: Term> From<T> for Shared<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: Term> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        let term: &dyn Any = &**self.term();
        term.downcast_ref().expect("a `Shared<T>` is made from a `T`")
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self::holding(Arc::clone(self.term()))
    }
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        // A term's children are held here while it goes, so its own fields never free them.
        let (mut next, mut held) = (self.term.take(), Vec::new());
        while let Some(term) = next {
            if Arc::strong_count(&term) == 1 {
                for part in (0..).map_while(|index| term.part(index)) {
                    if let View::Shared(child) = part {
                        held.push(Arc::clone(child));
                    }
                }
            }
            drop(term);
            next = held.pop();
        }
    }
}

impl<T: Term + fmt::Debug> fmt::Debug for Shared<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
        let depth = DEPTH.get();
        if depth == DEEPEST_SHOWN {
            return formatter.write_str("..");
        }
        DEPTH.set(depth + 1);
        let outcome = T::fmt(self, formatter);
        DEPTH.set(depth);
        outcome
    }
}

impl<T> Ord for Shared<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        compare(&**self.term(), &**other.term())
    }
}

impl<T> PartialOrd for Shared<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Shared<T> {}

impl<T> Hash for Shared<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        hash(&**self.term(), state);
    }
}

impl<T: Value + Term> Value for Shared<T> {
    fn view(&self) -> View<'_> {
        View::Shared(self.term())
    }

    fn read(reader: &mut Reader<'_>, word: u64) -> Option<Self> {
        let term = reader.shared(word, |reader, word| Some(Arc::new(T::read(reader, word)?)))?;
        (&*term as &dyn Any).is::<T>().then(|| Self::holding(term))
    }
}
