//! The edge to the operating system and the processor. Each thing that only some of them have has a
//! stand-in for the others.

pub(crate) mod calls;
pub mod exhaustion;
pub(crate) mod leftovers;
pub(crate) mod signals;
pub(crate) mod usage;

/// Set by dlc's own tests, to have small programs take the ways of large ones: plans are revised by
/// chance, proofs are sought by climbing after this much work, and loops share their operators.
pub fn shake_seed() -> Option<u64> {
    std::env::var("DLC_TEST_SHAKE").ok()?.parse().ok()
}
