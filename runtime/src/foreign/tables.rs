//! The symbols and records of a run as C sees them: `dlc_tables` in `dlc/tables.h`.
//!
//! It is a structure of functions, so a library of functors links against nothing. Such libraries
//! outlive releases: a function may be added at the end, and none may change.

#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_void};
use std::io::Write;
use std::ptr::{NonNull, null};
use std::sync::{Arc, OnceLock};

use dlc_core::Program;
use rustc_hash::FxHashMap;

use super::memo::Shards;
use super::{Records, attempt, last_error};
use crate::embed::Vocabulary;

type Make = unsafe extern "C" fn(*const u8, usize) -> *mut c_void;
type Destroy = unsafe extern "C" fn(*mut c_void);

#[repr(C)]
pub struct Tables {
    /// Where code that was compiled with Soufflé's headers looks for its virtual functions.
    traps: &'static [extern "C" fn() -> !; 32],
    error: extern "C" fn() -> *const c_char,
    encode: unsafe extern "C" fn(&Self, *const u8, usize, &mut u64) -> c_int,
    find: unsafe extern "C" fn(&Self, *const u8, usize, &mut u64) -> c_int,
    decode: extern "C" fn(&Self, u64, Option<&mut usize>) -> *const u8,
    next_symbol: extern "C" fn(&Self, &mut u64) -> c_int,
    copy: unsafe extern "C" fn(&Self, u64, Make, Destroy) -> *const c_void,
    pack: unsafe extern "C" fn(&Self, *const c_void, usize, &mut u64) -> c_int,
    unpack: extern "C" fn(&Self, u64, usize) -> *const c_void,
    // C knows of nothing from here on.
    pub records: Records,
    /// By the symbol and the function that made it, since two libraries may have different strings.
    copies: Shards<FxHashMap<(u64, usize), Copy>>,
}

/// A symbol's text as an object of another language.
struct Copy(NonNull<c_void>, Destroy);

// SAFETY: the header asks for objects that any thread may read and destroy.
unsafe impl Send for Copy {}

impl Drop for Copy {
    fn drop(&mut self) {
        // SAFETY: this is the function that was given with the object, which is not used again.
        unsafe { self.1(self.0.as_ptr()) }
    }
}

/// Tables for a run that may not have begun. They are for one set of values.
pub struct LazyTables {
    types: Program,
    tables: OnceLock<Tables>,
}

impl LazyTables {
    pub fn new(program: &Program) -> Arc<Self> {
        Arc::new(Self { types: program.types_alone(), tables: OnceLock::new() })
    }

    pub fn get(&self, vocabulary: impl FnOnce() -> Arc<dyn Vocabulary>) -> &Tables {
        self.tables.get_or_init(|| Tables {
            traps: &[trap; 32],
            error: last_error,
            encode,
            find,
            decode,
            next_symbol,
            copy,
            pack,
            unpack,
            records: Records::new(&self.types, vocabulary()),
            copies: Shards::default(),
        })
    }
}

/// An array from C, which may be null if it is empty.
///
/// # Safety
///
/// Unless it is null, `start` must point to `count` items that stay as they are.
pub unsafe fn items<'a, T>(start: *const T, count: usize) -> Result<&'a [T], String> {
    match count {
        0 => Ok(&[]),
        _ if start.is_null() => Err("an array is a null pointer".to_owned()),
        // SAFETY: the caller vouches for the items.
        _ => Ok(unsafe { std::slice::from_raw_parts(start, count) }),
    }
}

/// A whole library of such code is refused before the run. This catches one that has only some, and
/// cannot return to it.
extern "C" fn trap() -> ! {
    let message = "error: a stateful functor was compiled with Soufflé's headers\n  \
                   = help: rebuild all of its library with those from `dlc install-souffle`\n";
    _ = std::io::stderr().write_all(message.as_bytes());
    crate::system::leftovers::abandon_and_exit(1)
}

fn status(work: impl FnOnce() -> Result<c_int, String>) -> c_int {
    attempt(work).unwrap_or(-1)
}

unsafe extern "C" fn encode(it: &Tables, text: *const u8, length: usize, out: &mut u64) -> c_int {
    status(|| {
        // SAFETY: the header asks for that many bytes.
        let text = unsafe { items(text, length) }?;
        *out = it.records.vocabulary.make_symbol(text).map_err(|error| error.to_string())?;
        Ok(0)
    })
}

unsafe extern "C" fn find(it: &Tables, text: *const u8, length: usize, out: &mut u64) -> c_int {
    status(|| {
        // SAFETY: the header asks for that many bytes.
        let found = it.records.vocabulary.find_symbol(unsafe { items(text, length) }?);
        Ok(found.map(|symbol| *out = symbol).is_some().into())
    })
}

extern "C" fn decode(it: &Tables, symbol: u64, length: Option<&mut usize>) -> *const u8 {
    let Some(text) = attempt(|| it.records.symbol(it.records.trimmed(symbol))) else {
        return null();
    };
    length.into_iter().for_each(|length| *length = text.len());
    text.as_ptr()
}

extern "C" fn next_symbol(it: &Tables, symbol: &mut u64) -> c_int {
    let vocabulary = &it.records.vocabulary;
    let next = (*symbol..vocabulary.symbol_limit()).find(|&word| vocabulary.symbol(word).is_some());
    next.map(|next| *symbol = next).is_some().into()
}

unsafe extern "C" fn copy(it: &Tables, symbol: u64, make: Make, destroy: Destroy) -> *const c_void {
    let copy = || {
        let symbol = it.records.trimmed(symbol);
        let (key, mut copies) = ((symbol, make as usize), it.copies.of(symbol));
        if let Some(Copy(object, _)) = copies.get(&key) {
            return Ok(object.as_ptr());
        }
        let text = it.records.symbol(symbol)?;
        // SAFETY: the header asks for a function that reads no more than these bytes.
        let object = NonNull::new(unsafe { make(text.as_ptr(), text.len()) });
        let object = object.ok_or("there is no memory for a symbol's text")?;
        copies.insert(key, Copy(object, destroy));
        Ok(object.as_ptr())
    };
    attempt(copy).map_or(null(), <*mut c_void>::cast_const)
}

unsafe extern "C" fn pack(
    it: &Tables,
    fields: *const c_void,
    arity: usize,
    out: &mut u64,
) -> c_int {
    status(|| {
        // SAFETY: the header asks for that many words of the program's size.
        let words = unsafe {
            match it.records.is_wide() {
                true => items::<u64>(fields.cast(), arity)?.to_vec(),
                false => items::<u32>(fields.cast(), arity)?.iter().map(|&it| it.into()).collect(),
            }
        };
        *out = it.records.pack(&words)?;
        Ok(0)
    })
}

extern "C" fn unpack(it: &Tables, record: u64, arity: usize) -> *const c_void {
    attempt(|| it.records.unpack(it.records.trimmed(record), arity)).unwrap_or(null())
}
