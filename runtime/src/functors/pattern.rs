//! `match`: a regular expression over bytes, which must cover the whole text.

use rustc_hash::FxHashMap;

use super::{Site, Word};
use crate::pattern::{Pattern, Scratch};

/// The patterns that one thread has compiled.
#[derive(Default)]
pub struct Patterns {
    /// By symbol. A bad one is `None`.
    compiled: FxHashMap<Word, Option<Pattern>>,
    scratch: Scratch,
}

/// `None` for a bad pattern, which neither matches nor fails to.
pub fn matches(site: Site<'_>, pattern: Word, text: Word) -> Option<bool> {
    let Patterns { compiled, scratch } = &mut *site.caller.patterns.borrow_mut();
    let compiled = compiled.entry(pattern).or_insert_with(|| {
        let pattern = site.symbol(pattern);
        let warn = |error: &&str| {
            let pattern = String::from_utf8_lossy(pattern);
            site.warn(format_args!("the pattern {pattern:?} is not a regular expression: {error}"));
        };
        Pattern::new(pattern).inspect_err(warn).ok()
    });
    Some(compiled.as_ref()?.covers(site.symbol(text), scratch))
}
