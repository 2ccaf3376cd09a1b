//! Differential Dataflow's operators, on rows whose width is known only at run time.
//!
//! The library drives each of them: it tracks progress, holds capabilities and merges traces. What
//! is here only says how rows are stored, matched and counted.
//!
//! An **epoch** is one commit, and the next starts only when it has ended on every worker. So all
//! that is stored belongs to the present epoch or to earlier ones, which no reader tells apart, and
//! a stored update needs only its round.

mod arrange;
mod exchange;
mod join;
mod parcel;
mod reduce;
pub mod strands;
mod time;
mod updates;
mod waiting;

pub use arrange::{Arrangement, Batch, arrange, flatten};
pub use exchange::Router;
pub use join::{Shape, join};
#[cfg(feature = "cluster")]
pub use parcel::ROOM_NEEDED;
pub use reduce::{Distinct, Fold, reduce};
pub use time::{Epoch, Inner, Time};
pub use updates::{Collection, MESSAGES_IN_A_TURN, Mapping, Outbox, Updates, map};
