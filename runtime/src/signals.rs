//! Ends a compiled program cleanly when it is interrupted. A library leaves signals to its host.

use std::sync::mpsc::Sender;

/// How long a report may keep an interrupted process alive, as when its reader has stalled.
#[cfg(unix)]
const PATIENCE: std::time::Duration = std::time::Duration::from_secs(3);

/// Starts a thread that passes an interrupt's number on to `watcher`, and ends the process itself
/// if that does not. To be called before any other thread starts, since each inherits the mask.
#[cfg(unix)]
pub fn watch(watcher: Sender<i32>) {
    // SAFETY: the set is initialised by `sigemptyset` before it is read, every pointer is to a
    // live local, and no handler is installed.
    let signals = unsafe {
        // Going past the limit on a file's size then fails the write, as a full disk does.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        let mut signals = std::mem::zeroed();
        libc::sigemptyset(&mut signals);
        libc::sigaddset(&mut signals, libc::SIGINT);
        libc::sigaddset(&mut signals, libc::SIGTERM);
        // Under `nohup` a hang-up must stay ignored.
        let mut hang_up: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut hang_up);
        if hang_up.sa_sigaction != libc::SIG_IGN {
            libc::sigaddset(&mut signals, libc::SIGHUP);
        }
        signals
    };
    // SAFETY: the set is initialised, and the old mask is not asked for.
    let mask = |how| unsafe { libc::pthread_sigmask(how, &signals, std::ptr::null_mut()) };
    mask(libc::SIG_BLOCK);
    let thread = std::thread::Builder::new().spawn(move || {
        let mut signal = 0;
        // SAFETY: both pointers are to live, initialised locals.
        while unsafe { libc::sigwait(&signals, &mut signal) } != 0 {}
        if watcher.send(signal).is_ok() {
            std::thread::sleep(PATIENCE);
        }
        crate::files::staging::abandon_and_exit(128 + signal)
    });
    if thread.is_err() {
        mask(libc::SIG_UNBLOCK);
    }
}

/// Elsewhere an interrupt may leave temporary files, but still no half-written output.
#[cfg(not(unix))]
pub fn watch(_: Sender<i32>) {}
