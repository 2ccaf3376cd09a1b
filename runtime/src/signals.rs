//! Ends a compiled program cleanly when it is interrupted. A library leaves signals to its host.

/// Starts a thread that, on an interrupt, removes unfinished outputs and exits with 128 plus the
/// signal's number. To be called before any other thread starts, since each inherits the mask.
#[cfg(unix)]
pub fn watch() {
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
    let watcher = std::thread::Builder::new().spawn(move || {
        let mut signal = 0;
        // SAFETY: both pointers are to live, initialised locals.
        while unsafe { libc::sigwait(&signals, &mut signal) } != 0 {}
        crate::files::staging::abandon_and_exit(128 + signal)
    });
    if watcher.is_err() {
        mask(libc::SIG_UNBLOCK);
    }
}

/// Elsewhere an interrupt may leave temporary files, but still no half-written output.
#[cfg(not(unix))]
pub fn watch() {}
