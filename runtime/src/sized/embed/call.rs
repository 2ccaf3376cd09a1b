//! One call of a user's functor: its arguments as Rust values, its result as a word, and its
//! failure as the fault that ends the run.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_void};
use std::fmt::Display;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::super::Word;
use super::super::eval::{Site, Worker};
use crate::Error;
use crate::files::mistakes::excerpt;
use crate::foreign::Function;
use crate::typed::{IntoValue, Reader, Value, View, Writer, panic_message};

thread_local! {
    /// The call that this thread is in. Kept only where a panic cannot be caught.
    static CURRENT: Cell<Option<Context>> = const { Cell::new(None) };
}

/// What a message says about a call.
#[derive(Clone, Copy)]
struct Context {
    functor: &'static str,
    activity: &'static str,
    place: &'static str,
}

impl Context {
    fn describe(self, what: std::fmt::Arguments<'_>) -> String {
        format!("the functor `{}` {what}\n  in {} at {}", self.functor, self.activity, self.place)
    }
}

#[derive(Clone, Copy)]
pub struct Caller<'w, 'a> {
    worker: &'w Worker<'a>,
    context: Context,
}

impl<'w, 'a> From<Site<'w, 'a>> for Caller<'w, 'a> {
    #[inline]
    fn from(site: Site<'w, 'a>) -> Self {
        let context = Context { functor: "", activity: "the rule", place: site.place() };
        Self { worker: site.worker, context }
    }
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

/// Each method that returns `None` has ended the run.
impl<'w, 'a> Caller<'w, 'a> {
    /// The join of a lattice column, in the relation that is declared at `place`.
    #[inline]
    pub fn lattice(worker: &'w Worker<'a>, place: &'static str) -> Self {
        let activity = "joining two rows of the relation";
        Self { worker, context: Context { functor: "", activity, place } }
    }

    #[inline]
    pub fn call(
        mut self,
        functor: &'static str,
        body: impl FnOnce(Self) -> Option<Word>,
    ) -> Option<Word> {
        // The round goes on after a fault, and every later panic would print its message too.
        if self.worker.has_failed() {
            return None;
        }
        self.context.functor = functor;
        let mark = |context| {
            if cfg!(panic = "abort") {
                CURRENT.set(context);
            }
        };
        mark(Some(self.context));
        let result = catch_unwind(AssertUnwindSafe(|| body(self)));
        mark(None);
        result
            .unwrap_or_else(|panic| self.fail(format_args!("panicked: {}", panic_message(&*panic))))
    }

    #[inline]
    pub fn argument<T: Value>(self, word: Word) -> Option<T> {
        let memory = &mut self.worker.memory.borrow_mut();
        let mut reader = Reader::new(self.worker.values(), memory);
        match reader.complete(|reader| T::read(reader, word.into())) {
            _ if reader.lost_bytes => {
                self.fail(format_args!("was given a value with a symbol that is not UTF-8"))
            }
            None => self.fail(format_args!("was given a value that was cast from another type")),
            value => value,
        }
    }

    #[inline]
    pub fn symbol(self, word: Word) -> Option<&'a str> {
        let text = self.worker.symbol(word);
        str::from_utf8(text).ok().or_else(|| {
            self.fail(format_args!("was given the symbol `{}`, which is not UTF-8", excerpt(text)))
        })
    }

    #[inline]
    pub fn result<T, Kind>(mut self, returned: impl Returned<T, Kind>) -> Option<Word> {
        match returned.outcome() {
            Ok(View::Bits { word, .. }) => Some(word as Word),
            Ok(value) => {
                let memory = self.worker.memory.borrow();
                Some(Writer::new(&mut self.worker, Some(&memory)).write(value)? as Word)
            }
            Err(fault) => self.fail(format_args!("failed: {fault}")),
        }
    }

    /// The function of this functor in a shared library.
    #[inline]
    pub fn c_function(self, function: &Function) -> Option<*const c_void> {
        function.address().map_or_else(|why| self.fail(format_args!("{why}")), Some)
    }

    /// The text lasts as long as the run, so a functor may keep the pointer.
    pub fn c_symbol(self, word: Word) -> Option<&'a CStr> {
        self.worker.values().c_symbol(word).or_else(|| {
            self.fail(format_args!("is in C, and was given a symbol that holds a zero byte"))
        })
    }

    /// # Safety
    ///
    /// `text` must be null, or point to bytes that end with a zero.
    pub unsafe fn c_result(self, text: *const c_char) -> Option<Word> {
        if text.is_null() {
            return self.fail(format_args!("returned a null pointer"));
        }
        // SAFETY: the caller vouches for the pointer, and the bytes are copied at once.
        let text = unsafe { CStr::from_ptr(text) };
        Some(self.worker.make_symbol(|buffer| buffer.extend_from_slice(text.to_bytes())))
    }

    #[cold]
    fn fail<T>(self, what: std::fmt::Arguments<'_>) -> Option<T> {
        self.worker.fail(Error::new(self.context.describe(what)));
        None
    }
}

/// For a binary, whose panics abort: makes a functor's panic an error with exit code 1. The
/// file that rustc knew as `copy` is the user's `original`.
pub fn report_panics(copy: &'static str, original: &'static str) {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let Some(context) = CURRENT.get() else { return usual(panic) };
        let place = panic.location().map_or_else(String::new, |place| {
            let file = if place.file() == copy { original } else { place.file() };
            format!(" at {file}:{}", place.line())
        });
        let message =
            context.describe(format_args!("panicked{place}: {}", panic_message(panic.payload())));
        _ = std::io::stderr().write_all(format!("error: {message}\n").as_bytes());
        crate::files::staging::abandon_and_exit(1)
    }));
}
