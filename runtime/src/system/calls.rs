//! Safe wrappers for single calls to the system, and for single instructions.

#![allow(unsafe_code)]

/// Starts to load the cache line at `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(all(target_arch = "x86_64", not(portable)))]
    // SAFETY: a prefetch never faults, and SSE is part of every x86-64 processor.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly));
    }
    let _ = address;
}

/// Removes a file if it can. On Unix this allocates nothing.
pub fn remove_file(path: &std::ffi::CStr) {
    #[cfg(unix)]
    // SAFETY: the path ends with a zero.
    let _ = unsafe { libc::unlink(path.as_ptr()) };
    #[cfg(not(unix))]
    let _ = std::fs::remove_file(&*path.to_string_lossy());
}

/// Starts to write a file to its disk from `offset` on, and frees the cached pages that have arrived there.
pub fn release_cached(file: &std::fs::File, offset: u64) {
    #[cfg(all(target_os = "linux", not(portable)))]
    {
        let descriptor = std::os::fd::AsRawFd::as_raw_fd(file);
        // SAFETY: this advice takes no pointer, and leaves the contents of the file as they are.
        unsafe { libc::posix_fadvise(descriptor, offset as _, 0, libc::POSIX_FADV_DONTNEED) };
    }
    let _ = (file, offset);
}

/// Sets how much freed memory the system's allocator keeps, in a process that holds `bytes`. With
/// zero it also gives back what is free now.
///
/// glibc would keep blocks of up to 32 MiB once it has seen one go, which is too much for a small run.
/// But a large run that gave them all back would spend a tenth of its time on fresh pages.
pub fn fit_allocator(bytes: u64) {
    #[cfg(all(target_os = "linux", target_env = "gnu", not(portable)))]
    {
        let large_block = (bytes / 32).clamp(128 << 10, 32 << 20) as libc::c_int;
        // SAFETY: these only change when memory that is free goes back to the system.
        unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, large_block);
            libc::mallopt(libc::M_TRIM_THRESHOLD, large_block * 4);
            if bytes == 0 {
                libc::malloc_trim(0);
            }
        }
    }
    let _ = bytes;
}

/// Asks for huge pages under a large table, whose random probes would otherwise miss the TLB.
pub fn prefer_huge_pages<T>(start: *const T, count: usize) {
    #[cfg(all(target_os = "linux", not(portable)))]
    {
        const WORTHWHILE: usize = 4 << 20;
        let bytes = count * size_of::<T>();
        if bytes >= WORTHWHILE {
            // SAFETY: this only reads a setting, which on ARM is often more than 4 KiB.
            let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
            // Rounding outwards covers the allocator's whole mapping, which can then still grow
            // without a copy.
            let before = start.addr() % page;
            let first = start.cast::<libc::c_void>().cast_mut().wrapping_byte_sub(before);
            // SAFETY: this advice leaves the contents of memory as they are.
            unsafe { libc::madvise(first, before + bytes + 1, libc::MADV_HUGEPAGE) };
        }
    }
    let _ = (start, count);
}

/// A bit for each of the bytes that is one of `wanted`.
#[cfg(all(target_arch = "x86_64", not(portable)))]
#[inline(always)]
pub fn mask_sixteen(bytes: &[u8; 16], wanted: [u8; 2]) -> u64 {
    use std::arch::x86_64 as sse;
    // SAFETY: SSE2 is part of every x86-64 processor, and the load reads just the sixteen bytes.
    unsafe {
        let bytes = sse::_mm_loadu_si128(bytes.as_ptr().cast());
        let equal = |byte: u8| sse::_mm_cmpeq_epi8(bytes, sse::_mm_set1_epi8(byte as i8));
        u64::from(
            sse::_mm_movemask_epi8(sse::_mm_or_si128(equal(wanted[0]), equal(wanted[1]))) as u16
        )
    }
}

/// Compares eight bytes at a time, in an ordinary register.
#[cfg(any(not(target_arch = "x86_64"), portable))]
#[inline(always)]
pub fn mask_sixteen(bytes: &[u8; 16], wanted: [u8; 2]) -> u64 {
    const LOW_BITS: u64 = u64::from_ne_bytes([0x7f; 8]);
    /// Multiplying by this gathers the lowest bit of each byte in the highest byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    bytes.as_chunks().0.iter().rfold(0, |mask, &eight| {
        // The highest bit of each byte says whether that byte differs.
        let [one, other] = wanted.map(|byte| {
            let difference = u64::from_le_bytes(eight) ^ u64::from_ne_bytes([byte; 8]);
            ((difference & LOW_BITS) + LOW_BITS) | difference | LOW_BITS
        });
        mask << 8 | (!(one & other) >> 7).wrapping_mul(GATHER) >> 56
    })
}

/// Copies extended attributes, among them access lists. Those that vouch for the old content are left behind.
#[cfg(target_os = "linux")]
pub fn copy_attributes(file: &std::fs::File, earlier: &std::path::Path) {
    use std::ffi::CString;
    use std::os::fd::AsRawFd;
    use std::os::unix::ffi::OsStrExt;

    /// Linux's limit on a list of names, and on one value.
    const MOST_BYTES: usize = 1 << 16;
    const KEPT: [&[u8]; 3] = [b"user.", b"system.", b"security.selinux"];

    let Ok(path) = CString::new(earlier.as_os_str().as_bytes()) else { return };
    let (mut names, mut value) = (vec![0_u8; MOST_BYTES], vec![0_u8; MOST_BYTES]);
    // SAFETY: the path ends with a zero, and the buffer has the size that is given.
    let length = unsafe { libc::listxattr(path.as_ptr(), names.as_mut_ptr().cast(), MOST_BYTES) };
    let names = names[..length.try_into().unwrap_or(0)].split_inclusive(|&byte| byte == 0);
    for name in names.filter(|name| KEPT.iter().any(|kept| name.starts_with(kept))) {
        let (name, value) = (name.as_ptr().cast(), value.as_mut_ptr().cast());
        // SAFETY: as above. Each name in the list ends with a zero.
        unsafe {
            if let Ok(length) = libc::getxattr(path.as_ptr(), name, value, MOST_BYTES).try_into() {
                libc::fsetxattr(file.as_raw_fd(), name, value, length, 0);
            }
        }
    }
}

/// How many bytes of stack the main thread may take, or zero if that is not known.
pub fn stack_limit() -> usize {
    #[cfg(unix)]
    {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the pointer is to a live local, which a failure leaves as it is.
        unsafe { libc::getrlimit(libc::RLIMIT_STACK, &mut limit) };
        usize::try_from(limit.rlim_cur).unwrap_or(usize::MAX)
    }
    #[cfg(not(unix))]
    0
}

/// The columns of the terminal on standard error, or zero if that is not known. `None` for a job in
/// the background.
pub fn terminal_width() -> Option<usize> {
    #[cfg(unix)]
    {
        let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: the request writes one `winsize`, and the other calls take no pointer.
        let (foreground, own) = unsafe {
            libc::ioctl(libc::STDERR_FILENO, libc::TIOCGWINSZ, &mut size);
            (libc::tcgetpgrp(libc::STDERR_FILENO), libc::getpgrp())
        };
        (foreground == own || foreground <= 0).then_some(size.ws_col.into())
    }
    #[cfg(not(unix))]
    Some(0)
}

/// The most bytes that the process has had resident.
#[cfg(all(unix, any(not(target_os = "linux"), portable)))]
pub fn peak_memory() -> Option<u64> {
    // SAFETY: the structure holds only numbers, and the pointer is to a live local.
    let (failed, usage) = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::getrusage(libc::RUSAGE_SELF, &mut usage) != 0, usage)
    };
    let unit = if cfg!(target_vendor = "apple") { 1 } else { 1024 };
    (!failed).then_some(usage.ru_maxrss as u64 * unit)
}

/// What signals do. Handlers must not allocate or wait for a lock, and all are in `signals.rs`.
#[cfg(unix)]
pub(super) mod handlers {
    use std::ffi::c_int;

    /// What a signal does.
    #[derive(Clone, Copy)]
    pub struct Action(libc::sigaction);

    impl Action {
        pub fn calling(handler: extern "C" fn(c_int)) -> Self {
            Self::with(handler as libc::sighandler_t)
        }

        pub fn by_default() -> Self {
            Self::with(libc::SIG_DFL)
        }

        fn with(sa_sigaction: libc::sighandler_t) -> Self {
            // SAFETY: the structure holds only numbers, and a set of signals for which zero is none.
            let blank: libc::sigaction = unsafe { std::mem::zeroed() };
            let sa_flags = libc::SA_RESTART | libc::SA_ONSTACK;
            Self(libc::sigaction { sa_sigaction, sa_flags, ..blank })
        }

        pub fn ignores(self) -> bool {
            self.0.sa_sigaction == libc::SIG_IGN
        }

        pub fn is_default(self) -> bool {
            self.0.sa_sigaction == libc::SIG_DFL
        }
    }

    /// What the signal did until now.
    pub fn exchange(signal: c_int, new: Option<Action>) -> Action {
        let mut old = Action::by_default();
        let new = new.as_ref().map_or(std::ptr::null(), |new| &raw const new.0);
        // SAFETY: the pointers are null or to live structures, whose handlers have the right type.
        unsafe { libc::sigaction(signal, new, &mut old.0) };
        old
    }

    pub fn at_exit(handler: extern "C" fn()) {
        // SAFETY: the function takes nothing and cannot unwind.
        unsafe { libc::atexit(handler) };
    }

    pub fn raise(signal: c_int) {
        // SAFETY: this takes no pointer, and a handler may call it.
        unsafe { libc::raise(signal) };
    }
}
