//! The flags of a run, which `dlc` and every built binary share.

pub mod arguments;
pub mod flags;
pub mod units;
