//! Functors that work on the [`Tables`]: the C API's, and the stateful ones in C++.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_void};
use std::sync::Arc;

use dlc_core::WordSize;

use super::{LazyTables, Tables};
use crate::embed::{Answer, Call, Functor};

/// `dlc_functor` in `dlc/tables.h`. It gives null, or else says why it has no result.
pub type Entry =
    unsafe extern "C" fn(*mut c_void, *const Tables, *const u64, usize, *mut u64) -> *const c_char;

/// The [`Entry`] that the C++ headers put in every library. Its data is a stateful functor, whose
/// exceptions it catches. So a library without it was not built with those headers.
pub fn guard_name(word_size: WordSize) -> &'static str {
    match word_size {
        WordSize::Bits32 => "dlc_call_stateful_32",
        WordSize::Bits64 => "dlc_call_stateful_64",
    }
}

#[derive(Clone, Copy)]
pub struct Callback {
    entry: Entry,
    data: usize,
}

impl Callback {
    /// # Safety
    ///
    /// `entry` must do as the header says when it is given `data`, on any thread.
    pub unsafe fn new(entry: Entry, data: *mut c_void) -> Self {
        Self { entry, data: data.expose_provenance() }
    }

    pub fn functor(self, declared: &dlc_core::Functor, tables: &Arc<LazyTables>) -> Functor {
        let (declared, tables) = (declared.clone(), Arc::clone(tables));
        Box::new(move |call: Call<'_>| {
            let tables = tables.get(|| call.workspace.vocabulary().expect("a run has values"));
            self.call(&declared, tables, call.arguments)
        })
    }

    fn call(self, declared: &dlc_core::Functor, tables: &Tables, arguments: &[u64]) -> Answer {
        let typed = arguments.iter().zip(&declared.parameters);
        let words = typed.map(|(&word, parameter)| tables.records.export(word, parameter.sort));
        let words: Result<Vec<u64>, String> = words.collect();
        let words = words.map_err(|why| format!("cannot be given its arguments: {why}"))?;
        let (data, mut result) = (std::ptr::with_exposed_provenance_mut(self.data), 0);
        // SAFETY: `new` was promised such a function, whose message ends with a zero.
        let failure = unsafe {
            let message = (self.entry)(data, tables, words.as_ptr(), words.len(), &mut result);
            (!message.is_null()).then(|| CStr::from_ptr(message).to_string_lossy())
        };
        failure.map_or(Ok(()), |message| Err(format!("failed: {message}")))?;
        let result = tables.records.import(result, declared.result);
        result.map_err(|why| format!("returned the wrong type: {why}"))
    }
}
