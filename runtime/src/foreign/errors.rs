//! How a function that C calls reports a failure: by its result, with a message kept for the thread.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::embed::panic_message;

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
}

/// `None` if `work` fails or panics.
pub fn attempt<T>(work: impl FnOnce() -> Result<T, String>) -> Option<T> {
    let outcome = catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|panic| Err(format!("dlc's runtime panicked: {}", panic_message(&*panic))));
    let keep = |message: String| {
        let message = CString::new(message.replace('\0', "\\0")).unwrap_or_default();
        // A destructor may call after the thread's own variables have gone.
        MESSAGE.try_with(|kept| kept.replace(message))
    };
    outcome.map_err(keep).ok()
}

/// The message of this thread's last failure, which lasts until its next.
pub extern "C" fn last_error() -> *const c_char {
    MESSAGE.try_with(|kept| kept.borrow().as_ptr()).unwrap_or(c"the thread is ending".as_ptr())
}
