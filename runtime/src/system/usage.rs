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
    super::calls::peak_memory().map(|peak| Memory { now: peak, peak })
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
