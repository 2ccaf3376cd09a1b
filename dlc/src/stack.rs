//! Room for the stages that recurse over a program's nesting, whatever stack their caller has.

use dlc_core::Program;
use dlc_plan::{Plan, Purpose};

/// Enough for the nesting that the front end allows, in a debug build too.
const BYTES: usize = 256 << 20;

pub fn on_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(BYTES).spawn_scoped(scope, work);
        let outcome = thread.expect("the system can start one thread").join();
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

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
