//! The thread with a deep stack, on which the compiler checks and plans.

use dlc_core::Program;
pub use dlc_core::stack::on_deep_stack;
use dlc_plan::{Plan, Purpose};

/// Prepares the heap of such a thread to grow by `bytes`. glibc grows it a page at a time, with a
/// system call for each, but makes none for room that it has had before.
pub fn stretch_heap(bytes: usize) {
    /// Below the size at which a block gets a mapping of its own.
    const BLOCK: usize = 120 << 10;
    /// One heap holds no more.
    const LIMIT: usize = 60 << 20;
    let blocks = (0..bytes.min(LIMIT) / BLOCK).map(|_| Vec::<u8>::with_capacity(BLOCK));
    drop(std::hint::black_box(Vec::from_iter(blocks)));
}

/// [`dlc_plan::plan`], on such a stack.
pub fn plan(program: Program, purpose: Purpose) -> Plan {
    on_deep_stack(|| dlc_plan::plan(program, purpose))
}
