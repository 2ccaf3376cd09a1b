//! Where a program's rules were written, so that a binary can speak of them in the user's terms.

pub struct Outline {
    /// The names of the source files.
    pub files: &'static [&'static str],
    /// In the order of their places.
    pub rules: &'static [Rule],
    /// The relations that dlc added to hold a rule's intermediate rows, in ascending order.
    pub helpers: &'static [usize],
    /// Only in a binary that was built for profiling.
    pub texts: Option<Texts>,
}

pub struct Rule {
    pub file: usize,
    pub line: usize,
    pub heads: &'static [usize],
    pub recursive: bool,
}

pub struct Texts {
    pub files: &'static [&'static str],
    /// The bytes of its file at which each rule starts and ends.
    pub rules: &'static [(usize, usize)],
}

impl Outline {
    pub(crate) fn is_helper(&self, relation: usize) -> bool {
        self.helpers.binary_search(&relation).is_ok()
    }

    pub(crate) fn place(&self, rule: &Rule) -> String {
        format!("{}:{}", self.files[rule.file], rule.line)
    }

    pub(crate) fn text(&self, rule: usize) -> &'static str {
        self.texts.as_ref().map_or("", |texts| {
            let (start, end) = texts.rules[rule];
            &texts.files[self.rules[rule].file][start..end]
        })
    }
}
