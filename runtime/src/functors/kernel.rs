//! The function for each built-in functor and constraint, for rules that are not compiled.
//!
//! Generated code names the same functions directly: that of the functor's name, in the module of
//! its sort.

use dlc_core::{Builtin, Comparison, Fold, Predicate, Sort};

use super::{Site, Word, float, number, symbol, unsigned};

#[derive(Clone, Copy)]
pub enum Kernel {
    Unary(fn(Word) -> Word),
    Binary(fn(Word, Word) -> Word),
    /// For a functor that is not pure.
    Sited(fn(Site<'_>, &[Word]) -> Option<Word>),
}

/// Declares a module's function `kernel`, from each functor's name, function and arguments. A number
/// is that of a pure function's arguments, and a list has those that follow a site.
macro_rules! kernels {
    ($($name:ident $function:ident $form:tt;)*) => {
        pub(crate) fn kernel(builtin: dlc_core::Builtin) -> Option<Kernel> {
            match builtin {
                $(dlc_core::Builtin::$name => Some(kernels!(@$form $function)),)*
                _ => None,
            }
        }
    };
    (@1 $function:ident) => { Kernel::Unary($function) };
    (@2 $function:ident) => { Kernel::Binary($function) };
    (@all $function:ident) => { Kernel::Sited($function) };
    (@[$($position:literal)*] $function:ident) => {
        Kernel::Sited(|site, _words| $function(site $(, _words[$position])*))
    };
}
pub(super) use kernels;

/// `None` for a sort that the functor does not take.
pub fn builtin(builtin: Builtin, sort: Sort) -> Option<Kernel> {
    match sort {
        Sort::Number => number::kernel(builtin),
        // A term is only ever compared or numbered, as its word.
        Sort::Unsigned | Sort::Term(_) => unsigned::kernel(builtin),
        Sort::Float => float::kernel(builtin),
        Sort::Symbol => symbol::kernel(builtin),
    }
}

/// One step of the aggregate `min` or `max`.
pub fn better(fold: Fold, sort: Sort) -> Option<Kernel> {
    match (fold, sort) {
        (Fold::Min, Sort::Float) => Some(Kernel::Binary(float::least)),
        (_, Sort::Float) => Some(Kernel::Binary(float::greatest)),
        (Fold::Min, _) => builtin(Builtin::Min, sort),
        _ => builtin(Builtin::Max, sort),
    }
}

impl Kernel {
    #[inline]
    pub fn call(self, site: Site<'_>, words: &[Word]) -> Option<Word> {
        match self {
            Self::Unary(function) => Some(function(words[0])),
            Self::Binary(function) => Some(function(words[0], words[1])),
            Self::Sited(function) => function(site, words),
        }
    }
}

pub type Test = fn(Site<'_>, Word, Word) -> bool;

pub fn test(predicate: Predicate) -> Test {
    macro_rules! ordered {
        ($comparison:expr, |$site:pat_param| $module:ident $(, $argument:ident)?) => {
            match $comparison {
                Comparison::Equal => |_, left, right| left == right,
                Comparison::NotEqual => |_, left, right| left != right,
                Comparison::Less => |$site, left, right| $module::less($($argument,)? left, right),
                Comparison::Greater => |$site, left, right| $module::less($($argument,)? right, left),
                Comparison::LessOrEqual => {
                    |$site, left, right| $module::less_or_equal($($argument,)? left, right)
                }
                Comparison::GreaterOrEqual => {
                    |$site, left, right| $module::less_or_equal($($argument,)? right, left)
                }
            }
        };
    }

    match predicate {
        Predicate::Compare(Comparison::Equal, Sort::Float) => {
            |_, one, other| float::equal(one, other)
        }
        Predicate::Compare(Comparison::NotEqual, Sort::Float) => {
            |_, one, other| !float::equal(one, other)
        }
        Predicate::Compare(comparison, Sort::Float) => ordered!(comparison, |_| float),
        Predicate::Compare(comparison, Sort::Number) => ordered!(comparison, |_| number),
        Predicate::Compare(comparison, Sort::Symbol) => ordered!(comparison, |site| symbol, site),
        Predicate::Compare(comparison, _) => ordered!(comparison, |_| unsigned),
        Predicate::Contains { negated: false } => symbol::contains,
        Predicate::Contains { negated: true } => {
            |site, part, all| !symbol::contains(site, part, all)
        }
        #[cfg(feature = "regex")]
        Predicate::Match { negated: false } => {
            |at, it, text| symbol::matches(at, it, text) == Some(true)
        }
        #[cfg(feature = "regex")]
        Predicate::Match { negated: true } => {
            |at, it, text| symbol::matches(at, it, text) == Some(false)
        }
        #[cfg(not(feature = "regex"))]
        Predicate::Match { .. } => unreachable!("dlc checks for the features that a program needs"),
    }
}

/// The values of a `range`. `bounds` are its start, its end and perhaps its step.
pub fn range(sort: Sort, bounds: &[Word], compared: bool) -> Range {
    let (start, end, step) = (bounds[0], bounds[1], bounds.get(2).copied());
    match sort {
        Sort::Float => Range::Float(float::range(start, end, step).compared(compared)),
        Sort::Unsigned => Range::Unsigned(unsigned::range(start, end, step)),
        _ => Range::Number(number::range(start, end, step)),
    }
}

pub enum Range {
    Number(number::Range),
    Unsigned(unsigned::Range),
    Float(float::Range),
}

impl Range {
    pub fn has(self, value: Word) -> bool {
        match self {
            Self::Number(range) => range.has(value),
            Self::Unsigned(range) => range.has(value),
            Self::Float(range) => range.has(value),
        }
    }
}

impl Iterator for Range {
    type Item = Word;

    #[inline]
    fn next(&mut self) -> Option<Word> {
        match self {
            Self::Number(range) => range.next(),
            Self::Unsigned(range) => range.next(),
            Self::Float(range) => range.next(),
        }
    }
}

#[test]
fn each_functor_has_a_kernel_of_its_reach_for_each_sort_that_it_takes() {
    use dlc_core::{INTEGERS, ORDERED, Reach, Typing};

    for &functor in Builtin::ALL {
        let sorts = match functor.typing() {
            Typing::Uniform(_, sorts)
            | Typing::List(sorts)
            | Typing::Fixed(&[sorts @ [_, ..], ..], _) => sorts,
            Typing::Fixed([], _) => INTEGERS,
            Typing::Fixed(..) => ORDERED,
        };
        for &sort in sorts.iter().filter(|&&sort| (functor, sort) != (Builtin::Add, Sort::Symbol)) {
            let is_pure = builtin(functor, sort).map(|kernel| !matches!(kernel, Kernel::Sited(_)));
            assert_eq!(
                is_pure,
                Some(functor.reach(sort) == Reach::Pure),
                "{functor:?} on {sort:?}"
            );
        }
    }
}
