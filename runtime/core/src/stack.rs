//! Room for the stages that recurse over a program's nesting, whatever stack their caller has.

/// Enough for the nesting that the front end allows, in a debug build too.
const BYTES: usize = 256 << 20;

pub fn on_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(BYTES).spawn_scoped(scope, work);
        let outcome = thread.expect("the system can start one thread").join();
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
