//! Random choices, and random values that are likely to meet in a join.

use super::Scale;
use crate::reference::{Constructor, Row, Sort, Value, WordSize};

/// Sorts, each as often as it should be chosen.
const SORTS: [Sort; 16] = {
    use Sort::*;
    [
        Number, Number, Number, Number, Number, Number, Unsigned, Unsigned, Float, Symbol, Symbol,
        Tree, Tree, Pair, List, Colour,
    ]
};

pub(super) struct Dice {
    random: fastrand::Rng,
    pub scale: Scale,
    pub word_size: WordSize,
    /// All the values of one row come from one cluster, which bounds the size of a closure.
    clusters: Vec<Vec<i128>>,
    cluster: usize,
    /// The sorts that most of this program's columns have.
    favourites: [Sort; 3],
}

impl Dice {
    pub fn new(seed: u64, scale: Scale, word_size: WordSize) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let clusters = match scale {
            Scale::Small => vec![awkward_integers(&mut random, word_size)],
            Scale::Large => {
                let stride = [1, 1, 3, 40][random.usize(..4)];
                let cluster =
                    |index: i128| (0..11).map(|step| (index * 11 + step) * stride).collect();
                (-200..200).map(cluster).collect()
            }
        };
        let favourites = [(); 3].map(|()| SORTS[random.usize(..SORTS.len())]);
        Self { random, scale, word_size, clusters, cluster: 0, favourites }
    }

    pub fn chance(&mut self, percent: usize) -> bool {
        self.below(100) < percent
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.between(0, bound - 1)
    }

    /// Both ends are included.
    pub fn between(&mut self, least: usize, most: usize) -> usize {
        self.random.u64(least as u64..=most as u64) as usize
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub fn pick_any<T: Clone>(&mut self, choices: impl IntoIterator<Item = T>) -> Option<T> {
        let choices = Vec::from_iter(choices);
        (!choices.is_empty()).then(|| self.pick(&choices))
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        self.random.shuffle(items);
    }

    pub fn sort(&mut self) -> Sort {
        let favourites = self.favourites;
        if self.chance(70) { self.pick(&favourites) } else { self.pick(&SORTS) }
    }

    /// Mostly a few columns, but sometimes none or more than a tuple of Rust's can have.
    pub fn arity(&mut self) -> usize {
        match self.below(25) {
            0 => 0,
            1 => self.between(13, 18),
            _ => self.pick(&[1, 1, 2, 2, 2, 2, 3, 3, 3, 4, 5]),
        }
    }

    pub fn rows(&mut self, columns: &[Sort]) -> Vec<Row> {
        let count = match (self.scale, columns.len()) {
            (_, 0) => self.below(2),
            (Scale::Small, 1) => self.between(3, 9),
            (Scale::Small, _) => self.between(8, 30),
            (Scale::Large, 1) => self.between(2_000, 4_000),
            (Scale::Large, _) => self.between(4_500, 7_000),
        };
        let row = |_| {
            self.cluster = self.below(self.clusters.len());
            columns.iter().map(|&sort| self.value(sort)).collect()
        };
        (0..count).map(row).collect()
    }

    /// A small positive constant of a numeric sort.
    pub fn small(&mut self, sort: Sort) -> Value {
        let integer = self.pick(&[1, 1, 1, 2, 2, 3, 5, 31, 32, 33]);
        self.word_size.numeric(sort, integer)
    }

    pub fn value(&mut self, sort: Sort) -> Value {
        self.nested_value(sort, 2)
    }

    fn nested_value(&mut self, sort: Sort, depth: usize) -> Value {
        let cluster = self.clusters[self.cluster].clone();
        // The fields of terms vary less, or two terms would seldom be equal.
        let integer = self.pick(if depth == 2 { &cluster } else { &cluster[..3] });
        match sort {
            Sort::Number | Sort::Unsigned => self.word_size.numeric(sort, integer),
            Sort::Float => self.word_size.float((integer % 100_000) as f64 / 4.0),
            Sort::Symbol => {
                let stem = ["a", "ab", "b", "Z", "ba b", ""][integer.rem_euclid(6) as usize];
                Value::Symbol(format!("{stem}{}", integer % 100_000).into())
            }
            Sort::List if depth == 0 => Value::Nil,
            Sort::Pair | Sort::List if self.is_small_and_chance(15) => Value::Nil,
            _ => {
                let is_leaf = sort == Sort::Tree && (depth == 0 || self.chance(40));
                let constructor = if is_leaf { Constructor::Leaf } else { self.constructor(sort) };
                let fields = constructor.fields().iter();
                let fields = fields.map(|&sort| self.nested_value(sort, depth.saturating_sub(1)));
                Value::Term(constructor, fields.collect())
            }
        }
    }

    /// A value that belongs to no cluster would join all of a large program's clusters into one.
    fn constructor(&mut self, sort: Sort) -> Constructor {
        match self.pick(sort.constructors()) {
            Constructor::Empty if self.scale == Scale::Large => Constructor::Leaf,
            constructor => constructor,
        }
    }

    fn is_small_and_chance(&mut self, percent: usize) -> bool {
        self.scale == Scale::Small && self.chance(percent)
    }
}

/// Short runs of neighbours, around multiples of 32 and where a word's sign changes.
fn awkward_integers(random: &mut fastrand::Rng, word_size: WordSize) -> Vec<i128> {
    let sign = 1 << (word_size as u32 - 1);
    let centres = [0, 0, 2, 4, 32, 32, 64, -32, 1024, sign, 1 << 32];
    let mut integers = Vec::new();
    for _ in 0..3 {
        let start = centres[random.usize(..centres.len())] - random.i128(0..3);
        integers.extend(start..start + random.i128(3..5));
    }
    integers
}
