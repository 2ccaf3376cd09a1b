//! Calls from the command to Rust functors in a shared library, which another version of rustc may
//! have compiled. Only C's types cross, and each side keeps its own memory and its own panics.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ffi::CStr;
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Once};

use crate::embed::{Answer, Call, Memory, Terms, Vocabulary, Workspace, panic_message};

/// The one function that the library exports. It takes the number of a functor.
pub type Entry = extern "C" fn(usize, &Frame<'_>) -> u64;

/// The name of that function.
pub const ENTRY: &CStr = c"dlc_functor";

/// One call, and the way back to the run's symbols and terms.
#[repr(C)]
pub struct Frame<'a> {
    arguments: Slice<'a, u64>,
    host: &'a Host<'a>,
    text: for<'h> extern "C" fn(&'h Host<'h>, u64) -> Slice<'h, u8>,
    constructor: extern "C" fn(&Host<'_>, u64) -> Perhaps,
    field: extern "C" fn(&Host<'_>, u64, usize) -> Perhaps,
    make_symbol: extern "C" fn(&Host<'_>, Slice<'_, u8>) -> u64,
    make_term: extern "C" fn(&Host<'_>, usize, Slice<'_, u64>) -> u64,
    fail: extern "C" fn(&Host<'_>, Slice<'_, u8>),
}

/// The command's side of a call. The library only passes its address back.
struct Host<'a> {
    workspace: &'a dyn Workspace,
    failure: RefCell<Option<String>>,
}

#[derive(Clone, Copy)]
#[repr(C)]
struct Slice<'a, T> {
    start: *const T,
    length: usize,
    items: PhantomData<&'a [T]>,
}

#[repr(C)]
struct Perhaps {
    is_some: bool,
    value: u64,
}

impl<'a, T> Slice<'a, T> {
    fn of(items: &'a [T]) -> Self {
        Self { start: items.as_ptr(), length: items.len(), items: PhantomData }
    }

    fn items(self) -> &'a [T] {
        // SAFETY: only `of` makes one, from a slice that is borrowed for as long.
        unsafe { std::slice::from_raw_parts(self.start, self.length) }
    }
}

impl Perhaps {
    fn of(value: Option<u64>) -> Self {
        Self { is_some: value.is_some(), value: value.unwrap_or(0) }
    }

    fn value(self) -> Option<u64> {
        self.is_some.then_some(self.value)
    }
}

/// The command's side: has the library run one of its functors.
pub fn call(entry: Entry, functor: usize, call: Call<'_>) -> Answer {
    extern "C" fn text<'h>(host: &'h Host<'h>, symbol: u64) -> Slice<'h, u8> {
        Slice::of(host.workspace.text(symbol))
    }
    extern "C" fn constructor(host: &Host<'_>, term: u64) -> Perhaps {
        Perhaps::of(host.workspace.constructor(term).map(|number| number as u64))
    }
    extern "C" fn field(host: &Host<'_>, term: u64, index: usize) -> Perhaps {
        Perhaps::of(host.workspace.field(term, index))
    }
    extern "C" fn make_symbol(host: &Host<'_>, text: Slice<'_, u8>) -> u64 {
        host.workspace.make_symbol(text.items())
    }
    extern "C" fn make_term(host: &Host<'_>, constructor: usize, fields: Slice<'_, u64>) -> u64 {
        host.workspace.make_term(constructor, fields.items())
    }
    extern "C" fn fail(host: &Host<'_>, message: Slice<'_, u8>) {
        host.failure.replace(Some(String::from_utf8_lossy(message.items()).into_owned()));
    }

    let host = &Host { workspace: call.workspace, failure: RefCell::default() };
    let arguments = Slice::of(call.arguments);
    let frame = Frame { arguments, host, text, constructor, field, make_symbol, make_term, fail };
    let word = entry(functor, &frame);
    host.failure.take().map_or(Ok(word), Err)
}

thread_local! {
    /// A process that loads the library runs one program, so a word keeps its meaning.
    static MEMORY: RefCell<Memory> = RefCell::default();
    /// While this thread is in a functor: where it has panicked, if it has.
    static PANIC: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// The library's side.
impl Frame<'_> {
    /// Runs `functor`. `copy` is what rustc called the user's file.
    pub fn serve(&self, functor: fn(Call<'_>) -> Answer, copy: &'static str) -> u64 {
        static HOOK: Once = Once::new();
        HOOK.call_once(|| note_places_of_panics(copy));
        PANIC.set(Some(String::new()));
        let answer = MEMORY.with(|memory| {
            let call = Call { arguments: self.arguments.items(), workspace: self, memory };
            catch_unwind(AssertUnwindSafe(|| functor(call)))
        });
        let place = PANIC.take().unwrap_or_default();
        let panicked = |panic: Box<_>| Err(format!("panicked{place}: {}", panic_message(&*panic)));
        answer.unwrap_or_else(panicked).unwrap_or_else(|message| {
            (self.fail)(self.host, Slice::of(message.as_bytes()));
            0
        })
    }
}

fn note_places_of_panics(copy: &'static str) {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| match PANIC.take() {
        Some(_) => PANIC.set(Some(crate::embed::panic_place(panic, copy, OWN_FILE))),
        None => usual(panic),
    }));
}

/// Stands in a message for the user's file, whose name only the command knows.
pub const OWN_FILE: &str = "\0";

impl Terms for Frame<'_> {
    fn text(&self, symbol: u64) -> &[u8] {
        (self.text)(self.host, symbol).items()
    }

    fn constructor(&self, term: u64) -> Option<usize> {
        (self.constructor)(self.host, term).value().map(|number| number as usize)
    }

    fn field(&self, term: u64, index: usize) -> Option<u64> {
        (self.field)(self.host, term, index).value()
    }
}

impl Workspace for Frame<'_> {
    fn make_symbol(&self, text: &[u8]) -> u64 {
        (self.make_symbol)(self.host, Slice::of(text))
    }

    fn make_term(&self, constructor: usize, fields: &[u64]) -> u64 {
        (self.make_term)(self.host, constructor, Slice::of(fields))
    }

    fn c_text(&self, _: u64) -> Option<&CStr> {
        None
    }

    fn vocabulary(&self) -> Option<Arc<dyn Vocabulary>> {
        None
    }
}
