//! Functors in C, and the loading of shared libraries.
//!
//! A functor is looked up in its own library and not linked by name, since a linker would take
//! `remove` or `index` from the system's C library, or give the runtime the user's `write`.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char};

use dlc_core::{Program, Sort, WordSize};
pub use system::is_in_c_library;

use super::{Callback, Entry, LazyTables, bridge, guard_name};
use crate::embed::{Answer, Call, Functor, Functors};

pub struct Library<'a> {
    /// As the dynamic loader knows it.
    pub name: &'a CStr,
    /// Whether a functor in it shares its name with a function of the system. Its own calls by
    /// that name must then stay inside it.
    pub shadows: bool,
}

/// Where the function for a functor is.
pub enum Origin<'a> {
    /// In a library that [`load`] was given.
    Shared(&'a CStr),
    /// In the binary itself.
    Linked(unsafe extern "C" fn()),
}

/// Loads libraries for good, or says why one cannot be loaded.
///
/// # Safety
///
/// Their initialisers run.
pub unsafe fn load(libraries: &[Library<'_>]) -> Result<(), String> {
    // One may need another that the loader would not find by itself, in either order.
    let mut waiting = Vec::from_iter(libraries.iter().rev());
    while !waiting.is_empty() {
        let (before, mut refusal) = (waiting.len(), String::new());
        // SAFETY: the caller vouches for the libraries.
        waiting
            .retain(|library| unsafe { system::open(library) }.map_err(|it| refusal = it).is_err());
        if waiting.len() == before {
            let help = "put it back where it was linked, or name its folder in LD_LIBRARY_PATH";
            return Err(format!("cannot load a library: {refusal}\n  = help: {help}"));
        }
    }
    Ok(())
}

/// The functors of `program` that have these names and origins. If one is stateful, the function
/// that [`guard_name`] names must be among them.
///
/// # Safety
///
/// Each function must have the type that its functor is declared with.
pub unsafe fn bind(program: &Program, origins: &[(&str, Origin<'_>)]) -> Functors {
    let address = |wanted: &str| match origins.iter().find(|(name, _)| *name == wanted) {
        Some((_, Origin::Linked(function))) => Ok(*function as usize),
        Some((_, Origin::Shared(library))) => {
            let found = CString::new(wanted).ok().and_then(|name| system::find(library, &name));
            let library = library.to_string_lossy();
            found.ok_or_else(|| format!("is not in the `{library}` that was loaded"))
        }
        None => Err("is in no library".to_owned()),
    };
    let tables = LazyTables::new(program);
    let bind = |declared: &dlc_core::Functor| -> Result<Functor, String> {
        let own = address(&declared.name)?;
        if declared.stateful {
            let name = guard_name(program.word_size);
            let guard = address(name).map_err(|why| {
                format!("needs `{name}`, which {why}: rebuild it with dlc's headers")
            })?;
            // SAFETY: the guard is such an entry, and the caller vouches for the functor.
            let callback = unsafe {
                let guard: Entry = std::mem::transmute(pointer(guard));
                Callback::new(guard, pointer(own).cast_mut().cast())
            };
            return Ok(callback.functor(declared, &tables));
        }
        let parameters = declared.parameters.iter().map(|parameter| parameter.sort).collect();
        let (result, is_wide) = (declared.result, program.word_size == WordSize::Bits64);
        let function = Function { parameters, result, is_wide };
        // SAFETY: the caller vouches for the type.
        Ok(Box::new(move |call| unsafe { function.call(own, call) }))
    };
    let failing = |fault: String| -> Functor { Box::new(move |_| Err(fault.clone())) };
    let given =
        program.functors.values().filter(|it| origins.iter().any(|(name, _)| *name == it.name));
    given.map(|declared| (declared.name.clone(), bind(declared).unwrap_or_else(failing))).collect()
}

/// The functors of a library that was made from the user's Rust file called `title`, in the order
/// in which it numbers them.
///
/// # Safety
///
/// This version of dlc must have made the library.
pub unsafe fn plugin(library: &CStr, title: &str, names: &[&str]) -> Result<Functors, String> {
    // SAFETY: the caller vouches for the library.
    unsafe { load(&[Library { name: library, shadows: false }]) }?;
    let address = system::find(library, bridge::ENTRY).ok_or("the functors have no entry")?;
    // SAFETY: the library has a function of this type under this name.
    let entry: bridge::Entry = unsafe { std::mem::transmute(pointer(address)) };
    let bind = |(number, &name): (usize, &&str)| -> (String, Functor) {
        let title = title.to_owned();
        let retitle = move |fault: String| fault.replacen(bridge::OWN_FILE, &title, 1);
        (name.into(), Box::new(move |call| bridge::call(entry, number, call).map_err(&retitle)))
    };
    Ok(names.iter().enumerate().map(bind).collect())
}

fn pointer(address: usize) -> *const () {
    std::ptr::with_exposed_provenance(address)
}

/// The type of a C function.
///
/// On the systems below, integers and floats each fill registers of their own in order, the rest go
/// on the stack, and a function ignores what it does not take. So one type of pointer calls them
/// all. libffi does the same for many more, but would add its C build to each installation.
struct Function {
    parameters: Vec<Sort>,
    result: Sort,
    /// Whether numbers have 64 bits.
    is_wide: bool,
}

const CAN_CALL: bool = cfg!(all(unix, any(target_arch = "x86_64", target_arch = "aarch64")));
const INTEGER_REGISTERS: usize = if cfg!(target_arch = "x86_64") { 6 } else { 8 };
const FLOAT_REGISTERS: usize = 8;
/// Apple's ARM gives an argument on the stack its own size, and the others a whole word.
const PACKS_STACK: bool = cfg!(all(target_vendor = "apple", target_arch = "aarch64"));
/// How many integers a call can pass: those in registers, and then the words of the stack.
const MOST_WORDS: usize = 40;

/// Calls `$address` with the floats in their registers, and with each of the words that is listed.
macro_rules! call_with {
    ($result:ty, $address:expr, $floats:ident, $words:ident, $($word:literal)*) => {{
        type Pointer = unsafe extern "C" fn(
            f64, f64, f64, f64, f64, f64, f64, f64, $(call_with!(@integer $word)),*
        ) -> $result;
        let [a, b, c, d, e, f, g, h] = $floats.map(f64::from_bits);
        std::mem::transmute::<*const (), Pointer>($address)(a, b, c, d, e, f, g, h, $($words[$word]),*)
    }};
    (@integer $word:literal) => { u64 };
}

impl Function {
    /// # Safety
    ///
    /// The function at `address` must have this type.
    unsafe fn call(&self, address: usize, call: Call<'_>) -> Answer {
        let (floats, words) = self.place_arguments(call)?;
        macro_rules! returning {
            ($result:ty) => {
                call_with!($result, pointer(address), floats, words, 0 1 2 3 4 5 6 7 8 9 10 11 12 13
                    14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32 33 34 35 36 37 38 39)
            };
        }
        // SAFETY: every argument is where the function looks for it, and so is its result.
        let word = unsafe {
            if self.result == Sort::Float { returning!(f64).to_bits() } else { returning!(u64) }
        };
        match self.result {
            Sort::Symbol if word == 0 => Err("returned a null pointer".to_owned()),
            Sort::Symbol => {
                // SAFETY: the function returns bytes that end with a zero, which are copied at once.
                let text = unsafe { CStr::from_ptr(pointer(word as usize).cast::<c_char>()) };
                Ok(call.workspace.make_symbol(text.to_bytes()))
            }
            _ => Ok(if self.is_wide { word } else { u64::from(word as u32) }),
        }
    }

    fn place_arguments(
        &self,
        call: Call<'_>,
    ) -> Result<([u64; FLOAT_REGISTERS], [u64; MOST_WORDS]), String> {
        if !CAN_CALL {
            return Err("is in C, which dlc cannot call on this system".to_owned());
        } else if call.arguments.len() != self.parameters.len() {
            return Err("is in C, and was given the wrong number of arguments".to_owned());
        }
        let (mut floats, mut words) = ([0; FLOAT_REGISTERS], [0; MOST_WORDS]);
        let (mut float_count, mut integer_count, mut stack) = (0, 0, INTEGER_REGISTERS * 8);
        for (&sort, &argument) in self.parameters.iter().zip(call.arguments) {
            let word = match sort {
                Sort::Symbol => (call.workspace.c_text(argument))
                    .map(|text| text.as_ptr().expose_provenance() as u64)
                    .ok_or("is in C, and was given a symbol that holds a zero byte")?,
                _ => argument,
            };
            if sort == Sort::Float && float_count < FLOAT_REGISTERS {
                floats[float_count] = word;
                float_count += 1;
            } else if sort != Sort::Float && integer_count < INTEGER_REGISTERS {
                words[integer_count] = word;
                integer_count += 1;
            } else {
                let size = if PACKS_STACK && !self.is_wide && sort != Sort::Symbol { 4 } else { 8 };
                stack = stack.next_multiple_of(size);
                let slot =
                    words.get_mut(stack / 8).ok_or("is in C, and has too many parameters")?;
                *slot |= word << (stack % 8 * 8);
                stack += size;
            }
        }
        Ok((floats, words))
    }
}

#[cfg(unix)]
mod system {
    use std::ffi::{CStr, CString, c_int};

    use libc::{RTLD_GLOBAL, RTLD_LAZY, RTLD_NOLOAD};

    use super::Library;

    #[cfg(all(target_os = "linux", target_env = "gnu", not(portable)))]
    const OWN_NAMES_FIRST: c_int = libc::RTLD_DEEPBIND;
    /// Apple's libraries always do so.
    #[cfg(not(all(target_os = "linux", target_env = "gnu", not(portable))))]
    const OWN_NAMES_FIRST: c_int = 0;

    /// Only GNU keeps mathematics apart. Libraries leave it out, since Soufflé always has it.
    fn open_mathematics() {
        if cfg!(all(target_os = "linux", target_env = "gnu")) {
            // SAFETY: the name ends with a zero, and the library is the system's.
            unsafe { libc::dlopen(c"libm.so.6".as_ptr(), RTLD_LAZY | RTLD_GLOBAL) };
        }
    }

    /// Whether every process has a symbol of this name. Not for one that has loaded functors.
    pub fn is_in_c_library(name: &str) -> bool {
        open_mathematics();
        // SAFETY: the name ends with a zero.
        let find = |name: CString| unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) };
        name == "main" || CString::new(name).is_ok_and(|name| !find(name).is_null())
    }

    /// # Safety
    ///
    /// The library's initialisers run.
    pub unsafe fn open(library: &Library<'_>) -> Result<(), String> {
        open_mathematics();
        let flags = RTLD_LAZY | RTLD_GLOBAL | if library.shadows { OWN_NAMES_FIRST } else { 0 };
        // SAFETY: the name ends with a zero, and a failure leaves this thread a message.
        unsafe {
            match libc::dlopen(library.name.as_ptr(), flags).is_null() {
                true => Err(CStr::from_ptr(libc::dlerror()).to_string_lossy().into_owned()),
                false => Ok(()),
            }
        }
    }

    /// The loader also searches what a library depends on, so the answer's owner is checked.
    pub fn find(library: &CStr, name: &CStr) -> Option<usize> {
        // SAFETY: every name ends with a zero, nothing is loaded, and `dladdr` fills a structure
        // of pointers, for which zeros are values.
        unsafe {
            let loaded = |name| libc::dlopen(name, RTLD_LAZY | RTLD_NOLOAD);
            let handle = Some(loaded(library.as_ptr())).filter(|handle| !handle.is_null())?;
            let address = libc::dlsym(handle, name.as_ptr());
            let mut owner: libc::Dl_info = std::mem::zeroed();
            let is_known = libc::dladdr(address, &mut owner) != 0;
            (is_known && loaded(owner.dli_fname) == handle).then(|| address.expose_provenance())
        }
    }
}

#[cfg(not(unix))]
mod system {
    pub fn is_in_c_library(_: &str) -> bool {
        false
    }

    pub unsafe fn open(_: &super::Library<'_>) -> Result<(), String> {
        Err("functors in shared libraries need a Unix system".to_owned())
    }

    pub fn find(_: &std::ffi::CStr, _: &std::ffi::CStr) -> Option<usize> {
        None
    }
}
