//! One call of a user's functor: its arguments as Rust values, and its result as a word.

use std::any::Any;
use std::cell::RefCell;
use std::ffi::CStr;
use std::fmt::Display;
use std::panic::PanicHookInfo;
use std::sync::Arc;

use super::{Interner, IntoValue, Memory, Reader, Terms, Value, View, Vocabulary, Writer};
use crate::error::excerpt;

/// A word, or what went wrong, in words that go on from the functor's name.
pub type Answer = Result<u64, String>;

pub type Functor = Box<dyn Fn(Call<'_>) -> Answer + Send + Sync>;

/// By the names that the program gives them.
pub type Functors = Vec<(String, Functor)>;

/// The symbols and terms of a run that is under way.
pub trait Workspace: Terms {
    /// If the ids have run out, these two end the run and give any word.
    fn make_symbol(&self, text: &[u8]) -> u64;
    fn make_term(&self, constructor: usize, fields: &[u64]) -> u64;

    /// The text where it is stored, which lasts for the run. `None` if it holds a zero byte.
    fn c_text(&self, symbol: u64) -> Option<&CStr>;

    /// The same values, to keep. `None` in a library that has only the call.
    fn vocabulary(&self) -> Option<Arc<dyn Vocabulary>>;
}

impl Interner for &dyn Workspace {
    fn symbol(&mut self, text: &str) -> Option<u64> {
        Some(self.make_symbol(text.as_bytes()))
    }

    fn term(&mut self, constructor: usize, fields: &[u64]) -> Option<u64> {
        Some(self.make_term(constructor, fields))
    }
}

#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub arguments: &'a [u64],
    pub workspace: &'a dyn Workspace,
    /// The terms that functors on this thread have been given.
    pub(crate) memory: &'a RefCell<Memory>,
}

/// What a functor may return for a result of type `T`. `Kind` only keeps the two cases apart.
#[diagnostic::on_unimplemented(
    message = "the functor must return `{T}` or a `Result` of it, and it returns `{Self}`"
)]
pub trait Returned<T, Kind> {
    fn outcome(&self) -> Result<View<'_>, &dyn Display>;
}

pub struct Plain;
pub struct Fallible;

impl<T, Given: IntoValue<T>> Returned<T, Plain> for Given {
    fn outcome(&self) -> Result<View<'_>, &dyn Display> {
        Ok(self.as_view())
    }
}

impl<T, Given: IntoValue<T>, Fault: Display> Returned<T, Fallible> for Result<Given, Fault> {
    fn outcome(&self) -> Result<View<'_>, &dyn Display> {
        self.as_ref().map(Given::as_view).map_err(|fault| fault as &dyn Display)
    }
}

impl<'a> Call<'a> {
    #[inline]
    pub fn argument<T: Value>(self, position: usize) -> Result<T, String> {
        let memory = &mut self.memory.borrow_mut();
        let mut reader = Reader::new(self.workspace, memory);
        match reader.complete(|reader| T::read(reader, self.arguments[position])) {
            _ if reader.lost_bytes => Err("was given a value with a symbol that is not UTF-8"),
            value => value.ok_or("was given a value that was cast from another type"),
        }
        .map_err(str::to_owned)
    }

    pub fn symbol(self, position: usize) -> Result<&'a str, String> {
        let text = self.workspace.text(self.arguments[position]);
        str::from_utf8(text)
            .map_err(|_| format!("was given the symbol `{}`, which is not UTF-8", excerpt(text)))
    }

    #[inline]
    pub fn result<T, Kind>(self, returned: impl Returned<T, Kind>) -> Answer {
        match returned.outcome() {
            Ok(View::Bits { word, .. }) => Ok(word),
            Ok(value) => Ok(self.intern(value)),
            Err(fault) => Err(format!("failed: {fault}")),
        }
    }

    fn intern(mut self, value: View<'_>) -> u64 {
        let memory = self.memory.borrow();
        let word = Writer::new(&mut self.workspace, Some(&memory)).write(value);
        word.expect("a workspace has a word for every value")
    }
}

pub fn panic_message(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no message")
}

/// ` at file:line`. The file that rustc knew as `copy` is the user's `original`.
pub fn panic_place(panic: &PanicHookInfo<'_>, copy: &str, original: &str) -> String {
    panic.location().map_or_else(String::new, |place| {
        let file = if place.file() == copy { original } else { place.file() };
        format!(" at {file}:{}", place.line())
    })
}
