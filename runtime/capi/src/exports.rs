//! The functions of `dlc/dlc.h`, which says what each does and what it asks of its caller.
//!
//! Every pointer may be null, which is an error unless the header gives it a meaning.

#![allow(unsafe_code)]

use std::ffi::{CStr, OsString, c_char, c_int, c_void};
use std::path::PathBuf;
use std::process::ExitCode;

use dlc_core::RelationId;
use dlc_runtime::foreign::{Callback, Entry, Tables, attempt, items, last_error};

use crate::Image;
use crate::instance::{Instance, Rows};
use crate::relation::Relation;

const FAILED: c_int = -1;

/// `None` after a failure or a panic.
fn with<Object, T>(
    object: Option<&Object>,
    work: impl FnOnce(&Object) -> Result<T, String>,
) -> Option<T> {
    attempt(|| work(object.ok_or("a handle is a null pointer")?))
}

fn with_relation<T>(
    instance: Option<&Instance>,
    relation: *const Relation,
    work: impl FnOnce(&Instance, RelationId) -> Result<T, String>,
) -> Option<T> {
    with(instance, |instance| work(instance, instance.identify(relation)?))
}

fn status(outcome: Option<()>) -> c_int {
    outcome.map_or(FAILED, |()| 0)
}

/// Null is the empty text.
///
/// # Safety
///
/// Any other must end with a zero.
unsafe fn text<'a>(start: *const c_char) -> &'a [u8] {
    // SAFETY: the caller vouches for the zero.
    if start.is_null() { &[] } else { unsafe { CStr::from_ptr(start) }.to_bytes() }
}

fn native(text: &[u8]) -> OsString {
    #[cfg(unix)]
    return std::os::unix::ffi::OsStringExt::from_vec(text.to_vec());
    #[cfg(not(unix))]
    String::from_utf8_lossy(text).into_owned().into()
}

/// `None` stands for the default.
fn folder(name: &[u8]) -> Option<PathBuf> {
    (!name.is_empty()).then(|| native(name).into())
}

#[unsafe(no_mangle)]
extern "C" fn dlc_error() -> *const c_char {
    last_error()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dlc_new(image: *const u8, length: usize) -> Option<Box<Instance>> {
    // SAFETY: the header asks for that many bytes.
    attempt(|| Instance::new(Image::decode(unsafe { items(image, length) }?)?)).map(Box::new)
}

#[unsafe(no_mangle)]
extern "C" fn dlc_free(instance: Option<Box<Instance>>) {
    attempt(|| Ok(instance.map(drop)));
}

#[unsafe(no_mangle)]
extern "C" fn dlc_word_size(instance: Option<&Instance>) -> c_int {
    with(instance, |it| Ok(it.program.word_size.bits() as c_int)).unwrap_or(FAILED)
}

#[unsafe(no_mangle)]
extern "C" fn dlc_tables_of(instance: Option<&Instance>) -> Option<&Tables> {
    instance.map(Instance::tables)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dlc_bind(
    instance: Option<&Instance>,
    name: *const c_char,
    entry: Option<Entry>,
    data: *mut c_void,
) -> c_int {
    status(with(instance, |instance| {
        let entry = entry.ok_or("a functor is a null pointer")?;
        // SAFETY: the header asks for a string, and for such a function.
        unsafe { instance.bind(text(name), Callback::new(entry, data)) }
    }))
}

#[unsafe(no_mangle)]
extern "C" fn dlc_set_threads(instance: Option<&Instance>, threads: usize) -> c_int {
    status(with(instance, |instance| instance.set_threads(threads)))
}

#[unsafe(no_mangle)]
extern "C" fn dlc_relation_at(instance: Option<&Instance>, position: usize) -> Option<&Relation> {
    instance?.relations.get(position)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dlc_relation_named(
    instance: Option<&Instance>,
    name: *const c_char,
) -> Option<&Relation> {
    // SAFETY: the header asks for a string.
    let name = unsafe { text(name) };
    instance?.relations.iter().find(|relation| relation.is_called(name))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dlc_insert(
    instance: Option<&Instance>,
    relation: *const Relation,
    row: *const u64,
    arity: usize,
) -> c_int {
    // SAFETY: the header asks for that many words.
    status(with_relation(instance, relation, |it, id| it.insert(id, unsafe { items(row, arity) }?)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dlc_contains(
    instance: Option<&Instance>,
    relation: *const Relation,
    row: *const u64,
    arity: usize,
) -> c_int {
    // SAFETY: the header asks for that many words.
    with_relation(instance, relation, |it, id| it.contains(id, unsafe { items(row, arity) }?))
        .map_or(FAILED, c_int::from)
}

#[unsafe(no_mangle)]
extern "C" fn dlc_size(instance: Option<&Instance>, relation: *const Relation) -> i64 {
    with_relation(instance, relation, Instance::size).map_or(FAILED.into(), |size| size as i64)
}

#[unsafe(no_mangle)]
extern "C" fn dlc_purge(instance: Option<&Instance>, relation: *const Relation) -> c_int {
    status(with_relation(instance, relation, Instance::purge))
}

#[unsafe(no_mangle)]
extern "C" fn dlc_print(instance: Option<&Instance>, relation: *const Relation) -> c_int {
    status(with_relation(instance, relation, Instance::show))
}

#[unsafe(no_mangle)]
extern "C" fn dlc_rows_of(
    instance: Option<&Instance>,
    relation: *const Relation,
) -> Option<Box<Rows>> {
    with_relation(instance, relation, Instance::rows).map(Box::new)
}

#[unsafe(no_mangle)]
extern "C" fn dlc_rows_count(rows: Option<&Rows>) -> usize {
    rows.map_or(0, |rows| rows.snapshot.rows())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dlc_rows_read(
    rows: Option<&Rows>,
    start: usize,
    count: usize,
    out: *mut u64,
) -> c_int {
    status(with(rows, |rows| {
        match &rows.read(start, count)?[..] {
            [] => {}
            _ if out.is_null() => return Err("an array is a null pointer".to_owned()),
            // SAFETY: the header asks for room for these rows.
            words => unsafe { out.copy_from_nonoverlapping(words.as_ptr(), words.len()) },
        }
        Ok(())
    }))
}

#[unsafe(no_mangle)]
extern "C" fn dlc_rows_free(rows: Option<Box<Rows>>) {
    attempt(|| Ok(rows.map(drop)));
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dlc_load(instance: Option<&Instance>, name: *const c_char) -> c_int {
    // SAFETY: the header asks for a string.
    status(with(instance, |it| it.load(folder(unsafe { text(name) }).as_deref())))
}

#[unsafe(no_mangle)]
extern "C" fn dlc_run(instance: Option<&Instance>, keeps_all: bool) -> c_int {
    status(with(instance, |instance| instance.run(keeps_all)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dlc_save(instance: Option<&Instance>, name: *const c_char) -> c_int {
    // SAFETY: the header asks for a string.
    status(with(instance, |it| it.save(folder(unsafe { text(name) }).as_deref())))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn dlc_main(
    instance: Option<&Instance>,
    count: c_int,
    arguments: *const *const c_char,
) -> c_int {
    let main = |instance: &Instance| {
        // SAFETY: the header asks for that many strings.
        let arguments = unsafe {
            let starts = items(arguments, count.try_into().unwrap_or(0))?;
            starts.iter().map(|&start| native(text(start))).collect()
        };
        instance.main(arguments)
    };
    with(instance, main).map_or(FAILED, |code| (code != ExitCode::SUCCESS).into())
}
