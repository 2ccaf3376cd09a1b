//! Functors in shared C libraries.
//!
//! They are looked up in their own libraries and not linked by name, since a linker would take
//! `remove` or `index` from the system's C library, or give the runtime the user's `write`.

use std::ffi::{CStr, c_void};
use std::io::Write;
use std::sync::OnceLock;

pub use system::is_in_c_library;

pub struct Library {
    /// As the dynamic loader knows it.
    pub name: &'static CStr,
    /// Whether a functor in it shares its name with a function of the system. Its own calls by
    /// that name must then stay inside it.
    pub shadows: bool,
}

/// Loads the libraries of a binary for good, or ends the process.
///
/// # Safety
///
/// Their initialisers run.
pub unsafe fn load(libraries: &[Library]) {
    // One may need another that the loader would not find by itself, in either order.
    let mut waiting = Vec::from_iter(libraries.iter().rev());
    while !waiting.is_empty() {
        let (before, mut refusal) = (waiting.len(), String::new());
        // SAFETY: the caller vouches for the libraries.
        waiting
            .retain(|library| unsafe { system::open(library) }.map_err(|it| refusal = it).is_err());
        if waiting.len() == before {
            let help = "put it back where it was linked, or name its folder in LD_LIBRARY_PATH";
            let message = format!("error: cannot load a library: {refusal}\n  = help: {help}\n");
            let _ = std::io::stderr().write_all(message.as_bytes());
            std::process::exit(1)
        }
    }
}

/// A function of a library that [`load`] was given.
pub struct Function {
    library: &'static CStr,
    name: &'static CStr,
    address: OnceLock<Option<usize>>,
}

impl Function {
    pub const fn new(library: &'static CStr, name: &'static CStr) -> Self {
        Self { library, name, address: OnceLock::new() }
    }

    /// The error goes on from the functor's name.
    #[inline]
    pub(crate) fn address(&self) -> Result<*const c_void, String> {
        let address = self.address.get_or_init(|| system::find(self.library, self.name));
        let missing =
            || format!("is not in the `{}` that was loaded", self.library.to_string_lossy());
        address.map(std::ptr::with_exposed_provenance).ok_or_else(missing)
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
    pub unsafe fn open(library: &Library) -> Result<(), String> {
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

    pub unsafe fn open(_: &super::Library) -> Result<(), String> {
        Err("functors in shared libraries need a Unix system".to_owned())
    }

    pub fn find(_: &std::ffi::CStr, _: &std::ffi::CStr) -> Option<usize> {
        None
    }
}
