//! How much memory the process has, as the system counts it.

/// Resident bytes.
pub struct Memory {
    pub now: u64,
    pub peak: u64,
}

#[cfg(all(target_os = "linux", not(portable)))]
pub fn memory() -> Option<Memory> {
    let status = std::fs::read("/proc/self/status").ok()?;
    let status = String::from_utf8_lossy(&status);
    let field = |name: &str| {
        let value = status.lines().find_map(|line| line.strip_prefix(name))?;
        Some(value.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
    };
    Some(Memory { now: field("VmRSS:")?, peak: field("VmHWM:")? })
}

/// Only the peak is known here, so it stands for the present too.
#[cfg(all(unix, any(not(target_os = "linux"), portable)))]
pub fn memory() -> Option<Memory> {
    // SAFETY: the structure holds only numbers, and the pointer is to a live local.
    let (failed, usage) = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::getrusage(libc::RUSAGE_SELF, &mut usage) != 0, usage)
    };
    let peak = usage.ru_maxrss as u64 * if cfg!(target_vendor = "apple") { 1 } else { 1024 };
    (!failed).then_some(Memory { now: peak, peak })
}

#[cfg(not(unix))]
pub fn memory() -> Option<Memory> {
    None
}

#[cfg(all(test, unix))]
#[test]
fn memory_is_counted_in_bytes() {
    let held = std::hint::black_box(vec![1_u8; 64 << 20]);
    let Memory { now, peak } = memory().unwrap();
    assert!(held.len() as u64 <= now && now <= peak && peak < 8 << 30, "{now} and {peak}");
}
