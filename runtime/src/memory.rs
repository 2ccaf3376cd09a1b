//! Hints to the processor and the kernel. None of them changes a result.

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

/// Spreads every bit of `value` over the whole result.
#[inline(always)]
pub fn scramble(value: u64) -> u64 {
    let product = u128::from(value) * 0x9E37_79B9_7F4A_7C15;
    (product >> 64) as u64 ^ product as u64
}
