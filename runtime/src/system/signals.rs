//! Ends a run cleanly when it is interrupted, and removes its temporary files when it
//! crashes. A library leaves signals to its host.
//!
//! Signals are caught, and never blocked or ignored, since a child process would inherit that.

use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::SeqCst;

pub use system::watch;

/// The first interrupt, or zero.
static INTERRUPT: AtomicI32 = AtomicI32::new(0);

pub fn interrupt() -> Option<i32> {
    Some(INTERRUPT.load(SeqCst)).filter(|&signal| signal != 0)
}

#[cfg(unix)]
mod system {
    use std::ffi::c_int;
    use std::io::{self, PipeWriter, Read, Write};
    use std::sync::OnceLock;
    use std::sync::mpsc::Sender;
    use std::time::Duration;

    use libc::{SIGABRT, SIGBUS, SIGFPE, SIGHUP, SIGILL, SIGINT, SIGQUIT, SIGSEGV, SIGTERM};

    use super::{INTERRUPT, SeqCst};
    use crate::system::calls::handlers::{Action, at_exit, exchange, raise};
    use crate::system::leftovers;

    /// How long a report may keep an interrupted process alive, as when its reader has stalled.
    const PATIENCE: Duration = Duration::from_secs(3);

    /// The signals that still end the process as they would have, with a core file if need be.
    const FATAL: [c_int; 7] = [SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGQUIT, libc::SIGXCPU];

    /// What each of [`FATAL`] did before. Rust's own handler reports an overflow of the stack.
    static EARLIER: [OnceLock<Action>; 7] = [const { OnceLock::new() }; 7];
    /// The end of a pipe by which a handler wakes the thread that waits for an interrupt.
    static WAKER: OnceLock<PipeWriter> = OnceLock::new();
    /// A child that a functor has forked has these handlers too, but not this id.
    static PROCESS: OnceLock<u32> = OnceLock::new();

    /// Starts a thread that wakes `watcher` on an interrupt, and ends the process itself if that
    /// does not.
    pub fn watch(watcher: Sender<()>) {
        PROCESS.get_or_init(std::process::id);
        // A write past the limit on a file's size, or to a closed pipe, then simply fails.
        [libc::SIGXFSZ, libc::SIGPIPE].into_iter().for_each(|signal| catch(signal, pass));
        for (signal, earlier) in FATAL.into_iter().zip(&EARLIER) {
            if !earlier.get_or_init(|| exchange(signal, None)).ignores() {
                catch(signal, clean_up_and_die);
            }
        }
        at_exit(clean_up);

        let handler =
            if start_waiting(watcher).is_ok() { note_interrupt } else { clean_up_and_die };
        // Under `nohup` a hang-up must stay ignored.
        let hang_up = (!exchange(SIGHUP, None).ignores()).then_some(SIGHUP);
        [SIGINT, SIGTERM].into_iter().chain(hang_up).for_each(|signal| catch(signal, handler));
    }

    fn start_waiting(watcher: Sender<()>) -> io::Result<()> {
        let (mut woken, waker) = io::pipe()?;
        WAKER.get_or_init(|| waker);
        let wait = move || {
            if woken.read_exact(&mut [0]).is_ok() {
                if watcher.send(()).is_ok() {
                    std::thread::sleep(PATIENCE);
                }
                leftovers::abandon_and_exit(128 + INTERRUPT.load(SeqCst))
            }
        };
        std::thread::Builder::new().spawn(wait).map(drop)
    }

    extern "C" fn pass(_: c_int) {}

    extern "C" fn note_interrupt(signal: c_int) {
        if !is_original_process() {
            clean_up_and_die(signal);
        } else if INTERRUPT.compare_exchange(0, signal, SeqCst, SeqCst).is_ok() {
            let _ = WAKER.get().map(|mut waker| waker.write(&[0]));
        }
    }

    extern "C" fn clean_up_and_die(signal: c_int) {
        clean_up();
        let position = FATAL.iter().position(|&fatal| fatal == signal);
        let earlier = position.and_then(|position| EARLIER[position].get().copied());
        let earlier = earlier.unwrap_or_else(Action::by_default);
        exchange(signal, Some(earlier));
        // A bad access happens again by itself, with the address that the earlier handler needs.
        if earlier.is_default() || !matches!(signal, SIGSEGV | SIGBUS) {
            raise(signal);
        }
    }

    extern "C" fn clean_up() {
        if is_original_process() {
            leftovers::remove_temporary_files();
        }
    }

    fn is_original_process() -> bool {
        PROCESS.get() == Some(&std::process::id())
    }

    fn catch(signal: c_int, handler: extern "C" fn(c_int)) {
        exchange(signal, Some(Action::calling(handler)));
    }
}

/// Elsewhere an interrupt may leave temporary files, but still no half-written output.
#[cfg(not(unix))]
mod system {
    pub fn watch(_: std::sync::mpsc::Sender<()>) {}
}
