//! Running one job for each thread.

/// Runs `job` on each item at once, the first on this thread.
pub fn each<T: Send>(items: impl IntoIterator<Item = T>, job: impl Fn(T) + Sync) {
    let mut items = items.into_iter().peekable();
    let Some(first) = items.next() else { return };
    if items.peek().is_none() {
        return job(first);
    }
    std::thread::scope(|scope| {
        for item in items {
            scope.spawn(|| job(item));
        }
        job(first);
    });
}
