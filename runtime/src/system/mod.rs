//! The edge to the operating system and the processor. Each thing that only some of them have has a
//! stand-in for the others.

pub(crate) mod calls;
pub mod exhaustion;
pub(crate) mod leftovers;
pub(crate) mod signals;
pub(crate) mod usage;
