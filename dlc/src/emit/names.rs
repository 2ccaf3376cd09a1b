//! Rust identifiers for Datalog's names, which may be `if`, `self`, `?x` or `a.b.c`.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Ident, Span};

/// What rules name, and what Ascent treats as keywords or declares itself.
const RESERVED: [&str; 19] = [
    "agg",
    "ascent",
    "at",
    "cl1_val",
    "db",
    "ds",
    "exists",
    "functors",
    "gen",
    "include_source",
    "lattice",
    "one",
    "relation",
    "scc_iters",
    "scc_times",
    "store",
    "ungrouped",
    "update_time_nanos",
    "word",
];
const LONGEST: usize = 40;

/// Hands out identifiers that differ from each other and from everything reserved.
#[derive(Clone, Default)]
pub struct Names {
    taken: HashSet<String>,
    /// The next number to try for each stem.
    counters: HashMap<String, usize>,
}

impl Names {
    /// A `snake_case` identifier that resembles `wanted`.
    pub fn fresh(&mut self, wanted: &str) -> Ident {
        let words = wanted
            .split(|character: char| !character.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty());
        // Ascent names its own variables `<relation>_indices_...`.
        let mut stem =
            words.collect::<Vec<_>>().join("_").to_ascii_lowercase().replace("indices", "indexes");
        stem.truncate(LONGEST);
        if !stem.starts_with(|first: char| first.is_ascii_alphabetic()) {
            stem.insert(0, 'v');
        }
        let counter = self.counters.entry(stem.clone()).or_insert(1);
        let mut name = stem.clone();
        while RESERVED.contains(&name.as_str())
            || self.taken.contains(&name)
            || syn::parse_str::<Ident>(&name).is_err()
        {
            *counter += 1;
            name = format!("{stem}{counter}");
        }
        self.taken.insert(name.clone());
        Ident::new(&name, Span::call_site())
    }
}

#[test]
fn any_names_become_distinct_identifiers() {
    let mut names = Names::default();
    let fresh = ["x", "?x", "X", "x2", "if", "self", "a.b.c", "_", "9", "db", "é"]
        .map(|name| names.fresh(name).to_string());
    assert_eq!(fresh, ["x", "x2", "x3", "x22", "if2", "self2", "a_b_c", "v", "v9", "db2", "v2"]);
}
