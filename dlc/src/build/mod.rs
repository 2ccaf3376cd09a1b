//! From generated Rust to a binary, through cargo and a cache that every `dlc` of a user shares.
//!
//! Everything in the cache is named by a hash of all that went into it, or else lists its
//! [`ingredients`]. So nothing stale is used, and different versions of `dlc` work side by side
//! without undoing each other's work.

mod cache;
mod cargo;
mod error;
mod foreign;
mod ingredients;
mod progress;
mod project;
mod runtime;
mod toolchain;

use std::time::SystemTime;

pub use cache::{Binary, Cache};
pub use error::Error;
pub use foreign::{Fault, Foreign, Rust};
use ingredients::Ingredients;
use progress::Progress;
pub use progress::on_terminal;
pub use project::Effort;
use project::Project;
#[cfg(feature = "dataflow")]
pub use runtime::DIGEST;
pub use runtime::HEADERS;
use toolchain::Toolchain;

use crate::emit::Package;

/// The binary for `package`. `title` names the program in the progress line, if one is wanted.
pub fn build(
    package: &Package,
    foreign: &Foreign,
    effort: Effort,
    title: Option<&str>,
) -> Result<Binary, Error> {
    let cache = Cache::locate()?;
    let project = Project::new(package, foreign, effort);
    if let Some(binary) = cache.binary(project.name())? {
        return Ok(binary);
    }

    let toolchain = Toolchain::find()?;
    let progress = Progress::new(title);
    let workshop = cache.workshop(|| progress.waiting())?;
    // The process that was waited for may have built this very program.
    if let Some(binary) = cache.binary(project.name())? {
        return Ok(binary);
    }

    workshop.make_room()?;
    let start = SystemTime::now();
    let compile =
        || cargo::build(&toolchain, &project.write(&workshop)?, foreign, &workshop, &progress);
    let executable = match compile() {
        // Cargo trusts the files that it built earlier, so damage to them can look like anything.
        Err(Error::Unexplained(_)) => workshop.clear().and_then(|()| compile()),
        outcome => outcome,
    }?;
    let listed = |_| Ingredients::of(project.name(), workshop.folder(), start);
    let ingredients = foreign.rust.as_ref().map(listed).unwrap_or_default();
    workshop.keep(project.name(), &executable, &ingredients)
}
